"""An agreement's whole story, and the bundle of evidence that proves it offline."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Max, Q, QuerySet

from catalog.access import contracts
from catalog.access.models import Agreement
from catalog.access.services.agreements import visible_agreements
from core.accounts.models import Account
from ledger import checkpoints, erasures, keys, tree
from ledger.cosignatures import Cosigned
from ledger.models import Entry, Erasure, Mention
from ledger.tlog import evidence, files
from ledger.tlog.notes import encode
from monitoring.audit import past
from monitoring.audit.entries import sealed_values
from monitoring.audit.sentences import SENTENCES
from monitoring.timeline.visibility import visible_entries

_NEGOTIATION = ["decision", *(kind for kind in SENTENCES if kind.startswith("request."))]


def auditable_agreements(viewer: Account) -> QuerySet[Agreement]:
    return Agreement.objects.all() if viewer.oversees else visible_agreements(viewer)


def story_of(agreement: Agreement, viewer: Account) -> QuerySet[Entry]:
    """The entries that name it, and those of the request that led to it. Oldest first."""
    made = contracts.entry_of(agreement)
    asked = made.content.data["request"]
    earlier = Entry.objects.filter(
        dataset=agreement.dataset_id,
        kind__in=_NEGOTIATION,
        index__lt=made.index,
        index__gte=agreement.requests.get(id=asked).proposals.get(number=1).entry_id,
    )
    steps = [each.index for each in earlier.iterator() if asked.encode() in bytes(each.bytes)]
    named = Mention.objects.filter(subject=agreement.id).values("entry")
    return (
        visible_entries(viewer).filter(Q(index__among=named) | Q(index__in=steps)).order_by("index")
    )


def bundle(agreement: Agreement, viewer: Account) -> Iterator[bytes]:
    """Signs first, so that a refusal comes before any byte does."""
    contract, story = contracts.bundle(agreement), story_of(agreement, viewer)
    # It must reach the erasures too, which explain what is absent.
    last = max(
        story.aggregate(last=Max("index"))["last"] or 0,
        Erasure.objects.aggregate(last=Max("entry"))["last"] or 0,
    )
    checkpoint = checkpoints.most_cosigned(last + 1)
    return _lines(contract, story.filter(index__lt=checkpoint.size), checkpoint)


def _lines(
    contract: dict[str, Any], story: QuerySet[Entry], checkpoint: Cosigned
) -> Iterator[bytes]:
    yield files.header(evidence.KIND, checkpoint.note, keys.successions(), agreement=contract)
    absent, count = set(evidence.absent_from(contract)), 0
    for batch in past.batches(story, "sealed_fields"):
        for entry in batch:
            kept = sealed_values(entry)
            absent |= {logged for name, logged in entry.content.sealed.items() if name not in kept}
            yield _line(entry, checkpoint, kept)
        count += len(batch)
    records = set(erasures.erased(absent).values())
    if any(each.index >= checkpoint.size for each in records):
        # Erased while this was written. Left unfinished, it is not taken for tampered with.
        return
    for entry in sorted(records, key=lambda each: each.index):
        yield _line(entry, checkpoint, {})
    yield files.line({"end": count + len(records)})


def _line(entry: Entry, checkpoint: Cosigned, sealed: dict[str, Any]) -> bytes:
    proof = [encode(each) for each in tree.inclusion_proof(entry.index, checkpoint.size)]
    text = bytes(entry.bytes).decode()
    return files.line({"index": entry.index, "entry": text, "proof": proof, "sealed": sealed})
