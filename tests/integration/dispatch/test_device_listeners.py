"""Devices that only some listeners serve, so that several can have one unit id."""

import socket

import pytest

from certificates import Authority, secure
from harness import TIMEOUT, frame, run, values_in
from rtu import Line, rtu

READ = "03 0000 0001"


def device(name, value, keys="", point=""):
    return (f'{{ name = "{name}"; {keys} holding_registers = ( '
            f'{{ address = 0; name = "x"; value = {value}; {point} }} ); }}')


def on(*names):
    return "listeners = [%s];" % ", ".join(f'"{name}"' for name in names)


@pytest.fixture
def config(port):
    """The listeners are at 127.0.0.1, .2 and so on. Each is a name, or None, or its keys."""
    def config(listeners, *devices, top=""):
        def entry(number, keys):
            keys = "" if keys is None else keys if "=" in keys else f'name = "{keys}";'
            place = "" if "path" in keys else f'address = "127.0.0.{number}"; port = {port};'
            return f"{{ {place} {keys} }}"
        entries = ",\n".join(entry(*numbered) for numbered in enumerate(listeners, 1))
        return f"listen = ( {entries} );\n{top} devices = ( %s );" % ",\n".join(devices)
    return config


@pytest.fixture
def site(serve, config):
    return lambda *parts, top="", **options: serve(config(*parts, top=top), listen=None, **options)


def connect(daemon, *numbers):
    return [daemon.connect(host=f"127.0.0.{number}") for number in numbers]


def reached(client, *units):
    """The value at each unit id, or None for exception 0B."""
    replies = [client.ask(READ, unit) for unit in units]
    return [None if reply == "83 0B" else int(reply[-2:], 16) for reply in replies]


A, B = device("a", 1, on("roof")), device("b", 2, on("shed"))
BOTH = ["roof", "shed"]


def test_three_meters_for_a_fronius(site, port):
    names = ["grid", "load", "generator"]
    daemon = site(names, *(device(name, 10 * i, on(name)) for i, name in enumerate(names, 1)))

    def poll(number):
        return values_in(run("mbpoll", "-1", "-0", "-r", 0, "-p", port, f"127.0.0.{number}").stdout)

    assert [poll(1), poll(2), poll(3)] == [["10"], ["20"], ["30"]]
    connect(daemon, 2)[0].ask("06 0000 0015")
    assert [poll(1), poll(2), poll(3)] == [["10"], ["21"], ["30"]]


def test_the_rules_for_unit_ids_hold_per_listener(site):
    daemon = site(["roof", "shed", "roof", None, "spare"],
                  device("all", 9, "unit_id = 9;"), A,
                  device("rest", 3, 'unit_id = "any"; listeners = "shed";'),
                  device("two", 4, "unit_id = 2;" + on("shed", "roof")),
                  device("nowhere", 5, on()), device("parked", 6, "unit_id = 9;" + on()))

    assert [reached(client, 0, 1, 2, 9, 255) for client in connect(daemon, 1, 2, 3, 4, 5)] == [
        [None, 1, 4, 9, None], [3, 3, 4, 9, 3], [None, 1, 4, 9, None],
        [9, None, None, 9, 9], [9, None, None, 9, 9]]
    assert daemon.say("get", "nowhere.x") == "5"


def test_every_transport(site, port, tmp_path):
    ca = Authority(tmp_path / "ca")
    ca.issue("server")
    files = (f'certificate = "{ca.folder}/server.pem"; private_key = "{ca.folder}/server.key";'
             f'client_ca = "{ca.folder}/ca.pem";')
    with Line() as line, socket.socket(type=socket.SOCK_DGRAM) as sender:
        kinds = {"tcp": "", "udp": "", "rtu-over-tcp": "", "tls": files,
                 "rtu": f'path = "{line.path}";'}
        daemon = site([f'name = "{kind}"; protocol = "{kind}"; {kinds[kind]}' for kind in kinds],
                      *(device(kind, i, on(kind)) for i, kind in enumerate(kinds, 1)))
        daemon.wait_log("opened")
        plain, converter, tls = connect(daemon, 1, 3, 4)
        sender.settimeout(TIMEOUT)
        sender.sendto(frame(READ), ("127.0.0.2", port))
        converter.sendall(rtu(READ))

        assert plain.read(0) == [1]
        assert sender.recv(260) == frame("03 02 0002")
        assert converter.take(7) == rtu("03 02 0003")
        with secure(tls, ca.client("client")) as client:
            assert client.registers(0) == [4]
        assert line.ask(READ) == "03 02 00 05"


