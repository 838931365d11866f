"""An organisation's own ODRL profiles."""

from collections.abc import Iterable
from functools import lru_cache

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404

from core.accounts.actors import party_of, require_trader
from core.accounts.models import Account
from core.db import serialised
from core.rdf.parsing import text_of
from core.rdf.terms import RdfError
from ledger.services import append
from policies import documents, odrl
from policies.models import Profile, digest_of
from policies.odrl.iris import canonical
from policies.odrl.operands import words
from policies.odrl.phrases import joined
from policies.odrl.profiles import declared_profiles, profile_key, with_profiles


def visible_profiles(viewer: Account) -> QuerySet[Profile]:
    party = party_of(viewer)
    return Profile.objects.filter(owner=party) if party else Profile.objects.none()


@lru_cache(maxsize=64)
def closed(document: str, iri: str) -> odrl.Profile:
    return odrl.read_profile(document, iri=iri or None)


def save_profile(
    *, actor: Account, document: str | bytes, name: str = "", iri: str = ""
) -> Profile:
    """One with the same IRI is replaced. Policies saved before keep the terms that they had."""
    require_trader(actor)
    if len(document) > documents.MAX_DOCUMENT:
        raise ValidationError(
            {"document": f"A profile can have {documents.MAX_DOCUMENT:,} characters."}
        )
    try:
        text = text_of(document)
        iri = canonical(closed(text, iri).iri)
    except (RdfError, odrl.PolicyError) as error:
        raise ValidationError({"document": error.message}) from None
    with serialised():
        profile = visible_profiles(actor).filter(iri=iri).first() or Profile(
            owner=actor.organisation, iri=iri
        )
        profile.name, profile.document = name or profile.name or iri[-200:], text
        profile.full_clean()
        profile.save()
        _log("profile.saved", profile, actor)
    return profile


@serialised()
def remove_profile(profile: Profile, *, actor: Account) -> None:
    if party_of(actor) != profile.owner_id:
        raise Http404
    _log("profile.removed", profile, actor)
    profile.delete()


def self_contained(document: str, actor: Account) -> str:
    """The policy with the terms of its profiles written in, so that its meaning cannot change."""
    if not (policy := documents.readable(document)):
        return document
    declared = declared_profiles(policy)
    uploaded = visible_profiles(actor) if declared else ()
    own = [
        closed(each.document, each.iri) for each in uploaded if profile_key(each.iri) in declared
    ]
    return odrl.write_policy(with_profiles(policy, own)) if own else document


def terms_of(profile: Profile) -> list[dict[str, str]]:
    terms = closed(profile.document, profile.iri).definitions

    def name(iri: str) -> str:
        return terms.labels.get(iri) or words(iri)

    def within(lead: str, iris: Iterable[str]) -> str:
        names = sorted(map(name, iris))
        return f"{lead} {joined(names, 'and')}" if names else "Included in no other action"

    rows = [(iri, "action", within("Included in", above)) for iri, above in terms.actions.items()]
    rows += [(iri, "left operand", f"Type: {each.type}") for iri, each in terms.operands.items()]
    rows += [(iri, "value", within("Falls under", above)) for iri, above in terms.broader.items()]
    return [
        {"iri": iri, "name": name(iri), "role": role, "detail": text} for iri, role, text in rows
    ]


def _log(kind: str, profile: Profile, actor: Account) -> None:
    data = {"profile": profile.id.urn, "sha256": digest_of(profile.document)}
    append(kind, actor=actor, parties=[profile.owner_id], data=data, sealed={"name": profile.name})
