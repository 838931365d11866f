"""What the operator does with peers."""

import re
import uuid
from datetime import datetime
from typing import Any

from django.conf import settings
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Max
from django.utils import timezone

from catalog.datasets.models import Source
from catalog.datasets.search import index
from catalog.datasets.services.origins import origin_of
from catalog.peers import exchange, guests, harvesting, tokens
from catalog.peers.dsp import states
from catalog.peers.dsp.messages import MAX_ID
from catalog.peers.models import Chore, Errand, Outgoing, Peer, Place
from catalog.peers.models.peers import Peers
from core import encryption, outbound
from core.accounts.actors import require_operator
from core.accounts.models import Account, Organisation
from core.accounts.services.secrets import digest_of, new_secret
from core.db import serialised
from core.errors import Conflict
from ledger import tlog
from ledger.models import Entry
from ledger.services import append
from ledger.tlog.verifier import tidied
from ledger.witnesses import logs

MAX_PEERS = 200
# Where people copy an address from.
_PASTED = re.compile(r"(/ledger/keys?|/\.well-known/dspace-version)?/*\Z")


def visible_peers(viewer: Account) -> Peers:
    if not viewer.oversees:
        raise PermissionDenied("Only operators and auditors see the instance's peers.")
    return Peer.objects.current().prefetch_related("errands")


@serialised()
def add_peer(*, actor: Account | None, url: str, key: str = "", **details: Any) -> Peer:
    """With a `key` it is an instance, and with a `participant` a connector. Nothing is sent yet.

    `actor` is None for whoever runs the command on the server.
    """
    if actor:
        require_operator(actor)
    if bool(key.strip()) == bool(details.get("participant")):
        raise ValidationError(
            {"key": "Give an instance's key, from its /ledger/key; or a connector's participant."}
        )
    if Peer.objects.current().count() >= MAX_PEERS:
        raise Conflict(f"An instance can have {MAX_PEERS} peers.")
    log = logs.follow(_key(key)) if key.strip() else None
    same = {"log": log} if log else {"participant": details["participant"]}
    peer = Peer.objects.filter(**same).first() or Peer(log=log)
    if not peer._state.adding and not peer.removed_at:
        raise Conflict(f"That is a peer already, as {peer}.")
    peer.removed_at = None
    _describe(peer, {"url": url, **details}, actor)
    chores = Chore.values if log else (Chore.DELIVER, Chore.HARVEST)
    Errand.objects.bulk_create(Errand(peer=peer, chore=chore) for chore in chores)
    if not Place.objects.exists():
        Place.objects.create(index=Entry.objects.aggregate(last=Max("index"))["last"])
    _log("peer.added", peer, actor)
    return peer


@serialised()
def update_peer(peer: Peer, *, actor: Account, key: str = "", **details: Any) -> None:
    """A new `key` is for a peer that lost its old one, which could not vouch for it."""
    _require_current(peer, actor)
    if key.strip():
        if not peer.log or (new := _key(key)).name != peer.log.origin:
            raise ValidationError({"key": "That is the key of another ledger. Add it as a peer."})
        peer.log = logs.follow(new)
    if bool(details.get("participant", peer.participant)) == bool(peer.log):
        raise ValidationError({"participant": "A connector has one, and an instance has none."})
    was_trusted = peer.verifies_attributes
    _describe(peer, details, actor)
    if was_trusted and not peer.verifies_attributes:
        guests.forget_attributes(peer, actor=actor)
    _log("peer.updated", peer, actor)
    refresh(peer, actor=actor)


def _describe(peer: Peer, details: dict[str, Any], actor: Account | None) -> None:
    if "url" in details and (url := _address(details.pop("url"))) != peer.url:
        _move(peer, url)
    if credential := details.pop("credential", "").strip():
        if peer.log or not re.fullmatch("[ -~]+", credential):
            text = "Give the Authorization header that a connector wants. An instance needs none."
            raise ValidationError({"credential": text})
        peer.credential = encryption.encrypt(credential)
    recipient: Organisation | None = details.get("recipient")
    if recipient and recipient.is_remote:
        raise ValidationError({"recipient": "Name an organisation of this instance."})
    for name, value in details.items():
        setattr(peer, name, value)
    host = origin_of(peer.url)
    peer.name = " ".join(peer.name.split()) or host[:80]
    others = Peer.objects.exclude(pk=peer.pk)
    if others.filter(url=peer.url, removed_at=None).exists():
        raise ValidationError({"url": "Another peer has that address."})
    if peer.participant and others.filter(participant=peer.participant).exists():
        raise ValidationError({"participant": "Another connector has or had that id."})
    if peer._state.adding:
        owner = guests.create_organisation(uuid.uuid4(), peer.name)
        peer.source = Source.objects.create(owner=owner, name=peer.name, origin=host)
    elif (peer.source.name, peer.source.origin) != (peer.name, host):
        guests.rename(peer.source.owner, peer.name, actor)
        peer.source.name, peer.source.origin = peer.name, host
        peer.source.save()
        index.refresh(peer.source.datasets.values_list("id", flat=True))
    peer.save()


