"""The link to a broker that is late, killed, frozen, or not who it says."""

import contextlib
import socket
import threading

import pytest

from broker import wait_link
from certificates import Authority
from harness import RELEASE, TIMEOUT, frame, holding, run, wait_until

POINTS = ('address = 0; name = "in"; max_age = 1000; mqtt = { topic = "t"; };',
          'address = 1; name = "out";')


def assert_bridged(daemon, broker, out):
    wait_link(daemon, state="connected")
    peer, client = broker.peer(), daemon.connect()
    peer.hear_until("p/d/out", str(out))
    peer.send("t", out + 1)
    wait_until(lambda: client.ask("03 0000 0001") == f"03 02 00 {out + 1:02X}")


def test_a_broker_that_starts_late_and_is_killed(serve, broker):
    daemon = serve(holding(*POINTS, top=broker.config(host="localhost")))
    client = daemon.connect()

    for value in 1, 5:
        wait_link(daemon, state="disconnected", error="Connection refused")
        assert f"localhost:{broker.port}: disconnected since" in daemon.say("status")
        client.ask(f"06 0001 {value:04X}")
        broker.start()
        assert_bridged(daemon, broker, value)
        broker.kill()

    daemon.wait_log("lost the MQTT broker")


def test_a_frozen_broker_is_given_up_and_found_again(serve, broker):
    daemon = serve(holding(*POINTS, top=broker.start().config("keepalive = 5;")))
    wait_link(daemon, state="connected")

    with broker.frozen():
        wait_link(daemon, state="disconnected", error="it has stopped answering")
        daemon.connect().ask("06 0001 0007")

    assert_bridged(daemon, broker, 7)


def test_the_queue_for_a_frozen_broker_is_bounded_and_the_last_value_arrives(serve, broker):
    text = 'address = 0; name = "s"; type = "string"; length = 4096;'
    daemon = serve(holding(text, top=broker.start().config("keepalive = 3600;")), build=RELEASE)
    daemon.say("set", "s", "x" * 8192)
    wait_link(daemon, state="connected")
    client, before = daemon.connect(), daemon.status("VmRSS")

    with broker.frozen():
        for _ in range(200):
            client.sendall(frame("06 0000 4141") * 100)
            client.take(12 * 100)
        daemon.say("set", "s", "last")
        assert wait_link(daemon, state="connected")["skipped"] > 10000
        assert daemon.status("VmRSS") - before < 8 * 1024

    broker.peer().hear_until("p/d/s", "last")


def test_a_name_that_does_not_resolve(private_network, serve):
    daemon = serve(holding(*POINTS, top='mqtt = { host = "broker.invalid"; };'))

    assert "does not resolve" in wait_link(daemon, state="disconnected")["error"]
    assert daemon.connect().is_served()


def test_a_name_server_that_hangs_holds_up_neither_clients_nor_a_stop(private_network, serve,
                                                                      tmp_path):
    (tmp_path / "resolv.conf").write_text("nameserver 127.0.0.1\noptions timeout:30 attempts:5\n")
    wrapper = ["unshare", "--mount", "sh", "-c",
               f'mount --bind {tmp_path}/resolv.conf /etc/resolv.conf && exec "$@"', "sh"]
    with socket.socket(type=socket.SOCK_DGRAM) as names:
        names.bind(("127.0.0.1", 53))
        names.settimeout(TIMEOUT)
        daemon = serve(holding(*POINTS, top='mqtt = { host = "broker.test"; };'), wrapper=wrapper,
                       build=RELEASE)

        assert b"broker" in names.recv(512)
        assert daemon.connect().is_served() and daemon.ctl("reload").returncode == 0
        wait_link(daemon, state="connecting")
        daemon.stop()


def test_an_address_that_never_answers_is_given_up(serve):
    with socket.socket() as full, contextlib.ExitStack() as stack:
        full.bind(("127.0.0.1", 0))
        full.listen(0)
        stack.enter_context(socket.create_connection(full.getsockname()))
        daemon = serve(holding(*POINTS, top='mqtt = { host = "127.0.0.1"; port = %d; };'
                               % full.getsockname()[1]))

        wait_link(daemon, state="disconnected", error="Connection timed out")


def test_a_broker_that_speaks_only_3_1_1(serve, broker):
    """A stand-in refuses MQTT 5 as an old broker does, and passes the next attempt on."""
    def relay(source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)

    broker.start()
    with socket.create_server(("127.0.0.1", 0)) as old:
        old.settimeout(TIMEOUT)
        daemon = serve(holding(*POINTS, top='mqtt = { host = "127.0.0.1"; port = %d; prefix = "p"; '
                               "accept_set = true; };" % old.getsockname()[1]))
        with old.accept()[0] as first:
            assert b"MQTT\x05" in first.recv(1024)
            first.sendall(b"\x20\x02\x00\x01")
        with old.accept()[0] as near, socket.create_connection(("127.0.0.1", broker.port)) as far:
            for ends in (near, far), (far, near):
                threading.Thread(target=relay, args=ends, daemon=True).start()

            assert_bridged(daemon, broker, 0)


def test_the_password_comes_from_a_file(serve, broker, tmp_path):
    run("mosquitto_passwd", "-b", "-c", broker.folder / "users", "me", "s3 cr3t", check=True)
    broker.start(f"password_file {broker.folder}/users")
    (tmp_path / "secret").write_text("wrong\n")
    daemon = serve(holding(*POINTS,
                           top=broker.config('username = "me"; password_file = "../secret";')))
    wait_link(daemon, error="it refused us: Not authorized")

    (tmp_path / "secret").write_bytes(b"s3 cr3t\r\n")
    daemon.say("reload")

    wait_link(daemon, state="connected")
    assert "cr3t" not in daemon.log + daemon.say("--json", "status")


@pytest.mark.parametrize("name, trusted, error", [
    ("localhost", "ours", None),
    ("other.example", "ours", "host name verification failed"),
    ("localhost", "theirs", "certificate verify failed"),
])
def test_tls_verifies_the_host_name(serve, broker, tmp_path, name, trusted, error):
    Authority(tmp_path / "ours").issue(name)
    Authority(tmp_path / "theirs")
    broker.start(f"allow_anonymous true\ncertfile {tmp_path}/ours/{name}.pem\n"
                 f"keyfile {tmp_path}/ours/{name}.key")

    daemon = serve(holding(*POINTS, top=broker.config(f'ca = "../{trusted}/ca.pem";', "localhost")))

    if error:
        assert error in wait_link(daemon, state="disconnected")["error"]
    else:
        wait_link(daemon, state="connected", published=1)
        run("mosquitto_pub", "-h", "localhost", "-p", broker.port, "--cafile",
            tmp_path / "ours/ca.pem", "-t", "t", "-m", "4", check=True)
        wait_link(daemon, received=1)
        assert daemon.connect().read(0) == [4]


def test_tls_against_a_plain_broker_fails(serve, broker, tmp_path):
    Authority(tmp_path / "ours")

    daemon = serve(holding(*POINTS, top=broker.start().config('ca = "../ours/ca.pem";')))

    assert wait_link(daemon, state="disconnected")["connects"] == 0
