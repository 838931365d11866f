"""Sources outside the instance, and what they have observed."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q, QuerySet
from django.utils import timezone

from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import among, owns, require_owner, visible_datasets
from core.accounts.actors import party_of
from core.accounts.models import Account, Organisation
from core.db import serialised
from ledger.services import append
from ledger.tlog.canonical import canonical, timestamp
from monitoring.compliance import mapping as mappings
from monitoring.compliance import schedule
from monitoring.compliance.models import Observation, ObservationSource
from monitoring.compliance.obligations import obligations_of
from monitoring.compliance.terms import as_text

MAX_SOURCES = 20


def visible_sources(viewer: Account | None) -> QuerySet[ObservationSource]:
    """Those of the datasets that it can see, so that a consumer can learn whose word counts."""
    seen = among(visible_datasets(viewer)) | Q(party=party_of(viewer))
    return ObservationSource.objects.filter(seen).select_related("dataset", "party")


def visible_observations(viewer: Account | None, dataset: Dataset) -> QuerySet[Observation]:
    """A column may be one that the terms withhold."""
    found = Observation.objects.filter(dataset=dataset).select_related("source__party")
    if owns(viewer, dataset):
        return found
    party = party_of(viewer)
    return found.filter((Q(column="") | Q(source__party=party)) if party else Q(column=""))


def visible_mapping(viewer: Account | None, source: ObservationSource) -> dict[str, Any]:
    """For others, without the fields about a column, as with its observations."""
    if party_of(viewer) == source.party_id or owns(viewer, source.dataset):
        return dict(source.mapping)
    return {
        **source.mapping,
        "fields": [f for f in source.mapping["fields"] if not f.get("column")],
    }


def _mapping(mapping: Any) -> dict[str, Any]:
    try:
        return mappings.checked(mapping)
    except mappings.BadMapping as error:
        raise ValidationError({"mapping": str(error)}) from None


@serialised()
def add_source(
    dataset: Dataset, *, actor: Account, name: str, mapping: Any, party: Organisation | None = None
) -> ObservationSource:
    """Only members of `party` can post as it. That is the owner unless another is named."""
    require_owner(actor, dataset)
    if party and party.is_remote:
        raise ValidationError({"party": f"{party} is at a peer, and cannot send observations."})
    names = dataset.observation_sources.values_list("name", flat=True)
    if name in names:
        raise ValidationError({"name": "This dataset has a source of that name."})
    if len(names) >= MAX_SOURCES:
        raise ValidationError(f"A dataset can have {MAX_SOURCES} sources of observations.")
    source = ObservationSource.objects.create(
        dataset=dataset, name=name, party=party or dataset.owner, mapping=_mapping(mapping)
    )
    _log("source.added", source, actor)
    return source


@serialised()
def update_source(source: ObservationSource, *, actor: Account, mapping: Any) -> None:
    """By its own party: through another's mapping, an owner could change what it observes."""
    _require_party(source, actor)
    source.mapping = _mapping(mapping)
    source.save(update_fields=["mapping"])
    _log("source.updated", source, actor)


def _require_party(source: ObservationSource, actor: Account) -> None:
    if party_of(actor) != source.party_id:
        raise PermissionDenied(f"Only members of {source.party} can speak for this source.")


def _log(kind: str, source: ObservationSource, actor: Account, **data: Any) -> None:
    sealed = {} if data else {"name": source.name, "mapping": repr(source.mapping)}
    data |= {"source": source.iri, "owner": source.dataset.owner_id.urn}
    parties = [source.dataset.owner_id, source.party_id]
    append(kind, actor=actor, parties=parties, dataset=source.dataset_id, data=data, sealed=sealed)


def post(source: ObservationSource, document: Any, *, actor: Account) -> int:
    """All or nothing. Returns how many were new, so that sending a batch again does no harm."""
    _require_party(source, actor)
    try:
        readings = mappings.readings(source.mapping, document, timezone.now())
    except mappings.BadMapping as error:
        raise ValidationError(str(error)) from None
    times = [each.time for each in readings]
    is_named = any(
        source.name in p.sources for o in obligations_of(source.dataset) for p in o.provisions
    )
    with serialised():
        stored = source.observations.filter(time__range=(min(times), max(times)))
        known = {row[:3]: row[3] for row in stored.values_list("term", "column", "time", "value")}
        new = []
        for each in readings:
            value, key = as_text(each.value), (each.term, each.column, each.time)
            if key not in known:
                said = {**vars(each), "value": value}
                new.append(Observation(dataset=source.dataset, source=source, **said))
            elif known[key] != value:
                when = timestamp(each.time)
                raise ValidationError(f"“{each.term}” is on record as {known[key]} for {when}.")
        if new:
            Observation.objects.bulk_create(new)
            rows = sorted(
                [each.iri, each.term, each.column, timestamp(each.time), each.value] for each in new
            )
            digest = hashlib.sha256(canonical(rows)).hexdigest()
            _log("source.observed", source, actor, count=len(new), sha256=digest)
            if is_named:
                schedule.wake(source.dataset_id)
    return len(new)


def newest(
    dataset: Dataset, since: datetime, sources: Sequence[str], term: str, column: str
) -> Observation | None:
    named = Observation.objects.filter(dataset=dataset, term=term, source__name__in=sources)
    return named.filter(column=column, time__gte=since).select_related("source").first()
