"""Django settings, all derived from the variables listed in docs/operating.md."""

import ipaddress
import re
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

from accordata import home

env = environ.Env()


def _whole_number(name: str, default: int) -> int:
    text: str = env.str(name, "").strip() or str(default)
    if not text.isdecimal():
        raise ImproperlyConfigured(f"{name} must be a whole number, not {text!r}.")
    return int(text)


def _words(name: str) -> list[str]:
    text: str = env.str(name, "")
    return text.lower().replace(",", " ").split()


ACCORDATA_HOME = home.locate()
ACCORDATA_URL: str = (env.str("ACCORDATA_URL", "") or "http://127.0.0.1:8000").rstrip("/")
ACCORDATA_NAME: str = env.str("ACCORDATA_NAME", "") or "Accordata"
ACCORDATA_OUTBOUND_ALLOW: list[str] = env.list("ACCORDATA_OUTBOUND_ALLOW", default=[])
ACCORDATA_RATE_LIMIT = _whole_number("ACCORDATA_RATE_LIMIT", 1200)
ACCORDATA_REQUEST_DAYS = max(_whole_number("ACCORDATA_REQUEST_DAYS", 30), 1)
ACCORDATA_SOURCE_TIMEOUT = _whole_number("ACCORDATA_SOURCE_TIMEOUT", 20) or 20
ACCORDATA_VERIFY_HOURS = _whole_number("ACCORDATA_VERIFY_HOURS", 24) or 24
ACCORDATA_SLOW_CHECKS = _whole_number("ACCORDATA_SLOW_CHECKS", 4) or 4
ACCORDATA_PEER_SECONDS = _whole_number("ACCORDATA_PEER_SECONDS", 30) or 30
ACCORDATA_MAX_FILE_SIZE = _whole_number("ACCORDATA_MAX_FILE_MB", 5000) * 1_000_000

_address = urlsplit(ACCORDATA_URL)
if _address.scheme not in ("http", "https") or not _address.hostname or _address.path:
    raise ImproperlyConfigured(
        f"ACCORDATA_URL must look like https://data.example.org, not {ACCORDATA_URL!r}."
    )
_https = _address.scheme == "https"
_host = f"[{_address.hostname}]" if ":" in _address.hostname else _address.hostname

ACCORDATA_CHAIN_URL: str = env.str("ACCORDATA_CHAIN_URL", "").strip()
ACCORDATA_CHAIN_KEY: str = env.str("ACCORDATA_CHAIN_KEY", "").strip()
ACCORDATA_CHAIN_CONTRACT: str = env.str("ACCORDATA_CHAIN_CONTRACT", "").strip()
ACCORDATA_CHAIN_CONFIRMATIONS = _whole_number("ACCORDATA_CHAIN_CONFIRMATIONS", 64) or 1
ACCORDATA_CHAIN_MAX_FEE_GWEI = _whole_number("ACCORDATA_CHAIN_MAX_FEE_GWEI", 100)
ACCORDATA_CHAIN_STUCK_SECONDS = _whole_number("ACCORDATA_CHAIN_STUCK_SECONDS", 180)
ACCORDATA_ANCHOR_SECONDS = _whole_number("ACCORDATA_ANCHOR_SECONDS", 3600)

ACCORDATA_STORAGE_URL: str = env.str("ACCORDATA_STORAGE_URL", "").strip()
ACCORDATA_LOG_FORMAT: str = env.str("ACCORDATA_LOG_FORMAT", "").strip().lower() or "text"
ACCORDATA_METRICS_TOKEN: str = env.str("ACCORDATA_METRICS_TOKEN", "").strip()
try:
    ACCORDATA_TRUSTED_PROXIES = [
        ipaddress.ip_network(each, strict=False) for each in _words("ACCORDATA_TRUSTED_PROXIES")
    ]
except ValueError as error:
    raise ImproperlyConfigured(f"In ACCORDATA_TRUSTED_PROXIES, {error}.") from None

ACCORDATA_OIDC_ISSUER: str = env.str("ACCORDATA_OIDC_ISSUER", "").strip().rstrip("/")
ACCORDATA_OIDC_CLIENT_ID: str = env.str("ACCORDATA_OIDC_CLIENT_ID", "").strip()
ACCORDATA_OIDC_CLIENT_SECRET: str = env.str("ACCORDATA_OIDC_CLIENT_SECRET", "").strip()
ACCORDATA_OIDC_NAME: str = env.str("ACCORDATA_OIDC_NAME", "").strip() or "single sign-on"
if bool(ACCORDATA_OIDC_ISSUER) != bool(ACCORDATA_OIDC_CLIENT_ID):
    raise ImproperlyConfigured("Set both ACCORDATA_OIDC_ISSUER and ACCORDATA_OIDC_CLIENT_ID.")
