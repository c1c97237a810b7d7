"""What happens around a write while it waits for the disk."""

import contextlib
import json
import socket

import pytest

from broker import wait_link
from fakes import preloading
from harness import TIMEOUT, frame, holding, wait_until

KEPT = 'address = 0; name = "kept"; retain = true;'


@pytest.fixture
def slow(serve, disk, clock):
    """Starts a daemon whose disk and clock are the test's."""
    return lambda config, **options: serve(config, env=preloading(disk, clock), **options)


@contextlib.contextmanager
def waiting(daemon, disk, pdu):
    """Yields a client whose write is on its way to the disk until the block ends."""
    client = daemon.connect()
    assert client.is_served()
    with disk.set_to("hold"):
        client.sendall(frame(pdu))
        disk.wait_for_a_held_sync()
        yield client
        assert daemon.connect().is_served()


@pytest.mark.parametrize("pdu", ["06 0000 0001", "10 0000 0001 02 0001", "16 0000 FFFC 0001"])
def test_a_read_only_flag_that_is_set_meanwhile_stays_set(slow, disk, pdu):
    daemon = slow(holding(KEPT + "bit = 0;",
                          'address = 0; name = "tripped"; bit = 1; access = "ro";'))

    with waiting(daemon, disk, pdu) as client:
        daemon.say("set", "tripped", "true")

    assert client.reply()[:2] == pdu[:2] and client.read(0) == [3]


def test_a_batch_of_raw_cells_undoes_no_write_to_a_cell_between_them(slow, disk):
    daemon = slow(holding(KEPT, 'address = 1; type = "string"; length = 3;'))
    api, client = daemon.api(), daemon.connect()

    with disk.set_to("hold"):
        api.request("PATCH", "/v1/points", '{"kept": 1, "d:holding:1": 2, "d:holding:3": 4}')
        disk.wait_for_a_held_sync()
        client.sendall(frame("06 0002 0003"))
        assert daemon.connect().is_served()

    assert (api.getresponse().status, client.reply()) == (200, "06 00 02 00 03")
    assert client.read(0, 4) == [1, 2, 3, 4]


def test_a_fallback_meanwhile_takes_no_number_outside_its_limits(slow, disk, clock):
    daemon = slow(holding(KEPT, 'address = 1; name = "wide"; type = "uint32"; max = 70000;'
                                "max_age = 2; fallback = 60000;"))
    daemon.say("set", "wide", 5)
    clock.advance(1.5)

    with waiting(daemon, disk, "10 0000 0002 04 0001 0001") as client:
        clock.advance(1)
        assert daemon.say("get", "wide") == "60000"

    assert client.reply() == "10 00 00 00 02" and client.read(1, 2) == [1, 5]


@pytest.mark.parametrize("writer", ["client", "api", "broker"])
def test_a_value_ages_while_it_waits(slow, disk, clock, broker, writer):
    daemon = slow(holding(KEPT + 'max_age = 1; mqtt = { topic = "t"; };',
                          top=broker.start().config()))
    wait_link(daemon, state="connected")

    with disk.set_to("hold"):
        {"client": lambda: daemon.connect().sendall(frame("06 0000 0007")),
         "api": lambda: daemon.api().request("PUT", "/v1/points/kept", '{"value": 7}'),
         "broker": lambda: broker.peer().send("t", "7")}[writer]()
        disk.wait_for_a_held_sync()
        clock.advance(2)

    daemon.wait_status(writes=1)
    assert (daemon.say("get", "kept"), daemon.connect().ask("03 0000 0001")) == ("7", "83 04")


def test_a_write_that_only_waited_for_another_needs_no_disk(slow, disk):
    daemon = slow(holding(KEPT, 'address = 1; type = "uint32"; max = 100000;'))
    second = daemon.connect()

    with disk.set_to("fail"):
        with waiting(daemon, disk, "10 0000 0002 04 0001 0001") as first:
            second.sendall(frame("06 0002 FFFF"))

        assert [first.reply(), second.reply()] == ["90 04", "06 00 02 FF FF"]


def test_a_replay_undoes_no_write_that_shares_its_commit(slow, disk, broker):
    points = KEPT, 'address = 1; retain = true; mqtt = { topic = "t"; };'
    daemon = slow(holding(*points, top=broker.config()))
    client = daemon.connect()

    with waiting(daemon, disk, "06 0000 0001"):
        client.sendall(frame("06 0001 0005"))
        assert daemon.connect().is_served()
        with daemon.frozen():
            broker.start().peer().send("t", "9", retain=True)
        wait_link(daemon, received=1)

    assert client.reply() == "06 00 01 00 05" and client.read(1) == [5]


@pytest.fixture
def commanded(slow, broker):
    """A daemon with a retained point and two plain ones, and a peer that can set them."""
    daemon = slow(holding(KEPT, 'address = 1; name = "go";',
                          'address = 2; name = "fed"; mqtt = { topic = "t"; };',
                          top=broker.start().config("accept_set = true;")))
    wait_link(daemon, state="connected")
    return daemon, broker.peer()


def send_behind_a_setpoint(daemon, peer, disk):
    peer.send("p/d/kept/set", "7")
    disk.wait_for_a_held_sync()
    peer.send("p/d/go/set", "1")
    peer.send("t", "2")
    wait_link(daemon, received=3)


def test_messages_keep_their_order(commanded, disk):
    daemon, peer = commanded
    events = daemon.api().subscribe("/v1/events")

    with disk.set_to("hold"):
        send_behind_a_setpoint(daemon, peer, disk)

    assert [next(events)["point"] for _ in range(3)] == ["d.kept", "d.go", "d.fed"]


