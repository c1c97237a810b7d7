"""Reloads, stops and restarts, with requests queued and in flight."""

import pytest

from broker import wait_link
from gateways import Gateway, forwarding, group, polling
from harness import FIVE, frame, wait_until
from remote_device import PROTOCOLS
from rtu import rtu

FIRST, SECOND, THIRD = "06 00 00 00 01", "06 00 00 00 02", "06 00 00 00 03"
A = 'address = 0; name = "a";'


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_reload_keeps_the_link_and_the_order_of_what_waits(patient_gateway, protocol):
    gate = patient_gateway(device=protocol)
    request = gate.forward(FIRST)
    clients = [gate.client, gate.enqueue(SECOND), gate.enqueue(THIRD)]

    gate.reload(forwarding("unit_id = 5;"))
    gate.device.run()
    request.reply()
    wait_until(lambda: gate.advance(0.002) or len(gate.device.writes) == 3)

    assert [client.reply() for client in clients] == gate.device.writes == [FIRST, SECOND, THIRD]
    assert [request.unit for request in gate.device.requests] == [1, 5, 5]
    assert gate.link["connects"] == 1


def test_what_waits_is_checked_by_the_new_rules(patient_gateway):
    gate = patient_gateway()
    request = gate.forward(FIRST)
    waiting = gate.enqueue(SECOND)

    gate.reload('access = ( { allow = "read"; } );' + forwarding())
    assert waiting.reply() == "86 01"
    request.reply()

    assert gate.client.reply() == FIRST


def test_a_write_in_flight_is_not_sent_to_the_new_address(patient_gateway, remote):
    gate = patient_gateway()
    old = gate.device
    gate.forward(FIRST)
    waiting = gate.enqueue(SECOND)

    gate.device = remote()
    gate.device.run()
    gate.reload(forwarding())

    assert [gate.client.reply(), waiting.reply()] == ["86 0B", SECOND]
    assert (old.writes, gate.device.writes) == ([FIRST], [SECOND])
    wait_until(lambda: not old.connections)


def test_a_reload_makes_a_forwarded_device_local(patient_gateway):
    gate = patient_gateway()
    gate.forward(FIRST)
    waiting = gate.enqueue("06 0001 0002")

    assert gate.daemon.reload(FIVE)[0] == 200

    assert [gate.client.reply(), waiting.reply()] == ["86 0B", "06 00 01 00 02"]
    assert gate.client.read(0, 2) == [11, 2]
    assert "a reload or a stop closed the link" in gate.reason


def test_a_serial_port_is_opened_again_with_its_new_settings(gateway):
    gate = gateway(device="rtu")

    gate.device.address = gate.device.address.replace("115200", "57600")
    gate.reload(forwarding())

    assert gate.exchange(FIRST) == FIRST
    assert "cannot reach" not in gate.daemon.log


def test_a_reload_keeps_polled_values_and_drops_the_poll_in_flight(gateway):
    gate = gateway(polling(A))
    gate.device.next().reply("03 02 0005")
    old = gate.device.next()

    gate.reload(polling(A, 'address = 1; name = "b";'))
    old.reply("03 02 0006")
    new = gate.device.next("03 0000 0002")
    assert gate.client.read(0) == [5] and gate.point("b")["stale"]
    new.reply("03 04 0007 0008")
    gate.wait_point("b", value=8)

    gate.reload(polling(A, poll="unit_id = 2;"))
    assert gate.point("a")["stale"]


@pytest.fixture
def managed(systemd, remote):
    return lambda config, **options: Gateway(systemd.start, remote(), config, **options)


def stop_with_one_in_flight(gate, finish):
    """`finish` is called once the daemon is stopping."""
    gate.daemon.process.terminate()
    gate.daemon.wait_log("stopping on SIGTERM")
    gate.catch_up()
    finish()
    assert gate.daemon.process.wait() == 0, gate.daemon.log


@pytest.fixture
def restart(systemd, clock):
    def restart(gate, finish, **options):
        stop_with_one_in_flight(gate, finish)
        gate.device.run()
        gate.use(systemd.start(gate.daemon.config.read_text(), clock.env, **options))
    return restart


