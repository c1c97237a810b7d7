"""Writes that go out to a point's command topic, and the confirmation of /set."""

import re

import pytest

from broker import wait_link
from harness import frame, holding, wait_until

PLUG = """devices = ( { name = "plug"; coils = ( { address = 0; name = "on";
    states = ( (0, "OFF"), (1, "ON") );
    mqtt = { topic = "stat/plug/POWER"; command_topic = "cmnd/plug/POWER"; }; } ); } );"""
NO_BROKER = "was not written, as its command can't be sent: there is no connection to the MQTT"


def commanded(name, keys="address = 0;", feed=""):
    return f'{keys} name = "{name}"; mqtt = {{ command_topic = "cmnd/{name}"; {feed} }};'


X = commanded("x")
MARK = commanded("mark", "address = 900;")


@pytest.fixture
def peer(broker):
    return broker.start().peer()


@pytest.fixture
def config(broker):
    return lambda *points, keys="": holding(*points, MARK, top=broker.config(keys))


@pytest.fixture
def linked(serve, config, peer):
    def linked(*points, keys="", **options):
        daemon = serve(config(*points, keys=keys), **options)
        wait_link(daemon, state="connected")
        return daemon
    return linked


def commands(daemon, peer):
    """Those since the last call. They keep their order, so none can come after the mark."""
    daemon.say("set", "mark", 1)
    return [(topic.removeprefix("cmnd/"), payload)
            for topic, payload in peer.hear_until("cmnd/mark", "1") if topic.startswith("cmnd/")]


def test_a_scada_switches_a_tasmota_plug(serve, broker, peer):
    peer.send("stat/plug/POWER", "OFF", retain=True)
    daemon = serve(broker.config() + PLUG)
    scada = daemon.connect()
    wait_link(daemon, state="connected", received=1)

    assert scada.ask("05 0000 FF00") == "05 00 00 FF 00"
    heard = peer.hear_until("cmnd/plug/POWER", "ON")
    assert scada.ask("01 0000 0001") == "01 01 01"
    peer.send("stat/plug/POWER", "ON")
    peer.send("stat/plug/POWER", "OFF")  # by the button on the plug
    wait_link(daemon, received=3)
    assert scada.ask("01 0000 0001") == "01 01 00"

    scada.ask("05 0000 0000")
    heard += peer.hear_until("cmnd/plug/POWER", "OFF")
    assert "cmnd/plug/POWER" not in {*dict(heard), *broker.retained()}
    assert wait_link(daemon, commands_sent=2, commands_lost=0)
    assert re.search(r"mqtt commands +2 sent, 0 lost", daemon.say("status"))


@pytest.mark.parametrize("keys, typed, payload", [
    ("scale = 0.1;", "21.5", "21.5"), ('type = "float32";', "NaN", "NaN"),
    ('type = "bool"; bit = 3;', "on", "true"), ('type = "string"; length = 4;', "a b", "a b"),
    ('type = "uint64";', str(2**64 - 1), str(2**64 - 1)),
    ('states = ( (0, "Off"), (2, "Auto") );', "2", "Auto"), ("count = 3;", "1,2,3", "[1,2,3]"),
    ('count = 2; states = ( (0, "Off"), (2, "Auto") );', "auto,0", '["Auto","Off"]'),
])
def test_payloads(linked, peer, keys, typed, payload):
    daemon = linked(commanded("x", "address = 0;" + keys))

    daemon.say("set", "x", typed)

    assert commands(daemon, peer) == [("x", payload)]


@pytest.mark.parametrize("retain", ["", "retain = true;"])
def test_each_write_is_sent_even_of_the_same_value(linked, peer, retain):
    daemon = linked(X + retain)
    client, values = daemon.connect(), [1, 1, 2, 1, 0] * 8

    client.sendall(b"".join(frame(f"06 0000 {value:04X}") for value in values))
    assert all(client.reply().startswith("06") for _ in values)
    daemon.api().call("POST", "/v1/points", [{"x": value} for value in values])

    assert commands(daemon, peer) == [("x", str(value)) for value in values * 2]


