import errno
import os
import stat

import pytest
from django.core.files.base import ContentFile

from core.files import store


@pytest.fixture
def root(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"
    return settings.MEDIA_ROOT


def test_a_file_is_flushed_whole_with_each_folder_that_leads_to_it(root, monkeypatch):
    flushed = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.append(os.fstat(descriptor)))
    path = root / store("ab/abc", ContentFile(b"data"))
    expected = (path, root / "ab", root, root.parent)
    assert [each.st_ino for each in flushed] == [each.stat().st_ino for each in expected]
    assert flushed[0].st_size == 4


def failing(code, is_of_kind):
    def fsync(descriptor):
        if is_of_kind(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))

    return fsync


@pytest.mark.parametrize("kind", [stat.S_ISREG, stat.S_ISDIR])
def test_a_file_that_cannot_be_flushed_is_not_kept(root, monkeypatch, kind):
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC, kind))
    with pytest.raises(OSError, match="No space"):
        store("ab/abc", ContentFile(b"data"))
    assert not (root / "ab/abc").exists()


def test_a_file_system_that_never_flushes_folders_can_be_used(root, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.EINVAL, stat.S_ISDIR))
    assert (root / store("ab/abc", ContentFile(b"data"))).read_bytes() == b"data"
