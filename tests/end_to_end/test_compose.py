"""The compose file's commands, settings and health checks, run without a container engine."""

import json
import os
import re
import secrets
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.bucket import bucket
from tests.support.instance import HTTP, Instance, RemoteParty, wait_for
from tests.support.needs import ROOT
from tests.support.odrl import policy, provides
from tests.support.parties import DATA

pytestmark = pytest.mark.skipif(
    not (os.environ.get("DATABASE_URL") and os.environ.get("REDIS_URL")),
    reason="needs DATABASE_URL and REDIS_URL",
)
SERVICES = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
IMAGE = (ROOT / "docker/Dockerfile").read_text()
ENTRY_POINT = json.loads(re.search(r"^ENTRYPOINT (.*)", IMAGE, re.M)[1])


class Container:
    """A service with a data folder of its own. Only addresses differ from the file's."""

    def __init__(self, service, instance, env_file, name=None):
        self.service, self.env_file, self.port = SERVICES[service], env_file, instance.port
        self.home = instance.folder / (name or service)
        self.log = self.home.with_suffix(".log")
        self.env = {
            "PATH": f"{Path(sys.executable).parent}:{os.defpath}",
            **dict(re.findall(r"^ENV (?!PATH)(\w+)=(.*)", IMAGE, re.M)),
            **env_file,
            **{name: self.filled(text) for name, text in self.service["environment"].items()},
            **{name: instance.env[name] for name in ("DATABASE_URL", "REDIS_URL")},
            "ACCORDATA_HOME": str(self.home),
        }

    def filled(self, text):
        def value(match):
            name, mode, default = match.groups()
            if name is None:
                return "$"
            return self.env_file[name] if mode == "?" else self.env_file.get(name, default)

        text = text.replace("0.0.0.0", "127.0.0.1").replace("8000", str(self.port))
        return re.sub(r"\$\$|\$\{(\w+):([-?])(.*?)\}", value, text)

    def start(self, stack, *command):
        command = [*ENTRY_POINT, *map(self.filled, command or self.service["command"])]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command, env=self.env, stdout=log, stderr=log)
        stack.callback(self.stop)
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def is_healthy(self):
        assert self.process.poll() is None, self.log.read_text()
        kind, *command = map(self.filled, self.service["healthcheck"]["test"])
        result = subprocess.run(
            command, shell=kind == "CMD-SHELL", env=self.env, capture_output=True
        )
        return result.returncode == 0

    def output(self):
        assert self.process.wait(180) == 0, self.log.read_text()
        return self.log.read_text()


def test_the_services_start_together_and_share_all_their_state(tmp_path):
    with Instance(tmp_path) as instance, bucket() as storage, ExitStack() as stack:
        generated = ("ACCORDATA_SECRET_KEY", "ACCORDATA_METRICS_TOKEN", "POSTGRES_PASSWORD")
        env_file = {name: secrets.token_hex(32) for name in generated} | storage
        env_file |= {"ACCORDATA_URL": "https://data.example.org"}
        env_file |= {"ACCORDATA_TRUSTED_PROXIES": "127.0.0.1"}

        def start(service, *command, name=None):
            return Container(service, instance, env_file, name).start(stack, *command)

        def scrape():
            token = {"Authorization": f"Bearer {env_file['ACCORDATA_METRICS_TOKEN']}"}
            families = text_string_to_metric_families(
                HTTP.get(f"{instance.url}/metrics", headers=token).text
            )
            return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

        # All of these find the database empty.
        running = web, worker, beat = [start(service) for service in ("web", "worker", "beat")]
        assert not any(each.is_healthy() for each in running)
        migration = start("web", "migrate", name="migration")
        account = start("web", "account", "create", "jo", "--org", "city", "--json", name="jo")
        assert migration.output() == "The database is up to date.\n"
        owner = RemoteParty(instance.url, json.loads(account.output()))
        for each in (beat, worker, web):
            wait_for(each.is_healthy, f"{each.home.name} to be healthy", 120)

        # What a web process stores, the worker reads: it finds three rows where four are promised.
        published = owner.publish(provision=policy(provides(("rowCount", "gteq", 4))))
        assert owner.send("GET", f"datasets/{published.dataset}/data/").body == DATA
        measured = f"datasets/{published.dataset}/compliance/"
        wait_for(lambda: owner.get(measured)["obligations"][0]["state"] == "breached", "the check")

        sent = []

        def both_web_processes_have_answered():
            headers = {"X-Forwarded-For": "203.0.113.7", "Host": "data.example.org"}
            sent.append(HTTP.get(f"{instance.url}/account/login/", headers=headers))
            counters = web.home.glob("tmp/metrics-*/counter_*")
            return sum(b"account_login" in each.read_bytes() for each in counters) == 2

        wait_for(both_web_processes_have_answered, "both web processes")
        metrics = scrape()
        assert metrics["accordata_requests_total", "GET", "account_login", "200"] == len(sent)
        assert metrics[("accordata_open_breaches",)] == 1

        assert [each.stop() for each in running] == [0, 0, 0]
        logs = "".join(each.log.read_text() for each in running)
        lines = [json.loads(line) for line in logs.splitlines()]
        assert [line for line in lines if line["level"] == "error"] == []
        logged = [line["request_id"] for line in lines if line.get("client") == "203.0.113.7"]
        assert logged == [response.headers["X-Request-ID"] for response in sent]
        assert owner.token not in logs
        kept = {
            path.relative_to(tmp_path).parts[1]
            for path in tmp_path.glob("*/**/*")
            if path.is_file()
        }
        assert kept == {"tmp"}
