"""A reload says all that clients will notice."""

import socket

import pytest

from harness import FIVE, TIMEOUT, frame, holding, reserved_port
from rtu import Line

GENERATED = 'min = 1; max = 9; generate = { kind = "%s"; period = %d; };'


def changes(daemon, config):
    status, report = daemon.reload(config)
    assert status == 200 and report["counts"]["changed"] == len(report["changed"]), report
    return report["changed"]


POINT_CHANGES = [
    ("bit = 1;", "bit = 2;", "holding:0.1 -> holding:0.2"),
    ("value = 3;", 'value = 3; type = "int16";', "uint16 -> int16"),
    ("value = 3;", 'value = 3; order = "BADC";', "uint16 -> uint16 BADC"),
    ('type = "uint32";', 'type = "uint32"; order = "CDAB";', "uint32 -> uint32 CDAB"),
    ('order = "DCBA";', 'order = "BADC"; retain = true;', "not retained -> retained"),
    ("", 'order = "CDAB"; retain = true;', "not retained -> retained"),
    ('type = "string"; length = 1;', 'type = "string"; length = 2;', "string(1) -> string(2)"),
    ("value = 1;", "bit = 0;", "holding:0 -> holding:0.0; uint16 -> bool; value 1 -> false"),
    ("value = [1, 2];", "value = [1, 3, 4];", "count 2 -> count 3; element 1 2 -> 3"),
    ("max = 9;", "max = 9; scale = 0.1;", "scale 1 and offset 0 -> scale 0.1 and offset 0"),
    ("", "offset = -5;", "scale 1 and offset 0 -> scale 1 and offset -5"),
    ("", 'access = "ro";', "writable -> read-only"),
    ("max = 5;", "", "values of at most 5 -> no limits"),
    ("max = 5;", "max = 6;", "values of at most 5 -> values of at most 6"),
    ("min = 0; value = 1;", "min = 1; value = 1;", "values of at least 0 -> values of at least 1"),
    ("", "max_age = 1.5;", "no max_age -> max_age 1.5; value 0 -> 0 (stale)"),
    ("max_age = 1;", "max_age = 1; fallback = 2;",
     "no fallback -> fallback 2; value 0 (stale) -> 2"),
    ("max_age = 1; fallback = 2; count = 2;", "max_age = 1; fallback = [2, 3]; count = 2;",
     "fallback 2, ... -> fallback 2, ...; element 1 2 -> 3"),
    ("", "retain = true;", "not retained -> retained"),
    ("", 'mqtt = { topic = "t"; pointer = "/p"; };', "no topic or generator -> topic t at /p"),
    (GENERATED % ("random", 100000), GENERATED % ("random", 200000),
     "a random generator of period 100000 -> a random generator of period 200000"),
]


def test_each_change_to_a_point(serve):
    def config(keys):
        return holding(f'address = 0; name = "p"; {keys}')
    daemon = serve(holding("address = 9;"))

    for before, after, said in POINT_CHANGES:
        daemon.reload(holding("address = 9;"))
        daemon.reload(config(before))
        assert changes(daemon, config(before)) == []
        assert changes(daemon, config(after)) == [f"d.p: {said}"]


def test_a_point_that_moves_to_another_table_or_loses_its_name(serve):
    daemon = serve(holding('address = 0; name = "p";'))
    moved = holding('address = 0; name = "p";').replace("holding_registers", "input_registers")

    assert changes(daemon, moved) == ["d.p: holding:0 -> input:0"]
    assert changes(daemon, moved.replace('name = "p";', "")) == [
        "d:input:0: the name p -> no name"]


def devices(*listed, top=""):
    groups = (f"{{ {keys} holding_registers = ( {{ address = 0; count = 4; }} ); "
              "coils = ( { address = 0; count = 8; } ); }" for keys in listed)
    return f"{top} devices = ( {', '.join(groups)} );"


A, B = 'name = "a";', 'name = "b"; unit_id = 2;'


@pytest.mark.parametrize("before, after, said", [
    ([A], [A, B], ["unit id 0, 255: a -> no device", "unit id 2: no device -> b"]),
    ([A, B], [B, A + "unit_id = [3, 4, 5];"],
     ["unit id 1: a -> no device", "unit id 3-5: no device -> a"]),
    ([A], [B], ["unit id 0, 255: a -> b", "unit id 1: a -> no device",
                "unit id 2: no device -> b"]),
    ([A], [A + 'gaps = "zero"; whole_writes = true; input_registers = "holding_registers";'
               'identity = { model = "M"; }; exception_status = 0;'],
     ["a: gaps exception -> zero", "a: whole_writes false -> true",
      "a: input_registers served from input_registers -> holding_registers", "a: its identity",
      "a: its exception_status"]),
])
def test_changes_to_devices_and_unit_ids(serve, before, after, said):
    assert changes(serve(devices(*before)), devices(*after)) == said


