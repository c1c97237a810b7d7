"""Values from a topic that have no max_age, and the other ways in which they go stale."""

import pytest

from broker import wait_link
from formulas import point, value, with_variables
from harness import wait_until

TOPIC = 'mqtt = { topic = "t"; };'


@pytest.fixture
def fed(serve, broker, clock):
    """A daemon with the variable `a`, once the broker's retained message has reached it."""
    def fed(keys="", retained="5"):
        broker.start().peer().send("t", retained, retain=True)
        daemon = serve(with_variables(f'name = "a"; {keys} {TOPIC}', 'name = "x"; formula = "a";',
                                      top=broker.config()), env=clock.env)
        wait_until(lambda: point(daemon, "a").get("last_write"))
        return daemon
    return fed


def lose_broker(daemon, broker, clock):
    broker.kill()
    wait_link(daemon, state="disconnected")
    clock.advance(9)
    assert value(daemon, "x") == 5
    clock.advance(2)
    wait_until(lambda: value(daemon, "x") is None)


@pytest.mark.parametrize("keys", ["", "value = 1;", "retain = true;"])
def test_a_variable_goes_stale_once_the_broker_is_away_for_long(fed, broker, clock, keys):
    daemon = fed(keys)

    lose_broker(daemon, broker, clock)
    assert "because of d.a: the broker was away" in point(daemon, "x")["reason"]
    daemon.reload(daemon.config.read_text())
    assert "because of d.a: the broker was away" in point(daemon, "x")["reason"]


def test_a_variable_with_a_value_has_that_until_its_first_message(serve, broker):
    config = with_variables(f'name = "a"; value = 3; {TOPIC}', top=broker.config())
    daemon = serve(config)
    daemon.reload(config)

    assert value(daemon, "a") == 3


@pytest.mark.parametrize("keys, expected", [("value = 3;", 3), ("", None)])
def test_a_reset_leaves_a_variable_as_it_was_at_the_first_start(fed, keys, expected):
    daemon = fed("retain = true;" + keys)

    daemon.say("reset", "a")

    assert value(daemon, "x") == expected


def test_a_reload_does_not_make_a_restored_value_fresh_again(fed, serve, broker, clock):
    first = fed("retain = true;")
    first.stop()
    broker.peer().send("t", "", retain=True)
    daemon = serve(first.config.read_text(), state=first.state, env=clock.env)
    wait_link(daemon, state="connected")

    lose_broker(daemon, broker, clock)
    daemon.reload(daemon.config.read_text())
    assert value(daemon, "x") is None


@pytest.mark.parametrize("keys", ["", "retain = true;", 'valid_while = "1";'])
@pytest.mark.parametrize("payload", ["unavailable", "40000"])
def test_a_rejected_value_ends_the_one_before_it(fed, broker, keys, payload):
    daemon, peer = fed('type = "int16";' + keys), broker.peer()

    peer.send("t", payload)
    wait_until(lambda: value(daemon, "x") is None)
    assert "d.a: its last message had no value that it takes" in point(daemon, "x")["reason"]
    peer.send("t", "6")
    wait_until(lambda: value(daemon, "x") == 6)


def test_a_reload_that_mends_the_states_reads_the_retained_message_again(fed):
    reversed_states = 'states = ( (1, "Offline"), (0, "Online") );'
    daemon = fed(reversed_states, retained="Offline")

    daemon.reload(daemon.config.read_text().replace(
        reversed_states, 'states = ( (0, "Offline"), (1, "Online") );'))
    wait_until(lambda: value(daemon, "x") == 0)


def test_a_variable_that_gains_a_topic_forgets_what_was_set_by_hand(serve, broker):
    broker.start().peer().send("t", "5", retain=True)
    daemon = serve(with_variables('name = "a"; value = 0;', top=broker.config()))
    daemon.say("set", "a", "1")

    daemon.reload(with_variables(f'name = "a"; {TOPIC}', top=broker.config()))
    wait_until(lambda: value(daemon, "a") == 5)
