"""What goes wrong on a real node, and how the worker gets over it."""

import logging
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from ledger import tree
from ledger.anchors import contract, deployment, node, senders, services, tasks, worker
from ledger.anchors.chain import ChainError
from ledger.anchors.fees import GWEI
from ledger.anchors.models import Attempt, Payload
from ledger.anchors.register import Register
from tests.support import chain


@pytest.fixture
def pending(anvil, grow, settings):
    """An anchor of two entries in the pool of a node that mines only when told to."""
    chain.deploy(settings, anvil)
    anvil.call("evm_setAutomine", False)
    grow(2)
    worker.run()
    return services.status().pending


def after_a_pass():
    tasks.sweep()
    return services.status()


def nonces():
    return list(Payload.objects.values_list("nonce", "size"))


def mine_at(anvil, gwei):
    anvil.call("anvil_setNextBlockBaseFeePerGas", hex(gwei * GWEI))
    anvil.mine()


def test_one_anchor_is_on_its_way_at_a_time(anvil, pending, grow, settings):
    settings.ACCORDATA_CHAIN_STUCK_SECONDS = 0
    grow()
    status = after_a_pass()
    assert (status.state, status.pending, status.unanchored) == ("waiting", pending, 3)
    assert (services.covering(1), services.covering(2)) == (pending, None)
    assert (pending.block, pending.mined_at, Attempt.objects.count()) == (None, None, 2)
    anvil.mine()
    status = after_a_pass()
    assert (status.last, status.pending.size) == (pending, 3)


def test_a_stuck_fee_is_raised_up_to_the_cap(anvil, pending, settings):
    mine_at(anvil, 30)
    assert after_a_pass().pending.transaction == pending.transaction

    settings.ACCORDATA_CHAIN_STUCK_SECONDS = 0
    settings.ACCORDATA_CHAIN_MAX_FEE_GWEI = 20
    raised = after_a_pass().pending
    new, old = Attempt.objects.all()[:2]
    assert (raised.transaction, new.payload, new.fee) == (new.hash, old.payload, 20 * GWEI)
    assert new.tip > old.tip * 1.1
    mine_at(anvil, 30)
    assert "stuck at 20 gwei" in after_a_pass().error

    settings.ACCORDATA_CHAIN_MAX_FEE_GWEI = 100
    assert after_a_pass().error == ""
    mine_at(anvil, 30)
    assert after_a_pass().last.transaction == Attempt.objects.first().hash
    assert (nonces(), Attempt.objects.count()) == ([(0, None), (1, 2)], 4)


def test_an_earlier_attempt_can_be_the_one_that_is_mined(anvil, proxy, pending, settings):
    mine_at(anvil, 30)
    settings.ACCORDATA_CHAIN_STUCK_SECONDS = 0
    settings.ACCORDATA_CHAIN_URL = proxy.url
    proxy.rules["eth_sendRawTransaction"] = lambda request: {"result": "0x" + "00" * 32}
    assert after_a_pass().pending.transaction != pending.transaction
    mine_at(anvil, 1)
    # Anvil dropped it as too cheap; another node would have kept it.
    earlier = Attempt.objects.get(hash=pending.transaction)
    anvil.call("eth_sendRawTransaction", f"0x{bytes(earlier.signed).hex()}")
    anvil.mine()
    assert after_a_pass().last.transaction == pending.transaction


@pytest.mark.parametrize("anvil", [("--hardfork", "berlin")], indirect=True)
def test_a_legacy_chain_gets_legacy_transactions_and_raises(anvil, proxy, grow, settings):
    chain.deploy(settings, anvil)
    settings.ACCORDATA_CHAIN_URL, settings.ACCORDATA_CHAIN_STUCK_SECONDS = proxy.url, 0
    cheap = {"error": {"code": -32000, "message": "transaction underpriced"}}
    proxy.rules["eth_sendRawTransaction"] = lambda request: cheap
    grow()
    assert "refused: transaction underpriced" in after_a_pass().error
    anvil.mine()
    old = Attempt.objects.first()
    proxy.rules["eth_sendRawTransaction"] = lambda request: (
        request["params"] == [f"0x{bytes(old.signed).hex()}"] and cheap
    )
    mined = anvil.call("eth_getTransactionByHash", after_a_pass().last.transaction)
    assert (mined["type"], mined["chainId"]) == ("0x0", hex(31337))
    assert int(mined["gasPrice"], 16) > old.fee * 1.1


