"""Values that survive a restart, a crash and a bad disk."""

import contextlib
import itertools
import json
import os
import random
import select
import shutil
import socket
import sqlite3
import threading

import pytest

from databases import assert_has_the_stored_values, change, overwrite
from fakes import preloading
from harness import CASES, FIVE, RELEASE, frame, holding, run, wait_until

MIXED = holding('address = 0; name = "kept"; retain = true; value = 1;',
                'address = 1; name = "plain"; value = 2;',
                'address = 2; name = "wide"; type = "uint32"; retain = true; max = 70000;')


def restarted(serve, daemon, config=None, **options):
    daemon.kill()
    return serve(config or daemon.config.read_text(), state=daemon.state, **options)


def has_data(connection):
    return bool(select.select([connection], [], [], 0)[0])


def test_only_what_is_retained_and_was_written_comes_back(serve):
    daemon = serve(MIXED)
    daemon.connect().ask("10 0000 0002 04 0008 0009")

    daemon = restarted(serve, daemon, MIXED.replace("max =", "value = 5; max ="))

    assert daemon.connect().read(0, 4) == [8, 2, 0, 5]
    assert daemon.api().get("/v1/points/kept")["last_write"]["source"] == "restored"


def test_with_no_retained_point_there_is_no_database(serve):
    daemon = serve(FIVE)

    assert daemon.connect().ask("06 0000 0001") and not daemon.state.exists()


def test_the_sync_comes_before_the_reply_and_before_anybody_sees_the_value(serve, disk):
    daemon = serve(MIXED, env=disk.env)
    writer, other, api = daemon.connect(), daemon.connect(), daemon.api()
    events = daemon.api().subscribe("/v1/events")

    with disk.set_to("hold"):
        writer.sendall(frame("10 0000 0002 04 0008 0009") + frame("03 0000 0002"))
        disk.wait_for_a_held_sync()
        api.request("PUT", "/v1/points/wide", '{"value": 7}')
        assert other.ask("06 0001 0005") and other.read(0, 4) == [1, 5, 0, 0]
        assert daemon.say("get", "kept", "wide") == "d.kept 1\nd.wide 0"
        assert not has_data(writer) and not has_data(api.sock)

    assert [writer.reply(), writer.reply()] == ["10 00 00 00 02", "03 04 00 08 00 09"]
    assert json.load(api.getresponse())["value"] == 7
    assert [event["new"] for event in itertools.islice(events, 4)] == [5, 8, 9, 7]


@contextlib.contextmanager
def one_group(daemon, disk):
    """What is sent inside this block waits behind a held commit, and then shares the next."""
    with disk.set_to("hold"):
        first = daemon.connect()
        first.sendall(frame("06 0000 0000"))
        disk.wait_for_a_held_sync()
        yield
        assert daemon.connect().is_served()
    first.reply()


def test_concurrent_mask_writes_share_a_commit_and_lose_no_update(serve, disk):
    daemon = serve(MIXED, env=disk.env)
    clients = [daemon.connect() for _ in range(16)]
    assert clients[-1].ask("06 0000 0001")
    syncs = disk.count_syncs()

    with one_group(daemon, disk):
        for bit, client in enumerate(clients):
            client.sendall(frame(f"16 0000 {0xFFFF ^ 1 << bit:04X} {1 << bit:04X}"))

    assert [client.reply()[:2] for client in clients] == ["16"] * 16
    assert disk.count_syncs() - syncs == 2
    assert restarted(serve, daemon).connect().read(0) == [0xFFFF]


def test_concurrent_partial_writes_merge_and_are_checked_merged(serve, disk):
    daemon = serve(MIXED, env=disk.env)
    clients = [daemon.connect() for _ in range(3)]
    requests = "06 0002 0001", "06 0003 FFFF", "17 0002 0002 0003 0001 02 0007"

    with one_group(daemon, disk):
        for client, request in zip(clients, requests):
            client.sendall(frame(request))
            assert daemon.connect().is_served()

    assert [client.reply() for client in clients] == [
        "06 00 02 00 01", "86 03", "17 04 00 01 00 07"]
    assert restarted(serve, daemon).say("get", "wide") == "65543"


