"""An offer's or agreement's terms in English, with its parties named by their roles."""

from collections import Counter
from collections.abc import Mapping
from operator import itemgetter
from uuid import UUID

from catalog.access.models import Agreement, Offer, PartyRole
from catalog.access.terms import Terms
from catalog.datasets.models import Dataset
from policies import documents, odrl
from policies.documents import Rendering
from policies.naming import names_in, names_of
from policies.odrl.definitions import Definitions
from policies.odrl.operands import words
from policies.odrl.phrases import joined
from policies.odrl.question import strategy
from policies.odrl.verbalise import Writer
from policies.summary import Summary, summarise


def roles(dataset: Dataset, consumer: str = documents.CONSUMER) -> dict[str, str]:
    return {
        **documents.ROLE_NAMES,
        dataset.iri: "the dataset",
        dataset.owner_id.urn: "the owner",
        consumer: "the consumer",
    }


def titles(parties: Mapping[UUID, str]) -> dict[str, str]:
    """Such as "the owner", and "consumer 2" where there are several."""
    counts, seen, found = Counter(parties.values()), Counter[str](), {}
    for id, role in parties.items():
        seen[role] += 1
        label = PartyRole(role).label.lower()
        found[id.urn] = f"the {label}" if counts[role] == 1 else f"{label} {seen[role]}"
    return found


def names_for(contract: Offer | Agreement) -> dict[str, str]:
    """Among more than two parties, names are easier to follow than roles."""
    known = roles(contract.dataset)
    if isinstance(contract, Agreement) and len(contract.roles) == 2:
        known |= titles(contract.roles)
    return names_of(contract.terms.parties, known)


def renderings(contract: Offer | Agreement) -> list[Rendering]:
    names = names_for(contract)
    return [Rendering(term.kind, term.document, names) for term in contract.terms.terms]


def contract_text(terms: Terms, dataset: Dataset, parties: Mapping[UUID, str]) -> str:
    """Numbered clauses. It is hashed and kept for ever, so it holds nobody's name."""
    names, lines = roles(dataset) | titles(parties), []
    for number, term in enumerate(terms.terms, 1):
        rendering = Rendering(term.kind, term.document, names)
        lines += ["", f"{number}. {rendering.summary}"]
        clauses = [*(each.text for each in rendering.sentences), *_definitions(term.policy, names)]
        lines += [f"{number}.{n} {' '.join(each.split())}" for n, each in enumerate(clauses, 1)]
    last = len(terms.terms) + 1
    general = [
        "What no clause permits is not permitted.",
        _precedence(terms),
        "Only a clause on who gets the data entitles to a delivery. Each is decided anew.",
        "Limits on the number of uses and on time run for each consumer by itself, and carry over "
        "from its earlier agreements on the dataset unless this one renews them.",
        "An owner can revoke this agreement, with its reason. It can be renewed or replaced only "
        "when all parties accept the same version.",
        "These clauses render the agreement's ODRL, by which the catalogue decides.",
    ]
    lines += ["", f"{last}. General", *(f"{last}.{n} {line}" for n, line in enumerate(general, 1))]
    return "\n".join(lines[1:]) + "\n"


def _definitions(policy: odrl.Policy, names: Mapping[str, str]) -> list[str]:
    """A policy's own terms change what its rules cover."""
    own = Definitions(policy.about)

    def name(iri: str) -> str:
        return names.get(iri) or f"“{own.labels.get(iri) or words(iri)}”"

    return [
        f"In this section, {name(narrow)} counts as part of {name(broad)}."
        for narrow, above in sorted([*own.broader.items(), *own.actions.items()], key=itemgetter(0))
        for broad in sorted(above - {narrow})
    ]


def _precedence(terms: Terms) -> str:
    lenient = [str(n) for n, t in enumerate(terms.terms, 1) if strategy(t.policy) == "perm"]
    unless = f", unless both are in section {joined(lenient, 'or')}" if lenient else ""
    return f"Where a permission and a prohibition both apply, the prohibition wins{unless}."


def sentence_for(policy: odrl.Policy, rule: odrl.Rule, offer: Offer) -> str:
    return Writer(Definitions(policy.about), names_in([policy], roles(offer.dataset))).rule(rule)


def summary_of(offer: Offer) -> Summary:
    bound = ((t.kind, documents.as_if_bound(t.document, t.kind)) for t in offer.terms.terms)
    return summarise(bound, names_for(offer))
