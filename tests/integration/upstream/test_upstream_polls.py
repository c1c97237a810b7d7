"""Polling a remote device into points."""

import struct

import pytest

from broker import wait_link
from gateways import SHORT_TIMEOUT, group, polled, polling
from harness import wait_until
from remote_device import PROTOCOLS

ONCE = "period = 999;"
A, B = 'address = 0; name = "a";', 'address = 10; name = "b";'


def first_round(gate):
    """Returns its reads, as (function, address, count)."""
    gate.device.run()
    wait_until(lambda: all(poll["rounds"] for poll in gate.link["polls"]))
    return [(request.function, request.address, request.count) for request in gate.device.requests]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_all_four_tables_are_mirrored(gateway, protocol):
    gate = gateway(polling('address = 2; name = "power"; type = "float32";', keys="""unit_id = 3;
        coils = ( { address = 0; count = 10; } ); discrete_inputs = ( { address = 9; } );
        input_registers = ( { address = 3; } );""", poll=ONCE + "unit_id = 8;"), protocol)
    gate.device.memory.store(2, struct.pack(">f", 1.1))
    gate.device.bits.update({1: 1, 9: 1})
    assert gate.client.ask("03 0002 0002", 3) == "83 04"
    assert "no value yet from link" in gate.point("power")["reason"]

    assert sorted(first_round(gate)) == [(1, 0, 10), (2, 9, 1), (3, 2, 2), (4, 3, 1)]

    assert [gate.client.ask(pdu, 3) for pdu in ("01 0000 000A", "02 0009 0001", "04 0003 0001")
            ] == ["01 02 02 02", "02 01 01", "04 02 CC CD"]
    assert gate.daemon.say("get", "power") == "1.1"
    assert [request.unit for request in gate.device.requests] == [8] * 4


@pytest.mark.parametrize("keys, points, reads", [
    ("", ["address = 0; count = 3;", "address = 3;", "address = 5;"], [(0, 4), (5, 1)]),
    ("max_gap = 2;", ["address = 0;", "address = 3;", "address = 7;"], [(0, 4), (7, 1)]),
    ("", ["address = 0; count = 300;"], [(0, 125), (125, 125), (250, 50)]),
    ("", ['address = 0; count = 70; type = "float32";'], [(0, 124), (124, 16)]),
    ("max_read = 4;", ["address = 0;", 'address = 1; type = "int64";', "address = 5;"],
     [(0, 1), (1, 4), (5, 1)]),
    ("", ["address = 0; count = 3;", "address = 1; alone = true;"], [(0, 3), (1, 1)]),
    ("", ['address = 0; name = "a"; bit = 0;', 'address = 0; name = "b"; bit = 4; bits = 2;',
          "address = 1;", "address = 65535;"], [(0, 2), (65535, 1)])])
def test_the_fewest_reads_that_split_no_number(gateway, keys, points, reads):
    gate = gateway(polling(*points, poll=ONCE + keys))

    assert first_round(gate) == [(3, *read) for read in reads]
    assert gate.link["polls"][0]["reads"] == len(reads)
    assert gate.api.get("/v1/status")["stale"] == 0


def test_many_bits_and_a_long_string_take_several_reads(gateway):
    text = "".join(chr(ord("a") + i % 26) for i in range(100))
    gate = gateway(polling('address = 0; name = "s"; type = "string"; length = 50;',
                           keys="coils = ( { address = 0; count = 330; } );",
                           poll=ONCE + "max_read = 20;"))
    gate.device.memory.store(0, text.encode())
    gate.device.bits[321] = 1

    assert first_round(gate) == [(1, 0, 320), (1, 320, 10), (3, 0, 20), (3, 20, 20), (3, 40, 10)]
    assert gate.point("s")["value"] == text
    assert gate.client.ask("01 0140 0002") == "01 01 02"