@pytest.mark.parametrize("retain", ["", "retain = true;"])
def test_a_bus_knows_only_its_own_devices(site, retain):
    """Unit 2 is ours on the line, and somebody else's behind the converter."""
    with Line() as line:
        daemon = site(['name = "far"; protocol = "rtu-over-tcp";',
                       f'name = "near"; protocol = "rtu"; path = "{line.path}";'],
                      device("a", 1, on("far"), retain), device("b", 2, on("near"), retain),
                      device("c", 3, "unit_id = 2;" + on("near"), retain),
                      device("d", 4, "unit_id = 3;" + on("far"), retain),
                      top='unknown_unit = "ignore";')
        daemon.wait_log("opened")
        converter, = connect(daemon, 1)
        trace = daemon.api().subscribe("/v1/trace")

        line.send(rtu(READ, 3))
        assert "overheard" in next(trace)["reason"]
        line.send(rtu("06 0000 0007", 0))
        assert [next(trace)["device"] for _ in range(2)] == ["b", "c"]
        converter.sendall(rtu(READ, 2) + rtu("03 02 0063", 2) + rtu("06 0000 0008", 0) + rtu(READ))
        assert converter.take(7) == rtu("03 02 0008") and line.is_silent()

    assert [daemon.say("get", f"{name}.x") for name in "abcd"] == ["8", "7", "7", "8"]


def test_each_device_has_its_own_counters_and_they_move_with_it(site, config):
    daemon = site(BOTH, A, B)
    roof, shed = connect(daemon, 1, 2)
    for _ in range(3):
        roof.read(0)

    assert shed.ask("08 000E 0000") == "08 00 0E 00 01"
    daemon.reload(config(reversed(BOTH), A, B))
    assert shed.ask("08 000E 0000") == "08 00 0E 00 04"
    api = daemon.api()
    api.request("GET", "/metrics")
    assert 'requests_total{device="a",function="3"} 3\n' in api.getresponse().read().decode()


def test_access_rules_go_by_the_device_that_is_reached(site):
    daemon = site(BOTH, A, B, top='access = ( { devices = "a"; allow = "write"; },'
                                  '{ allow = "read"; } );')

    assert [client.ask("06 0000 0001")[:2] for client in connect(daemon, 1, 2)] == ["06", "86"]


@pytest.mark.parametrize("number, unit, pdu, reason", [
    (1, 7, READ, "no device has unit id 7 on the listener roof; a answers 0, 1, 255; "
                 "hint: c has that id on the listener shed; "
                 "hint: it would work with unit id 1 (a)"),
    (2, 8, "11", "no device has unit id 8 on the listener shed; the ids in use are 1, 7"),
    (3, 1, READ, "no device has unit id 1 on this listener; no device is served there; "
                 "hint: a has that id on the listener roof, and it is in use on 1 more"),
    (1, 1, "03 0063 0001", "holding 99 asked; a has only address 0; "
                           "hint: it would work on the listener shed (b)"),
])
def test_a_refusal_points_to_the_other_listener(site, number, unit, pdu, reason):
    daemon = site([*BOTH, None], A, B.replace("address = 0", "address = 99"),
                  device("c", 3, "unit_id = 7;" + on("shed")))

    connect(daemon, number)[0].ask(pdu, unit)

    assert daemon.api().get("/v1/status")["last_refusal"]["reason"] == reason


