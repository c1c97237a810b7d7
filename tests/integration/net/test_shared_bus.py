"""RTU on a bus with other devices, on a serial line and behind a converter."""

import random

import pytest

from fakes import preloading
from harness import holding, wait_until
from rtu import Line, rtu

SHARED = 'unknown_unit = "ignore";'
OURS = 2
ONE = holding("address = 0; count = 9;", keys=f"unit_id = {OURS};")
TWO = """devices = (
    { name = "a"; unit_id = 2; holding_registers = ( { address = 0; %s } ); },
    { name = "b"; unit_id = 3; holding_registers = ( { address = 0; %s } ); } );"""
FORBIDDEN = rtu("06 0008 0BAD", OURS)
CUT_SHORT = rtu("10 0000 0018 30" + "00" * 48, OURS)[:9]


@pytest.fixture
def listen(port):
    return f'listen = ( {{ address = "127.0.0.1"; port = {port}; protocol = "rtu-over-tcp"; }} );'


@pytest.fixture
def converter(serve, listen):
    return lambda config, **options: serve(listen + config, listen=None, **options)


def expect(client, request, reply=None, unit=OURS):
    client.sendall(rtu(request, unit))
    expected = rtu(reply or request, unit)
    assert client.take(len(expected)) == expected


def wait_for_a_turn(client):
    """A whole turn of the loop, in which the daemon reads what others have sent."""
    for _ in range(2):
        expect(client, "03 0007 0001", "03 02 0000")


def other_exchange(chance):
    """A request for another device and its reply, whose data may spell a request of ours."""
    def data(n_words):
        spelt = chance.randbytes(chance.randrange(4)) + FORBIDDEN + b"\x55"
        return (spelt + chance.randbytes(2 * n_words))[:2 * n_words].hex()

    n = chance.choice([1, 2, 24, chance.randint(1, 120)])
    at = f"{chance.choice([3, chance.randrange(0x500), chance.randrange(0x10000)]):04X}"
    span, block = f"{at} {n:04X}", f"{2 * n:02X} {data(n)}"
    records = f"15 {7 + 2 * n:02X} 06 0001 {span} {data(n)}"
    request, reply = chance.choice([
        (f"01 {at} {16 * n:04X}", f"01 {block}"), (f"02 {at} 0018", f"02 03 {data(2)[:6]}"),
        (f"03 {span}", f"03 {block}"), (f"04 {span}", f"04 {block}"),
        (f"05 {at} FF00", None), (f"06 {span}", None), ("07", f"07 {n:02X}"),
        (f"08 0000 {data(n)}", None), ("08 000B 0000", f"08 000B {at}"), ("0B", f"0B 0000 {at}"),
        ("0C", f"0C {block}"), (f"0F {at} {16 * n:04X} {block}", f"0F {at} {16 * n:04X}"),
        (f"10 {span} {block}", f"10 {span}"), ("11", f"11 {block}"),
        (f"14 07 06 0001 {span}", f"14 {2 + 2 * n:02X} {1 + 2 * n:02X} 06 {data(n)}"),
        (records, None), (f"16 {span} {at}", None), (f"17 {span} {span} {block}", f"17 {block}"),
        (f"18 {at}", f"18 {2 + 2 * n:04X} {n:04X} {data(n)}"),
        ("2B 0E 01 00", f"2B 0E 01 01 00 00 01 00 {block}"),
        (f"41 {span}", f"41 {at}"), (f"03 {span}", "83 02")])
    unit = chance.choice([1, 4, 9, 16, 21, 247])
    return rtu(request, unit) + rtu(reply or request, unit)


def test_no_exchange_of_others_swallows_ours_behind_a_converter(converter):
    daemon = converter(SHARED + ONE)
    client, other, chance = daemon.connect(), daemon.connect(), random.Random(1)

    for number in range(3000):
        exchange = other_exchange(chance)
        cut = chance.randrange(len(exchange))
        cut += exchange[:cut].endswith(FORBIDDEN)  # where a long pause would make it a request
        client.sendall(exchange[:cut])
        wait_for_a_turn(other)
        client.sendall(exchange[cut:])
        expect(client, f"06 0000 {number:04X}")

    expect(client, "03 0008 0001", "03 02 0000")
    expect(client, "08 000C 0000")  # no errors, so none had to wait for silence


def test_no_exchange_of_others_swallows_ours_on_a_line(serve, port):
    with Line() as line:
        daemon = serve(f"""listen = ( {{ address = "127.0.0.1"; port = {port}; }},
            {{ protocol = "rtu"; path = "{line.path}"; baud = 115200; }} );""" + ONE, listen=None)
        daemon.wait_log("opened /dev/pts")
        chance = random.Random(2)

        for number in range(300):
            line.send(other_exchange(chance) + rtu(f"06 0000 {number:04X}", OURS))
            assert line.reply(OURS) == f"06 00 00 {number >> 8:02X} {number & 255:02X}"

        assert line.ask("03 0008 0001", OURS) == "03 02 00 00"


