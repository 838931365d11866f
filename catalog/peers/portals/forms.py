from django import forms

from catalog.peers.portals.models import Every
from catalog.peers.portals.services import MAX_NAME


class HarvestForm(forms.Form):
    url = forms.CharField(
        label="Address",
        widget=forms.TextInput({"inputmode": "url", "autocapitalize": "none"}),
        help_text="The portal's home page, or its DCAT, data.json or CKAN package_search.",
    )
    name = forms.CharField(
        required=False,
        max_length=MAX_NAME,
        help_text="With the name of a source that you imported before, its datasets carry on.",
    )
    every = forms.ChoiceField(label="How often", choices=Every.choices, initial=Every.DAY)
    drafts = forms.BooleanField(label="Keep new datasets as drafts", required=False)


class RemovalForm(forms.Form):
    withdraw = forms.BooleanField(
        label="Withdraw its datasets too",
        required=False,
        help_text="Otherwise they stay as they are now. Agreements stay in force either way.",
    )
