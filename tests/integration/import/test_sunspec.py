"""modbusctl import, on SunSpec models."""

import json

import pytest

from harness import modbusctl


def point(name, kind="uint16", **more):
    return {"name": name, "type": kind, **more}


def model(number, *points, **more):
    header = [point("ID", value=number, size=1), point("L", size=1)]
    return {"id": number, "group": {"name": "m", "points": [*header, *points], **more}}


COMMON = model(1, point("Mn", "string", size=3), point("DA", access="RW"), point("Pad", "pad"))
CURVES = model(705, point("NPt"), point("NCrv"), groups=[
    {"name": "Crv", "count": "NCrv", "points": [point("Act", value=7)], "groups": [
        {"name": "Pt", "count": "NPt",
             "points": [point("V", symbols=[{"name": "A", "value": 1}])]}]},
    {"name": "Last", "points": [point("W", "int16")]}])
MODULES = model(160, point("N", "count"), groups=[
    {"name": "module", "count": 0, "points": [point("ID"), point("DCW", "acc32")]}])


@pytest.fixture
def attempt(tmp_path):
    def attempt(models, *options):
        for number, content in enumerate(models):
            text = content if isinstance(content, str) else json.dumps(content)
            (tmp_path / f"{number}.json").write_text(text)
        files = [f"{number}.json" for number in range(len(models))]
        return modbusctl("import", *files, *options, cwd=tmp_path)
    return attempt


@pytest.fixture
def served(attempt, serve):
    def served(*arguments):
        result = attempt(*arguments)
        assert result.returncode == 0, result.stderr
        return serve(result.stdout)
    return served


def test_marker_models_and_end_marker(served):
    meter = model(203, point("W", "int16", sf="W_SF", units="W", desc="Power"),
                  point("W_SF", "sunssf"))
    daemon = served([COMMON, meter, meter], "--unit-id", "126")
    daemon.say("set", "Mn", "Me", "W", "1234", "W_SF", "-1")

    client = daemon.connect()
    assert client.read(40000, 19, unit=126) == [
        0x5375, 0x6E53, 1, 5, 0x4D65, 0, 0, 0xFFFF, 0x8000,
        203, 2, 1234, 0xFFFF, 203, 2, 0x8000, 0x8000, 0xFFFF, 0]
    assert [client.ask(f"06 {address:04X} 0001", 126)[:2] for address in (40003, 40007, 40011)] == [
        "86", "06", "86"]
    assert daemon.api().get("/v1/points/W")["description"] == "Power (times 10^W_SF)"


def test_unset_points_say_not_implemented(served):
    unset = {
        "int16": "8000", "uint16": "FFFF", "acc16": "0000", "enum16": "FFFF", "bitfield16": "FFFF",
        "sunssf": "8000", "int32": "80000000", "uint32": "FFFFFFFF", "acc32": "00000000",
        "enum32": "FFFFFFFF", "bitfield32": "FFFFFFFF", "ipaddr": "00000000", "float32": "7FC00000",
        "int64": "8" + "0" * 15, "uint64": "F" * 16, "acc64": "0" * 16, "bitfield64": "F" * 16,
        "float64": "7FF8" + "0" * 12, "ipv6addr": "0" * 32, "eui48": "0000" + "F" * 12,
        "string": "0" * 8}
    expected = "".join(unset.values())
    points = (point(kind, kind, size=len(raw) // 4) for kind, raw in unset.items())
    daemon = served([model(9, *points)])

    registers = daemon.connect().read(40004, len(expected) // 4)

    assert "".join(f"{register:04X}" for register in registers) == expected


@pytest.mark.parametrize("counts", ["NCrv=2,NPt=3,module=1", "Crv=2,Pt=3,1"])
def test_repeating_groups(served, counts):
    daemon = served([CURVES, MODULES], "--count", counts)
    daemon.say("set", "Crv2_Pt1_V", "5", "Last_W", "6", "module1_DCW", "8")

    none = 0xFFFF
    assert daemon.connect().read(40002, 21) == [
        705, 11, 3, 2, 7, none, none, none, 7, 5, none, none, 6, 160, 4, 1, none, 0, 8, none, 0]


@pytest.mark.parametrize("models, options, reason", [
    ([CURVES], [], "the group Crv repeats, so say how often, as in --count NCrv=2"),
    ([COMMON], ["--count=Pt=2"], "found Pt=2 in --count, expected a repeating group"),
    ([MODULES], ["--count=9000"], "past address 65535"),
    ([model(2, point("x", "uint8"))], [], "one of SunSpec's types"),
    ([model(2, point("x", "int32", size=1))], [], "found the size 1 in x"),
    ([model(2, point("x", "string"))], [], "found the size left out in x"),
    ([model(2, point("x", value=-1))], [], "found the value -1 in x"),
    ([model(2, groups=[{"name": "g", "count": "N"}])], ["--count=1"], "found no point N"),
    ([{"id": 1}], [], "expected a SunSpec model"),
    (['{"id": 1'], [], "not acceptable JSON"),
    ([COMMON, "wire\n1"], [], "expected one kind"),
    ([COMMON], ["--addressing=modicon"], "expected no option but"),
])
def test_what_is_refused(attempt, models, options, reason):
    result = attempt(models, *options)

    assert (result.returncode, result.stdout) == (1, "")
    assert reason in result.stderr


def test_the_tables_of_models_are_a_poll_list(attempt, check, tmp_path):
    tables = attempt([COMMON, model(2, point("W", "int16"))], "--tables-only").stdout
    (tmp_path / "tables.conf").write_text(tables)

    result = check('upstreams = ( { name = "u"; host = "127.0.0.1"; } );'
                   'devices = ( { poll = { upstream = "u"; };\n@include "tables.conf"\n} );')

    assert (result.returncode, result.stderr) == (0, "")
    assert "1 read by wire address\n    holding 40000-40013\n" in result.stdout
