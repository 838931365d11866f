from typing import Literal, TypeAlias

Fault: TypeAlias = Literal[
    "changed", "deleted", "inserted", "swapped", "cut", "rewritten", "unsigned", "mismatch"
]


class Tampered(Exception):
    """What was checked is not what was logged. `index` is the first bad entry, if one is known."""

    def __init__(self, fault: Fault, message: str, index: int | None = None) -> None:
        super().__init__(message)
        self.fault, self.index = fault, index


class Unusable(ValueError):
    """The input allows no verdict either way."""


class ProofNeeded(Unusable):
    """Two tree heads can be compared only with a consistency proof, and none was to be had."""
