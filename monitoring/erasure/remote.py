"""A person in dealings with peers. The peer's own copy is for its operator to erase."""

from uuid import UUID

from django.db.models import Q

from catalog.access.models import AccessRequest, Agreement, Proposal
from catalog.peers.dsp import states
from catalog.peers.dsp.messages import Json
from catalog.peers.harvesting import terms_of
from catalog.peers.models import Outgoing, Process, RemoteAgreement, RemoteRequest
from catalog.peers.provider.negotiations import ending_of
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


def find_told(plan: Plan) -> None:
    """What peers were told, or are yet to be, of the rows that the plan edits."""
    for request, _ in plan.edited(AccessRequest):
        old = AccessRequest.objects.get(pk=request.pk).reasons
        _retell(plan, Q(request=request), " ".join(old), " ".join(request.reasons))
    for agreement, _ in plan.edited(Agreement):
        about = Q(agreement=agreement) | Q(request__agreement=agreement)
        was = ending_of(Agreement.objects.get(pk=agreement.pk))
        _retell(plan, about, was, ending_of(agreement))
    for proposal, _ in plan.edited(Proposal):
        before = Proposal.objects.get(pk=proposal.pk)
        offers = Outgoing.objects.filter(
            process__request=proposal.request_id, step=states.OFFER.name
        )
        for queued in offers:
            if (queued.details["message"], queued.details["context"]) == (
                before.message,
                before.declared,
            ):
                said = {"message": proposal.message, "context": proposal.declared}
                plan.set(queued, details=queued.details | said)


def _retell(plan: Plan, about: Q, old: str, new: str) -> None:
    for process in Process.objects.filter(about, reason=old):
        plan.set(process, reason=new)
        for queued in process.outbox.filter(step=states.TERMINATION[process.protocol].name):
            plan.set(queued, content=queued.content | {"reason": [new]})


def find_name(plan: Plan, renamed: Edit) -> None:
    """A sole trader's, in what its providers have sent."""
    party = plan.person.organisation_id
    for process in Process.objects.filter(party=party, role=states.CONSUMER).exclude(reason=""):
        plan.rewrite(process, "reason", renamed)
    for field in entries.sealed_in(party).filter(entry__kind="remote.terminated"):
        plan.drop_if_quoting(field, renamed)
    for agreement in RemoteAgreement.objects.filter(party=party):
        plan.rewrite(agreement, "end_reason", renamed)
        if contract := plan.current(agreement).contract:
            plan.set(agreement, contract=_without(contract, "names", renamed))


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
        plan.set(request.agreement, contract=_without(contract, "declared", whole))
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


def _without(contract: Json, part: str, edit: Edit) -> Json:
    """An erased particular is None, and the hash still holds."""
    particulars = contract["particulars"]
    kept = {n: each if edit(each) == each else None for n, each in particulars[part].items()}
    return {**contract, "particulars": {**particulars, part: kept}}
