"""Sockets that the daemon inherits, with a stand-in for systemd."""

import socket

import pytest

from harness import FIVE, PATIENCE, frame
from test_handover import manager  # noqa: F401


@pytest.fixture
def unit(private_network, manager):  # noqa: F811
    """The manager, whose `bind` is a Listen line of the socket unit."""
    def bind(address, kind=socket.SOCK_STREAM):
        held = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, kind)
        held.bind((address, 502))
        if kind == socket.SOCK_STREAM:
            held.listen()
        manager.stored.append(("modbusd.socket", held.detach()))

    manager.bind = bind
    return manager


@pytest.fixture
def sender(private_network):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.settimeout(PATIENCE)
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        yield sender


@pytest.mark.parametrize("address", ["::", "0.0.0.0"])
def test_the_datagram_that_starts_the_daemon_is_answered_unless_it_was_a_broadcast(unit, sender,
                                                                                   address):
    unit.bind(address, socket.SOCK_DGRAM)
    sender.sendto(frame("03 0001 0001"), ("127.255.255.255", 502))
    sender.sendto(frame("03 0000 0001"), ("127.0.0.9", 502))

    daemon = unit.start(FIVE, listen=False)

    assert sender.recvfrom(260) == (frame("03 02 000B"), ("127.0.0.9", 502))
    daemon.wait_log("a broadcast or multicast")
