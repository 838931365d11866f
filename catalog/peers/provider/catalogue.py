"""What is on offer here, as the protocol lists it. Harvested datasets are not, so nothing loops."""

from uuid import UUID

from django.conf import settings
from django.db.models import Exists, OuterRef, Prefetch, Q, QuerySet

from catalog.access.models import Offer
from catalog.datasets.models import Dataset
from catalog.datasets.services.datasets import listed_datasets
from catalog.datasets.services.disclosure import with_files
from catalog.datasets.services.exports import listing_of
from catalog.peers import outbox
from catalog.peers.dsp import catalogues, messages, terms
from catalog.peers.dsp.messages import Invalid, Json
from core.accounts.models import Account
from ledger import keys

PAGE = 100


def policies_of(offer: Offer) -> terms.Kinded:
    return [(term.kind, term.policy) for term in offer.terms.terms]


def cast_of(dataset: Dataset, *consumers: str) -> terms.Cast:
    return terms.Cast(dataset.iri, [dataset.owner_id.urn], consumers)


def written(offer: Offer) -> Json:
    policy = terms.write(policies_of(offer), cast_of(offer.dataset), offer.iri)
    return policy | {terms.TITLE: offer.name}


def _on_offer(viewer: Account | None) -> QuerySet[Dataset]:
    offers = Offer.objects.on_offer()
    listed = listed_datasets(viewer).filter(Exists(offers.filter(dataset=OuterRef("pk"))))
    related = ("derivations__origin", Prefetch("offers", offers))
    return with_files(listed.select_related("owner").prefetch_related(*related))


def _listed(dataset: Dataset) -> Json:
    offers = list(map(written, dataset.offers.all()))
    return catalogues.dataset(listing_of(dataset), offers, outbox.own_endpoint())


def page(viewer: Account | None, after: str) -> tuple[Json, str]:
    """With the address of the next, if there is one."""
    datasets = _on_offer(viewer).order_by("created_at", "id")
    if after:
        if not (last := _find(Dataset.objects.exclude(offers=None), after)):
            raise messages.malformed("That is not a page of this catalogue.")
        later = Q(created_at__gt=last.created_at) | Q(id__gt=last.id)
        datasets = datasets.filter(later, created_at__gte=last.created_at)
    rows, address = list(datasets[: PAGE + 1]), outbox.own_endpoint()
    following = f"{address}/catalog/request?after={rows[PAGE - 1].id}" if rows[PAGE:] else ""
    listed, participant = list(map(_listed, rows[:PAGE])), f"urn:accordata:instance:{_origin()}"
    return catalogues.catalogue(listed, participant, settings.ACCORDATA_NAME, address), following


def _origin() -> str:
    return keys.current().verifier.name


def dataset(viewer: Account | None, id: str) -> Json:
    if not (found := _find(_on_offer(viewer), id)):
        raise Invalid("not-found", "No such dataset is on offer.", 404)
    return {"@context": [messages.CONTEXT], **_listed(found)}


def _find(datasets: QuerySet[Dataset], id: str) -> Dataset | None:
    try:
        return datasets.filter(id=UUID(id)).first()
    except ValueError:
        return None
