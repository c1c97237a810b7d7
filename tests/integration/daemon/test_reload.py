"""Changing the config under a running daemon."""

import itertools
import os
import signal
import socket
from unittest.mock import ANY

import pytest

from harness import FIVE, RELEASE, WIDE, Client, holding, reserved_port, wait_until
from pollers import POLLED, polling


def test_what_is_kept_added_removed_and_reset(serve):
    daemon = serve(holding(
        'address = 0; name = "moved";', 'address = 1; name = "renamed";', "address = 2;",
        'address = 3; name = "untouched"; value = 1;', 'address = 4; name = "narrowed";',
        'address = 5; name = "gone";', 'address = 6; name = "replaced";'))
    client = daemon.connect()
    for address in 0, 1, 2, 4, 5, 6:
        client.ask(f"06 {address:04X} {100 + address:04X}")
    daemon.config.write_text(holding(
        'address = 6; name = "moved";', 'address = 1; name = "new_name";', "address = 2;",
        'address = 3; name = "untouched"; value = 2;',
        'address = 4; name = "narrowed"; value = 7; max = 50;', 'address = 0; name = "fresh";'))

    assert daemon.say("reload").splitlines() == [
        "added d.fresh", "removed d.gone", "removed d.replaced",
        "reset d.narrowed: 104 is outside its limits; it takes values of at most 50",
        "changed d.moved: holding:0 -> holding:6",
        "changed d.untouched: value 1 -> 2",
        "changed d.narrowed: no limits -> values of at most 50",
        "changed d.new_name: the name renamed -> the name new_name",
        "reloaded: 1 added, 2 removed, 1 reset, 4 changed"]
    assert client.read(0, 5) + client.read(6) == [0, 101, 102, 2, 7, 100]
    assert client.ask("03 0005 0001") == "83 02"
    assert daemon.api().get("/v1/points/moved")["last_write"]["client"] == client.address


@pytest.mark.parametrize("before, value, after, kept", [
    ('type = "int16";', "-5", 'type = "float64"; order = "DCBA";', "-5"),
    ('type = "float32";', "21.5", 'type = "int16"; scale = 0.1;', "21.5"),
    ('type = "float64";', "0.1", 'type = "float32";', "0.1"),
    ('type = "float32";', "NaN", 'type = "float64";', "NaN"),
    ('type = "uint64";', str(2**63 - 1), 'type = "int64";', str(2**63 - 1)),
    ('type = "string"; length = 4;', "abc", 'type = "string"; length = 2; order = "BADC";', "abc"),
    ("bit = 1;", "true", "bit = 9;", "true"),
    ("count = 2;", "1,2", "value = [7, 8, 9];", "[1, 2, 9]"),
    ("count = 2;", "1,2", "", "1"),
    ('type = "int16";', "-5", "value = 3;", "3"),
    ('type = "float32";', "21.5", "scale = 2;", "0"),
    ('type = "uint32";', "16777217", 'type = "float32";', "0"),
    ('type = "string"; length = 4;', "abc", 'type = "string"; length = 1;', ""),
    ("", "1", "bit = 0;", "false"),
    ("count = 2;", "1,200", "count = 2; max = 100;", "[0, 0]"),
])
def test_a_value_moves_only_if_it_stays_exactly_itself(serve, before, value, after, kept):
    daemon = serve(holding(f'address = 0; name = "p"; {before}'))
    daemon.say("set", "p", value)

    assert daemon.reload(holding(f'address = 0; name = "p"; {after}'))[0] == 200

    assert daemon.say("get", "p") == kept


def test_ages_go_on_across_a_reload(serve):
    def config(short):
        return holding("address = 0; max_age = 600;", "address = 1; max_age = 600;",
                       f"address = 2; max_age = {short}; fallback = 9;",
                       f"address = 3; max_age = {0 if short == 600 else 500};")
    daemon = serve(config(600))
    client = daemon.connect()
    client.ask("10 0001 0003 06 0001 0002 0003")

    daemon.reload(config(0.001))

    assert client.ask("03 0000 0001") == "83 04"
    wait_until(lambda: client.read(1, 3) == [1, 9, 3])
    daemon.reload(config(600))
    assert daemon.api().get("/v1/points/d:holding:2").items() >= {"stale": True, "value": 9}.items()


