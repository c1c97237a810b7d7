"""modbusctl decode"""

import json
import random

import pytest

from harness import frame, modbusctl
from traffic import wire_cases

REQUEST = "00 05 00 00 00 06 01 03 00 64 00 02"
REPLY = "00 05 00 00 00 07 01 03 04 00 0B FF FE"


def frames(*arguments, **options):
    result = modbusctl("--json", "decode", *arguments, **options)
    decoded = [json.loads(line) for line in result.stdout.splitlines()]
    assert result.returncode == any(frame["problems"] for frame in decoded), result.stderr
    return decoded


def test_a_request_its_reply_and_an_exception():
    result = modbusctl("decode", f"1972-{REQUEST}", f"Rx: {REPLY}", "03e4000000030183 02")

    assert (result.returncode, result.stdout) == (0, """\
request: read holding registers
  00 05  transaction  5
  00 00  protocol     0
  00 06  length       6
  01     unit         1
  03     function     3 (read holding registers)
  00 64  address      100 (Modicon 40101)
  00 02  quantity     2

reply: read holding registers
  00 05  transaction  5
  00 00  protocol     0
  00 07  length       7
  01     unit         1
  03     function     3 (read holding registers)
  04     byte count   4
  00 0B  holding 100  11
  FF FE  holding 101  65534 (signed -2)

exception: read holding registers
  03 E4  transaction  996
  00 00  protocol     0
  00 03  length       3
  01     unit         1
  83     function     exception to 3 (read holding registers)
  02     exception    02 (illegal data address)
""")


@pytest.mark.parametrize("arguments, text", [
    (f"{REQUEST} {REPLY}".split(), None),
    (f"Tx: {REQUEST} Rx: {REPLY}".split(), None),
    (f"Tx:000012-{REQUEST} Rx:000013-{REPLY}".split(), None),
    (["Tx:", REQUEST, "Rx:", REPLY], None),
    ([REQUEST.replace(" ", ""), REPLY.replace(" ", ":")], None),
    ([f"1972-{REQUEST}\r\n1973-{REPLY}\r\n"], None),
    ([REQUEST[:17], REQUEST[18:], REPLY], None),
    ([], f"Tx: {REQUEST}\n\nRx: {REPLY[:20]}\n{REPLY[21:]}"),
    (["-"], f"{REQUEST}\n{REPLY}\n"),
])
def test_frames_are_found_however_they_are_handed_over(arguments, text):
    assert [(frame["kind"], frame["hex"]) for frame in frames(*arguments, input=text)] == [
        ("request", REQUEST), ("reply", REPLY)]


@pytest.mark.parametrize("request_pdu, reply_pdu, said", [
    ("01 0013 000A", "01 02 CD 01", ["coil 19-26: 1 0 1 1 0 0 1 1 (", "coil 27-28: 1 0 ("]),
    ("05 00AC FF00", "05 00AC FF00", ["address: 172 (Modicon 00173)", "value: on"]),
    ("0F 0013 0002 01 02", "0F 0013 0002", ["coil 19-20: 0 1 (", "quantity: 2"]),
    ("10 0001 0001 02 000A", "10 0001 0001", ["holding 1: 10"]),
    ("16 0004 00F2 0025", "16 0004 00F2 0025", ["AND mask: 0x00F2", "OR mask: 0x0025"]),
    ("17 0003 0001 000E 0001 02 00FF", "17 02 00FE", ["holding 14: 255", "holding 3: 254"]),
    ("08 0000 A537", "08 0000 A537", ["sub-function: 0", "data: 2 bytes"]),
    ("11", "11 04 01 FF 1B41", ["server id: 1", r'text: "\x1BA"']),
    ("2B 0E 01 00", "2B 0E 01 81 00 00 02 00 01 56 01 01 50", ['text: "V"', 'text: "P"']),
    ("18 04DE", "18 0002 0000", ["function: 24 (read FIFO queue)"]),
])
def test_every_function(request_pdu, reply_pdu, said):
    request, reply = frames(frame(request_pdu).hex(), frame(reply_pdu).hex())

    assert request["kind"].startswith("request") and reply["kind"] == "reply"
    assert request["problems"] == reply["problems"] == []
    text = "\n".join(f"{field['name']}: {field['meaning']}"
                     for field in request["fields"] + reply["fields"])
    assert [line for line in said if line not in text] == []


