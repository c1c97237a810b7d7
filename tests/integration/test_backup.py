"""Backing up retained values while the daemon runs, and restoring them."""

import contextlib
import sqlite3

from harness import FIVE, TOKEN, holding, run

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
