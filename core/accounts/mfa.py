"""Two-step sign-in: allauth's TOTP and recovery codes, with each change in the ledger."""

from typing import Any

from allauth.account.internal.flows.login import record_authentication
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.base import forms as base_forms
from allauth.mfa.base import views as base
from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes import views as recovery
from allauth.mfa.totp import forms as totp_forms
from allauth.mfa.totp import views as totp
from cryptography.fernet import InvalidToken
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.cache import never_cache

from core import encryption
from core.accounts.actors import actor_of, viewer_of
from core.accounts.models import Account
from core.accounts.services import people
from core.accounts.sign_in import PlainFields
from core.db import serialised
from core.errors import Conflict
from core.middleware import Middleware
from core.views import is_api

_OPEN_MEANWHILE = {"mfa_index", "mfa_activate_totp", "account_reauthenticate", "account_logout"}


def is_required_of(account: Account) -> bool:
    return not {"all", account.role}.isdisjoint(settings.ACCORDATA_REQUIRE_MFA)


class Requirement(Middleware):
    """Whoever must have a second factor can do nothing in the pages but set one up."""

    def process_view(self, request: HttpRequest, *view: Any) -> HttpResponse | None:
        if not settings.ACCORDATA_REQUIRE_MFA or is_api(request):
            return None
        account, match = viewer_of(request), request.resolver_match
        if not (account and is_required_of(account)) or (
            match and match.url_name in _OPEN_MEANWHILE
        ):
            return None
        has_one = Authenticator.objects.filter(user=account, type=Authenticator.Type.TOTP).exists()
        return None if has_one else redirect("mfa_index")


class Adapter(DefaultMFAAdapter):  # type: ignore[misc]
    error_messages = DefaultMFAAdapter.error_messages | {
        "incorrect_code": "That code is wrong, or has been used.",
    }

    def encrypt(self, text: str) -> str:
        return encryption.encrypt(text)

    def decrypt(self, encrypted_text: str) -> str:
        try:
            return encryption.decrypt(encrypted_text)
        except InvalidToken:
            raise Conflict(
                "Your codes cannot be checked, because the instance's secret key has changed. "
                "The operator can reset your account."
            ) from None


class ActivateForm(PlainFields, totp_forms.ActivateTOTPForm):  # type: ignore[misc]
    pass


class AuthenticateForm(PlainFields, base_forms.AuthenticateForm):  # type: ignore[misc]
    pass


class ReauthenticateForm(PlainFields, base_forms.ReauthenticateForm):  # type: ignore[misc]
    pass


class _Logged:
    """allauth's own signals come after the commit, too late for an entry."""

    request: HttpRequest
    kind: str

    def form_valid(self, form: Any) -> HttpResponse:
        account = actor_of(self.request)
        with serialised():
            response: HttpResponse = super().form_valid(form)  # type: ignore[misc]
            people.announce_change(self.kind, account, account)
        return response


class Activate(_Logged, totp.ActivateTOTPView):  # type: ignore[misc]
    kind = "account.mfa-enabled"

    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        # Or someone without a password would be asked for the code again, to see their codes.
        record_authentication(self.request, self.request.user, "mfa", reauthenticated=True)
        return response


class Deactivate(_Logged, totp.DeactivateTOTPView):  # type: ignore[misc]
    kind = "account.mfa-disabled"


class RenewCodes(_Logged, recovery.GenerateRecoveryCodesView):  # type: ignore[misc]
    kind = "account.recovery-codes-renewed"


class Overview(base.IndexView):  # type: ignore[misc]
    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context: dict[str, Any] = super().get_context_data(**kwargs)
        return context | {"is_required": is_required_of(actor_of(self.request))}


def authenticate(request: HttpRequest) -> HttpResponse:
    if request.method == "POST" and "code" not in request.POST:
        # allauth would take it for a security key's answer.
        return redirect("mfa_authenticate")
    response: HttpResponse = base.authenticate(request)
    return response


# allauth finds these by name.
urlpatterns = [
    path("", Overview.as_view(), name="mfa_index"),
    path("authenticate/", authenticate, name="mfa_authenticate"),
    path("reauthenticate/", base.reauthenticate, name="mfa_reauthenticate"),
    path("activate/", never_cache(Activate.as_view()), name="mfa_activate_totp"),
    path("deactivate/", Deactivate.as_view(), name="mfa_deactivate_totp"),
    path("recovery-codes/", recovery.view_recovery_codes, name="mfa_view_recovery_codes"),
    path("recovery-codes/renew/", RenewCodes.as_view(), name="mfa_generate_recovery_codes"),
]