def test_a_bad_file_fails_visibly_and_changes_nothing(serve):
    daemon = serve()
    client = daemon.connect()
    daemon.config.write_text(holding("adress = 0;", "address = 1; value = -1;"))

    result = daemon.ctl("reload")

    assert (result.returncode, result.stdout) == (1, "")
    assert [line.split(": ")[0] for line in result.stderr.splitlines()] == [
        f"{daemon.config}:1", f"{daemon.config}:1", "modbusctl"]
    assert client.read(0) == [11]
    daemon.wait_log("the reload failed, and the old config goes on serving: .*adress")


@pytest.mark.parametrize("damage", [os.mkfifo, os.mkdir, lambda path: None,
                                    lambda path: path.write_text('@include "/"')])
def test_a_file_that_cannot_be_read_does_not_end_or_hang_it(serve, damage):
    daemon = serve()
    daemon.config.unlink()
    damage(daemon.config)

    assert daemon.api().call("POST", "/v1/reload")[0] == 400
    assert daemon.connect().read(0) == [11]


def test_sighup(serve):
    daemon = serve()
    client = daemon.connect()
    daemon.config.write_text(WIDE)

    daemon.process.send_signal(signal.SIGHUP)

    wait_until(lambda: client.read(0) == [7])


def test_a_sighup_during_the_start_is_not_lost(serve, disk):
    with disk.set_to("hold"):
        daemon = serve(holding("address = 0; retain = true;"), env=disk.env, wait=False)
        disk.wait_for_a_held_sync()
        daemon.config.write_text(WIDE)
        daemon.process.send_signal(signal.SIGHUP)

    daemon.wait_log("reloaded")


def listening(*entries, config=FIVE):
    return "listen = ( %s );" % ", ".join(
        f'{{ address = "{address}"; port = {port}; }}' for address, port in entries) + config


def test_listeners_come_and_go_and_connections_stay(serve, port):
    daemon = serve(listening(("127.0.0.1", port)), listen=None)
    client = daemon.connect()

    with reserved_port() as other:
        assert daemon.reload(listening(("127.0.0.1", other)))[0] == 200
        assert client.is_served() and daemon.connect(other).is_served()
    with pytest.raises(ConnectionRefusedError):
        Client(port)


def test_a_listener_can_widen_and_narrow_on_its_port(private_network, serve):
    daemon = serve(listening(("127.0.0.1", 502)), listen=None)

    assert daemon.reload(FIVE)[0] == 200
    assert daemon.connect(host="::1").is_served() and daemon.connect().is_served()
    assert daemon.reload(listening(("::1", 502)))[0] == 200
    assert daemon.connect(host="::1").is_served()
    with pytest.raises(ConnectionRefusedError):
        Client(502)


def test_a_port_that_cannot_be_bound_undoes_all_of_it(private_network, serve):
    daemon = serve(listening(("127.0.0.1", 502)), listen=None)

    with socket.create_server(("127.0.0.1", 504)):
        status, report = daemon.reload(listening(("*", 502), ("*", 503), ("*", 504), config=WIDE))

    assert status == 400 and "cannot listen on *:504: Address already in use" in report["error"]
    assert [daemon.connect().read(0) for _ in range(20)] == [[11]] * 20
    for port, host in (503, "127.0.0.1"), (502, "::1"):
        with pytest.raises(ConnectionRefusedError):
            Client(port, host)


