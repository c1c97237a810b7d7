"""Brokers of either version, with limits of their own, and with too much to say."""

import contextlib
import ssl

import pytest

from broker import wait_link
from certificates import Authority
from fake_brokers import REFUSAL_OF_5, Proxy, Script, packet, string
from harness import RELEASE, holding, wait_until

POINTS = ('address = 0; name = "a"; mqtt = { topic = "a"; };',
          'address = 1; name = "b"; mqtt = { topic = "b"; };')
PUBLISH_RETAINED, PINGREQ = 0x31, 0xC0


def only_3_1_1(refusal=REFUSAL_OF_5):
    return lambda versions: refusal if versions[-1] == 5 else None


@pytest.fixture
def proxy(broker):
    with contextlib.ExitStack() as stack:
        yield lambda *options: stack.enter_context(contextlib.closing(Proxy(broker, *options)))


@pytest.fixture
def script():
    with contextlib.closing(Script()) as script:
        yield script


@pytest.mark.parametrize("drops", [1, 2, 3, 4])
def test_dropped_connections_do_not_lower_the_version(serve, broker, proxy, drops):
    peer = broker.start().peer()
    front = proxy(lambda versions: b"" if len(versions) <= drops else None)
    daemon = serve(holding('address = 0; name = "x";', top=front.config("accept_set = true;")))
    wait_link(daemon, state="connected")

    peer.send("p/d/x/set", "1", retain=True)

    assert wait_link(daemon, received=1)["rejected"] == 1
    assert front.versions[-1] == 5 and daemon.connect().read(0) == [0]
    daemon.wait_log("connected to the MQTT broker .*, with MQTT 5\n")


@pytest.mark.parametrize("refusal", [REFUSAL_OF_5, b"", bytes.fromhex("20 02 00 02")],
                         ids=["refuses", "hangs up", "misreads"])
def test_an_old_broker_gets_3_1_1(serve, broker, proxy, refusal):
    peer = broker.start().peer()
    daemon = serve(holding(*POINTS, top=proxy(only_3_1_1(refusal)).config()))

    assert peer.hear_until("p/status", "online") == []
    peer.send("b", "7")

    wait_link(daemon, received=1)
    assert daemon.connect().read(1) == [7]
    daemon.wait_log(r"connected to the MQTT broker .*, with MQTT 3\.1\.1\n")


@pytest.mark.parametrize("is_secure", [False, True], ids=["plain", "tls"])
@pytest.mark.parametrize("version, size", [("3.1.1", 32 << 20), ("5", 4000000)])
def test_a_huge_message_takes_no_memory_and_harms_no_other(serve, broker, proxy, tmp_path, version,
                                                           size, is_secure):
    Authority(tmp_path / "ours").issue("localhost")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "ours/localhost.pem", tmp_path / "ours/localhost.key")
    peer = broker.start().peer()
    peer.unsubscribe("#")
    front = proxy(only_3_1_1(None if version == "5" else REFUSAL_OF_5), is_secure and tls)
    daemon = serve(holding(*POINTS, top=front.config('ca = "../ours/ca.pem";' * is_secure)),
                   build=RELEASE)
    wait_link(daemon, state="connected")
    before = daemon.status("VmHWM")

    peer.send("a", b"1" * size)
    peer.send("b", "7")

    link = wait_link(daemon, received=2)
    assert (link["connects"], daemon.connect().read(0, 2)) == (1, [0, 7])
    assert f"found {size} bytes, expected at most 262144" in link["last_rejection"]
    assert daemon.status("VmHWM") - before < 2048


def test_a_flood_of_properties_does_not_damage_a_message(serve, script):
    daemon = serve(holding(*POINTS, top=script.config()))
    connection = script.greet()
    connection.expect(PUBLISH_RETAINED)
    properties = (b"\x26" + string("") + string("")) * 800000

    connection.sendall(packet(0x30, string("b") + packet(0, properties)[1:] + b"7"))

    wait_link(daemon, received=1, rejected=0)
    assert daemon.connect().read(1) == [7]


@pytest.mark.parametrize("refusal", [None, REFUSAL_OF_5], ids=["5", "3.1.1"])
def test_many_topics_on_a_broker_that_takes_only_small_packets(serve, broker, proxy, refusal):
    peer = broker.start("allow_anonymous true\nmax_packet_size 2048").peer()
    topics = [f"{'long/' * 12}{i}" for i in range(150)]
    daemon = serve(holding(*(f'address = {i}; mqtt = {{ topic = "{topic}"; }};'
                             for i, topic in enumerate(topics)),
                           top=proxy(only_3_1_1(refusal)).config()))
    wait_link(daemon, state="connected")

    for topic in topics:
        peer.publish(topic, "1")

    assert wait_link(daemon, received=150)["connects"] == 1


