from django.urls import path

from monitoring.compliance.views import contracts, measurements, promises

urlpatterns = [
    path("datasets/<uuid:id>/monitoring/", promises.monitoring, name="dataset-monitoring"),
    path("datasets/<uuid:id>/badge.svg", promises.badge, name="badge-export"),
    path("datasets/<uuid:id>/check/", promises.check_now, name="check-now"),
    path("datasets/<uuid:id>/quality/", measurements.quality, name="dataset-quality"),
    path("datasets/<uuid:id>/risk/", measurements.risk_table, name="risk-table"),
    path(
        "datasets/<uuid:id>/observation-sources/",
        measurements.source_create,
        name="observation-source-create",
    ),
    path(
        "observation-sources/<uuid:id>/",
        measurements.source_detail,
        name="observation-source-detail",
    ),
    path("compensations/<uuid:id>/settle/", promises.settle, name="compensation-confirm"),
    path("organisations/<slug:slug>/promises/", promises.overview, name="promise-overview"),
    path("policies/new/data-contract/", contracts.contract_import, name="data-contract-import"),
    path("policies/<uuid:id>/data-contract/", contracts.contract_detail, name="data-contract"),
]
