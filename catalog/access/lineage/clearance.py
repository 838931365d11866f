"""Holds a derived dataset's terms against its sources' licences and its owner's agreements."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any
from uuid import UUID

from django.urls import reverse
from django.utils import timezone

from catalog.access.models import Agreement, Offer
from catalog.access.terms import READ, Terms, actions_of
from catalog.datasets.models import Dataset, Derivation
from catalog.datasets.services.datasets import datasets_visible_to
from catalog.datasets.services.derivations import ancestry
from core.accounts.models import Organisation
from core.errors import Refusal
from core.notifications.services import notify
from policies import checking, documents, odrl
from policies.models import Kind
from policies.odrl.iris import canonical
from policies.odrl.vocabulary import ANYONE
from policies.reasoning import Clearance, clear
from policies.reasoning.licences.clearance import NOT_ADVICE, VERDICTS
from policies.reasoning.licences.records import Licence, licence_named, licence_of

_ANYTHING = odrl.Policy(permissions=(odrl.Rule("permission"),))


class NotCleared(Refusal):
    """The API's problem document has the whole answer, as `clearance`."""

    def __init__(self, result: Clearance) -> None:
        advice = []
        if result.targets:
            advice.append(f"These licences would work: {', '.join(result.targets)}.")
        elif result.limits:
            advice.append(f"Your terms would have to keep these: {'; '.join(result.limits)}.")
        text = " ".join(
            ["Its sources do not allow these terms.", *result.reasons, *advice, NOT_ADVICE]
        )
        super().__init__(text, clearance=result.to_json())


@dataclass(frozen=True)
class Verdicts:
    """What the sources allow at all, and the verdict on each of the dataset's present terms."""

    sources: Clearance
    terms: list[tuple[str, Clearance]]


def stated_licence(dataset: Dataset) -> str:
    """Its own, or the one that all its files share."""
    if dataset.licence:
        return dataset.licence
    of_files = set(dataset.distributions.current().values_list("licence", flat=True))
    return of_files.pop() if len(of_files) == 1 else ""


def verdicts_on(dataset: Dataset) -> Verdicts | None:
    if not (sources := _sources(dataset)):
        return None
    terms = [(each.title, _clear(sources, each)) for each in _targets(dataset)]
    return Verdicts(_clear(sources, None), terms)


def on_terms_stated(*, dataset: Dataset, **signal: Any) -> None:
    if sources := _sources(dataset):
        targets: list[Licence | None] = [*_targets(dataset)]
        for target in targets or [None]:
            _require(_clear(sources, target))


def require_cleared(offer: Offer) -> None:
    if sources := _sources(offer.dataset):
        _require(_clear(sources, _offered(offer)))


def tell_of_ending(agreement: Agreement, consumers: Iterable[UUID]) -> None:
    """To each consumer, for each of its datasets that descends from the agreement's."""
    for consumer in consumers:
        found = [agreement.dataset]
        for origin in found:
            derived = Dataset.objects.filter(
                owner=consumer, id__in=origin.derivatives.values("dataset")
            )
            found += [each for each in derived if each not in found]
        for each in found[1:]:
            notify(
                [consumer],
                "source.ended",
                key=f"{agreement.id} {each.id}",
                text=f"Your agreement on “{agreement.title}” has ended, and “{each}” is derived "
                "from it. Check whether you may still offer that.",
                link=reverse("dataset-lineage", args=[each.id]),
                agreement=agreement.id,
                dataset=each.id,
            )


def _require(result: Clearance) -> None:
    if result.verdict == "forbidden":
        raise NotCleared(result)


def _clear(sources: list[list[Licence]], target: Licence | None) -> Clearance:
    """Of the several terms on which a source is held, the best for this target counts."""

    def rank(held: Licence) -> int:
        return VERDICTS.index(clear([held], target, timeout=checking.TIMEOUT).verdict)

    best = [min(options, key=rank) if options[1:] else options[0] for options in sources]
    return clear(best, target, timeout=checking.TIMEOUT)


def _sources(dataset: Dataset) -> list[list[Licence]]:
    """Behind another's dataset only a public licence reaches the owner; behind its own, all do."""
    found, owner = [], dataset.owner
    for each in (derivation for generation in ancestry(dataset) for derivation in generation):
        if each.origin and each.origin.owner_id == owner.id:
            continue
        if each.dataset.owner_id == owner.id:
            found.append(list(_held(each, owner)))
        elif record := licence_named(stated_licence(each.origin) if each.origin else each.licence):
            found.append([record])
    return found


