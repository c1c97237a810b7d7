"""What a reload says of upstream devices, and which polled values outlast it or a restart."""

import pytest

from harness import CASES, FIVE, holding, reserved_port, wait_until

POLL = 'poll = { upstream = "u"; period = 1000; };'
FORWARD = 'forward = { upstream = "u"; };'


@pytest.fixture
def nobody():
    """A port that refuses every connection."""
    with reserved_port() as port:
        yield port


def link(port, keys="", name="u"):
    return f'upstreams = ( {{ name = "{name}"; host = "127.0.0.1"; port = {port}; {keys} }} );'


def changes(daemon, before, after):
    assert daemon.reload(before)[0] == 200
    status, report = daemon.reload(after)
    assert status == 200, report
    return report["changed"]


def test_changes_to_upstreams(serve, nobody):
    def config(keys):
        return holding("address = 0;", keys=POLL, top=link(nobody, keys))
    daemon = serve()
    address = f"127.0.0.1:{nobody}"
    again = f"{address} -> {address}%s, so modbusd connects again"

    assert changes(daemon, FIVE, link(nobody) + FIVE) == [f"upstream u: added, to {address}"]
    assert changes(daemon, link(nobody) + FIVE, FIVE) == ["upstream u: removed"]
    for keys, said in [("timeout = 5;", None),
                       ("timeout = 2;", "timeout 5 -> 2"),
                       ("pause = 0.05;", "pause 0 -> 0.05"),
                       ("connect_delay = 1;", "connect_delay 0 -> 1"),
                       ("check_transaction = false;", again % ", no check_transaction"),
                       ('protocol = "rtu-over-tcp"; echo = true;',
                        again % " (RTU over TCP), echo")]:
        assert changes(daemon, config(""), config(keys)) == [f"upstream u: {said}"] * bool(said)


def test_a_change_to_a_serial_line(serve, tmp_path):
    def config(keys):
        return (f'upstreams = ( {{ name = "u"; protocol = "rtu"; path = "{tmp_path}/tty"; {keys} }}'
                ");" + FIVE)

    assert changes(serve(), config(""), config("baud = 9600; rs485 = true;")) == [
        f"upstream u: {tmp_path}/tty at 19200 8E1 (RTU) -> {tmp_path}/tty at 9600 8E1 (RTU), "
        "rs485, so modbusd connects again"]


def test_changes_to_devices_and_their_points(serve, nobody):
    def device(keys):
        return link(nobody) + f'devices = ( {{ name = "d"; {keys} }} );'

    def forward(keys=""):
        return device(f'forward = {{ upstream = "u"; {keys} }};')

    def poll(keys="", point=""):
        return holding(f'address = 0; name = "p"; type = "float32"; {point}', "address = 2;",
                       keys=f'poll = {{ upstream = "u"; {keys} }};', top=link(nobody))
    daemon = serve()

    for before, after, said in [
        (device(""), forward(), "d: is local -> forwards to u"),
        (forward(), forward("unit_id = 0;"), "d: forwards to u -> forwards to unit 0 of u"),
        (forward(), forward("cache = 0.5;"), "d: cache 0 -> 0.5"),
        (forward("cache = 1;"), poll(), "d: forwards to u -> polls unit 1 of u"),
        (poll(), poll("unit_id = 2;"), "d: polls unit 1 of u -> polls unit 2 of u"),
        (poll(), poll("period = 5;"), "d: period 1 -> 5"),
        (poll("", "poll_period = 5;"), poll("period = 5;"), "d: period 1 -> 5"),
        (poll(), poll("max_read = 10;"), "d: max_read 125 -> 10"),
        (poll(), poll("max_gap = 3;"), "d: max_gap 0 -> 3"),
        (poll(), poll("", "poll_period = 5;"), "d.p: poll_period 1 -> poll_period 5"),
        (poll(), poll("", "max_age = 0;"), "d.p: max_age 8 -> no max_age"),
        (poll(), poll("", "invalid = 0.1;"), "d.p: no invalid -> invalid 0.1"),
        (poll("", "invalid = 1;"), poll("", 'invalid = "NaN";'), "d.p: invalid 1 -> invalid NaN"),
        (poll("", 'invalid = "NaN";'), poll("", 'invalid = "nan";'), None),
    ]:
        assert changes(daemon, before, after) == [said] * bool(said)


def test_a_change_to_writable_and_who_will_notice_it(serve):
    def config(keys):
        return f'access = ( {{ allow = "write"; {keys} }} );' + FIVE
    daemon = serve(config(""))
    client = daemon.connect()
    client.ask("06 0001 0007")
    client.read(0, 5)

    _, wide = daemon.reload(config('writable = ["holding:0-1"];'))
    _, same = daemon.reload(config('writable = ["holding:1", "holding:0"];'))
    _, narrow = daemon.reload(config('writable = ["holding:0"];'))

    assert wide["changed"] == ["the access rules", "access rule 1: writable all -> holding:0-1"]
    assert (wide["warnings"], same["changed"]) == ([], [])
    assert narrow["changed"][1:] == ["access rule 1: writable holding:0-1 -> holding:0"]
    assert narrow["warnings"] == [
        f"warning: client {client.address} writes holding 1 of unit1, "
        "which the access rules now deny it"]


