"""Opens and closes breaches, with their consequences. Call all of it under the write lock."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any
from uuid import UUID

from django.urls import reverse

from catalog.access import wording
from catalog.access.models import Agreement
from catalog.access.terms import actions_of
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import log
from core.accounts.models import Organisation
from core.notifications.services import notify
from core.rdf.terms import Node
from ledger.tlog.canonical import timestamp
from monitoring.compliance.judging.findings import Finding
from monitoring.compliance.models import Breach, Compensation, Promise
from monitoring.compliance.obligations import Obligation
from monitoring.compliance.terms import as_text
from policies import documents, odrl
from policies.odrl.iris import ODRL, short
from policies.odrl.model import Entity
from policies.odrl.provision import SUSPEND
from policies.odrl.values import text_of


def link_to(dataset: Dataset) -> str:
    return reverse("dataset-monitoring", args=[dataset.id])


def open(
    promise: Promise,
    obligation: Obligation,
    finding: Finding,
    held: Sequence[Agreement],
    content: Mapping[str, Any],
) -> Breach:
    assert finding.deadline is not None
    following = [(actions_of(e), _sentence(e, obligation)) for e in obligation.rule.consequences]
    actions = {action for done, _ in following for action in done}
    breach = Breach(
        promise=promise,
        deadline=finding.deadline,
        evidence=finding.explanation,
        values={term: as_text(value) for term, value in finding.values.items()},
        consequences=[text for _, text in following],
        suspends=SUSPEND in actions,
    )
    breach.opening = log(
        "breach.opened",
        promise.dataset,
        None,
        agreements=[each.id for each in held],
        outcome="breached",
        data={
            "breach": breach.iri,
            "promise": promise.iri,
            "policy_version": promise.policy_version_id.urn,
            "deadline": timestamp(finding.deadline),
            "consequences": sorted(short(a) for a in actions if a == SUSPEND or ODRL in a),
            **content,
        },
        sealed={"promise": promise.text, "reason": finding.explanation, "values": breach.values},
    )
    breach.save()
    Compensation.objects.bulk_create(
        Compensation(breach=breach, agreement=agreement, text=text)
        for done, text in following
        if ODRL + "compensate" in done
        for agreement in held
    )
    return breach


def _sentence(consequence: odrl.Rule, obligation: Obligation) -> str:
    """As a rule that stands alone, and is owed to the consumer unless it says to whom."""
    alone = replace(
        consequence,
        kind="obligation",
        assignees=consequence.assignees or obligation.rule.assignees,
        assigners=consequence.assigners or (Entity(documents.CONSUMER),),
        targets=consequence.targets or obligation.rule.targets,
    )
    return wording.sentence_for(obligation.policy, alone, obligation.offers[0])


def tell(breach: Breach, obligation: Obligation, held: Sequence[Agreement]) -> None:
    """Each party once, also one that makes its agreement while the breach is open."""
    dataset = breach.promise.dataset
    parties = {
        dataset.owner_id,
        *(id for each in held for id in each.roles),
        *_informed(obligation),
    }
    if not (new := sorted(id for id in parties if str(id) not in breach.told)):
        return
    opening = f"{dataset.owner} is in breach of a promise on “{dataset}”."
    _notify(breach, new, "breach.opened", f"{opening} {breach.promise.text} {breach.evidence}")
    breach.told += map(str, new)
    breach.save(update_fields=["told"])


def _informed(obligation: Obligation) -> Iterator[UUID]:
    """The organisations here that a consequence names as the party to inform."""
    for rule in obligation.rule.consequences:
        said = Node(None, (*rule.extras, *(each for a in rule.actions for each in a.extras)))
        for party in said.values(ODRL + "informedParty"):
            with suppress(ValueError):
                if Organisation.objects.filter(id=(id := UUID(text_of(party) or ""))).exists():
                    yield id


def close(breach: Breach, held: Sequence[Agreement], outcome: str) -> None:
    promise = breach.promise
    breach.closing = log(
        "breach.closed",
        promise.dataset,
        None,
        agreements=[*(each.id for each in held), *map(UUID, breach.opening.content.agreements)],
        outcome=outcome,
        data={"breach": breach.iri, "promise": promise.iri, "opened": breach.opening_id},
    )
    breach.closed_at = breach.closing.time
    breach.save()
    end = "is kept again" if outcome == "met" else "that was in breach no longer binds its owner"
    text = f"A promise on “{promise.dataset}” {end}. {promise.text}"
    _notify(breach, list(map(UUID, breach.told)), "breach.closed", text)


def _notify(breach: Breach, parties: Sequence[UUID], kind: str, text: str) -> None:
    dataset = breach.promise.dataset
    link = link_to(dataset)
    notify(parties, kind, key=breach.id, text=text, link=link, dataset=dataset.id, breach=breach.id)
