"""Signing in through the operator's OpenID Connect provider. allauth speaks the protocol."""

import logging
from typing import Any, NoReturn

from allauth.account.utils import perform_login
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialApp, SocialLogin
from allauth.socialaccount.providers import registry
from django.conf import settings
from django.contrib import auth, messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from core.accounts.actors import viewer_of
from core.accounts.services.identities import Identity, account_of

_PROVIDER = "oidc"
_FAILED = "Signing in through the identity provider failed. Try again, or tell the operator."
# What the table of links holds; the standard allows 255.
_MAX_SUBJECT = 191
logger = logging.getLogger(__name__)


class Adapter(DefaultSocialAccountAdapter):  # type: ignore[misc]
    def list_apps(self, request: HttpRequest, *args: Any, **kwargs: Any) -> list[SocialApp]:
        if not settings.ACCORDATA_OIDC_ISSUER:
            return []
        app = SocialApp(
            provider="openid_connect",
            provider_id=_PROVIDER,
            name=settings.ACCORDATA_OIDC_NAME,
            client_id=settings.ACCORDATA_OIDC_CLIENT_ID,
            secret=settings.ACCORDATA_OIDC_CLIENT_SECRET,
            settings={"server_url": settings.ACCORDATA_OIDC_ISSUER, "oauth_pkce_enabled": True},
        )
        return [app]

    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> NoReturn:
        """Takes over from allauth, which would offer a sign-up and keep the provider's claims."""
        account = account_of(_identity(sociallogin.account.extra_data), viewer_of(request))
        target = sociallogin.get_redirect_url(request)
        auth.logout(request)
        # This asks for the second factor, as a password would.
        raise ImmediateHttpResponse(perform_login(request, account, redirect_url=target))

    def on_authentication_error(
        self, request: HttpRequest, provider: Any, exception: Exception | None = None, **more: Any
    ) -> NoReturn:
        raise ImmediateHttpResponse(_failed(request, exception))


def _identity(answers: dict[str, Any]) -> Identity:
    """allauth has checked the ID token's audience and expiry."""
    token, profile = answers.get("id_token", {}), answers.get("userinfo", {})
    issuer, subject = str(token.get("iss")).rstrip("/"), token.get("sub")
    if issuer != settings.ACCORDATA_OIDC_ISSUER:
        raise ValueError("There is no ID token from ACCORDATA_OIDC_ISSUER.")
    if subject != profile.get("sub") or not 0 < len(subject) <= _MAX_SUBJECT:
        raise ValueError("The ID token and the user's details do not name one usable subject.")
    verified = (
        str(claims["email"]).strip().lower()
        for claims in (token, profile)
        if claims.get("email") and claims.get("email_verified") in (True, "true")
    )
    name = profile.get("name") or token.get("name") or ""
    return Identity(issuer, subject, next(verified, ""), str(name))


def _failed(request: HttpRequest, error: Exception | None) -> HttpResponse:
    if isinstance(error, PermissionDenied):
        messages.error(request, str(error))
    else:
        if error:
            logger.warning("The identity provider failed: %r", error.__cause__ or error)
        messages.error(request, _FAILED)
    return redirect("account_login")


@require_GET
@never_cache
def _step(request: HttpRequest, provider_id: str, name: str) -> HttpResponse:
    if not settings.ACCORDATA_OIDC_ISSUER:
        raise Http404
    # Here and not as an app, since its libraries would slow the start of every command.
    from allauth.socialaccount.providers.openid_connect import provider, views

    registry.register(provider.OpenIDConnectProvider)
    try:
        response: HttpResponse = getattr(views, name)(request, provider_id)
    except (OSError, ValueError, KeyError, TypeError) as error:
        # The provider is out of reach, or its answer is not what the standard describes.
        return _failed(request, error)
    return response


def start(request: HttpRequest, provider_id: str) -> HttpResponse:
    return _step(request, provider_id, "login")


def finish(request: HttpRequest, provider_id: str) -> HttpResponse:
    return _step(request, provider_id, "callback")


# allauth finds these by name.
urlpatterns = [
    path("", start, {"provider_id": _PROVIDER}, name="openid_connect_login"),
    path("callback/", finish, {"provider_id": _PROVIDER}, name="openid_connect_callback"),
]
