from functools import cached_property

from django.db import models
from django.urls import reverse
from django.utils import timezone

from catalog.access.models import Agreement, AgreementStatus, RequestStatus
from catalog.datasets.models import Dataset
from catalog.peers.dsp import states
from catalog.peers.dsp.messages import MAX_ID
from catalog.peers.models.peers import Peer
from catalog.peers.models.processes import Process
from core.accounts.models import Account, Organisation
from core.models import Resource
from ledger import tlog
from ledger.models import Entry


class RemoteAgreement(Resource):
    """Our copy of an agreement that one of our organisations holds at a peer."""

    peer = models.ForeignKey(Peer, models.PROTECT, related_name="agreements")
    party = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    dataset = models.ForeignKey(Dataset, models.PROTECT, null=True, related_name="+")
    title = models.CharField(max_length=1000)
    remote_id = models.CharField(max_length=MAX_ID)
    # The protocol's Agreement; and from an instance, all that its hash was made of.
    document = models.JSONField()
    contract = models.JSONField(null=True)
    sha256 = models.CharField(max_length=64)
    entry = models.ForeignKey(Entry, models.PROTECT, related_name="+")
    is_final = models.BooleanField(default=False)
    expires_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)
    ending = models.CharField(max_length=12, choices=AgreementStatus, blank=True)
    end_reason = models.TextField(blank=True)
    # Up to which of the peer's entries about it we have proof. None when no more are expected.
    followed_to = models.BigIntegerField(null=True)

    class Meta:
        ordering = ["-created_at", "id"]
        constraints = [
            models.UniqueConstraint(fields=["peer", "party", "remote_id"], name="one_remote_copy")
        ]

    def __str__(self) -> str:
        return f"Agreement on {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("remote-agreement-detail", args=[self.id])

    @property
    def status(self) -> str:
        expired = self.expires_at and self.expires_at <= timezone.now()
        return self.ending or (AgreementStatus.EXPIRED if expired else AgreementStatus.LIVE)


class RemoteRequest(Resource):
    """What one of our organisations negotiates with a peer."""

    process = models.OneToOneField(Process, models.PROTECT, related_name="remote_request")
    # None if the peer began it.
    requested_by = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    dataset = models.ForeignKey(Dataset, models.PROTECT, null=True, related_name="+")
    title = models.CharField(max_length=1000)
    # The protocol's Offers: the first, and the one on the table, with its number.
    first_offer = models.JSONField()
    offer = models.JSONField()
    version = models.PositiveIntegerField(default=1)
    declared = models.JSONField(default=dict)
    message = models.TextField(blank=True)
    is_withdrawn = models.BooleanField(default=False)
    agreement = models.ForeignKey(
        RemoteAgreement, models.PROTECT, null=True, related_name="requests"
    )

    class Meta:
        ordering = ["-created_at", "id"]

    def __str__(self) -> str:
        return f"Request for {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("remote-request-detail", args=[self.id])

    @property
    def status(self) -> str:
        if self.process.state == states.TERMINATED:
            return RequestStatus.WITHDRAWN if self.is_withdrawn else RequestStatus.DENIED
        is_granted = self.process.state == states.FINALIZED
        return RequestStatus.GRANTED if is_granted else RequestStatus.PENDING

    @property
    def awaits_us(self) -> bool:
        return self.process.state == states.OFFERED


class KeptReceipt(Resource):
    """A peer's proof of an entry in its log, about an agreement that it holds or we do."""

    peer = models.ForeignKey(Peer, models.PROTECT, related_name="receipts", db_index=False)
    agreement = models.ForeignKey(Agreement, models.PROTECT, null=True, related_name="+")
    remote_agreement = models.ForeignKey(
        RemoteAgreement, models.PROTECT, null=True, related_name="receipts"
    )
    index = models.BigIntegerField()
    kind = models.CharField(max_length=40)
    text = models.TextField()
    # The entry's sealed fields, each held against its commitment.
    sealed = models.JSONField(default=dict)
    # Whether its checkpoint has been held against the peer's log as we know it.
    is_compared = models.BooleanField(default=False)

    class Meta:
        ordering = ["-index"]
        indexes = [models.Index(fields=["peer", "is_compared"])]

    def __str__(self) -> str:
        return f"Entry {self.index} of {self.peer}"

    @cached_property
    def entry(self) -> tlog.Entry:
        return tlog.Entry.from_bytes(tlog.Receipt.parse(self.text).extra or b"")
