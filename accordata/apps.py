import logging
from importlib import import_module

from django.apps import AppConfig
from django.conf import settings


class AccordataConfig(AppConfig):
    name = "accordata"

    def ready(self) -> None:
        # Here rather than in __init__, so that commands that need no data folder skip Celery.
        import_module("accordata.celery")
        if settings.ACCORDATA_LOG_FORMAT == "json":
            logging.captureWarnings(True)
