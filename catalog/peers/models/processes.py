from django.db import models
from django.utils import timezone

from catalog.access.models import AccessRequest, Agreement
from catalog.peers.dsp import states
from catalog.peers.dsp.messages import MAX_ID
from catalog.peers.models.peers import Peer
from core.accounts.models import Organisation
from core.models import Resource


class Process(Resource):
    """A negotiation or transfer with a peer. Its IRI is our pid.

    `state` moves when a message is queued, and to TERMINATED if the peer then refuses it.
    """

    peer = models.ForeignKey(Peer, models.PROTECT, related_name="processes", db_index=False)
    protocol = models.CharField(max_length=12)
    role = models.CharField(max_length=10)
    # The consumer: a guest if we provide, and otherwise one of our own organisations.
    party = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    state = models.CharField(max_length=12, blank=True)
    reason = models.TextField(blank=True)
    remote_pid = models.CharField(max_length=MAX_ID, blank=True)
    # The peer's callback address. Without one, messages go to its endpoint.
    address = models.CharField(max_length=MAX_ID, blank=True)
    received = models.JSONField(default=list)
    sent = models.PositiveIntegerField(default=0)

    # As a provider: the request, the version of it that the consumer knows, and the agreement.
    request = models.ForeignKey(AccessRequest, models.PROTECT, null=True, related_name="+")
    version = models.PositiveIntegerField(default=0)
    agreement = models.ForeignKey(Agreement, models.PROTECT, null=True, related_name="+")
    # The consumer's counter, until a worker has reasoned about it.
    counter = models.JSONField(null=True)
    suspended_by = models.CharField(max_length=10, blank=True)

    # As a consumer, of a transfer. Where the data is, and the token for it, are encrypted.
    remote_agreement = models.ForeignKey(
        "RemoteAgreement", models.PROTECT, null=True, related_name="transfers"
    )
    data_address = models.TextField(blank=True)

    class Meta:
        ordering = ["-created_at", "id"]
        indexes = [models.Index(fields=["peer", "state"])]
        constraints = [
            models.UniqueConstraint(
                fields=["peer", "protocol", "role", "remote_pid"],
                condition=~models.Q(remote_pid=""),
                name="one_process_a_pid",
            )
        ]

    def __str__(self) -> str:
        return self.iri

    @property
    def is_open(self) -> bool:
        return self.state in states.OPEN

    @property
    def pids(self) -> dict[str, str]:
        theirs = {states.other(self.role): self.remote_pid} if self.remote_pid else {}
        return {self.role: self.iri, **theirs}


class Outgoing(models.Model):
    """A message that the peer has not acknowledged yet. Those of one process go in order."""

    process = models.ForeignKey(Process, models.CASCADE, related_name="outbox")
    step = models.CharField(max_length=12)
    is_first = models.BooleanField()
    content = models.JSONField()
    details = models.JSONField()
    created_at = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveIntegerField(default=0)
    due_at = models.DateTimeField(default=timezone.now)
    error = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.step