def _move(peer: Peer, url: str) -> None:
    """Callbacks were at the old address, and go to the new one's endpoint from now on."""
    peer.url, peer.endpoint = url, ""
    if not peer._state.adding:
        peer.processes.update(address="")


def _address(text: str) -> str:
    text = _PASTED.sub("", text.strip(), count=1)
    try:
        outbound.Client(peer="peer").check(text)
    except outbound.FetchError as error:
        raise ValidationError({"url": str(error)}) from None
    url = outbound.parse_url(text)
    if url.userinfo or url.query or url.fragment or len(str(url)) > MAX_ID - 100:
        raise ValidationError({"url": "Give a plain address, such as https://data.example.org."})
    if outbound.same_origin(url, outbound.parse_url(settings.ACCORDATA_URL)):
        raise ValidationError({"url": "That is this instance's own address."})
    return str(url).rstrip("/")


def _key(text: str) -> tlog.VerifierKey:
    try:
        return tlog.VerifierKey.parse(tidied(text.encode()).strip())
    except tlog.Unusable as error:
        raise ValidationError({"key": str(error)}) from None


@serialised()
def issue_token(peer: Peer, *, actor: Account, expires_at: datetime | None = None) -> str:
    """It takes the place of the connector's earlier one."""
    _require_current(peer, actor)
    if peer.log:
        raise Conflict("An instance signs its own tokens.")
    if expires_at and expires_at <= timezone.now():
        raise ValidationError({"expires_at": "The expiry must be in the future."})
    secret = new_secret(tokens.PREFIX)
    peer.token_digest, peer.token_expires_at = digest_of(secret), expires_at
    peer.save(update_fields=["token_digest", "token_expires_at"])
    _log("peer.token-issued", peer, actor)
    return secret


def refresh(peer: Peer, *, actor: Account) -> None:
    """Has each chore done now."""
    require_operator(actor)
    peer.errands.update(due_at=timezone.now())
    Outgoing.objects.filter(process__peer=peer).update(due_at=timezone.now())


@serialised()
def forgive(peer: Peer, *, actor: Account) -> None:
    _require_current(peer, actor)
    if not peer.log:
        raise Conflict("A connector has no ledger.")
    logs.forgive(peer.log, actor=actor)
    # They are of the history that is given up, and would flag the new one again.
    peer.receipts.update(is_compared=True)
    peer.agreements.exclude(followed_to=None).update(followed_to=-1)
    refresh(peer, actor=actor)


@serialised()
def remove_peer(peer: Peer, *, actor: Account) -> None:
    """Agreements, receipts, evidence and queued messages stay, for when it is added again."""
    _require_current(peer, actor)
    for process in peer.processes.filter(state__in=states.OPEN):
        exchange.end(process, "The operator removed the peer.")
    peer.errands.all().delete()
    if peer.log:
        logs.unfollow(peer.log)
    peer.removed_at, peer.token_digest, peer.catalogue_digest = timezone.now(), "", ""
    peer.save()
    harvesting.withdraw(peer.source.datasets.all(), peer.source, actor=actor)
    _log("peer.removed", peer, actor)


def _require_current(peer: Peer, actor: Account) -> None:
    require_operator(actor)
    peer.refresh_from_db()
    if peer.removed_at:
        raise Conflict("This peer has been removed.")


def _log(kind: str, peer: Peer, actor: Account | None) -> None:
    key = peer.log and str(peer.log.key)
    data = {"peer": peer.iri, "key": key, "verifies_attributes": peer.verifies_attributes}
    append(kind, actor=actor, parties=[peer.source.owner_id], data=data, sealed={"url": peer.url})