def test_a_client_of_a_forwarded_device_is_warned_of_what_a_poll_leaves_out(serve):
    upstream = serve()
    top = link(upstream.port, "timeout = 60;")
    forwarding = top + f'devices = ( {{ name = "d"; {FORWARD} }} );'
    daemon = serve(forwarding)
    client = daemon.connect()
    wait_until(lambda: client.ask("03 0000 0001") == "03 02 00 0B")
    client.read(3, 2)

    assert daemon.reload(forwarding)[1]["warnings"] == []
    assert daemon.reload(holding("address = 0;", keys=POLL, top=top))[1]["warnings"] == [
        f"warning: client {client.address} reads holding 3-4 of d, "
        "which is no longer served as it was"]


def fresh(daemon):
    points = daemon.api().get("/v1/points")["points"]
    return {point["name"]: point["value"] for point in points if not point["stale"]}


POINTS = {
    "same": ("address = 0;", "address = 0; poll_period = 500;"),
    "moved": ("address = 1;", "address = 20;"),
    "retyped": ("address = 2;", 'address = 2; type = "int16";'),
    "rescaled": ("address = 3;", "address = 3; scale = 0.5;"),
    "swapped": ("address = 4;", 'address = 4; order = "BADC";'),
    "beyond": ("address = 5; max = 1;",) * 2,
    "field": ('address = 6; type = "uint8"; bit = 1; bits = 2; max = 1;',) * 2,
    "ageless": ("address = 7; max_age = 0;",) * 2,
    "now_invalid": ("address = 8;", "address = 8; invalid = 6;"),
    "no_value": ("address = 9; invalid = 6;", "address = 9;"),
}
KEPT = {"same": 6, "beyond": 6, "field": 3, "ageless": 6}


def plant(top, version=0, keys=POLL):
    return holding(*(f'name = "{name}"; {texts[version]}' for name, texts in POINTS.items()),
                   keys=keys, top=top)


@pytest.fixture(params=["reload", "restart"])
def cut_off(request, serve, systemd):
    """A daemon has polled, and its upstream has gone. Gives its port, and a way to a new config."""
    def change(config):
        if request.param == "restart":
            systemd.restart(config)
        else:
            assert systemd.daemon.reload(config)[0] == 200
        return fresh(systemd.daemon)

    with reserved_port() as port:
        upstream = serve(holding("address = 0; count = 10; value = 6;"), listen=f"127.0.0.1:{port}")
        daemon = systemd.start(plant(link(port, "timeout = 60;")))
        wait_until(lambda: len(fresh(daemon)) == len(POINTS) - 1)
        upstream.kill()
        yield port, change


def test_a_polled_value_lasts_only_at_the_same_address_and_encoding(cut_off):
    port, change = cut_off

    assert change(plant(link(port), 1)) == KEPT
    assert change(plant(link(port, name="v"), 1, POLL.replace('"u"', '"v"'))) == KEPT


@pytest.mark.parametrize("what", ["port", "unit"])
def test_a_polled_value_is_not_that_of_another_remote(cut_off, nobody, what):
    port, change = cut_off

    assert change(plant(link(nobody)) if what == "port"
                  else plant(link(port), keys=POLL.replace("}", "unit_id = 2; }"))) == {}


def test_no_value_passes_between_a_polled_point_and_a_local_one(cut_off):
    port, change = cut_off
    local = holding('address = 0; name = "same"; generate = { kind = "counter"; period = 1000; };',
                    'address = 5; name = "beyond"; value = 1;')

    assert change(local)["beyond"] == 1
    assert change(plant(link(port))) == {}


STORED_PORT = "39821"


def take_over(systemd, clock, port, change=lambda data: data):
    """The file names a remote device, which is moved to a port of the test's own."""
    config = (CASES / "stored-polled.conf").read_text().replace(STORED_PORT, str(port))
    data = (CASES / "handover-v5.bin").read_bytes()
    assert len(str(port)) == len(STORED_PORT)
    if not systemd.daemon:
        systemd.start(config, clock.env)
    systemd.stop()
    systemd.replace_state(
        lambda _: change(data.replace(f":{STORED_PORT}".encode(), f":{port}".encode())))
    return systemd.start(config, clock.env)


def test_version_5_of_the_hand_over_has_polled_values_and_their_ages(systemd, clock, nobody):
    clock.advance(5)
    daemon = take_over(systemd, clock, nobody)

    assert fresh(daemon) == {"power": 21.5, "steps": [1, 2], "running": True, "brief": 7,
                             "relay": True, "note": 9, "double": 43}
    assert daemon.api().get("/v1/points/power")["last_write"]["source"] == "poll"
    clock.advance(2000)
    assert {"power", "brief"} & fresh(daemon).keys() == {"power"}


def test_no_damage_to_the_remote_in_a_hand_over_crashes_it(systemd, clock, nobody):
    def damage(data):
        at = data.index(b"127.0.0.1:") + offset
        return data[:at] + b"\xFF" + data[at + 1:]

    for offset in range(-4, 1):
        assert take_over(systemd, clock, nobody, damage).say("list")
