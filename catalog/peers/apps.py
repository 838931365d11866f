from django.apps import AppConfig


class PeersConfig(AppConfig):
    name = "catalog.peers"
    label = "peers"
