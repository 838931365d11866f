"""SQL that reads a cell's text as a number or a time, however its column spells those."""

import re

from core import tables
from core.scans.table import TEXT, Column, Table
from core.text import UnreadableFile

MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "NULL", "null")
_GROUPED = {
    ".": r"[+-]?(\d+|[1-9]\d{0,2}([,\x27 \x{a0}\x{202f}]\d{3})+)(\.\d+)?",
    ",": r"[+-]?(\d+|[1-9]\d{0,2}([.\x27 \x{a0}\x{202f}]\d{3})+)(,\d+)?([eE][+-]?\d+)?",
}
_NUMBER = re.compile(r"[+\u2212-]?[\d.,' \u00a0\u202f]*\d([eE][+-]?\d+)?")
_EITHER = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_ISO = r"\d{4}-\d\d-\d\d([T ].*)?"
_DATE = (
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{4}"
    r"|[A-Za-z]{3,9} \d\d?, \d{4})([T ].*)?"
)
_OPEN_ORDER = r"(\d\d?)[-/](\d\d?)[-/]\d{4}"
_DAYS = "%d.%m.%Y|%Y/%m/%d|%Y.%m.%d|%Y-%m-%d|%d %b %Y|%d %B %Y|%d-%b-%Y|%b %d, %Y|%B %d, %Y"
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def is_missing(column: Column) -> str:
    return f"({column.sql} IS NULL OR {column.text} IN {MISSING})"


def decimal_mark(table: Table, column: Column) -> str:
    """Empty if neither the first rows nor the separator tell."""
    if column.type != TEXT:
        return "."
    if len(marks := tables.decimal_marks(table.sample(column))) == 1:
        return marks[0]
    # Commas between cells show that the point is the decimal.
    return "." if table.separator == "," else ""


def likely_mark(table: Table, column: Column) -> str:
    """For when a number's value matters less than that it is one."""
    return decimal_mark(table, column) or ("," if table.separator == ";" else ".")


def number(table: Table, column: Column, type: str = "DOUBLE", text: str = "") -> str:
    """NULL where it is none. A cell that could be a decimal or a thousand is an error.

    `text` is read in the place of the column's own.
    """
    text = text or column.text
    if mark := decimal_mark(table, column):
        return number_in(text, mark, type)
    cause = table.session.value(
        f"In the column “{column.name}”, 1.234 or 1,234 could be a decimal or a thousand. "
        "Write numbers without grouping, and with a decimal point."
    )
    # Between tabs a point is a point; it is semicolons that go with decimal commas.
    either = _EITHER if table.separator == ";" else _EITHER.replace("[.,]", ",")
    return (
        f"(CASE WHEN regexp_full_match({text}, '{either}') THEN error({cause}) "
        f"ELSE coalesce({number_in(text, '.', type)}, {number_in(text, ',', type)}) END)"
    )


def number_in(text: str, mark: str, type: str = "DOUBLE") -> str:
    tidy = f"replace(trim({text}), chr(8722), '-')"
    plain = f"replace(regexp_replace({tidy}, '[^0-9eE+{mark}-]', '', 'g'), ',', '.')"
    fits = f"regexp_full_match({tidy}, '{_GROUPED[mark]}')"
    spelled = f"TRY_CAST(CASE WHEN {fits} THEN {plain} END AS {type})"
    if mark == ",":
        return spelled
    # DuckDB would take 1_000 and "nan" for numbers, and "nan" for greater than any.
    is_signed_word = f"regexp_matches({text}, '[nN]')"
    is_word = f"CASE WHEN ascii({text}) < 48 THEN {is_signed_word} ELSE ascii({text}) > 57 END"
    is_odd = f"contains({text}, '_') OR {is_word}"
    cast = f"CASE WHEN NOT ({is_odd}) THEN TRY_CAST({text} AS {type}) END"
    return f"coalesce({cast}, {spelled})"


def _mostly(table: Table, column: Column, form: str | re.Pattern[str]) -> bool:
    """By its first rows, in which a few stray words do not count."""
    cells = [cell for cell in table.sample(column) if cell not in MISSING]
    return bool(cells) and sum(bool(re.fullmatch(form, c)) for c in cells) >= 0.9 * len(cells)


def is_numeric(table: Table, column: Column) -> bool:
    return _mostly(table, column, _NUMBER) and not is_temporal(table, column)


def is_temporal(table: Table, column: Column) -> bool:
    return _mostly(table, column, _DATE)


def day_comes_first(table: Table, column: Column) -> bool | None:
    """The whole column settles it. None if its dates do not leave that open."""
    if not any(re.match(_OPEN_ORDER, cell) for cell in table.sample(column)):
        return None
    first, other = (
        f"TRY_CAST(regexp_extract(trim({column.text}), '^{_OPEN_ORDER}', {n}) AS INT)"
        for n in (1, 2)
    )
    [(is_day, is_month, differ)] = table.session.run(
        f"SELECT max({first}) > 12, max({other}) > 12, bool_or({first} <> {other}) "
        f"FROM {table.source}"
    )
    if differ and is_day == is_month:
        raise UnreadableFile(
            f"In the column “{column.name}” the day cannot be told from the month. "
            "Write dates as 2030-12-31."
        )
    return bool(is_day)


def instant_in(text: str, day_first: bool | None) -> str:
    """When it starts, or NULL."""
    days, text = _DAYS.split("|"), f"trim({text})"
    if day_first is not None:
        order = ("%d", "%m", "%Y") if day_first else ("%m", "%d", "%Y")
        days += [mark.join(order) for mark in "/-"]
    formats = ", ".join(f"'{day}{clock}'" for clock in _CLOCKS for day in days)
    return (
        f"(CASE WHEN regexp_full_match({text}, '{_ISO}') THEN TRY_CAST({text} AS TIMESTAMPTZ) "
        f"WHEN regexp_full_match({text}, '{_DATE}') "
        f"THEN CAST(try_strptime({text}, [{formats}]) AS TIMESTAMPTZ) END)"
    )
