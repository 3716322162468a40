import os
import sqlite3
import stat
import subprocess
import sys

import pytest

from facility_networks.processing_provider.writing.writable import check_file, check_folder


def test_a_folder_is_left_as_it_was(tmp_path):
    check_folder(tmp_path)
    check_file(tmp_path / "new.gpkg")
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(OSError):
        check_folder(tmp_path / "absent")
    with pytest.raises(IsADirectoryError):
        check_file(tmp_path)


def test_a_folder_that_denies_writing_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def deny(path, *arguments, **keywords):
        tries.append(path)
        assert len(tries) == 1
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(PermissionError):
        patch.setattr(os, "open", deny)
        check_folder(tmp_path)
    assert len(tries) == 1


@pytest.mark.skipif(os.name != "nt" and os.getuid() == 0, reason="root may write anything")
def test_a_read_only_file_is_refused(tmp_path):
    path = tmp_path / "plan.gpkg"
    path.touch()
    path.chmod(stat.S_IREAD)
    with pytest.raises(PermissionError):
        check_file(path)


def test_a_database_stays_locked_against_other_processes(tmp_path):
    path = tmp_path / "held.gpkg"
    holder = sqlite3.connect(path, isolation_level=None)
    holder.execute("CREATE TABLE t (a)")
    holder.execute("BEGIN EXCLUSIVE")
    check_file(path)
    script = "import sqlite3, sys; sqlite3.connect(sys.argv[1], 0).execute('BEGIN EXCLUSIVE')"
    other = subprocess.run(
        [sys.executable, "-c", script, str(path)], input="", capture_output=True, text=True
    )
    holder.close()
    assert "database is locked" in other.stderr
