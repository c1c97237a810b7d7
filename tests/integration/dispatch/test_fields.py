"""Points that take less than a register: 8-bit types, bools and fields."""

import itertools
import random

import pytest

from broker import wait_link
from fakes import preloading
from harness import frame, holding

RUN = 'address = 0; name = "run"; bit = 0;'
SPEED = 'address = 0; name = "speed"; bit = 1; bits = 3;'
TRIM = 'address = 0; name = "trim"; type = "int8"; bit = 8;'


def values(daemon):
    return [point["value"] for point in daemon.api().get("/v1/points")["points"]]


@pytest.mark.parametrize("keys, taken, refused, said", [
    ('type = "uint8";', {0x00FF: 255}, [0x0100, 0xFFFF], "256, but takes values from 0 to 255"),
    ('type = "int8";', {0x007F: 127, 0xFF80: -128, 0xFFFF: -1}, [0x0080, 0x00FF, 0xFF7F],
     "128, but takes values from -128 to 127"),
    ('type = "uint8"; min = 1; value = 1; order = "BADC";', {0x0500: 5}, [0x0001, 0],
     "256, but takes values from 1 to 255"),
    ('type = "bool";', {1: True, 0: False}, [2, 0x0100, 0xFF00], "2, but takes only 0 or 1"),
])
def test_a_register_of_its_own_takes_only_what_the_type_has(serve, keys, taken, refused, said):
    daemon = serve(holding(f'address = 0; name = "x"; {keys}'))
    client = daemon.connect()

    for register, value in taken.items():
        client.ask(f"06 0000 {register:04X}")
        assert values(daemon) == [value]
        daemon.say("set", "x", int(value))
        assert client.read(0) == [register]
    for register in refused:
        assert client.ask(f"06 0000 {register:04X}") == "86 03"
        assert daemon.ctl("set", "d:holding:0", register).returncode == 1

    assert values(daemon) == [value]
    daemon.wait_log(f"d.x would be {said}")


def test_fields_and_flags_share_a_register_in_any_device_order(serve):
    daemon = serve(holding(RUN + "value = true;", SPEED + "value = 5;",
                           TRIM + "scale = 0.5; value = -1;", keys='order = "DCBA";'))

    assert daemon.connect().read(0) == [0xFE0B]
    point = daemon.api().get("/v1/points/trim")
    assert point.items() >= {"type": "int8", "bit": 8, "bits": 8, "raw": "FE 0B"}.items()
    assert "order" not in point and "uint16 bits 1-3" in daemon.say("list")
    assert "from 0 to 7 (uint16 bits 1-3)" in daemon.ctl("set", "speed", 8).stderr
    assert "from -64 to 63.5 (scaled int8 bits 8-15)" in daemon.ctl("set", "trim", 64).stderr


class Field:
    def __init__(self, rng, bit):
        self.bit, self.bits = bit, rng.randint(1, 16 - bit)
        self.mask = (2 ** self.bits - 1) << bit
        self.signed, self.read_only = rng.random() < 0.5, bit > 0 and rng.random() < 0.2
        self.lowest = -(2 ** (self.bits - 1)) if self.signed else 0
        self.max = rng.choice([self.lowest + 2 ** self.bits - 1,
                               rng.randrange(self.lowest + 2 ** self.bits)])

    def keys(self, retain):
        return (f'address = 0; name = "f{self.bit}"; bit = {self.bit}; bits = {self.bits}; '
                f'type = "{"int16" if self.signed else "uint16"}"; max = {self.max}; '
                f'access = "{"ro" if self.read_only else "rw"}"; retain = {retain};')

    def value_in(self, register):
        return (((register & self.mask) >> self.bit) - self.lowest) % 2 ** self.bits + self.lowest


@pytest.mark.parametrize("seed", range(8))
def test_any_layout_answers_as_the_manual_says(serve, seed):
    rng, fields, bit, register = random.Random(seed), [], 0, 0
    while bit < 16:
        fields.append(Field(rng, bit))
        bit += fields[-1].bits + rng.randrange(2)
    daemon = serve(holding(*(field.keys(retain=seed % 2 == 1 and rng.random() < 0.5)
                             for field in fields)))
    client, api = daemon.connect(), daemon.api()

    for _ in range(60):
        kept, bits = rng.getrandbits(16) | rng.getrandbits(16), rng.getrandbits(16)
        after = register & kept | bits & ~kept
        code = ("02" if any(f.read_only and (after ^ register) & f.mask for f in fields) else
                "03" if any(f.value_in(after) > f.max for f in fields) else None)
        reply = client.ask(f"16 0000 {kept:04X} {bits:04X}")
        assert reply == f"96 {code}" if code else reply.startswith("16")
        register = register if code else after

        field = rng.choice(fields)
        value = rng.randint(field.lowest, field.max)
        assert api.call("PUT", f"/v1/points/f{field.bit}", {"value": value})[0] == 200
        register = register & ~field.mask | (value << field.bit) & field.mask

        assert client.read(0) == [register]
    assert values(daemon) == [field.value_in(register) for field in fields]


