"""Makes SQLite give up the bytes of what was deleted. PostgreSQL leaves that to its vacuum."""

import logging

from django.db import OperationalError, connection

# Rebuilding holds up every writer, and they wait for half a minute at most.
MAX_REBUILT = 250_000_000
logger = logging.getLogger(__name__)


def overwrite_deletions() -> None:
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA secure_delete = ON")


def flush() -> None:
    """After the commit. A row that once moved between pages leaves a copy until a rebuild."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        return
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
            if is_small := cursor.fetchone()[0] <= MAX_REBUILT:
                cursor.execute("VACUUM")
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            if is_small and not cursor.fetchone()[0]:
                return
        cause = "it is in use" if is_small else "it is too large to rebuild while in use"
    except OperationalError as error:
        cause = str(error)
    logger.warning(
        "The database file may still hold erased bytes, because %s. "
        "Stop the server and run VACUUM on it.",
        cause,
    )
