"""Byte-exact exchanges."""

import socket
import time

import pytest

from harness import CASES, SHIPPED, frame
from traffic import wire_cases


@pytest.mark.parametrize("steps", wire_cases())
def test_wire_case(serve, steps):
    client = serve((CASES / "fixture.conf").read_text()).connect()

    for action, _, data in steps:
        data = bytes.fromhex(data)
        if action == ">":
            client.sendall(data)
        elif action == ">>":
            for byte in data:
                client.sendall(bytes([byte]))
                time.sleep(0.005)
        elif action == "<":
            assert client.take(len(data)).hex(" ") == data.hex(" ")
        else:
            assert action == "closed"
            assert client.take_rest() == b""
            return

    client.shutdown(socket.SHUT_WR)
    assert client.take_rest() == b""


def test_shipped_config(serve):
    client = serve(SHIPPED).connect()

    client.sendall(bytes.fromhex("00 05 00 00 00 06 01 03 00 00 00 05"))
    assert client.take(19).hex(" ").upper() == (
        "00 05 00 00 00 0D 01 03 0A 00 0B 00 16 00 21 00 2C 00 37")
    client.sendall(bytes.fromhex("03 E4 00 00 00 06 01 03 00 00 00 32"))
    assert client.take(9).hex(" ").upper() == "03 E4 00 00 00 03 01 83 02"


def test_specification_examples_of_mask_and_read_write(serve):
    client = serve("""devices = (
        { unit_id = 1; holding_registers = ( { address = 4; value = 0x12; } ); },
        { unit_id = 2; holding_registers = (
            { address = 3; value = [0xFE, 0xACD, 1, 3, 0xD, 0xFF]; },
            { address = 14; count = 3; } );
          identity = { vendor = "Company identification"; product_code = "Product code XX";
                       revision = "V2.11"; }; } );""").connect()

    assert client.ask("16 00 04 00 F2 00 25") == "16 00 04 00 F2 00 25"
    assert client.read(4) == [0x17]
    assert client.ask("17 00 03 00 06 00 0E 00 03 06 00 FF 00 FF 00 FF", unit=2) == (
        "17 0C 00 FE 0A CD 00 01 00 03 00 0D 00 FF")
    assert client.read(14, 3, unit=2) == [0xFF] * 3
    assert bytes.fromhex(client.ask("2B 0E 01 00", unit=2)) == (
        b"\x2B\x0E\x01\x81\0\0\x03\0\x16Company identification\x01\x0FProduct code XX\x02\x05V2.11")


def devices(*unit_ids):
    return "devices = ( %s );" % ", ".join(
        f"{{ unit_id = {unit_id}; holding_registers = ( {{ address = 0; value = {number}; }} ); }}"
        for number, unit_id in enumerate(unit_ids, 1))


@pytest.mark.parametrize("unit_ids, owners, others", [
    ([7], {0: 1, 7: 1, 255: 1}, None),
    ([1, 2], {1: 1, 2: 2}, None),
    ([[3, 0], 255], {0: 1, 3: 1, 255: 2}, None),
    (['"any"', [5, 6]], {5: 2, 6: 2}, 1),
    (range(1, 248), {unit: unit for unit in range(1, 248)}, None),
])
def test_which_device_answers_a_unit_id(serve, unit_ids, owners, others):
    client = serve(devices(*unit_ids)).connect()

    for unit in range(256):
        owner = owners.get(unit, others)
        assert client.ask("03 0000 0001", unit) == (f"03 02 00 {owner:02X}" if owner else "83 0B")


def test_devices_have_tables_of_their_own(serve):
    client = serve(devices(1, [2, 3])).connect()

    assert client.ask("06 0000 0009", unit=2) == "06 00 00 00 09"
    assert [client.read(0, unit=unit) for unit in (1, 2, 3)] == [[1], [9], [9]]


def test_the_unit_is_checked_before_the_function(serve):
    assert serve().connect().ask("41", unit=9) == "C1 0B"


def test_an_unknown_unit_can_be_ignored(serve):
    client = serve('unknown_unit = "ignore";' + devices(1)).connect()

    client.sendall(frame("06 0000 0009", unit=9) + frame("03 0000 0001"))
    assert client.reply() == "03 02 00 01"
