"""The protocol's messages as JSON: writing them, and reading those of others with care."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from catalog.peers.dsp import states
from catalog.peers.dsp.states import NEGOTIATION, TRANSFER, Step

Json: TypeAlias = dict[str, Any]

VERSION = "2025-1"
BASE = f"/dsp/{VERSION}"
CONTEXT = "https://w3id.org/dspace/2025/1/context.jsonld"
PULL_FORMAT, HTTP_ENDPOINT = "HttpData-PULL", "https://w3id.org/idsa/v4.1/HTTP"
# What the protocol has no property for. Other connectors ignore it, and can do without it.
DETAILS = "urn:accordata:dspace:details"
CATALOG = "catalog"
MAX_DEPTH, MAX_ID, MAX_TEXT = 80, 500, 2000

_ERRORS = {
    CATALOG: "CatalogError",
    NEGOTIATION: "ContractNegotiationError",
    TRANSFER: "TransferError",
}
_PROCESSES = {NEGOTIATION: "ContractNegotiation", TRANSFER: "TransferProcess"}
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class Invalid(Exception):
    """Answered as the protocol's error."""

    def __init__(self, code: str, reason: str, status: int = 400) -> None:
        super().__init__(reason)
        self.code, self.status = code, status


def malformed(reason: str) -> Invalid:
    return Invalid("malformed", reason)


def load(body: bytes) -> Json:
    """An object that any database can store."""
    try:
        found = json.loads(body)
    except (ValueError, RecursionError):
        raise malformed("It is not JSON.") from None
    if not isinstance(found, dict):
        raise malformed("It is not a JSON object.")
    require_storable(found)
    return found


def require_storable(value: Any, depth: int = MAX_DEPTH) -> None:
    if depth < 0:
        raise malformed(f"It is nested deeper than {MAX_DEPTH} levels.")
    if isinstance(value, dict | list):
        for each in [*value, *value.values()] if isinstance(value, dict) else value:
            require_storable(each, depth - 1)
    elif isinstance(value, str) and _UNSTORABLE.search(value):
        raise malformed("It holds a zero character, or half of a surrogate pair.")
    elif isinstance(value, float) and not abs(value) < float("inf"):
        raise malformed("It holds a number that is not finite.")


def require_type(message: Json, type: str) -> None:
    context = message.get("@context")
    if CONTEXT not in (context if isinstance(context, list) else [context]):
        raise malformed(f"Its @context must list {CONTEXT}.")
    if message.get("@type") != type:
        raise malformed(f"Its @type must be {type}.")


def identifier(within: Json, name: str) -> str:
    if not isinstance(value := within.get(name), str) or not 0 < len(value) <= MAX_ID:
        raise malformed(f"It needs {name}, as a text of at most {MAX_ID} characters.")
    return value


def text(value: Any, limit: int = MAX_TEXT) -> str:
    """Whatever the other side sent where words were expected."""
    if isinstance(value, list):
        return " ".join(filter(None, (text(each, limit) for each in value)))[:limit]
    if isinstance(value, dict):
        return text(value.get("@value"), limit)
    return value[:limit] if isinstance(value, str) else ""


def objects(value: Any) -> list[Json]:
    """JSON-LD writes one value with or without brackets."""
    return [each for each in (value if isinstance(value, list) else [value]) if type(each) is dict]


def details_of(node: Json) -> Json:
    found = objects(node.get(DETAILS))
    return value if found and isinstance(value := found[0].get("@value"), dict) else {}


def with_details(node: Json, details: Mapping[str, Any]) -> Json:
    return node | ({DETAILS: {"@type": "@json", "@value": dict(details)}} if details else {})


