"""Our copies of agreements. Call `keep` and `end` under the write lock."""

from django.db.models import QuerySet
from django.utils import timezone

from catalog.peers.consumer import journal
from catalog.peers.consumer.checking import Checked
from catalog.peers.dsp.messages import Invalid
from catalog.peers.models import RemoteAgreement, RemoteRequest
from core.accounts.actors import party_of
from core.accounts.models import Account


def visible_agreements(viewer: Account) -> QuerySet[RemoteAgreement]:
    own = RemoteAgreement.objects.filter(party=party_of(viewer), is_final=True)
    return own.select_related("peer__log", "party", "dataset")


def keep(request: RemoteRequest, checked: Checked) -> RemoteAgreement:
    """A provider answers the same request with the agreement that is already held."""
    process = request.process
    named = {"peer": process.peer, "party": process.party, "remote_id": checked.document["@id"]}
    if held := RemoteAgreement.objects.filter(**named).first():
        if held.sha256 != checked.sha256 or held.ending:
            raise Invalid("bad-contract", "An earlier agreement had the id of this one.")
        return held
    agreement = RemoteAgreement(dataset=request.dataset, title=request.title, **named)
    agreement.document, agreement.contract = checked.document, checked.contract
    agreement.sha256, agreement.expires_at = checked.sha256, checked.expires_at
    theirs = agreement.followed_to = checked.receipt.index if checked.receipt else None
    agreement.entry = journal.log_under(
        "remote.agreed", agreement, sha256=checked.sha256, their_entry=theirs
    )
    agreement.save()
    if checked.receipt:
        checked.receipt.remote_agreement = agreement
        checked.receipt.save()
    return agreement


def end(agreement: RemoteAgreement, ending: str, reason: str) -> None:
    agreement.refresh_from_db()
    if agreement.ending:
        return
    agreement.ended_at, agreement.ending, agreement.end_reason = timezone.now(), ending, reason
    agreement.save(update_fields=["ended_at", "ending", "end_reason"])
    journal.log_under("remote.ended", agreement, ending=str(ending))
    if agreement.is_final:
        text = f"The agreement on “{agreement.title}” at {agreement.peer} has ended. {reason}"
        journal.tell(f"agreement.{ending}", agreement, text.strip())
