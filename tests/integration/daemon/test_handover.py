"""The edge cases of a restart, with a fake of systemd's descriptor store that a test can steer.

packaging/test_systemd.py has the same under the real one.
"""

import random
import re
import socket

import pytest

from databases import assert_has_the_stored_values
from harness import CASES, FIVE, TIMEOUT, WIDE, frame, holding
from rtu import rtu
from traffic import ALL, READ_ALL, send_until_stalled


def test_half_a_frame_and_unsent_replies_are_handed_over(systemd):
    daemon = systemd.start("limits = { frame_timeout = 60; };" + WIDE)
    halfway, stalled = daemon.connect(), daemon.connect(window=65536)
    assert halfway.is_served()
    halfway.sendall(frame("03 0000 0001")[:9])
    sent = send_until_stalled(stalled, frame(READ_ALL) * 1000)

    daemon = systemd.restart()

    assert "and 2 of 2 connections" in daemon.log
    halfway.sendall(frame("03 0000 0001")[9:])
    assert halfway.reply() == "03 02 00 07"
    stalled.shutdown(socket.SHUT_WR)
    assert stalled.take_rest() == frame(ALL) * (sent // 12)
    assert daemon.api().get("/v1/clients")["clients"][0].items() >= {
        "client": halfway.address, "requests": 2}.items()
    assert [name for name, _ in systemd.stored] == ["listener"]


def test_more_connections_than_fit_in_one_message(systemd):
    daemon = systemd.start(FIVE)
    clients = [daemon.connect() for _ in range(600)]
    for number, client in enumerate(clients):
        client.sendall(frame(f"08 0000 {number:04X} 0000")[:-2])
    assert daemon.connect().is_served()

    systemd.restart()

    for number, client in enumerate(clients):
        client.sendall(bytes(2))
        assert client.take(14) == frame(f"08 0000 {number:04X} 0000")


def test_writes_that_wait_for_the_disk_are_neither_lost_nor_repeated(systemd, disk):
    daemon = systemd.start(holding("address = 0; count = 2; retain = true;"), disk.env)
    first, second = daemon.connect(), daemon.connect()

    with disk.set_to("hold"):
        first.sendall(frame("06 0000 0001") + frame("06 0000 0002") + frame("03 0000 0001"))
        disk.wait_for_a_held_sync()
        second.sendall(frame("06 0001 0003"))
        assert daemon.connect().is_served()
        daemon.process.terminate()
        daemon.wait_log("stopping")
    daemon.process.wait()
    daemon = systemd.start(daemon.config.read_text())

    assert [first.reply() for _ in range(3)] == ["06 00 00 00 01", "06 00 00 00 02", "03 02 00 02"]
    assert second.reply() == "06 00 01 00 03"
    daemon.wait_status(writes=2)


def test_values_and_ages_pass_into_a_changed_config(systemd):
    daemon = systemd.start(holding(
        'address = 0; name = "a";', 'address = 1; name = "b"; max_age = 600; count = 2;',
        'address = 3; name = "c";', 'address = 4; name = "idle";'))
    client = daemon.connect()
    daemon.say("set", "a", 5, "b[0]", 6, "c", 700)

    daemon = systemd.restart(holding(
        'address = 9; name = "a"; retain = true;',
        'address = 1; name = "b"; max_age = 600; count = 2;',
        'address = 3; name = "c"; max = 9;', 'address = 4; name = "idle"; value = 8;'))

    assert client.read(9) + client.read(1) + client.read(3, 2) == [5, 6, 0, 8]
    assert client.ask("03 0002 0001") == "83 04"
    assert "reset d.c: 700" in daemon.log


@pytest.mark.parametrize("change, said", [
    (lambda data: data[:21] + b"\x63" + data[22:], "a format that this version doesn't know"),
    (lambda data: data[:-1], "it is damaged"),
    (lambda data: b"", "it is damaged"),
])
def test_a_hand_over_that_cannot_be_read_gives_a_clean_start(systemd, change, said):
    client = systemd.start(FIVE).connect()
    client.ask("06 0000 0009")
    systemd.stop()
    systemd.replace_state(change)

    daemon = systemd.start(FIVE)

    assert re.search(f"starting clean: .*{said}", daemon.log)
    assert client.take_rest() == b"" and daemon.connect().read(0) == [11]


@pytest.mark.parametrize("map_name, name", [("stored", "v1"), ("stored-fed", "v3")])
def test_no_damage_to_a_hand_over_crashes_it(systemd, map_name, name):
    rng = random.Random(511)
    config = (CASES / f"{map_name}.conf").read_text().replace("retain = true;", "")
    data = (CASES / f"handover-{name}.bin").read_bytes()
    systemd.start(config)

    for _ in range(40):
        systemd.stop()
        at = rng.randrange(22, len(data))
        byte = rng.choice([b"\0", b"\x7F", b"\xFF"])
        systemd.replace_state(lambda _: data[:at] + byte + data[at + 1:])
        assert systemd.start(config).say("list")


def test_a_version_1_hand_over_is_read_whole(systemd):
    config = (CASES / "stored.conf").read_text().replace("retain = true;", "")
    client = systemd.start(config).connect()
    assert client.is_served()
    systemd.stop()
    systemd.replace_state(lambda _: (CASES / "handover-v1.bin").read_bytes())

    daemon = systemd.start(config)

    assert_has_the_stored_values(daemon)
    client.sendall(frame("03 000F 0001")[5:])
    assert client.reply() == "03 02 00 4D"


def test_a_restart_applies_new_rules_to_open_connections(systemd):
    daemon = systemd.start(FIVE)
    reader, denied = daemon.connect(source="127.0.0.2"), daemon.connect(source="127.0.0.3")
    assert reader.is_served() and denied.is_served()

    systemd.restart('access = ( { from = "127.0.0.2"; allow = "read"; } );' + FIVE)

    assert [reader.ask("06 0000 0001"), reader.read(0)] == ["86 01", [11]]
    assert denied.take_rest() == b""


def other_transports(port):
    return ('listen = ( { address = "127.0.0.1"; port = %d; protocol = "rtu-over-tcp"; },'
            '{ address = "127.0.0.1"; port = %d; protocol = "udp"; } );' % (port, port)
            + (CASES / "stored-v2.conf").read_text())


def test_rtu_connections_and_udp_sockets_are_handed_over(systemd):
    config = other_transports(systemd.port)
    client = systemd.start(config, listen=False).connect()
    client.sendall(rtu("15 09 06 FFFF 270F 0001 1234") + rtu("14 07 06 FFFF 270F 0001")[:5])
    client.take(14)
    systemd.stop()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.settimeout(TIMEOUT)
        sender.sendto(frame("03 0000 0001"), ("127.0.0.1", systemd.port))

        systemd.start(config, listen=False)

        assert sender.recv(260) == frame("03 02 0000")
    client.sendall(rtu("14 07 06 FFFF 270F 0001")[5:])
    assert client.take(9) == rtu("14 04 03 06 1234")


def test_a_version_2_hand_over_is_read_whole(systemd):
    config = other_transports(systemd.port)
    client = systemd.start(config, listen=False).connect()
    systemd.daemon.wait_status(connections=1)
    systemd.stop()
    systemd.replace_state(lambda _: (CASES / "handover-v2.bin").read_bytes())

    daemon = systemd.start(config, listen=False)

    points = daemon.api().get("/v1/points")["points"]
    assert [(point["value"], point["last_write"].get("client")) for point in points] == [
        (7, "/tmp/line"), (0x1234, None)]
    client.sendall(rtu("03 0000 0001")[5:])
    assert client.take(7) == rtu("03 02 0007")