def test_a_point_may_have_a_period_of_its_own(gateway):
    gate = gateway(polling(A, 'address = 1; name = "serial"; poll_period = 999;'))
    gate.device.run()

    wait_until(lambda: gate.device.pdus.count("03 00 00 00 01") > 5)

    assert gate.device.pdus.count("03 00 01 00 01") == 1
    assert gate.point("serial")["max_age"] == 3 * 999 + 600
    assert gate.client.read(0, 2) == [0, 0]


def test_a_value_and_its_scale_factor_change_together(gateway):
    gate = gateway(polling(A, B, keys='variables = ( { name = "p"; formula = "a * b"; } );'))
    gate.device.next().reply("03 02 0064")
    gate.device.next().reply("03 02 0001")
    gate.wait_point("p", value=100)
    events = gate.daemon.api().subscribe("/v1/events?point=p")

    gate.device.next().reply("03 02 0007")
    gate.device.next().refuse(6)
    gate.device.next("03 0000 0001").reply("03 02 000B")
    second = gate.device.next()
    assert gate.client.read(0) == [100]
    second.reply("03 02 000A")

    assert next(events)["new"] == 110


def test_a_read_that_keeps_failing_goes_stale_by_itself(gateway):
    gate = gateway(polling(A, B))
    gate.device.registers.update({0: 1, 10: 2})
    gate.device.run()
    gate.wait_point("b", value=2)

    gate.device.run(lambda request: request.refuse(6) if request.address == 10 else request.reply())
    point = gate.wait_point("b", stale=True)
    gate.device.registers[0] = 3

    assert point["value"] == 2
    assert "could not be read from link: the device answered with exception 06" in point["reason"]
    assert gate.client.ask("03 000A 0001") == "83 04"
    gate.wait_point("a", value=3, stale=False)
    gate.device.run()
    gate.wait_point("b", stale=False)


def test_a_failed_poll_leads_to_stale_or_the_fallback_and_never_to_zero(gateway, clock):
    gate = gateway(polling(A, 'address = 1; name = "b"; fallback = 9;'), clock=clock)
    gate.device.next().reply("03 04 0001 0002")
    gate.device.next()
    assert gate.client.read(0, 2) == [1, 2]

    gate.advance(2 * SHORT_TIMEOUT)

    point = wait_until(lambda: "did not reply in time" in gate.point("a").get("reason", "")
                       and gate.point("a"))
    assert (point["value"], point["stale"]) == (1, True)
    assert gate.client.ask("03 0000 0001") == "83 04"
    assert gate.client.read(1) == [9]


def test_a_refused_register_is_found_and_set_apart(gateway):
    def refuse_the_fifth(request):
        if request.address <= 5 < request.address + request.count:
            request.refuse(2)
        else:
            request.reply()

    gate = gateway(polling(*(f'address = {i}; name = "p{i}";' for i in range(8))))
    gate.device.run(refuse_the_fifth)
    gate.daemon.wait_log(r"d\.p5, at holding 5, is set apart.* exception 02")
    gate.device.registers.update({4: 44, 5: 55, 6: 66})
    gate.wait_rounds()

    assert gate.client.read(0, 5)[4:] + gate.client.read(6) == [44, 66]
    assert "refuses to have it read" in gate.point("p5")["reason"]
    assert gate.link["polls"][0].items() >= {"reads": 2, "set_apart": 1, "failed": 0}.items()

    gate.device.run()
    gate.wait_point("p5", value=55, stale=False)
    assert gate.link["polls"][0]["reads"] == 1


def test_a_device_with_a_lower_limit_is_read_in_parts(gateway):
    gate = gateway(polling("address = 0; count = 100;"))
    gate.device.run(lambda request: request.refuse(3) if request.count > 40 else request.reply())
    gate.wait_rounds()
    n_before = len(gate.device.requests)
    gate.wait_rounds()

    assert gate.client.read(0, 100) == [0] * 100
    assert max(request.count for request in gate.device.requests[n_before:]) <= 40
    gate.daemon.wait_log("a lower max_read or max_gap may suit it")