@pytest.mark.parametrize("is_answered", [True, False])
def test_no_write_is_sent_twice_over_a_restart(managed, restart, clock, is_answered):
    gate = managed(forwarding(), clock=clock, keys="timeout = 600;")
    gate.client.sendall(frame(FIRST) + frame(THIRD))
    request = gate.device.next()
    waiting = gate.enqueue(SECOND)

    restart(gate, request.reply if is_answered else lambda: clock.advance(1))

    assert [gate.client.reply(), waiting.reply(), gate.client.reply()] == [
        FIRST if is_answered else "86 0B", SECOND, THIRD]
    assert sorted(gate.device.writes) == [FIRST, SECOND, THIRD]
    assert gate.device.most_at_once == 1


def test_a_broadcast_under_way_reaches_no_remote_device_twice(managed, restart, clock, port):
    gate = managed(f"""unknown_unit = "ignore";
        listen = ( {{ address = "127.0.0.1"; port = {port}; protocol = "rtu-over-tcp"; }} );
        devices = %s;""" % group(
        'name = "pumps"; unit_id = [1, 2, 3]; forward = { upstream = "link"; };',
        'name = "local"; unit_id = 4; holding_registers = ( { address = 0; } );'),
        clock=clock, keys="timeout = 600;", listen=False)
    gate.client.sendall(rtu(FIRST, 0))

    restart(gate, gate.device.next().reply, listen=False)
    gate.client.sendall(rtu("03 0000 0001", 4))
    assert gate.client.take(7) == rtu("03 02 0001", 4)
    gate.client.sendall(rtu(SECOND, 0) + rtu("03 0000 0001", 4))

    assert gate.client.take(7) == rtu("03 02 0002", 4)
    assert [request.unit for request in gate.device.requests if request.pdu == FIRST].count(1) == 1
    assert gate.device.writes.count(SECOND) == 3


def test_polled_values_survive_a_restart_with_the_write_that_was_in_flight(managed, systemd, clock):
    gate = managed(polling(A, "address = 1;", poll="period = 999;"), clock=clock)
    gate.device.next().reply("03 04 0005 0006")
    request = gate.forward(FIRST)

    stop_with_one_in_flight(gate, request.reply)
    systemd.start(gate.daemon.config.read_text(), clock.env)

    assert gate.client.reply() == FIRST
    assert gate.client.read(0, 2) == [1, 6]
    gate.device.close()


def test_a_stop_sends_nothing_of_what_waits(patient_gateway, broker):
    peer = broker.start().peer()
    gate = patient_gateway(broker.config("accept_set = true;") + polling(A))
    poll = gate.device.next()
    wait_link(gate.daemon, state="connected")
    gate.enqueue(FIRST)
    gate.daemon.api().request("PUT", "/v1/points/a", '{"value": 2}')
    peer.send("p/d/a/set", "3")
    gate.wait_link(queued=3)

    stop_with_one_in_flight(gate, poll.reply)

    wait_until(lambda: not gate.device.connections)
    assert gate.device.writes == []


def test_a_new_rtu_link_does_not_take_the_reply_to_an_old_one(gateway, clock):
    gate = gateway(device="rtu-over-tcp", clock=clock, keys="timeout = 2;")
    late = gate.forward("03 0000 0001")
    config = gate.config(forwarding()).replace('"link"', '"renamed"')
    assert gate.daemon.reload(config)[0] == 200
    assert gate.client.reply() == "83 0B"
    gate.wait_link(state="connected")

    gate.advance(3)
    client = gate.enqueue("03 0001 0001")
    assert gate.device.requests == [late]
    gate.advance(1.5)
    gate.device.next("03 0001 0001").reply("03 02 2222")

    assert client.reply() == "03 02 22 22"


def test_the_next_process_does_not_take_a_late_rtu_reply(systemd, remote, clock):
    gate = Gateway(systemd.start, remote("rtu-over-tcp"), forwarding(), "timeout = 2;", clock)
    late = gate.forward("03 0000 0001")
    stop_with_one_in_flight(gate, lambda: clock.advance(1))
    assert gate.client.reply() == "83 0B"
    gate.use(systemd.start(gate.daemon.config.read_text(), clock.env))
    gate.wait_link(state="connected")

    client = gate.enqueue("03 0001 0001")
    gate.advance(2)
    assert gate.device.requests == [late]
    gate.advance(1.5)
    gate.device.next("03 0001 0001").reply("03 02 2222")

    assert client.reply() == "03 02 22 22"
