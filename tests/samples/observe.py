"""Prints, as JSON, what people get from the instance at a given time. It changes the instance."""

import hashlib
import json
import re
import sys
from dataclasses import asdict
from datetime import datetime
from urllib.parse import urlsplit

import time_machine
from django.test import Client
from django.urls import resolve

from accordata.cli.support import instance


def observe(secrets):
    from ledger import keys
    from monitoring.audit import replay, selfcheck

    def api(name):
        return Client(
            SERVER_NAME="localhost", HTTP_AUTHORIZATION=f"Bearer {secrets[name]['token']}"
        )

    verdict, tally = selfcheck.run(), asdict(replay.replay_all())
    seen = {
        "ledger": {"valid": verdict.valid, "size": verdict.size, "root": verdict.root},
        "replay": {name: tally[name] for name in ("same", "different", "erased", "tampered")},
        "key": str(keys.signer().key),
        "found": {
            word: sorted(each["title"] for each in found["results"])
            for word in ("tide", "tram", "discharge")
            for found in [api("owner").get(f"/api/v1/datasets/?q={word}").json()]
        },
        "downloads": {name: downloads(api(name)) for name in ("consumer", "insurer")},
    }
    # After the downloads were logged, so that it is signed now.
    receipt = api("auditor").get(f"/api/v1/ledger/entries/{verdict.size}/receipt/").text
    older = api("auditor").get(f"/api/v1/ledger/entries/{verdict.size - 1}/receipt/").text
    return seen, [receipt, older]


def downloads(client):
    from catalog.delivery.models import Extract

    # So that shaped files are made again, from the stored keys.
    Extract.objects.all().delete()
    found = {}
    for agreement in client.get("/api/v1/agreements/").json()["results"]:
        answer = client.get(f"/api/v1/agreements/{agreement['id']}/data/")
        sha256 = hashlib.sha256(answer.getvalue()).hexdigest()
        found[agreement["id"]] = sha256 if answer.status_code == 200 else answer.status_code
    return found


def pages(secrets):
    """The status of one page of each kind that links lead to."""
    statuses = {}
    for name in ("owner", "consumer", "transit", "operator"):
        client, queue = Client(SERVER_NAME="localhost"), ["/"]
        assert client.login(username=name, password=secrets[name]["password"]), name
        for path in queue:
            kind = resolve(urlsplit(path).path).url_name or path
            if kind in statuses and kind not in ("home", "dashboard"):
                continue
            if kind.endswith(("-data", "-export", "api-schema")):
                continue
            answer = client.get(path, follow=True)
            statuses[kind] = answer.status_code
            links = re.findall(r'<a [^>]*href="(/[^"#?]*)', answer.getvalue().decode("latin-1"))
            queue += [link for link in dict.fromkeys(links) if link not in queue]
    return statuses


if __name__ == "__main__":
    given = json.load(sys.stdin)
    with instance(), time_machine.travel(datetime.fromisoformat(given["time"])):
        seen, receipts = observe(given["accounts"])
        statuses = pages(given["accounts"]) if "--pages" in sys.argv else {}
    print(json.dumps({"seen": seen, "receipts": receipts, "pages": statuses}))
