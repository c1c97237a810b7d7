"""Values in from MQTT, and writes out to it."""

import json

import pytest

from broker import wait_link
from harness import holding, wait_until


def fed(address, name, keys="", topic=None, pointer=None):
    pointer = f'pointer = "{pointer}";' if pointer else ""
    return (f'address = {address}; name = "{name}"; {keys} '
            f'mqtt = {{ topic = "{topic or name}"; {pointer} }};')


@pytest.fixture
def bridge(broker, serve):
    broker.start()

    def bridge(*points, keys="", **options):
        daemon = serve(holding(*points, top=broker.config(keys)), **options)
        wait_link(daemon, state="connected")
        return daemon
    return bridge


def point(daemon, name):
    return daemon.api().get(f"/v1/points/{name}")


@pytest.mark.parametrize("keys, taken", [
    ('type = "int16"; scale = 0.1;', {"21.5": 21.5, " -3\n": -3, '"7"': 7, "1e2": 100, "ON": 1}),
    ('type = "int32";', {"1234.5": 1235, "-0.2": 0}),
    ('type = "uint64";', {"18446744073709551615": 2 ** 64 - 1}),
    ("bit = 3;", {"true": True, "OFF": False, "On": True, "0": False}),
    ('type = "string"; length = 3;', {"é 1": "é 1", "": "", "21": "21"}),
    ("count = 2;", {"[1, 2]": [1, 2]}),
])
def test_bare_payloads(bridge, broker, keys, taken):
    daemon, peer = bridge(fed(0, "x", keys)), broker.peer()

    for number, (payload, value) in enumerate(taken.items(), 1):
        peer.send("x", payload)

        assert wait_link(daemon, received=number)["rejected"] == 0
        assert point(daemon, "x")["value"] == value
    assert point(daemon, "x")["last_write"]["source"] == "mqtt"


def test_what_does_not_fit_leaves_value_and_age_alone(bridge, broker):
    daemon = bridge(fed(0, "x", 'type = "float32"; max = 100; max_age = 1000; value = 4;'),
                    fed(2, "s", 'type = "string"; length = 2; value = "ab";'),
                    fed(4, "a", "value = [1, 2];"))
    peer = broker.peer()
    bad = [*(("x", payload) for payload in (
        "unavailable", "null", "", "nan", "101", "1,5", "1 2", "{}", b"1\0", "0" * 300000,
        "\x1b[2J")),
        ("s", "null"),
        ("s", "abcde"), ("s", b"\xff"), ("a", "[3]"), ("a", "[3, null]"), ("a", "[3, -1]")]

    for topic, payload in bad:
        peer.send(topic, payload)

    link = wait_link(daemon, received=len(bad))
    assert link["rejected"] == len(bad)
    assert link["last_rejection"].startswith('a, for d.a: found "-1", expected a whole number')
    assert [point(daemon, name)["value"] for name in "xsa"] == [4, "ab", [1, 2]]
    assert point(daemon, "x")["stale"] and daemon.api().get("/v1/status")["writes"] == 0
    daemon.stop()
    assert 'MQTT topic x, for d.x: found "unavailable", expected a number' in daemon.log
    assert "left out" in daemon.log and "\x1b" not in daemon.log


def test_pointers(bridge, broker):
    daemon = bridge(fed(0, "a", "", "t", "/E/list/1"), fed(1, "b", "", "t", "/x~1y"),
                    fed(2, "null", "value = 9;", "t", "/n"),
                    fed(3, "gone", "value = 8;", "t", "/g"),
                    fed(4, "s", 'type = "string"; length = 1;', "t", "/E/s"),
                    fed(5, "all", "count = 2;", "t", "/E/list"))

    broker.peer().send("t", json.dumps({"E": {"list": [1, "2"], "s": "AB"}, "x/y": 3, "n": None}))

    assert wait_link(daemon, received=1)["rejected"] == 2
    assert daemon.connect().read(0, 7) == [2, 3, 9, 8, 0x4142, 1, 2]


@pytest.mark.parametrize("keys", ["", "retain = true;"])
def test_points_fed_by_one_message_change_together(bridge, broker, keys):
    daemon = bridge(fed(0, "a", keys, "t", "/a"), fed(1, "b", "", "t", "/b"))
    peer, client = broker.peer(), daemon.connect()

    for number in range(1, 501):
        peer.publish("t", json.dumps({"a": number, "b": number}))

    def last():
        a, b = client.read(0, 2)
        assert a == b
        return a == 500
    wait_until(last)


