import json
import shutil
import subprocess
import sys
from pathlib import Path

from ledger.anchors import contract
from tests.support.needs import ROOT

ROOT_A, ROOT_B = b"a" * 32, b"b" * 32


def test_what_is_shipped_is_what_the_source_compiles_to(tmp_path):
    shipped = ROOT / "ledger/anchors/contract"
    shutil.copy(shipped / "anchors.vy", tmp_path)
    vyper = Path(sys.executable).with_name("vyper")
    command = [vyper, "-f", "abi,bytecode,bytecode_runtime", "--no-bytecode-metadata", "anchors.vy"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    abi, bytecode, runtime = output.stdout.splitlines()
    assert json.loads(abi) == contract.ABI
    assert (bytecode, runtime) == (f"0x{contract.BYTECODE.hex()}", f"0x{contract.RUNTIME.hex()}")


def test_each_sender_has_its_own_strictly_growing_sizes(tester):
    eth = tester.node.web3.eth
    one, other = eth.accounts[:2]
    created = eth.send_transaction({"from": one, "data": contract.BYTECODE, "gas": 500_000})
    deployed = eth.contract(
        eth.get_transaction_receipt(created)["contractAddress"], abi=contract.ABI
    )
    assert eth.get_code(deployed.address) == contract.RUNTIME

    def anchor(sender, size, root):
        sent = deployed.functions.anchor(size, root).transact({"from": sender, "gas": 200_000})
        return eth.get_transaction_receipt(sent)

    assert anchor(one, 0, ROOT_A)["status"] == 0
    first = anchor(one, 5, ROOT_A)
    assert [anchor(one, size, ROOT_B)["status"] for size in (5, 4, 2**64 - 1)] == [0, 0, 1]
    assert anchor(other, 1, ROOT_B)["status"] == 1

    [event] = deployed.events.Anchored().process_receipt(first)
    assert event["args"] == {"sender": one, "size": 5, "root": ROOT_A}
    block = eth.get_block(first["blockNumber"])
    held = deployed.functions.page(one, 0).call()
    assert held[0] == (5, ROOT_A, block["number"], block["timestamp"])
    assert [each[:2] for each in held[1:]] == [(2**64 - 1, ROOT_B)]
    assert [each[:2] for each in deployed.functions.page(other, 0).call()] == [(1, ROOT_B)]
    assert deployed.functions.page(one, 2).call() == deployed.functions.page(one, 9).call() == []
