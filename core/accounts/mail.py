"""Mail that says by opaque ids what it is about, so that an erasure finds the stored copies."""

from collections.abc import Iterable

from django.core.mail import EmailMessage

from core.models import Resource

ABOUT = "X-Accordata-About"


def headers(about: Iterable[Resource]) -> dict[str, str]:
    return {ABOUT: " ".join(each.iri for each in about)}


def send(subject: str, body: str, to: str, *, about: Iterable[Resource]) -> None:
    EmailMessage(subject, body, to=[to], headers=headers(about)).send()
