"""modbusctl export, and the way back through import."""

import random
import re
import struct

import pytest

from exports import export, reimport, rows_of, whole_map
from harness import PLANT, holding, modbusctl

TEXTS = ["plain", "=1+1", "+x", "-5", "@a", "'=b", "''-", "'", " lead", "trail\t", "a,b", 'q"q',
         "a;=b", "a\n=b", "two\nlines", "cr\r\n", "\x01", "°C", "\u00a0", "text:\"x\"", "\\n",
         "[1]", "1,000", "n/a", "-", "007", "NaN", "# c"]
SIZES = {"uint16": 1, "int16": 1, "uint32": 2, "int32": 2, "uint64": 4, "int64": 4, "float32": 2,
         "float64": 4}


def quote(text):
    return '"' + "".join(f"\\x{byte:02X}" for byte in text.encode()) + '"'


def random_number(rng, kind):
    """Keys, and a maker of values that fit them."""
    keys = {"type": f'"{kind}"'}
    bits = 16 * SIZES[kind]
    if rng.random() < 0.5:
        scale, offset = rng.choice([0.1, -0.01, 2.125, 1000, 1 / 3]), rng.choice([0, -40, 0.5])
        keys.update(scale=scale, offset=offset)
        if rng.random() < 0.5 and kind != "float64":
            keys["min"], keys["max"] = sorted(raw * scale + offset for raw in (2, 30000))
        return keys, lambda: rng.randrange(3, 29999) * scale + offset
    if kind.startswith("float"):
        form = ">f" if bits == 32 else ">d"
        return keys, lambda: rng.choice([
            '"NaN"', '"-Infinity"', "-0.0", 1.125,
            struct.unpack(form, bytes([rng.randrange(127)]) + rng.randbytes(bits // 8 - 1))[0]])
    return keys, lambda: rng.getrandbits(bits) - (kind[0] == "i") * 2 ** (bits - 1)


def random_point(rng, in_bits):
    kind = "bool" if in_bits else rng.choice([*SIZES, "string", "bool"])
    if kind == "bool":
        keys, value = {} if in_bits else {"bit": rng.randrange(16)}, lambda: rng.random() < 0.5
    elif kind == "string":
        keys, value = {"type": '"string"', "length": 5}, lambda: quote(rng.choice([*TEXTS, ""]))
    else:
        keys, value = random_number(rng, kind)

    count = rng.choice([None, None, 1, 3]) if "bit" not in keys else None
    optional = {
        "count": count, "access": '"ro"', "unit": quote(rng.choice(TEXTS)), "retain": True,
        "description": quote(rng.choice(TEXTS)), "max_age": rng.choice([100, 1000.125]),
        "order": kind != "bool" and quote(rng.choice(["ABCD", "CDAB", "BADC", "DCBA"])),
        "value": str(value())}
    keys.update({key: text for key, text in optional.items() if text and rng.random() < 0.6})
    if "count" in keys and rng.random() < 0.5:
        keys["value"] = "[{}]".format(", ".join(str(value()) for _ in range(count)))
    if "max_age" in keys and "retain" not in keys:
        keys["fallback"] = value()
    if "retain" not in keys and rng.random() < 0.3:
        keys["mqtt"] = f'{{ topic = "-a/b"; pointer = {quote("/" + rng.choice(TEXTS))}; }}'
    return keys


def random_device(rng, number):
    addressing = rng.choice(["wire", "one-based", "modicon"])
    unit_ids = [number + 1, [200 + number, 10 + number], '"any"' if number == 0 else 100 + number]
    keys = {"unit_id": rng.choice(unit_ids), "addressing": quote(addressing)}
    optional = {"name": quote(f"-gerät{number}"), "gaps": '"zero"', "whole_writes": True,
                "order": '"DCBA"', "identity": f"{{ vendor = {quote(rng.choice(TEXTS))}; }}"}
    keys.update({key: text for key, text in optional.items() if rng.random() < 0.5})

    def group(keys):
        return "{ %s }" % " ".join(f"{key} = {text};" for key, text in keys.items())

    empty = rng.random() < 0.15
    prefixes = dict(coils=0, discrete_inputs=1, input_registers=3, holding_registers=4)
    for table, prefix in prefixes.items():
        points = []
        for slot in rng.sample(range(4096), 0 if empty else rng.randrange(25)):
            address = 16 * slot + (addressing != "wire")
            point = random_point(rng, prefix < 2)
            point["address"] = f"{prefix}{address:05}" if addressing == "modicon" else address
            if rng.random() < 0.8:
                point["name"] = quote(f"{rng.choice(['p', '-', 'ü', ''])}{prefix}{slot}")
            points.append(group(point))
        keys[table] = f"( {', '.join(points)} )"
        if points and table == "coils":
            keys["exception_status"] = f"[{point['address']}]"
    if not empty and rng.random() < 0.5:
        records = ({**random_point(rng, False), "file": file, "address": 9900}
                   for file in (1, 65535))
        keys["file_records"] = f"( {', '.join(map(group, records))} )"
    for mirror, original in ("input_registers", "holding_registers"), ("discrete_inputs", "coils"):
        if rng.random() < 0.3:
            keys[mirror] = quote(original)
    return group(keys)


@pytest.mark.parametrize("seed", range(25))
def test_importing_an_export_gives_the_same_map(serve, seed):
    rng = random.Random(seed)
    devices = ", ".join(random_device(rng, number) for number in range(rng.randint(1, 4)))
    first = serve(f"devices = ( {devices} );")

    exported = export(first)
    second = serve(reimport(exported))

    for ours, theirs in zip(whole_map(second), whole_map(first), strict=True):
        assert ours == theirs
    assert export(second) == exported


def test_an_export_has_both_notations_and_live_values(serve):
    daemon = serve(PLANT)
    daemon.say("set", "setpoint", "22.5")

    header, *rows = rows_of(export(daemon))

    row, = (dict(zip(header, row)) for row in rows if "setpoint" in row)
    assert row.items() >= dict(device="boiler", unit_id="1", table="holding", wire="100",
                               modicon="40101", type="float32", value="22.5").items()
    assert len(rows) == len(daemon.api().get("/v1/points")["points"])


@pytest.mark.parametrize("separator", ",;")
def test_no_text_becomes_a_formula(serve, separator):
    daemon = serve(holding(*(
        f'address = {10 * i}; name = "-p{i}"; type = "string"; length = 8; value = {quote(text)}; '
        f"unit = {quote(text)}; description = {quote(text)};" for i, text in enumerate(TEXTS))))

    cells = [cell for row in rows_of(export(daemon), delimiter=separator) for cell in row]

    assert len(cells) > len(TEXTS)
    assert [cell for cell in cells if re.match(r"\s*[=+@-]", cell)] == []


def test_bytes_that_a_client_wrote_come_back(serve):
    daemon = serve(holding('address = 0; name = "s"; type = "string"; length = 2; order = "BADC";'))
    daemon.connect().ask("10 0000 0002 04 FF3D 0DC3")

    assert serve(reimport(export(daemon))).connect().read(0, 2) == [0xFF3D, 0x0DC3]


def test_a_value_that_a_config_would_refuse_is_left_out(serve):
    daemon = serve(holding('address = 0; name = "a"; count = 2; min = 5;', "address = 2; min = 5;"))
    daemon.say("set", "a[0]", "6")

    result = daemon.ctl("export", text=False)

    assert b"the value of d.a is left out, as a config could not hold it" in result.stderr
    assert "value" not in reimport(result.stdout)


def test_an_export_survives_a_spreadsheet_but_not_half_an_edit(serve):
    daemon = serve('devices = ( { coils = ( { address = 4; }, { address = 10000; } ); } );')
    exported = export(daemon)

    without_zeros = exported.replace(b",00005,", b",5,").replace(b",010001,", b",10001,")
    moved = modbusctl("import", "-", input=exported.replace(b",00005,", b",00006,"), text=False)

    assert without_zeros != exported and reimport(without_zeros) == reimport(exported)
    assert b"expected it to mean wire address 4" in moved.stderr and moved.returncode == 1
