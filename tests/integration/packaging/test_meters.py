"""The shipped meters, fed by a real broker and read by real clients in their readers' blocks."""

import cmath
import contextlib
import json
import math
import re
import statistics
import struct

import pytest
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from broker import wait_link
from harness import PROJECT, TIMEOUT, reserved_port, run, values_in, wait_until
from meters import METERS, PAGE_CONFIGS, with_shipped_maps

IMPORTING = dict(powers=(1150, 462.5, -229), voltages=(230, 231.5, 228.2), frequency=49.9,
                 imported=12345.6, exported=789.1)
EXPORTING = dict(powers=(-690, -3000.4, 120), voltages=(230, 241, 236.6), frequency=50.1,
                 imported=12345.7, exported=20790.3)
TWO_PHASES = dict(powers=(2300, 0.1, 10), voltages=(230, 0, 225), frequency=60, imported=0,
                  exported=0)


def message(powers, voltages, **others):
    return json.dumps({**others, **{f"l{n + 1}": {"power": powers[n], "voltage": voltages[n]}
                                    for n in range(3)}})


class Grid:
    """What a real meter would show of these inputs, with each load in phase with its voltage."""

    def __init__(self, powers, voltages, frequency, imported, exported):
        phasors = [cmath.rect(volts, n * math.tau / 3) for n, volts in enumerate(voltages)]
        self.hz, self.imported, self.exported = frequency, imported, exported
        self.w, self.v = [*powers], [*voltages]
        self.mean_v = statistics.mean(filter(None, voltages))
        self.lines = [abs(phasors[n] - phasors[(n + 1) % 3]) for n in range(3)]
        self.a = [abs(watts) / (volts or math.inf) for watts, volts in zip(powers, voltages)]
        self.va = [abs(watts) for watts in powers]
        self.pf = [math.copysign(1, watts) for watts in powers]
        self.total, self.total_pf = sum(powers), math.copysign(1, sum(powers))


def with_sum(values):
    return [sum(values), *values]


def with_mean(values):
    return [sum(values) / 3, *values]


def runs(starts, step=2):
    """{address: value} from {start: values}."""
    return {start + step * i: value for start, values in starts.items()
            for i, value in enumerate(values)}


def sdm630(g):
    return runs({0: g.v + g.a + g.w + g.va, 30: g.pf, 42: [g.mean_v],
                 46: [sum(g.a) / 3, sum(g.a)], 52: [g.total], 56: [sum(g.va)], 62: [g.total_pf],
                 70: [g.hz, g.imported, g.exported], 200: g.lines + [sum(g.lines) / 3],
                 342: [g.imported + g.exported]})


def sdm230(g):
    return {0: g.v[0], 6: abs(g.total) / g.v[0], 12: g.total, 18: abs(g.total), 30: g.total_pf,
            70: g.hz, 72: g.imported, 74: g.exported, 342: g.imported + g.exported}


def dtsu666h(g):
    return runs({2102: g.a + [g.mean_v, *g.v] + with_mean(g.lines) + [g.hz] + with_sum(g.w),
                 2142: with_sum(g.va) + [g.total_pf] + g.pf, 2166: [g.imported],
                 2174: [g.exported]})


def wattnode(g):
    return runs({1000: [g.imported - g.exported, g.imported] * 2 + with_sum(g.w) + [g.mean_v, *g.v]
                 + with_mean(g.lines) + [g.hz], 1112: [g.exported] * 2,
                 1138: [g.total_pf] + g.pf, 1154: with_sum(g.va) + g.a})


def sunspec(g):
    return runs({40071: with_sum(g.a) + [g.mean_v, *g.v] + with_mean(g.lines) + [g.hz]
                 + with_sum(g.w) + with_sum(g.va), 40121: [g.total_pf] + g.pf,
                 40129: [1000 * g.exported] + [math.nan] * 3 + [1000 * g.imported]
                 + [math.nan] * 27})


