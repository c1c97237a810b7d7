"""What a point keeps when a config takes over. A reload and a restart must treat it alike."""

import pytest

from broker import wait_link
from fakes import preloading
from harness import holding, wait_until


class Service:
    """A daemon whose config changes in one of the ways that there are."""

    def __init__(self, systemd, env, how):
        self.systemd, self.env, self.how = systemd, env, how

    def start(self, config):
        self.daemon = self.systemd.start(config, self.env)
        return self.daemon

    def change(self, config):
        """Returns what the user is told."""
        if self.how == "reload":
            self.daemon.config.write_text(config)
            result = self.daemon.ctl("reload")
            assert result.returncode == 0, result.stderr
            return result.stdout + result.stderr
        if self.how == "kill":
            self.daemon.kill()
        else:
            self.systemd.stop()
        return self.start(config).log

    def get(self, name):
        return self.daemon.say("get", name)

    def ask(self, pdu):
        return self.daemon.connect().ask(pdu)


@pytest.fixture(params=["reload", "restart"])
def service(request, systemd, disk, clock):
    return Service(systemd, preloading(disk, clock), request.param)


also_after_a_kill = pytest.mark.parametrize("service", ["reload", "restart", "kill"], indirect=True)


@also_after_a_kill
@pytest.mark.parametrize("keys", ["", 'type = "float32";'])
def test_elements_that_start_outside_the_limits_cost_the_others_nothing(service, keys):
    point = 'address = 0; name = "p"; count = 3; min = 6; max = 32; retain = true;'
    service.start(holding(point)).say("set", "p[0]", 16)

    service.change(holding(point + keys))

    assert service.get("p") == "[16, 0, 0]"


def test_bits_that_no_flag_names_stay(service):
    flags = [f"address = 0; bit = {bit};" for bit in range(3)]
    service.start(holding(*flags[:2])).connect().ask("06 0000 FF07")

    service.change(holding(*flags[1:]))

    assert service.ask("03 0000 0001") == "03 02 FF 02"


def fed_by(broker, topic, keys=""):
    feed = f'mqtt = {{ topic = "{topic}"; }};' if topic else ""
    return holding(f'address = 0; name = "p"; {keys} {feed}',
                   top=broker.config("accept_set = true;"))


@pytest.fixture
def peer(broker):
    peer = broker.start().peer()
    peer.send("a", "11", retain=True)
    peer.send("b", "22", retain=True)
    return peer


def test_a_point_that_moves_to_another_topic_takes_its_replay(service, broker, peer):
    service.start(fed_by(broker, "a"))
    wait_until(lambda: service.get("p") == "11")

    said = service.change(fed_by(broker, "b"))

    assert "reset d.p: its value came from topic a, which it no longer has" in said
    wait_until(lambda: service.get("p") == "22")


@pytest.mark.parametrize("topic", ["b", None])
def test_a_point_that_loses_its_topic_is_stale(service, broker, peer, topic):
    wait_link(service.start(fed_by(broker, "a", "max_age = 9;")), received=1)
    peer.send("a", "12")
    wait_until(lambda: service.get("p") == "12")

    service.change(fed_by(broker, topic, "max_age = 9;"))

    assert (service.ask("03 0000 0001"), service.get("p")) == ("83 04", "0")


def test_a_simulated_value_does_not_pass_for_a_topic_s(service, broker, peer):
    service.start(fed_by(broker, None, 'min = 30; max = 40; generate = { kind = "random"; };'))

    assert "came from a random generator" in service.change(fed_by(broker, "b"))

    wait_until(lambda: service.get("p") == "22")


@pytest.mark.parametrize("writer", ["client", "command"])
def test_what_somebody_wrote_outlasts_topics_and_replays(service, broker, peer, writer):
    wait_link(service.start(fed_by(broker, "a")), received=1, state="connected")
    if writer == "client":
        service.ask("06 0000 0005")
    else:
        peer.send("p/d/p/set", "5")
    wait_until(lambda: service.get("p") == "5")

    service.change(fed_by(broker, "b"))

    wait_link(service.daemon, received=2 + (writer == "command") if service.how == "reload" else 1)
    assert service.get("p") == "5"


def test_an_element_that_nobody_wrote_is_not_fresh_under_a_new_max_age(service):
    array = 'address = 0; name = "p"; count = 2;'
    service.start(holding(array)).say("set", "p[0]", 7)

    service.change(holding(array + "max_age = 9;"))

    assert service.ask("03 0001 0001") == "83 04"


