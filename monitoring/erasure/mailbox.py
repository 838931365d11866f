"""The mail that is written to the data folder when no mail server is set."""

import re
from collections.abc import Collection, Iterator
from email.parser import BytesHeaderParser
from email.utils import getaddresses
from pathlib import Path

from django.conf import settings

from core.accounts.mail import ABOUT

# Django names a file by the second and appends to it, so one file can hold several people's mail.
_BETWEEN = re.compile(rb"(?<=\n-{79}\n)(?=Content-Type: )")


def count(marks: Collection[str]) -> int:
    """`marks` are the IRIs that a mail is about, and the addresses that it is to."""
    return sum(found for _, _, found in _sifted(marks))


def remove(marks: Collection[str]) -> None:
    for path, kept, _ in _sifted(marks):
        if kept:
            path.write_bytes(kept)
        else:
            path.unlink(missing_ok=True)


def _sifted(marks: Collection[str]) -> Iterator[tuple[Path, bytes, int]]:
    """Each file that holds such mail, what else it holds, and how many there are."""
    for path in (settings.ACCORDATA_HOME / "mail").glob("*.log"):
        mails = _BETWEEN.split(path.read_bytes())
        kept = [mail for mail in mails if not any(each in marks for each in _marks_of(mail))]
        if len(kept) < len(mails):
            yield path, b"".join(kept), len(mails) - len(kept)


def _marks_of(mail: bytes) -> list[str]:
    headers = BytesHeaderParser().parsebytes(mail)
    addresses = getaddresses([str(each) for each in headers.get_all("To", [])])
    return [*str(headers.get(ABOUT, "")).split(), *(address.lower() for _, address in addresses)]
