"""How far the ledger is signed, cosigned, anchored and checked."""

from dataclasses import dataclass, replace

from core.accounts.models import Account
from ledger import cosignatures, keys
from ledger.anchors import services as anchors
from ledger.checkpoints import ledger_size
from ledger.models import Checkpoint, SigningKey
from monitoring.audit.inspections import last_verification
from monitoring.audit.models import Inspection


@dataclass(frozen=True)
class Health:
    origin: str
    size: int
    checkpoint: Checkpoint | None
    cosigned: cosignatures.Cosigned | None
    anchoring: anchors.Status
    self_check: Inspection | None
    # Newest first.
    keys: list[SigningKey]


def health_for(viewer: Account) -> Health:
    """Everyone learns whether all is well. The causes are for auditors and operators."""
    anchoring, checked = anchors.status(), last_verification()
    if not viewer.oversees:
        anchoring = replace(anchoring, error="")
        if checked:
            checked.result = None
    return Health(
        origin=keys.current().verifier.name,
        checkpoint=Checkpoint.objects.order_by("size").last(),
        cosigned=cosignatures.last(),
        size=ledger_size(),
        anchoring=anchoring,
        self_check=checked,
        keys=list(SigningKey.objects.reverse()),
    )
