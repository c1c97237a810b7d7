"""Backing up retained values while the daemon runs, and restoring them."""

import contextlib
import os
import shutil
import sqlite3

import pytest

from databases import assert_has_the_stored_values, change, overwrite
from harness import CASES, FIVE, TOKEN, holding, modbusctl, run

MANY = holding(*(f'address = {i * 100}; name = "p{i}"; count = 100; retain = true;'
                 for i in range(400)), 'address = 40000; name = "big"; type = "string";'
               "length = 4096; count = 6; retain = true;")


def write_all(daemon, value):
    assert daemon.api().call("PATCH", "/v1/points", {
        "big": [str(value)] * 6, **{f"p{i}": [value] * 100 for i in range(400)}})[0] == 200


def test_the_api_gives_a_whole_database(serve, tmp_path):
    daemon = serve(MANY)
    write_all(daemon, 7)

    run("curl", "-fsS", "--unix-socket", daemon.socket, "-o", tmp_path / "copy",
        "http://localhost/v1/backup", check=True)

    with contextlib.closing(sqlite3.connect(tmp_path / "copy")) as copy:
        assert [copy.execute(sql).fetchone()[0] for sql in (
            "SELECT count(*) FROM retained", "PRAGMA integrity_check", "PRAGMA journal_mode")] == [
            401, "ok", "delete"]


def test_the_page_s_listener_gives_none(serve, http, web_port):
    serve(http() + MANY)

    result = run("curl", "-sS", "-H", f"Authorization: Bearer {TOKEN}",
                 f"http://127.0.0.1:{web_port}/v1/backup")

    assert "only on the control socket" in result.stdout


def test_with_no_retained_point_there_is_none(serve):
    status, reply = serve(FIVE).api().call("GET", "/v1/backup")

    assert status == 503 and "nothing to back up" in reply["error"]


def test_a_backup_waits_for_the_commit_under_way(serve, disk):
    daemon = serve(MANY, env=disk.env)
    writer, first = daemon.api(), daemon.api()

    with disk.set_to("hold"):
        writer.request("PUT", "/v1/points/big[0]", '{"value": "latest"}')
        disk.wait_for_a_held_sync()
        first.request("GET", "/v1/backup")
        daemon.say("status")
        assert "another backup" in daemon.api().call("GET", "/v1/backup")[1]["error"]

    assert b"latest" in first.getresponse().read()


@pytest.fixture
def backed_up(serve, tmp_path):
    """A daemon whose values were 7 at its backup, and are 8 now."""
    daemon = serve(MANY)
    write_all(daemon, 7)
    assert daemon.say("backup", tmp_path / "backup") == "saved the values of 401 retained points"
    write_all(daemon, 8)
    return daemon


def restore(folder, path):
    return modbusctl("restore", "--state-dir", folder, path)


def values_of(daemon):
    return {int(value) for point in daemon.api().get("/v1/points")["points"]
            for value in point["value"]}


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("end", ["stop", "kill", "corrupt"])
def test_a_restore_brings_back_every_value_and_loses_none(serve, backed_up, tmp_path, end):
    state = backed_up.state
    getattr(backed_up, end, backed_up.kill)()
    if end == "corrupt":
        overwrite(state / "state.db", 0)
    before = files_in(state)

    result = restore(state, tmp_path / "backup")

    assert result.stdout == "restored the values of 401 retained points\n", result.stderr
    kept = result.stderr.split("/")[-1].strip()
    assert {name.replace("state.db", kept): data for name, data in before.items()}.items() < (
        files_in(state).items())
    assert values_of(serve(MANY, state=state)) == {7}


def test_a_backup_can_be_copied_into_place_after_a_crash(serve, backed_up, tmp_path):
    backed_up.kill()

    shutil.copy(tmp_path / "backup", backed_up.state / "state.db")

    assert values_of(serve(MANY, state=backed_up.state)) == {7}


def test_neither_command_touches_a_database_that_is_in_use(backed_up, tmp_path):
    for result in (restore(backed_up.state, tmp_path / "backup"),
                   backed_up.ctl("backup", backed_up.state / "state.db")):
        assert result.returncode == 1 and "must be stopped first" in result.stderr
    assert "a database's log" in backed_up.ctl("backup", backed_up.state / "state.db-wal").stderr
    write_all(backed_up, 9)


@pytest.mark.parametrize("damage, said", [
    (lambda path: path.write_text("a, b\n" * 100), "is no backup"),
    (lambda path: os.truncate(path, 0), "is no backup"),
    (lambda path: os.truncate(path, 40000), "is no backup"),
    (lambda path: os.truncate(path, path.stat().st_size - 1), "is no backup"),
    (lambda path: change(path, "UPDATE retained SET width = 9"), "is no backup"),
    (lambda path: change(path, "PRAGMA user_version = 9"), "a newer modbusd"),
    (lambda path: path.with_name("backup-wal").write_text("x"), "the -wal file beside it"),
    (lambda path: path.unlink(), "No such file"),
], ids="text empty short byte row newer log absent".split())
def test_a_bad_backup_changes_nothing(backed_up, tmp_path, damage, said):
    backed_up.stop()
    before = files_in(backed_up.state)
    damage(tmp_path / "backup")

    result = restore(backed_up.state, tmp_path / "backup")

    assert result.returncode == 1 and said in result.stderr
    assert files_in(backed_up.state) == before


def test_a_backup_that_fails_leaves_the_older_one(serve, backed_up, tmp_path):
    before = (tmp_path / "backup").read_bytes()

    assert serve(FIVE).ctl("backup", tmp_path / "backup").returncode == 1
    assert "No such file" in backed_up.ctl("backup", tmp_path / "absent/backup").stderr
    assert "not a regular file" in backed_up.ctl("backup", "/dev/null").stderr

    assert (tmp_path / "backup").read_bytes() == before


def test_a_version_1_database_can_be_restored_into_a_new_folder(serve, tmp_path):
    result = restore(tmp_path / "new/state", CASES / "state-v1.db")

    assert result.returncode == 0 and "had no database" in result.stderr
    assert_has_the_stored_values(
        serve((CASES / "stored.conf").read_text(), state=tmp_path / "new/state"))
