"""The only route to a stored file. Each download is decided, counted and logged first."""

import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import PurePosixPath
from typing import IO
from uuid import UUID

from django.core.exceptions import ValidationError
from django.core.files.storage import default_storage
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from catalog.access.evaluation import Ruling
from catalog.access.services import decisions
from catalog.access.services.decisions import Claim
from catalog.datasets.models import Distribution, Origin, Version
from catalog.datasets.services import sources
from catalog.datasets.services.distributions import first_distribution
from catalog.datasets.services.versions import describe
from catalog.delivery import extracts
from catalog.delivery.extracts import Recipe
from catalog.delivery.models import Delivery, Extract
from catalog.delivery.ranges import Span, span_of
from catalog.delivery.stream import Payload, Stream
from core.db import serialised
from core.errors import Refusal
from core.notifications.services import notify
from core.scans.writing import MEDIA_TYPES
from core.text import UnreadableFile

RESUME_WITHIN = timedelta(days=1)
# What was handed to the network may not have arrived, so some bytes are sent twice; but not
# without end, or resuming from the second byte would be a free download.
RESUME_BUDGET = 2
# Without an account, downloads cannot make the gateway fetch a source more often than this.
ANONYMOUS_REFETCH = timedelta(minutes=1)
_CANNOT_SHAPE = (
    "The duties that shape this delivery cannot be performed on the present file, so nothing is "
    "delivered. The owner has been told, and no use was counted."
)
_NOT_RESUMED = "These are not the bytes of the download that was begun, and no other is permitted."
# A new version can come in while one is being shaped.
_ATTEMPTS = 4


class Denied(Refusal):
    status = 403


class NoData(Refusal):
    status = 404


class Unavailable(Refusal):
    status = 502


@dataclass(frozen=True)
class Order:
    """What was asked for. By default, the first distribution's newest permitted version."""

    distribution: UUID | None = None
    version: int | None = None
    format: str = ""
    verbatim: bool = False
    range: str = ""
    if_range: str = ""


@dataclass(frozen=True)
class _Parcel:
    """A payload and its open file. Without the first it has a `fault`."""

    # A recipe's name, or a version's IRI if it goes as it is stored.
    name: str
    payload: Payload | None = None
    file: IO[bytes] | None = None
    fault: str = ""


def deliver(claim: Claim, order: Order) -> Stream:
    """The storage can be slow, so the file is made and opened before the write lock is taken."""
    if order.distribution:
        distribution = claim.dataset.distributions.filter(id=order.distribution).first()
    else:
        distribution = first_distribution(claim.dataset)
    if distribution and distribution.download_url and order.version is None:
        _refresh(claim, distribution, order)
    for _ in range(_ATTEMPTS):
        with ExitStack() as stack:
            parcel = _parcel(claim, distribution, order)
            if parcel and parcel.file:
                stack.enter_context(parcel.file)
            with serialised():
                claim = claim.reloaded()
                # A denial must commit its entry, so it is raised outside the transaction.
                answer = _authorise(claim, distribution, order, parcel)
            if isinstance(answer, Denied):
                raise answer
            if answer:
                stack.pop_all()
                return answer
    raise Unavailable("The data keeps changing while it is prepared. No use was counted.")


def etag(payload: Payload | Delivery) -> str:
    return f'"{payload.sha256}"'


def _refresh(claim: Claim, distribution: Distribution, order: Order) -> None:
    """Outside the write lock, and only for someone who would be let in."""
    newest = distribution.versions.first()
    if newest and _resumable(claim, newest, order):
        return
    last = distribution.fetched_at
    if claim.actor is None and last and timezone.now() - last < ANONYMOUS_REFETCH:
        return
    if decisions.rule_on_reading(claim, newest.number if newest else 1).permitted:
        sources.fetch(distribution, Origin.DELIVERY)