def test_new_limits_reach_open_connections(serve):
    daemon = serve()
    clients = [daemon.connect() for _ in range(4)]
    assert all(client.is_served() for client in clients)

    daemon.reload("limits = { max_connections = 2; };" + FIVE)
    assert daemon.connect().is_served()
    assert [client.is_served() for client in clients] == [False, False, False, True]

    daemon.reload("limits = { idle_timeout = 0.1; };" + FIVE)
    assert clients[-1].take_rest() == b""


def test_watchers_and_traces_follow_names_into_the_new_map(serve):
    daemon = serve(holding('address = 0; name = "p";', 'address = 1; name = "q";'))
    events = daemon.api().subscribe("/v1/events?point=p&current=true")
    trace = daemon.api().subscribe("/v1/trace?device=d")
    client = daemon.connect()
    client.ask("03 0009 0001")

    daemon.reload(holding('address = 0; name = "q";'))
    client.ask("06 0000 0001")
    daemon.reload(holding('address = 5; name = "p"; value = 4;'))
    client.ask("06 0005 0002")

    assert [(event["event"], event.get("new")) for event in itertools.islice(events, 5)] == [
        ("current", 0), ("reload", None), ("reload", None), ("current", 4), ("write", 2)]
    assert [event["write"]["points"][0]["point"] for event in itertools.islice(trace, 5)
            if "write" in event] == ["d.q", "d.p"]
    assert "last_refusal" not in daemon.api().get("/v1/clients")["clients"][0]


@pytest.mark.parametrize("reloads", [1, 2])
def test_readers_that_are_behind_survive_reloads(serve, reloads):
    daemon = serve(holding(*(f'address = {i}; name = "p{i}";' for i in range(3000))))
    events, listing, client = daemon.api().subscribe("/v1/events"), daemon.api(), daemon.connect()
    listing.request("GET", "/v1/points")
    response = listing.getresponse()
    for _ in range(100):
        client.ask("10 0000 0064 C8" + "0001" * 100)

    for _ in range(reloads):
        daemon.reload(FIVE)

    assert response.read().count(b'"point":') == 3000
    accounted = 0
    while accounted < 10000:
        event = next(events)
        accounted += event.get("count", event["event"] == "write")
    assert accounted == 10000


def test_clients_are_served_while_a_large_file_loads_and_requests_queue_up(serve):
    daemon = serve(build=RELEASE)
    client, first, second = daemon.connect(), daemon.api(), daemon.api()
    daemon.config.write_text(holding(*(f"address = {i}; value = 1;" for i in range(65536))))

    first.request("POST", "/v1/reload")
    before = next(count for count in itertools.count() if client.read(0) == [1])
    daemon.config.write_text(WIDE)
    second.request("POST", "/v1/reload")

    assert before > 50
    assert first.getresponse().status == second.getresponse().status == 200
    assert client.read(0) == [7]


def test_the_report_lists_a_hundred_and_counts_all(serve):
    status, report = serve().reload(holding(*(f"address = {i};" for i in range(150))))

    assert (status, report) == (200, {
        "added": ANY, "removed": ["unit1:holding:0"], "reset": [], "changed": ANY, "warnings": [],
        "counts": {"added": 150, "removed": 1, "reset": 0, "changed": 1, "warnings": 0}})
    assert len(report["added"]) == 100


def test_no_write_is_lost_to_a_storm_of_reloads(serve):
    daemon = serve(POLLED)

    with polling([daemon.connect() for _ in range(50)]) as pollers:
        for _ in range(20):
            assert daemon.reload(POLLED)[0] == 200
            pollers.wait_for_progress()


@pytest.mark.parametrize("delay", range(5))
def test_a_stop_in_the_middle_of_a_reload_is_clean(serve, delay):
    daemon = serve(POLLED)
    daemon.config.write_text(holding(*(f"address = {i}; retain = true;" for i in range(500))))
    client, api = daemon.connect(), daemon.api()

    api.request("POST", "/v1/reload")
    for _ in range(delay * 20):
        client.ask("06 0019 0001")

    daemon.stop()
    assert daemon.process.returncode == 0
