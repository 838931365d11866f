"""The contract, as `make contract` compiles it from anchors.vy."""

import json
from importlib.resources import files


def _read(name: str) -> str:
    return files(__name__).joinpath(name).read_text()


ABI = json.loads(_read("abi.json"))
BYTECODE = bytes.fromhex(_read("bytecode.hex").removeprefix("0x"))
RUNTIME = bytes.fromhex(_read("runtime.hex").removeprefix("0x"))
