"""Reads facts written a line each: as words, or as the rows of a table."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from core import tables
from core.text import UnreadableFile
from monitoring.timeline.facts.model import IRI, TYPE, Term, literal
from monitoring.timeline.facts.spelling import DATE, NUMERAL, instant, number, typed, unquoted
from monitoring.timeline.facts.supplied import Supplied

_POLARITIES = dict.fromkeys("+ true logic:true 1 yes assert asserted".split(), True)
_POLARITIES |= dict.fromkeys("- \u2212 false logic:false 0 no retract retracted".split(), False)
# At the start of a line, the other spellings could be a subject.
_SIGNS = ("+", "-", "\u2212", "true", "false", "logic:true", "logic:false")
_QUOTED = r'("(?:\\.|[^"\\])*")(?:\^\^(\S+)|@([A-Za-z]+(?:-[A-Za-z0-9]+)*))?'
_WORD = re.compile(rf"#.*|{_QUOTED}|\S+")
_PREFIX = re.compile(r"\s*@?prefix\s+([\w-]*):\s*<([^<>\s]*)>\s*\.?\s*(#.*)?", re.IGNORECASE)
_NAME = re.compile(r'[^\s<>"]+')
_PASTED = str.maketrans("\u201c\u201d\u201e\u02c6", '"""^')
_OPEN = ("", "?", "*")
_SHAPE = (
    "A line is: + or -, subject, predicate, object, time, and perhaps the two ends of a valid "
    "time. Put text in double quotes. A table needs the header subject,predicate,object,time."
)
_COLUMNS = {
    name: column
    for column, names in {
        "polarity": "polarity sign",
        "subject": "subject",
        "predicate": "predicate property",
        "object": "object value",
        "datatype": "datatype unit",
        "time": "time timestamp date",
        "valid_from": "validfrom start starts from",
        "valid_to": "validto validuntil end ends to",
    }.items()
    for name in names.split()
}
_TIMES = ("time", "valid_from", "valid_to")