def test_a_pipeline_keeps_its_order_and_its_replies_after_a_half_close(serve, clock):
    client = serve(MIXED, env=clock.env).connect()
    assert client.is_served()
    requests = [(f"06 {n % 2:04X} {n:04X}", "03 0000 0002") for n in range(2, 300)]

    client.sendall(b"".join(frame(pdu) for pair in requests for pdu in pair))
    client.shutdown(socket.SHUT_WR)

    values = [1, 2]
    for n in range(2, 300):
        values[n % 2] = n
        assert client.take(25) == frame(requests[n - 2][0]) + frame("03 04 %04X %04X" % (*values,))
    assert client.take_rest() == b""


def test_a_writer_that_goes_away_does_no_harm(serve, disk, clock):
    daemon = serve("limits = { max_connections = 1; };" + MIXED, env=preloading(disk, clock))

    with disk.set_to("hold"):
        daemon.connect().sendall(frame("06 0000 0007"))
        disk.wait_for_a_held_sync()
        with contextlib.closing(daemon.api()) as api:
            api.request("PUT", "/v1/points/wide", '{"value": 3}')
        last = daemon.connect()
        assert last.is_served()

    wait_until(lambda: last.read(0, 4) == [7, 2, 0, 3])


def test_a_stream_of_local_writes_is_stored_in_groups_and_in_order(serve, disk):
    daemon = serve(MIXED, env=disk.env)
    syncs = disk.count_syncs()
    lines = "plain 1\nnothing 1\n" + "".join(f"kept {n}\nplain {n}\n" for n in range(1000))

    result = daemon.ctl("set", "-", input=lines + "wide 70001\n")

    assert [line.split(": ")[1] for line in result.stderr.splitlines()] == ["line 2", "line 2003"]
    assert disk.count_syncs() - syncs < 50
    daemon.wait_status(writes=2001)
    assert restarted(serve, daemon).connect().read(0) == [999]


def assert_refuses_and_recovers(serve, daemon, broken):
    client, events = daemon.connect(), daemon.api().subscribe("/v1/events")
    assert client.ask("06 0000 0005") == "06 00 00 00 05"

    with broken():
        last = next(n for n in range(5, 2000) if client.ask(f"06 0000 {n + 1:04X}") == "86 04")
        assert client.ask("10 0000 0002 04 0000 0000") == "90 04"
        assert daemon.api().call("PATCH", "/v1/points", {"kept": 0, "plain": 0})[0] == 503
        assert "line 1: a retained value could not be stored" in daemon.ctl(
            "set", "-", input="kept 0\nplain 4\n").stderr
        assert client.read(0, 2) == [last, 4]
        assert "the disk is full or failing" in daemon.say("clients")

    assert client.ask("06 0003 0009") == "06 00 03 00 09"
    assert 0 not in itertools.takewhile(lambda new: new != 4, (event["new"] for event in events))
    daemon.wait_log("(?s)are refused until it recovers.*being stored again")
    assert restarted(serve, daemon).connect().read(0, 4) == [last, 2, 0, 9]


def test_a_failing_disk(serve, disk):
    assert_refuses_and_recovers(serve, serve(MIXED, env=disk.env), lambda: disk.set_to("fail"))


def test_a_write_refused_by_a_failed_sync_does_not_come_back_after_a_crash(serve, disk):
    daemon = serve(MIXED, env=disk.env)
    daemon.say("set", "kept", 5)

    with disk.set_to("fail"):
        assert daemon.connect().ask("10 0000 0004 08 0063 0000 0000 0063") == "90 04"
        daemon.kill()

    assert restarted(serve, daemon).connect().read(0, 4) == [5, 2, 0, 0]


@pytest.mark.parametrize("waits", [False, True])
def test_what_a_reload_could_not_store_is_stored_later(serve, disk, waits):
    daemon = serve(MIXED, env=disk.env)
    daemon.say("set", "kept", 42)
    with disk.set_to("fail"):
        _, report = daemon.reload(MIXED.replace("kept", "renamed"))
    assert "could not be stored" in report["warnings"][0]

    if waits:
        daemon.wait_log("being stored again")
    else:
        daemon.stop()

    assert restarted(serve, daemon).say("get", "renamed") == "42"


