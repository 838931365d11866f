from django.core.exceptions import PermissionDenied

from core.accounts.models import Account
from ledger import tlog, verification


def verify_ledger(*, actor: Account) -> tlog.Verdict:
    if not actor.oversees:
        raise PermissionDenied("Only an auditor or operator can verify the whole ledger.")
    return verification.verify()
