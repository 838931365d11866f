"""What held when an entry was written. The ledger's order decides, since clocks can differ."""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from django.db.models import QuerySet

from catalog.access.consistency import Grant, is_exclusive
from catalog.access.models import Agreement, Offer
from core.accounts.models import Organisation
from ledger.models import Entry, Mention, SealedField

BATCH = 500
ENDINGS = ("agreement.revoked", "agreement.superseded")


def batches(entries: QuerySet[Entry], *prefetched: str) -> Iterator[list[Entry]]:
    """Oldest first, in short queries, so that no snapshot stays open."""
    rows, after = entries.order_by("index").prefetch_related(*prefetched), -1
    while batch := list(rows.filter(index__gt=after)[:BATCH]):
        yield batch
        after = batch[-1].index


class Life(NamedTuple):
    """The entries by which an agreement was made and ended, and how it ended."""

    made: int | None
    ended: int | None
    ending: str

    def ended_before(self, index: int) -> bool:
        return self.ended is not None and self.ended < index

    def covers(self, index: int) -> bool:
        return self.made is not None and self.made < index and not self.ended_before(index)


def life_of(agreement: Agreement) -> Life:
    entries = Entry.objects.filter(kind__in=("agreement.made", *ENDINGS))
    about = entries.filter(dataset=agreement.dataset_id, mentions__subject=agreement.id)
    steps = dict(about.values_list("kind", "index"))
    made, (kind, ended) = steps.pop("agreement.made", None), next(iter(steps.items()), ("", None))
    return Life(made, ended, kind.partition(".")[2])


def grants_before(
    index: int, time: datetime, offer: Offer, sharing: Collection[UUID]
) -> Iterator[Grant]:
    """Those on the offer's dataset that a promise of exclusivity had to reckon with."""
    agreements = Agreement.objects.filter(dataset=offer.dataset_id).exclude(expires_at__lte=time)
    if is_exclusive(offer.terms):
        logged = Entry.objects.filter(dataset=offer.dataset_id, index__lt=index)
        steps = logged.filter(kind__in=("offer.published", "offer.withdrawn")).order_by("index")
        last = {entry.content.data["offer"]: entry.kind for entry in steps}
        for other in Offer.objects.filter(dataset=offer.dataset_id, is_open=True):
            if last.get(other.iri) == "offer.published":
                yield other.terms, None, {}
    else:
        agreements = agreements.filter(is_exclusive=True)
    for agreement in agreements.iterator():
        if life_of(agreement).covers(index):
            for id in set(agreement.consumers) - set(sharing):
                party = Organisation(id=id, country=_country(id, index))
                yield agreement.terms, party, agreement.declared


def _country(party: UUID, index: int) -> str:
    named = Mention.objects.filter(subject=party, entry__lt=index).values("entry")
    fields = SealedField.objects.filter(entry__kind="organisation.verified", name="country")
    found = fields.filter(entry__in=named).order_by("entry_id").last()
    return found.value if found else ""
