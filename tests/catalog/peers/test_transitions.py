"""Every message in every state, on both sides, against the specification's two diagrams."""

import pytest

from catalog.peers.models import Process
from tests.support import odrl
from tests.support.dsp import example, work

EVENT = "contract-negotiation-event-message"
NEGOTIATION = {
    "request": ("contract-request-message", {}),
    "offer": ("contract-offer-message", {}),
    "accepted": (EVENT, {"eventType": "ACCEPTED"}),
    "agreement": ("contract-agreement-message", {}),
    "verification": ("contract-agreement-verification-message", {}),
    "finalized": (EVENT, {"eventType": "FINALIZED"}),
    "termination": ("contract-negotiation-termination-message", {}),
}
TRANSFER = {
    name: (f"transfer-{name}-message", {})
    for name in ("start", "suspension", "completion", "termination")
}
# By our role and the state: what the other side may send.
LEGAL = {
    ("negotiation", "provider"): {
        "REQUESTED": "termination",
        "OFFERED": "request accepted termination",
        "ACCEPTED": "termination",
        "AGREED": "verification termination",
        "VERIFIED": "termination",
        "FINALIZED": "",
        "TERMINATED": "",
    },
    ("negotiation", "consumer"): {
        "REQUESTED": "offer agreement termination",
        "OFFERED": "termination",
        "ACCEPTED": "agreement termination",
        "AGREED": "termination",
        "VERIFIED": "finalized termination",
        "FINALIZED": "",
        "TERMINATED": "",
    },
    **{
        ("transfer", role): {
            "REQUESTED": "termination" + " start" * (role == "consumer"),
            "STARTED": "suspension completion termination",
            "SUSPENDED": "start termination",
            "COMPLETED": "",
            "TERMINATED": "",
        }
        for role in ("provider", "consumer")
    },
}


def begun(protocol, role, connector, owner):
    """A process, and what the examples need in order to be about it."""
    if role == "provider":
        published = owner.publish(odrl.READ)
        agreed = connector.agree(published)
        process = agreed if protocol == "negotiation" else connector.pull(agreed)
        return process, {"request": {"offer": connector.offers()[published.offer]}}
    first = example("contract-offer-message_initial") | {"callbackAddress": connector.url}
    offer = first["offer"] | {"assignee": owner.iri}
    process = connector.send("negotiations/offers", first | {"offer": offer}, 201)
    [request] = owner.get("remote-requests/")["results"]
    owner.post(f"remote-requests/{request['id']}/accept/", 200, version=1)
    agreement = example("contract-agreement-message")["agreement"] | offer | {"@type": "Agreement"}
    connector.tell(process, "contract-agreement-message", role=role, agreement=agreement)
    connector.tell(process, EVENT, role=role, eventType="FINALIZED")
    process = process if protocol == "negotiation" else connector.heard()[-1]
    return process, {"agreement": {"agreement": agreement}}


@pytest.mark.parametrize(("protocol", "role"), LEGAL)
def test_each_illegal_transition_gets_the_error_and_changes_nothing(
    protocol, role, connector, owner
):
    process, fitted = begun(protocol, role, connector, owner)
    work()
    row = Process.objects.filter(id=process[f"{role}Pid"][9:])
    for state, legal in LEGAL[protocol, role].items():
        for key, (name, changes) in (
            NEGOTIATION if protocol == "negotiation" else TRANSFER
        ).items():
            row.update(state=state, received=[])
            expect = 200 if key in legal.split() else 400
            answer = connector.tell(
                process, name, expect, role=role, **changes, **fitted.get(key, {})
            )
            if expect == 400:
                assert (answer["code"], row.get().state) == ("illegal-transition", state)
            else:
                assert row.get().state != state


def test_a_message_for_another_process_or_none_is_refused(connector, owner):
    agreed = connector.agree(owner.publish())
    assert connector.tell(agreed, EVENT, 400, consumerPid="urn:x:other")["code"] == "malformed"
    connector.tell(agreed | {"providerPid": "urn:x:none"}, EVENT, 404)
    connector.tell(agreed, "transfer-start-message", 404)
