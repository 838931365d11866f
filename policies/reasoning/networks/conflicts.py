"""Cuts statements that cannot hold together down to a set from which none can be spared."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")


def shrinking(items: Sequence[T], can_hold: Callable[[list[T]], bool]) -> Iterator[list[T]]:
    """Ever smaller conflicts, from all of `items`, which must be one, to a minimal one.

    Runs are dropped, then runs of half the length, so a small conflict takes few questions.
    """
    kept, length = list(items), len(items)
    yield kept
    while length > 1:
        length, start = (min(length, len(kept)) + 1) // 2, 0
        while start < len(kept):
            without = kept[:start] + kept[start + length :]
            if can_hold(without):
                start += length
            else:
                yield (kept := without)
