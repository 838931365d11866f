"""Recognises this instance's own datasets in a catalogue that has harvested them from it."""

import re
from collections.abc import Sequence
from uuid import UUID

from catalog.datasets.dcat.namespaces import DCT, FIELD, SAME_AS
from catalog.datasets.dcat.records import Record
from catalog.datasets.models import Dataset, Source
from core.rdf.descriptions import text_of

_BATCH = 900
# CKAN gives what it harvests an id of its own, and keeps the first in one of these extras.
_NAMING = (SAME_AS, DCT + "identifier", *(FIELD + key for key in ("guid", "uri", "identifier")))
# An id alone, or at the end of a dataset's IRI or of its page's address.
_ID = re.compile(
    r"(?:\A|urn:uuid:|/datasets/)([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})/?\Z", re.IGNORECASE
)
# Any portal can have a dataset “17”, but only one has a given IRI or DOI.
_WORLDWIDE = re.compile(r"https?://|urn:|doi:|10\.\d{4,}/", re.IGNORECASE)


def echoes_in(records: Sequence[Record], source: Source) -> set[int]:
    """The places of the records that name a dataset which is here, and is not from this source."""
    names = [_names(record) for record in records]
    ids = {name: UUID(found[1]) for each in names for name in each if (found := _ID.search(name))}
    wanted, here = list(set(ids.values())), set[UUID]()
    others = Dataset.objects.exclude(source=source).order_by().values_list("id", flat=True)
    for start in range(0, len(wanted), _BATCH):
        here.update(others.filter(id__in=wanted[start : start + _BATCH]))
    # Only the harvester's: anyone can type an identifier, and could so keep a dataset out.
    entered = Dataset.objects.filter(owner=source.owner_id, source=None).order_by()
    own = set(filter(_WORLDWIDE.match, entered.values_list("identifier", flat=True)))
    own.update(name for name, id in ids.items() if id in here)
    return {place for place, each in enumerate(names) if not own.isdisjoint(each)}


def _names(record: Record) -> list[str]:
    said = record.fields.get("statements", {})
    stated = (text_of(value) for predicate in _NAMING for value in said.get(predicate, ()))
    return [record.fields.get("source_iri", ""), record.fields.get("identifier", ""), *stated]
