"""The shipped examples that use other devices, with a second modbusd as that device."""

import pytest

from harness import PROJECT, holding, run, values_in, wait_until
from meters import with_shipped_maps

EXAMPLES = PROJECT / "conf/examples"


def wait_connected(daemon):
    wait_until(lambda: daemon.api().get("/v1/status")["upstreams"][0]["state"] == "connected")


@pytest.fixture
def on_a_line(serve, start, tmp_path):
    """Serves an example whose serial port leads to these devices."""
    def on_a_line(name, devices):
        ours, theirs = tmp_path / "ours", tmp_path / "theirs"
        start(["socat", *(f"pty,raw,echo=0,link={end}" for end in (ours, theirs))])
        wait_until(lambda: ours.exists() and theirs.exists())
        serve(f'listen = ( {{ protocol = "rtu"; path = "{theirs}"; baud = 9600; }} ); {devices}',
              listen=None, wait=False).wait_log("opened ")
        config = with_shipped_maps((EXAMPLES / name).read_text())
        daemon = serve(config.replace('"/dev/ttyUSB0";', f'"{ours}"; timeout = 30;'))
        wait_connected(daemon)
        return daemon
    return on_a_line


def test_the_shared_inverter(serve):
    inverter = serve(holding("address = 40124; value = [1, 2];"))
    config = (EXAMPLES / "shared-inverter.conf").read_text()
    for theirs, ours in (("192.168.1.50", "127.0.0.1"), ("192.168.1.60", "127.0.0.2"),
                         ("port = 502;", f"port = {inverter.port}; timeout = 30;")):
        config = config.replace(theirs, ours)
    daemon = serve(config)
    scada, wallbox = daemon.connect(), daemon.connect(source="127.0.0.2")

    assert scada.read(40124, 2) == [1, 2]
    assert [client.ask(f"06 {address:04X} 0032")[:2] for client, address in (
        (scada, 40125), (wallbox, 40124), (wallbox, 40125))] == ["86", "86", "06"]
    assert scada.read(40124, 2) == [1, 50]
    assert inverter.api().get("/v1/status")["connections"] == 1


def test_the_gateway(on_a_line):
    daemon = on_a_line("rs485-gateway.conf", "devices = ( %s );" % ", ".join(
        f"{{ unit_id = {unit}; holding_registers = ( {{ address = 0; value = {unit}00; }} ); }}"
        for unit in (10, 11)))

    assert [daemon.connect().read(0, unit=unit) for unit in (10, 11)] == [[1000], [1100]]


def test_the_sdm630_served_as_an_em24(on_a_line):
    readings = {"power_l1": -2300, "power_l2": 500, "power_l3": 0, "voltage_l1": 230,
                "voltage_l2": 250, "voltage_l3": 200, "frequency": 49.9, "imported": 2000.5,
                "exported": 345.5, "serial_number": 1}
    variables = ", ".join(f'{{ name = "{name}"; value = {number}; }}'
                          for name, number in readings.items())
    daemon = on_a_line("sdm630-as-em24.conf", f"""devices = ( {{ variables = ( {variables} );
        @include "{PROJECT}/conf/meters/sdm630.conf"
        }} );""")
    daemon.wait_status(stale=0)

    def mbpoll(address, count):
        output = run("mbpoll", "-1", "-0", "-o", 10, "-p", daemon.port, "-t", "4:int", "-r",
                     address, "-c", count, "127.0.0.1", check=True).stdout
        return [*map(int, values_in(output))]

    assert [mbpoll(0, 3), mbpoll(0x12, 3), mbpoll(0x28, 1), mbpoll(0x34, 1), mbpoll(0x4E, 1)] == [
        [2300, 2500, 2000], [-23000, 5000, 0], [-18000], [20005], [3455]]
