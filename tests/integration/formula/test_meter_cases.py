"""What people who emulate a meter have asked for, from a real broker to a Modbus client."""

import json
import struct

import pytest

from broker import wait_link
from formulas import value, with_variables
from harness import wait_until


def fed(name, keys="", topic=None, pointer=None):
    where = f'topic = "{topic or name}";' + (f'pointer = "{pointer}";' if pointer else "")
    return f'name = "{name}"; {keys} mqtt = {{ {where} }};'


class Site:
    """A daemon, its broker, the source that publishes, and the inverter that reads."""

    def __init__(self, daemon, source):
        self.daemon, self.source, self.inverter = daemon, source, daemon.connect()
        self.n_sent = wait_link(daemon, state="connected")["received"]

    def publish(self, topic, payload):
        self.source.send(topic, str(payload))
        self.n_sent += 1
        wait_link(self.daemon, received=self.n_sent)

    def read(self, layout, address=0):
        """The numbers, or the exception."""
        reply = self.inverter.ask(f"03 {address:04X} {struct.calcsize(layout) // 2:04X}")
        return reply if reply.startswith("83") else struct.unpack(layout, bytes.fromhex(reply)[2:])


@pytest.fixture
def site(serve, broker, clock):
    def site(*variables, **options):
        source = broker.start().peer()
        config = with_variables(*variables, top=broker.config("keepalive = 3600;"), **options)
        return Site(serve(config, env=clock.env), source)
    return site


def test_a_p1_meter_as_a_grid_meter(site):
    p1 = site(fed("taken", topic="p1", pointer="/delivered"),
              fed("given", topic="p1", pointer="/returned"),
              registers=['address = 0; name = "power"; type = "int16";'
                         'formula = "(taken - given) * 1000";'])
    events = p1.daemon.api().subscribe("/v1/events?point=power")
    assert p1.read(">h") == "83 04"

    p1.publish("p1", json.dumps({"delivered": "0.000", "returned": "2.100"}))
    assert p1.read(">h") == (-2100,)
    p1.publish("p1", json.dumps({"delivered": "0.350", "returned": "0.000"}))
    assert p1.read(">h") == (350,)
    assert [next(events)["new"], next(events)["new"]] == [-2100, 350]


def test_a_shelly_3em_which_has_no_total(site):
    shelly = site(fed("a"), fed("b"), fed("c"),
                  registers=['address = 0; type = "float32"; formula = "a + b + c";'])
    shelly.publish("a", -400)
    shelly.publish("b", 300.5)
    assert shelly.read(">f") == "83 04"

    shelly.publish("c", 2500)
    assert shelly.read(">f") == (2400.5,)


def test_current_from_power(site):
    meter = site(fed("power"), fed("voltage"), registers=[
        'address = 0; type = "float32"; formula = "abs(power) / voltage";',
        'address = 2; scale = 0.1; formula = "abs(power) / voltage";'])
    meter.publish("power", -690)
    meter.publish("voltage", 230)
    assert meter.read(">fH") == (3.0, 30)

    meter.publish("voltage", 0)
    assert meter.read(">fH") == "83 04"


def test_energy_in_two_registers(site):
    meter = site(fed("wh"), registers=['address = 0; formula = "floor(wh / 1000)";',
                                       'address = 1; formula = "wh % 1000";'])
    meter.publish("wh", 12741)

    assert meter.read(">HH") == (12, 741)


def test_energy_from_power_alone(site, clock):
    meter = site(fed("power"), registers=[
        'address = 0; type = "uint32"; value = 500; integrate = "power / 3600";'])
    meter.publish("power", 3600)
    clock.advance(10)

    assert meter.read(">I") == (510,)


def test_a_source_that_sends_only_changes(site, clock):
    meter = site(registers=["address = 0;" + fed("l1", "max_age = 10;"),
                            "address = 1;" + fed("l2", 'valid_while = "!stale(l1)";')])
    meter.publish("l2", 151)

    for l1 in range(20):
        meter.publish("l1", l1)
        clock.advance(9)
        assert meter.read(">HH") == (l1, 151)

    clock.advance(2)
    assert meter.read(">H", address=1) == "83 04"
    meter.publish("l1", 7)
    assert meter.read(">HH") == (7, 151)


def test_a_source_whose_last_will_says_that_it_is_gone(site, broker):
    online = 'type = "bool"; states = ( (0, "Offline"), (1, "Online") );'
    meter = site(fed("online", online, topic="p1/LWT"),
                 registers=["address = 0;" + fed("l2", 'valid_while = "online";')])
    dying = broker.peer(will=("p1/LWT", "Offline"))
    dying.send("p1/LWT", "Online")
    dying.send("l2", "151")
    wait_until(lambda: meter.read(">H") == (151,))

    dying.lose_connection()
    wait_until(lambda: meter.read(">H") == "83 04")
    assert value(meter.daemon, "online") is False


def test_coils_that_show_the_bits_of_a_register(site):
    coils = ", ".join(f'{{ address = {bit}; formula = "status >> {bit} & 1"; }}'
                      for bit in range(16))
    plant = site(keys=f"coils = ( {coils} );", registers=["address = 0;" + fed("status")])
    plant.publish("status", 0x8105)

    assert plant.inverter.ask("01 0000 0010") == "01 02 05 81"
    assert plant.inverter.ask("05 0001 FF00") == "85 02"