def test_what_is_too_long_for_the_broker_is_left_out_and_explained(serve, broker):
    peer = broker.start("allow_anonymous true\nmax_packet_size 200").peer()
    daemon = serve(holding(f'address = 0; mqtt = {{ topic = "{"t" * 193}"; }};',
                           'address = 1; name = "s"; type = "string"; length = 100; value = "old";',
                           top=broker.config()))
    peer.hear_until("p/d/s", "old")
    assert "the broker takes at most 200" in wait_link(daemon, rejected=1)["last_rejection"]

    daemon.say("set", "s", "x" * 189)
    peer.hear_until("p/d/s", "x" * 189)
    daemon.say("set", "s", "x" * 190)

    peer.hear_until("p/d/s", "")
    assert broker.retained() == {"p/status": "online"}
    assert wait_link(daemon, skipped=1)["connects"] == 1
    daemon.wait_log("cannot publish p/d/s: the packet would have 201 bytes")


def test_a_broker_that_retains_nothing(serve, broker):
    peer = broker.start("allow_anonymous true\nretain_available false").peer()

    daemon = serve(holding('address = 0; name = "x"; value = 3;', top=broker.config()))

    peer.hear_until("p/d/x", "3")
    daemon.wait_log("with MQTT 5\n")
    daemon.stop()
    peer.hear_until("p/status", "offline")


def test_a_broker_that_allows_no_wildcards(serve, script):
    daemon = serve(holding(*POINTS, top=script.config("accept_set = true;")))

    script.greet(b"\x28\x00").expect(PUBLISH_RETAINED)

    assert wait_link(daemon, state="connected")["last_rejection"] == (
        "p/+/+/set: cannot subscribe: the broker allows no wildcards")


def test_a_refused_subscription_is_explained(serve, script):
    daemon = serve(holding(*POINTS, top=script.config()))
    connection = script.greet()

    connection.sendall(packet(0x90, connection.expect(0x82)[:2] + b"\x00\x87"))

    assert wait_link(daemon, rejected=1)["last_rejection"] == (
        "a: the broker refused the subscription: Not authorized")


def test_the_keepalive_of_the_broker_holds(serve, script):
    daemon = serve(holding(*POINTS, top=script.config("keepalive = 3600;")))
    connection = script.greet(b"\x13\x00\x01")

    wait_until(lambda: connection.packet() == (PINGREQ, b""))
    daemon.wait_log("MQTT broker .*: it has stopped answering")


@pytest.mark.parametrize("sent, said", [
    (packet(0xE0, b"\x8E"), "it disconnected us: Session taken over"),
    (packet(0xE0, b"\x98\x0A\x1F" + string("bye\x1b[2J")),
     "it disconnected us: Administrative action (bye\\x1B[2J)"),
    (packet(0xE0), "it disconnected us: Normal disconnection"),
    (packet(0x30, string("a\0b") + b"\x007"), "what it sent is not MQTT"),
    (b"\x90\xFF\xFF\xFF\x7F", "what it sent is not MQTT"),
], ids=["code", "words", "bare", "zero byte", "huge"])
def test_the_reason_for_an_end_is_shown(serve, script, sent, said):
    daemon = serve(holding(*POINTS, top=script.config()))
    connection = script.greet()
    connection.expect(PUBLISH_RETAINED)

    connection.sendall(sent)

    assert daemon.wait_log("lost the MQTT broker [^ ]* (.*); trying")[1].lower() == said.lower()


def test_a_message_with_a_higher_qos_than_was_asked_for(serve, script):
    daemon = serve(holding(*POINTS, top=script.config()))
    connection = script.greet()
    connection.expect(PUBLISH_RETAINED)

    connection.sendall(packet(0x32, string("a") + b"\x00\x05\x001")
                       + packet(0x34, string("b") + b"\x00\x06\x002") + packet(0x62, b"\x00\x06"))

    assert [connection.expect(first) for first in (0x40, 0x50, 0x70)] == [b"\0\5", b"\0\6", b"\0\6"]
    assert daemon.connect().read(0, 2) == [1, 2]


def test_a_tls_handshake_that_hangs_leaves_every_thread_asleep(serve, script, tmp_path):
    Authority(tmp_path / "ours")
    daemon = serve(holding(*POINTS, top=script.config('ca = "../ours/ca.pem";')))
    assert script.accept().take(1) == b"\x16"
    threads = [*daemon.proc("task").iterdir()]

    wait_until(lambda: all("S (sleeping)" in (path / "status").read_text() for path in threads))

    assert wait_link(daemon)["state"] == "connecting"
