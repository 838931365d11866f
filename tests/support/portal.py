"""A portal on loopback with a document at each of several addresses, and a worker's part."""

import json
from urllib.parse import parse_qsl, urlsplit

from catalog.datasets.importing import jobs
from catalog.peers.portals import schedule
from tests.support.source import Source

HOME = b"<!doctype html>\n<html><head><title>Open data</title></head><body>Welcome</body></html>"


class Portal(Source):
    """`pages` maps a path to its content, or to a function of the query that gives it."""

    def __init__(self):
        super().__init__()
        self.url = self.url.partition("/hidden")[0]
        self.origin = self.url.removeprefix("http://")
        self.pages, self.asked, self.body = {"/": HOME}, [], self._answer

    def _answer(self, target):
        self.asked.append(target)
        address, self.headers = urlsplit(target), {}
        page = self.pages.get(address.path)
        page = page(dict(parse_qsl(address.query))) if callable(page) else page
        self.status = 404 if page is None else 200
        return json.dumps(page).encode() if isinstance(page, dict) else page or b""


def work():
    """Runs whatever harvests are due, as the sweeps and a worker would."""
    schedule.sweep()
    while due := list(jobs.due()):
        for id in due:
            jobs.run(id)
        schedule.sweep()


def harvest(party, url, **options):
    """Adds one, and has it run."""
    added = party.post("harvests/", url=url, **options)
    work()
    return party.get(f"harvests/{added['id']}/")


def last_report(party, harvest):
    return party.get(f"harvests/{harvest['id']}/imports/")["results"][0]


def again(party, harvest):
    party.post(f"harvests/{harvest['id']}/run/", 202)
    work()
    return last_report(party, harvest)