def test_dear_gas_and_a_lack_of_funds_delay_the_signing(anvil, proxy, grow, settings):
    sender = chain.deploy(settings, anvil).sender
    grow()
    mine_at(anvil, 150)
    assert "Gas costs 150 gwei" in after_a_pass().error
    mine_at(anvil, 1)
    anvil.fund(sender, 1000)
    assert f"of the chain's coin to {sender}" in after_a_pass().error
    assert nonces() == [(0, None)]

    anvil.fund(sender)
    settings.ACCORDATA_CHAIN_URL = proxy.url
    unknown = {"error": {"code": -32601, "message": "method not found"}}
    proxy.rules["eth_maxPriorityFeePerGas"] = lambda request: unknown
    assert after_a_pass().state == "anchored"


def test_a_reorganised_anchor_is_sent_again(anvil, grow, settings):
    grow(2)
    before = chain.anchor(settings, anvil)
    anvil.call("evm_setAutomine", False)
    anvil.call("anvil_reorg", 1, [])
    status = after_a_pass()
    assert (status.last, status.pending, status.pending.block) == (None, before, None)
    anvil.mine()
    after = after_a_pass().last
    assert (after.transaction, after.block) == (before.transaction, before.block + 1)


def test_so_is_a_reorganised_deployment_with_all_that_followed(anvil, grow, settings):
    for _ in range(2):
        grow()
        chain.anchor(settings, anvil)
    sent = nonces()
    anvil.call("anvil_reorg", 3, [])
    anvil.fund(senders.current().address)
    assert after_a_pass().state == "anchored"
    assert ([head.size for head in services.heads()], nonces()) == ([1, 2], sent)


def test_a_reorganisation_past_finality_is_reported_until_the_anchor_is_back(anvil, grow, settings):
    settings.ACCORDATA_CHAIN_CONFIRMATIONS = 1
    grow()
    before = chain.anchor(settings, anvil)
    anvil.call("anvil_reorg", 1, [])
    assert f"The final anchor in block {before.block} is gone" in after_a_pass().error
    anvil.call("evm_increaseTime", 60)
    anvil.call("eth_sendRawTransaction", f"0x{bytes(Attempt.objects.first().signed).hex()}")
    anvil.settle()
    status = after_a_pass()
    assert (status.error, status.last.block) == ("", before.block + 1)


def test_a_nonce_that_another_transaction_took_is_left_to_it(anvil, pending, send):
    send(anvil, senders.current(), to=pending.sender)
    assert after_a_pass().last is None
    anvil.mine()
    assert after_a_pass().pending.transaction != pending.transaction
    anvil.mine()
    assert (after_a_pass().last.size, nonces()) == (2, [(0, None), (1, 2), (2, 2)])
    assert services.anchors().count() == 1


def test_a_foreign_transaction_is_waited_for_and_its_gap_filled(anvil, grow, settings, send):
    sender = chain.deploy(settings, anvil).sender
    anvil.call("evm_setAutomine", False)
    send(anvil, senders.current(), to=sender)
    grow()
    assert "from elsewhere must be mined first" in after_a_pass().error
    anvil.mine()
    anvil.call("evm_setAutomine", True)
    assert after_a_pass().last.size == 1

    anvil.call("anvil_reorg", 2, [])
    assert after_a_pass().last.size == 1
    assert nonces() == [(0, None), (1, None), (2, 1)]
    assert (services.status().error, len(services.heads())) == ("", 1)


def test_a_deployment_is_waited_for_and_replaced_if_its_nonce_is_taken(anvil, grow, settings, send):
    settings.ACCORDATA_CHAIN_URL = anvil.url
    anvil.fund((account := senders.current()).address)
    anvil.call("evm_setAutomine", False)
    grow()
    assert [deployment.deploy(), deployment.deploy()] == [False, False]
    assert (after_a_pass().state, nonces()) == ("waiting", [(0, None)])

    send(anvil, account, to=account.address)
    anvil.mine()
    assert "run `accordata anchor deploy`" in after_a_pass().error
    anvil.call("evm_setAutomine", True)
    assert deployment.deploy()
    assert (after_a_pass().last.size, nonces()) == (1, [(0, None), (1, None), (2, 1)])


