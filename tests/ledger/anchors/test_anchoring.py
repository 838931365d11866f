"""The worker's ordinary days, on eth-tester and on a real node."""

from datetime import timedelta
from uuid import uuid4

import pytest
from django.db import IntegrityError, transaction
from django.utils import timezone
from eth_account import Account

from core.immutability import drop_triggers
from ledger import checkpoints, tree
from ledger.anchors import deployment, node, senders, services, tasks, worker
from ledger.anchors.chain import ChainError
from ledger.anchors.errors import Busy
from ledger.anchors.lease import held
from ledger.anchors.models import Anchor, Attempt, Payload, Station
from ledger.models import Checkpoint, Entry, Node
from tests.support import chain


def test_an_anchor_is_mined_and_then_final(either, grow, settings):
    assert chain.deploy(settings, either).state == "waiting"
    worker.run()
    assert not services.anchors().exists()

    grow(3)
    tasks.sweep()
    status = services.status()
    first = status.last
    assert (status.state, status.pending, status.unanchored, status.error) == (
        "anchored",
        None,
        0,
        "",
    )
    assert (first.size, bytes(first.root), first.status) == (3, tree.root(3), "mined")
    assert (first.chain_id, first.contract, first.sender) == (
        status.chain_id,
        status.contract,
        status.sender,
    )
    assert first.transaction == Attempt.objects.first().hash
    assert first.mined_at is not None

    either.mine(3)
    tasks.sweep()
    assert services.status().last.status == "mined"
    grow(2)
    assert (services.status().unanchored, services.covering(3)) == (2, None)
    tasks.sweep()
    assert [(a.size, a.status) for a in services.anchors()] == [(5, "mined"), (3, "final")]
    assert [services.covering(index).size for index in range(5)] == [3, 3, 3, 5, 5]
    assert [(h.size, h.root) for h in services.heads()] == [(3, tree.root(3)), (5, tree.root(5))]
    assert services.heads()[0].source == f"the anchor in block {first.block}"
    assert (checkpoints.ledger_size(), Payload.objects.count()) == (5, 3)


def test_deploying_names_the_address_to_fund_and_can_be_repeated(either, grow, settings):
    settings.ACCORDATA_CHAIN_URL = either.url
    with pytest.raises(ChainError, match="no funds") as refusal:
        deployment.deploy()
    sender = services.status().sender
    assert sender in str(refusal.value)
    assert senders.current().key.hex() not in Station.objects.get().secret
    assert not Payload.objects.exists()

    either.fund(sender)
    assert deployment.deploy()
    contract = services.status().contract
    assert deployment.deploy()
    assert (services.status().contract, Payload.objects.count()) == (contract, 1)


@pytest.mark.parametrize(
    ("rewritten", "difference"), [(3, "another root"), (6, "another root"), (2, "has only 2")]
)
def test_a_rewritten_log_is_never_anchored(tester, grow, settings, rewritten, difference):
    grow(3)
    anchored = chain.anchor(settings, tester)
    drop_triggers()
    for model in (Anchor, Checkpoint, Node, Entry):
        model.objects.all()._raw_delete("default")
    grow(rewritten)
    tasks.sweep()
    status = services.status()
    assert (status.state, status.last, Payload.objects.count()) == ("failing", None, 2)
    assert f"does not extend the anchor in block {anchored.block}" in status.error
    assert difference in status.error
    assert [head.root for head in services.heads()] == [bytes(anchored.root)]


def test_the_interval_holds_the_worker_back_but_not_the_command(
    anvil, grow, settings, time_machine
):
    settings.ACCORDATA_ANCHOR_SECONDS = 3600
    chain.deploy(settings, anvil)
    sizes = []
    for now, minutes in [(False, 0), (False, 59), (True, 0), (False, 61)]:
        time_machine.move_to(timezone.now() + timedelta(minutes=minutes))
        grow()
        worker.run(now=now)
        sizes.append(services.status().last.size)
    assert sizes == [1, 1, 3, 4]


def test_anchors_that_a_restored_database_lacks_are_taken_from_the_chain(anvil, grow, settings):
    grow(2)
    before = chain.anchor(settings, anvil)
    settings.ACCORDATA_CHAIN_CONTRACT = before.contract.lower()
    settings.ACCORDATA_CHAIN_KEY = senders.current().key.hex()
    drop_triggers()
    for model in (Anchor, Attempt, Payload, Station):
        model.objects.all().delete()
    assert [head.size for head in services.heads()] == [2]
    tasks.sweep()
    after = services.status().last
    assert (after.transaction, after.block, after.mined_at, after.contract) == (
        before.transaction,
        before.block,
        before.mined_at,
        before.contract,
    )
    assert deployment.deploy()
    assert not Payload.objects.exists()


def test_a_new_key_anchors_in_the_same_contract_and_hides_nothing(anvil, grow, settings):
    grow(2)
    old = chain.anchor(settings, anvil)
    settings.ACCORDATA_CHAIN_KEY = (account := Account.create()).key.to_0x_hex()
    grow()
    new = chain.anchor(settings, anvil)
    assert (new.sender, new.contract) == (account.address, old.contract)
    assert [head.size for head in services.heads()] == [2, 3]


def test_unusable_keys_and_contracts_are_named(anvil, grow, settings):
    sender = chain.deploy(settings, anvil).sender
    for name, value, message in [
        ("ACCORDATA_CHAIN_CONTRACT", sender, "There is no contract at"),
        ("ACCORDATA_CHAIN_KEY", "f" * 64, "not a key of the curve"),
        ("SECRET_KEY", "another", "cannot be decrypted"),
    ]:
        usual = getattr(settings, name)
        setattr(settings, name, value)
        for action in (worker.run, deployment.deploy):
            with pytest.raises(ChainError, match=message):
                action()
        assert message in services.status().error
        setattr(settings, name, usual)
    worker.run()
    assert (services.status().state, Payload.objects.count()) == ("waiting", 1)


def test_the_status_does_not_pretend(anvil, grow, settings, time_machine):
    grow(2)
    tasks.sweep()
    assert services.status() == services.Status("not-anchored", None, None, None, None, None, 2, "")
    assert (services.heads(), services.covering(0)) == ([], None)

    settings.ACCORDATA_CHAIN_URL = anvil.url
    assert "anchor deploy" in services.status().error
    chain.anchor(settings, anvil)
    time_machine.move_to(timezone.now() + timedelta(minutes=6))
    status = services.status()
    assert (status.state, status.last.size) == ("failing", 2)
    assert status.error.startswith("The worker has not run since")


def test_a_worker_that_lost_its_lease_stores_and_sends_nothing(anvil, grow, settings, monkeypatch):
    chain.deploy(settings, anvil)
    grow()
    with held():
        tasks.sweep()
        with pytest.raises(Busy):
            worker.run()

    estimate = node.Node.estimate

    def overtaken(*arguments):
        Station.objects.update(holder=uuid4())
        return estimate(*arguments)

    monkeypatch.setattr(node.Node, "estimate", overtaken)
    with pytest.raises(Busy):
        worker.run()
    assert (Payload.objects.count(), services.heads()) == (1, [])
    assert Station.objects.get().holder is not None


def test_the_database_keeps_a_nonce_for_its_payload(db):
    place = {"chain_id": 1, "sender": "0x1", "nonce": 0, "gas": 1}
    Payload.objects.create(**place, data=b"one")
    for change in (
        lambda: Payload.objects.create(**place, data=b"other"),
        lambda: Payload.objects.update(data=b"other"),
        lambda: Payload.objects.all().delete(),
    ):
        with pytest.raises(IntegrityError), transaction.atomic():
            change()