@contextmanager
def _on(line: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise UnreadableFile(f"Line {line}: {error}") from None


def _name(word: str, prefixes: dict[str, str]) -> IRI:
    """A prefix that the file does not declare stands for itself, in its queries too."""
    if word.startswith("<") and word.endswith(">") and len(word) > 2:
        return IRI(word[1:-1])
    if not _NAME.fullmatch(word):
        raise ValueError(f"“{word[:40]}” is not a name: a name has no space or quote in it.")
    prefix, colon, local = word.partition(":")
    if not colon:
        return IRI(prefixes[""] + word)
    return IRI(prefixes.setdefault(prefix, prefix + ":") + local)


def term_of(word: str, prefixes: dict[str, str]) -> Term:
    if word.startswith('"') and (quoted := re.fullmatch(_QUOTED, word)):
        text = unquoted(quoted[1])
        return (
            typed(text, _name(quoted[2], prefixes))
            if quoted[2]
            else typed(text, language=quoted[3])
        )
    if NUMERAL.fullmatch(word):
        return number(word)
    if DATE.fullmatch(word):
        return instant(word)
    if word.lower() in ("true", "false"):
        return literal(word.lower() == "true")
    if re.fullmatch(r"[+-]?\d[\d.]*,[\d.,]+", word):
        raise ValueError(f"Write “{word[:40]}” with a decimal point and without grouping.")
    return _name(word, prefixes)


def _predicate(word: str, prefixes: dict[str, str]) -> IRI:
    return TYPE if word == "a" else _name(word, prefixes)


def read_words(text: str, prefixes: Mapping[str, str]) -> Supplied:
    supplied = Supplied(dict(prefixes))
    known = supplied.prefixes
    for line, content in enumerate(re.split(r"\r\n?|\n", text), 1):
        if declared := _PREFIX.fullmatch(content):
            known[declared[1]] = declared[2]
            continue
        if '"' not in content:
            content = content.translate(_PASTED)
        words = [found[0] for found in _WORD.finditer(content) if not found[0].startswith("#")]
        if words[-1:] == ["."]:
            words.pop()
        if not words:
            continue
        with _on(line):
            sign = words.pop(0) if words[0].lower() in _SIGNS else "+"
            if not 3 <= len(words) <= 6:
                raise ValueError(_SHAPE)
            times = [None if word in _OPEN else term_of(word, known) for word in words[3:]]
            supplied.add(
                _POLARITIES[sign.lower()],
                _name(words[0], known),
                _predicate(words[1], known),
                term_of(words[2], known),
                *([None, *times] if len(times) == 2 else times),
            )
    return supplied


def _column(heading: str) -> str | None:
    return _COLUMNS.get(re.sub(r"[\s_-]", "", heading.lower()))


def _is_header(cells: list[str]) -> bool:
    return {"subject", "predicate", "object"} <= set(map(_column, cells))


def is_table(text: str) -> bool:
    head = re.split(r"[\r\n]+", text[:20_000])[: tables.HEADER_WITHIN]
    head = [line for line in head if not line.lstrip().startswith("#")]
    return any(_is_header(re.split(r'["\s]*[,;\t|]["\s]*', line.strip('" '))) for line in head)


def read_rows(text: str, prefixes: Mapping[str, str]) -> Supplied:
    table = tables.read_table(text, _is_header, "It names a subject, a predicate and an object.")
    supplied, columns = Supplied(dict(prefixes)), dict[str, list[str]]()
    for place, heading in enumerate(table.header):
        if not (name := _column(heading)):
            supplied.warnings.append(
                f"The column “{heading[:40]}” was left out. Those that are read: "
                f"{', '.join(dict.fromkeys(_COLUMNS.values()))}."
            )
        elif name in columns:
            raise UnreadableFile(f"The column “{heading[:40]}” is a second one for the {name}.")
        else:
            columns[name] = table.column(place)
    for name in columns.keys() & _TIMES:
        columns[name] = _standard(columns[name], table.lines, table.separator)
    supplied.warnings += _serial_dates([cell for name in _TIMES for cell in columns.get(name, ())])
    _standardise_objects(columns, table)
    for place, line in enumerate(table.lines):
        with _on(line):
            _add_row(supplied, {name: cells[place] for name, cells in columns.items()})
    return supplied


def _standard(cells: list[str], lines: list[int], separator: str) -> list[str]:
    return tables.iso_dates(tables.plain_numbers(cells, lines, separator), lines)


def _serial_dates(times: list[str]) -> Iterator[str]:
    """Whole numbers are times too, so the file cannot tell which was meant."""
    # An axiom's time is often 0.
    times = [cell for cell in times if cell not in (*_OPEN, "0")]
    days = tables.serial_dates(times)
    if times and all(cell != day for cell, day in zip(times, days, strict=True)):
        advice = (
            f"looks like a spreadsheet's count of days for {days[0]}. "
            "If it is, format the column as dates and save the file again."
        )
        if not all(map(str.isdigit, times)):
            raise UnreadableFile(f"Times cannot have fractions. The time {times[0]} {advice}")
        yield f"Times were read as whole numbers, but {times[0]} {advice}"


def _standardise_objects(columns: dict[str, list[str]], table: tables.Table) -> None:
    """The values of one predicate are spelled alike, as those of a column would be."""
    objects, places = columns["object"], defaultdict(list)
    for place, predicate in enumerate(columns["predicate"]):
        if "datatype" not in columns or columns["datatype"][place] not in ("text", "xsd:string"):
            places[predicate].append(place)
    for group in places.values():
        cells, lines = [objects[n] for n in group], [table.lines[n] for n in group]
        for place, cell in zip(group, _standard(cells, lines, table.separator), strict=True):
            objects[place] = cell


def _add_row(supplied: Supplied, row: dict[str, str]) -> None:
    known = supplied.prefixes
    if empty := next((name for name in ("subject", "predicate", "object") if not row[name]), None):
        raise ValueError(f"The {empty} is empty.")
    polarity = _POLARITIES.get(row.get("polarity", "").lower() or "+")
    if polarity is None:
        raise ValueError(f"The polarity is + or -, not “{row['polarity'][:40]}”.")
    cell, datatype = row["object"], row.get("datatype")
    object: Term
    if datatype:
        object = literal(cell) if datatype == "text" else typed(cell, _name(datatype, known))
    elif _NAME.fullmatch(cell.strip("<>")) or DATE.fullmatch(cell) or re.fullmatch(_QUOTED, cell):
        object = term_of(cell, known)
    else:
        object = literal(cell)
    times = [None if row.get(name, "") in _OPEN else _time(row[name], known) for name in _TIMES]
    subject, predicate = _name(row["subject"], known), _predicate(row["predicate"], known)
    supplied.add(polarity, subject, predicate, object, *times)


def _time(cell: str, prefixes: dict[str, str]) -> Term:
    return literal(cell) if " " in cell else term_of(cell, prefixes)
