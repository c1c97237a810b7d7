"""Finding the device, and waiting for one that is not there."""

from gateways import group, polled
from harness import wait_until
from remote_device import Connection, Request

READ = "03 0000 0001"
BOTH = "devices = %s;" % group(
    'name = "f"; unit_id = 1; forward = { upstream = "link"; };',
    polled('address = 0; name = "a";', keys="unit_id = 2;"))


def test_a_host_name_is_looked_up(gateway, remote):
    device = remote()
    device.address = device.address.replace("127.0.0.1", "localhost")

    assert gateway(device=device).exchange(READ) == "03 02 00 00"


def test_a_host_name_that_is_not_found(private_network, gateway, remote):
    device = remote()
    device.address = 'host = "device.invalid";'
    gate = gateway(device=device, wait=False)
    gate.wait_link(state="disconnected")

    assert gate.client.ask(READ) == "83 0A"
    assert "the host name was not found" in gate.reason


def test_a_device_that_is_absent_at_the_start_delays_nothing(gateway, remote):
    gate = gateway(BOTH, remote(listening=False), wait=False)
    assert gate.client.ask(READ) == "83 0A"
    wait_until(lambda: "Connection refused" in gate.point("a")["reason"])

    gate.device.run()
    gate.device.listen()

    gate.wait_point("a", stale=False)
    assert gate.client.read(0) == [0]
    assert gate.daemon.log.count("cannot reach") == 1


def test_a_serial_port_that_is_plugged_in_later(gateway, remote, tmp_path):
    device = remote("rtu")
    path = device.connections[0].stream.path
    device.address = device.address.replace(path, f"{tmp_path}/ttyUSB0")
    gate = gateway(device=device, wait=False)
    assert gate.client.ask(READ) == "83 0A"

    (tmp_path / "ttyUSB0").symlink_to(path)

    gate.wait_link(state="connected")
    assert gate.exchange(READ) == "03 02 00 00"


def test_a_device_that_accepts_and_closes_has_another_client(gateway, remote, clock):
    device = remote()
    device.greet = Connection.hang_up
    gate = gateway(device=device, wait=False, clock=clock)
    gate.daemon.wait_log("it may have another client already")
    wait_until(lambda: gate.client.ask(READ) == "83 0A")

    device.greet = lambda connection: None
    device.run()

    wait_until(lambda: gate.client.ask(READ) == "03 02 00 00")


def test_a_device_that_closes_at_each_request_is_logged_once(gateway, clock):
    gate = gateway(clock=clock)
    gate.device.run(Request.hang_up)

    wait_until(lambda: gate.client.ask(READ) and len(gate.device.requests) >= 6)
    gate.device.run()
    wait_until(lambda: gate.client.ask(READ) == "03 02 00 00")

    log = gate.daemon.wait_log(r"(?s).*cannot reach.*connected to")[0]
    assert (log.count("cannot reach"), log.count("connected to")) == (1, 2)


def test_a_device_that_greets_each_connection_is_not_hammered(gateway, remote, clock):
    device = remote()
    device.greet = lambda connection: connection.send(b"Welcome to the converter\r\n")
    device.run()
    gate = gateway(device=device, wait=False, clock=clock)

    gate.daemon.wait_log("cannot reach .*: it sends what is no Modbus TCP reply")

    wait_until(lambda: gate.client.ask(READ) == "03 02 00 00")
