from django.apps import AppConfig


class AccessConfig(AppConfig):
    name = "catalog.access"

    def ready(self) -> None:
        from catalog.access.lineage.clearance import on_terms_stated
        from catalog.access.notices import on_extents_changed
        from catalog.datasets.signals import terms_stated
        from policies.extents.signals import extents_changed

        terms_stated.connect(on_terms_stated)
        extents_changed.connect(on_extents_changed)
