"""Tells a service that is down, or a disk that is full, from a fault in the program."""

import errno
import logging
import sqlite3
import time

import psycopg
import redis

DISK = "The server's disk is full."
DATABASE = "The database is unavailable."
_BUSY = "The database is busy."
_REDIS = "Redis is unavailable."
RETRY_SECONDS = 5
_QUIET_SECONDS = 10

_SQLITE = {
    sqlite3.SQLITE_FULL: DISK,
    sqlite3.SQLITE_BUSY: _BUSY,
    sqlite3.SQLITE_CANTOPEN: DATABASE,
    sqlite3.SQLITE_IOERR: DATABASE,
    sqlite3.SQLITE_READONLY: DATABASE,
}
# SQLSTATE classes: connection, resources, operator intervention, system; and a standby's refusal.
_POSTGRES = ("08", "53", "57", "58", "25006")


def cause_of(error: BaseException | None) -> str | None:
    """A sentence that anyone may read, or None if this is no outage."""
    found = _find(error)
    return found[0] if found else None


def _find(error: BaseException | None) -> tuple[str, BaseException] | None:
    while error:
        if cause := _cause(error):
            return cause, error
        # Tidying up after an outage can fail in ways of its own.
        error = error.__cause__ or error.__context__
    return None


def _cause(error: BaseException) -> str | None:
    match error:
        case OSError(errno=errno.ENOSPC | errno.EDQUOT | errno.EFBIG) | psycopg.errors.DiskFull():
            return DISK
        case sqlite3.OperationalError(sqlite_errorcode=code):
            return _SQLITE.get(code & 0xFF)
        case psycopg.OperationalError(sqlstate=None):
            return DATABASE
        case psycopg.Error(sqlstate=str(state)) if state.startswith(_POSTGRES):
            return DATABASE
        case redis.ConnectionError() | redis.TimeoutError():
            return _REDIS
    return None


class Briefly(logging.Filter):
    """An outage fails every request and task alike. One line now and then says all there is."""

    def __init__(self) -> None:
        super().__init__()
        self._quiet_until: dict[str, float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not (found := _find(record.exc_info[1] if record.exc_info else None)):
            return True
        (cause, error), now = found, time.monotonic()
        if now < self._quiet_until.get(cause, 0):
            return False
        self._quiet_until[cause] = now + _QUIET_SECONDS
        record.msg, record.args = "%s (%s)", (cause, " ".join(str(error).split()))
        record.exc_info = record.exc_text = None
        return True
