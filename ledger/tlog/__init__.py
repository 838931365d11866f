"""The ledger's formats and their verifier. Pure: no Django, database, network or clock."""

from ledger.tlog.checkpoints import Checkpoint, TreeHead
from ledger.tlog.entry import Entry
from ledger.tlog.faults import Tampered, Unusable
from ledger.tlog.merkle import leaf_hash, verify_consistency, verify_inclusion
from ledger.tlog.notes import VerifierKey
from ledger.tlog.receipts import Receipt
from ledger.tlog.seal import commitment
from ledger.tlog.verdicts import Verdict
from ledger.tlog.verifier import verify

__all__ = [
    "Checkpoint",
    "Entry",
    "Receipt",
    "Tampered",
    "TreeHead",
    "Unusable",
    "Verdict",
    "VerifierKey",
    "commitment",
    "leaf_hash",
    "verify",
    "verify_consistency",
    "verify_inclusion",
]