def _held(derivation: Derivation, holder: Organisation) -> Iterator[Licence]:
    """The terms on which a source is held. An agreement goes before what is offered to all."""
    origin, title = derivation.origin, f"“{derivation}”"
    if origin and not datasets_visible_to(holder.id).contains(origin):
        title = "an unlisted dataset"
    record = licence_named(stated_licence(origin) if origin else derivation.licence)
    agreements = list(origin.agreements.live().held_by(holder.id, origin.id)) if origin else []
    offers = origin.offers.filter(is_open=True, withdrawn_at=None) if origin else []
    contracts: list[Agreement | Offer] = [*(agreements or offers)]
    for contract in contracts:
        kind = "your agreement" if agreements else "the offer"
        terms = _licence_in(contract.terms, record, f"{kind} on {title}", holder)
        known = {"dateTime": timezone.now().isoformat(), **getattr(contract, "declared", {})}
        known |= {"spatial": holder.country, "industry": holder.industry}
        yield replace(terms, circumstances={name: value for name, value in known.items() if value})
    if contracts:
        return
    if record:
        yield record
    elif origin and origin.access:
        yield Licence(f"{title}, on which you hold no agreement,", ())
    else:
        doubt = f"The terms of {title} are not known here. Check them yourself."
        yield Licence(title, (_ANYTHING,), doubt=doubt)


def _targets(dataset: Dataset) -> Iterator[Licence]:
    if name := stated_licence(dataset):
        doubt = "The dataset's licence is not known here, so it is taken to permit anything."
        yield licence_named(name) or Licence("the dataset's licence", (_ANYTHING,), note=doubt)
    yield from map(_offered, dataset.offers.on_offer())


def _offered(offer: Offer) -> Licence:
    record = licence_named(stated_licence(offer.dataset))
    return _licence_in(offer.terms, record, f"the offer “{offer}”")


def _licence_in(
    terms: Terms, stated: Licence | None, title: str, holder: Organisation | None = None
) -> Licence:
    """Where no usage policy says what may be done, the dataset's licence does."""
    usage = [term.policy for term in terms.of_kind(Kind.USAGE)]
    access = [term.policy for term in terms.of_kind(Kind.ACCESS)]
    if holder:
        usage, access = ([_for(holder, each) for each in side] for side in (usage, access))
    if not usage and not stated:
        return licence_of(access, title)
    # Who gets the data is not what they may do with it, unless the access policy says more.
    more = [
        replace(each, permissions=tuple(filter(_goes_beyond_reading, each.permissions)))
        for each in access
    ]
    more = [each for each in more if each.rules]
    if stated and not usage and not more:
        return stated
    policies = [*(usage or (stated.policies if stated else ())), *more]
    found = replace(licence_of(policies, title), title=title)
    speaks_for_readers = not terms.is_open and any(each.permissions for each in usage)
    if holder or not usage or found.id or speaks_for_readers:
        return found
    # Usage terms that permit nothing, or that nobody signs, still hand the data to its readers.
    duties = tuple(duty for each in usage for rule in each.permissions for duty in rule.duties)
    readers = [
        replace(
            each, permissions=tuple(replace(r, duties=r.duties + duties) for r in each.permissions)
        )
        for each in access
    ]
    return replace(licence_of([*usage, *readers], title), title=title)


def _goes_beyond_reading(rule: odrl.Rule) -> bool:
    return actions_of(rule) != {READ}


def _for(holder: Organisation, policy: odrl.Policy) -> odrl.Policy:
    """Without the rules that are about other parties."""
    names = {holder.iri, *holder.group_iris, ANYONE, documents.CONSUMER}

    def own(rules: tuple[odrl.Rule, ...]) -> tuple[odrl.Rule, ...]:
        return tuple(
            rule
            for rule in rules
            if not rule.assignees
            or any(not p.names or names & set(map(canonical, p.names)) for p in rule.assignees)
        )

    return replace(
        policy,
        permissions=own(policy.permissions),
        prohibitions=own(policy.prohibitions),
        obligations=own(policy.obligations),
    )
