"""Words for entries, whose ids become the names that the reader may know."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from uuid import UUID

from django.db.models import prefetch_related_objects

from catalog.datasets.services.datasets import visible_datasets
from core.accounts.models import Account, Organisation
from ledger import erasures, tlog
from ledger.models import Entry

SENTENCES = {
    "organisation.created": "{party} joined this instance.",
    "organisation.updated": "{party} changed its profile.",
    "organisation.verified": "An operator verified the attributes of {party}.",
    "account.created": "{party} has a new {role}.",
    "account.updated": "Someone at {party} changed their details.",
    "account.password-set": "A password was set for someone at {party}.",
    "account.mfa-enabled": "Someone at {party} turned on two-step sign-in.",
    "account.mfa-disabled": "Two-step sign-in was turned off for someone at {party}.",
    "account.recovery-codes-renewed": "Someone at {party} made new recovery codes.",
    "account.identity-linked": "Someone at {party} first signed in through the identity provider.",
    "account.identity-unlinked": "Someone at {party} was unlinked from the identity provider.",
    "account.role-changed": "Someone at {party} was given the role {role}.",
    "account.removed": "Someone was removed from {party}.",
    "person.erased": "The name and free text of someone at {party} were erased.",
    "key.rotated": "The ledger's signing key was replaced.",
    "log.flagged": "The ledger {origin} contradicted what it had signed, and was flagged.",
    "log.forgiven": "An operator cleared the flag on the ledger {origin}.",
    "invitation.sent": "Someone was invited to {party} as {role}.",
    "invitation.revoked": "An invitation to {party} was withdrawn.",
    "invitation.accepted": "An invitation to {party} was accepted.",
    "token.created": "Someone at {party} made an API token.",
    "token.revoked": "Someone at {party} revoked an API token.",
    "webhook.added": "{party} added a webhook.",
    "webhook.removed": "{party} removed a webhook.",
    "alert.saved": "{party} saved an alert rule.",
    "alert.paused": "{party} paused an alert rule.",
    "alert.resumed": "{party} resumed an alert rule.",
    "alert.removed": "{party} removed an alert rule.",
    "derivation.added": "{party} declared a source of {dataset}.",
    "derivation.removed": "{party} took back a source of {dataset}.",
    "dataset.created": "{party} drafted {dataset}.",
    "dataset.imported": "{party} imported {dataset}.",
    "import": "An import by {party} ended: {created} created, {updated} updated, "
    "{withdrawn} withdrawn.",
    "harvest.added": "{party} began to harvest a portal.",
    "harvest.updated": "A harvest of {party} was changed.",
    "harvest.removed": "{party} stopped harvesting a portal.",
    "dataset.updated": "{party} edited {dataset}.",
    "dataset.published": "{party} published {dataset}.",
    "dataset.withdrawn": "{party} withdrew {dataset}.",
    "dataset.deleted": "{party} deleted a draft.",
    "distribution.added": "{party} added a distribution to {dataset}.",
    "distribution.updated": "{party} edited a distribution of {dataset}.",
    "distribution.removed": "{party} removed a distribution of {dataset}.",
    "version.added": "Version {version} of a file of {dataset} was stored.",
    "version.purged": "{party} purged version {version} of a file of {dataset}.",
    "policy.saved": "{party} saved version {version} of one of its {policy_kind} policies.",
    "template.saved": "{party} saved a policy template.",
    "template.removed": "{party} removed a policy template.",
    "profile.saved": "{party} saved an ODRL profile.",
    "profile.removed": "{party} removed an ODRL profile.",
    "period.saved": "{party} saved a named period.",
    "period.removed": "{party} removed a named period.",
    "region.saved": "{party} saved a named region.",
    "region.removed": "{party} removed a named region.",
    "offer.published": "{party} published an offer on {dataset}.",
    "offer.withdrawn": "{party} withdrew an offer on {dataset}.",
    "request.proposed": "{by} proposed an agreement on {dataset}.",
    "request.countered": "{by} proposed version {version} of the terms for {dataset}.",
    "request.accepted": "{by} accepted version {version} of the terms for {dataset}.",
    "request.refused": "The request of {consumer} for {dataset} was refused.",
    "request.withdrawn": "{by} withdrew its request for {dataset}.",
    "request.expired": "The request of {consumer} for {dataset} expired.",
    "report.made": "{consumer} reported a {reported} under its agreement on {dataset}.",
    "report.confirmed": "{by} confirmed a report of {consumer} on {dataset}.",
    "report.disputed": "{by} disputed a report of {consumer} on {dataset}.",
    "decision": "{consumer} asked {asked}.",
    "agreement.made": "{owner} and {consumer} made an agreement on {dataset}.",
    "agreement.revoked": "The agreement of {owner} and {consumer} on {dataset} was revoked.",
    "agreement.expired": "The agreement of {owner} and {consumer} on {dataset} expired.",
    "agreement.superseded": "A new agreement replaced one with {consumer} on {dataset}.",
    "peer.added": "{party} was added as a peer.",
    "peer.updated": "The peer {party} was edited.",
    "peer.token-issued": "A token was issued to the connector {party}.",
    "peer.removed": "{party} was removed as a peer.",
    "remote.requested": "{party} asked a peer for {dataset}.",
    "remote.offered": "A peer proposed version {version} of the terms for {dataset} to {party}.",
    "remote.countered": "{party} proposed version {version} of the terms for {dataset} to a peer.",
    "remote.accepted": "{party} accepted version {version} of a peer's terms for {dataset}.",
    "remote.withdrawn": "{party} ended its negotiation with a peer on {dataset}.",
    "remote.terminated": "The negotiation of {party} with a peer on {dataset} ended unsettled.",
    "remote.agreed": "{party} made an agreement at a peer on {dataset}.",
    "remote.ended": "The agreement of {party} at a peer on {dataset} was {ending}.",
    "remote.delivery": "{sent:,} bytes of {dataset} came from a peer for {party}.",
    "remote.breach-opened": "A peer proved a breach of a promise to {party} on {dataset}.",
    "remote.breach-closed": "A peer proved the end of a breach to {party} on {dataset}.",
    "delivery": "{sent:,} bytes of {dataset} were sent to {consumer}.",
    "trace": "{party} traced a file against the fingerprints of {dataset}.",
    "violation.recorded": "{owner} found the fingerprint of {consumer} in a copy of {dataset}.",
    "check": "The promises of {party} on {dataset} were checked.",
    "breach.opened": "{party} breached a promise on {dataset}.",
    "breach.closed": "A breach by {party} on {dataset} was closed.",
    "compensation.settled": "{consumer} confirmed its compensation for a breach on {dataset}.",
    "source.added": "{owner} added a source of observations to {dataset}.",
    "source.updated": "{by} changed how its observations of {dataset} are read.",
    "source.observed": "{by} sent observations of {dataset}.",
    "risk-table.saved": "{party} saved the risk table of {dataset}.",
}
OUTCOMES = {
    "permit": "Permit",
    "deny": "Deny",
    "pending": "Pending",
    "compliant": "Report compliant",
    "not-compliant": "Report not compliant",
    "complete": "Delivery complete",
    "interrupted": "Delivery interrupted",
    "corrupt": "Stored file corrupt",
    "match": "Trace matched",
    "no-match": "Trace without a match",
    "done": "Import done",
    "failed": "Import failed",
    "met": "Promise met",
    "at-risk": "Promise at risk",
    "breached": "Promise breached",
    "unknown": "Promise unknown",
    "ended": "Promise ended",
}
_ASKED = {
    "request": "for access to {dataset}",
    "approval": "for access to {dataset}, and the owner answered",
    "delivery": "to download {dataset}",
    "preview": "to see the first rows of {dataset}",
    "use": "to use {dataset} ({action})",
}


@dataclass(frozen=True)
class Reading:
    entry: Entry
    sentence: str
    actor: str
    parties: list[Organisation]
    dataset_title: str | None
    sealed: dict[str, object]
    # Each sealed field that is gone, with the entry that records its erasure, if one does.
    erased: dict[str, int | None]
    readable: bool = True


def read(entries: Iterable[Entry], viewer: Account) -> list[Reading]:
    """In a fixed number of queries."""
    rows = list(entries)
    prefetch_related_objects(rows, "sealed_fields")
    contents = {row.index: content for row in rows if (content := _content(row))}
    parties = _ids(iri for content in contents.values() for iri in content.parties)
    organisations = {o.iri: o for o in Organisation.objects.filter(id__in=parties)}
    people = Account.objects.filter(id__in=_ids(c.actor for c in contents.values()))
    actors = {p.iri: _actor_name(p, viewer) for p in people.select_related("organisation")}
    titles = dataset_titles({row.dataset for row in rows if row.dataset}, viewer)
    absent = {
        row.index: {
            name: contents[row.index].sealed[name]
            for name in contents[row.index].sealed.keys()
            - {f.name for f in row.sealed_fields.all()}
        }
        for row in rows
        if row.index in contents
    }
    gone = erasures.erased(each for fields in absent.values() for each in fields.values())
    readings = []
    for row in rows:
        content = contents.get(row.index)
        if content is None:
            sentence = "This entry's bytes cannot be read. Verify the ledger."
            readings.append(Reading(row, sentence, "", [], None, {}, {}, readable=False))
            continue
        title = titles.get(row.dataset) if row.dataset else None
        readings.append(
            Reading(
                entry=row,
                sentence=_sentence(content, organisations, title),
                actor=actors.get(content.actor or "", ""),
                parties=[organisations[iri] for iri in content.parties if iri in organisations],
                dataset_title=title,
                sealed={field.name: field.value for field in row.sealed_fields.all()},
                erased={
                    name: gone[logged].index if logged in gone else None
                    for name, logged in sorted(absent[row.index].items())
                },
            )
        )
    return readings


def dataset_titles(ids: Collection[UUID], viewer: Account) -> dict[UUID, str]:
    return dict(visible_datasets(viewer).filter(id__in=ids).values_list("id", "title"))


def unlisted(id: UUID) -> str:
    return f"unlisted dataset {id.hex[:8]}"


def _content(row: Entry) -> tlog.Entry | None:
    try:
        return row.content
    except ValueError:
        return None


def _ids(iris: Iterable[str | None]) -> set[UUID]:
    return {UUID(iri) for iri in iris if iri}


def _actor_name(person: Account, viewer: Account) -> str:
    if viewer.oversees or viewer.organisation_id == person.organisation_id:
        return f"{person}, {person.organisation}"
    return f"Someone at {person.organisation}"


def _sentence(entry: tlog.Entry, organisations: dict[str, Organisation], title: str | None) -> str:
    words: dict[str, object] = defaultdict(str, entry.data)
    words["party"] = organisations.get(entry.parties[0], "A party") if entry.parties else ""
    # Auditors and operators ask for no party, and so get what a stranger does.
    nobody = "someone who oversees the instance" if entry.actor else "someone without an account"
    for role in ("owner", "consumer", "by"):
        words[role] = organisations.get(entry.data.get(role, ""), nobody)
    words["dataset"] = "a dataset"
    if entry.dataset:
        words["dataset"] = f"“{title}”" if title else unlisted(UUID(entry.dataset))
    words["action"] = str(words["action"]).replace("#", "/").rpartition("/")[2]
    words["reported"] = "duty" if entry.data.get("duty") else "use"
    words["asked"] = _ASKED.get(entry.data.get("stage", ""), "").format_map(words)
    sentence = SENTENCES.get(entry.kind, entry.kind).format_map(words)
    return sentence.replace("someone", "Someone", 1) if sentence.startswith("someone") else sentence
