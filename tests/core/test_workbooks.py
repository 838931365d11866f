import io
from datetime import timedelta

import openpyxl
import pytest

from core import workbooks

TABLE = [["station", "level"], ["Bonn", "3.5"]]
NOTES = [["Exported on 2024-01-31"], [], ["Ask the data desk"]]
ONE_COLUMN = [["station"], *([f"S{n}"] for n in range(10))]


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("limit", [0, 31])
@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ([NOTES, TABLE], TABLE),
        ([ONE_COLUMN, TABLE], ONE_COLUMN),
        ([ONE_COLUMN[:3], NOTES], ONE_COLUMN[:3]),
        ([TABLE[:1], ONE_COLUMN], TABLE[:1]),
        ([[[]] * 40 + TABLE, ONE_COLUMN], TABLE),
    ],
    ids=["notes first", "one column", "short and alone", "no rows yet", "far down"],
)
def test_the_same_sheet_is_the_table_however_much_is_read(sheets, expected, limit):
    assert [row for _, row in workbooks.first_table(workbook(*sheets), limit)] == expected


def test_a_cell_keeps_its_line_and_column():
    assert workbooks.first_table(workbook([[], [None, None, "a"]])) == [(2, ["", "", "a"])]


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (1234567890123456, "1234567890123456"),
        (1.23456789012345e22, "12345678901234500000000"),
        (timedelta(hours=2), "02:00:00"),
        (timedelta(hours=26, minutes=5, seconds=1.5), "26:05:01.500"),
        (-timedelta(minutes=90), "-01:30:00"),
    ],
)
def test_a_cell_is_read_as_the_sheet_shows_it(cell, text):
    assert workbooks.first_table(workbook([[cell]])) == [(1, [text])]
