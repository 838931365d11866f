"""Tells what kind of table a file is, and opens it."""

import errno
import os
import re
import tempfile
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from core import tables, workbooks
from core.scans import rewriting
from core.scans.table import JSON, Column, OverLimit, Session, Table
from core.text import UnreadableFile

MAX_COLUMNS = 2000
MAX_WORKBOOK = 200_000_000
SMALL = 1_000_000
_HEAD = 512 * 1024
# Each holds up to its session's memory.
_AT_ONCE = threading.BoundedSemaphore(2)
_NOT_A_TABLE = "The file is not a table: CSV, TSV, Parquet, JSON or a workbook."
_MARKUP = re.compile(rb"%PDF|<(\?xml|!|html|head|body|\w+>\s*<)", re.IGNORECASE)
_JSON = re.compile(rb'\{\s*["}]|\[\s*[{\["\d\]]')
Result = TypeVar("Result")


def scan(
    file: Path,
    work: Callable[[Table], Result],
    *,
    within: Path | None = None,
    rows: int = 0,
    carefully: bool = False,
) -> Result:
    """Does the work on the file's table, or on its first `rows`. Raises UnreadableFile.

    A plain CSV is read in place, unless `carefully`. If that fails part-way, it is rewritten a row
    at a time and the work is done again. The working folder is made `within`.
    """
    import duckdb

    with file.open("rb") as stream:
        is_small = stream.read(4) != b"PAR1" and file.stat().st_size <= SMALL

    def attempt(carefully: bool) -> Result:
        with tempfile.TemporaryDirectory(dir=within) as folder:
            session = Session(None if is_small and carefully else file, Path(folder))
            try:
                table = _open(session, file, carefully, rows)
                if not 0 < len(table.columns) <= MAX_COLUMNS:
                    raise UnreadableFile(f"A table has from 1 to {MAX_COLUMNS:,} columns.")
                limited = f"(FROM {table.source} LIMIT {rows})"
                return work(replace(table, source=limited) if rows else table)
            finally:
                session.connection.close()

    with _AT_ONCE:
        try:
            try:
                return attempt(carefully)
            except (duckdb.InvalidInputException, duckdb.ConversionException):
                return attempt(carefully=True)
        except duckdb.OutOfMemoryException:
            raise OverLimit("The table is too wide or too varied for this.") from None
        except duckdb.IOException as error:
            if (full := os.strerror(errno.ENOSPC)) in str(error):
                raise OSError(errno.ENOSPC, full) from None
            raise OverLimit("The table could not be worked on here.") from None
        except duckdb.Error as error:
            cause = str(error).partition("Error: ")[2].partition("\n")[0]
            raise UnreadableFile(cause.replace(str(file), "the file")[:300]) from None


def _open(session: Session, file: Path, carefully: bool, rows: int) -> Table:
    with file.open("rb") as stream:
        start = stream.read(_HEAD)
    if start.startswith(b"PAR1"):
        return _parquet(session, file)
    clean = session.folder / "table.csv"
    if workbooks.is_workbook(start):
        if file.stat().st_size > MAX_WORKBOOK:
            raise OverLimit(f"A workbook can be at most {MAX_WORKBOOK:,} bytes.")
        return _rewritten(session, clean, rewriting.from_workbook(file, clean, rows))
    lead = start[:512].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if _MARKUP.match(lead):
        raise UnreadableFile(_NOT_A_TABLE)
    if _JSON.match(lead):
        return _rewritten(session, clean, rewriting.from_json(file, clean, rows))
    records, separator = tables.sniff(start, 200, is_whole=len(start) < _HEAD)
    line, header = records[tables.header_at(records)]
    first = start.partition(b"\n")[0].rstrip(b"\r")
    if carefully or line > 1 or not _is_plain(first, header, separator):
        written = rewriting.from_text(file, clean, separator, line, rows)
        return replace(_rewritten(session, clean, written), separator=separator)
    columns = [Column(name, f"c{number}") for number, name in enumerate(header)]
    filled = ", ".join(f"nullif({each.sql}, '')" for each in columns)
    repeated = (f"{c.sql} IS NOT DISTINCT FROM {session.value(c.name)}" for c in columns[:3])
    kept = f"coalesce({filled}) IS NOT NULL AND NOT ({' AND '.join(repeated)})"
    source = _csv(session, file, len(columns), separator, header=True)
    source, row = f"(FROM {source} WHERE {kept})", "1 + row_number() OVER ()"
    return Table(session, source, columns, separator, header=header, line=row)


def _is_plain(line: bytes, header: list[str], separator: str) -> bool:
    is_utf8 = line.decode(errors="ignore").encode() == line
    oddities = (b"\0", b"\r", f"{separator} ".encode())
    return is_utf8 and len(header) > 1 and all(header) and not any(o in line for o in oddities)


def _csv(session: Session, file: Path, width: int, separator: str, header: bool) -> str:
    columns = ", ".join(f"c{number}: 'VARCHAR'" for number in range(width))
    return (
        f"read_csv({session.value(str(file))}, columns = {{{columns}}}, header = {header}, "
        f"delim = {session.value(separator)}, quote = '\"', escape = '\"', auto_detect = false, "
        "allow_quoted_nulls = false, hive_partitioning = false, compression = 'none', "
        "strict_mode = true, buffer_size = 8388608)"
    )


def _rewritten(session: Session, clean: Path, written: rewriting.Written) -> Table:
    listed = enumerate(written.columns)
    columns = [Column(name, f"c{number}", type) for number, (name, type) in listed if name]
    # One more cell has the row's line in the file.
    source = _csv(session, clean, len(written.columns) + 1, ",", header=False)
    line = f"CAST(c{len(written.columns)} AS BIGINT)"
    return Table(
        session, source, columns, ",", written.ragged, written.uneven, written.header, line
    )


def _parquet(session: Session, file: Path) -> Table:
    source = f"read_parquet({session.value(str(file))}, hive_partitioning = false)"
    described = session.run(f"DESCRIBE FROM {source}")
    columns = [Column(name, f"c{n}", type) for n, (name, type, *_) in enumerate(described)]
    cells = (f"CAST({c.sql} AS VARCHAR) AS {c.sql}" if c.type == JSON else c.sql for c in columns)
    named = f"{source} AS t({', '.join(each.sql for each in columns)})"
    return Table(session, f"(SELECT {', '.join(cells)} FROM {named})", columns)
