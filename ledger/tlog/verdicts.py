from dataclasses import dataclass
from typing import Self

from ledger.tlog.faults import Fault, Tampered


@dataclass(frozen=True)
class Verdict:
    """`size` and `root`, in base64, are those of the tree that was verified.

    `witnesses` names those of the given ones who cosigned it.
    """

    valid: bool
    message: str
    size: int | None = None
    root: str | None = None
    fault: Fault | None = None
    first_bad_entry: int | None = None
    witnesses: tuple[str, ...] = ()

    @classmethod
    def of(cls, tampered: Tampered) -> Self:
        return cls(False, str(tampered), fault=tampered.fault, first_bad_entry=tampered.index)


def counted(number: int, one: str, several: str = "") -> str:
    return f"{number:,} {one if number == 1 else several or one + 's'}"