def test_a_reply_whose_crc_looks_like_a_byte_count(converter):
    client = converter(SHARED + ONE).connect()

    client.sendall(rtu("10 0003 0018 30" + "00" * 48) + rtu("10 0003 0018"))

    expect(client, "06 0000 0001")
    expect(client, "08 000C 0000")


@pytest.mark.parametrize("start", [CUT_SHORT, rtu("03 F0" + "00" * 240)[:20]], ids=range(2))
def test_a_request_behind_a_frame_that_is_cut_short_is_answered(converter, start):
    client = converter(SHARED + "limits = { frame_timeout = 0; };" + ONE).connect()

    client.sendall(start)

    expect(client, "06 0000 0001")
    expect(client, "08 000C 0000", "08 000C 0001")


@pytest.mark.parametrize("n_missing", [47, 48])
def test_requests_that_were_held_up_are_never_carried_out(converter, n_missing):
    daemon = converter("limits = { frame_timeout = 0; };" + ONE)
    client, other = daemon.connect(), daemon.connect()
    wait_for_a_turn(client)

    client.sendall(CUT_SHORT + b"\x55" * (48 - n_missing) + FORBIDDEN * 5)
    wait_for_a_turn(other)

    expect(client, "03 0008 0001", "03 02 0000")
    daemon.wait_log("unit 2 was not carried out: it was held up" if n_missing < 48 else "no RTU")


@pytest.mark.parametrize("keys", ["", "retain = true;"])
def test_a_broadcast_reaches_every_device_with_no_reply(converter, keys):
    client = converter(SHARED + TWO % (keys, keys)).connect()

    client.sendall(rtu("06 0000 0004", 0) + rtu("41 00", 0) + rtu("16 0000 00FF 0100", 0))

    expect(client, "03 0000 0001", "03 02 0104", 2)
    expect(client, "03 0000 0001", "03 02 0104", 3)


def test_an_only_device_answers_a_read_from_unit_0_but_no_broadcast(converter):
    client = converter(SHARED + ONE).connect()

    client.sendall(rtu("06 0000 0004", 0) + rtu("41 00", 0) + rtu("06 0009 0004", 0))

    expect(client, "03 0000 0001", "03 02 0004", 0)


@pytest.mark.parametrize("top, unit_id", [("", "2"), (SHARED, "0"), (SHARED, '"any"')])
def test_where_unit_0_is_an_ordinary_address(converter, top, unit_id):
    client = converter(top + holding("address = 0;", keys=f"unit_id = {unit_id};")).connect()

    expect(client, "06 0000 0004", unit=0)


def test_a_broadcast_that_waits_for_the_disk_outlasts_a_restart(systemd, listen,
                                                                disk):
    config = listen + SHARED + TWO % ("retain = true;", "retain = true;")
    daemon = systemd.start(config, disk.env, listen=False)
    client = daemon.connect()

    with disk.set_to("hold"):
        client.sendall(rtu("06 0000 0004", 0) + rtu("06 0000 0005", 0))
        disk.wait_for_a_held_sync()
        daemon.process.terminate()
        daemon.wait_log("stopping")
    wait_until(lambda: daemon.process.poll() == 0)
    systemd.start(config, listen=False)

    expect(client, "03 0000 0001", "03 02 0005", 2)
    expect(client, "03 0000 0001", "03 02 0005", 3)


@pytest.mark.parametrize("is_serial", [False, True])
@pytest.mark.parametrize("keys", ["", "retain = true;"])
def test_a_slow_disk_lets_a_broadcast_reach_every_device(serve, listen, disk, clock, is_serial,
                                                         keys):
    clock.usec.value = 1  # a line's timer goes by the real clock, which must be ahead
    with Line() as line:
        serial = f'listen = ( {{ protocol = "rtu"; path = "{line.path}"; }} );'
        daemon = serve((serial if is_serial else listen) + SHARED + TWO % ("retain = true;", keys),
                       listen=None, env=preloading(disk, clock), wait=not is_serial)
        if is_serial:
            daemon.wait_log("opened /dev/pts")
        with disk.set_to("hold"):
            (line.send if is_serial else daemon.connect().sendall)(rtu("06 0000 0007", 0))
            wait_until(lambda: clock.advance(0.0001) or disk.is_holding())
            clock.advance(6)

        daemon.wait_status(writes=2)
