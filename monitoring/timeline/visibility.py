"""Which entries someone may read, and so which facts."""

from uuid import UUID

from django.db.models import Count, Exists, OuterRef, Q, QuerySet

from catalog.access.models import Agreement, Signatory
from core.accounts.models import Account
from ledger.models import Entry, Mention
from monitoring.timeline.models import StoredFact


def mentions_of(party: UUID, known_to: UUID | None = None) -> QuerySet[Mention]:
    """A party is in an entry that names it, or one of its agreements.

    Checks and breaches name agreements alone, so that consumers do not learn of each other. Another
    organisation, `known_to`, can tell only those agreements that are on its own datasets.
    """
    agreements = Agreement.objects.signed_by(party).exclude(dataset__owner=party)
    if known_to and known_to != party:
        agreements = agreements.filter(dataset__owner=known_to)
    return Mention.objects.filter(Q(subject=party) | Q(subject__in=agreements.values("id")))


def visible_entries(viewer: Account) -> QuerySet[Entry]:
    """To be narrowed to a few, each of which is then tested."""
    if viewer.oversees:
        return Entry.objects.all()
    return Entry.objects.filter(is_in(viewer.organisation_id, "index"))


def listed_entries(viewer: Account) -> QuerySet[Entry]:
    """The same entries, to be gone through: it starts from the party, and not from the ledger."""
    if viewer.oversees:
        return Entry.objects.all()
    return Entry.objects.filter(index__in=mentions_of(viewer.organisation_id).values("entry"))


def is_in(party: UUID, field: str = "entry") -> Exists:
    """For rows that point to an entry. With `__in`, each query would list all the party's first."""
    signed = Signatory.objects.filter(agreement=OuterRef("subject"), organisation=party)
    names_it = Q(subject=party) | Exists(signed.exclude(agreement__dataset__owner=party))
    return Exists(Mention.objects.filter(names_it, entry=OuterRef(field)))


def facts_of(party: UUID) -> QuerySet[StoredFact]:
    signed = Agreement.objects.signed_by(party).values("id")
    return StoredFact.objects.filter(is_in(party), Q(confined_to=None) | Q(confined_to__in=signed))


def has_agreed_twice(party: UUID) -> bool:
    """On one dataset of another's."""
    signed = Agreement.objects.signed_by(party).exclude(dataset__owner=party).order_by()
    return signed.values("dataset").annotate(count=Count("id")).filter(count__gt=1).exists()
