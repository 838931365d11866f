"""What a deployment's settings lead to, and which are refused."""

import os
import runpy
import subprocess
import sys

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.test import Client

from accordata.cli import main
from tests.support.needs import ROOT

PUBLIC = {"ACCORDATA_URL": "https://data.example.org", "ACCORDATA_TRUSTED_PROXIES": "127.0.0.1"}


@pytest.fixture
def load(monkeypatch):
    def load(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        return runpy.run_path(ROOT / "accordata/settings.py")

    return load


def test_behind_a_tls_proxy_the_deployment_check_is_clean(tmp_path):
    env = {**os.environ, **PUBLIC, "ACCORDATA_HOME": str(tmp_path)}
    env["DJANGO_SETTINGS_MODULE"] = "accordata.settings"
    command = [sys.executable, ROOT / "manage.py", "check", "--deploy"]
    result = subprocess.run(command, env=env, capture_output=True, text=True)
    assert result.stdout + result.stderr == "System check identified no issues (0 silenced).\n"


def test_plain_http_is_redirected_only_when_the_proxy_reports_it(db, load, settings):
    for name, value in load(**PUBLIC).items():
        if name.startswith("SECURE_") or name in (*PUBLIC, "ALLOWED_HOSTS"):
            setattr(settings, name, value)
    client = Client(headers={"Host": "data.example.org"})
    plain = client.get("/ledger/key", headers={"X-Forwarded-Proto": "http"})
    assert plain.url == "https://data.example.org/ledger/key"
    for headers in ({"X-Forwarded-Proto": "https"}, {}):
        secure = client.get("/ledger/key", headers=headers)
        assert (secure.status_code, secure["X-Frame-Options"]) == (200, "DENY")
        assert secure["Strict-Transport-Security"].startswith(f"max-age={180 * 86400};")


def test_files_can_be_in_a_shared_folder(load, tmp_path):
    assert load(ACCORDATA_STORAGE_URL=str(tmp_path))["MEDIA_ROOT"] == tmp_path
    with pytest.raises(ImproperlyConfigured, match="names no folder"):
        load(ACCORDATA_STORAGE_URL=str(tmp_path / "unmounted"))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ACCORDATA_STORAGE_URL", "s3://key:secret@bucket"),
        ("ACCORDATA_STORAGE_URL", "files"),
        ("ACCORDATA_TRUSTED_PROXIES", "10.0.0.1, proxy"),
        ("ACCORDATA_LOG_FORMAT", "xml"),
        ("ACCORDATA_METRICS_TOKEN", "short"),
        ("ACCORDATA_REQUIRE_MFA", "admins"),
        ("ACCORDATA_OIDC_ISSUER", "http://id.example.org"),
        ("ACCORDATA_OIDC_ISSUER", "https://id.example.org/.well-known/openid-configuration"),
        ("ACCORDATA_OIDC_CLIENT_ID", ""),
    ],
)
def test_a_wrong_setting_is_named(load, name, value):
    load(ACCORDATA_OIDC_ISSUER="https://id.example.org/staff/", ACCORDATA_OIDC_CLIENT_ID="client")
    with pytest.raises(ImproperlyConfigured, match=name):
        load(**{name: value})


@pytest.mark.parametrize(
    ("arguments", "causes"),
    [
        ("--only web", ["REDIS_URL", "ACCORDATA_STORAGE_URL", "ACCORDATA_SECRET_KEY", "EMAIL_URL"]),
        ("--workers 2", ["need REDIS_URL"]),
        ("--only worker --workers 2", ["counts web processes"]),
        ("--only web --demo", ["--demo cannot"]),
    ],
)
def test_processes_that_would_not_share_their_state_do_not_start(
    monkeypatch, capsys, arguments, causes
):
    monkeypatch.delenv("REDIS_URL", raising=False)
    assert main(["serve", *arguments.split()]) == 2
    said = capsys.readouterr().err
    assert [cause for cause in causes if cause not in said] == []
