"""Passes a download from the provider's gateway on to our member, and logs its hash here too."""

import hashlib
import json
import re
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from uuid import UUID

from cryptography.fernet import InvalidToken
from django.http import HttpRequest, StreamingHttpResponse
from django.utils.http import content_disposition_header, parse_header_parameters

from catalog.access.models import AgreementStatus
from catalog.delivery.gateway import Denied, NoData, Order, Unavailable
from catalog.delivery.responses import SAFE_HEADERS, order_of
from catalog.peers import client, outbox
from catalog.peers.consumer import journal, transfers
from catalog.peers.dsp import states
from catalog.peers.dsp.messages import text
from catalog.peers.models import Process, RemoteAgreement
from core import encryption, outbound
from core.accounts.models import Account
from core.db import serialised
from core.errors import Refusal
from core.outbound import FetchError, Reply

# In each web process, so that slow peers cannot take all of its threads.
MAX_AT_ONCE, MAX_OF_A_PEER = 12, 6
# The provider may be shaping a large table before its first byte.
SILENCE, SECONDS, START_SECONDS = 300, 6 * 3600, 10
_PASSED_ON = {
    "Content-Type": r"[ -~]{1,200}",
    "Content-Range": r"bytes \d{1,19}-\d{1,19}/\d{1,19}",
    "Accept-Ranges": r"bytes",
    "ETag": r'"[!#-~]{1,200}"',
    "Accordata-Version": r"\d{1,10}",
    "Accordata-Information-Loss": r"[\d.e-]{1,30}",
}
_all = threading.Semaphore(MAX_AT_ONCE)
_each: dict[UUID, threading.Semaphore] = defaultdict(lambda: threading.Semaphore(MAX_OF_A_PEER))


class Busy(Refusal):
    status = 503


def download(
    request: HttpRequest, agreement: RemoteAgreement, actor: Account
) -> StreamingHttpResponse:
    order = order_of(request)
    if agreement.status != AgreementStatus.LIVE:
        raise Denied(f"This agreement is {agreement.status}. {agreement.end_reason}".strip())
    if agreement.peer.removed_at:
        raise Unavailable(f"{agreement.peer} is no longer a peer of this instance.")
    with ExitStack() as stack:
        for slots in (_each[agreement.peer_id], _all):
            if not slots.acquire(blocking=False):
                raise Busy("Too many downloads from peers are running. Try again shortly.")
            stack.callback(slots.release)
        try:
            reply = _fetch(stack, agreement, _started(agreement), order)
        except FetchError as error:
            raise Unavailable(str(error)) from None
        relay = Relay(agreement, actor, reply, stack.pop_all())
    return StreamingHttpResponse(relay, status=reply.status, headers=_headers(reply))


def _started(agreement: RemoteAgreement) -> Process:
    transfer = transfers.current(agreement) or transfers.ensure(agreement)
    deadline = time.monotonic() + START_SECONDS
    while transfer.state == states.REQUESTED and time.monotonic() < deadline:
        time.sleep(0.2)
        transfer.refresh_from_db()
    if transfer.state == states.REQUESTED:
        raise Busy(f"{agreement.peer} has not started the transfer yet. Try again shortly.")
    if transfer.state != states.STARTED:
        raise Denied(f"The transfer is {transfer.state.lower()}. {transfer.reason}".strip())
    return transfer


