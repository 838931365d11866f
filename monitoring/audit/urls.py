from django.urls import include, path

from monitoring.audit.questions.views import questions
from monitoring.audit.views import agreements, entries, ledger

urlpatterns = [
    path("ledger/", include("ledger.urls")),
    path("ledger/", entries.entry_list, name="entry-list"),
    path("ledger/entries/export/", entries.entry_export, name="entry-export"),
    path("ledger/entries/<int:index>/", entries.entry_detail, name="entry-detail"),
    path("ledger/entries/<int:index>/receipt/", entries.receipt, name="entry-receipt-export"),
    path("ledger/health/", ledger.health, name="ledger-health"),
    path("ledger/inspect/<kind>/", ledger.inspect, name="ledger-inspect"),
    path("ledger/rotate-key/", ledger.rotate_key, name="ledger-rotate-key"),
    path("ledger/export/", ledger.export, name="ledger-export"),
    path("ledger/verify-receipt/", ledger.verify_receipt, name="receipt-verify"),
    path("timeline/", questions, name="timeline-questions"),
    path("agreements/<uuid:id>/story/", agreements.story, name="agreement-story"),
    path("agreements/<uuid:id>/receipt/", agreements.receipt, name="agreement-receipt-export"),
    path("agreements/<uuid:id>/evidence/", agreements.evidence, name="agreement-evidence-export"),
]
