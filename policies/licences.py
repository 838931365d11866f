"""The well-known licences as policies that an organisation can offer, and imported records."""

from dataclasses import dataclass
from functools import cache

from policies import documents, odrl
from policies.models import Kind
from policies.reasoning.licences import dalicc
from policies.reasoning.licences.names import NAMES
from policies.reasoning.licences.records import own_record, records

CHOICES = {id: name.title for id, name in NAMES.items()}


@dataclass(frozen=True)
class Listed:
    id: str
    title: str
    address: str
    document: str

    @property
    def rendering(self) -> documents.Rendering:
        return documents.Rendering(Kind.USAGE, self.document, {})

    @property
    def text(self) -> str:
        return self.rendering.text


@cache
def listed() -> dict[str, Listed]:
    return {
        id: Listed(id, NAMES[id].title, record.address, odrl.write_policy(record.policies))
        for id, record in records().items()
    }


def imported(document: str) -> str:
    """A record of DALICC's as a policy. Where we have a record of that licence, ours is used."""
    policy = documents.readable(document) if dalicc.LIBRARY in document else None
    if not policy or not dalicc.is_record(policy):
        return document
    own = own_record(policy)
    return odrl.write_policy(own.policies if own and not own.note else dalicc.mended(policy))
