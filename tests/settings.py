"""The product's settings on a throw-away data folder and database."""

import atexit
import os
import shutil
import tempfile
import uuid

_home = tempfile.mkdtemp(prefix="accordata-test-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("ACCORDATA_") or name == "EMAIL_URL"]:
    del os.environ[_name]
os.environ |= {"ACCORDATA_HOME": _home, "ACCORDATA_RATE_LIMIT": "0"}

from accordata.settings import *  # noqa: E402, F403
from accordata.settings import DATABASES  # noqa: E402

# A file, not memory, so that threads meet SQLite's real locks.
_sqlite = DATABASES["default"]["ENGINE"].endswith("sqlite3")
_database = f"{_home}/test.sqlite3" if _sqlite else f"accordata_test_{uuid.uuid4().hex[:12]}"
DATABASES["default"] |= {"TEST": {"NAME": _database}, "CONN_MAX_AGE": 0}
CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
ACCORDATA_OUTBOUND_ALLOW = ["127.0.0.0/8"]
# Or each new test client would first list every static file.
WHITENOISE_AUTOREFRESH = True
