import logging

from django.conf import settings
from django.core.mail import send_mail

from core.accounts.models import OVERSEEING_ROLES, Account

logger = logging.getLogger(__name__)


def raise_alarm(subject: str, message: str, path: str) -> None:
    """Mails the auditors and operators. Call it outside the write lock."""
    logger.error("%s. %s", subject, message)
    people = Account.objects.filter(role__in=OVERSEEING_ROLES, is_active=True).exclude(email="")
    body = f"{message}\n\n{settings.ACCORDATA_URL}{path}\n"
    for address in people.values_list("email", flat=True):
        try:
            send_mail(f"[Accordata] {subject}", body, None, [address])
        except OSError:
            logger.exception("The alarm could not be mailed.")
