import importlib
import sys
from contextlib import nullcontext

import pytest
from web3 import EthereumTesterProvider

from core.db import serialised
from ledger.anchors import node
from ledger.services import append
from tests.support import chain


class Tester:
    """eth-tester, with as much of `Anvil`'s interface as the tests for both need."""

    url = "http://eth-tester.invalid"

    def __init__(self):
        self.provider = EthereumTesterProvider()
        self.node = node.Node(self.provider, self.url)

    def fund(self, address, wei=10**18):
        eth = self.node.web3.eth
        eth.send_transaction({"from": eth.accounts[0], "to": address, "value": wei, "gas": 21_000})

    def mine(self, blocks=1):
        self.provider.ethereum_tester.mine_blocks(blocks)


# py-evm lifts the recursion limit, which would turn other tests' deep input into a crash.
_limit = sys.getrecursionlimit()
importlib.import_module("eth")
sys.setrecursionlimit(_limit)


@pytest.fixture
def anvil(request, monkeypatch):
    """Unless mining is off, what this process sends is mined by the time that it goes on."""

    def send_and_settle(self, signed):
        send(self, signed)
        running.settle()

    send = node.Node.send
    monkeypatch.setattr(node.Node, "send", send_and_settle)
    with chain.Anvil(*getattr(request, "param", ())) as running:
        yield running


@pytest.fixture
def tester(monkeypatch):
    running = Tester()
    monkeypatch.setattr(node, "connect", lambda url: nullcontext(running.node))
    return running


@pytest.fixture(params=["tester", "anvil"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def proxy(anvil):
    with chain.Proxy(anvil) as running:
        yield running


@pytest.fixture
def grow(db, settings):
    settings.ACCORDATA_ANCHOR_SECONDS = 0
    settings.ACCORDATA_CHAIN_CONFIRMATIONS = 5

    def grow(entries=1):
        with serialised():
            for _ in range(entries):
                append("test.noted", actor=None, parties=[])

    return grow


@pytest.fixture
def send():
    """A transaction that the worker knows nothing of."""

    def send(running, account, **fields):
        with node.connect(running.url) as connected:
            eth = connected.web3.eth
            usual = {
                "chainId": eth.chain_id,
                "nonce": eth.get_transaction_count(account.address),
                "gas": 500_000,
                "gasPrice": 50 * 10**9,
            }
            connected.send(account.sign_transaction(usual | fields).raw_transaction)

    return send
