"""Forwarding from every kind of listener, and who may do what."""

import socket

import pytest

from certificates import Authority, secure
from gateways import forwarding, group, polled
from harness import TIMEOUT, frame, reserved_port, wait_until
from rtu import Line, rtu

READ, WRITE = "03 0000 0001", "06 0000 0007"
WRITTEN = "06 00 00 00 07"
MIXED = "devices = %s;" % group(
    'name = "pumps"; unit_id = [1, 2]; forward = { upstream = "link"; };',
    'name = "local"; unit_id = 3; holding_registers = ( { address = 0; } );',
    'name = "valve"; unit_id = 4; forward = { upstream = "link"; unit_id = 9; };')


@pytest.fixture
def second_port():
    with reserved_port() as port:
        yield port


@pytest.fixture
def beside(gateway, port, second_port):
    """A gateway with a plain TCP listener, and one more with these keys."""
    def beside(listener, config=MIXED, **options):
        address = "" if "path" in listener else f'address = "127.0.0.1"; port = {second_port};'
        listen = group(f'address = "127.0.0.1"; port = {port};', address + listener)
        return gateway(f"listen = {listen}; {config}", listen=None, **options)
    return beside


def test_a_tls_front_for_an_old_device(beside, second_port, tmp_path):
    ca = Authority(tmp_path / "plant")
    ca.issue("server")
    gate = beside(f'''protocol = "tls"; certificate = "{ca.folder}/server.pem";
                      private_key = "{ca.folder}/server.key"; client_ca = "{ca.folder}/ca.pem";''',
                  'access = ( { role = "Operator"; allow = "write"; }, { allow = "read"; } );'
                  + MIXED)
    gate.device.run()
    operator = secure(gate.daemon.connect(second_port), ca.client("plc", "Operator"))
    viewer = secure(gate.daemon.connect(second_port), ca.client("panel"))

    operator.sendall(frame(WRITE) + frame(READ) + frame(READ, 3))

    assert [operator.reply() for _ in range(3)] == [WRITTEN, "03 02 00 07", "03 02 00 00"]
    assert [viewer.ask("06 0000 0008"), viewer.ask(READ)] == ["86 01", "03 02 00 07"]


def test_over_udp_a_local_read_passes_and_writes_keep_their_order(beside, second_port, clock):
    gate = beside('protocol = "udp";', clock=clock)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.settimeout(TIMEOUT)
        sender.connect(("127.0.0.1", second_port))
        for number, (pdu, unit) in enumerate([(WRITE, 1), (READ, 1), ("06 0000 0008", 1),
                                              ("41", 2), (READ, 3)]):
            sender.send(frame(pdu, unit, number))

        assert sender.recv(300) == frame("03 02 0000", 3, 4)
        gate.device.run()
        assert [sender.recv(300) for _ in range(4)] == [
            frame(WRITE, 1, 0), frame("03 02 0007", 1, 1), frame("06 0000 0008", 1, 2),
            frame("C1 01", 2, 3)]


def test_rtu_over_tcp_to_tcp(beside, second_port):
    gate = beside('protocol = "rtu-over-tcp";', 'unknown_unit = "ignore";' + MIXED)
    gate.device.run()
    client = gate.daemon.connect(second_port)

    client.sendall(rtu(WRITE, 4))
    assert client.take(8) == rtu(WRITE, 4)
    client.sendall(rtu("06 0000 0008", 0) + rtu(READ, 3))

    assert client.take(7) == rtu("03 02 0008", 3)
    assert [request.unit for request in gate.device.requests] == [9, 1, 2, 9]


def test_an_rtu_master_on_tcp_that_has_moved_on_gets_no_late_reply(beside, second_port, clock):
    gate = beside('protocol = "rtu-over-tcp";', clock=clock, keys="timeout = 600;")
    client = gate.daemon.connect(second_port)
    client.sendall(rtu(READ))
    late = gate.device.next()
    gate.advance(0.5)

    client.sendall(rtu("03 0001 0001"))
    gate.wait_link(queued=1)
    late.reply("03 02 1111")
    gate.device.next().reply("03 02 2222")

    assert client.take(7) == rtu("03 02 2222")


@pytest.mark.parametrize("config, protocol, units", [
    (MIXED, "tcp", [1, 2, 9]), (MIXED, "rtu", [1, 2, 9]), (forwarding(), "rtu", [0])],
    ids=["tcp", "rtu", "any"])
def test_a_serial_master_and_its_broadcast(beside, config, protocol, units):
    with Line() as line:
        gate = beside(f'protocol = "rtu"; path = "{line.path}"; baud = 115200;', config,
                      device=protocol)
        gate.daemon.wait_log("opened /dev/pts")
        gate.device.run()

        assert line.ask(READ, 2) == "03 02 00 00"
        line.send(rtu(WRITE, 0))
        wait_until(lambda: len(gate.device.writes) == len(units))

        assert line.ask("03 0001 0001") == "03 02 00 00"
        assert [request.unit for request in gate.device.requests] == [2, *units, 1]


