"""Sockets that the daemon inherits, with a fake of systemd."""

import socket

import pytest

from certificates import Authority, secure
from harness import FIVE, TIMEOUT, frame
from rtu import rtu

PLANT, OFFICE, ELSEWHERE = "127.0.0.2", "127.0.0.3", "127.0.0.4"
WRITE, READ = "06 00 00 00 0B", "03 0000 0001"
RULES = """access = ( { listeners = "plant"; allow = "write"; },
                      { listeners = "office"; allow = "read"; } );""" + FIVE


def config(plant=PLANT, office=OFFICE, keys=""):
    return f"""listen = (
        {{ name = "plant"; address = "{plant}"; port = 502; {keys} }},
        {{ name = "office"; address = "{office}"; port = 502; {keys} }} );""" + RULES


@pytest.fixture
def unit(private_network, systemd):
    """The fake systemd, whose `bind` is a Listen line of the socket unit."""
    def bind(address, kind=socket.SOCK_STREAM):
        held = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, kind)
        held.bind((address, 502))
        if kind == socket.SOCK_STREAM:
            held.listen()
        systemd.stored.append(("modbusd.socket", held.detach()))

    systemd.bind = bind
    return systemd


@pytest.fixture
def sender(private_network):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.settimeout(TIMEOUT)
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


@pytest.fixture
def ca(tmp_path):
    ca = Authority(tmp_path / "ca")
    ca.issue("server")
    ca.keys = f"""protocol = "tls"; certificate = "{ca.folder}/server.pem";
        private_key = "{ca.folder}/server.key"; client_ca = "{ca.folder}/ca.pem";"""
    return ca


@pytest.mark.parametrize("address, office", [("::", OFFICE), ("0.0.0.0", OFFICE), ("::", "::1")])
def test_rights_go_by_the_local_address(unit, address, office):
    unit.bind(address)
    daemon = unit.start(config(office=office), listen=False)
    clients = [daemon.connect(host=host) for host in (PLANT, office)]
    assert [client.ask(WRITE) for client in clients] == [WRITE, "86 01"]
    assert not daemon.connect(host=ELSEWHERE).is_served()

    daemon.reload(config(office, PLANT))
    assert [client.ask(WRITE) for client in clients] == ["86 01", WRITE]

    unit.stop()
    daemon = unit.start(config(office=office), listen=False)
    assert [client.ask(WRITE) for client in clients] == [WRITE, "86 01"]

    daemon.reload(config(ELSEWHERE, office))
    assert [client.is_served() for client in clients] == [False, True]


def test_rights_of_tls_clients_go_by_the_local_address(unit, ca):
    unit.bind("::")
    daemon = unit.start(config(keys=ca.keys), listen=False)
    clients = [secure(daemon.connect(host=host), ca.client("plc")) for host in (PLANT, OFFICE)]
    assert [client.ask(WRITE) for client in clients] == [WRITE, "86 01"]

    daemon.reload(config(OFFICE, PLANT, ca.keys))

    assert [client.ask(WRITE) for client in clients] == ["86 01", WRITE]


def test_rights_of_datagrams_go_by_the_local_address(unit, sender):
    def ask(host):
        sender.sendto(frame(WRITE), (ELSEWHERE, 502))
        sender.sendto(frame(WRITE), (host, 502))
        reply, source = sender.recvfrom(260)
        assert source[:2] == (host, 502)
        return reply[7:].hex(" ").upper()

    unit.bind("::", socket.SOCK_DGRAM)
    daemon = unit.start(config(keys='protocol = "udp";'), listen=False)
    assert [ask(PLANT), ask(OFFICE)] == [WRITE, "86 01"]

    daemon.reload(config(OFFICE, PLANT, 'protocol = "udp";'))

    assert [ask(PLANT), ask(OFFICE)] == ["86 01", WRITE]


def test_each_address_has_its_own_protocol_and_any_other_has_tls(unit, ca):
    unit.bind("::")
    daemon = unit.start(f"""listen = ( {{ address = "{PLANT}"; port = 502; {ca.keys} }},
        {{ address = "{OFFICE}"; }},
        {{ address = "::1"; protocol = "rtu-over-tcp"; }} );""" + FIVE, listen=False)
    clients = [daemon.connect(host=OFFICE), *(
        secure(daemon.connect(host=host), ca.client("plc")) for host in (PLANT, ELSEWHERE))]
    converter = daemon.connect(host="::1")

    for _ in range(2):
        converter.sendall(rtu(READ))
        assert converter.take(7) == rtu("03 02 000B")
        assert all(client.is_served() for client in clients)
        assert not any(daemon.connect(host=host).is_served() for host in (PLANT, ELSEWHERE))
        daemon.say("reload")


def test_an_entry_holds_for_every_socket_that_it_overlaps(unit, ca):
    unit.bind(PLANT)
    unit.bind(OFFICE)

    daemon = unit.start(f"listen = ( {{ port = 502; {ca.keys} }} );" + FIVE, listen=False)

    for host in PLANT, OFFICE:
        assert not daemon.connect(host=host).is_served()
        assert secure(daemon.connect(host=host), ca.client("plc")).is_served()
