"""A point that is good for as long as a formula holds."""

import pytest

from broker import wait_link
from formulas import point, take, value, with_variables
from harness import wait_until

READ, STALE = "03 0000 0001", "83 04"


def guarded(keys="", alive='value = true;', **options):
    return with_variables(
        f'name = "alive"; type = "bool"; {alive}',
        registers=[f'address = 0; name = "x"; valid_while = "alive"; {keys}'], **options)


def test_it_is_stale_until_written_and_while_the_formula_is_false(serve):
    daemon = serve(guarded("value = 3;"))
    client, events = daemon.connect(), daemon.api().subscribe("/v1/events?point=x")
    assert client.ask(READ) == STALE

    client.ask("06 0000 0007")
    assert client.read(0) == [7]
    daemon.say("set", "alive", "false")
    assert client.ask(READ) == STALE
    assert point(daemon, "x")["reason"] == 'd.x is stale: its valid_while, "alive", is false'
    client.ask("06 0000 0008")
    assert client.ask(READ) == STALE
    daemon.say("set", "alive", "true")
    assert client.read(0) == [8]
    assert take(events, 4) == [("modbus", "d.x", 7), ("stale", "d.x", None), ("modbus", "d.x", 8),
                               ("valid_while", "d.x", 8)]


def test_a_stale_formula_does_not_hold(serve, clock):
    daemon = serve(guarded(alive="max_age = 10;"), env=clock.env)
    daemon.say("set", "alive", "true", "x", "7")
    assert value(daemon, "x") == 7

    clock.advance(11)
    assert point(daemon, "x")["cause"] == "d.alive"


def test_with_a_max_age_both_must_hold(serve, clock):
    daemon = serve(guarded("max_age = 10;"), env=clock.env)
    daemon.say("set", "x", "7", "alive", "false")
    clock.advance(9)
    assert value(daemon, "x") is None
    daemon.say("set", "alive", "true")
    assert value(daemon, "x") == 7

    clock.advance(2)
    assert value(daemon, "x") is None
    daemon.say("set", "alive", "false")
    daemon.say("set", "alive", "true")
    assert value(daemon, "x") is None


def test_a_fallback_stands_in_for_the_last_written_value(systemd):
    config = guarded("fallback = 99;")
    daemon = systemd.start(config)
    client = daemon.connect()
    daemon.say("set", "x", "7")
    daemon.say("set", "alive", "false")
    assert client.read(0) == [99]
    client.ask("06 0000 0008")
    assert client.read(0) == [99]

    daemon.reload(config)
    assert client.read(0) == [99]
    daemon = systemd.restart()
    assert client.read(0) == [99]
    daemon.say("set", "alive", "true")
    assert client.read(0) == [8]


@pytest.mark.parametrize("keys, pdu", [
    ('type = "uint32"; fallback = 3;', "06 0000 0001"),
    ('type = "string"; length = 2; fallback = "----";', "06 0001 4344"),
    ("fallback = 0xFF00;", "16 0000 FFFD 0002"),
])
def test_part_of_a_value_is_never_mixed_with_a_fallback(serve, keys, pdu):
    daemon = serve(guarded(keys))

    assert daemon.connect().ask(pdu).endswith("6 02")
    daemon.wait_log("d.x must be written whole, as it has valid_while and a fallback")


def test_a_raw_cell_is_part_of_a_value_too(serve):
    daemon = serve(guarded('type = "uint32"; fallback = 3;'))

    assert "must be written whole" in daemon.ctl("set", "d:holding:0", "1").stderr
    daemon.say("set", "d:holding:0", "1", "d:holding:1", "2")
    assert value(daemon, "x") == 0x10002


def test_a_counter_goes_on_behind_its_fallback(serve):
    daemon = serve(guarded('fallback = 100; generate = { kind = "counter"; period = 0.01; };', ""))
    events = take(daemon.api().subscribe("/v1/events?point=x"), 6)

    first, second, *_ = (new for source, _, new in events if source == "generator")
    assert second == first + 1


def test_each_element_of_an_array_needs_its_first_write(serve):
    daemon = serve(guarded("count = 2;"))
    client = daemon.connect()
    client.ask("06 0000 0007")
    daemon.say("set", "alive", "false")
    daemon.say("set", "alive", "true")

    assert client.read(0) == [7] and client.ask("03 0001 0001") == STALE


@pytest.mark.parametrize("keys, served", [("", 7), ("max_age = 1000;", None)])
def test_it_takes_the_value_that_it_stored_unless_it_has_a_max_age(serve, keys, served):
    config = guarded("retain = true;" + keys)
    daemon = serve(config)
    daemon.say("set", "x", "7")
    daemon.say("set", "alive", "false")
    daemon.stop()

    assert value(serve(config, state=daemon.state), "x") == served


@pytest.mark.parametrize("keys, served", [("", 151), ("max_age = 1000;", None)])
def test_it_takes_a_retained_message_unless_it_has_a_max_age(serve, broker, keys, served):
    peer = broker.start().peer()
    peer.send("x", "151", retain=True)
    daemon = serve(guarded('mqtt = { topic = "x"; };' + keys, 'mqtt = { topic = "alive"; };',
                           top=broker.config()))
    wait_link(daemon, state="connected")
    assert value(daemon, "x") is None

    peer.send("alive", "true")
    wait_until(lambda: value(daemon, "alive"))
    assert value(daemon, "x") == served


def test_a_reload_adds_and_removes_it(serve):
    config = guarded(alive="")
    plain = config.replace('valid_while = "alive";', "")
    daemon = serve(plain)
    daemon.say("set", "x", "7")

    daemon.reload(config)
    assert value(daemon, "x") is None
    daemon.reload(plain)
    assert value(daemon, "x") == 7