def _fetch(stack: ExitStack, agreement: RemoteAgreement, transfer: Process, order: Order) -> Reply:
    peer = agreement.peer
    try:
        url, token = json.loads(encryption.decrypt(transfer.data_address))
    except InvalidToken:
        raise _restarted(transfer) from None
    if peer.log:
        # At its address of today, and with our token for nothing but this transfer's data.
        path = f"{client.endpoint_of(peer)}/data/{transfer.remote_pid.removeprefix('urn:uuid:')}"
        url = str(outbound.parse_url(path).copy_merge_params(_query(agreement, order)))
    headers = client.credentials(peer, url, None, agreement.party) if peer.log else {}
    headers |= {"Authorization": token} if token and not peer.log else {}
    ranges = {"Range": order.range, "If-Range": order.if_range}
    headers |= {name: value for name, value in ranges.items() if value and value.isascii()}
    guarded = outbound.Client(seconds=SECONDS, silence=SILENCE, peer="peer")
    reply = stack.enter_context(guarded.stream(url, None, headers))
    if reply.status in (200, 206):
        return reply
    said = next(reply.chunks, b"")
    if reply.status in (401, 410) and (not peer.log or reply.status == 410):
        raise _restarted(transfer)
    if reply.status not in (400, 403, 404, 416):
        raise FetchError(client.complaint(reply.status, said))
    detail = text(client.refusal_in(said).get("detail"))
    refusal = Refusal(detail or client.complaint(reply.status, said))
    refusal.status = reply.status
    raise refusal


@serialised()
def _restarted(transfer: Process) -> Busy:
    transfer.refresh_from_db()
    if transfer.is_open:
        outbox.terminate(transfer, "lapsed", "Its data address no longer works.")
    return Busy("The transfer has lapsed. Try again, and a new one is started.")


def _query(agreement: RemoteAgreement, order: Order) -> dict[str, str]:
    query = {"as": order.format, "version": order.version, "verbatim": order.verbatim}
    if order.distribution:
        files = agreement.dataset.distributions.all() if agreement.dataset else []
        query["distribution"] = next(
            (f.source_iri for f in files if f.id == order.distribution), ""
        )
        if not query["distribution"]:
            raise NoData("This dataset has no such distribution.")
    return {name: str(value) for name, value in query.items() if value}


def _headers(reply: Reply) -> dict[str, str]:
    given = reply.headers
    kept = {n: given[n] for n, form in _PASSED_ON.items() if re.fullmatch(form, given.get(n, ""))}
    if given.get("Content-Length", "").isdecimal() and "Content-Encoding" not in given:
        kept["Content-Length"] = given["Content-Length"]
    try:
        name = parse_header_parameters(given.get("Content-Disposition", ""))[1].get("filename", "")
    except (ValueError, LookupError):
        name = ""
    safe = re.sub(r"[\0-\x1f\x7f/\\]", "_", name)[-200:] or "data"
    disposition = {"Content-Disposition": content_disposition_header(True, safe) or ""}
    return {"Content-Type": "application/octet-stream"} | kept | disposition | SAFE_HEADERS


@dataclass
class Relay:
    agreement: RemoteAgreement
    actor: Account
    reply: Reply
    resources: ExitStack
    _digest: "hashlib._Hash" = field(default_factory=hashlib.sha256)
    _sent: int = 0
    _logged: bool = False

    def __iter__(self) -> Iterator[bytes]:
        """One chunk behind, so that nobody holds a whole file that is wrong or has no entry."""
        held = b""
        for chunk in filter(None, self.reply.chunks):
            if held:
                yield held
            self._digest.update(held := chunk)
            self._sent += len(chunk)
        promised = self.reply.headers.get("ETag", "").strip('"')
        is_whole = self.agreement.peer.log_id and self.reply.status == 200
        if is_whole and promised != self._digest.hexdigest():
            self._log("corrupt")
            raise FetchError("The peer's file does not have the hash that it gave.")
        self._log("complete")
        yield held

    def close(self) -> None:
        """The server calls this however the answer ends, even if it never began."""
        self.resources.close()
        if not self._logged:
            self._log("interrupted")

    @serialised()
    def _log(self, outcome: str) -> None:
        self._logged, theirs = True, self.reply.headers.get("Accordata-Entry", "")
        journal.log_under(
            "remote.delivery",
            self.agreement,
            self.actor,
            outcome,
            sha256=self._digest.hexdigest(),
            sent=self._sent,
            their_entry=int(theirs) if re.fullmatch("[0-9]{1,15}", theirs) else None,
        )