def test_a_fed_value_is_retained_or_refused(bridge, broker, disk, serve):
    daemon, peer = bridge(fed(0, "x", "retain = true;"), env=disk.env), broker.peer()
    peer.send("x", "5")
    wait_until(lambda: daemon.say("get", "x") == "5")

    with disk.set_to("fail"):
        peer.send("x", "6")
        assert "could not be stored" in wait_link(daemon, rejected=1)["last_rejection"]
    daemon.stop()

    assert serve(daemon.config.read_text(), state=daemon.state).say("get", "x") == "5"


def test_a_replay_does_not_make_a_stale_point_fresh(bridge, broker):
    peer = broker.peer()
    for topic in "aged", "plain":
        peer.send(topic, "7", retain=True)
    daemon = bridge(fed(0, "aged", "max_age = 1000;"), fed(1, "plain"))
    client = daemon.connect()

    wait_link(daemon, received=2)
    assert (client.ask("03 0000 0001"), client.read(1)) == ("83 04", [7])

    client.ask("06 0001 0009")
    daemon.say("reload")
    wait_link(daemon, received=4)
    peer.send("aged", "8", retain=True)
    wait_link(daemon, received=5)
    assert client.read(0, 2) == [8, 9]


def test_a_replay_undoes_neither_a_live_message_nor_a_stored_write(bridge, broker):
    peer = broker.peer()
    peer.send("t", "1", retain=True)
    points = fed(0, "live", topic="t"), fed(1, "kept", "retain = true;", "t")
    daemon = bridge(*points)
    peer.send("t", "2")
    wait_until(lambda: daemon.connect().read(0, 2) == [2, 2])

    daemon.say("reload")
    wait_link(daemon, received=3)
    daemon.connect().ask("06 0001 0037")
    assert daemon.connect().read(0, 2) == [2, 55]

    daemon.stop()
    client = bridge(*points, state=daemon.state).connect()
    wait_until(lambda: client.read(0) == [1])
    assert client.read(1) == [55]


def test_a_reload_makes_no_value_of_unknown_age_fresh(bridge, broker):
    daemon = bridge(fed(0, "same", "max_age = 1000;", "t"), fed(1, "moved", "max_age = 1000;", "t"),
                    fed(2, "ageless", "", "t"))
    broker.peer().send("t", "1")
    wait_link(daemon, received=1)

    daemon.reload(holding(*(fed(i, name, "max_age = 1000;", topic) for i,
                            (name, topic) in enumerate(
        [("same", "t"), ("moved", "u"), ("ageless", "t")])), top=broker.config()))

    assert [point(daemon, name)["stale"] for name in ("same", "moved", "ageless")] == [
        False, True, True]


def test_a_reload_loses_no_write(bridge, broker):
    daemon, peer = bridge('address = 0; name = "x";', fed(1, "f")), broker.peer()
    peer.hear_until("p/d/x", "0")

    with broker.frozen():
        daemon.say("reload")
        for value in 1, 2, 3:
            daemon.connect().ask(f"06 0000 000{value}")

    assert peer.hear_until("p/d/x", "3")[-2:] == [("p/d/x", "1"), ("p/d/x", "2")]


def test_writes_are_published_in_order_but_not_what_came_from_mqtt(bridge, broker):
    peer = broker.peer()
    daemon = bridge('address = 0; name = "x"; scale = 0.1;', fed(1, "f"), "address = 2;",
                    'address = 3; name = "a"; count = 2;', 'address = 5; name = "on"; bit = 0;',
                    'address = 6; name = "s"; type = "string"; length = 2; value = "hi";')
    assert peer.hear_until("p/d/s", "hi") == [
        ("p/status", "online"), ("p/d/x", "0"), ("p/d/a", "[0,0]"), ("p/d/on", "false")]

    peer.send("f", "5")
    wait_link(daemon, received=1)
    client = daemon.connect()
    for request in "06 0002 0001", "06 0005 0001", "06 0005 0000", "06 0001 0006", "06 0004 0002":
        client.ask(request)
    daemon.say("set", "x", "21.5")

    assert peer.hear_until("p/d/x", "21.5") == [
        ("f", "5"), ("p/d/on", "true"), ("p/d/on", "false"), ("p/d/f", "6"), ("p/d/a", "[0,2]")]
    assert broker.retained() == {"p/status": "online", "p/d/x": "21.5", "p/d/a": "[0,2]",
                                 "p/d/on": "false", "p/d/s": "hi"}