def test_a_field_outside_its_limits_stops_only_the_writes_that_are_to_it(serve):
    daemon = serve(holding(RUN, SPEED + "min = 1;", TRIM + 'min = 1; access = "ro";'))
    client = daemon.connect()

    assert client.ask("06 0000 0001") == "86 03"
    assert client.ask("16 0000 FFFE 0001").startswith("16")
    daemon.say("set", "run", "off")
    assert client.ask("06 0000 0003").startswith("06")
    assert daemon.ctl("set", "d:holding:0", 0xFF03).returncode == 1
    assert values(daemon) == [True, 1, 0]


def test_each_field_has_its_own_age_fallback_and_events(serve, clock):
    daemon = serve(holding(SPEED + "max_age = 5; fallback = 1;", TRIM + "max_age = 9;"),
                   env=clock.env)
    client, events = daemon.connect(), daemon.api().subscribe("/v1/events?point=speed")

    client.ask("16 0000 FFF7 0008")
    assert client.ask("03 0000 0001") == "83 04"
    clock.advance(3)
    client.ask("16 0000 00FF FF00")
    assert client.read(0) == [0xFF0A]
    clock.advance(3)

    assert client.read(0) == [0xFF02]
    assert [(event["new"], event["source"]) for event in itertools.islice(events, 2)] == [
        (5, "modbus"), (1, "fallback")]


def test_one_message_feeds_two_fields_and_a_third_is_published(serve, broker):
    daemon = serve(holding(RUN + 'mqtt = { topic = "t"; pointer = "/r"; };', TRIM,
                           SPEED + 'mqtt = { topic = "t"; pointer = "/s"; };',
                           top=broker.start().config()))
    wait_link(daemon, state="connected")
    peer = broker.peer()

    daemon.say("set", "trim", "-2")
    peer.hear_until("p/d/trim", "-2")
    peer.send("t", '{"r": true, "s": 5.6}')
    peer.send("t", '{"s": 8}')

    wait_link(daemon, received=2, rejected=1)
    assert daemon.connect().read(0) == [0xFE0D]


def test_a_computed_field_follows_its_neighbour(serve):
    daemon = serve(holding(SPEED + "retain = true;", TRIM + 'formula = "-20 * speed";'))
    client = daemon.connect()

    client.ask("06 0000 0002")
    assert client.read(0) == [0xEC02]
    assert client.ask("06 0000 0004") == "86 02"

    client.ask("16 0000 FFF1 000E")
    assert client.ask("03 0000 0001") == "83 04"


def test_a_counter_wraps_within_its_field(serve):
    counter = 'generate = { kind = "counter"; period = 0.01; };'
    daemon = serve(holding(RUN + "value = true;", SPEED + 'type = "int16";' + counter, TRIM))

    events = itertools.islice(daemon.api().subscribe("/v1/events"), 4)

    assert {(event["old"], event["new"]) for event in events} == {(0, 1), (1, 2), (2, 3), (3, 0)}
    assert daemon.connect().read(0)[0] & 0xFFF1 == 1


@pytest.mark.parametrize("how", ["reload", "restart", "retain"])
def test_values_move_to_another_layout(systemd, how):
    def config(*points):
        return holding(*(point + "retain = true;" * (how == "retain") for point in points))
    daemon = systemd.start(config(
        RUN, SPEED, TRIM, 'address = 1; name = "whole"; type = "int16";',
        'address = 2; name = "big";', 'address = 3; name = "on"; type = "bool"; count = 3;'))
    daemon.say("set", "run", 1, "speed", 5, "trim", -100, "whole", -3, "big", 16, "on", "0,1,1")
    moved = config(
        'address = 0; name = "run"; type = "bool";', 'address = 1; name = "trim"; type = "int8";',
        'address = 2; name = "whole"; type = "int8"; bit = 0; bits = 4;',
        'address = 2; name = "big"; bit = 4; bits = 4; value = 9;',
        'address = 2; name = "speed"; bit = 12; bits = 4;',
        'address = 6; name = "on"; type = "bool"; count = 3;')

    if how == "reload":
        assert ("d.speed: holding:0.1 -> holding:2.12; uint16 of 3 bits -> uint16 of 4 bits"
                in daemon.reload(moved)[1]["changed"])
    elif how == "restart":
        daemon = systemd.restart(moved)
    else:
        daemon.kill()
        daemon = systemd.start(moved)

    assert daemon.connect().read(0, 3) + daemon.connect().read(6, 3) == [
        1, 0xFF9C, 0x509D, 0, 1, 1]
    daemon.wait_log("the uint16 16 can't be held exactly; it takes a whole number from 0 to 15")


