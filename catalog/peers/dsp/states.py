"""The two state machines: who may send which message, and when."""

from collections.abc import Mapping
from dataclasses import dataclass

PROVIDER, CONSUMER = "provider", "consumer"
NEGOTIATION, TRANSFER = "negotiation", "transfer"
REQUESTED, OFFERED, ACCEPTED, AGREED = "REQUESTED", "OFFERED", "ACCEPTED", "AGREED"
VERIFIED, FINALIZED, TERMINATED = "VERIFIED", "FINALIZED", "TERMINATED"
STARTED, SUSPENDED, COMPLETED = "STARTED", "SUSPENDED", "COMPLETED"
TERMINAL = (FINALIZED, TERMINATED, COMPLETED)
OPEN = (REQUESTED, OFFERED, ACCEPTED, AGREED, VERIFIED, STARTED, SUSPENDED)
# The state of a process before its first message.
NEW = ""


@dataclass(frozen=True)
class Step:
    """`after` has, for each role that may send it, the states that it may follow."""

    name: str
    protocol: str
    type: str
    path: str
    result: str
    after: Mapping[str, tuple[str, ...]]

    def is_legal(self, sender: str, state: str) -> bool:
        return state in self.after.get(sender, ())

    @property
    def is_event(self) -> bool:
        return self.path == "events"


def _negotiation(name: str, type: str, path: str, result: str, **after: tuple[str, ...]) -> Step:
    return Step(name, NEGOTIATION, f"Contract{type}Message", path, result, after)


def _transfer(name: str, path: str, result: str, **after: tuple[str, ...]) -> Step:
    return Step(name, TRANSFER, f"Transfer{path.capitalize()}Message", path, result, after)


REQUEST = _negotiation("request", "Request", "request", REQUESTED, consumer=(NEW, OFFERED))
OFFER = _negotiation("offer", "Offer", "offers", OFFERED, provider=(NEW, REQUESTED))
ACCEPT = _negotiation("accept", "NegotiationEvent", "events", ACCEPTED, consumer=(OFFERED,))
AGREE = _negotiation("agree", "Agreement", "agreement", AGREED, provider=(REQUESTED, ACCEPTED))
VERIFY = _negotiation(
    "verify", "AgreementVerification", "agreement/verification", VERIFIED, consumer=(AGREED,)
)
FINALISE = _negotiation("finalise", "NegotiationEvent", "events", FINALIZED, provider=(VERIFIED,))
BREAK_OFF = _negotiation(
    "break-off", "NegotiationTermination", "termination", TERMINATED, provider=OPEN, consumer=OPEN
)
PULL = _transfer("pull", "request", REQUESTED, consumer=(NEW,))
START = _transfer("start", "start", STARTED, provider=(REQUESTED, SUSPENDED), consumer=(SUSPENDED,))
SUSPEND = _transfer("suspend", "suspension", SUSPENDED, provider=(STARTED,), consumer=(STARTED,))
COMPLETE = _transfer("complete", "completion", COMPLETED, provider=(STARTED,), consumer=(STARTED,))
STOP = _transfer("stop", "termination", TERMINATED, provider=OPEN, consumer=OPEN)

STEPS = {
    step.name: step
    for step in (
        *(REQUEST, OFFER, ACCEPT, AGREE, VERIFY, FINALISE, BREAK_OFF),
        *(PULL, START, SUSPEND, COMPLETE, STOP),
    )
}
TERMINATION = {NEGOTIATION: BREAK_OFF, TRANSFER: STOP}


def other(role: str) -> str:
    return CONSUMER if role == PROVIDER else PROVIDER
