from typing import Any

from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models import Field, ForeignKey
from django.db.models.signals import post_migrate, pre_migrate

from core import planning


class CoreConfig(AppConfig):
    name = "core"

    def ready(self) -> None:
        for kind in (Field, ForeignKey):
            kind.register_lookup(planning.Among)
        connection_created.connect(planning.tune)
        pre_migrate.connect(_before_migrating, sender=self)
        post_migrate.connect(_after_migrating, sender=self)


def _before_migrating(plan: list[Any], **kwargs: Any) -> None:
    from core.immutability import drop_triggers

    # A trigger that names a column would block a migration that renames or fills it.
    if plan:
        drop_triggers()


def _after_migrating(**kwargs: Any) -> None:
    from core.immutability import install_triggers

    install_triggers()