# The function, whether the low word is first, the blocks, and the values that are not zero.
FLOAT_METERS = {
    "sdm630": (4, False, [(0, 18), (12, 6), (52, 2), (0, 80), (200, 8), (342, 40)], sdm630),
    "sdm230": (4, False, [(12, 2), (72, 2), (74, 2), (0, 18), (0, 80), (342, 4)], sdm230),
    "dtsu666-h": (3, False, [(2102, 80)], dtsu666h),
    "wattnode": (3, True, [(1000, 34), (1010, 6), (1100, 82)], wattnode),
    "sunspec-213": (3, False, [(40071, 124), (40071, 58), (40129, 32)], sunspec),
}


def words(text, count):
    return [*struct.unpack(f">{count}H", text.encode().ljust(2 * count, b"\0"))]


SERIAL = [*divmod(10000001, 65536)]
IDENTITIES = {
    "sdm630": {10: [0x4040, 0], 0xFC00: SERIAL + [0x0070]},
    "sdm230": {11: [0x00A8], 0xFC00: SERIAL},
    "em24": {11: [1648], 0x0302: [0x101E], 0x0304: [0x101E], 0x1002: [0], 0xA000: [7],
             0xA100: [2], 0x5000: words("10000001", 7)},
    "dtsu666-h": {2001: [0x3B11], 2214: [0] * 10},
    "wattnode": {1650: [0, 2, 4, 0, 0, 5], 1700: SERIAL[::-1] + [0] * 4 + [203, 25] + [0] * 15},
    "sunspec-213": {40000: words("SunS", 2) + [1, 65] + words("modbusd", 16) + words("Meter", 24)
                    + words("1", 8) + words("10000001", 16) + [1, 213, 124], 40195: [0xFFFF, 0]},
}


class Meter:
    """A daemon with the manual's first config, its feeder, and pymodbus as its reader."""

    def __init__(self, serve, broker, name):
        self.config = with_shipped_maps(PAGE_CONFIGS[0].replace("em24", name), broker.start())
        self.daemon = serve(self.config)
        self.client = ModbusTcpClient("127.0.0.1", port=self.daemon.port, timeout=TIMEOUT)
        self.peer = broker.peer()

    def feed(self, inputs):
        received = wait_link(self.daemon, state="connected")["received"]
        self.peer.send("grid", message(**inputs))
        assert wait_link(self.daemon, received=received + 1)["rejected"] == 0

    def read(self, address, count, function=3):
        """The registers, or the exception's code."""
        read = {3: self.client.read_holding_registers, 4: self.client.read_input_registers}
        reply = read[function](address, count, slave=1)
        return reply.exception_code if reply.isError() else reply.registers


@pytest.fixture
def meter(serve, broker):
    with contextlib.ExitStack() as stack:
        def start(name):
            meter = Meter(serve, broker, name)
            stack.callback(meter.client.close)
            return meter
        yield start


@pytest.mark.parametrize("name", FLOAT_METERS)
def test_a_meter_in_floating_point(meter, name):
    function, low_first, blocks, nonzero = FLOAT_METERS[name]
    meter = meter(name)

    for inputs in IMPORTING, EXPORTING, TWO_PHASES:
        meter.feed(inputs)
        wanted = nonzero(Grid(**inputs))
        for start, count in blocks:
            data = struct.pack(f"{'<' if low_first else '>'}{count}H",
                               *meter.read(start, count, function))
            floats = struct.unpack(f"{'<' if low_first else '>'}{count // 2}f", data)
            assert runs({start: floats}) == pytest.approx(
                {at: wanted.get(at, 0) for at in range(start, start + count, 2)}, nan_ok=True)