def test_changes_to_the_access_rules(serve, port):
    def config(rules, *order):
        return devices(*order or (A, B), top=(
            f'listen = ( {{ address = "127.0.0.1"; port = {port}; name = "l"; }} );'
            + f"access = ( {rules} );" * (rules is not None)))
    keys = ["", 'from = ["10.0.0.1"];', 'from = ["10.0.0.2"];', 'listeners = ["l"];', "",
            'role = "r";', "priority = true;", 'devices = ["a"];', 'devices = ["b"];']
    daemon = serve(config(None), listen=None)

    for rules in ["", '{ allow = "write"; }', *(f'{{ {key} allow = "read"; }}' for key in keys)]:
        assert changes(daemon, config(rules)) == ["the access rules"], rules
        assert changes(daemon, config(rules, B, A)) == []
    assert changes(daemon, config(rules) + 'unknown_unit = "ignore";') == [
        "unknown_unit exception -> ignore"]


def warnings(daemon, config):
    status, report = daemon.reload(config)
    assert status == 200, report
    return [line.removeprefix("warning: ") for line in report["warnings"]]


def serial(line):
    return f'{{ protocol = "rtu"; path = "{line.path}"; }}'


def test_a_listen_list_that_leaves_out_the_default_port(private_network, serve):
    daemon = serve(FIVE, listen=None)
    client = daemon.connect()
    assert client.is_served()

    with Line() as line:
        daemon.config.write_text(FIVE + f"listen = ( {serial(line)} );")
        result = daemon.ctl("reload")

    assert result.stdout.splitlines() == [
        "changed listener *:502: closed",
        f"changed listener {line.path} at 19200 8E1 (RTU): opened",
        "reloaded: 0 added, 0 removed, 0 reset, 2 changed"]
    assert f"{client.address} stays connected, but can't connect to 127.0.0.1:502" in result.stderr
    assert "changed listener *:502: closed" in daemon.wait_log("(?s).*reloaded")[0]


def test_clients_with_no_connection_lose_their_listener(serve, port):
    with Line() as line, reserved_port() as other, socket.socket(type=socket.SOCK_DGRAM) as sender:
        udp = f'{{ address = "127.0.0.1"; port = {port}; protocol = "udp"; }}'
        daemon = serve(FIVE + f"listen = ( {udp}, {serial(line)} );", listen=None)
        daemon.wait_log("opened")
        line.ask("03 0000 0001")
        sender.settimeout(TIMEOUT)
        sender.sendto(frame("03 0000 0001"), ("127.0.0.1", port))
        sender.recv(260)

        assert warnings(daemon, f'listen = ( {{ address = "::1"; port = {other}; }} );' + FIVE) == [
            f"client 127.0.0.1:{sender.getsockname()[1]} uses 127.0.0.1:{port} (UDP), "
            "which has closed",
            f"client {line.path} uses {line.path} at 19200 8E1 (RTU), which has closed"]


def test_changes_to_other_settings(serve, http, web_port, port):
    daemon = serve(FIVE)
    rest = FIVE + "limits = { max_connections = 9; idle_timeout = 600; };"
    rest += f"mqtt = {{ port = {port}; }};"

    assert changes(daemon, http() + rest) == [
        "max_connections 1024 -> 9", "idle_timeout 0 -> 600", f"http off -> 127.0.0.1:{web_port}",
        f"mqtt off -> localhost:{port}"]
    assert changes(daemon, http() + rest) == []
    assert changes(daemon, http("another-token-of-16") + rest) == ["the http token"]
    assert changes(daemon, rest.replace("mqtt = {", 'mqtt = { prefix = "x";')) == [
        f"http 127.0.0.1:{web_port} -> off", "the mqtt settings, so modbusd connects again"]


def test_a_client_that_uses_a_unit_id_that_goes(serve):
    daemon = serve(devices(A))
    client, other = daemon.connect(), daemon.connect()
    assert client.read(0, unit=255) == other.read(0)

    assert warnings(daemon, devices(A, B)) == [
        f"client {client.address} uses unit id 255, which no longer reaches a"]
    assert warnings(daemon, devices(A, B)) == []


P, Q, R = ('address = 0; name = "p";', 'address = 2; name = "q"; count = 2;',
           'address = 9; name = "r"; max_age = 1;')
