from django.apps import AppConfig


class WitnessesConfig(AppConfig):
    name = "ledger.witnesses"
    label = "witnesses"
