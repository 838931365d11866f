"""Anchors the ledger on an EVM chain. `chain` needs no Django; `services` is for the pages."""
