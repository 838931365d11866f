"""The protocol's HTTPS binding, and the two routes beside it: the data, and shared receipts."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, TypeAlias
from uuid import UUID

from django.core.exceptions import PermissionDenied, RequestDataTooBig, ValidationError
from django.http import Http404, HttpRequest, HttpResponseBase, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe

from catalog.delivery.responses import download
from catalog.peers import errands, exchange, guests, tokens
from catalog.peers.dsp import messages, states
from catalog.peers.dsp.messages import Invalid, Message
from catalog.peers.models import Guest
from catalog.peers.provider import catalogue, records, transfers
from catalog.peers.tokens import Caller
from core.accounts.models import Account
from core.errors import Refusal
from core.views import NOT_FOUND, PROBLEM_TYPE, TOO_BIG, problem

# A view notes in its second argument the pids that an error should carry.
Pids: TypeAlias = dict[str, str]
View: TypeAlias = Callable[Concatenate[HttpRequest, Pids, ...], HttpResponseBase]


def _route(method: str) -> Callable[[View], Callable[..., HttpResponseBase]]:
    """With a `protocol`, a refusal is its error message; otherwise a problem document."""

    def decorate(view: View) -> Callable[..., HttpResponseBase]:
        @csrf_exempt
        @wraps(view)
        def answer(request: HttpRequest, **named: Any) -> HttpResponseBase:
            pids: Pids = {}
            try:
                if request.method != method:
                    raise Invalid("method", f"This route takes {method}.", 405)
                return view(request, pids, **named)
            except (Invalid, Refusal, ValidationError, PermissionDenied, Http404) as error:
                fault = _as_fault(error, is_message="protocol" in named)
            except RequestDataTooBig:
                fault = Invalid("too-large", TOO_BIG, 413)
            headers = {401: {"WWW-Authenticate": "Bearer"}, 405: {"Allow": method}}
            shared: dict[str, Any] = {"status": fault.status, "headers": headers.get(fault.status)}
            if protocol := named.get("protocol"):
                return JsonResponse(messages.error(protocol, pids, fault), **shared)
            body = problem(fault.status, str(fault))
            return JsonResponse(body, content_type=PROBLEM_TYPE, **shared)

        return answer

    return decorate


def _as_fault(error: Exception, is_message: bool) -> Invalid:
    if isinstance(error, Invalid):
        return error
    if isinstance(error, Http404):
        return Invalid("not-found", NOT_FOUND, 400 if is_message else 404)
    status = error.status if isinstance(error, Refusal) and not is_message else 400
    return Invalid("refused", " ".join(getattr(error, "messages", [str(error)])), status)


def _caller(request: HttpRequest) -> Caller:
    query = request.META.get("QUERY_STRING", "")
    digest = tokens.digest_of_request(request.method or "", request.path, query, request.body)
    caller = tokens.authenticate(request.headers.get("Authorization", ""), digest)
    errands.note_contact(caller.peer)
    return caller


def _viewer(request: HttpRequest) -> Account | None:
    """The catalogue is public. A party that is known here also sees what is shared with it."""
    if "Authorization" not in request.headers or not (caller := _caller(request)).party:
        return None
    guest = Guest.objects.filter(pk=guests.id_of(caller.peer, caller.party)).first()
    return guest.agent if guest else None


@require_safe
def versions(request: HttpRequest) -> HttpResponseBase:
    return JsonResponse(messages.versions())


@_route("POST")
def catalog(request: HttpRequest, pids: Pids, protocol: str) -> HttpResponseBase:
    viewer, body = _viewer(request), messages.load(request.body)
    messages.require_type(body, "CatalogRequestMessage")
    if body.get("filter"):
        raise Invalid("unknown-filter", "No filter is supported.")
    page, following = catalogue.page(viewer, request.GET.get("after", ""))
    return JsonResponse(page, headers={"Link": f'<{following}>; rel="next"'} if following else {})


@_route("GET")
def dataset(request: HttpRequest, pids: Pids, protocol: str, id: str) -> HttpResponseBase:
    return JsonResponse(catalogue.dataset(_viewer(request), id))


def _message(request: HttpRequest, pids: Pids, protocol: str, path: str, is_first: bool) -> Message:
    body = messages.load(request.body)
    for role in (states.PROVIDER, states.CONSUMER):
        pids.setdefault(role, messages.text(body.get(f"{role}Pid"), messages.MAX_ID))
    return Message.read(protocol, path, body, is_first=is_first)


@_route("POST")
def first(request: HttpRequest, pids: Pids, protocol: str, path: str) -> HttpResponseBase:
    caller = _caller(request)
    process, state = exchange.begin(caller, _message(request, pids, protocol, path, True))
    return JsonResponse(messages.process(protocol, process.pids, state), status=201)


@_route("POST")
def later(request: HttpRequest, pids: Pids, protocol: str, pid: str, path: str) -> HttpResponseBase:
    process = exchange.find(caller := _caller(request), protocol, pid)
    pids |= process.pids
    exchange.receive(caller, process, _message(request, pids, protocol, path, False))
    return JsonResponse(messages.process(protocol, pids, process.state))


@_route("GET")
def state(request: HttpRequest, pids: Pids, protocol: str, pid: str) -> HttpResponseBase:
    process = exchange.find(_caller(request), protocol, pid)
    both = {states.PROVIDER: "", states.CONSUMER: ""} | process.pids
    return JsonResponse(messages.process(protocol, both, process.state))


@_route("GET")
def data(request: HttpRequest, pids: Pids, id: UUID) -> HttpResponseBase:
    token = tokens.bearer(request.headers.get("Authorization", ""))
    process = transfers.opened_by(id, token)
    if not process:
        process = exchange.find(caller := _caller(request), states.TRANSFER, id.urn)
        if process.role != states.PROVIDER or not caller.party:
            raise Http404
        exchange.update_guest(caller)
    claim = transfers.claim_of(process)
    # A denial that the terms give is the gateway's to state and to log.
    is_over = claim.agreement and claim.agreement.ending
    is_stopped = (process.state, process.suspended_by) == (states.SUSPENDED, states.PROVIDER)
    if process.state != states.STARTED and not (is_over or is_stopped):
        status = 403 if process.is_open else 410
        raise Invalid("not-started", f"This transfer is {process.state.lower()}.", status)
    return download(request, claim)


@_route("POST")
def shared_receipts(request: HttpRequest, pids: Pids) -> HttpResponseBase:
    peer = _caller(request).peer
    return JsonResponse(records.shared_with(peer, messages.load(request.body).get("after")))
