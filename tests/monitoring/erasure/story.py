"""Dealings in which everything that is typed bears its writer's mark, and a search for marks."""

import uuid
from random import Random

from django.db import connection
from django.urls import reverse

from core.notifications import sending
from tests.support import odrl
from tests.support.odrl import duty, may, policy, when
from tests.support.parties import PASSWORD, Party
from tests.support.tables import marked, shaped

NOT_MARKETING = policy(may("read", when("purpose", "neq", '"marketing"')))
NOT_FOR_ACME = policy(may("use", when("recipient", "neq", '"Acme"')))
_OF_AN_AGREEMENT = ("agreement-detail", "agreement-reports", "agreement-contract")
_random = Random(1)
MARKABLE = b"id,a,b\n" + b"".join(
    b"%d,%d,%d\n" % (n, _random.randrange(1000, 9999), _random.randrange(1000, 9999))
    for n in range(3000)
)


class Writer(Party):
    """Each POST has an Idempotency-Key, so that its answer is stored."""

    def send(self, method, path, body=None, file=None, headers=None):
        return super().send(method, path, body, file, {"Idempotency-Key": uuid.uuid4().hex})

    @classmethod
    def join(cls, admin, name, role="member"):
        """By invitation, with the name in all their details."""
        from core.accounts.models import Account

        link = admin.post("invitations/", email=f"{name}@example.org", role=role)["link"]
        details = {"username": name, "name": f"Jo {name}", "password": PASSWORD}
        made = Party().post("invitations/accept/", link=link, **details)
        return cls(made["token"], admin.iri, Account.objects.get(id=made["id"]))

    def says(self, what):
        return f"{what} by {self.account.username}"


def send_mail():
    for id, ticket in list(sending.issue_tickets()):
        sending.send(id, ticket)


def tell(seller, buyer, other_seller, other_buyer):
    """Those two type into every field, and their colleagues carry on. Returns the pages."""
    contact = {"contact_name": seller.account.name, "contact_email": seller.account.email}
    data = other_seller.publish(
        NOT_MARKETING, usage=NOT_FOR_ACME, dataset=other_seller.draft(**contact)
    )
    for each in (seller, buyer):
        each.post("tokens/", name=each.says("token"))
    seller.post("invitations/", email="friend@example.org")
    purpose = {"purpose": [buyer.says("thesis"), "research"]}

    def ask(who, offer, context, what="message", **more):
        body = {"offer": offer, "context": context, "message": who.says(what), **more}
        return who.post("access-requests/", **body)

    first = ask(buyer, data.offer, purpose)
    agreement = first["agreement"]
    assert other_buyer.download(agreement).status_code == 200
    denial = other_buyer.decide(data, "read", context={"purpose": "marketing"})
    assert buyer.says("thesis") in denial["reason"]
    buyer.decide(data, "use", context={"recipient": buyer.says("recipient")})
    reports = f"agreements/{agreement}/reports/"
    context = {"recipient": buyer.says("reported")}
    report = buyer.post(reports, action="use", context=context, note=buyer.says("note"))
    seller.post(f"reports/{report['id']}/dispute/", 200, reason=seller.says("dispute"))
    theirs = other_buyer.post(
        reports, action="read", context={"purpose": "education"}, note=other_buyer.says("note")
    )
    assert buyer.says("thesis") in theirs["finding"]
    other_seller.post(f"reports/{theirs['id']}/dispute/", 200, reason=other_seller.says("dispute"))
    renewal = other_buyer.post(f"agreements/{agreement}/renew/", message=other_buyer.says("renew"))
    renewed = other_seller.answer(renewal)["agreement"]
    assert other_buyer.download(renewed).status_code == 200
    seller.post(f"agreements/{renewed}/revoke/", 200, reason=seller.says("revocation"))
    assert seller.says("revocation") in other_buyer.decide(data, "read")["reason"]

    strict = other_seller.publish(odrl.RESEARCH)
    denied = ask(buyer, strict.offer, {"purpose": buyer.says("hobby")})
    assert buyer.says("hobby") in denied["reasons"][0]
    address = f"mailto:{buyer.account.username}@example.net"
    assert address in ask(buyer, strict.offer, {"purpose": address})["reasons"][0]
    wish = policy(may("read", when("purpose", "eq", f'"{buyer.says("wish")}"')))
    assert buyer.says("wish") in ask(buyer, strict.offer, {}, policy=wish)["reasons"][0]

    slow = other_seller.publish(policy(may("read", duty("obtainConsent"))))
    haggled = ask(buyer, slow.offer, {"purpose": buyer.says("haggle")})
    ask(buyer, slow.offer, {"purpose": buyer.says("haggle")}, "reminder")
    terms = {"purpose": buyer.says("haggle"), "product": seller.says("product")}
    seller.answer(haggled, "counter", context=terms, message=seller.says("counter"))
    terms["language"] = other_buyer.says("language")
    other_buyer.answer(haggled, "counter", context=terms, message=other_buyer.says("counter"))
    seller.answer(haggled, "refuse", reason=seller.says("refusal"))

    traced = other_seller.publish(shaped(marked("a", "b")), data=MARKABLE)
    leaky = other_buyer.agree(traced)
    file = (seller.says("found") + ".csv", other_buyer.download(leaky).body)
    trace = seller.call("POST", "traces/", 200, body={"dataset": traced.dataset}, file=file)
    violations = f"traces/{trace['id']}/violations/"
    seller.post(violations, agreement=leaky, reason=seller.says("violation"))
    other_seller.post(violations, agreement=leaky, reason="Again")
    purge = f"distributions/{strict.distribution}/versions/1/purge/"
    seller.post(purge, 200, reason=seller.says("purge"))
    return [
        *(f"/requests/{each['id']}/" for each in (first, renewal, denied, haggled)),
        *(reverse(page, args=[id]) for id in (agreement, renewed) for page in _OF_AN_AGREEMENT),
        *(f"/traces/{trace['id']}/", f"/datasets/{data.dataset}/", "/notifications/"),
    ]


def cells():
    """Every value in the database, as its table and its text in small letters."""
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f"SELECT * FROM {connection.ops.quote_name(table)}")
            for value in (value for row in cursor.fetchall() for value in row):
                is_binary = isinstance(value, bytes | memoryview)
                yield table, (bytes(value).decode("latin-1") if is_binary else str(value)).lower()


def holding(mark):
    return [(table, text[:300]) for table, text in cells() if mark.lower() in text]