def test_nothing_else_sends_one(systemd, config, peer):
    text = config(commanded("x", "address = 0; retain = true;", 'topic = "stat/x";'),
                  commanded("y", "address = 1; max_age = 500; fallback = 0;"))
    daemon = systemd.start(text)
    wait_link(daemon, state="connected")
    daemon.say("set", "x", 1, "y", 2)
    assert commands(daemon, peer) == [("x", "1"), ("y", "2")]

    assert daemon.connect().ask("10 0000 0003 06 0001 0001 0001") == "90 02"
    daemon.reload(text.replace("address = 1;", "address = 2;"))
    daemon.reload(text.replace('prefix = "p"', 'prefix = "q"'))
    wait_link(daemon, state="connected", connects=2)
    daemon = systemd.restart()
    wait_link(daemon, state="connected")
    peer.send("stat/x", "7")
    wait_until(lambda: daemon.say("get", "x") == "7")
    daemon.say("reset", "x")
    daemon.reload(text.replace("max_age = 500", "max_age = 0.001"))
    wait_link(daemon, state="connected", connects=2)
    wait_until(lambda: daemon.say("get", "y") == "0")

    assert commands(daemon, peer) == []


@pytest.mark.parametrize("retain", ["", "retain = true;"])
def test_with_the_broker_away_a_write_changes_nothing(serve, config, broker, retain):
    daemon = serve(config(X + retain, 'address = 1; name = "y";'))
    client = daemon.connect()

    assert client.ask("10 0000 0002 04 0005 0006") == "90 04"
    assert daemon.api().call("PATCH", "/v1/points", {"y": 6, "x": 5}) == (
        503, {"error": f"d.x {NO_BROKER} broker"})
    assert client.read(0, 2) == [0, 0] and client.ask("06 0001 0001") == "06 00 01 00 01"
    daemon.wait_log(f"function 16 got exception 04 .* d.x {NO_BROKER}")

    peer = broker.start().peer()
    wait_link(daemon, state="connected")
    assert commands(daemon, peer) == []
    broker.kill()
    wait_link(daemon, state="disconnected")
    assert client.ask("06 0000 0005") == "86 04"


def test_a_command_goes_only_once_its_write_is_on_the_disk(linked, peer, disk):
    daemon = linked(X + "retain = true;", env=disk.env)
    client = daemon.connect()
    with disk.set_to("hold"):
        client.sendall(frame("06 0000 0001"))
        disk.wait_for_a_held_sync()
        assert commands(daemon, peer) == []
    assert client.reply() == "06 00 00 00 01"

    with disk.set_to("fail"):
        assert client.ask("06 0000 0002") == "86 04"

    assert commands(daemon, peer) == [("x", "1")]


@pytest.mark.parametrize("before", [None, 3])
def test_the_broker_goes_while_the_write_waits_for_the_disk(linked, serve, broker, disk, before):
    daemon = linked(X + "retain = true;", 'address = 1; name = "y"; retain = true;', env=disk.env)
    client, api = daemon.connect(), daemon.api()
    if before:
        daemon.say("set", "x", before)

    with disk.set_to("hold"):
        with daemon.frozen():
            client.sendall(frame("06 0000 0005"))
            api.request("POST", "/v1/points", '[{"y": 8}, {"x": 6}, {"y": "bad"}]')
        disk.wait_for_a_held_sync()
        broker.kill()
        wait_link(daemon, state="disconnected")

    assert client.reply() == "86 04"
    assert re.findall(r'"applied":1|"index":\d', api.getresponse().read().decode()) == [
        '"applied":1', '"index":1', '"index":2']
    assert client.read(0, 2) == [before or 0, 8] and wait_link(daemon, commands_lost=0)
    daemon.kill()
    again = serve(daemon.config.read_text(), state=daemon.state)
    assert again.connect().read(0, 2) == [before or 0, 8]


def fill_the_queue(daemon):
    """Returns the texts that were taken."""
    api, taken = daemon.api(), []
    while True:
        status, reply = api.call("PATCH", "/v1/points", {"x": f"{len(taken):08000}"})
        if status != 200:
            assert status == 503 and "too many are waiting for the MQTT broker" in reply["error"]
            return taken
        taken.append(f"{len(taken):08000}")


LONG = commanded("x", 'address = 1000; type = "string"; length = 4000;')


