"""One instance with a private object of every kind. Its texts say who may read them."""

from contextlib import contextmanager

from django.conf import settings
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.test import Client
from django.utils import timezone

from catalog.peers.models import KeptReceipt
from ledger.witnesses.models import Evidence
from monitoring.compliance import tasks as checks
from monitoring.timeline.queries import tasks as alerts
from tests.catalog.peers import test_consuming as consuming
from tests.monitoring.erasure.story import MARKABLE
from tests.support import dsp, odrl, portal, tables, worker
from tests.support.odrl import may, or_else, policy, provides
from tests.support.parties import Party

ROLES = {"outsider": "admin", "consumer": "admin", "owner": "admin"}
ROLES |= {"auditor": "auditor", "operator": "operator"}
PEOPLE = ("stranger", *ROLES)
PEERS = ("peer", "rival")

# Each mark, and who may be shown it.
READERS = {
    "zqsecret": (),
    "zqaddress": ("owner",),
    "zqowner": ("owner",),
    "zqperson": ("owner", "operator"),
    "zqshared": ("owner", "consumer"),
    "zqrows": ("owner", "consumer"),
    "zqconsumer": ("consumer",),
    "zqremote": ("consumer",),
}
# Names and messages, which auditors and operators also read in the ledger. Never data or addresses.
LOGGED = ("zqowner", "zqperson", "zqshared", "zqconsumer")
ROWS = b"day,level\n1,zqrows\n2,zqrows\n"
QUERY = "SELECT ?dataset WHERE { ?dataset a tl:Dataset }"
MAPPING = {"fields": [{"path": "ms", "term": "latency"}]}
PROFILE = """@prefix odrl: <http://www.w3.org/ns/odrl/2/> .
<urn:example:terms> a <http://www.w3.org/2002/07/owl#Ontology> .
<urn:example:weigh> odrl:includedIn odrl:use ; <http://www.w3.org/2000/01/rdf-schema#label> %s ."""


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
    cache.clear()


