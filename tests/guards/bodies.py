"""For each route that takes a body, one that succeeds for those who may send it."""

from functools import cache

from tests.guards.world import MAPPING, PROFILE, QUERY, ROWS
from tests.support import odrl
from tests.support.dsp import example
from tests.support.parties import PASSWORD

CONTRACT = '{"fields": [{"name": "day", "type": "integer"}]}'
REASON = {"reason": "A reason"}
# The pages ignore a field that they do not know, so one form serves them all.
FORM = REASON | {"name": "A name", "title": "A title", "email": "new@example.org"}
FORM |= {"role": "member", "version": 1, "query": QUERY, "action": "read"}


@cache
def bodies(world):
    ids, site = world.ids, world.site.url
    file = {"file": ("levels.csv", ROWS)}
    read, named = {"document": odrl.READ}, {"name": "Another"}
    asked = {"assignee": "urn:x:a", "action": "read", "target": "urn:x:t"}
    joining = {"link": world.link, "username": "new", "name": "New", "password": PASSWORD}
    api = {
        "POST organisations/": {"slug": "new", **named},
        "POST organisations/{organisation}/verify/": {"country": "NL"},
        "PATCH accounts/{person}/": {"role": "admin"},
        "POST accounts/{person}/erase/": {"dry_run": True},
        "POST tokens/": named,
        "POST invitations/": {"email": "new@example.org", "organisation": ids["organisation"]},
        "POST invitations/accept/": joining,
        "PATCH notifications/preference/": {"by_email": True},
        "POST webhooks/": {"url": f"{site}/hook"},
        "POST datasets/": {"title": "Another"},
        "POST datasets/{dataset}/distributions/": {"download_url": f"{site}/levels.csv"},
        "POST distributions/{distribution}/versions/": {"file": ("new.csv", ROWS + b"3,4\n")},
        "POST distributions/{distribution}/versions/1/purge/": REASON,
        "POST imports/": {"url": f"{site}/data.json"},
        "POST harvests/": {"url": f"{site}/other.json"},
        "POST policies/": {"kind": "access", **read, **named},
        "POST policies/{policy}/versions/": {"document": odrl.RESEARCH},
        "POST policy-drafts/": {"kind": "access", **read, **named},
        "PATCH policy-drafts/{policy_draft}/": {"revision": 1, **named},
        "POST policy-drafts/{policy_draft}/publish/": {"revision": 1},
        "POST policy-templates/": {"policy": ids["policy"], "title": "Another"},
        "POST profiles/": {"document": PROFILE.replace("example", "other") % '"Weigh"', **named},
        "POST periods/": {"start": "2031-01-01", "end": "2031-02-01", **named},
        "POST regions/": {"members": ["NL", "DE"], "name": "Another region"},
        "POST engine/audit/": {"policy": odrl.READ, "log": "time,party,action,target\n"},
        "POST engine/compare/": {"first": odrl.READ, "second": odrl.RESEARCH},
        "POST engine/conflicts/": {"policies": [odrl.READ]},
        "POST engine/convert/": {"policy": odrl.READ, "to": "jsonld"},
        "POST engine/evaluate/": {"policies": [odrl.READ], "request": asked},
        "POST engine/explain/": {"policy": odrl.READ},
        "POST engine/licences/": {"sources": ["CC-BY-4.0"]},
        "POST engine/relations/": {"calculus": "point", "constraints": [["a", ["<"], "b"]]},
        "POST engine/validate/": {"policy": odrl.READ},
        "POST datasets/{draft}/derivations/": {"title": "Another"},
        "POST offers/": {"dataset": ids["dataset"], "policies": [ids["policy"]]},
        "POST access-requests/": {"offer": ids["slow_offer"]},
        "POST access-requests/forecast/": {"offer": ids["offer"]},
        "POST access-requests/{request}/counter/": {"version": 1, "context": {"purpose": "x"}},
        "POST access-requests/{request}/refuse/": REASON,
        "POST agreements/{agreement}/reports/": {"action": "use"},
        "POST agreements/{agreement}/revoke/": REASON,
        "POST agreements/{agreement}/supersede/": {"context": {"purpose": "x"}},
        "POST reports/{report}/dispute/": REASON,
        "POST decisions/": {"dataset": ids["dataset"], "action": "read"},
        "POST datasets/{dataset}/rehearsals/": read,
        "POST peers/": {"url": site, "participant": "urn:x:site"},
        "POST remote-requests/": world.remote,
        "POST remote-requests/{remote_request}/accept/": {"version": 2},
        "POST remote-requests/{remote_request}/counter/": {"version": 2},
        "POST traces/": {"dataset": ids["marked"], **file},
        "POST traces/{trace}/violations/": {"agreement": ids["leaky"], **REASON},
        "PATCH datasets/{dataset}/risk-table/": {"rows": []},
        "POST observation-sources/": {"dataset": ids["dataset"], "name": "b", "mapping": MAPPING},
        "PATCH observation-sources/{source}/": {"mapping": MAPPING},
        "POST observation-sources/{source}/observations/": {"ms": 4},
        "POST timeline/query/": {"query": QUERY},
        "POST timeline/alerts/": {"query": QUERY, **named},
        "POST data-contracts/": {"document": CONTRACT, **named},
        "POST ledger/inspections/": {"kind": "verify"},
        "POST ledger/verify-receipt/": {"receipt": world.receipt},
    }
    others = {
        "POST /dsp/2025-1/catalog/request": example("catalog-request-message"),
        "POST /ledger/shared-receipts": {"after": {}},
        "POST /ledger/witness/add-checkpoint": world.peer.submission(len(world.peer.tree.entries)),
        "POST /policies/drafts/{policy_draft}/": FORM | {"revision": 1},
    }
    return {key.replace(" ", " /api/v1/"): body for key, body in api.items()} | others
