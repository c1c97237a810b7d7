"""The shipped examples, as real clients see them."""

import json
import math
import re
import struct
import time

import pytest
from pymodbus.client import ModbusTcpClient

from broker import wait_link
from harness import PROJECT, run, wait_until

EXAMPLES = PROJECT / "conf/examples"


def example(name):
    return (EXAMPLES / name).read_text()


@pytest.fixture
def pymodbus():
    clients = []

    def connect(daemon):
        clients.append(ModbusTcpClient("127.0.0.1", port=daemon.port, timeout=60))
        return clients[-1]
    yield connect
    for client in clients:
        client.close()


def mbpoll(daemon, *arguments):
    output = run("mbpoll", "-1", "-0", "-B", "-o", 10, "-p", daemon.port, *arguments,
                 check=True).stdout
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", output, re.M)]


def test_the_sunspec_meter(serve, broker, pymodbus):
    config = example("sunspec-meter.conf").replace("host =",
                                                   f"port = {broker.start().port}; host =")
    daemon = serve(config.replace("max_age = 10;", "max_age = 1000;"))
    client = pymodbus(daemon)

    def read(address, count):
        return client.read_holding_registers(address, count, slave=1)

    models, address = {}, 40002
    while 0xFFFF not in models:
        number, length = read(address, 2).registers
        models[number], address = (address, length), address + 2 + length
    assert read(40000, 2).registers == [0x5375, 0x6E53]
    assert models == {1: (40002, 66), 213: (40070, 124), 0xFFFF: (40196, 0)}
    assert read(40072, 124).exception_code == 4

    wait_link(daemon, state="connected")
    broker.peer().send("meter/grid", json.dumps({
        "power": -1500, "current": 6.5, "frequency": 50, "imported": 120000, "exported": 3400,
        **{f"l{n}": {"power": 500 * n, "current": n, "voltage": 230 + n} for n in (1, 2, 3)}}))
    assert wait_link(daemon, received=1)["rejected"] == 0

    floats = struct.unpack(">61f", struct.pack(">122H", *read(40072, 122).registers))
    assert {2 + 2 * i: value for i, value in enumerate(floats) if not math.isnan(value)} == {
        2: 6.5, 4: 1, 6: 2, 8: 3, 12: 231, 14: 232, 16: 233, 26: 50, 28: -1500, 30: 500, 32: 1000,
        34: 1500, 60: 3400, 68: 120000}
    assert mbpoll(daemon, "-t", "4:float", "-r", 40098, "127.0.0.1") == [-1500]

    daemon.reload(config.replace("max_age = 10;", "max_age = 0.5;"))
    wait_until(lambda: read(40072, 124).isError(), "the meter to go stale")


def test_the_mailbox(serve, pymodbus):
    daemon = serve(example("mailbox.conf"))
    client = pymodbus(daemon)
    events = daemon.api().subscribe("/v1/events?point=run")

    mbpoll(daemon, "-t", "4:float", "-r", 0, "127.0.0.1", 21.5)
    client.write_register(2, 455, slave=1)
    client.write_coil(0, True, slave=1)

    assert [(event["new"], event["source"]) for event in (next(events), next(events))] == [
        (True, "modbus"), (False, "fallback")]
    daemon.kill()
    assert serve(example("mailbox.conf"), state=daemon.state).say("get", "temperature",
                                                                  "speed") == (
        "mailbox.temperature 21.5\nmailbox.speed 45.5")


def test_the_plant(serve, pymodbus):
    before = int(time.time())
    daemon = serve(f'@include "{EXAMPLES}/plant.conf"')
    client = pymodbus(daemon)

    client.write_register(0, 2000, slave=2)

    assert [mbpoll(daemon, "-a", unit, "-r", 0, "127.0.0.1") for unit in (1, 2, 3)] == [
        [1450], [2000], [1450]]
    level, high, low = client.read_input_registers(0, 3, slave=10).registers
    assert 200 <= level <= 900 and before <= high << 16 | low <= time.time()
    wait_until(lambda: client.read_input_registers(0, 1, slave=3).registers[0] > 0, "a heartbeat")
