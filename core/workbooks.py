"""Reads the sheets of an Excel or OpenDocument workbook as text. Pure."""

import html
import io
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from core.tables import HEADER_WITHIN, Records, Table, headed
from core.text import UnreadableFile

MAX_UNPACKED = 500_000_000
# A sheet is held as a full grid, however few of its cells are filled.
MAX_CELLS = 20_000_000
# So many lines of one cell each are taken for notes, if a table follows on another sheet.
_NOTES = 10
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A row or a cell, with its place if it states one: in any attribute, and in either quotes.
_PLACED = re.compile(
    rb"""<(?:[\w.-]+:)?(?:c|(row))(?=[\s/>])"""
    rb"""(?:(?:[^<>"']|"[^"<]*"|'[^'<]*')*?\sr\s*=\s*["']([A-Za-z]{0,9})0*([0-9]{1,12}))?"""
)
_OPEN_DOCUMENT = re.compile(
    rb"""<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])"""
    rb"""((?:[^<>"']|"[^"<]*"|'[^'<]*')*+)"""
)
_REPEATED = re.compile(rb"""-repeated\s*=\s*["']\+?0*([0-9]{1,12})""")
# What a damaged archive raises, depending on where the damage is.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_REFERENCE = re.compile(r"([A-Z]{1,3})([0-9]{1,7})")
_LINK_FORMULA = re.compile(
    r'<c r="(\w+)"[^<>]*><f[^<>]*>HYPERLINK\((?:"|&quot;)([^"<]*?)(?:"|&quot;) *[,)]'
)


@dataclass(frozen=True)
class Sheet:
    name: str
    is_hidden: bool
    rows: Records


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _OLE))


def read_sheets(data: bytes) -> list[Sheet]:
    return list(_sheets(data))


def read_links(data: bytes, sheet: str) -> dict[tuple[int, int], str]:
    """By line and column, the addresses behind an .xlsx sheet's cells. Other formats give none."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            listed = _elements(archive.read("xl/workbook.xml").decode(), "sheet")
            ids = {each["name"]: each["id"] for each in listed}
            part = _targets(archive, "xl/workbook.xml")[ids[sheet]]
            part = part[1:] if part.startswith("/") else f"xl/{part}"
            text, targets = archive.read(part).decode(), _targets(archive, part)
    except (KeyError, *_DAMAGE):
        return {}
    links = {cell: html.unescape(address) for cell, address in _LINK_FORMULA.findall(text)}
    for link in _elements(text, "hyperlink"):
        if address := targets.get(link.get("id", "")):
            fragment = link.get("location")
            links[link.get("ref", "")] = f"{address}#{fragment}" if fragment else address
    return {
        (int(cell[2]), _column(cell[1].encode()) - 1): address
        for reference, address in links.items()
        if (cell := _REFERENCE.match(reference))
    }


def _targets(archive: zipfile.ZipFile, part: str) -> dict[str, str]:
    folder, _, name = part.rpartition("/")
    if (path := f"{folder}/_rels/{name}.rels") not in archive.namelist():
        return {}
    related = _elements(archive.read(path).decode(), "Relationship")
    return {each["Id"]: each["Target"] for each in related}


def _elements(text: str, name: str) -> Iterator[dict[str, str]]:
    """The attributes of each, without prefixes. A parser would build a tree of the whole sheet."""
    for element in re.finditer(rf"<(?:\w+:)?{name}\s[^<>]*>", text):
        found = re.findall(r'\b(\w+)="([^"]*)"', element[0])
        yield {attribute: html.unescape(value) for attribute, value in found}


def _column(letters: bytes) -> int:
    return 26 * _column(letters[:-1]) + letters[-1] - 64 if letters else 0


def read_head(data: bytes, rows: int) -> Table:
    return headed(first_table(data, rows + HEADER_WITHIN), rows)


def first_table(data: bytes, limit: int = 0) -> Records:
    """The rows of the first sheet that is shown, and is no page of notes before the data."""
    notes: Records = []
    for sheet in _sheets(data, limit or None):
        if sheet.is_hidden:
            continue
        if len(sheet.rows) > _NOTES or any(sum(map(bool, row)) > 1 for _, row in sheet.rows):
            return sheet.rows
        notes = notes or sheet.rows
    return notes


def _sheets(data: bytes, limit: int | None = None) -> Iterator[Sheet]:
    import python_calamine

    try:
        if data.startswith(_ZIP):
            _check_size(data)
        workbook = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in workbook.sheets_metadata:
            name, is_hidden = about.name, about.visible != python_calamine.SheetVisibleEnum.Visible
            grid = workbook.get_sheet_by_name(name)
            # Empty rows at the top are given, but not empty columns at the left.
            margin = [""] * (grid.start[1] if grid.start else 0)
            rows = enumerate(([*margin, *map(_text, row)] for row in grid.iter_rows()), 1)
            filled = (row for row in rows if any(row[1]))
            yield Sheet(name, is_hidden, list(itertools.islice(filled, limit)))
    except python_calamine.PasswordError:
        raise UnreadableFile("The workbook has a password. Save it without one.") from None
    except UnreadableFile:
        raise
    except (python_calamine.CalamineError, *_DAMAGE) as error:
        raise UnreadableFile(f"The file is an archive, or a damaged workbook: {error}.") from None


def _check_size(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise UnreadableFile(f"The workbook unpacks to over {MAX_UNPACKED:,} bytes.")
        for member in archive.infolist():
            # A sheet's part can have any name.
            part, span = archive.read(member), 0
            if b"sheetData" in part:
                span = _span(part)
            if b"table:table-row" in part:
                span = max(span, _open_document_span(part))
            if span > MAX_CELLS:
                raise UnreadableFile(f"A sheet spans over {MAX_CELLS:,} cells.")


def _span(sheet: bytes) -> int:
    """A row or cell that states no place follows the one before it."""
    width = height = line = column = 0
    for found in _PLACED.finditer(sheet):
        is_row, letters, number = found.groups()
        if is_row:
            line, column = int(number) if number else line + 1, 0
        else:
            column = _column(letters.upper()) if letters else column + 1
            width, height = max(width, column), max(height, int(number) if number else line)
    return width * height


def _open_document_span(content: bytes) -> int:
    """Of all its sheets, which are held at once. Empty cells at the edges take no room."""
    total = width = height = line = column = 0
    for found in _OPEN_DOCUMENT.finditer(content):
        kind, attributes = found.groups()
        times = max(map(int, _REPEATED.findall(attributes)), default=1)
        if kind == b"table":
            total, width, height, line = total + width * height, 0, 0, 0
        elif kind == b"table-row":
            line, column = line + times, 0
        else:
            column += times
            if b"value" in attributes or b"formula" in attributes:
                width, height = max(width, column), line
    return total + width * height


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        # Fifteen digits are what a spreadsheet shows, and all that it means.
        if not cell.is_integer():
            return f"{cell:.15g}"
        return str(int(cell if abs(cell) <= 2**53 else Decimal(f"{cell:.15g}")))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
        clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return f"-{clock}" if cell < timedelta() else clock
    if isinstance(cell, datetime) and cell.time() == time.min:
        cell = cell.date()
    return cell.isoformat() if isinstance(cell, date | time) else str(cell).strip()