def test_a_full_queue_refuses_writes_and_drops_none_even_in_a_reload(linked, broker, peer):
    daemon = linked(LONG, keys="keepalive = 3600;")

    with broker.frozen():
        taken = fill_the_queue(daemon)
        daemon.reload(daemon.config.read_text().replace("cmnd/x", "cmnd/other"))
        later = fill_the_queue(daemon)  # the kernel may have taken a few more meanwhile
        assert daemon.say("get", "x") == (taken + later)[-1]

    wait_link(daemon, commands_sent=len(taken + later), commands_lost=0)
    assert commands(daemon, peer) == [*(("x", text) for text in taken),
                                      *(("other", text) for text in later)]


def test_commands_that_a_dying_broker_takes_with_it_are_counted_and_logged(linked, broker):
    daemon = linked(LONG, keys="keepalive = 3600;")

    with broker.frozen():
        taken = fill_the_queue(daemon)
        broker.process.kill()

    link = wait_link(daemon, state="disconnected")
    assert link["commands_lost"] > 0 and link["commands_sent"] + link["commands_lost"] == len(taken)
    daemon.wait_log("a command for the MQTT topic cmnd/x was not sent: ")


def test_a_command_that_is_too_long_for_the_broker_is_reported(serve, config, broker):
    peer = broker.start("allow_anonymous true\nmax_packet_size 1000").peer()
    daemon = serve(config(LONG))
    wait_link(daemon, state="connected")

    daemon.say("set", "x", "a" * 2000)

    assert commands(daemon, peer) == [] and wait_link(daemon, commands_lost=1, connects=1)
    daemon.wait_log("cmnd/x was not sent: the packet would have")


def test_a_stop_sends_what_was_accepted(linked, peer):
    daemon = linked(X)
    client = daemon.connect()
    assert client.is_served()

    with daemon.frozen():
        client.sendall(frame("06 0000 0005"))
        daemon.process.terminate()

    assert client.reply() == "06 00 00 00 05" and daemon.process.wait() == 0
    peer.hear_until("cmnd/x", "5")


def test_flags_that_share_a_register(linked, peer):
    flag = 'address = 0; type = "bool"; bit = %d;'
    daemon = linked(commanded("a", flag % 0), commanded("b", flag % 1),
                    commanded("c", flag % 2 + 'access = "ro";'), flag % 3)
    client = daemon.connect()

    client.ask("06 0000 0001")
    assert commands(daemon, peer) == [("a", "true"), ("b", "false")]
    client.ask("16 0000 FFFD 0002")
    client.ask("16 0000 FFF7 0008")
    daemon.say("set", "c", "on")
    assert commands(daemon, peer) == [("b", "true"), ("c", "true")]


@pytest.mark.parametrize("retain", ["", "retain = true;"])
def test_an_array_goes_whole_and_once_for_each_change(linked, peer, retain):
    daemon = linked(commanded("x", "address = 0; count = 3;" + retain),
                    commanded("y", "address = 5;"),
                    commanded("long", 'address = 1000; type = "uint32"; count = 2000;'))

    daemon.connect().ask("06 0001 0007")
    daemon.api().call("PATCH", "/v1/points", {"x[0]": 1, "y": 2, "x[2]": 3})
    daemon.api().call("PATCH", "/v1/points", {"long": [4] * 2000})

    assert commands(daemon, peer) == [
        ("x", "[0,7,0]"), ("x", "[1,7,3]"), ("y", "2"), ("long", f"[{','.join('4' * 2000)}]")]


def test_the_groups_of_a_file_write_are_one_change(serve, config, peer):
    records = "file_records = ( { %s } );" % commanded("x", "file = 1; address = 0; count = 3;")
    daemon = serve(config().replace("holding_registers", records + "holding_registers"))
    wait_link(daemon, state="connected")

    daemon.connect().ask("15 12 06 0001 0000 0001 0004 06 0001 0002 0001 0005")

    assert commands(daemon, peer) == [("x", "[4,0,5]")]


def test_a_variable_and_a_point_that_formulas_read(serve, config, peer):
    variables = "variables = ( { %s } );" % commanded("v", "")
    daemon = serve(config(X + "count = 3;", 'address = 5; formula = "sum(x) + v";')
                   .replace("holding_registers", variables + "holding_registers"))
    wait_link(daemon, state="connected")

    daemon.api().call("PATCH", "/v1/points", {"x[0]": 1, "v": 2, "x[2]": 3})

    assert commands(daemon, peer) == [("x", "[1,0,3]"), ("v", "2")]
    assert daemon.connect().read(5) == [6]


