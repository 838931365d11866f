"""Datasets as the protocol lists them, and a connector's catalogue as records to import."""

import hashlib
import json
from collections.abc import Iterator, Sequence

from catalog.datasets.dcat import rdf
from catalog.datasets.dcat.describing import Listing, descriptions
from catalog.datasets.dcat.namespaces import DCAT, DCT, HAS_POLICY
from catalog.datasets.dcat.records import Catalogue
from catalog.peers.dsp import messages
from catalog.peers.dsp.messages import PULL_FORMAT, Invalid, Json, objects, text
from core.rdf.terms import TYPE, RdfError

# The protocol uses dct:format for the way of transfer.
FILE_FORMAT = "urn:accordata:dspace:fileFormat"
MAX_OFFERS = 50
_TITLES = (DCT + "title", "dct:title")
# What connectors call a dataset's title and description, where they do not use DCAT's.
_NAMES = ("title", "name", "edc:name", "https://w3id.org/edc/v0.0.1/ns/name")
_DESCRIPTIONS = ("description", "edc:description", "https://w3id.org/edc/v0.0.1/ns/description")


def service(address: str) -> Json:
    return {"@id": f"{address}#service", "@type": "DataService", "endpointURL": address}


def dataset(listing: Listing, offers: Sequence[Json], address: str) -> Json:
    described, *files = descriptions(listing)
    reached = {"@type": "Distribution", "format": PULL_FORMAT, "accessService": service(address)}
    distributions = [
        {FILE_FORMAT if name == DCT + "format" else name: said for name, said in file.items()}
        for file in files
    ]
    for name in (HAS_POLICY, DCAT + "distribution"):
        described.pop(name, None)
    return _untyped(described) | {
        "@type": "Dataset",
        "hasPolicy": list(offers),
        "distribution": [_untyped(each) | reached for each in distributions or [{}]],
    }


def _untyped(described: Json) -> Json:
    """Its first type is given as @type."""
    others = described.pop(TYPE, [])[1:]
    return described | ({TYPE: others} if others else {})


def catalogue(datasets: Sequence[Json], participant: str, name: str, address: str) -> Json:
    listed = {"dataset": list(datasets)} if datasets else {}
    about = {"@id": f"{address}/catalog", "participantId": participant, "dct:title": name}
    return messages.envelope("Catalog", **about, service=[service(address)], **listed)


def read(page: Json) -> Catalogue:
    """Each record's `remote` field has its offers as they came. Raises Invalid."""
    messages.require_type(page, "Catalog")
    datasets = {messages.identifier(each, "@id"): each for each in _datasets_in(page)}
    listed = {"@id": "urn:accordata:catalog", "dataset": list(map(_described, datasets.values()))}
    try:
        found = rdf.read(json.dumps(messages.envelope("Catalog", **listed)))
    except (RdfError, ValueError) as error:
        raise Invalid("malformed", str(error)) from None
    for record in found.records:
        if not (given := datasets.get(record.fields.get("source_iri", ""))):
            record.fault = record.fault or "Its @id cannot be read."
            continue
        formats = (text(each.get("format"), 200) for each in objects(given.get("distribution")))
        offers = [o for o in objects(given.get("hasPolicy")) if text(o.get("@id"))][:MAX_OFFERS]
        remote = {"offers": offers, "formats": sorted(set(filter(None, formats)))[:MAX_OFFERS]}
        record.fields["remote"] = remote
        whole = record.digest + json.dumps(remote, sort_keys=True)
        record.digest = hashlib.sha256(whole.encode()).hexdigest()
    found.format, found.next_page, found.total = "Dataspace Protocol", "", None
    return found


def _datasets_in(catalogue: Json) -> Iterator[Json]:
    yield from objects(catalogue.get("dataset"))
    for inner in objects(catalogue.get("catalog")):
        yield from _datasets_in(inner)


def _described(given: Json) -> Json:
    """As plain DCAT."""
    plain = {name: said for name, said in given.items() if name not in ("hasPolicy", "@context")}
    name, about = (text([plain.pop(n, "") for n in names]) for names in (_NAMES, _DESCRIPTIONS))
    if not any(each in plain for each in _TITLES):
        plain[_TITLES[0]] = name or given["@id"]
    if about:
        plain.setdefault(DCT + "description", about)
    files = (
        {
            DCT + "format" if name == FILE_FORMAT else name: said
            for name, said in file.items()
            if name not in ("format", "accessService", "hasPolicy")
        }
        for file in objects(given.get("distribution"))
    )
    # One that names only a way of transfer is no file.
    return plain | {"@type": "Dataset", "distribution": [f for f in files if f.keys() - {"@type"}]}
