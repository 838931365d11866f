from typing import Any

from allauth.account import forms as allauth
from allauth.account.adapter import DefaultAccountAdapter
from django import forms
from django.core.mail import EmailMessage
from django.http import HttpRequest
from django.urls import reverse

from core.accounts import mail
from core.accounts.models import Account
from core.accounts.services import people

_LABELS = {
    "login": "Username or e-mail address",
    "email": "E-mail address",
    "code": "Code",
    "remember": "Keep me signed in",
    "oldpassword": "Current password",
    "password1": "New password",
    "password2": "New password, again",
}


class Adapter(DefaultAccountAdapter):  # type: ignore[misc]
    """Fits allauth to accounts that come by invitation and whose changes are logged."""

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def set_password(self, user: Account, password: str) -> None:
        people.set_password(user, password, actor=user)

    def render_mail(
        self, template_prefix: str, email: str, context: dict[str, Any], headers: Any = None
    ) -> EmailMessage:
        about = mail.headers([context["user"]] if "user" in context else [])
        message: EmailMessage = super().render_mail(
            template_prefix, email, context, {**(headers or {}), **about}
        )
        return message

    def is_reauthentication_required(self, *, app: str, **kwargs: Any) -> bool:
        # Someone who joined through the identity provider may have nothing to be asked for.
        user = self.request.user
        return not user.is_authenticated or bool(self.get_reauthentication_methods(user))

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return reverse("account-details")


class PlainFields:
    """Labels in this product's words, and no placeholder that only repeats its label."""

    fields: dict[str, forms.Field]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, field in self.fields.items():
            field.widget.attrs.pop("placeholder", None)
            field.label = _LABELS.get(name, field.label)
            field.help_text = "At least 10 characters." if name == "password1" else ""


class LoginForm(PlainFields, allauth.LoginForm):  # type: ignore[misc]
    pass


class ChangePasswordForm(PlainFields, allauth.ChangePasswordForm):  # type: ignore[misc]
    pass


class SetPasswordForm(PlainFields, allauth.SetPasswordForm):  # type: ignore[misc]
    pass


class ReauthenticateForm(PlainFields, allauth.ReauthenticateForm):  # type: ignore[misc]
    pass


class ResetPasswordForm(PlainFields, allauth.ResetPasswordForm):  # type: ignore[misc]
    pass


class ResetPasswordKeyForm(PlainFields, allauth.ResetPasswordKeyForm):  # type: ignore[misc]
    pass
