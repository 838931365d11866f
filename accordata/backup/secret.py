"""The secret key, without which signing keys and credentials in a backup cannot be decrypted."""

import os
import tempfile

from django.conf import settings
from django.utils.crypto import salted_hmac

from accordata.backup.archive import SECRET_KEY, Reader, Unusable

_WAY_OUT = "If it is lost, add --without-secret-key."


def id_of(key: str) -> str:
    return salted_hmac("accordata.backup", "key", key, algorithm="sha256").hexdigest()[:16]


def needed_for(archive: Reader, may_be_lost: bool) -> str:
    """The key that the restored instance must have."""
    if id_of(settings.SECRET_KEY) == archive.manifest.secret_key_id:
        return settings.SECRET_KEY
    if SECRET_KEY not in archive:
        if may_be_lost:
            return settings.SECRET_KEY
        raise Unusable(
            "The backup was made without its secret key, and this instance has another. Give the "
            f"key as ACCORDATA_SECRET_KEY, or as {SECRET_KEY} in the data folder. {_WAY_OUT}"
        )
    if os.environ.get("ACCORDATA_SECRET_KEY"):
        raise Unusable(
            "ACCORDATA_SECRET_KEY is not the backup's secret key. Unset it, or set it to the "
            f"content of {SECRET_KEY} in the archive."
        )
    with archive.open(SECRET_KEY) as file:
        return file.read().decode()


def adopt(key: str) -> None:
    if key == settings.SECRET_KEY:
        return
    path = settings.ACCORDATA_HOME / SECRET_KEY
    # The folder may also serve another database, which the present key belongs to.
    if not (former := path.with_suffix(f".{id_of(settings.SECRET_KEY)}.old")).exists():
        os.link(path, former)
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
        draft.write(key)
        draft.flush()
        os.fsync(draft.fileno())
    os.replace(draft.name, path)
    settings.SECRET_KEY = key