MOVED = "which is moved or encoded anew"
GAPS, MIRROR = 'gaps = "zero";', 'input_registers = "holding_registers";'


@pytest.mark.parametrize("pdu, points, keys, said", [
    ("03 0002 0001", [P, R], GAPS + MIRROR, "reads d.q, which is removed"),
    ("04 0000 0004", [P, Q.replace("count = 2;", ""), R], GAPS + MIRROR, f"reads d.q, {MOVED}"),
    ("06 0000 0001", [P + "scale = 2;", Q, R], GAPS + MIRROR, f"writes d.p, {MOVED}"),
    ("03 0009 0001", [P, Q, R + 'type = "int16";'], GAPS + MIRROR, f"reads d.r, {MOVED}"),
    ("03 0002 0002", [P.replace("0", "1"), Q, R.replace("9", "8")], GAPS + MIRROR, None),
    ("06 0000 0001", [P + 'access = "ro";', Q, R], GAPS + MIRROR,
     "writes d.p, which is now read-only"),
    ("03 0000 0001", [P + 'access = "ro";', Q, R], GAPS + MIRROR, None),
    ("03 0000 0003", [P, Q, R], MIRROR,
     "reads holding 0-2 of d, which is no longer served as it was"),
    ("04 0000 0001", [P, Q, R], GAPS, "reads input 0 of d, which is no longer served as it was"),
])
def test_a_client_that_uses_what_goes(serve, pdu, points, keys, said):
    daemon = serve(holding(P, Q, R, keys=GAPS + MIRROR))
    client = daemon.connect()
    client.ask(pdu)

    assert warnings(daemon, holding(*points, keys=keys)) == [
        f"client {client.address} {said}"] * bool(said)


def test_a_client_of_many_units_that_loses_a_point_of_one(serve):
    drives = [f'name = "d{unit}"; unit_id = {unit};' for unit in range(1, 21)]
    daemon = serve(devices(*drives))
    client = daemon.connect()
    for unit in range(1, 21):
        client.read(3, unit=unit)

    changed = devices(*drives).replace("unit_id = 7; holding_registers = ( { address = 0;",
                                       "unit_id = 7; holding_registers = ( { address = 9;")

    assert warnings(daemon, changed) == [
        f"client {client.address} reads d7:holding:0, which is removed"]


def test_clients_that_new_rules_deny(serve):
    daemon = serve(FIVE)
    writer, reader, denied = (daemon.connect(source=f"127.0.0.{n}") for n in (2, 2, 3))
    assert writer.ask("06 0000 0001") and reader.read(0) and denied.is_served()

    assert warnings(daemon, 'access = ( { from = "127.0.0.2"; allow = "read"; } );' + FIVE) == [
        "the new config has closed 1 connection; the log says why",
        f"client {writer.address} writes holding 0 of unit1, which the access rules now deny it"]


def test_all_that_a_client_loses_is_said(serve):
    wide = [f'address = {2 * i + 1}; name = "w{i}"; type = "uint32";' for i in range(3)]
    daemon = serve(holding(P, *wide, "address = 7;"))
    client = daemon.connect()
    client.read(0, 8)

    assert warnings(daemon, holding(P, *wide, keys='order = "CDAB";')) == [
        f"client {client.address} reads d:holding:7, which is removed",
        f"client {client.address} reads d.w0 and 2 more, which are moved or encoded anew"]


def test_a_client_that_writes_half_a_number(serve):
    points = 'address = 0; type = "uint32";', "address = 9;"
    daemon = serve(holding(*points))
    client = daemon.connect()
    assert client.ask("06 0001 0001") and client.ask("06 0009 0001")

    assert warnings(daemon, holding(*points, keys="whole_writes = true;")) == [
        f"client {client.address} writes holding 1 of d, which is no longer served as it was"]
    assert warnings(daemon, holding(*points, keys="whole_writes = true;")) == []


def test_listeners_that_swap_their_rights(serve, port, web_port):
    config = FIVE + """
        listen = ( { address = "127.0.0.1"; port = %d; name = "plant"; },
                   { address = "127.0.0.1"; port = %d; name = "office"; } );
        access = ( { listeners = ["plant"]; allow = "write"; }, { allow = "read"; } );"""
    daemon = serve(config % (port, web_port), listen=None)
    client = daemon.connect(port)
    client.ask("06 0000 0001")

    _, report = daemon.reload(config % (web_port, port))

    assert report["changed"] == ["the listeners that the access rules name"]
    assert "the access rules now deny it" in report["warnings"][0]