def test_a_fallback_does_not_pass_for_what_was_last_written(service, clock):
    point = 'address = 0; name = "p";'
    service.start(holding(point + "max_age = 1; fallback = 3;")).say("set", "p", 7)
    clock.advance(2)

    service.change(holding(point))
    assert service.daemon.api().get("/v1/points/p")["last_write"]["source"] == "fallback"
    service.change(holding(point + "max_age = 9;"))

    assert (service.get("p"), service.ask("03 0000 0001")) == ("3", "83 04")


def test_a_generator_that_has_not_changed_waits_for_its_time(service):
    def config(period):
        return holding('address = 0; name = "p"; type = "uint64"; min = 10; max = 1e15;'
                       f'generate = {{ kind = "random"; period = {period}; }};')
    service.start(config(30000000))
    first = service.get("p")

    service.change(config(30000000))
    assert service.get("p") == first
    service.change(config(30000001))
    assert service.get("p") != first


def test_a_reset_that_a_failing_disk_missed_brings_back_no_older_value(service, disk):
    point = 'address = 0; name = "p"; value = 1;'
    service.start(holding(point + "retain = true;")).say("set", "p", 10)
    service.change(holding(point))
    service.daemon.say("set", "p", 50)

    with disk.set_to("fail"):
        for _ in range(2):
            service.change(holding(point + "retain = true; max = 20;"))
            assert service.get("p") == "1"


def test_a_value_that_only_the_disk_had_is_reported(service):
    point = 'address = 0; name = "p";'
    service.start(holding(point + "retain = true;")).say("set", "p", 10)
    service.change(holding("address = 1;"))
    service.change(holding(point))

    assert "d.p takes the value that it once stored" in service.change(
        holding(point + "retain = true;"))


@also_after_a_kill
def test_a_stored_value_of_another_topic_is_set_aside(service, broker, peer):
    service.start(fed_by(broker, "a", "retain = true;"))
    wait_until(lambda: service.get("p") == "11")

    said = service.change(fed_by(broker, "silent", "retain = true;"))

    assert "d.p: its stored value is set aside, as it came from topic a" in said
    assert service.get("p") == "0"


@pytest.mark.parametrize("service", ["kill"], indirect=True)
@pytest.mark.parametrize("keys", ["", 'access = "ro";'])
def test_a_replay_replaces_a_stored_message_but_no_stored_write(service, broker, peer, keys):
    config = fed_by(broker, "a", "retain = true;" + keys)
    service.start(config)
    wait_until(lambda: service.get("p") == "11")
    service.daemon.kill()
    peer.send("a", "12", retain=True)

    service.start(config)
    wait_until(lambda: service.get("p") == "12")
    service.daemon.say("set", "p", 5)
    service.change(config)

    wait_link(service.daemon, received=1)
    service.daemon.say("reload")  # which waits for the disk
    assert service.get("p") == "5"


@also_after_a_kill
def test_a_value_of_another_broker_is_not_kept(service, broker, peer, web_port):
    config = fed_by(broker, "a", "retain = true;")
    service.start(config)
    wait_until(lambda: service.get("p") == "11")

    said = service.change(config.replace(str(broker.port), str(web_port)))

    assert f"came from topic a on 127.0.0.1:{broker.port}" in said and service.get("p") == "0"


@pytest.mark.parametrize("before, live, after, replayed", [
    ("max = 9;", "5", "max = 99;", "11"),
    ("count = 2;", "[1, 2]", "count = 3;", "[4, 5, 6]"),
    ("max_age = 1; fallback = 3;", "5", "", "11"),
])
def test_a_point_that_can_now_take_the_replay_does(service, broker, peer, clock, before, live,
                                                   after, replayed):
    peer.send("a", replayed, retain=True)
    wait_link(service.start(fed_by(broker, "a", before)), received=1)
    peer.send("a", live)
    wait_until(lambda: service.get("p") == live)
    clock.advance(2)

    service.change(fed_by(broker, "a", after))

    wait_until(lambda: service.get("p") == replayed)


def test_what_is_left_of_an_array_takes_no_age_from_a_lost_element(service):
    point = 'address = 0; name = "p";'
    service.start(holding(point + "count = 2;")).say("set", "p[1]", 7)

    service.change(holding(point))
    service.change(holding(point + "max_age = 9;"))

    assert service.ask("03 0000 0001") == "83 04"