@pytest.mark.parametrize("text, said", [
    (REQUEST[:-3], "the length field says 6, but 5 bytes follow it"),
    (REQUEST + " 00", "the length field says 6, but 7 bytes follow it"),
    ("00 05 00", "it has 3 bytes, where a frame has at least 8"),
    ("00 05 12 34 00 06 01 03 00 00 00 05", "protocol id as 4660, not 0"),
    ("00 05 00 00 06 00 01 03 00 00 00 05", "length as 1536, not 2 to 254"),
    ("01 03 00 00 00 01 84 0B", "the CRC is 84 0B, where the frame needs 84 0A"),
    ("01 03 00 00 00 0A CD C5", "needs C5 CD: the low byte goes first"),
    (frame("03 0000 007E").hex(), "the quantity is 126, where this function takes 1 to 125"),
    (frame("03 FFFF 0002").hex(), "ends past address 65535"),
    (frame("05 0000 0001").hex(), "the coil value is 0001"),
    (frame("10 0000 0002 02 0001").hex(), "the byte count is 2, where the quantity needs 4"),
    (frame("03 06 0001 0002").hex(), "the PDU has 6 bytes, where its function and counts need 8"),
    (REQUEST + frame("83 02", unit=2, transaction=5).hex(), "from unit 2, but the request was for"),
    (frame("06 0001 0002").hex() + frame("06 0001 0003").hex(), "does not echo the request"),
    ("0001 0000 0007 01 03 0000 0001\n" * 2, "the length field says 7, but 6 bytes follow it"),
    (frame("83 02 00").hex(), "need 2"),
    (REQUEST + frame("03 02 0001", transaction=5).hex(), "count is 2, where the quantity needs"),
])
def test_what_is_wrong_with_a_bad_frame(text, said):
    assert said in frames(text)[-1]["problems"][0]
    assert said in modbusctl("decode", text).stdout.partition("  wrong: ")[2]


@pytest.mark.parametrize("text, said", [("00 0G", '"0G"'), ("", "found no bytes")])
def test_what_is_not_hex(text, said):
    result = modbusctl("decode", text)

    assert (result.returncode, result.stdout) == (1, "") and said in result.stderr


def test_every_reply_of_the_wire_cases_is_valid():
    replies = [data for case in wire_cases() for action, _, data in case.values[0] if action == "<"]

    decoded = frames(input="\n".join(replies))

    assert [(frame["hex"], frame["problems"]) for frame in decoded] == [(r, []) for r in replies]


def test_the_fields_of_any_frame_add_up_to_its_bytes():
    rng = random.Random(509)
    pdus = [bytes([rng.choice([1, 3, 5, 6, 8, 15, 16, 17, 22, 23, 43, 65, 131])]) + bytes(
        rng.choice([0, 1, 2, 4, 14, 255]) for _ in range(rng.choice([*range(14), 252])))
        for _ in range(3000)]

    decoded = frames(input="\n".join(frame(pdu.hex()).hex() for pdu in pdus))

    assert [" ".join(field["hex"] for field in each["fields"]) for each in decoded] == [
        frame(pdu.hex()).hex(" ").upper() for pdu in pdus]


def test_rtu_frames():
    result = modbusctl("--json", "decode", input="""
        Tx: 01 03 00 00 00 02 C4 0B
        Rx: 01 03 04 00 0B 00 16 0A 3F
        01 14 07 06 00 04 00 01 00 02 D8 E5 01 94 02 CF 01""")

    frames = [json.loads(line) for line in result.stdout.splitlines()]
    assert [(frame["framing"], frame["kind"], frame["problems"]) for frame in frames] == [
        ("rtu", kind, []) for kind in ("request", "reply", "request", "exception")]
    assert [(field["name"], field["meaning"]) for field in frames[1]["fields"][-3:]] == [
        ("holding 0", "11"), ("holding 1", "22"), ("CRC", "right")]
    assert [field["name"] for field in frames[2]["fields"][3:7]] == [
        "reference type", "file", "record", "records"]


@pytest.mark.parametrize("arguments", [["C4 0C"], ["C5 77"], ["0B C4"], ["C5 0B", "--rtu"]])
def test_a_damaged_rtu_frame_that_passes_for_tcp(arguments):
    result = modbusctl("decode", *arguments[1:], f"01 03 00 00 00 02 {arguments[0]}")

    assert result.returncode == 1 and "where the frame needs C4 0B" in result.stdout


@pytest.mark.parametrize("asked, answered, last_field", [
    ("07", "07 6D", "1 0 1 1 0 1 1 0"),
    ("08 00 0B 00 00", "08 00 0B 01 08", "2 bytes"),
    ("0B", "0B FF FF 01 08", "264"),
    ("0C", "0C 08 00 00 01 08 01 21 20 00", "2 bytes"),
    ("14 07 06 00 04 00 01 00 02", "14 06 05 06 0D FE 00 20", "32"),
    ("15 09 06 00 04 00 07 00 01 06 AF", "15 09 06 00 04 00 07 00 01 06 AF", "1711"),
    ("18 04 DE", "18 00 06 00 02 01 B8 12 84", "4740"),
])
def test_the_rarer_functions(asked, answered, last_field):
    result = modbusctl("--json", "decode", input=f"{frame(asked).hex()}\n{frame(answered).hex()}")

    reply = json.loads(result.stdout.splitlines()[1])
    assert (result.returncode, reply["kind"]) == (0, "reply")
    assert reply["fields"][-1]["meaning"].startswith(last_field)