def _parcel(claim: Claim, distribution: Distribution | None, order: Order) -> _Parcel | None:
    """What would be sent as things stand, if anything. This decides nothing."""
    version, _, ruling = _choose(claim, distribution, order)
    if version is None:
        return None
    recipe = _recipe(claim, version, ruling, order)
    name = recipe.name if recipe else version.iri
    try:
        payload: Payload = extracts.extract_for(recipe) if recipe else version
    except UnreadableFile as error:
        if isinstance(error.__cause__, Refusal):
            # The storage is down, which is no fault of the file and no ground for a denial.
            raise error.__cause__ from None
        return _Parcel(name, fault=str(error))
    try:
        return _Parcel(name, payload, default_storage.open(payload.stored_as))
    except OSError:
        return _Parcel(name, payload)


def _authorise(
    claim: Claim, distribution: Distribution | None, order: Order, parcel: _Parcel | None
) -> Stream | Denied | None:
    """None if the decision calls for another parcel than this."""
    version, resumed, ruling = _choose(claim, distribution, order)
    if not ruling.permitted:
        return _denied(claim, ruling)
    if version is None:
        raise _missing(distribution, order)
    recipe = _recipe(claim, version, ruling, order)
    if not parcel or parcel.name != (recipe.name if recipe else version.iri):
        return None
    if not (payload := parcel.payload):
        assert recipe is not None
        return _failed(claim, ruling, recipe, parcel.fault)
    if isinstance(payload, Extract) and not extracts.keep(payload):
        return None
    if not parcel.file:
        raise Unavailable("The stored file cannot be read. No use was counted.")
    if resumed and resumed.sha256 != payload.sha256:
        # Other bytes are another download.
        resumed, ruling = None, decisions.rule_on_reading(claim, version.number)
        if not ruling.permitted or _recipe(claim, version, ruling, order) != recipe:
            return _obstructed(claim, ruling, "other-bytes", _NOT_RESUMED)
    span = _span(payload, order)
    delivery = resumed or _counted(claim, ruling, version, payload, recipe)
    data = {**describe(version), "delivery": delivery.iri, "resumed": resumed is not None}
    data |= {"format": delivery.format or None, "shaping": delivery.duties}
    if ruling.shaping:
        # The stored file's hash would confirm a guess at what is withheld.
        data["sha256"] = payload.sha256
    entry = decisions.record(claim, ruling, stage="delivery", data=data)
    if resumed is None:
        delivery.decision = entry
        delivery.save()
    # Booked in full now and corrected at the end, so that parallel resumptions share the budget.
    Delivery.objects.filter(pk=delivery.pk).update(bytes_sent=F("bytes_sent") + span.length)
    return Stream(delivery, entry, claim.actor, payload, parcel.file, span)


def _denied(claim: Claim, ruling: Ruling) -> Denied:
    return Denied(ruling.reason, entry=decisions.record(claim, ruling, stage="delivery").index)


def _obstructed(claim: Claim, ruling: Ruling, obstacle: str, reason: str) -> Denied:
    facts = {"obstacle": obstacle}
    return _denied(claim, replace(ruling, outcome="deny", reason=reason, circumstances=facts))


def _recipe(claim: Claim, version: Version, ruling: Ruling, order: Order) -> Recipe | None:
    """None if the file goes as it is stored."""
    stored = PurePosixPath(version.filename).suffix.lower()[1:]
    if not ruling.shaping and order.format in ("", stored):
        return None
    format = order.format or (stored if stored in MEDIA_TYPES else "csv")
    contract, consumer = (each.iri if each else "" for each in (ruling.contract, claim.consumer))
    return Recipe(version, ruling.shaping, format, order.verbatim, contract, consumer)


def _failed(claim: Claim, ruling: Ruling, recipe: Recipe, cause: str) -> Denied:
    """The cause can quote what the terms withhold, so only the owner learns it."""
    if not recipe.shaping:
        raise ValidationError({"as": f"This file can be delivered only as it is stored. {cause}"})
    notify(
        [claim.dataset.owner_id],
        "delivery.failed",
        key=recipe.original,
        text=f"“{claim.dataset}” could not be delivered as its terms ask, from {recipe.version}. "
        f"{cause}",
        link=claim.dataset.get_absolute_url(),
        dataset=claim.dataset.id,
        distribution=recipe.version.distribution_id,
    )
    return _obstructed(claim, ruling, "unshapable", _CANNOT_SHAPE)


