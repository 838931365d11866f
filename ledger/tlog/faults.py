from typing import Literal, TypeAlias

Fault: TypeAlias = Literal[
    "changed", "deleted", "inserted", "swapped", "cut", "rewritten", "unsigned", "mismatch"
]
_HALF_A_MESSAGE = 300


def _shown(message: str) -> str:
    """A message can quote the file, which must not steer a terminal or bury the verdict."""
    if len(message) > 2 * _HALF_A_MESSAGE:
        message = f"{message[:_HALF_A_MESSAGE]}…{message[-_HALF_A_MESSAGE:]}"
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in message)


class Tampered(Exception):
    """What was checked is not what was logged. `index` is the first bad entry, if one is known."""

    def __init__(self, fault: Fault, message: str, index: int | None = None) -> None:
        super().__init__(_shown(message))
        self.fault, self.index = fault, index


class Unusable(ValueError):
    """The input allows no verdict either way."""

    def __init__(self, message: str) -> None:
        super().__init__(_shown(message))


class ProofNeeded(Unusable):
    """Two tree heads can be compared only with a consistency proof, and none was to be had."""
