"""What a person wrote in requests to peers. The peer's own copy is for its operator to erase."""

from uuid import UUID

from catalog.peers.harvesting import terms_of
from catalog.peers.models import RemoteRequest
from core.notifications.models import Notification
from ledger.models import SealedField
from monitoring.erasure import entries
from monitoring.erasure.plan import ERASED, Edit, Plan, everywhere
from monitoring.erasure.vocabulary import Vocabulary


def find(plan: Plan) -> None:
    own = entries.sealed_by(plan.person)
    for field in own.filter(entry__kind__in=["remote.requested", "remote.countered"]).iterator():
        request = RemoteRequest.objects.get(id=UUID(field.entry.content.data["remote_request"]))
        if field.name == "message":
            typed, count = [field.value], "texts"
        else:
            vocabulary, count = Vocabulary([terms_of(request.first_offer)]), "declared_values"
            typed = [v for values in field.value.values() for v in values if vocabulary.is_free(v)]
        if typed:
            plan.drop(field)
            plan.counts[count] += len(typed)
            _copies(plan, request, typed)


def _copies(plan: Plan, request: RemoteRequest, typed: list[str]) -> None:
    def unquoted(text: str) -> str:
        for each in typed:
            text = text.replace(f"“{each}”", ERASED)
        return text

    whole = everywhere(lambda text: ERASED if text in typed else text)
    for name in ("message", "declared"):
        plan.rewrite(request, name, whole)
    for queued in request.process.outbox.all():
        plan.set(queued, details=whole(plan.current(queued).details))
    if request.agreement and request.agreement.contract:
        contract = plan.current(request.agreement).contract or {}
        plan.set(request.agreement, contract=_without(contract, whole))
    # A denial quotes what was declared.
    quoting = everywhere(unquoted)
    plan.rewrite(request.process, "reason", quoting)
    plan.quotes[str(request.id)].append(("reasons", quoting))
    party = request.process.party_id
    for notice in Notification.objects.filter(
        organisation=party, data__remote_request=str(request.id)
    ):
        plan.rewrite(notice, "text", quoting)
    endings: list[SealedField] = list(
        entries.sealed_in(party).filter(entry__kind="remote.terminated")
    )
    for field in endings:
        if field.entry.content.data["remote_request"] == request.iri:
            plan.drop_if_quoting(field, quoting)


def _without(contract: dict[str, dict[str, dict[str, object]]], whole: Edit) -> dict[str, object]:
    """An erased particular is None, and the hash still holds."""
    particulars = contract["particulars"]
    declared = {
        n: each if whole(each) == each else None for n, each in particulars["declared"].items()
    }
    return {**contract, "particulars": {**particulars, "declared": declared}}