ACCORDATA_REQUIRE_MFA = _words("ACCORDATA_REQUIRE_MFA")
if not {"all", "member", "admin", "auditor", "operator"}.issuperset(ACCORDATA_REQUIRE_MFA):
    raise ImproperlyConfigured("ACCORDATA_REQUIRE_MFA must be all, or roles: admin,operator.")

# These refusals do not repeat the value, which may be a secret.
for _name, _form, _description in [
    ("ACCORDATA_CHAIN_URL", r"https?://[^\s/]\S*", "look like https://rpc.example.org"),
    ("ACCORDATA_CHAIN_KEY", r"(0x)?[0-9a-fA-F]{64}", "be 64 hexadecimal digits"),
    ("ACCORDATA_CHAIN_CONTRACT", r"0x[0-9a-fA-F]{40}", "be 0x and 40 hexadecimal digits"),
    ("ACCORDATA_STORAGE_URL", r"s3://[\w.-]+(/[^?#]*)?|/.*", "look like s3://bucket or /srv/files"),
    ("ACCORDATA_LOG_FORMAT", r"text|json", "be text or json"),
    ("ACCORDATA_METRICS_TOKEN", r"[!-~]{16,}", "be at least 16 characters, without spaces"),
    # TLS is what vouches for the provider's tokens.
    (
        "ACCORDATA_OIDC_ISSUER",
        r"(?=.{,200}$)(https://[^\s/]+|http://(localhost|127\.0\.0\.1)(:\d+)?)(/(?!.*well-known)\S*)?",
        "look like https://id.example.org/realms/staff",
    ),
]:
    if vars()[_name] and not re.fullmatch(_form, vars()[_name]):
        raise ImproperlyConfigured(f"{_name} must {_description}.")
if not 0 < ACCORDATA_CHAIN_MAX_FEE_GWEI <= 10**9:
    raise ImproperlyConfigured("ACCORDATA_CHAIN_MAX_FEE_GWEI must be from 1 to 1000000000.")

home.prepare(ACCORDATA_HOME)
SECRET_KEY: str = env.str("ACCORDATA_SECRET_KEY", "") or home.secret_key(ACCORDATA_HOME)
DEBUG = False
ALLOWED_HOSTS = [_host, "localhost", "127.0.0.1", "[::1]"]
CSRF_TRUSTED_ORIGINS = [ACCORDATA_URL]
CSRF_COOKIE_SECURE = SESSION_COOKIE_SECURE = _https
SECURE_SSL_REDIRECT = SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _https
SECURE_SSL_HOST = _address.netloc
# Browsers' preload lists, which are hard to leave, take a host only from a year upwards.
SECURE_HSTS_SECONDS = _whole_number("ACCORDATA_HSTS_DAYS", 180) * 86400 if _https else 0
CSRF_FAILURE_VIEW = "core.views.csrf_failure"
# Cookies ignore ports, so two instances on one host would sign each other's users out.
SESSION_COOKIE_NAME = f"accordata_session_{_address.port or 0}"

INSTALLED_APPS = [
    "accordata",
    "accordata.operations",
    "monitoring.audit",
    "monitoring.timeline.queries",
    "monitoring.timeline",
    "monitoring.compliance",
    "catalog.peers",
    "catalog.peers.portals",
    "catalog.delivery",
    "catalog.access",
    "catalog.datasets",
    "policies.extents",
    "policies",
    "ledger.anchors",
    "ledger.witnesses",
    "ledger",
    "core.notifications",
    "core.accounts",
    "core",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "django_filters",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
]
MIDDLEWARE = [
    "accordata.operations.middleware.Proxies",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "accordata.operations.middleware.Observation",
    "core.middleware.ContentSecurityPolicy",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "accordata.operations.middleware.Probes",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "core.middleware.Limits",
    "core.middleware.RefusalPages",
    "core.accounts.mfa.Requirement",
]
ROOT_URLCONF = "accordata.urls"
TIME_ZONE = "UTC"
LANGUAGE_CODE = "en-gb"
USE_I18N = False
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# Database, cache and tasks: embedded unless DATABASE_URL and REDIS_URL say otherwise.

_database: dict[str, Any]
if _database_url := env.str("DATABASE_URL", ""):
    if not _database_url.startswith(("postgres://", "postgresql://")):
        raise ImproperlyConfigured("DATABASE_URL must start with postgresql://, or be unset.")
    _database = {**env.db("DATABASE_URL"), "CONN_HEALTH_CHECKS": True}
    # A server that has vanished refuses nothing, and would keep each request waiting for minutes.
    _patience = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5}
    # Only the few statements of `core.prepared` are ever prepared.
    _options = {**_patience, "tcp_user_timeout": 20_000, "prepare_threshold": 5}
    _database["OPTIONS"] = _options | _database.get("OPTIONS", {})
