from django.urls import URLPattern, include, path

from catalog.peers import binding
from catalog.peers.client import DISCOVERY
from catalog.peers.dsp import messages, states
from catalog.peers.models import PeerKind
from catalog.peers.provider import records
from catalog.peers.views import peers, remote


def _protocol_routes() -> list[URLPattern]:
    """A pid is ours, so it holds no slash. Provider and consumer share the routes."""
    routes, catalog = [], {"protocol": messages.CATALOG}
    for step in states.STEPS.values():
        named = {"protocol": step.protocol, "path": step.path}
        if any(states.NEW in after for after in step.after.values()):
            routes.append(path(f"{step.protocol}s/{step.path}", binding.first, named))
        if step not in (states.FINALISE, states.PULL):
            routes.append(path(f"{step.protocol}s/<pid>/{step.path}", binding.later, named))
    return [
        *routes,
        *(path(f"{each}s/<pid>", binding.state, {"protocol": each}) for each in states.TERMINATION),
        path("catalog/request", binding.catalog, catalog),
        path("catalog/datasets/<id>", binding.dataset, catalog),
        path("data/<uuid:id>", binding.data),
    ]


urlpatterns = [
    path(DISCOVERY[1:], binding.versions),
    path(f"{messages.BASE[1:]}/", include(_protocol_routes())),
    path(records.PATH[1:], binding.shared_receipts),
    path("peers/", peers.index, name="peer-list"),
    path("peers/new/", peers.edit, {"kind": PeerKind.INSTANCE}, name="peer-create"),
    path("peers/new/connector/", peers.edit, {"kind": PeerKind.CONNECTOR}, name="connector-create"),
    path("peers/<uuid:id>/", peers.detail, name="peer-detail"),
    path("peers/<uuid:id>/edit/", peers.edit, name="peer-edit"),
    path("peers/<uuid:id>/refresh/", peers.refresh, name="peer-refresh"),
    path("peers/<uuid:id>/forgive/", peers.forgive, name="peer-forgive"),
    path("peers/<uuid:id>/remove/", peers.remove, name="peer-remove"),
    path("peers/<uuid:id>/evidence/<int:number>/", peers.evidence, name="peer-evidence-export"),
    path("datasets/<uuid:id>/remote-offer/", remote.offer, name="remote-offer-detail"),
    path("requests/remote/", remote.request_list, name="remote-request-list"),
    path("requests/remote/<uuid:id>/", remote.request_detail, name="remote-request-detail"),
    path("requests/remote/<uuid:id>/counter/", remote.counter, name="remote-request-counter"),
    path("requests/remote/<uuid:id>/withdraw/", remote.withdraw, name="remote-request-withdraw"),
    path("agreements/remote/", remote.agreement_list, name="remote-agreement-list"),
    path("agreements/remote/<uuid:id>/", remote.agreement_detail, name="remote-agreement-detail"),
    path("agreements/remote/<uuid:id>/data/", remote.data, name="remote-agreement-data"),
    path("agreements/peer-receipts/<uuid:id>/", remote.receipt, name="remote-receipt-export"),
]