def _counted(
    claim: Claim, ruling: Ruling, version: Version, payload: Payload, recipe: Recipe | None
) -> Delivery:
    delivery = Delivery(
        id=uuid.uuid4(),
        version=version,
        agreement=claim.agreement,
        consumer=claim.consumer,
        prior_uses=decisions.count_use(ruling),
        size=payload.size,
        sha256=payload.sha256,
    )
    if recipe and isinstance(payload, Extract):
        delivery.format, delivery.rows, delivery.loss = recipe.format, payload.rows, payload.loss
        delivery.duties = [duty.key for duty in recipe.duties]
        if recipe.shaping.watermark:
            delivery.original, delivery.key_columns = recipe.original, recipe.key_columns
    return delivery


def _choose(
    claim: Claim, distribution: Distribution | None, order: Order
) -> tuple[Version | None, Delivery | None, Ruling]:
    versions = (
        distribution.versions.filter(purged_at=None) if distribution else Version.objects.none()
    )
    if order.version is not None:
        versions = versions.filter(number=order.version)
    elif order.range and order.if_range:
        sha256 = order.if_range.strip('"')
        sent = _recent(claim).filter(sha256=sha256).values("version")
        named = versions.filter(Q(id__in=sent) | Q(sha256=sha256))
        versions = named if named.exists() else versions
    denial = None
    for version in _newest_first(versions):
        resumed = _resumable(claim, version, order)
        ruling = decisions.rule_on_reading(
            claim, version.number, uses=resumed.prior_uses if resumed else None
        )
        if ruling.permitted:
            return version, resumed, ruling
        denial = denial or ruling
        if not ruling.depends_on_version:
            break
    # Whether there is any data is told only to someone who may have it.
    return None, None, denial or decisions.rule_on_reading(claim, order.version or 1)


def _newest_first(versions: QuerySet[Version]) -> Iterator[Version]:
    """One at a time, since the first nearly always settles it."""
    rest = versions = versions.order_by("-number")
    while version := rest.first():
        yield version
        rest = versions.filter(number__lt=version.number)


def _span(payload: Payload | Delivery, order: Order) -> Span:
    current = not order.if_range or order.if_range == etag(payload)
    return span_of(order.range if current else "", payload.size)


def _recent(claim: Claim) -> QuerySet[Delivery]:
    since = timezone.now() - RESUME_WITHIN
    own = Delivery.objects.filter(consumer=claim.consumer, agreement=claim.agreement)
    return own.filter(created_at__gt=since)


def _resumable(claim: Claim, version: Version, order: Order) -> Delivery | None:
    if not order.range or claim.consumer is None:
        return None
    begun = _recent(claim).filter(version=version)
    for delivery in (begun.filter(format__in=("", order.format)) if order.format else begun)[:20]:
        with suppress(Refusal):
            span = _span(delivery, order)
            if span.start and delivery.bytes_sent + span.length <= RESUME_BUDGET * delivery.size:
                return delivery
    return None


def _missing(distribution: Distribution | None, order: Order) -> Refusal:
    if distribution is None:
        return NoData(
            "This dataset has no such distribution."
            if order.distribution
            else "This dataset has no data yet."
        )
    asked = distribution.versions.all()
    if order.version is not None:
        asked = asked.filter(number=order.version)
    if asked.exists():
        return NoData("The owner has purged this file.")
    if order.version is not None:
        return NoData(f"There is no version {order.version}.")
    if not distribution.download_url:
        return NoData("This distribution is a link to another site, and has no file.")
    distribution.refresh_from_db()
    return Unavailable(
        f"The data could not be fetched. {distribution.fetch_error} No use was counted."
    )
