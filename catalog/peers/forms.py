from typing import Any

from django import forms

from catalog.access.declarations import Declared
from catalog.access.forms.parts import WithDeclarations
from catalog.access.forms.requests import message_field
from catalog.access.terms import Terms
from catalog.peers.dsp.messages import MAX_ID
from core.accounts.forms import TokenForm
from core.accounts.models import Account, Organisation
from policies.services import visible_policies


class _PeerForm(forms.Form):
    url = forms.CharField(label="Address", max_length=MAX_ID, help_text="https://data.example.org")
    name = forms.CharField(
        required=False, max_length=80, help_text="Its host, unless you give one."
    )


class InstanceForm(_PeerForm):
    key = forms.CharField(
        max_length=2000,
        help_text="The line at its /ledger/key. Have its operator confirm it by another way.",
    )
    verifies_attributes = forms.BooleanField(
        required=False,
        label="Take its word for its parties' country, industry and groups",
        help_text="Otherwise they have none here until you verify them yourself.",
    )


class ConnectorForm(_PeerForm):
    participant = forms.CharField(
        label="Participant id", max_length=MAX_ID, help_text="What it calls itself in agreements."
    )
    credential = forms.CharField(
        required=False,
        max_length=8000,
        widget=forms.PasswordInput({"autocomplete": "off"}),
        help_text="The Authorization header that it wants from us. Left empty, it stays as it is.",
    )
    recipient = forms.ModelChoiceField(
        Organisation.objects.filter(is_remote=False),
        required=False,
        empty_label="Nobody",
        label="Offers that it addresses to nobody go to",
    )


class ConnectorTokenForm(TokenForm):
    name = None  # type: ignore[assignment]


class RemoteRequestForm(WithDeclarations):
    message = message_field("Message to the owner")

    def __init__(self, *, terms: Terms, declared: Declared | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.add_declarations(terms, terms.operands().values(), declared)
        if "purpose" in self.fields:
            self.fields["purpose"].required = True

    def clean(self) -> dict[str, Any]:
        return {"context": self.declarations(), "message": self.cleaned_data.get("message", "")}


class RemoteCounterForm(RemoteRequestForm):
    version = forms.IntegerField(widget=forms.HiddenInput)
    policies: Any = forms.ModelMultipleChoiceField(
        None,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        label="Your policies",
        help_text="They replace the terms of their kinds. With none, you propose the first terms.",
    )

    def __init__(self, *, actor: Account, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        policies: Any = self.fields["policies"]
        policies.queryset = visible_policies(actor)

    def clean(self) -> dict[str, Any]:
        ids = [policy.id for policy in self.cleaned_data.get("policies", ())]
        return super().clean() | {"policies": ids, "version": self.cleaned_data.get("version")}
