import json

import pytest

from accordata import cli
from core.accounts.models import Account, Invitation
from ledger.models import Entry
from tests.support.parties import PASSWORD


def path(person):
    return f"accounts/{person.account.id}/erase/"


def page(person):
    return f"/people/{person.account.id}/erase/"


def is_erased(person):
    return Account.objects.get(pk=person.account.pk).erased_at is not None


@pytest.mark.parametrize(
    ("role", "org", "target", "status"),
    [
        ("admin", "lab", "member", 200),
        ("admin", "lab", "admin", 200),
        ("admin", "lab", "auditor", 403),
        ("member", "lab", "member", 403),
        ("auditor", "lab", "member", 403),
        ("admin", "mill", "member", 404),
        ("auditor", "mill", "member", 404),
        ("operator", "mill", "admin", 200),
    ],
)
def test_who_can_erase_whom(party, role, org, target, status):
    person, actor = party("jo", target, "lab"), party("actor", role, org)
    assert actor.browser.get(page(person)).status_code == status
    assert (page(person) in actor.browser.get("/organisations/lab/").text) == (status == 200)
    actor.post(path(person), status, dry_run=True)
    actor.post(path(person), status)
    assert is_erased(person) == (status == 200)


def test_it_is_logged_once_and_ends_every_way_in(owner, party, stranger):
    jo = party("jo", org="owner")
    session = jo.browser
    stranger.post(path(jo), 401)
    [index] = owner.post(path(jo), 200)["entries"]
    entry = Entry.objects.get(index=index).content
    assert (entry.kind, entry.actor) == ("person.erased", owner.account.iri)
    assert entry.data["account"] == jo.account.iri
    jo.get("accounts/me/", 401)
    assert session.get("/agreements/").url.startswith("/account/login/")
    assert not Account.objects.get(pk=jo.account.pk).has_usable_password()
    again = owner.post(path(jo), 200)
    assert (again["entries"], any(again["counts"].values())) == ([], False)
    assert Entry.objects.first().index == index
    assert party("jo", org="owner").get("accounts/me/")["email"] == "jo@example.org"


def test_the_page_asks_for_one_s_password_or_for_a_confirmation(owner, party):
    jo, al = party("jo", org="owner"), party("al", org="owner")
    browser = jo.browser
    assert "not your password" in browser.post(page(jo), {"password": "guess"}).text
    assert owner.browser.post(page(al)).status_code == 200
    assert (is_erased(jo), is_erased(al)) == (False, False)
    assert "is erased" in browser.post(page(jo), {"password": PASSWORD}, follow=True).text
    assert "is erased" in owner.browser.post(page(al), {"understood": "on"}, follow=True).text
    assert (is_erased(jo), is_erased(al)) == (True, True)


def test_someone_removed_can_be_found_and_keeps_a_later_invitation(cast):
    admin, jo = cast.other_buyer, cast.buyer
    admin.call("DELETE", f"accounts/{jo.account.id}/", 204)
    later = cast.other_seller.post("invitations/", email="zqbuyer@example.org")["id"]
    listed = admin.get("accounts/?erasable=true")["results"]
    assert [each["username"] for each in listed if not each["is_active"]] == ["zqbuyer"]
    assert page(jo) in admin.browser.get("/organisations/lab/").text
    admin.post(path(jo), 200)
    assert page(jo) not in admin.browser.get("/organisations/lab/").text
    assert str(Invitation.objects.get(email="zqbuyer@example.org").id) == later


@pytest.mark.parametrize("chosen", [None, 1])
def test_a_member_follows_the_last_admin(owner, party, outsider, chosen):
    members = [party(name, org="owner") for name in ("zed", "al")]
    assert "Next admin" in owner.browser.get(page(owner)).text
    owner.post(path(owner), 400, successor=str(outsider.account.id))
    named = {"successor": str(members[chosen].account.id)} if chosen else {}
    heir = members[chosen or 0]
    assert owner.post(path(owner), 200, **named)["successor"] == str(heir.account.id)
    assert list(Account.objects.filter(role="admin", is_active=True)) == [heir.account]
    assert heir.entries("kind=account.role-changed")[0]["data"]["account"] == heir.account.iri


def test_the_last_operator_is_warned_and_nobody_inherits(operator, party):
    auditor = party("auditor", "auditor", "operator")
    assert "only operator" in operator.browser.get(page(operator)).text
    assert operator.post(path(operator), 200)["successor"] is None
    assert auditor.get("accounts/me/")["role"] == "auditor"


def test_an_organisation_with_other_people_keeps_its_name(owner, party):
    jo = party("jo", org="owner")
    owner.call("DELETE", f"accounts/{jo.account.id}/", 204)
    assert "other people" in owner.post(path(owner), 409, organisation=True)["detail"]
    assert not is_erased(owner)
    owner.post(path(jo), 200)
    owner.browser.post(f"{page(owner)}?organisation", {"password": PASSWORD})
    assert Account.objects.get(pk=owner.account.pk).organisation.name.startswith("Erased")


def test_the_command_erases_by_name_and_repeats_by_id(party, monkeypatch, capsys):
    # On the test's database, which is migrated, and without changing its settings.
    monkeypatch.setattr(cli.support, "_migrate", lambda: None)
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "tests.settings")
    jo = party("jo")

    def run(*arguments):
        return cli.main(["account", "erase", *arguments]), capsys.readouterr().out

    assert "1  API tokens" in run("jo", "--dry-run")[1]
    assert not is_erased(jo)
    done = json.loads(run("Jo", "--organisation", "--json")[1])
    assert (done["organisation"], done["entries"]) == (True, [Entry.objects.first().index])
    assert run(done["account"]) == (0, "This person was erased already.\n")
    assert run("jo") == (2, "")
