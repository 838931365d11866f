"""Which entries someone may read, and so which facts."""

from uuid import UUID

from django.db.models import Count, Exists, OuterRef, Q, QuerySet

from catalog.access.models import PartyRole, Signatory
from core.accounts.models import Account, Organisation
from ledger.models import Entry, Mention
from monitoring.timeline.models import StoredFact


def mentions_of(party: UUID, known_to: UUID | None = None) -> QuerySet[Mention]:
    """A party is in an entry that names it, or one of its agreements.

    Checks and breaches name agreements alone, so that consumers do not learn of each other. Another
    organisation, `known_to`, can tell only those agreements that are on its own datasets.
    """
    signed = _signatures_of(party)
    if known_to and known_to != party:
        owned = Signatory.objects.filter(organisation=known_to, role=PartyRole.OWNER)
        signed = signed.filter(agreement__in=owned.values("agreement"))
    itself = Organisation.objects.filter(id=party).order_by().values("id")
    return Mention.objects.filter(subject__among=itself.union(signed.values("agreement"), all=True))


def _signatures_of(party: UUID) -> QuerySet[Signatory]:
    """On the datasets of others. An owner is named in its own datasets' entries."""
    return Signatory.objects.filter(organisation=party).exclude(role=PartyRole.OWNER).order_by()


def visible_entries(viewer: Account) -> QuerySet[Entry]:
    """To be narrowed to a few, each of which is then tested."""
    if viewer.oversees:
        return Entry.objects.all()
    return Entry.objects.filter(is_in(viewer.organisation_id, "index"))


def listed_entries(viewer: Account) -> QuerySet[Entry]:
    """The same entries, to be gone through: it starts from the party, and not from the ledger."""
    if viewer.oversees:
        return Entry.objects.all()
    return Entry.objects.filter(index__among=mentions_of(viewer.organisation_id).values("entry"))


def is_in(party: UUID, field: str = "entry") -> Exists:
    """For rows that point to an entry. With `__in`, each query would list all the party's first."""
    signed = _signatures_of(party).filter(agreement=OuterRef("subject"))
    names_it = Q(subject=party) | Exists(signed)
    return Exists(Mention.objects.filter(names_it, entry=OuterRef(field)))


def facts_of(party: UUID) -> QuerySet[StoredFact]:
    signed = Signatory.objects.filter(organisation=party).values("agreement")
    return StoredFact.objects.filter(is_in(party), Q(confined_to=None) | Q(confined_to__in=signed))


def has_agreed_twice(party: UUID) -> bool:
    """On one dataset of another's."""
    by_dataset = _signatures_of(party).values("dataset").annotate(count=Count("agreement"))
    return by_dataset.filter(count__gt=1).exists()