class World:
    """`peer` is an instance that deals with us both ways, and `rival` a connector that does not."""

    def __init__(self, peer, rival, flagged, site):
        self.peer, self.rival, self.flagged, self.site, self.ids = peer, rival, flagged, site, {}
        self.ids["today"] = timezone.now().date()
        self.people = {name: Party.create(name, role) for name, role in ROLES.items()}
        self.people["stranger"] = Party()
        self.owner, self.consumer, self.operator = (
            self.people[name] for name in ("owner", "consumer", "operator")
        )
        self._sessions = {
            name: self.people[name].browser.cookies[settings.SESSION_COOKIE_NAME].value
            for name in ROLES
        }
        self._client = Client(raise_request_exception=False)
        for part in (
            *(self._accounts, self._policies, self._datasets, self._dealings, self._imports),
            *(self._providing, self._consuming, self._witnessing, self._monitoring),
        ):
            part()

    def add(self, name, route, expect=201, /, **body):
        made = self.owner.post(route.format_map(self.ids), expect, **body)
        self.ids[name] = made["id"]
        return made

    def _accounts(self):
        colleague = Party.create("zqperson", org="owner")
        self.ids |= {"organisation": self.owner.id, "person": colleague.account.id}
        self.add("token", "tokens/", name="zqowner token")
        self.add("invitation", "invitations/", email="zqaddress@example.org")
        self.link = self.owner.post("invitations/", email="joining@example.org")["link"]
        self.ids["secret"] = self.link.split("/")[-2]
        self.add("webhook", "webhooks/", url=f"{self.site.url}/zqaddress")

    def _policies(self):
        def store(name, kind, document, mark="zqshared"):
            self.add(name, "policies/", name=f"{mark} {name}", kind=kind, document=document)

        store("policy", "access", odrl.READ, "zqowner")
        store("terms", "access", policy(may("read"), may("use")))
        store("approval", "access", odrl.APPROVAL)
        many = provides(("rowCount", "gteq", 100), more=[or_else("odrl:compensate")])
        store("promise", "provision", policy(many))
        self.owner.post("policy-templates/", policy=self.ids["policy"], title="zqowner")
        self.ids["template"] = self.owner.get("policy-templates/")["results"][0]["key"]
        self.add(
            "policy_draft", "policy-drafts/", name="zqowner", kind="access", document=odrl.READ
        )
        self.add("profile", "profiles/", name="zqowner", document=PROFILE % '"zqowner"')
        self.add("period", "periods/", name="zqowner", start="2030-01-01", end="2030-02-01")
        self.add("region", "regions/", name="zqowner region", members=["NL", "BE"])

    def _datasets(self):
        ids, owner = self.ids, self.owner
        self.private = {"visibility": "private", "shared_with": [self.consumer.id]}
        self.add("dataset", "datasets/", title="zqshared", description="zqshared", **self.private)
        files = f"datasets/{ids['dataset']}/distributions/"
        ids["distribution"] = owner.upload(files, ROWS, "zqshared.csv")["id"]
        self.add("draft", "datasets/", title="zqowner draft")
        self.add("derivation", "datasets/{draft}/derivations/", title="zqowner source")
        self.public = owner.publish(odrl.READ)
        ids |= {"public": self.public.dataset, "public_offer": self.public.offer}
        source = {
            "download_url": f"{self.site.url}/zqaddress",
            "credentials": {"token": "zqsecret"},
        }
        self.add("link", "datasets/{public}/distributions/", **source)

    def _dealings(self):
        ids, owner, consumer = self.ids, self.owner, self.consumer
        both = [ids["terms"], ids["promise"]]
        self.add("offer", "offers/", dataset=ids["dataset"], policies=both, name="zqshared")
        self.add("slow_offer", "offers/", dataset=ids["dataset"], policies=[ids["approval"]])
        said = {"message": "zqshared", "context": {"purpose": "zqshared"}}
        granted = consumer.post("access-requests/", offer=ids["offer"], **said)
        ids["agreement"] = granted["agreement"]
        ids["request"] = consumer.post("access-requests/", offer=ids["slow_offer"], **said)["id"]
        download = consumer.download(ids["agreement"])
        assert download.body == ROWS
        ids["entry"] = download["Accordata-Entry"]
        reports = f"agreements/{ids['agreement']}/reports/"
        ids["report"] = consumer.post(reports, action="use", note="zqshared")["id"]
        owner.post(f"policies/{ids['terms']}/versions/", document=odrl.READ)

        secret = owner.draft("zqshared marked", **self.private)
        marked = owner.publish(
            tables.shaped(tables.marked("a", "b")), data=MARKABLE, dataset=secret
        )
        ids |= {"marked": marked.dataset, "leaky": consumer.agree(marked)}
        self.leak = consumer.download(ids["leaky"]).body
        found = {"body": {"dataset": marked.dataset}, "file": ("zqowner.csv", self.leak)}
        ids["trace"] = owner.call("POST", "traces/", 200, **found)["id"]

    def _imports(self):
        listed = {"dataset": [{"identifier": "a", "title": "zqowner import", "description": "x"}]}
        self.ids["import"] = self.owner.import_catalogue(listed, "zqowner.json", dry_run=True)["id"]
        self.site.pages["/data.json"] = listed
        options = {"name": "zqowner harvest", "drafts": True}
        harvest = portal.harvest(self.owner, f"{self.site.url}/data.json", **options)
        self.ids["harvest"] = harvest["id"]

    def _providing(self):
        self.peer.join_as_instance(self.operator)
        self.rival.join_as_connector(self.operator, credential="Bearer zqsecret")
        agreed = self.peer.agree(self.public)
        transfer = self.peer.pull(agreed)["providerPid"]
        self.peer.heard()
        self.ids |= {"peer": self.peer.id, "connector": self.rival.id, "transfer": transfer}
        self.ids |= {"negotiation": agreed["providerPid"], "pulled": transfer[9:]}

    def _consuming(self):
        peer, consumer, ids = self.peer, self.consumer, self.ids
        self.rival.pages = [dsp.catalogue()]
        peer.pages = [dsp.catalogue(consuming.listed())]
        dsp.work("harvest")
        ids["harvested"] = consumer.datasets("q=tide")[0]["id"]
        ids["remote_offer"] = f"{consuming.DATASET}:offer"
        self.remote = {"dataset": ids["harvested"], "offer": ids["remote_offer"]}

        def ask(purpose):
            said = {"context": {"purpose": purpose}, "message": "zqconsumer"}
            return consumer.post("remote-requests/", **self.remote, **said)["id"], *peer.heard()

        first, asked = ask("research")
        consuming.agree(peer, consumer, asked)
        peer.heard()
        consuming.tell(peer, asked, consuming.EVENT, eventType="FINALIZED")
        consuming.tell(peer, *peer.heard(), "transfer-start-message")
        ids["remote_agreement"] = consumer.get(f"remote-requests/{first}/")["agreement"]
        ids["peer_receipt"] = KeptReceipt.objects.exclude(remote_agreement=None).latest("index").id
        ids["remote_request"], asked = ask("zqconsumer")
        offer = asked["offer"]
        consuming.tell(peer, asked, "contract-offer-message", details={"number": 1}, offer=offer)
        peer.file = b"day,level\n1,zqremote\n"

    def _witnessing(self):
        self.ids["flagged"] = self.flagged.join_as_instance(self.operator).id
        dsp.work("audit")
        self.flagged.become(6, "rewritten")
        dsp.work("audit")
        self.ids["evidence"] = Evidence.objects.get().id

    def _monitoring(self):
        ids = self.ids
        source = {"dataset": ids["dataset"], "name": "etl", "mapping": MAPPING}
        self.add("source", "observation-sources/", **source)
        self.owner.post(f"observation-sources/{ids['source']}/observations/", ms=3)
        self.add("alert", "timeline/alerts/", name="zqowner alert", query=QUERY)
        self.work()
        for name, route in (("breach", "breaches/"), ("compensation", "compensations/")):
            ids[name] = self.consumer.get(route)["results"][0]["id"]
        ids["inspection"] = self.operator.post("ledger/inspections/", 202, kind="replay")["id"]
        self.receipt = self.owner.send("GET", f"ledger/entries/{ids['entry']}/receipt/").text

    def work(self):
        for task in worker.due():
            checks.check(*task)
        alerts.sweep()

    def send(self, who, method, path, body=None, headers=None):
        """With a token to the API and the protocol, and with a session to the pages."""
        if who in PEERS:
            response = getattr(self, who).call(path, None if method == "GET" else body or {})
        else:
            response = self._send(who, method, path, body or {}, headers or {})
        response.body = response.getvalue()
        return response

    def _send(self, who, method, path, body, headers):
        client, is_api = self._client, path.startswith(("/api/v1/", "/dsp/"))
        client.cookies.clear()
        if is_api:
            headers = self.people[who].authorisation | headers
        elif who in self._sessions:
            client.cookies[settings.SESSION_COOKIE_NAME] = self._sessions[who]
        if method == "GET":
            return client.get(path, headers=headers)
        if isinstance(body, str | bytes):
            return client.generic(method, path, body, "application/json", headers=headers)
        if "file" in body:
            body = body | {"file": SimpleUploadedFile(*body["file"])}
        kind = {"content_type": "application/json"} if is_api and "file" not in body else {}
        return getattr(client, method.lower())(path, body, headers=headers, **kind)
