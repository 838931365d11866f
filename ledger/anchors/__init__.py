"""Anchors the ledger on an EVM chain. `chain` needs no Django; `services` is for the pages."""

import sys
from contextlib import suppress
from importlib import import_module

# This dependency of web3 lifts the recursion limit so high that deeply nested JSON would crash
# the process instead of being refused. It is light, so it is loaded and undone before any request.
_limit = sys.getrecursionlimit()
with suppress(ModuleNotFoundError):
    import_module("py_ecc")
sys.setrecursionlimit(_limit)