else:
    _database = {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": home.private_file(ACCORDATA_HOME / home.DATABASE),
        "OPTIONS": {
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
            # Without recursive_triggers, REPLACE would delete a row past its delete trigger.
            "init_command": (
                "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA recursive_triggers=ON"
            ),
        },
    }
DATABASES = {"default": {"CONN_MAX_AGE": 60, **_database}}

if _redis_url := env.str("REDIS_URL", ""):
    CELERY_BROKER_URL = _redis_url
    CACHES = {
        "default": {
            "BACKEND": "django.core.cache.backends.redis.RedisCache",
            "LOCATION": _redis_url,
            "KEY_PREFIX": "accordata",
            "OPTIONS": {"socket_connect_timeout": 1, "socket_timeout": 1},
        }
    }
else:
    CELERY_BROKER_URL = "filesystem://localhost"
    CELERY_BROKER_TRANSPORT = "accordata.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(ACCORDATA_HOME / "queue"),
        "data_folder_out": str(ACCORDATA_HOME / "queue"),
        "control_folder": str(ACCORDATA_HOME / "queue" / "control"),
        "polling_interval": 0.2,
    }
CELERY_TASK_DEFAULT_QUEUE = "accordata"
# Wait for the broker however long it is away.
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BEAT_SCHEDULER = "accordata.scheduler:Scheduler"
CELERY_BEAT_SCHEDULE = {
    "heartbeat": {"task": "operations.heartbeat", "schedule": 10.0, "options": {"expires": 60}},
    "sweep": {"task": "compliance.sweep", "schedule": 1.0, "options": {"expires": 10}},
    "imports": {"task": "datasets.sweep", "schedule": 1.0, "options": {"expires": 10}},
    "portals": {"task": "portals.sweep", "schedule": 2.0, "options": {"expires": 10}},
    "derive": {"task": "timeline.derive", "schedule": 2.0, "options": {"expires": 4}},
    "alert": {"task": "alerts.sweep", "schedule": 5.0, "options": {"expires": 5}},
    "notify": {"task": "notifications.sweep", "schedule": 2.0, "options": {"expires": 10}},
    "expire": {"task": "access.note_expiries", "schedule": 15.0, "options": {"expires": 30}},
    "extracts": {"task": "delivery.forget_extracts", "schedule": 60.0, "options": {"expires": 60}},
    "sign": {"task": "ledger.sign", "schedule": 30.0, "options": {"expires": 30}},
    "anchor": {"task": "anchors.sweep", "schedule": 10.0, "options": {"expires": 10}},
    "inspect": {"task": "audit.sweep", "schedule": 2.0, "options": {"expires": 10}},
    "peers": {"task": "peers.sweep", "schedule": 0.5, "options": {"expires": 5}},
    "forget-tokens": {"task": "peers.forget_tokens", "schedule": 600.0},
    "advertise": {"task": "access.advertise_dated", "schedule": 3600.0},
    "forget-requests": {"task": "core.forget_requests", "schedule": 3600.0},
}

# Files

MEDIA_ROOT = ACCORDATA_HOME / "files"
if ACCORDATA_STORAGE_URL.startswith("s3://"):
    if not (find_spec("storages") and find_spec("boto3")):
        raise ImproperlyConfigured("For a bucket, install the extra: pip install 'accordata[s3]'")
    _bucket = urlsplit(ACCORDATA_STORAGE_URL)
    STORAGES = {
        "default": {
            "BACKEND": "accordata.operations.s3.Storage",
            "OPTIONS": {"bucket_name": _bucket.netloc, "location": _bucket.path.strip("/")},
        },
        "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
    }
elif ACCORDATA_STORAGE_URL:
    MEDIA_ROOT = Path(ACCORDATA_STORAGE_URL)
    # Creating it would hide a volume that is not mounted.
    if not MEDIA_ROOT.is_dir():
        raise ImproperlyConfigured(f"ACCORDATA_STORAGE_URL names no folder: {MEDIA_ROOT}")
FILE_UPLOAD_TEMP_DIR = ACCORDATA_HOME / "tmp"
FILE_UPLOAD_PERMISSIONS = 0o600
FILE_UPLOAD_DIRECTORY_PERMISSIONS = 0o700
DATA_UPLOAD_MAX_MEMORY_SIZE = 5_000_000
DATA_UPLOAD_MAX_NUMBER_FILES = 1
# Three for each column of the widest table.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 6100