def test_a_deleted_database_takes_no_more_writes(serve):
    daemon = serve(MIXED)

    shutil.rmtree(daemon.state)

    assert daemon.connect().ask("06 0000 0005") == "86 04"
    daemon.wait_log("moved or deleted")


def test_a_write_that_waits_cannot_combine_with_another_to_pass_a_limit(serve, disk):
    daemon = serve(holding("address = 0; retain = true;",
                           'address = 1; type = "uint32"; max = 100000;'), env=disk.env)
    first, second = daemon.connect(), daemon.connect()

    with disk.set_to("hold"):
        first.sendall(frame("10 0000 0002 04 0001 0001"))
        disk.wait_for_a_held_sync()
        second.sendall(frame("06 0002 FFFF"))
        assert daemon.connect().is_served()

    assert [first.reply(), second.reply(), first.read(1, 2)] == ["10 00 00 00 02", "86 03", [1, 0]]


@pytest.fixture
def small_disk(tmp_path):
    (tmp_path / "small").mkdir()
    if run("mount", "-t", "tmpfs", "-o", "size=256k", "tmpfs", tmp_path / "small").returncode != 0:
        pytest.skip("mounting a small disk needs root")
    yield tmp_path / "small"
    run("umount", "--lazy", tmp_path / "small")


@contextlib.contextmanager
def filled(folder):
    with contextlib.suppress(OSError):
        (folder / "filler").write_bytes(bytes(2**20))
    yield
    (folder / "filler").unlink()


def test_a_full_disk(small_disk, serve):
    assert_refuses_and_recovers(serve, serve(MIXED, state=small_disk), lambda: filled(small_disk))


def test_it_starts_on_a_full_disk(small_disk, serve):
    daemon = serve(MIXED, state=small_disk)
    daemon.say("set", "kept", 7)
    daemon.stop()

    with filled(small_disk):
        assert serve(MIXED, state=small_disk).connect().read(0) == [7]


def test_200_kills_lose_and_tear_no_acknowledged_write(serve):
    config = holding(*(f"address = {i * 2}; count = 2; retain = true;" for i in range(8)))
    rng = random.Random(510)
    acknowledged = [0] * 4
    daemon = serve(config, build=RELEASE)

    def write(number, client):
        with contextlib.suppress(AssertionError, ConnectionError), client:
            while True:
                data = f"{acknowledged[number] + 1:08X}" * 2
                assert client.ask(f"10 {number * 4:04X} 0004 08 {data}").startswith("10")
                acknowledged[number] += 1

    for _ in range(200):
        writers = [threading.Thread(target=write, args=(n, daemon.connect())) for n in range(4)]
        for writer in writers:
            writer.start()
        writers[0].join(rng.random() * 0.03)
        daemon.kill()
        for writer in writers:
            writer.join()

        daemon = restarted(serve, daemon, build=RELEASE)
        with daemon.connect() as reader:
            for number in range(4):
                high, low, *twin = reader.read(number * 4, 4)
                assert [high, low] == twin and (high << 16 | low) - acknowledged[number] in (0, 1)
                acknowledged[number] = high << 16 | low
    assert min(acknowledged) >= 20


def test_a_value_that_no_longer_fits_is_set_aside_and_kept(serve):
    narrow = MIXED.replace("value = 1;", "value = 1; max = 10;")
    daemon = serve(MIXED)
    daemon.say("set", "kept", 500)

    daemon = restarted(serve, daemon, narrow)
    assert daemon.say("get", "kept") == "1"
    assert "d.kept: its stored value is set aside, as 500 is outside its limits" in daemon.log
    daemon = restarted(serve, daemon, MIXED)
    assert daemon.say("get", "kept") == "500"

    daemon = restarted(serve, daemon, narrow)
    daemon.say("set", "kept", 5)
    daemon.say("set", "kept", 6)
    daemon.stop()
    with contextlib.closing(sqlite3.connect(daemon.state / "state.db")) as database:
        kept = list(database.execute("SELECT point, hex(cells) FROM set_aside"))
    assert kept == [("kept", "01F4")]


