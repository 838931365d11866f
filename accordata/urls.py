from django.urls import include, path
from rest_framework.routers import SimpleRouter

from accordata import dashboard, views
from catalog.access.api import agreements, decisions, offers, reports, requests
from catalog.access.lineage import api as lineage
from catalog.datasets.api import datasets, imports
from catalog.delivery.api import deliveries, traces
from catalog.peers.api import peers, remote
from catalog.peers.portals import api as portals
from core.accounts import api as accounts
from core.notifications import api as notifications
from monitoring.audit.api import entries, ledger
from monitoring.audit.questions import api as questions
from monitoring.compliance.api import contracts, measurements, promises
from monitoring.erasure import api as erasure
from monitoring.timeline.queries import api as queries
from policies import api as policies
from policies import engine_api
from policies.composer import api as composer
from policies.extents import api as extents

router = SimpleRouter(use_regex_path=False)
# Routes are tried in turn, and this one is called the most.
router.register("decisions", decisions.Decisions, "decision")
router.register("organisations", accounts.Organisations, "organisation")
router.register("accounts", accounts.Accounts, "account")
router.register("accounts", erasure.Erasures, "account-erasure")
router.register("tokens", accounts.Tokens, "token")
router.register("invitations", accounts.Invitations, "invitation")
router.register("notifications", notifications.Notifications, "notification")
router.register("webhooks", notifications.Webhooks, "webhook")
router.register("datasets", datasets.Datasets, "dataset")
router.register("distributions", datasets.Distributions, "distribution")
router.register("imports", imports.Imports, "import")
router.register("harvests", portals.Harvests, "harvest")
router.register("dashboard", dashboard.Dashboard, "dashboard")
router.register("policies", policies.Policies, "policy")
router.register("policy-drafts", composer.Drafts, "policy-draft")
router.register("policy-templates", policies.Templates, "policy-template")
router.register("licences", policies.Licences, "licence")
router.register("profiles", policies.Profiles, "profile")
router.register("periods", extents.Periods, "period")
router.register("regions", extents.Regions, "region")
router.register("built-in-regions", extents.BuiltInRegions, "built-in-region")
router.register("engine", engine_api.Engine, "engine")
router.register("datasets", lineage.Lineage, "dataset-lineage")
router.register("derivations", lineage.Derivations, "derivation")
router.register("offers", offers.Offers, "offer")
router.register("access-requests", requests.AccessRequests, "request")
router.register("agreements", agreements.Agreements, "agreement")
router.register("reports", reports.Reports, "report")
router.register("agreements", deliveries.AgreementData, "agreement-delivery")
router.register("datasets", deliveries.DatasetData, "dataset-delivery")
router.register("peers", peers.Peers, "peer")
router.register("datasets", remote.RemoteOffers, "dataset-remote")
router.register("remote-requests", remote.RemoteRequests, "remote-request")
router.register("remote-agreements", remote.RemoteAgreements, "remote-agreement")
router.register("agreements", remote.AgreementReceipts, "agreement-peer")
router.register("traces", traces.Traces, "trace")
router.register("datasets", promises.DatasetCompliance, "dataset-monitoring")
router.register("datasets", measurements.DatasetMeasurements, "dataset-measuring")
router.register("organisations", promises.OrganisationCompliance, "organisation-monitoring")
router.register("breaches", promises.Breaches, "breach")
router.register("compensations", promises.Compensations, "compensation")
router.register("observation-sources", measurements.ObservationSources, "observation-source")
router.register("timeline", queries.Queries, "timeline")
router.register("timeline/alerts", queries.AlertRules, "alert")
router.register("data-contracts", contracts.DataContracts, "data-contract")
router.register("ledger/entries", entries.Entries, "entry")
router.register("ledger/entries", questions.EntryPast, "entry-past")
router.register("datasets", questions.DatasetPast, "dataset-timeline")
router.register("timeline", questions.Questions, "question")
router.register("agreements", entries.AgreementEvidence, "agreement-audit")
router.register("ledger/inspections", ledger.Inspections, "inspection")
router.register("ledger", ledger.Ledger, "ledger")

urlpatterns = [
    path("api/v1/", include((router.urls, "api"))),
    path("", views.home, name="home"),
    path("dashboard/", dashboard.page, name="dashboard"),
    path("", include("accordata.operations.urls")),
    path("api/", views.api_reference, name="api-reference"),
    path("api/v1/schema/", views.api_schema, name="api-schema"),
    path("", include("core.accounts.urls")),
    path("", include("core.notifications.urls")),
    path("", include("policies.urls")),
    path("", include("policies.extents.urls")),
    path("", include("catalog.datasets.urls")),
    path("", include("catalog.peers.portals.urls")),
    path("", include("catalog.access.urls")),
    path("", include("catalog.delivery.urls")),
    path("", include("catalog.peers.urls")),
    path("", include("monitoring.compliance.urls")),
    path("", include("monitoring.timeline.queries.urls")),
    path("", include("monitoring.erasure.urls")),
    path("", include("monitoring.audit.urls")),
]

handler400 = "core.views.bad_request"
handler403 = "core.views.forbidden"
handler404 = "core.views.not_found"
handler500 = "core.views.server_error"
