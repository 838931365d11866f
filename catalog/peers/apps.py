from django.apps import AppConfig


class Config(AppConfig):
    name = "catalog.peers"
    label = "peers"
