"""Reading anchors as the offline verifier does, from nodes that behave and nodes that do not."""

import os
import subprocess
import sys

import pytest
from eth_abi import encode
from eth_account import Account
from web3 import Web3
from web3.exceptions import TooManyRequests

from ledger.anchors import contract, node
from ledger.anchors.chain import ChainError, read_anchors
from ledger.tlog import TreeHead
from tests.support.instance import free_port

CONTRACT, NOBODY = "0x" + "12" * 20, "0x" + "34" * 20
PRIVATE = "user:hunter22@127.0.0.1:{}/v3/pathsecret?apikey=querysecret"


@pytest.fixture
def sender(anvil):
    anvil.call("anvil_setCode", CONTRACT, f"0x{contract.RUNTIME.hex()}")
    return anvil.call("eth_accounts")[0]


def root(size):
    return size.to_bytes(32, "big")


def record(anvil, sender, sizes):
    """All in one block."""
    anvil.call("evm_setAutomine", False)
    selector = Web3.keccak(text="anchor(uint64,bytes32)")[:4]
    calls = [
        {"from": sender, "to": CONTRACT, "gas": hex(100_000), "data": f"0x{data.hex()}"}
        for data in (bytes(selector) + root(size) + root(size) for size in sizes)
    ]
    for call in calls:
        anvil.call("eth_sendTransaction", call)
    anvil.mine()


def test_more_than_a_page_is_read_at_one_block_and_without_logs(anvil, proxy, sender):
    record(anvil, sender, range(1, 259))

    def anchor_meanwhile(request):
        proxy.rules.pop("eth_getCode")
        record(anvil, sender, [999])

    proxy.rules = {"eth_getCode": anchor_meanwhile, "eth_getLogs": lambda request: 400}
    heads = read_anchors(proxy.url, CONTRACT, sender)
    assert heads == [TreeHead(size, root(size), "the anchor in block 1") for size in range(1, 259)]
    assert read_anchors(proxy.url, CONTRACT, sender)[-1].size == 999
    assert read_anchors(proxy.url, CONTRACT, NOBODY) == []


def test_a_reorganisation_during_the_reading_is_noticed(anvil, proxy, sender):
    record(anvil, sender, [1])
    proxy.rules["eth_call"] = lambda request: anvil.call("anvil_reorg", 1, []) and None
    with pytest.raises(ChainError, match="reorganised"):
        read_anchors(proxy.url, CONTRACT, sender)


def test_it_needs_neither_django_nor_a_data_folder(anvil, sender, tmp_path):
    record(anvil, sender, [7])
    script = (
        "import sys; from ledger.anchors.chain import read_anchors\n"
        "assert 'web3' not in sys.modules\n"
        "print(read_anchors(*sys.argv[1:])[0].size, 'django' in sys.modules)"
    )
    env = {k: v for k, v in os.environ.items() if not k.startswith(("DJANGO_", "ACCORDATA_"))}
    command = [sys.executable, "-c", script, anvil.url, CONTRACT, sender]
    result = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout == "7 False\n", result.stderr


def test_bad_addresses_and_other_code_are_refused(anvil, sender):
    key = Account.create().key.to_0x_hex()
    anvil.call("anvil_setCode", NOBODY, f"0x{contract.RUNTIME.hex()}00")
    for arguments, message in [
        ((anvil.url, "anchors.eth", sender), "contract's address must be 0x and 40"),
        ((anvil.url, CONTRACT, key), "sender's address must be 0x and 40"),
        ((anvil.url, CONTRACT, "0xF" + Web3.to_checksum_address(sender)[3:]), "checksum"),
        ((anvil.url, sender, sender), "There is no contract at"),
        ((anvil.url, NOBODY, sender), "is not Accordata's anchor contract"),
        (("", CONTRACT, sender), "URL must look like"),
        (("ws://127.0.0.1", CONTRACT, sender), "URL must look like"),
        (("http://127.0.0.1:port", CONTRACT, sender), "URL must look like"),
    ]:
        with pytest.raises(ChainError, match=message) as refusal:
            read_anchors(*arguments)
        assert key[2:] not in str(refusal.value)
    with pytest.raises(ChainError, match="is on chain 31337, not on chain 1"):
        read_anchors(anvil.url, CONTRACT, sender, chain_id=1)


def test_storage_that_our_constructor_did_not_leave_is_refused(anvil, sender):
    count = Web3.keccak(encode(["uint256", "address"], [1, sender])).to_0x_hex()
    anvil.call("anvil_setStorageAt", CONTRACT, count, "0x" + "ff" * 32)
    with pytest.raises(ChainError, match="do not grow"):
        read_anchors(anvil.url, CONTRACT, sender)


def test_no_failure_gives_away_the_url(proxy, sender, monkeypatch):
    def failure(port):
        with pytest.raises(ChainError) as raised:
            read_anchors(f"http://{PRIVATE.format(port)}", CONTRACT, sender)
        assert raised.value.__suppress_context__
        message = str(raised.value)
        assert not any(word in message for word in ("hunter22", "secret", "v3", "\n")), message
        return message

    port = proxy.server.server_port
    echo = {"error": {"code": -32000, "message": f"no access to\n{PRIVATE.format(port)}"}}
    assert failure(closed := free_port()) == f"The node at 127.0.0.1:{closed} cannot be reached."
    for answer, message in [
        (401, "answered with HTTP 401."),
        (echo, "refused: no access to"),
        (b"<html>pathsecret</html>", "does not answer as an EVM node does."),
        ({"result": {"number": "soon"}}, "does not answer as an EVM node does."),
    ]:
        proxy.rules["eth_getBlockByNumber"] = lambda request, answer=answer: answer
        assert message in failure(port)
    monkeypatch.setattr(node, "TIMEOUT", 0.2)
    proxy.rules["eth_getBlockByNumber"] = proxy.hold
    assert "did not answer in time" in failure(port)


def test_an_offchain_lookup_is_not_followed(proxy, sender, monkeypatch):
    lookups = []
    monkeypatch.setattr(
        "web3.eth.eth.handle_offchain_lookup",
        lambda *given, **options: lookups.append(given) or b"",
    )
    types = ["address", "string[]", "bytes", "bytes4", "bytes"]
    lookup = encode(types, [CONTRACT, [f"{proxy.url}/{{data}}"], b"", b"next", b""])
    revert = {"code": 3, "message": "execution reverted", "data": f"0x556f1830{lookup.hex()}"}
    proxy.rules["eth_call"] = lambda request: {"error": revert}
    with pytest.raises(ChainError):
        read_anchors(proxy.url, CONTRACT, sender)
    assert lookups == []

    # The same answer does make web3 look, when it is left to its defaults.
    with pytest.raises(TooManyRequests):
        Web3(Web3.HTTPProvider(proxy.url)).eth.call({"to": CONTRACT})
    assert lookups


def test_the_long_headers_of_proof_of_authority_are_read(anvil, proxy, sender):
    record(anvil, sender, [3])
    proxy.rules["eth_getBlockByNumber"] = lambda request: {
        "result": proxy.forward(request)["result"] | {"extraData": "0x" + "ab" * 97}
    }
    assert [head.size for head in read_anchors(proxy.url, CONTRACT, sender)] == [3]


def test_loading_web3_leaves_deep_input_an_error_and_not_a_crash():
    script = "import json, ledger.anchors.node, eth_account; json.loads('[' * 10**6)"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, "RecursionError" in result.stderr) == (1, True)
