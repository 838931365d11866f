"""Two-step sign-in, and sign-in through an OpenID Connect provider."""

import html
import re

import pytest
from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount
from django.contrib.auth import get_user
from django.test import Client

from core.accounts.models import Account
from core.accounts.services import people
from monitoring.erasure.services import erase_person
from tests.support.identity import CLIENT, SECRET, Provider, code_of
from tests.support.instance import HTTP
from tests.support.parties import PASSWORD


@pytest.fixture
def provider(settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.ALLOWED_HOSTS = ["testserver"]
    with Provider() as provider:
        settings.ACCORDATA_OIDC_ISSUER = provider.url
        settings.ACCORDATA_OIDC_CLIENT_ID, settings.ACCORDATA_OIDC_CLIENT_SECRET = CLIENT, SECRET
        yield provider


def through(provider, email="owner@example.org", query="", browser=None, **claims):
    """Where someone ends who follows the link on the sign-in page, or on the account page."""
    provider.claims = {"sub": "1", "email": email, "email_verified": True, **claims}
    start, browser = ("/account/", browser) if browser else (f"/account/login/{query}", Client())
    link = re.search(r'href="([^"]+)">(Sign in|Link) with', browser.get(start).text)
    onward = browser.get(html.unescape(link[1])).url
    if onward.startswith(provider.url):
        onward = HTTP.get(onward).headers["Location"]
    return browser.get(onward, follow=True)


def who(page):
    return get_user(page.client).username or None


def by_password(code=None, password=PASSWORD):
    page = Client().post("/account/login/", {"login": "owner", "password": password}, follow=True)
    return page.client.post("/account/mfa/authenticate/", {"code": code}) if code else page


def set_up(browser):
    """Returns the app's key and the recovery codes."""
    page = browser.get("/account/mfa/activate/", follow=True)
    if "Confirm that it is you" in page.text:
        page = browser.post(page.redirect_chain[-1][0], {"password": PASSWORD}, follow=True)
    key = shown(page)
    assert "code is wrong" in browser.post("/account/mfa/activate/", {"code": code_of(key, 9)}).text
    page = browser.post("/account/mfa/activate/", {"code": code_of(key)}, follow=True)
    return key, shown(page).split()


def shown(page):
    return re.search(r'id="secret">([^<]+)', page.text)[1]


def changes(party):
    kinds = [entry["kind"] for entry in party.entries()]
    return [kind[8:] for kind in kinds if re.match("account.(mfa|recovery|identity)", kind)]


def test_a_second_factor_is_asked_for_and_each_code_works_once(owner):
    browser = owner.browser
    key, recovery = set_up(browser)
    assert (len(recovery), recovery[0] in browser.get("/account/mfa/recovery-codes/").text) == (
        10,
        False,
    )
    assert key not in str(list(Authenticator.objects.values()))
    page = by_password()
    assert (who(page), "Enter a code" in page.text) == (None, True)
    assert page.client.post("/account/mfa/authenticate/", {}).url == "/account/mfa/authenticate/"
    assert who(by_password(code_of(key, 9))) is None
    for code in (code_of(key, 1), recovery[3]):
        assert [who(by_password(code)), who(by_password(code))] == ["owner", None]

    renewed = shown(browser.post("/account/mfa/recovery-codes/renew/", follow=True)).split()
    assert [who(by_password(recovery[4])), who(by_password(renewed[4]))] == [None, "owner"]
    assert "stop working" in browser.get("/account/mfa/deactivate/").text
    browser.post("/account/mfa/deactivate/")
    assert who(by_password()) == "owner"
    assert changes(owner) == ["mfa-enabled", "recovery-codes-renewed", "mfa-disabled"]


def test_guessing_codes_is_slowed_down(owner):
    key, _ = set_up(owner.browser)
    browser = by_password().client
    for steps in (*range(5, 10), 1):
        page = browser.post("/account/mfa/authenticate/", {"code": code_of(key, steps)})
    assert (who(page), "Too many" in page.text) == (None, True)


def test_no_second_factor_without_its_entry(owner, monkeypatch):
    monkeypatch.setattr(people, "announce", lambda *arguments, **more: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        set_up(owner.browser)
    assert not Authenticator.objects.exists()


def test_the_operator_can_require_a_second_factor_of_a_role(owner, consumer, settings):
    settings.ACCORDATA_REQUIRE_MFA = ["admin"]
    browser = owner.browser
    assert consumer.browser.get("/account/tokens/").status_code == 200
    page = browser.post("/account/tokens/", {"name": "Way round", "days": 1}, follow=True)
    assert "requires two-step sign-in" in page.text
    assert owner.get("tokens/")["count"] == 1
    set_up(browser)
    assert browser.get("/account/tokens/").status_code == 200
    browser.post("/account/mfa/deactivate/")
    assert browser.get("/account/tokens/").url == "/account/mfa/"
    settings.ACCORDATA_REQUIRE_MFA = ["all"]
    assert consumer.browser.get("/datasets/").url == "/account/mfa/"


def test_without_a_provider_there_is_no_such_way_in(stranger):
    assert "Sign in with" not in stranger.browser.get("/account/login/").text
    for path in ("/account/oidc/", "/account/oidc/callback/"):
        assert stranger.browser.get(path).status_code == 404


def test_an_account_that_claims_an_address_does_not_get_its_holder(owner, consumer, provider):
    for page in (through(provider), through(provider, browser=consumer.browser)):
        assert (who(page) == "owner", "Sign in with that once" in page.text) == (False, True)
    assert not SocialAccount.objects.exists()


def test_a_verified_address_links_an_identity_to_the_account_signed_in(owner, provider):
    linked = through(provider, "Owner@Example.org", browser=owner.browser)
    assert (who(linked), "Link with" in linked.client.get("/account/").text) == ("owner", False)
    page = through(provider, query="?next=/account/tokens/")
    assert (who(page), page.redirect_chain[-1][0]) == ("owner", "/account/tokens/")
    page = through(provider, "renamed@example.org", "?next=//elsewhere.invalid/")
    assert (who(page), page.redirect_chain[-1][0]) == ("owner", "/")
    successor = through(provider, sub="2")
    assert (who(successor), "linked to someone else" in successor.text) == (None, True)
    assert (changes(owner), who(by_password())) == (["identity-linked"], "owner")
    assert SocialAccount.objects.get().extra_data == {}


def test_another_provider_inherits_no_link(owner, provider, settings):
    assert who(through(provider, browser=owner.browser)) == "owner"
    with Provider() as other:
        settings.ACCORDATA_OIDC_ISSUER = other.url
        assert who(through(other, "someone@example.org")) is None


@pytest.mark.parametrize(
    ("claims", "token", "said"),
    [
        ({"email": "new@example.org"}, {}, "no account here and no invitation"),
        ({"email_verified": False}, {}, "no e-mail address that it has verified"),
        ({"email_verified": "false"}, {}, "no e-mail address that it has verified"),
        ({"email": ""}, {}, "no e-mail address that it has verified"),
        ({}, {"aud": "another client"}, "failed"),
        ({}, {"iss": "https://id.invalid"}, "failed"),
        ({}, {"exp": 1}, "failed"),
        ({}, {"sub": "another person"}, "failed"),
    ],
)
def test_an_identity_that_is_not_vouched_for_stays_out(owner, provider, claims, token, said):
    provider.token = token
    page = through(provider, **claims)
    assert (who(page), said in page.text) == (None, True)
    assert (Account.objects.count(), SocialAccount.objects.count()) == (1, 0)


def test_a_provider_that_is_down_or_an_answer_nobody_asked_for_is_said(owner, provider):
    page = Client().get("/account/oidc/callback/?code=a&state=b", follow=True)
    assert (who(page), "provider failed" in page.text) == (None, True)
    provider.is_down = True
    assert "provider failed" in through(provider).text


def test_an_invited_identity_joins_without_a_password(owner, provider, party):
    def invite(by, email):
        return by.post("invitations/", email=email, role="member", organisation=by.id)["id"]

    invite(owner, "owner@elsewhere.example")
    rival = party("rival", role="admin")
    second = invite(rival, "owner@elsewhere.example")
    assert "Several organisations" in through(provider, "owner@elsewhere.example").text
    rival.browser.post(f"/invitations/{second}/revoke/")
    browser = through(provider, "owner@elsewhere.example", name="New  Comer").client
    joined = get_user(browser)
    assert (joined.name, joined.role, joined.organisation.iri) == ("New Comer", "member", owner.iri)
    assert not joined.has_usable_password()
    assert len(owner.entries("kind=invitation.accepted")) == 1
    set_up(browser)
    assert browser.get("/account/password/change/", follow=True).status_code == 200

    people.remove(joined, actor=owner.account)
    assert who(through(provider, "owner@elsewhere.example")) is None


def test_the_provider_is_no_way_round_the_second_factor_and_a_reset_is(owner, provider):
    key, _ = set_up(through(provider, browser=owner.browser).client)
    page = through(provider)
    assert who(page) is None
    assert who(page.client.post("/account/mfa/authenticate/", {"code": code_of(key)})) == "owner"
    assert len(people.reset_sign_in(owner.account, "a fresh start")) == 2
    assert (who(page), who(by_password(password="a fresh start"))) == (None, "owner")
    assert changes(owner)[2:] == ["mfa-disabled", "identity-unlinked"]
    browser = by_password(password="a fresh start").client
    assert who(through(provider, browser=browser, sub="2")) == "owner"


def test_erasure_takes_the_second_factor_and_the_link(owner, provider):
    set_up(through(provider, browser=owner.browser).client)
    assert (Authenticator.objects.count(), SocialAccount.objects.count()) == (2, 1)
    erase_person(owner.account, actor=None)
    assert (Authenticator.objects.count(), SocialAccount.objects.count()) == (0, 0)
    assert who(through(provider)) is None