def test_a_reverted_anchor_is_named_and_followed_by_another(anvil, pending, settings):
    settings.ACCORDATA_ANCHOR_SECONDS = 3600
    anvil.call("anvil_setCode", pending.contract, "0x60006000fd")
    anvil.mine()
    assert "is not Accordata's anchor contract" in after_a_pass().error
    anvil.call("anvil_setCode", pending.contract, f"0x{contract.RUNTIME.hex()}")
    anvil.call("evm_setAutomine", True)
    status = after_a_pass()
    assert (status.pending, status.last) == (None, None)
    assert f"{pending.transaction} was reverted" in status.error
    worker.run(now=True)
    assert (services.status().last.size, nonces()) == (2, [(0, None), (1, 2), (2, 2)])


def test_a_foreign_anchor_of_another_tree_stops_the_worker(anvil, grow, settings, send):
    grow(2)
    anchored = chain.anchor(settings, anvil)
    grow(2)
    with node.connect(anvil.url) as connected:
        data = Register(connected, anchored.contract).call(3, tree.root(2))
    send(anvil, senders.current(), to=anchored.contract, data=data)
    status = after_a_pass()
    assert "covers 3 entries" in status.error
    assert (status.last, len(nonces())) == (anchored, 2)


def test_an_anchor_is_found_without_receipts_or_logs(anvil, proxy, pending, settings):
    anvil.mine()
    settings.ACCORDATA_CHAIN_URL = proxy.url
    proxy.rules["eth_getTransactionReceipt"] = lambda request: {"result": None}
    proxy.rules["eth_getLogs"] = lambda request: 400
    last = after_a_pass().last
    assert (last.transaction, last.block, len(nonces())) == (pending.transaction, 2, 2)


def test_a_reset_node_is_noticed_and_gets_the_same_transactions(anvil, grow, settings):
    settings.ACCORDATA_CHAIN_CONFIRMATIONS = 1
    grow(2)
    before = chain.anchor(settings, anvil)
    anvil.stop()
    anvil.start()
    assert f"The final anchor in block {before.block} is gone" in after_a_pass().error
    with pytest.raises(ChainError, match="There is no contract"):
        services.heads()
    after = chain.anchor(settings, anvil)
    assert (after.transaction, after.status, len(nonces())) == (before.transaction, "final", 2)


def test_another_chain_is_noticed_and_moved_to_only_on_request(anvil, grow, settings):
    grow(2)
    chain.anchor(settings, anvil)
    anvil.stop()
    anvil.start("--chain-id", "5")
    assert "is on chain 5, but the ledger is anchored on chain 31337" in after_a_pass().error
    with pytest.raises(ChainError, match="is on chain 5"):
        services.heads()
    moved = chain.deploy(settings, anvil)
    assert (moved.chain_id, moved.last, services.covering(0)) == (5, None, None)
    assert after_a_pass().last.chain_id == 5
    assert [anchor.chain_id for anchor in services.anchors()] == [5, 31337]


def test_decisions_go_on_while_the_node_is_down(anvil, grow, settings, owner, consumer, caplog):
    published = owner.publish()
    anchored = chain.anchor(settings, anvil)
    state = anvil.call("anvil_dumpState")
    anvil.stop()
    consumer.agree(published)
    with caplog.at_level(logging.ERROR):
        status = after_a_pass()
        tasks.sweep()
    assert (status.state, status.last) == ("failing", anchored)
    assert status.error == f"The node at 127.0.0.1:{anvil.port} cannot be reached."
    assert caplog.messages == [f"Anchoring is failing. {status.error}"]
    assert consumer.decide(published, "read")["decision"] == "permit"

    anvil.start()
    anvil.call("anvil_loadState", state)
    status = after_a_pass()
    assert (status.state, status.unanchored, len(services.heads())) == ("anchored", 0, 2)


@pytest.mark.parametrize("method", ["eth_call", "eth_sendRawTransaction"])
def test_decisions_go_on_while_the_node_hangs(
    real_commits, anvil, proxy, settings, owner, consumer, monkeypatch, method
):
    def work():
        try:
            tasks.sweep()
        finally:
            connection.close()

    published = owner.publish()
    chain.deploy(settings, anvil)
    settings.ACCORDATA_CHAIN_URL = proxy.url
    proxy.rules[method] = proxy.hold
    monkeypatch.setattr(node, "TIMEOUT", 120)
    with ThreadPoolExecutor() as threads:
        working = threads.submit(work)
        try:
            assert proxy.holding.wait(60)
            consumer.agree(published)
            assert consumer.decide(published, "read")["decision"] == "permit"
            assert (services.status().state, working.done()) == ("waiting", False)
        finally:
            proxy.released.set()
        working.result()
    assert "HTTP 503" in services.status().error
    proxy.rules.clear()
    assert after_a_pass().state == "anchored"