def test_a_point_that_is_removed_and_put_back_has_its_value(serve):
    daemon = serve(MIXED)
    daemon.say("set", "kept", 7)

    daemon = restarted(serve, daemon, holding('address = 0; name = "other"; retain = true;'))
    assert daemon.say("get", "other") == "0"
    daemon.reload(FIVE)
    daemon.reload(MIXED)

    assert daemon.say("get", "kept") == "7"


def test_a_reload_stores_what_it_makes_retained_or_renames(serve):
    daemon = serve(holding('address = 0; name = "a";', 'address = 1; name = "b";'))
    daemon.say("set", "a", 7, "b", 8)

    for names in "ab", "ac":
        daemon.reload(holding(*(f'address = {address}; name = "{name}"; retain = true;'
                                for address, name in enumerate(names))))

    assert restarted(serve, daemon).connect().read(0, 2) == [7, 8]


def test_a_point_keeps_what_it_stored_when_it_gets_a_name(serve):
    daemon = serve(holding("address = 0; retain = true;"))
    daemon.connect().ask("06 0000 0007")

    daemon = restarted(serve, daemon, MIXED)
    assert daemon.say("get", "kept") == "7"

    daemon.reload(holding('address = 9; name = "kept"; retain = true;',
                          'address = 0; name = "new"; retain = true; value = 3;'))
    assert daemon.say("get", "kept", "new") == "d.kept 7\nd.new 3"


def test_a_rename_takes_the_stored_value_along(serve):
    daemon = serve(MIXED)
    daemon.say("set", "kept", 10)
    daemon.reload(MIXED.replace("kept", "other"))
    daemon.say("reset", "other")

    daemon.reload(MIXED)

    assert daemon.say("get", "kept") == "1"


def test_an_array_that_shrinks_and_grows_again_loses_nothing(serve):
    config = holding('address = 0; name = "p"; retain = true; count = 4;')
    daemon = serve(config)
    daemon.say("set", "p", "1,2,3,4")

    _, report = daemon.reload(config.replace("count = 4", "count = 2"))
    daemon.reload(config)

    assert report["removed"] == ["d.p[2] and later elements"] and report["warnings"]
    assert daemon.say("get", "p") == "[1, 2, 3, 4]"


def test_a_point_that_is_reset_by_a_reload_takes_no_older_stored_value(serve):
    daemon = serve(MIXED)
    daemon.say("set", "kept", 10)
    daemon.reload(MIXED.replace("retain = true; value", "value"))
    daemon.say("set", "kept", 50)

    daemon.reload(MIXED.replace("value = 1;", "value = 1; max = 20;"))

    assert daemon.say("get", "kept") == restarted(serve, daemon).say("get", "kept") == "1"


def test_reset(serve):
    daemon = serve(MIXED)
    events = daemon.api().subscribe("/v1/events")
    daemon.say("set", "kept", 7, "wide", 8)

    daemon.say("reset", "kept")

    assert daemon.say("get", "kept") == "1"
    assert [event["source"] for event in itertools.islice(events, 3)] == ["local", "local", "reset"]
    assert "d.plain is not retained" in daemon.ctl("reset", "plain").stderr
    daemon = restarted(serve, daemon, MIXED.replace("value = 1;", "value = 3;"))
    assert daemon.connect().read(0, 4) == [3, 2, 0, 8]


def test_a_retained_point_with_a_max_age_comes_back_stale(serve):
    daemon = serve(holding('address = 0; name = "p"; retain = true; max_age = 600;'))
    daemon.say("set", "p", 7)
    assert daemon.connect().read(0) == [7]

    daemon = restarted(serve, daemon)

    assert daemon.connect().ask("03 0000 0001") == "83 04" and daemon.say("get", "p") == "7"
    for command, reply in (["set", "p", 8], "03 02 00 08"), (["reset", "p"], "83 04"):
        daemon.say(*command)
        assert daemon.connect().ask("03 0000 0001") == reply


