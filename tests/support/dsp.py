"""A peer on loopback that holds each message of ours against the protocol's own schemas."""

import copy
import hashlib
import json
import re
import time
import uuid
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from urllib.parse import unquote

import jwt
from django.test import Client
from django.utils import timezone
from jsonschema import Draft201909Validator
from referencing import Registry, Resource

from catalog.peers import errands, tokens
from catalog.peers.dsp.messages import BASE, CONTEXT, details_of, with_details
from catalog.peers.models import Errand, Outgoing
from catalog.peers.provider.following import follow_ledger
from ledger import keys, tlog
from tests.support.logs import Tree
from tests.support.needs import shared
from tests.support.witnesses import OtherLog

FOLDER = "data/catalog/dsp-2025-1"
SUBJECT = "urn:uuid:5d0c1f0e-7a52-4f0b-9d0e-2b1f6f3c9a11"


@cache
def _schemas():
    # Three of them lack the slash of a JSON pointer, as SOURCE.md says.
    paths = shared(FOLDER).glob("*/*-schema.json")
    texts = {p.name: p.read_text().replace("#definitions/", "#/definitions/") for p in paths}
    schemas = {name: json.loads(text) for name, text in texts.items()}
    resources = ((each["$id"], Resource.from_contents(each)) for each in schemas.values())
    return schemas, Registry().with_resources(resources)


def faults_in(message, name=None):
    schemas, registry = _schemas()
    name = name or re.sub("(?<=.)(?=[A-Z])", "-", message["@type"]).lower()
    validator = Draft201909Validator(schemas[f"{name}-schema.json"], registry=registry)
    return [f"{name}: {error.message[:300]}" for error in validator.iter_errors(message)]


def example(name):
    [path] = shared(FOLDER).glob(f"*/example/{name}.json")
    return json.loads(path.read_text())


def work(*chores):
    """What the sweep and the workers would do, without waiting for anything to fall due."""
    follow_ledger()
    Outgoing.objects.update(due_at=timezone.now())
    Errand.objects.update(due_at=None)
    Errand.objects.filter(chore__in=chores or ["deliver"]).update(due_at=timezone.now())
    while tickets := list(errands.issue_tickets()):
        for ticket in tickets:
            errands.run(*ticket)
        Errand.objects.filter(pk__in=[id for id, _ in tickets]).update(due_at=None)