@dataclass(frozen=True)
class Message:
    """One that has been read, and has all that its step needs."""

    step: Step
    body: Json

    @classmethod
    def read(cls, protocol: str, path: str, body: Json, *, is_first: bool) -> "Message":
        steps = [s for s in states.STEPS.values() if (s.protocol, s.path) == (protocol, path)]
        require_type(body, steps[0].type)
        if steps[0].is_event:
            steps = [each for each in steps if each.result == body.get("eventType")]
            if not steps:
                raise malformed("Its eventType must be ACCEPTED or FINALIZED.")
        [step] = steps
        required = [f"{role}Pid" for role in (states.PROVIDER, states.CONSUMER)]
        if is_first:
            [sender] = step.after
            if (early := f"{states.other(sender)}Pid") in body:
                raise malformed(f"A first message has no {early}.")
            required = [f"{sender}Pid", "callbackAddress"]
        for name in required + ["agreementId", "format"] * (step is states.PULL):
            identifier(body, name)
        message = cls(step, body)
        if step in (states.REQUEST, states.OFFER, states.AGREE):
            parties = ["assigner", "assignee"] * (step is states.AGREE)
            for name in ("@id", "target", *parties):
                identifier(message.policy, name)
        return message

    @property
    def policy(self) -> Json:
        name = "agreement" if self.step is states.AGREE else "offer"
        if not isinstance(found := self.body.get(name), dict):
            raise malformed(f"It needs {name}, as an object.")
        return found

    @property
    def details(self) -> Json:
        return details_of(self.body)

    @property
    def reason(self) -> str:
        return text(self.body.get("reason"))

    @property
    def code(self) -> str:
        return text(self.body.get("code"), 100)

    def pid_of(self, role: str) -> str:
        return text(self.body.get(f"{role}Pid"), MAX_ID)

    @property
    def is_numbered(self) -> bool:
        """A number tells a repeat from the same words said again later."""
        return type(self.details.get("number")) is int

    @property
    def key(self) -> str:
        said = [self.step.name, self.details["number"]] if self.is_numbered else self.body
        return hashlib.sha256(json.dumps(said, sort_keys=True).encode()).hexdigest()[:32]


def envelope(type: str, **members: Any) -> Json:
    return {"@context": [CONTEXT], "@type": type, **members}


def write(step: Step, pids: Mapping[str, str], content: Json) -> Json:
    event = {"eventType": step.result} if step.is_event else {}
    return envelope(step.type, **_named(pids), **event, **content)


def process(protocol: str, pids: Mapping[str, str], state: str) -> Json:
    return envelope(_PROCESSES[protocol], **_named(pids), state=state)


def error(protocol: str, pids: Mapping[str, str], fault: Invalid) -> Json:
    both = {} if protocol == CATALOG else {states.PROVIDER: "", states.CONSUMER: "", **pids}
    return envelope(_ERRORS[protocol], **_named(both), code=fault.code, reason=[str(fault)])


def is_error(body: Json) -> bool:
    return body.get("@type") in list(_ERRORS.values())


def _named(pids: Mapping[str, str]) -> dict[str, str]:
    return {f"{role}Pid": pid for role, pid in pids.items()}


def data_address(endpoint: str, token: str) -> Json:
    properties = {"authorization": token, "authType": "bearer"}
    listed = [{"@type": "EndpointProperty", "name": n, "value": v} for n, v in properties.items()]
    address = {"@type": "DataAddress", "endpointType": HTTP_ENDPOINT, "endpoint": endpoint}
    return address | ({"endpointProperties": listed} if token else {})


def read_address(address: Any) -> tuple[str, str]:
    """Its endpoint, and the value of the Authorization header that it wants."""
    found = next(iter(objects(address)), {})
    # Some connectors give the names in their own namespace.
    properties = {
        text(each.get("name")).rpartition("/")[2]: text(each.get("value"), 16_000)
        for each in objects(found.get("endpointProperties"))
    }
    if not (endpoint := text(found.get("endpoint")) or properties.get("endpoint")):
        raise malformed("A pull transfer starts with a dataAddress that has an endpoint.")
    if not re.fullmatch("[ -~]*", token := properties.get("authorization", "").strip()):
        raise malformed("The authorization in its dataAddress cannot be sent as a header.")
    is_bare = token and " " not in token and properties.get("authType", "").lower() == "bearer"
    return endpoint, f"Bearer {token}" if is_bare else token


def versions() -> Json:
    return {"protocolVersions": [{"version": VERSION, "path": BASE, "binding": "HTTPS"}]}


def path_in(answer: Json) -> str:
    """Where a connector serves our version, by its answer to version discovery."""
    listed = objects(answer.get("protocolVersions"))
    for each in listed:
        if each.get("version") == VERSION and each.get("binding", "HTTPS") == "HTTPS":
            return f"/{text(each.get('path'), MAX_ID).strip('/')}".rstrip("/")
    known = text([each.get("version") for each in listed], 100) or "none"
    raise Invalid("version", f"It does not speak version {VERSION}. It lists: {known}.")
