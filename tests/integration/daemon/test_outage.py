"""Requests that come while systemd holds the sockets and no daemon runs."""

import os
import socket
import time

import pytest

from harness import CASES, TIMEOUT, Client, frame, holding

RUN = holding('address = 0; name = "run";')


def let_pass(seconds):
    """The kernel times what it queues by the real clock."""
    time.sleep(seconds)


def test_a_write_whose_client_gave_up_during_a_crash_never_happens(systemd):
    systemd.start(RUN).kill()
    with Client(systemd.port) as client:
        client.sendall(frame("06 0000 0001"))
    let_pass(1.1)

    daemon = systemd.start(RUN)

    daemon.wait_status(requests=1)
    assert daemon.say("get", "run") == "0" and "waited so long" in daemon.log


@pytest.mark.parametrize("seconds, reply", [(4, "06 00 00 00 01"), (6, "86 04")])
def test_a_connection_that_was_handed_over_has_its_reads_answered(systemd, clock, seconds, reply):
    client = systemd.start(RUN, clock.env).connect()
    assert client.is_served()
    systemd.stop()
    client.sendall(frame("03 0000 0001") * 200 + frame("06 0000 0001"))
    clock.advance(seconds)

    systemd.start(RUN, clock.env)

    assert [client.reply() for _ in range(201)] == ["03 02 00 00"] * 200 + [reply]
    assert client.ask("06 0000 0002") == "06 00 00 00 02"


def test_a_value_that_waited_is_as_old_as_the_outage(systemd, clock):
    config = holding("address = 0; max_age = 1;")
    client = systemd.start(config, clock.env).connect()
    assert client.is_served()
    systemd.stop()
    client.sendall(frame("06 0000 0001"))
    clock.advance(2)

    systemd.start(config, clock.env)

    assert (client.reply(), client.ask("03 0000 0001")) == ("06 00 00 00 01", "83 04")


def test_an_old_datagram_writes_nothing(systemd):
    config = RUN + ('listen = ( { address = "127.0.0.1"; port = %d; protocol = "udp"; } );'
                    % systemd.port)
    systemd.start(config, listen=False).kill()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.settimeout(TIMEOUT)
        sender.sendto(frame("06 0000 0001"), ("127.0.0.1", systemd.port))
        let_pass(5.1)

        systemd.start(config, listen=False)

        assert sender.recv(260) == frame("86 04")


def test_an_older_hand_over_is_as_old_as_its_file(systemd):
    config = (CASES / "stored.conf").read_text().replace("retain = true;", "")
    client = systemd.start(config).connect()
    assert client.is_served()
    systemd.stop()
    systemd.replace_state(lambda _: (CASES / "handover-v1.bin").read_bytes())
    os.utime(dict(systemd.stored)["handover-state"], (0, time.time() - 6))
    client.sendall(frame("06 000F 0001")[5:])

    systemd.start(config)

    assert client.reply() == "86 04"
