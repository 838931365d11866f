"""The database's part of a search: which datasets have which words. FTS5, or a tsvector.

Each word is stored once as it is, and again with a mark if it is in the title or among the tags.
Ranking then needs nothing from the database but sets of numbers, and is the same on both.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from django.db import connection
from numpy.typing import NDArray

from core.db import insert_values

Numbers: TypeAlias = NDArray[np.int64]

TABLE = "datasets_index"
RANKED_WORDS = 8
_TITLE, _TAG = "_t", "_g"
# The mark, whether a beginning will do, and the points that it scores.
_SCORES = ((_TITLE, True, 4), (_TITLE, False, 1), (_TAG, True, 2))


def tokens(title: list[str], tags: list[str], body: list[str]) -> str:
    marked = f" {_TITLE}".join(["", *title]) + f" {_TAG}".join(["", *tags])
    return " ".join({*title, *tags, *body}) + marked


def write(rows: Sequence[tuple[int, str]]) -> None:
    # Given as a literal tsvector, the words bypass PostgreSQL's parser, which cuts differently.
    insert_values(TABLE, ["rowid", "words"], rows)


def erase(numbers: Sequence[int]) -> None:
    with connection.cursor() as cursor:
        cursor.executemany("DELETE FROM datasets_index WHERE rowid = %s", [[n] for n in numbers])


def compact() -> None:
    """FTS5 keeps the words of a deleted row until its segments are merged."""
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("INSERT INTO datasets_index (datasets_index) VALUES ('optimize')")


def matching(words: list[str]) -> tuple[Numbers, list[tuple[Numbers, int]]]:
    """The documents with a word beginning with each of these; and some that score points."""
    tests = [(mark + w, prefix, n) for w in words[:RANKED_WORDS] for mark, prefix, n in _SCORES]
    if connection.vendor == "postgresql":
        scoring = ", string_agg(rowid::text, ',') FILTER (WHERE words @@ %s::tsquery)" * len(tests)
        sql = f"SELECT string_agg(rowid::text, ','){scoring} FROM datasets_index"
        sql += " WHERE words @@ %s::tsquery"
        terms = [word + ":*" * prefix for word, prefix, _ in tests]
        terms.append(" & ".join(f"{word}:*" for word in words))
    else:
        one = "(SELECT group_concat(rowid) FROM datasets_index WHERE datasets_index MATCH %s)"
        sql = "SELECT " + ", ".join([one] * (len(tests) + 1))
        terms = [" ".join(f'"{word}"*' for word in words)]
        terms += [f'"{word}"' + "*" * prefix for word, prefix, _ in tests]
    with connection.cursor() as cursor:
        cursor.execute(sql, terms)
        found, *scored = map(_numbers, cursor.fetchone())
    return found, [(numbers, points) for numbers, (*_, points) in zip(scored, tests, strict=True)]


def _numbers(text: Any) -> Numbers:
    return np.fromstring(text or "", dtype=np.int64, sep=",")
