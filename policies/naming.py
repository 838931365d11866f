"""What to call the organisations and groups that a policy names."""

from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from uuid import UUID

from core.accounts.models import GROUP_PREFIX, Organisation
from policies import odrl
from policies.odrl.iris import ODRL, canonical


def group_name(iri: str) -> str:
    return f"any member of “{iri.removeprefix(GROUP_PREFIX)}”"


def parties_in(policies: Iterable[odrl.Policy]) -> set[str]:
    found: set[str] = set()
    for policy in policies:
        for rule in (each for top in (*policy.rules, policy.common) for each in top.walk()):
            found.update(name for party in rule.assigners + rule.assignees for name in party.names)
            roles = (value for name, value in rule.extras if name.startswith(ODRL))
            found.update(value for value in roles if isinstance(value, str))
    return set(map(canonical, found))


def names_in(
    policies: Iterable[odrl.Policy], known: Mapping[str, str] | None = None
) -> dict[str, str]:
    """`known` and the others. It asks the database only if there are others."""
    return names_of(parties_in(policies), known)


def names_of(parties: Set[str], known: Mapping[str, str] | None = None) -> dict[str, str]:
    unknown, ids = parties - (known or {}).keys(), []
    for iri in unknown:
        with suppress(ValueError):
            ids += [UUID(iri)] if iri.startswith("urn:uuid:") else []
    named = Organisation.objects.filter(id__in=ids) if ids else ()
    return {
        **{iri: group_name(iri) for iri in unknown if iri.startswith(GROUP_PREFIX)},
        **{each.iri: each.name for each in named},
        **(known or {}),
    }