def test_a_stale_value_is_withdrawn_and_a_fallback_published(bridge, broker):
    peer = broker.peer()
    daemon = bridge('address = 0; name = "x"; max_age = 0.1;',
                    'address = 1; name = "y"; max_age = 0.2; fallback = 3;')
    peer.hear_until("p/d/y", "3")

    daemon.connect().ask("10 0000 0002 04 0001 0002")

    assert peer.hear_until("p/d/y", "3") == [("p/d/x", "1"), ("p/d/y", "2"), ("p/d/x", "")]


def test_commands_need_accept_set(bridge, broker):
    daemon, peer = bridge('address = 0; name = "x";', fed(1, "f")), broker.peer()

    peer.send("p/d/x/set", "5")
    peer.send("f", "1")

    wait_link(daemon, received=1)
    assert daemon.connect().read(0, 2) == [0, 1]


def test_commands(bridge, broker):
    peer = broker.peer()
    peer.send("p/d/x/set", "1", retain=True)
    daemon = bridge('address = 0; name = "x"; max = 9;', 'address = 1; name = "a"; count = 2;',
                    keys="accept_set = true;")
    peer.hear_until("p/d/a", "[0,0]")

    peer.send("p/d/x/set", "2", retain=True)
    peer.send("p/d/x/set", "10")
    peer.send("p/d/nobody/set", "1")
    assert wait_link(daemon, received=4)["rejected"] == 4
    assert daemon.api().get("/v1/status")["writes"] == 0

    peer.send("p/d/x/set", "3")
    peer.send("p/d/a[1]/set", "4")
    heard = peer.hear_until("p/d/a", "")
    assert daemon.connect().read(0, 3) == [3, 0, 4]
    assert [payload for topic, payload in heard if topic == "p/d/x"] == [""]


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_the_last_will(bridge, broker, end):
    daemon, peer = bridge("address = 0;"), broker.peer()
    peer.hear_until("p/status", "online")

    peer.send("p/status", "offline", retain=True)  # as an earlier connection's late will would
    peer.hear_until("p/status", "online")
    getattr(daemon, end)()

    peer.hear_until("p/status", "offline")
    assert broker.retained() == {"p/status": "offline"}


def test_a_reload_keeps_the_link_and_follows_the_topics(bridge, broker):
    daemon, peer = bridge(fed(0, "old")), broker.peer()

    daemon.reload(holding(*(fed(i, f"t{i}") for i in range(200)), 'address = 200; name = "z";',
                          top=broker.config()))
    peer.send("t99", "1", retain=True)  # the last to be subscribed to
    wait_link(daemon, received=1)
    for topic in "old", "t0", "t199":
        peer.send(topic, "1")

    assert wait_link(daemon, received=3)["connects"] == 1
    assert daemon.say("get", "t0", "t99", "t199").split()[1::2] == ["1"] * 3

    daemon.reload(holding("address = 0;"))
    peer.hear_until("p/status", "offline")
    assert "mqtt" not in daemon.api().get("/v1/status")


@pytest.mark.parametrize("config, said", [
    (holding(fed(0, "x", topic="a/+")), "one topic, with no + or #"),
    (holding(fed(0, "x", "count = 2001;")), "at most 2000 elements"),
    (holding(fed(0, "x", pointer="a.b")), "a JSON pointer"),
    (holding('address = 0; mqtt = { pointer = "/a"; };'), "found no topic"),
    (holding(fed(0, "x", topic="modbusd/d/x"), top="mqtt = {};"), "not modbusd's own"),
    (holding(fed(0, "x", 'generate = { kind = "counter"; };')), "either that or mqtt"),
    (holding(top='mqtt = { host = "mqtt://a"; };'), "no scheme and no port"),
    (holding(top='mqtt = { prefix = "a/"; };'), "no / after it"),
    (holding(top='mqtt = { username = "u"; password_file = "none"; };'), "No such file"),
    (holding(top='mqtt = { ca = "main.conf"; };'), "certificates in PEM form"),
    (holding(top='mqtt = { password = "x"; };'), "did you mean password_file?"),
])
def test_config_errors(errors, config, said):
    error, = errors(config)

    assert said in error


def test_a_topic_with_no_broker_is_a_warning(check):
    result = check(holding(fed(0, "x")))

    assert result.returncode == 0 and "expected a broker to feed d.x" in result.stderr


def test_status_shows_the_version(bridge):
    daemon = bridge("address = 0;")

    assert wait_link(daemon)["version"] == "5" and "; MQTT 5" in daemon.say("status")
