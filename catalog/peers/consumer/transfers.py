"""Each agreement keeps one pull transfer open, by which its provider can also tell of its end."""

import json
from collections.abc import Callable

from catalog.access.models import AgreementStatus
from catalog.peers import outbox
from catalog.peers.consumer import agreements
from catalog.peers.dsp import messages, states
from catalog.peers.dsp.messages import PULL_FORMAT, Message
from catalog.peers.models import Chore, Process, RemoteAgreement
from core import encryption
from core.db import serialised

_ENDINGS = (AgreementStatus.REVOKED, AgreementStatus.EXPIRED, AgreementStatus.SUPERSEDED)


def current(agreement: RemoteAgreement) -> Process | None:
    return agreement.transfers.filter(state__in=states.OPEN).first()


@serialised()
def ensure(agreement: RemoteAgreement) -> Process:
    if process := current(agreement):
        return process
    formats = agreement.dataset.remote.get("formats", []) if agreement.dataset else []
    format = next((each for each in formats if "pull" in each.lower()), PULL_FORMAT)
    process = Process(peer=agreement.peer, party=agreement.party, remote_agreement=agreement)
    process.protocol, process.role = states.TRANSFER, states.CONSUMER
    outbox.send(process, states.PULL, agreementId=agreement.remote_id, format=format)
    return process


def prepare(process: Process, message: Message) -> Callable[[Process], None]:
    if message.step is states.START and (not process.data_address or "dataAddress" in message.body):
        address = messages.read_address(message.body.get("dataAddress"))
        return lambda process: setattr(process, "data_address", _locked(address))

    def note(process: Process) -> None:
        if process.state == states.TERMINATED and message.code in _ENDINGS:
            assert process.remote_agreement is not None
            agreements.end(process.remote_agreement, message.code, process.reason)
        ended(process)

    return note


def _locked(address: tuple[str, str]) -> str:
    return encryption.encrypt(json.dumps(address))


def ended(process: Process) -> None:
    """The cause is on the provider's record, with its proof."""
    outbox.wake(process.peer, Chore.AUDIT)
