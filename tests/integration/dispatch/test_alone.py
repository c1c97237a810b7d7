"""Points that answer only a read of just their register."""

import pytest

from broker import wait_link
from harness import holding

VOLTS = 'address = 10; name = "volts"; type = "int32"; order = "CDAB"; value = 0x10002;'
MODEL = 'address = 11; name = "model"; alone = true; value = 1648;'
UNNAMED = "address = 11; alone = true; value = 1648;"
MIRROR = 'input_registers = "holding_registers";'


@pytest.mark.parametrize("function", [3, 4])
def test_it_answers_alone_and_the_other_point_in_a_block(serve, function):
    client = serve(holding(MODEL, VOLTS, "address = 12;", keys=MIRROR)).connect()

    assert client.read(11, 1, function) == [1648]
    assert client.read(10, 1, function) == [2]
    assert client.read(10, 2, function) == [2, 1]
    assert client.read(11, 2, function) == [1, 0]


def test_a_write_reaches_the_other_point(serve):
    client = serve(holding(MODEL, VOLTS)).connect()

    assert client.ask("17 000B 0001 000B 0001 02 0005") == "17 02 06 70"

    assert client.read(10, 2) == [2, 5]


def test_a_queue_does_not_see_it(serve):
    client = serve(holding(MODEL, "address = 11; value = [1, 7];")).connect()

    assert client.ask("18 000B") == "18 00 04 00 01 00 07"


def test_with_no_other_point_there_it_is_a_gap(serve):
    daemon = serve(holding(MODEL, "address = 10;", "address = 12;"))
    client = daemon.connect()

    assert client.read(11) == [1648]
    assert client.ask("03 000A 0003") == "83 02"
    daemon.wait_log("d has 10, 12, and 11 if read alone")
    assert client.ask("06 000B 0001") == "86 02"

    daemon.reload(holding(MODEL, "address = 10;", "address = 12;", keys='gaps = "zero";'))
    assert client.read(10, 3) == [0, 0, 0]

    daemon.reload(holding(MODEL))
    assert (client.read(11), client.ask("03 000B 0002")) == ([1648], "83 02")


def test_each_of_the_two_goes_stale_by_itself(serve, clock):
    daemon = serve(holding(MODEL + "max_age = 5;", VOLTS + "max_age = 5;"), env=clock.env)
    client = daemon.connect()

    daemon.say("set", "model", "7")
    assert (client.read(11), client.ask("03 000A 0002")) == ([7], "83 04")

    clock.advance(6)
    assert client.ask("17 000B 0001 000A 0002 04 0003 0004") == "97 04"
    daemon.say("set", "volts", "9")
    assert (client.ask("03 000B 0001"), client.read(10, 2)) == ("83 04", [9, 0])


def test_formulas_read_it_and_write_it(serve):
    daemon = serve(holding(
        MODEL, VOLTS, 'address = 10; name = "next"; alone = true; formula = "model + 1";',
        'address = 12; formula = "100 / (next - 8)";'))
    client = daemon.connect()
    assert client.read(10) == [1649]

    daemon.say("set", "model", 7)

    assert (client.read(10), client.read(10, 2), client.ask("03 000C 0001")) == (
        [8], [2, 1], "83 04")


def test_flags_that_are_read_alone_share_a_register(systemd):
    daemon = systemd.start(holding(
        'address = 0; name = "a"; bit = 0;', 'address = 0; name = "b"; bit = 0; alone = true;',
        'address = 0; name = "c"; bit = 1; bits = 2; alone = true;', "address = 1;"))
    daemon.say("set", "c", 3, "d:holding:0", 0x8001)

    client = systemd.restart().connect()

    assert (client.read(0), client.read(0, 2)) == ([6], [0x8001, 0])


def test_a_raw_cell_that_is_not_there_is_explained(serve):
    daemon = serve(holding(MODEL, keys="input_registers = ( { address = 3; } );"))

    assert "d has only address 11, if read alone" in daemon.ctl("get", "d:holding:11").stderr
    assert "there is no input 3:alone" in daemon.ctl("get", "d:input:3:alone").stderr


def test_it_is_fed_watched_traced_and_listed(serve, broker):
    daemon = serve(holding(MODEL + 'mqtt = { topic = "m"; };', VOLTS, top=broker.start().config()))
    wait_link(daemon, state="connected")
    events, trace = daemon.api().subscribe("/v1/events"), daemon.api().subscribe("/v1/trace")

    broker.peer().send("m", "1651")

    assert next(events).items() >= {"point": "d.model", "old": 1648, "new": 1651}.items()
    assert daemon.connect().read(11) == [1651]
    assert next(trace)["read"]["points"] == [{"point": "d.model", "value": 1651}]
    assert daemon.api().get("/v1/points/model").items() >= {
        "address": 11, "alone": True, "access": "ro"}.items()
    assert "uint16 alone" in daemon.say("list")
    assert daemon.say("get", "volts") == "65538"


@pytest.mark.parametrize("retain", ["", "retain = true;"])
def test_with_no_names_the_two_keep_their_own_values(systemd, retain):
    config = holding(UNNAMED + retain, "address = 11;" + retain)
    daemon = systemd.start(config)
    daemon.say("set", "d:holding:11:alone", "5", "d:holding:11", "6")

    assert daemon.reload(config + " ")[1]["changed"] == []
    if retain:
        daemon.kill()
    daemon = systemd.start(config) if retain else systemd.restart()

    assert daemon.say("get", "d:holding:11:alone", "d:holding:11").split() == [
        "d:holding:11:alone", "5", "d:holding:11", "6"]
    assert daemon.connect().read(11) == [5]


def test_a_reload_warns_a_client_whose_read_gets_another_point(serve):
    daemon = serve(holding(VOLTS))
    client = daemon.connect()
    client.read(11)

    assert daemon.reload(holding(VOLTS, MODEL))[1]["warnings"] == [
        f"warning: client {client.address} reads holding 11 of d, "
        "which is no longer served as it was"]
    assert daemon.reload(holding(MODEL))[1]["warnings"] == []
    assert daemon.reload(holding(VOLTS))[1]["warnings"] == [
        f"warning: client {client.address} reads d.model, which is removed"]


@pytest.mark.parametrize("config, said", [
    (holding(MODEL + 'type = "int32";'), "a point of one register with it; this one has 2"),
    (holding(MODEL + "count = 3;", VOLTS), "a point of one register with it; this one has 3"),
    (holding(MODEL + 'access = "rw";'), "a point with alone is read-only"),
    (holding(MODEL, UNNAMED), 'overlaps "model"'),
    (holding("address = 11; alone = 1;", VOLTS), "expected true or false"),
    ("devices = ( { coils = ( { address = 0; alone = true; } ); } );", "only holding and input"),
])
def test_one_mistake_gives_one_error(errors, config, said):
    line, = errors(config)

    assert said in line