@pytest.mark.parametrize("others, hint", [
    ([on("shed", "yard")], "; hint: it would work on the listener shed (b0)"),
    ([on("shed"), on("yard")], ""),
])
def test_a_hint_names_another_device_only_if_no_third_would_do(site, others, hint):
    daemon = site([*BOTH, "yard"], A.replace("address = 0", "address = 99"),
                  *(device(f"b{i}", 2, keys) for i, keys in enumerate(others)))

    connect(daemon, 1)[0].ask(READ)

    assert daemon.api().get("/v1/status")["last_refusal"]["reason"] == (
        "holding 0 asked; a has only address 99" + hint)


def test_what_is_shown(site, check, port):
    daemon = site([*BOTH, None], A, device("b", 2, "unit_id = 2;" + on("shed", "roof")),
                  device("c", 3, on()))
    api, trace = daemon.api(), daemon.api().subscribe("/v1/trace")
    client, = connect(daemon, 2)
    client.read(0, unit=2)

    assert [(each["listeners"], each["unit_id"], each["unit_ids"])
            for each in api.get("/v1/devices")["devices"]] == [
        (["roof"], [1], [1]), (BOTH, [2], [0, 2, 255]), ([], [], [])]
    assert [(each.get("name"), each["devices"]) for each in api.get("/v1/status")["listeners"]] == [
        ("roof", 2), ("shed", 1), (None, 0)]
    assert next(trace).items() >= {"listener": "shed", "device": "b"}.items()
    assert f"{client.address} on shed" in daemon.say("clients")
    assert f"127.0.0.2:{port}, as shed\n" in daemon.say("status")
    assert f"127.0.0.3:{port}, with no device\n" in daemon.say("status")
    assert [line for line in check(daemon.config.read_text()).stdout.splitlines()
            if line.startswith("device")] == [
        "device a: unit id 1 on roof", "device b: unit id 0, 2, 255 on roof, shed",
        "device c: not served"]


@pytest.mark.parametrize("devices, said", [
    ([A, device("b", 2)], "unit_id 1 (the default) again on the listener roof, expected it once"),
    ([device("b", 2), A], "unit_id 1 (the default) again on the listener roof"),
    ([device(name, 1, 'unit_id = "any";' + on("shed")) for name in "ab"],
     'unit_id "any" again on the listener shed'),
    ([device("a", 1, "unit_id = [4, 4];" + on())], "unit_id 4 again, expected it once"),
    ([device("a", 1, on("rof"))], "expected the name of a listener; did you mean roof?"),
    ([device("a", 1, "listeners = 1;")], "found listeners = 1, expected text"),
    ([f"{{ {on(name)} }}" for name in BOTH], 'the device name "unit1" again (the default)'),
    ([f"{{ {on()} }}"], "found no name, expected one for a device with no listeners"),
])
def test_one_mistake_gives_one_error(errors, config, devices, said):
    error, = errors(config(BOTH, *devices))

    assert said in error


@pytest.mark.parametrize("listeners, devices, top, said", [
    (BOTH, [A], "", "main.conf:2: warning: found that the listener shed serves no device"),
    (["roof", None], [A], "", "main.conf:2: warning: found a listener that serves no device"),
    (BOTH, [A, B], 'access = ( { devices = "a"; listeners = "shed"; allow = "read"; } );',
     "can never match, expected a device that its listeners serve"),
    (["roof", 'name = "shed"; protocol = "rtu"; path = "/dev/null";'],
     [device("a", 1, 'unit_id = "any";' + on("roof")), B], "", None),
])
def test_warnings(check, config, listeners, devices, top, said):
    result = check(config(listeners, *devices, top=top))

    assert result.returncode == 0
    assert [said in line for line in result.stderr.splitlines()] == [True] * bool(said)


def test_the_command_line_s_listener_serves_only_devices_that_name_none(serve, config):
    daemon = serve(config(BOTH, A, B, device("c", 3, "unit_id = 3;")))

    assert reached(daemon.connect(), 0, 1, 3) == [3, None, 3]
    assert "expected no --listen" in daemon.log
    assert "on the listener" not in daemon.api().get("/v1/status")["last_refusal"]["reason"]
    assert [each["unit_ids"] for each in daemon.api().get("/v1/devices")["devices"]] == [
        [], [], [0, 3, 255]]