def test_writable_holds_for_forwarded_polled_and_local_devices(gateway):
    tables = "coils = ( { address = 0; count = 9; } );"
    gate = gateway("""access = ( { allow = "write"; writable = ["holding:2-4", "coil:3"]; } );
        devices = %s;""" % group(
        'name = "f"; unit_id = 1; forward = { upstream = "link"; };',
        polled("address = 0; count = 9;", keys="unit_id = 2;" + tables, poll="period = 999;"),
        tables + 'name = "l"; unit_id = 3; holding_registers = ( { address = 0; count = 9; } );'))
    gate.device.run()
    allowed = ["06 00 02 00 01", "10 00 03 00 02 04 00 01 00 02", "05 00 03 FF 00",
               "16 00 04 00 00 00 01"]
    denied = ["06 0001 0001", "10 0004 0002 04 0001 0002", "05 0002 FF00", "0F 0003 0002 01 03",
              "16 0005 0000 0001", "17 0002 0001 0005 0001 02 0001", "41 0002 0001",
              "15 09 06 0001 0002 0001 0001"]

    for unit in 1, 2, 3:
        assert [gate.client.ask(pdu, unit)[:2] for pdu in allowed] == [pdu[:2] for pdu in allowed]
        assert [gate.client.ask(pdu, unit) for pdu in denied] == [
            f"{int(pdu[:2], 16) | 0x80:02X} 01" for pdu in denied]
    assert [gate.client.ask(pdu) for pdu in ("06 0002 0001 00", "08 0001 0000", "08 0004 0000")
            ] == ["86 01", "88 01", "88 01"]

    assert gate.device.writes == allowed * 2
    assert "allows writes only to" in gate.reason


def test_access_rules_come_before_the_cache(gateway):
    gate = gateway("""access = ( { from = ["127.0.0.1"]; allow = "read"; },
                                 { devices = "local"; allow = "read"; } );"""
                   + MIXED.replace('"link";', '"link"; cache = 999;'))
    assert gate.exchange(READ) == "03 02 00 00"

    assert gate.daemon.connect(source="127.0.0.2").ask(READ) == "83 01"
    assert gate.client.ask(WRITE) == "86 01"
    assert len(gate.device.requests) == 1


def test_a_local_device_is_served_beside_a_hung_upstream(gateway):
    gate = gateway(MIXED)
    gate.forward(READ)
    gate.enqueue(READ)

    assert gate.daemon.connect().read(0, unit=3) == [0]


def test_a_serial_master_that_has_moved_on_is_not_held_up(beside):
    with Line() as line:
        gate = beside(f'protocol = "rtu"; path = "{line.path}"; baud = 115200;')
        gate.daemon.wait_log("opened /dev/pts")
        line.send(rtu(WRITE))
        request = gate.device.next()

        assert line.ask(READ, 3) == "03 02 00 00"
        assert "may have been carried out" in gate.reason

        gate.device.run()
        request.reply()
        assert line.ask(READ) == "03 02 00 07"


def test_a_broadcast_reaches_a_unit_once_though_it_is_polled_and_forwarded(beside, second_port):
    gate = beside('protocol = "rtu-over-tcp";', 'unknown_unit = "ignore"; devices = %s;' % group(
        polled("address = 0;", keys="unit_id = 1;", poll="unit_id = 9; period = 999;"),
        *(f'unit_id = {n}; forward = {{ upstream = "link"; unit_id = 9; }};' for n in (2, 3))))
    gate.device.run()
    gate.wait_point("d:holding:0", stale=False)
    client = gate.daemon.connect(second_port)

    client.sendall(rtu(WRITE, 0) + rtu(READ, 1))

    assert client.take(7) == rtu("03 02 0007", 1) and len(gate.device.writes) == 1


def test_datagrams_for_a_remote_device_keep_their_order_and_go_once(beside, second_port):
    gate = beside('protocol = "udp";', forwarding("cache = 999;"))
    gate.exchange(READ)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.settimeout(TIMEOUT)
        sender.connect(("127.0.0.1", second_port))
        with gate.daemon.frozen():
            for datagram in frame(WRITE), frame(WRITE), frame(READ, transaction=2):
                sender.send(datagram)
        gate.daemon.wait_log("it repeats one that is waiting")
        gate.device.next(WRITE).reply()
        gate.device.next(READ).reply()

        assert [sender.recv(260) for _ in range(2)] == [
            frame(WRITE), frame("03 02 0007", transaction=2)]