def test_the_em24(meter):
    meter = meter("em24")

    def times(factor, *values):
        return [factor * value for value in values]

    for inputs in IMPORTING, EXPORTING, TWO_PHASES:
        meter.feed(inputs)
        g = Grid(**inputs)
        registers = meter.read(0, 80)

        assert struct.unpack("<23i6h14i", struct.pack("<80H", *registers)) == pytest.approx([
            *times(10, *g.v, *g.lines), *times(1000, *g.a), *times(10, *g.w, *g.va, 0, 0, 0),
            *times(10, g.mean_v, sum(g.lines) / 3, g.total, sum(g.va), 0),
            *times(1000, *g.pf, g.total_pf), 0,
            *times(10, g.hz, g.imported, *[0] * 12, g.exported)], abs=0.99)
        assert meter.read(0, 80, function=4) == registers
        assert meter.read(11, 1) == meter.read(11, 1, function=4) == [1648] != registers[11:12]

    meter.feed(EXPORTING)
    assert values_in(run("mbpoll", "-1", "-0", "-o", 10, "-p", meter.daemon.port, "-t", "4:int",
                         "-r", 0x28, "127.0.0.1").stdout) == ["-35704"]


@pytest.mark.parametrize("name", METERS)
def test_without_a_feed_a_meter_only_says_who_it_is(meter, name):
    function, _, blocks, _ = FLOAT_METERS.get(name, (3, True, [(0, 80), (0x28, 2)], None))
    meter = meter(name)

    def refuses():
        assert {address: meter.read(address, len(registers))
                for address, registers in IDENTITIES[name].items()} == IDENTITIES[name]
        return all(meter.read(*block, function) == 4 for block in blocks)

    assert refuses()
    meter.feed(IMPORTING)
    assert not refuses()
    meter.daemon.reload(meter.config.replace("max_age = 1000;", "max_age = 0.05;"))
    wait_until(refuses, "the meter to go stale")


@pytest.mark.parametrize("name, start, count, settings, measurement", [
    ("em24", 0xA000, 1, {0xA000: 7}, 0x28), ("em24", 0x1002, 1, {0x1002: 3}, 0x28),
    ("wattnode", 1600, 23, {1602: 100, 1607: 1, 1609: 5}, 1008)])
def test_a_reader_may_write_settings_and_nothing_else(meter, name, start, count, settings,
                                                      measurement):
    meter = meter(name)
    before = runs({start: meter.read(start, count)}, step=1)

    for address, value in settings.items():
        assert not meter.client.write_register(address, value, slave=1).isError()

    assert runs({start: meter.read(start, count)}, step=1) == {**before, **settings}
    assert meter.client.write_registers(measurement, [0, 0], slave=1).exception_code == 2


@pytest.mark.parametrize("name, function, address", [
    ("sdm630", 3, 14), ("sdm630", 3, 52), ("em24", 3, 0x0106), ("dtsu666-h", 3, 0x2012),
    ("wattnode", 3, 1208)])
def test_power_where_a_map_has_none_is_refused_rather_than_zero(meter, name, function, address):
    assert meter(name).read(address, 1, function) == 2


@pytest.mark.parametrize("name", METERS)
def test_a_missing_input_is_named(errors, name):
    config = re.sub(r'.*name = "power_l2".*', "", PAGE_CONFIGS[0].replace("em24", name))

    error, = errors(with_shipped_maps(config))

    assert f"meters/{name}.conf:" in error and "power_l2" in error


@pytest.mark.parametrize("name", METERS)
@pytest.mark.parametrize("key, text", [("order", "DCBA"), ("addressing", "one-based")])
def test_the_device_cannot_change_how_a_map_is_read(errors, name, key, text):
    config = PAGE_CONFIGS[0].replace("em24", name).replace("unit_id = 1;", f'{key} = "{text}";')

    assert re.search(f"found.* {key}.* again", errors(with_shipped_maps(config))[0])


