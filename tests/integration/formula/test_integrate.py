"""Points that add up a rate."""

import signal
import time

import pytest

from fakes import preloading
from formulas import point, value, with_variables
from harness import wait_until


def counting(keys='type = "uint32";', rate="value = 1;", formula="rate"):
    return with_variables(f'name = "rate"; {rate}',
                          registers=[f'address = 0; name = "n"; integrate = "{formula}"; {keys}'])


def after(seconds, daemon, clock):
    clock.advance(seconds)
    return value(daemon, "n")


def test_each_rate_counts_for_as_long_as_it_held(serve, clock):
    daemon = serve(counting('type = "float64";'), env=clock.env)
    clock.advance(2.25)
    daemon.say("set", "rate", "100")
    clock.advance(0.5)
    daemon.say("set", "rate", "-4")

    assert after(10, daemon, clock) == 2.25 + 50 - 40


def test_it_moves_on_with_nobody_asking(serve):
    events = serve(counting(rate="value = 10;")).api().subscribe("/v1/events?point=n")
    first, second = next(events), next(events)

    assert first["source"] == "integrate" and second["old"] == first["new"] < second["new"]


@pytest.mark.parametrize("keys, rate, total", [
    ('type = "uint16";', 0.01, 1),
    ("scale = 0.1;", 0.003, 0.3),
    ('type = "float32"; value = 16777216;', 0.02, 16777218),
    ('type = "uint64"; value = 18446744073709551000;', 0.03, 18446744073709551003),
])
def test_no_fraction_is_lost_to_the_type(serve, clock, keys, rate, total):
    daemon = serve(counting(keys, f"value = {rate};"), env=clock.env)

    assert [after(1, daemon, clock) for _ in range(100)][-1] == total


@pytest.mark.parametrize("keys, lowest, highest", [
    ('type = "int16";', -32768, 32767),
    ('type = "int8";', -128, 127),
    ('type = "uint8";', 0, 255),
    ("bit = 4; bits = 3;", 0, 7),
    ('type = "int16"; bit = 4; bits = 3;', -4, 3),
    ("scale = -0.5; min = -50; max = 0;", -50, 0),
    ('type = "float32"; min = -5; max = 5;', -5, 5),
])
def test_it_stops_at_its_ends_and_owes_nothing_beyond(serve, clock, keys, lowest, highest):
    daemon = serve(counting(keys, "value = 1e6;"), env=clock.env)
    assert after(1, daemon, clock) == highest
    daemon.say("set", "rate", "-1")
    assert after(1, daemon, clock) == highest - 1

    daemon.say("set", "rate", "-1e6")
    assert after(1, daemon, clock) == lowest


def test_it_pauses_from_the_moment_that_its_input_is_stale(serve, clock):
    daemon = serve(counting(rate="max_age = 10;"), env=clock.env)
    assert after(100, daemon, clock) == 0
    daemon.say("set", "rate", "3")

    assert after(100, daemon, clock) == 30
    assert point(daemon, "n")["reason"].startswith("d.n is paused because of d.rate")
    daemon.say("set", "rate", "1")
    assert after(2, daemon, clock) == 32


def test_modbusctl_can_set_it_and_a_client_cannot(serve, clock):
    daemon = serve(counting('type = "uint16";', "value = 0.4;"), env=clock.env)
    assert after(1, daemon, clock) == 0

    assert daemon.connect().ask("06 0000 0005") == "86 02"
    daemon.say("set", "n", "100")
    assert after(1, daemon, clock) == 100
    assert after(1, daemon, clock) == 101


def test_a_reload_keeps_the_fraction_even_with_a_new_type(serve, clock):
    daemon = serve(counting(rate="value = 0.25;"), env=clock.env)
    clock.advance(5)
    daemon.reload(counting(rate="value = 0.25;"))
    clock.advance(4)

    daemon.reload(counting('type = "float64";', formula="2"))
    assert after(1, daemon, clock) == 4.25


def test_a_restart_keeps_the_fraction_and_leaves_out_the_time_between(systemd, clock):
    config = counting(rate="value = 0.25;")
    systemd.start(config, env=clock.env)
    clock.advance(5)
    systemd.stop()
    clock.advance(40)

    assert after(1, systemd.start(config, env=clock.env), clock) == 2


@pytest.mark.parametrize("how, total", [(signal.SIGTERM, 17.5), (signal.SIGKILL, 15.25)])
def test_it_is_stored_once_a_minute_and_at_a_stop(serve, clock, disk, how, total):
    daemon = serve(counting("retain = true;", "value = 0.25;"), env=preloading(clock, disk))
    syncs = disk.count_syncs()
    assert after(59, daemon, clock) == 15 and disk.count_syncs() == syncs
    assert after(2, daemon, clock) == 15
    wait_until(lambda: disk.count_syncs() > syncs)
    daemon.reload(daemon.config.read_text())
    after(9, daemon, clock)
    daemon.process.send_signal(how)
    daemon.process.wait()

    again = serve(counting('retain = true; type = "float64";', ""), state=daemon.state)
    assert value(again, "n") == total


def test_no_read_waits_for_the_disk(serve, clock, disk):
    daemon = serve(counting("retain = true;"), env=preloading(clock, disk))
    client = daemon.connect()

    with disk.set_to("hold"):
        after(61, daemon, clock)
        disk.wait_for_a_held_sync()
        clock.advance(1)
        assert client.read(0) == [62]
    assert after(1, daemon, clock) == 63


def test_a_total_that_could_not_be_stored_is_tried_again(serve, clock, disk):
    config = counting("retain = true;", "value = 1; max_age = 50;")
    daemon = serve(config, env=preloading(clock, disk))
    daemon.say("set", "rate", "1")

    with disk.set_to("fail"):
        assert after(61, daemon, clock) == 50
        daemon.wait_log("writes to retained points are refused")
    daemon.wait_log("retained values are being stored again")
    daemon.kill()
    assert value(serve(config, state=daemon.state), "n") == 50


def test_the_store_of_the_minute_does_not_undo_a_reset(serve, clock, disk, start):
    config = with_variables('name = "n"; integrate = "0"; retain = true; value = 1;')
    daemon = serve(config, env=preloading(clock, disk))
    daemon.say("set", "n", "5")

    with disk.set_to("hold"):
        reset = start(daemon.ctl_command("reset", "n"))
        disk.wait_for_a_held_sync()
        clock.advance(61)
        time.sleep(1.2)  # the store looks at the clock once a second, and tells nobody
    assert reset.wait() == 0
    daemon.stop()

    again = serve(config.replace("value = 1;", "value = 2;"), state=daemon.state)
    assert value(again, "n") == 2


def test_a_retained_total_that_is_set_survives_a_kill(serve, clock):
    config = counting('type = "uint32"; retain = true;')
    daemon = serve(config, env=clock.env)
    clock.advance(5)
    daemon.say("set", "n", "1000")
    daemon.kill()

    assert value(serve(config, state=daemon.state, env=clock.env), "n") == 1000
