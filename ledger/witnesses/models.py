from typing import Any

from django.db import models
from django.utils import timezone

from core.immutability import Immutable
from ledger import tlog
from ledger.models import Blob, Entry
from ledger.tlog import inconsistencies
from ledger.tlog.notes import Note


class Log(models.Model):
    """Another instance's log. Change it only through `logs`, `watching` and `submitting`."""

    origin = models.TextField(unique=True)
    # As text: the pinned key and its successors, oldest first, and the notes that link them.
    keys = models.JSONField(default=list)
    successions = models.JSONField(default=list)
    is_followed = models.BooleanField(default=True)
    # The largest checkpoint seen. `note` is empty until there is one.
    size = models.BigIntegerField(default=0)
    root = Blob(default=b"")
    note = models.TextField(blank=True)
    seen_at = models.DateTimeField(null=True)
    cosigned_at = models.DateTimeField(null=True)
    flagged_at = models.DateTimeField(null=True)
    # Its last cosignature on our log.
    witnessed_size = models.BigIntegerField(default=0)
    witnessed_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.origin

    @property
    def key(self) -> tlog.VerifierKey:
        """The only one that can sign a new checkpoint."""
        return tlog.VerifierKey.parse(self.keys[-1])

    @property
    def verifier_keys(self) -> list[tlog.VerifierKey]:
        return [tlog.VerifierKey.parse(each) for each in self.keys]


class Fault(models.TextChoices):
    FORK = "fork"
    REWRITTEN = "rewritten"
    CUT = "cut"


class Evidence(Immutable):
    """Two checkpoints that a log signed: the one we `held`, and the one it has `shown` since."""

    log = models.ForeignKey(Log, models.PROTECT, related_name="evidence")
    fault = models.CharField(max_length=10, choices=Fault)
    held = models.TextField()
    shown = models.TextField()
    # In base64, from the smaller tree to the larger.
    proof = models.JSONField(default=list)
    # What the log gave, with that proof, as the larger tree's root at the smaller size.
    prefix_root = Blob(default=b"")
    successions = models.JSONField(default=list)
    created_at = models.DateTimeField(default=timezone.now)
    entry = models.ForeignKey(Entry, models.PROTECT, related_name="+", db_constraint=False)

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "evidence"

    def __str__(self) -> str:
        return self.text

    @property
    def text(self) -> str:
        held, shown = (tlog.Checkpoint.claimed_by(Note.parse(n)) for n in (self.held, self.shown))
        if self.fault == Fault.FORK:
            what = f"signed two different histories of size {held.size:,}"
        elif self.fault == Fault.CUT:
            what = f"was cut from {held.size:,} entries to {shown.size:,}"
        else:
            old, new = sorted([held.size, shown.size])
            what = f"was rewritten: its {new:,} entries do not begin with the {old:,} it signed"
        return f"The ledger {held.origin} {what}."

    def as_json(self) -> dict[str, Any]:
        """The file that `accordata ledger verify` checks."""
        return inconsistencies.document(
            self.fault, self.held, self.shown, self.proof, bytes(self.prefix_root), self.successions
        )
