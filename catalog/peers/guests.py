"""A peer's parties as organisations here, so that the same services decide for them."""

import re
import uuid
from dataclasses import dataclass, field
from typing import Any

from catalog.peers.dsp.messages import Invalid, Json, text
from catalog.peers.models import Guest, Peer
from core.accounts.models import Account, Organisation, Role, countries
from core.accounts.services import organisations
from core.accounts.signals import announce
from core.db import serialised

MAX_GUESTS = 10_000
UNVERIFIED: dict[str, Any] = {"country": "", "industry": "", "groups": []}


@dataclass(frozen=True)
class Party:
    """As a peer describes it."""

    id: str
    name: str
    attributes: dict[str, Any] = field(default_factory=lambda: UNVERIFIED)

    @classmethod
    def described(cls, id: str, said: Json) -> "Party":
        """An attribute that could not be one here is left unset, which grants nothing."""
        country, groups = text(said.get("country"), 3), said.get("groups")
        names = map(text, groups[: organisations.MAX_GROUPS] if isinstance(groups, list) else [])
        attributes = {
            "country": country if country in dict(countries()) else "",
            "industry": text(said.get("industry"), 100),
            "groups": [each for each in names if re.fullmatch(organisations.GROUP, each)],
        }
        return cls(id, " ".join(text(said.get("name"), 110).split()) or "A party", attributes)


def description(organisation: Organisation) -> Json:
    return {name: getattr(organisation, name) for name in ("name", *UNVERIFIED)}


def guest_id(speaker: str, party: str) -> uuid.UUID:
    """Never a local organisation's, nor another peer's. The peer can work it out too."""
    return uuid.uuid5(uuid.NAMESPACE_URL, f"{speaker} {party}")


def id_of(peer: Peer, party: Party) -> uuid.UUID:
    return guest_id(peer.log.origin, party.id) if peer.log else peer.source.owner_id


def create_organisation(id: uuid.UUID, name: str) -> Organisation:
    # Anyone can work out a guest's id, and would learn from its page that it has asked here.
    slug = f"remote-{uuid.uuid4().hex}"
    organisation = Organisation.objects.create(id=id, slug=slug, name=name, is_remote=True)
    announce("organisation.created", actor=None, organisation=organisation, sealed={"name": name})
    return organisation


def receive(peer: Peer, party: Party) -> Guest:
    """Finds or adds it, as the peer now describes it. Call it under the write lock."""
    id = id_of(peer, party)
    name = f"{party.name} (at {peer})"
    guest = Guest.objects.select_related("organisation", "agent").filter(pk=id).first()
    if not guest:
        if peer.guests.count() >= MAX_GUESTS:
            raise Invalid("too-many", f"A peer can speak for {MAX_GUESTS:,} parties.")
        organisation = create_organisation(id, name) if peer.log else peer.source.owner
        agent = Account(username=organisation.slug, name="Its connector", is_active=False)
        agent.organisation, agent.role = organisation, Role.MEMBER
        agent.set_unusable_password()
        agent.save()
        guest = Guest.objects.create(
            organisation=organisation, peer=peer, remote_id=party.id, agent=agent
        )
    if peer.log:
        if not guest.organisation.erased_at:
            rename(guest.organisation, name)
        if peer.verifies_attributes:
            organisations.verify_attributes(guest.organisation, actor=None, **party.attributes)
    return guest


def rename(organisation: Organisation, name: str, actor: Account | None = None) -> None:
    if organisation.name != name:
        organisation.name = name
        organisation.save(update_fields=["name"])
        sealed = {"name": name}
        announce("organisation.updated", actor=actor, organisation=organisation, sealed=sealed)


@serialised()
def forget_attributes(peer: Peer, *, actor: Account) -> None:
    for guest in peer.guests.select_related("organisation"):
        organisations.verify_attributes(guest.organisation, actor=actor, **UNVERIFIED)


def agent_of(organisation: uuid.UUID) -> Account:
    return Account.objects.select_related("organisation").get(organisation=organisation)