def test_bits_between_fields_outlast_a_restart_and_those_of_a_lost_field_do_not(systemd):
    client = systemd.start(holding(SPEED, TRIM + "value = -1;")).connect()
    client.ask("16 0000 FF0F 00F0")

    systemd.restart(holding(SPEED.replace("bits = 3", "bits = 4")))

    assert client.read(0) == [0x00E0]


def test_what_waits_for_the_disk_cannot_mix_a_field_to_outside_its_limits(serve, disk, clock):
    daemon = serve(holding(RUN + "retain = true;", SPEED + "max = 5; max_age = 1; fallback = 2;"),
                   env=preloading(disk, clock))
    first, second = daemon.connect(), daemon.connect()
    set_run_and_add_4 = frame("16 0000 FFF6 0009")

    daemon.say("set", "speed", 1, "run", "off")
    with disk.set_to("hold"):
        first.sendall(set_run_and_add_4)
        disk.wait_for_a_held_sync()
        second.sendall(frame("16 0000 FFFB 0004"))
        assert daemon.connect().read(0) == [1 << 1]
    assert (first.reply()[:2], second.reply(), values(daemon)) == ("16", "96 03", [True, 5])

    daemon.say("set", "speed", 1, "run", "off")
    clock.advance(0.75)
    with disk.set_to("hold"):
        first.sendall(set_run_and_add_4)
        disk.wait_for_a_held_sync()
        clock.advance(0.5)
        assert second.read(0) == [2 << 1]
    assert (first.reply()[:2], values(daemon)) == ("16", [True, 5])


@pytest.mark.parametrize("keys, said", [
    ("bits = 3;", "expected bit with it"),
    ("bit = 14; bits = 3;", "expected at most 13, so that its 3 bits end within the register"),
    ('bit = 9; type = "uint8";', "expected at most 8, so that its 8 bits end"),
    ('bit = 0; bits = 9; type = "int8";', "expected at most 8 for the type int8"),
    ('bit = 0; bits = 2; type = "bool";', "a bool is one bit"),
    ('bit = 0; bits = 2; type = "uint32";', "an integer of 8 or 16 bits"),
    ('bit = 0; bits = 2; order = "BADC";', "expected no order"),
    ("bit = 0; bits = 2; count = 2;", "expected no array"),
    ("bit = 0; bits = 2; value = 4;", "a whole number from 0 to 3 (uint16 bits 0-1)"),
    ("bit = 0; bits = 2; max = 4;", "a whole number from 0 to 3 (uint16 bits 0-1)"),
    ('type = "int8"; value = 128;', "a whole number from -128 to 127 (int8)"),
    ("bit = 0; bits = 4; }, { address = 0; bit = 3;", "bit 3 overlaps the uint16 at 0 bits 0-3"),
])
def test_one_mistake_gives_one_error(errors, keys, said):
    line, = errors(holding("address = 0;" + keys))

    assert said in line


def test_a_raw_cell_gives_a_read_only_field_no_value_outside_its_limits(serve):
    daemon = serve(holding('address = 0; name = "v"; bit = 3; bits = 5; min = 5; max_age = 500;'
                           'access = "ro";'))

    assert "d.v would be 0" in daemon.ctl("set", "d:holding:0", "0").stderr
    assert daemon.connect().ask("03 0000 0001") == "83 04"


def test_a_write_that_would_change_a_read_only_flag_is_not_sent_elsewhere(serve):
    daemon = serve(holding('address = 0; name = "mode"; bit = 1; bits = 3;',
                           'address = 0; name = "alarm"; bit = 7; formula = "1";', "address = 1;"))

    assert daemon.connect().ask("06 0000 0002") == "86 02"
    daemon.wait_log("d.alarm is read-only, and the write would change bit 7\n")