# Pages. A wheel keeps templates and static files inside this package; a checkout, beside it.

_package = Path(__file__).parent
_assets = _package if (_package / "templates").is_dir() else _package.parent
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_assets / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["core.templatetags.pages"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
FORM_RENDERER = "core.forms.Renderer"
STATIC_URL = "/static/"
STATICFILES_DIRS = [] if _assets == _package else [_assets / "static"]
WHITENOISE_USE_FINDERS = True

# Sign-in

AUTH_USER_MODEL = "accounts.Account"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 10},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "home"
ACCOUNT_ADAPTER = "core.accounts.sign_in.Adapter"
ACCOUNT_FORMS = {
    "login": "core.accounts.sign_in.LoginForm",
    "change_password": "core.accounts.sign_in.ChangePasswordForm",
    "set_password": "core.accounts.sign_in.SetPasswordForm",
    "reauthenticate": "core.accounts.sign_in.ReauthenticateForm",
    "reset_password": "core.accounts.sign_in.ResetPasswordForm",
    "reset_password_from_key": "core.accounts.sign_in.ResetPasswordKeyForm",
}
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_SIGNUP_FIELDS = ["username*", "email*", "password1*"]
ACCOUNT_PRESERVE_USERNAME_CASING = False
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = "[Accordata] "
ACCOUNT_DEFAULT_HTTP_PROTOCOL = _address.scheme
ACCOUNT_REAUTHENTICATION_METHODS = ["password", "mfa"]
PASSWORD_RESET_TIMEOUT = 3600

MFA_ADAPTER = "core.accounts.mfa.Adapter"
MFA_FORMS = {
    "activate_totp": "core.accounts.mfa.ActivateForm",
    "authenticate": "core.accounts.mfa.AuthenticateForm",
    "reauthenticate": "core.accounts.mfa.ReauthenticateForm",
}
MFA_ALLOW_UNVERIFIED_EMAIL = MFA_RECOVERY_CODES_SHOW_ONCE = True
MFA_TOTP_ISSUER = ACCORDATA_NAME
MFA_TOTP_TOLERANCE = 1
SOCIALACCOUNT_ADAPTER = "core.accounts.oidc.Adapter"
# By a link: the content security policy lets no form lead to another site.
SOCIALACCOUNT_LOGIN_ON_GET = True

DEFAULT_FROM_EMAIL: str = env.str("ACCORDATA_MAIL_FROM", "") or f"accordata@{_host}"
EMAIL_TIMEOUT = 15
if env.str("EMAIL_URL", ""):
    vars().update(env.email_url("EMAIL_URL"))
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = ACCORDATA_HOME / "mail"

# API

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["core.accounts.authentication.BearerToken"],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["core.api.throttling.PerAccount"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": [
        "core.api.parsers.BoundedJSON",
        "rest_framework.parsers.MultiPartParser",
        "rest_framework.parsers.FormParser",
    ],
    "DEFAULT_PAGINATION_CLASS": "core.api.pagination.Pages",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_SCHEMA_CLASS": "core.api.schema.Schema",
    "EXCEPTION_HANDLER": "core.api.problems.handle",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Accordata",
    "DESCRIPTION": "A data catalogue that enforces the terms of its datasets.",
    "VERSION": version("accordata"),
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "ENUM_NAME_OVERRIDES": {
        "DatasetStatus": "catalog.datasets.models.Status",
        "ImportStatus": "catalog.datasets.models.ImportStatus",
        "RequestStatus": "catalog.access.models.RequestStatus",
        "AgreementStatus": "catalog.access.models.AgreementStatus",
        "ReportStatus": "catalog.access.models.ReportStatus",
        "PartyRole": "catalog.access.models.PartyRole",
        "AccountRole": "core.accounts.models.Role",
        "Syntax": "policies.odrl.writing.SYNTAXES",
        "InspectionKind": "monitoring.audit.models.InspectionKind",
        "InspectionStatus": "monitoring.audit.models.InspectionStatus",
        "PolicyKind": "policies.models.Kind",
    },
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "text": {"()": "accordata.operations.logs.Text"},
        "json": {"()": "accordata.operations.logs.Json"},
    },
    "filters": {"outages": {"()": "core.outages.Briefly"}},
    "handlers": {
        "console": {
            "class": "logging.StreamHandler",
            "formatter": ACCORDATA_LOG_FORMAT,
            "filters": ["outages"],
        }
    },
    "root": {"handlers": ["console"], "level": "WARNING"},
    # A refusal is the product at work; only a server error is news.
    "loggers": {"django.request": {"level": "ERROR"}, "accordata.requests": {"level": "INFO"}},
}
