from django.apps import AppConfig


class AnchorsConfig(AppConfig):
    name = "ledger.anchors"
    label = "anchors"