@pytest.mark.parametrize("damage, said", [
    (lambda path: change(path, "PRAGMA user_version = 3"), "a newer modbusd (schema version 3"),
    (lambda path: overwrite(path, 0), "it is corrupt"),
    (lambda path: overwrite(path, 4096), "it is corrupt"),
    (lambda path: os.truncate(path, 5000), "it is corrupt"),
    (lambda path: os.truncate(path, path.stat().st_size - 1), "it is corrupt"),
    (lambda path: os.truncate(path, 0), "it is corrupt"),
    (lambda path: change(path, "DROP TABLE set_aside"), "it is corrupt"),
    (lambda path: change(path, "UPDATE retained SET width = 9"), "it is corrupt"),
], ids="newer header page short byte empty table row".split())
def test_a_database_that_cannot_be_used_stops_the_start_and_is_left_alone(serve, damage, said):
    first = serve(MIXED)
    first.say("set", "kept", 7)
    first.stop()
    damage(first.state / "state.db")
    before = {path.name: path.read_bytes() for path in first.state.iterdir()}

    daemon = serve(MIXED, state=first.state, wait=False)

    assert daemon.process.wait() == 1
    assert f"{first.state}/state.db: " in daemon.log and said in daemon.log
    assert {path.name: path.read_bytes() for path in first.state.iterdir()} == before


def test_a_bad_database_fails_a_reload_that_needs_it(serve):
    daemon = serve(FIVE)
    daemon.state.mkdir()
    (daemon.state / "state.db").write_text("rubbish" * 100)

    status, report = daemon.reload(MIXED)

    assert status == 400 and "it is corrupt" in report["error"]
    assert daemon.connect().read(0) == [11]


def test_two_daemons_cannot_share_a_database(serve):
    first = serve(MIXED)

    second = serve(MIXED, state=first.state, wait=False)

    assert second.process.wait() == 1 and "another process is using it" in second.log
    first.say("set", "kept", 7)
    assert restarted(serve, first).say("get", "kept") == "7"


def test_a_version_1_database_opens_whole(serve, tmp_path):
    (tmp_path / "state").mkdir()
    shutil.copy(CASES / "state-v1.db", tmp_path / "state/state.db")

    daemon = serve((CASES / "stored.conf").read_text(), state=tmp_path / "state")

    assert_has_the_stored_values(daemon)

    daemon.say("set", *(CASES / "stored.txt").read_text().split()[:2])
    assert_has_the_stored_values(restarted(serve, daemon))


def test_a_migration_that_fails_is_made_later(serve, tmp_path, disk):
    (tmp_path / "state").mkdir()
    shutil.copy(CASES / "state-v1.db", tmp_path / "state/state.db")
    config = (CASES / "stored.conf").read_text()
    pair = (CASES / "stored.txt").read_text().split()[:2]

    for _ in range(2):
        daemon = serve(config, state=tmp_path / "state", env=disk.env)
        with disk.set_to("fail"):
            assert "could not be stored" in daemon.ctl("set", pair[0], 1).stderr
        assert_has_the_stored_values(daemon)
        daemon.say("set", *pair)
        daemon.kill()


def test_a_named_point_leaves_alone_what_another_stored_at_its_address(serve):
    unnamed = holding("address = 0; retain = true;")
    daemon = serve(unnamed)
    daemon.connect().ask("06 0000 0063")

    daemon = restarted(serve, daemon, holding('address = 0; name = "n"; retain = true; max = 9;'))
    daemon.say("set", "n", 1)

    assert restarted(serve, daemon, unnamed).connect().read(0) == [99]


def test_an_array_that_has_grown_is_stored_whole(serve):
    def config(values):
        return holding(f'address = 0; name = "p"; retain = true; value = {values};')
    daemon = serve(config([0]))
    daemon.say("set", "p", "1")

    daemon = restarted(serve, daemon, config([0, 2]))
    daemon.reload(config([0, 3]))

    assert daemon.say("get", "p") == restarted(serve, daemon).say("get", "p") == "[1, 2]"