def test_messages_in_a_commit_that_is_taken_back_still_count(linked, broker, peer, disk):
    fed = 'address = 1; retain = true; mqtt = { topic = "stat/y"; };'
    daemon = linked(X + "retain = true;", fed, "address = 2; retain = true;", env=disk.env)
    first, second = daemon.connect(), daemon.connect()

    with disk.set_to("hold"):
        with daemon.frozen():
            first.sendall(frame("06 0000 0005"))
            peer.send("stat/y", "6")
            peer.hear_until("stat/y", "6")
            second.sendall(frame("06 0002 0007"))
        disk.wait_for_a_held_sync()
        wait_link(daemon, received=1)
        broker.kill()
        wait_link(daemon, state="disconnected")

    assert [first.reply(), second.reply()] == ["86 04", "06 00 02 00 07"]
    wait_until(lambda: first.read(0, 3) == [0, 6, 7])


def test_half_a_number_is_no_command(linked, peer):
    daemon = linked(X + 'type = "uint32";')
    client = daemon.connect()

    assert client.ask("06 0000 0001") == "86 02"
    client.ask("10 0000 0002 04 0001 0000")

    assert commands(daemon, peer) == [("x", "65536")]
    daemon.wait_log("d.x must be written whole, as it has a command topic")


def test_a_denied_write_sends_nothing(serve, config, peer):
    daemon = serve(config(X) + 'access = ( { allow = "read"; } );')
    wait_link(daemon, state="connected")

    assert daemon.connect().ask("06 0000 0001") == "86 01"
    assert commands(daemon, peer) == []


def test_a_command_that_comes_back_as_a_feed_is_not_sent_again(linked, peer):
    daemon = linked(commanded("x", feed='topic = "cmnd/x";'),
                    commanded("y", "address = 1;", 'topic = "cmnd/x";'))

    daemon.say("set", "x", 4)
    wait_until(lambda: daemon.connect().read(0, 2) == [4, 4])

    assert commands(daemon, peer) == [("x", "4")]


def test_set_is_rejected_for_a_point_with_a_command_topic(linked, peer):
    daemon = linked(X, keys="accept_set = true;")

    peer.send("p/d/x/set", "4")

    assert wait_link(daemon, rejected=1)["last_rejection"] == (
        "p/d/x/set: the point has a command topic, so publish on cmnd/x instead")
    assert daemon.connect().read(0) == [0] and commands(daemon, peer) == []


@pytest.mark.parametrize("topic", ["p/d/x/set", "p/d/mark", "p/status"])
def test_a_command_topic_must_not_be_the_daemon_s_own(errors, config, topic):
    error, = errors(config(X.replace("cmnd/x", topic)))

    assert f"d.x has the command topic {topic}, expected a topic that is not modbusd's" in error


def test_check(check, config):
    result = check(holding(X))

    assert "; writes go to cmnd/x" in result.stdout
    assert "expected a broker: without one, every write to d.x is refused" in result.stderr
    assert "expected accept_set = true with it" in check(config(keys="confirm_set = true;")).stderr


def test_confirm_set(linked, broker, peer):
    daemon = linked('address = 0; name = "x"; scale = 0.5; max = 9;',
                    'address = 1; name = "kept"; count = 2; retain = true;',
                    'address = 3; name = "fed"; mqtt = { topic = "stat/fed"; };',
                    keys="accept_set = true; confirm_set = true;")
    peer.hear_until("p/d/mark", "0")

    for name, payload in [("x", "1.6"), ("x", "1.5"), ("x", "10"), ("kept[1]", "2"), ("fed", "3")]:
        peer.send(f"p/d/{name}/set", payload)
    heard = peer.hear_until("p/d/fed", "3")
    peer.send("stat/fed", "4")
    wait_until(lambda: daemon.say("get", "fed") == "4")

    assert [message for message in heard if not message[0].endswith("/set")] == [
        ("p/d/x", "1.5"), ("p/d/x", "1.5"), ("p/d/kept", "[0,2]")]
    assert broker.retained() == {
        "p/status": "online", "p/d/mark": "0", "p/d/x": "1.5", "p/d/kept": "[0,2]"}
