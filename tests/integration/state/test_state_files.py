"""The state database as files that people copy, move and delete."""

import contextlib
import shutil
import sqlite3

import pytest

from harness import holding

KEPT = holding('address = 0; name = "a"; retain = true;', 'address = 1; name = "b"; retain = true;')


def test_a_folder_that_cannot_be_made_is_named_with_the_cure(serve, tmp_path):
    (tmp_path / "file").touch()

    daemon = serve(KEPT, state=tmp_path / "file/state", wait=False)

    assert daemon.process.wait() == 1
    assert "can't be made: Not a directory; another folder goes after --state-dir" in daemon.log


def test_a_copy_that_sqlite_has_made_works_for_one_daemon(serve, tmp_path):
    first = serve(KEPT)
    first.say("set", "a", 7)
    first.stop()
    (tmp_path / "copy").mkdir()
    with contextlib.closing(sqlite3.connect(first.state / "state.db")) as database:
        database.execute("VACUUM INTO ?", [str(tmp_path / "copy/state.db")])

    daemon = serve(KEPT, state=tmp_path / "copy")
    second = serve(KEPT, state=daemon.state, wait=False)

    assert second.process.wait() == 1 and "another process is using it" in second.log
    daemon.say("set", "b", 8)
    daemon.kill()
    assert serve(KEPT, state=daemon.state).connect().read(0, 2) == [7, 8]


@pytest.mark.parametrize("has_crashed", [False, True])
@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_deleted_log_loses_no_write(serve, has_crashed, is_replaced):
    daemon = serve(KEPT)
    daemon.say("set", "a", 7)
    if has_crashed:
        daemon.kill()
        daemon = serve(KEPT, state=daemon.state)

    (daemon.state / "state.db-wal").unlink()
    if is_replaced:
        (daemon.state / "state.db-wal").touch()
    for value in 8, 9:
        daemon.say("set", "b", value)
    daemon.wait_log("state.db-wal was deleted or replaced")
    daemon.kill()

    assert serve(KEPT, state=daemon.state).connect().read(0, 2) == [7, 9]


def test_a_copy_that_is_put_back_after_a_crash_is_not_mixed_with_the_log(serve, tmp_path):
    daemon = serve(KEPT)
    daemon.say("set", "a", 7)
    daemon.stop()
    shutil.copy(daemon.state / "state.db", tmp_path / "copy")
    daemon = serve(KEPT, state=daemon.state)
    daemon.say("set", "a", 8, "b", 9)
    daemon.kill()

    shutil.copy(tmp_path / "copy", daemon.state / "state.db")
    daemon = serve(KEPT, state=daemon.state)

    assert daemon.connect().read(0, 2) == [7, 0]
    assert "was left by an earlier database" in daemon.log
    assert {path.name for path in daemon.state.iterdir()} == {"state.db", "state.db-wal.foreign"}
