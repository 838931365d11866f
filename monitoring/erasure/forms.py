from typing import Any
from uuid import UUID

from django import forms

from core.accounts.models import Account
from monitoring.erasure import services


class ErasureForm(forms.Form):
    successor = forms.TypedChoiceField(
        label="Next admin",
        coerce=UUID,
        help_text="This is the only admin, so a member takes over.",
    )
    password = forms.CharField(
        label="Your password",
        strip=False,
        max_length=200,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )
    understood = forms.BooleanField(label="I understand that this cannot be undone")

    def __init__(self, *, person: Account, actor: Account, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.actor = actor
        del self.fields["understood" if person == actor else "password"]
        if members := services.successors(person):
            self.fields["successor"].choices = [(m.id, m.name) for m in members]  # type: ignore[attr-defined]
        else:
            del self.fields["successor"]

    def clean_password(self) -> None:
        if not self.actor.has_usable_password():
            raise forms.ValidationError("You have no password yet. Set one in your account first.")
        # A borrowed session must not suffice.
        if not self.actor.check_password(self.cleaned_data["password"]):
            raise forms.ValidationError("That is not your password.")