def test_counted_energy_follows_a_fallback_and_names_a_stale_power(serve):
    powers = ", ".join(f'{{ name = "power_l{n}"; max_age = 1000; fallback = 0; }}' for n in (1, 2))
    daemon = serve(with_shipped_maps(
        f'devices = ( {{ name = "d"; variables = ( {powers},'
        '{ name = "power_l3"; max_age = 1000; },\n'
        '@include "meters/energy-from-power.conf"\n ); } );'))

    assert "because of d.power_l3" in daemon.ctl("get", "imported").stderr
    daemon.say("set", "power_l3", "0")
    assert daemon.api().get("/v1/points/exported")["stale"] is False


@pytest.mark.parametrize("config", PAGE_CONFIGS, ids=["one", "several"])
def test_the_manuals_configs_are_valid(check, config):
    result = check(with_shipped_maps(config))

    assert (result.returncode, result.stderr) == (0, "")


def test_meters_on_one_unit_id_have_their_own_inputs_counts_and_serials(serve, broker, port):
    with reserved_port() as second:
        config = with_shipped_maps(PAGE_CONFIGS[1], broker.start())
        for address, number in ("192.168.1.11", port), ("192.168.1.12", second):
            config = config.replace(f'"{address}";', f'"127.0.0.1"; port = {number};')
        daemon = serve(config, listen=None)
    grid, solar = daemon.connect(port), daemon.connect(second)

    def value(client, address):
        return struct.unpack(">f", struct.pack(">2H", *client.read(address, 2)))[0]

    assert [grid.read(40052, 4), solar.read(40052, 4)] == [
        words("00000001", 4), words("00000002", 4)]
    assert grid.ask(f"03 {40137:04X} 0002") == "83 04"

    daemon.say("set", "grid.import_count", "2")
    wait_link(daemon, state="connected")
    peer = broker.peer()
    peer.send("grid/power", "9000")
    peer.send("solar/power", "2300")
    wait_link(daemon, received=2)

    assert [value(grid, 40097), value(solar, 40097), value(solar, 40071)] == [9000, -2300, 10]
    wait_until(lambda: value(grid, 40137) > 2000 and value(solar, 40129) > 0, "energy")
    assert value(grid, 40137) < 2000 + 9000 * TIMEOUT / 3600
    assert [value(grid, 40129), value(solar, 40137)] == [0, 0]


def test_the_example_on_a_serial_line(serve, broker, start, tmp_path):
    ours, theirs = tmp_path / "meter", tmp_path / "inverter"
    start(["socat", *(f"pty,raw,echo=0,link={end}" for end in (ours, theirs))])
    wait_until(lambda: ours.exists() and theirs.exists())
    example = (PROJECT / "conf/examples/grid-meter.conf").read_text()
    daemon = serve(with_shipped_maps(example.replace("/dev/ttyUSB0", str(ours)), broker.start()),
                   listen=None, wait=False)
    daemon.wait_log("opened ")

    def mbpoll(address, count, timeout=10):
        return run("mbpoll", "-1", "-0", "-B", "-o", timeout, "-m", "rtu", "-b", 9600, "-P", "none",
                   "-t", "3:float", "-r", address, "-c", count, theirs)

    assert "timed out" in mbpoll(52, 1, timeout=0.2).stderr
    wait_link(daemon, state="connected")
    broker.peer().send("p1/reading", json.dumps({
        "l1": {"delivered": "0.000", "returned": "2.300", "voltage": 230},
        "l2": {"delivered": 0.5, "returned": 0, "voltage": 250},
        "l3": {"delivered": 0, "returned": 0.3, "voltage": 200},
        "delivered": [1200.5, 800.25], "returned": [300, 45.5]}))
    assert wait_link(daemon, received=1)["rejected"] == 0

    assert [[*map(float, values_in(mbpoll(*block).stdout))] for block in ((0, 9), (52, 1), (70, 3))
            ] == [[230, 250, 200, 10, 2, 1.5, -2300, 500, -300], [-2100], [50, 2000.75, 345.5]]
    with ModbusSerialClient(str(theirs), baudrate=9600, timeout=TIMEOUT) as client:
        assert client.read_holding_registers(0xFC00, 3, slave=1).registers == SERIAL + [0x0070]
