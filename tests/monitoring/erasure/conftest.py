import shutil
from types import SimpleNamespace

import pytest

from tests.monitoring.erasure.story import Writer


@pytest.fixture
def cast(party):
    """Two organisations, each with an admin who stays and someone who will be erased."""
    ann, bob = (
        Writer.create(*each) for each in (("ann", "admin", "mill"), ("bob", "admin", "lab"))
    )
    return SimpleNamespace(
        seller=Writer.join(ann, "zqseller", "admin"),
        buyer=Writer.join(bob, "zqbuyer"),
        other_seller=ann,
        other_buyer=bob,
    )


@pytest.fixture
def mail_folder(settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    yield (folder := settings.ACCORDATA_HOME / "mail")
    shutil.rmtree(folder)
    folder.mkdir()
