"""Clients that use up one agreement as fast as they can, and remember what they were told."""

import hashlib
import threading
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from time import sleep

import httpx

from tests.support import odrl
from tests.support.instance import wait_for

LIMIT = 40
DATA = b"day,level\n" + b"".join(b"%d,3.5\n" % day for day in range(1000))


class Load:
    def __init__(self, owner, consumer):
        self.consumer = consumer
        self.published = owner.publish(odrl.at_most(LIMIT), data=DATA)
        self.agreement = consumer.agree(self.published)
        self.decided, self.downloaded, self.refusals, self.broken = {}, [], set(), 0
        self.unkeyed = []
        self._over, self._abandoned = threading.Event(), threading.Event()

    def __enter__(self):
        # First, or the others might use the agreement up before any download.
        self._download()
        assert self.downloaded
        self._pool = ThreadPoolExecutor()
        steps = (self._decide, self._decide_unkeyed, self._decide_unkeyed, self._download)
        self._clients = [self._pool.submit(self._repeat, step) for step in steps]
        try:
            self.until(lambda: len(self.decided) > 1 and self.unkeyed, "the load")
        except BaseException as error:
            self.__exit__(type(error))
            raise
        return self

    def __exit__(self, kind, *error):
        """Goes on until the limit bites, and until every question has had its answer."""
        try:
            if kind is None:
                last = len(self.decided)
                since = lambda: list(self.decided.values())[last:]  # noqa: E731
                self.until(lambda: "deny" in (each["decision"] for each in since()), "a denial")
                self._over.set()
                self.until(lambda: all(each.done() for each in self._clients), "the last answers")
        finally:
            self._over.set()
            self._abandoned.set()
            self._pool.shutdown()

    def until(self, condition, what):
        def unless_failed():
            is_met = condition()
            for client in self._clients:
                if client.done():
                    client.result()
            return is_met

        wait_for(unless_failed, what)

    def _repeat(self, step):
        while not self._over.is_set():
            step()
            # Past the limit there is less to learn, and time to save.
            self._over.wait(0.2 if len(self.decided) + len(self.unkeyed) > LIMIT else 0)

    def _send(self, send):
        """None if it should be tried again."""
        try:
            response = send()
        except (httpx.NetworkError, httpx.RemoteProtocolError):
            self.broken += 1
        else:
            if response.status_code != 503:
                return response
            assert response.headers["Retry-After"]
            self.refusals.add(response.json()["detail"])
        sleep(0.2)
        return None

    def ask(self, key):
        body = {"dataset": self.published.dataset, "action": "read"}
        return self.consumer.send("POST", "decisions/", body, headers={"Idempotency-Key": key})

    def _decide(self):
        key = uuid.uuid4().hex
        while not self._abandoned.is_set():
            if response := self._send(lambda: self.ask(key)):
                assert response.status_code == 200, response.text
                self.decided[key] = response.json()
                return

    def _decide_unkeyed(self):
        """Only these are committed in groups. Their purpose tells their entries from the rest."""
        body = {"dataset": self.published.dataset, "action": "read", "context": {"purpose": "load"}}
        if response := self._send(lambda: self.consumer.send("POST", "decisions/", body)):
            assert response.status_code == 200, response.text
            self.unkeyed.append(response.json())

    def _download(self):
        if response := self._send(lambda: self.consumer.download(self.agreement)):
            assert response.status_code in (200, 403), response.text
            if response.status_code == 200:
                assert response.content == DATA
                self.downloaded.append(int(response.headers["Accordata-Entry"]))

    def check(self, entries):
        """Holds what the clients were told against the ledger."""
        ours = [each for each in entries if each["dataset"] == self.published.iri]
        stages = {"request": {}, "use": {}, "delivery": {}}
        for each in ours:
            if each["kind"] == "decision":
                stages[each["data"]["stage"]][each["index"]] = each["outcome"]
        told = sorted((each["entry"], each["decision"]) for each in self.decided.values())
        grouped = {each["index"] for each in ours if "purpose" in each["sealed"]}
        assert told == sorted(each for each in stages["use"].items() if each[0] not in grouped)
        # Without a key, an entry can outlive its answer, but no answer its entry.
        heard = {each["entry"]: each["decision"] for each in self.unkeyed}
        assert len(heard) == len(self.unkeyed) > 0
        assert heard.items() <= {index: stages["use"][index] for index in grouped}.items()
        assert Counter([*stages["use"].values(), *stages["delivery"].values()])["permit"] == LIMIT
        whole = Counter(
            (each["data"]["decision"], each["data"]["sha256"])
            for each in ours
            if (each["kind"], each["outcome"]) == ("delivery", "complete")
        )
        for index in self.downloaded:
            assert stages["delivery"][index] == "permit"
            assert whole[index, hashlib.sha256(DATA).hexdigest()] == 1
        key, answer = next(iter(self.decided.items()))
        assert self.ask(key).json() == answer