def test_a_reply_of_the_wrong_size_is_never_taken(gateway):
    gate = gateway(polling(A))

    for reply in "03 04 0001 0002", "03 00", "03 02 00":
        gate.device.next().reply(reply)
    gate.device.next()

    assert "does not fit the request" in gate.point("a")["reason"]


def test_the_number_for_no_value_makes_a_point_stale(gateway):
    gate = gateway(polling(A + 'type = "int16"; invalid = 0x8000;',
                           'address = 1; name = "b"; invalid = 0xFFFF; fallback = 7;',
                           'address = 2; name = "c";'))
    gate.device.next().reply("03 06 0001 0002 0003")
    gate.device.next().reply("03 06 8000 FFFF 0004")
    third = gate.device.next()

    assert gate.client.ask("03 0000 0001") == "83 04"
    assert "stands for no value" in gate.point("a")["reason"]
    assert gate.client.read(1, 2) == [7, 4]
    third.reply("03 06 0005 0006 0007")
    gate.device.next()
    assert gate.client.read(0, 3) == [5, 6, 7]


def test_polled_values_reach_formulas_and_mqtt(gateway, broker):
    peer = broker.start().peer()
    gate = gateway(broker.config() + "devices = %s;" % group(
        polled(A + "scale = 0.5; invalid = 0xFFFF;"),
        'name = "o"; unit_id = 2; holding_registers = ( { address = 0; formula = "d.a * 4"; } );'))
    wait_link(gate.daemon, state="connected")
    assert gate.client.ask("03 0000 0001", 2) == "83 04"

    gate.device.registers[0] = 5
    gate.device.run()
    peer.hear_until("p/d/a", "2.5")
    assert gate.client.read(0, unit=2) == [10]

    gate.device.registers[0] = 0xFFFF
    peer.hear_until("p/d/a", "")
    assert gate.client.ask("03 0000 0001", 2) == "83 04"
    assert "stands for no value" in gate.reason


def test_a_period_that_cannot_be_kept_is_reported_and_builds_no_backlog(patient_gateway):
    gate = patient_gateway(polling(A))

    for _ in range(3):
        request = gate.device.next()
        gate.advance(10)
        assert gate.link["queued"] == 0
        request.reply()
    gate.device.next()

    gate.daemon.wait_log(r"can't keep a period of 0\.01 s, as a poll took 10\.000 s")
    assert gate.link["polls"][0].items() >= {"rounds": 3, "overruns": 3, "late": True}.items()


def test_clients_and_polls_take_turns(gateway):
    gate = gateway("devices = %s;" % group(
        *(polled(A, B, name=f"p{unit}", keys=f"unit_id = {unit};", poll=ONCE) for unit in (2, 3)),
        'name = "f"; unit_id = 1; forward = { upstream = "link"; };'))
    first = gate.device.next()
    gate.wait_link(queued=1)
    for _ in range(3):
        gate.enqueue("03 0000 0001")

    first.reply()
    units = [request.reply() or request.unit for request in (gate.device.next() for _ in range(6))]

    assert [unit == 1 for unit in units] == [True, False] * 3


def test_reads_that_a_device_ignores_do_not_keep_the_others_from_being_probed(gateway):
    gate = gateway(polling("address = 0;", "address = 10;", "address = 20;",
                           'address = 30; name = "good"; max_age = 0;'), keys="timeout = 0.05;")
    gate.device.run(lambda request: request.address == 30 and request.reply())

    gate.wait_point("good", stale=False)


def test_a_passing_exception_04_leaves_the_read_whole(gateway):
    gate = gateway(polling("address = 0; count = 2;"))
    gate.device.next("03 0000 0002").refuse(4)
    for pdu in "03 0000 0001", "03 0001 0001", "03 0000 0002":
        gate.device.next(pdu).reply()