def test_a_device_moves_while_clients_are_connected(site, config):
    daemon = site(BOTH, A, B)
    roof, shed = connect(daemon, 1, 2)
    roof.ask("06 0000 0009")
    shed.read(0)

    _, report = daemon.reload(config(BOTH, device("a", 1, "unit_id = 2;" + on("shed")), B))

    assert [reached(roof, 1, 2), reached(shed, 1, 2)] == [[None, None], [2, 9]]
    assert report["changed"] == [
        "unit id 0, 1, 255 on roof: a -> no device", "unit id 0, 255 on shed: b -> no device",
        "unit id 2 on shed: no device -> a", "a: listeners roof -> shed"]
    assert [line for line in report["warnings"] if "client" in line] == [
        f"warning: client {roof.address} uses unit id 1, which no longer reaches a"]


def test_listeners_are_renamed_reordered_and_swapped(site, config):
    daemon = site(BOTH, A, B)
    roof, shed = connect(daemon, 1, 2)
    assert roof.read(0) + shed.read(0) == [1, 2]

    _, report = daemon.reload(config(["attic", "shed"], A.replace("roof", "attic"), B))
    assert (report["changed"], report["warnings"]) == (["a: listeners roof -> attic"], [])

    reordered = config(["shed", "attic"], A.replace("roof", "attic"), B)
    _, report = daemon.reload(reordered.replace("0.1", "0.x").replace("0.2", "0.1")
                              .replace("0.x", "0.2"))
    assert (report["changed"], report["warnings"]) == ([], [])
    assert roof.read(0) + shed.read(0) == [1, 2]

    _, report = daemon.reload(reordered)
    assert report["changed"] == [
        "unit id 0, 1, 255 on shed: a -> b", "unit id 0, 1, 255 on attic: b -> a"]
    assert len(report["warnings"]) == 2 and roof.read(0) + shed.read(0) == [2, 1]


def test_a_client_whose_listener_is_gone_does_not_get_another_device(site, config):
    daemon = site(["roof", "shed", "yard"], A, B, device("c", 3, on("yard")))
    client, = connect(daemon, 3)
    assert client.read(0) == [3]

    daemon.reload(config(BOTH, device("a", 1), device("b", 2, "unit_id = 2;" + on("shed"))))

    assert not client.is_served()
    daemon.wait_log("its listener is gone, and the devices go by listeners")


def test_writes_that_wait_for_the_disk_go_to_their_own_devices(site, disk):
    daemon = site(BOTH, *(each.replace("value", "retain = true; value") for each in (A, B)),
                  env=disk.env)
    roof, shed = connect(daemon, 1, 2)

    with disk.set_to("hold"):
        roof.sendall(frame("06 0000 0007") + frame(READ))
        disk.wait_for_a_held_sync()
        shed.sendall(frame("06 0000 0008") + frame(READ))

    assert [[client.reply(), client.reply()][1] for client in (roof, shed)] == [
        "03 02 00 07", "03 02 00 08"]


def test_a_restart_keeps_each_client_with_its_listener(systemd, config):
    daemon = systemd.start(config(BOTH, A, B), listen=None)
    roof, shed = connect(daemon, 1, 2)
    assert shed.ask("06 0000 0009") and roof.is_served()

    systemd.stop()
    systemd.start(config(["attic", "shed"], B, A.replace("roof", "attic")), listen=None)

    assert roof.read(0) + shed.read(0) == [1, 9]


def test_one_socket_of_a_unit_that_takes_all_addresses(private_network, systemd, config, port):
    held = socket.create_server(("0.0.0.0", port))
    systemd.stored.append(("modbusd.socket", held.detach()))

    daemon = systemd.start(config(BOTH, A, B), listen=None)

    assert [reached(client, 1) for client in connect(daemon, 1, 2, 3)] == [[1], [2], [None]]