def test_no_command_runs_just_after_one_that_could_not_be_stored(commanded, disk, clock):
    daemon, peer = commanded

    with disk.set_to("fail"):
        with disk.set_to("hold"):
            send_behind_a_setpoint(daemon, peer, disk)
        daemon.wait_status(writes=1)
        peer.send("p/d/go/set", "1")
        assert "just before it was lost" in wait_link(daemon, rejected=3)["last_rejection"]
        assert daemon.connect().read(0, 3) == [0, 0, 2]

        clock.advance(1)
        peer.send("p/d/go/set", "3")
        wait_until(lambda: daemon.say("get", "go") == "3")


def test_a_command_that_has_waited_too_long_is_dropped(commanded, disk, clock):
    daemon, peer = commanded

    with disk.set_to("hold"):
        send_behind_a_setpoint(daemon, peer, disk)
        clock.advance(6)

    daemon.wait_status(writes=2)
    assert daemon.connect().read(0, 3) == [7, 0, 2]
    assert "waited so long" in wait_link(daemon, rejected=1)["last_rejection"]


@pytest.mark.parametrize("seconds, hangs_up, is_late", [
    (0.9, True, False), (1.1, True, True), (4.9, False, False), (5.1, False, True)])
def test_a_write_is_not_carried_out_once_its_client_will_have_given_up(
        slow, disk, clock, seconds, hangs_up, is_late):
    daemon = slow(holding(KEPT, "address = 1; retain = true;", "address = 2; count = 2;"))
    second = daemon.connect()
    daemon.wait_status(connections=1)

    with waiting(daemon, disk, "06 0000 0001") as first:
        second.sendall(frame("06 0001 0001") + frame("03 0000 0001"))
        assert daemon.connect().is_served()
        for client, address in (first, 2), (second, 3):
            client.sendall(frame(f"06 {address:04X} 0001"))
            if hangs_up:
                client.shutdown(socket.SHUT_WR)
        assert daemon.connect().is_served()
        clock.advance(seconds)

    done = "86" if is_late else "06"
    assert [first.reply()[:2] for _ in range(2)] == ["06", done]
    assert [second.reply()[:2] for _ in range(3)] == [done, "03", done]
    assert daemon.connect().read(0, 4) == [1] + [not is_late] * 3
    if not hangs_up:
        assert ("waited so long" in daemon.say("clients")) == is_late
        assert second.ask("06 0003 0002") == "06 00 03 00 02"


def test_a_sender_s_datagrams_are_written_in_order(slow, disk, port):
    daemon = slow(holding(KEPT, "address = 1;", top=(
        f'listen = ( {{ address = "127.0.0.1"; port = {port}; protocol = "udp"; }} );')),
        listen=None)
    writes = "06 0000 0001", "06 0001 0002", "10 0000 0002 04 0003 0004", "06 0001 0005"

    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.settimeout(TIMEOUT)
        sender.connect(("127.0.0.1", port))
        with disk.set_to("hold"):
            for pdu in *writes, "06 0001", "03 0000 0002":
                sender.send(frame(pdu))
            assert [sender.recv(260) for _ in range(2)] == [
                frame("86 03"), frame("03 04 0000 0000")]

        assert [sender.recv(260)[7:] for _ in writes] == [bytes.fromhex(w)[:5] for w in writes]
    assert daemon.say("get", "d:holding:1") == "5"


@pytest.mark.parametrize("seconds, hangs_up, is_late", [
    (0.9, True, False), (1.1, True, True), (4.9, False, False), (5.1, False, True)])
def test_a_local_write_is_not_carried_out_late(slow, disk, clock, seconds, hangs_up, is_late):
    daemon = slow(holding(KEPT, 'address = 1; name = "go";'))
    api = daemon.api()

    with waiting(daemon, disk, "06 0000 0001"):
        api.request("POST", "/v1/points", '[{"kept": 2}, {"go": 3}]')
        if hangs_up:
            api.sock.shutdown(socket.SHUT_WR)
        daemon.say("status")
        clock.advance(seconds)

    errors = json.load(api.getresponse())["errors"]
    assert ["waited so long" in error["error"] for error in errors] == [True, True] * is_late
    assert daemon.connect().read(0, 2) == ([1, 0] if is_late else [2, 3])


@pytest.mark.parametrize("seconds", [1, 7])
def test_a_message_that_waited_undoes_no_newer_write(commanded, disk, clock, seconds):
    daemon, peer = commanded

    with disk.set_to("hold"):
        with daemon.frozen():  # so that all three share a group
            for topic in "p/d/kept/set", "p/d/go/set", "t":
                peer.send(topic, "7")
        wait_link(daemon, received=3)
        disk.wait_for_a_held_sync()
        clock.advance(seconds)
        assert daemon.connect().ask("10 0001 0002 04 0005 0005") == "10 00 01 00 02"

    daemon.say("set", "kept", 1)
    assert daemon.connect().read(1, 2) == [5, 5]


def test_a_write_that_is_sent_near_the_end_of_a_long_wait_is_not_late(slow, disk, clock):
    daemon = slow(holding(KEPT, "address = 1;"))

    with waiting(daemon, disk, "06 0000 0001") as client:
        clock.advance(6)
        client.sendall(frame("06 0001 0002"))

    assert [client.reply(), client.reply()] == ["06 00 00 00 01", "06 00 01 00 02"]