class Counterpart(OtherLog):
    """An instance if it is added by its key; a connector if it is given a token."""

    def __init__(self, name="other"):
        super().__init__(name)
        self.got, self.faults, self.token, self.pages, self.receipts = [], [], None, [], []
        self.claims = {"sub": SUBJECT, "party": {"name": "Far Lab", "country": "DE"}}
        self.file = b"day,level\n1,3.5\n"

    def join_as_instance(self, operator, **more):
        self.id = operator.post("peers/", url=self.url, key=str(self.key), **more)["id"]
        return self

    def join_as_connector(self, operator, **more):
        self.id = operator.post("peers/", url=self.url, participant=self.url, **more)["id"]
        self.token = operator.post(f"peers/{self.id}/token/")["token"]
        return self

    def honest(self, url, sent):
        if url.path == "/.well-known/dspace-version":
            return 200, json.dumps(example("protocol-version"))
        if url.path == "/ledger/shared-receipts":
            return 200, json.dumps({"receipts": self.receipts})
        if url.path.startswith("/ledger/") or url.path.startswith("/api/"):
            return super().honest(url, sent)
        if not sent:
            self.got.append((f"{url.path}?{url.query}", None))
            self.more_headers = {"ETag": f'"{self.etag}"'}
            return 200, self.file
        self.faults += faults_in(message := json.loads(sent))
        if url.path.endswith("/catalog/request"):
            number = int(url.query or 0)
            if self.pages[number + 1 :]:
                self.more_headers = {"Link": f'<?{number + 1}>; rel="next"'}
            return 200, json.dumps(self.pages[number])
        self.got.append((unquote(url.path), message))
        if "callbackAddress" not in message:
            return 200, ""
        own = "consumerPid" if "providerPid" in message else "providerPid"
        message[own] = uuid.uuid5(uuid.NAMESPACE_URL, json.dumps(message)).urn
        return 201, json.dumps(message)

    @property
    def etag(self):
        return hashlib.sha256(self.file).hexdigest()

    def heard(self):
        """The messages since it was last asked."""
        work()
        got, self.got = self.got, []
        return [message for _, message in got]

    def authorisation(self, method, path, body=b"", signer=None, **claims):
        if self.token:
            return f"Bearer {self.token}"
        route, _, query = path.partition("?")
        now = int(time.time())
        said = {"iss": self.key.name, "aud": keys.current().verifier.name, "iat": now}
        said |= {"exp": now + 60, "jti": uuid.uuid4().hex, **self.claims}
        said["req"] = tokens.digest_of_request(method, route, query, body)
        return f"Bearer {jwt.encode(said | claims, (signer or self.signer).private, 'EdDSA')}"

    def call(self, path, message=None, **headers):
        path = path if path.startswith("/") else f"{BASE}/{path}"
        method, body = ("GET", b"") if message is None else ("POST", json.dumps(message).encode())
        headers = {"Authorization": self.authorisation(method, path, body)} | headers
        client = Client(enforce_csrf_checks=True)
        return client.generic(method, path, body, "application/json", headers=headers)

    def send(self, path, message=None, expect=200):
        response = self.call(path, message)
        assert response.status_code == expect, response.content
        answer = response.json()
        assert faults_in(answer) == []
        return answer

    def tell(self, process, name, expect=200, details=None, role="provider", **changes):
        """The published example of that name, as a message of this process. `role` is ours."""
        protocol, path = _ROUTES[name]
        message = example(name) | {k: process[k] for k in ("providerPid", "consumerPid")} | changes
        pid = process[f"{role}Pid"]
        return self.send(f"{protocol}/{pid}/{path}", with_details(message, details or {}), expect)

    def offers(self):
        catalogue = self.send("catalog/request", example("catalog-request-message"))
        return {
            offer["@id"].removeprefix("urn:uuid:"): offer | {"target": dataset["@id"]}
            for dataset in catalogue.get("dataset", ())
            for offer in dataset["hasPolicy"]
        }

    def request_for(self, published, details=None, **changes):
        offer = copy.deepcopy(self.offers()[published.offer]) | changes
        message = example("contract-request-message_initial") | {"offer": offer}
        message |= {"consumerPid": uuid.uuid4().urn, "callbackAddress": f"{self.url}/back/"}
        return with_details(message, details or {})

    def ask(self, published, expect=201, details=None, **changes):
        return self.send(
            "negotiations/request", self.request_for(published, details, **changes), expect
        )

    def verify(self, agreed, expect=200, sha256=None):
        contract = details_of(agreed).get("contract")
        logged = contract and self.log(
            "remote.agreed", data={"sha256": sha256 or contract["sha256"]}
        )
        details = logged and {"receipt": self.receipt(logged)}
        return self.tell(agreed, "contract-agreement-verification-message", expect, details)

    def agree(self, published, **details):
        self.ask(published, details=details)
        [agreed] = self.heard()
        self.verify(agreed)
        assert [each["eventType"] for each in self.heard()] == ["FINALIZED"]
        return agreed

    def pull(self, agreed, expect=201, **changes):
        message = example("transfer-request-message") | {"format": "HttpData-PULL"}
        message |= {"consumerPid": uuid.uuid4().urn, "callbackAddress": self.url}
        message |= {"agreementId": agreed["agreement"]["@id"], **changes}
        return self.send("transfers/request", message, expect)

    def download(self, started, query=""):
        address = started["dataAddress"]
        token = [each["value"] for each in address.get("endpointProperties", ())][:1]
        headers = {"Authorization": f"Bearer {token[0]}"} if token else {}
        response = self.call(re.sub("^http://[^/]+", "", address["endpoint"]) + query, **headers)
        return response.status_code, response.getvalue()

    def log(self, kind, **members):
        """Appends an entry to its ledger, and returns the index."""
        entries = self.tree.entries
        link = {"index": len(entries), "previous": tlog.leaf_hash(entries[-1]).hex()}
        entry = tlog.Entry(time=datetime.now(UTC), kind=kind, **link, **members)
        self.tree = Tree([*entries, entry.to_bytes()])
        return entry.index

    def receipt(self, index, signer=None):
        unsigned = tlog.Receipt.parse(self.tree.receipt(index))
        return str(replace(unsigned, checkpoint=self.tree.checkpoint(signer or self.signer)))


def catalogue(*datasets):
    listed = {"dataset": list(datasets)} if datasets else {}
    return {"@context": [CONTEXT], "@type": "Catalog", "@id": "urn:x:c", **listed}


_ROUTES = {
    "contract-request-message": ("negotiations", "request"),
    "contract-offer-message": ("negotiations", "offers"),
    "contract-negotiation-event-message": ("negotiations", "events"),
    "contract-agreement-message": ("negotiations", "agreement"),
    "contract-agreement-message-full": ("negotiations", "agreement"),
    "contract-agreement-verification-message": ("negotiations", "agreement/verification"),
    "contract-negotiation-termination-message": ("negotiations", "termination"),
    **{
        f"transfer-{path}-message": ("transfers", path)
        for path in ("start", "suspension", "completion", "termination")
    },
}
