"""Counts requests a minute for each account, or for each address when there is no account."""

import logging
import time

from django.conf import settings
from django.core.cache import cache
from django.http import HttpRequest
from redis import RedisError

logger = logging.getLogger(__name__)


def seconds_to_wait(request: HttpRequest) -> int:
    """Count this request; 0 means that it is within the limit."""
    if not settings.ACCORDATA_RATE_LIMIT:
        return 0
    minute, second = divmod(int(time.time()), 60)
    key = f"rate:{request.user.pk or request.META.get('REMOTE_ADDR')}:{minute}"
    try:
        count = 1 if cache.add(key, 1, timeout=120) else cache.incr(key)
    except (RedisError, ValueError) as error:
        # The limit guards capacity, not terms, so losing its counter must not stop decisions.
        logger.warning(
            "The rate limit's counter is unavailable.", exc_info=isinstance(error, RedisError)
        )
        return 0
    return 60 - second if count > settings.ACCORDATA_RATE_LIMIT else 0
