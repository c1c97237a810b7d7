"""Reads that share a fetch."""

import pytest

from gateways import SHORT_TIMEOUT, forwarding

READ = "03 0000 0001"
CACHED = forwarding("cache = 10;")


def test_a_reply_is_reused_for_as_long_as_cache_says(gateway, clock):
    gate = gateway(CACHED, clock=clock)
    assert gate.exchange(READ) == "03 02 00 00"
    gate.device.registers[0] = 1

    gate.advance(9.9)
    assert gate.daemon.connect().read(0) == [0]
    gate.advance(0.1)
    assert gate.exchange(READ) == "03 02 00 01"
    assert gate.link["cached"] == 1


def test_equal_reads_that_overlap_in_time_share_one_fetch(gateway):
    gate = gateway(forwarding("cache = 0.001;"))
    request = gate.forward(READ)
    clients = [gate.enqueue(READ) for _ in range(3)]
    other_unit = gate.enqueue(READ, 2)

    request.reply("03 02 0001")
    gate.device.next().reply("03 02 0002")

    assert {client.reply() for client in [gate.client, *clients]} == {"03 02 00 01"}
    assert other_unit.reply() == "03 02 00 02"


def test_an_exception_is_not_cached(gateway):
    gate = gateway(forwarding("cache = 999;"))

    gate.forward(READ).refuse(6)
    assert gate.client.reply() == "83 06"
    assert gate.exchange(READ) == "03 02 00 00"


@pytest.mark.parametrize("protocol", ["tcp", "rtu-over-tcp"])
def test_a_write_drops_what_is_cached_even_if_it_times_out(gateway, clock, protocol):
    gate = gateway(CACHED, protocol, clock=clock)
    assert gate.exchange(READ) == "03 02 00 00"

    gate.exchange("06 0000 0001")
    assert gate.exchange(READ) == "03 02 00 01"

    gate.forward("06 0000 0002").frame()
    assert gate.time_out() == "86 0B"
    gate.advance(SHORT_TIMEOUT)
    assert gate.exchange(READ) == "03 02 00 02"


def test_a_read_that_was_in_flight_before_a_write_is_not_kept(patient_gateway):
    gate = patient_gateway(forwarding("cache = 999;"))
    request = gate.forward(READ)
    writer = gate.enqueue("06 0000 0001")

    request.reply()
    gate.device.run()

    assert writer.reply() == "06 00 00 00 01"
    assert writer.read(0) == [1]


def test_one_reply_never_comes_from_two_fetches(gateway):
    gate = gateway(forwarding("cache = 999;"))
    gate.device.run()
    gate.device.registers.update({0: 1234, 1: 1})
    assert gate.client.read(0) + gate.client.read(1) == [1234, 1]

    gate.device.registers.update({0: 123, 1: 2})

    assert gate.client.read(0, 2) == [123, 2]
    assert gate.client.read(0, function=4) == [123]
