"""Alert rules that a person wrote or edited. A query cannot be cut, so the rule goes whole."""

from uuid import UUID

from core.notifications.models import Notification
from monitoring.erasure import entries
from monitoring.erasure.plan import ERASED, Plan
from monitoring.timeline.queries.models import AlertRule
from monitoring.timeline.queries.services import WRITTEN


def find(plan: Plan) -> None:
    ids = {str(UUID(e.content.data["alert"])) for e in entries.made_by(plan.person, WRITTEN)}
    plan.delete(AlertRule.objects.filter(id__in=ids), "alert_rules")
    for id in ids:
        plan.quotes[id] += [(name, lambda _: ERASED) for name in ("name", "query", "error")]
    # Also those of a rule that was removed since.
    told = Notification.objects.filter(
        organisation=plan.person.organisation_id, kind__startswith="alert."
    )
    for notice in told.iterator():
        if notice.data["alert"] in ids:
            plan.rewrite(notice, "text", lambda _: f"An alert rule said: {ERASED}")
