"""Devices that forward or poll, in the API, in an export, and in what import makes of a list."""

import pytest

from exports import export, reimport, rows_of, whole_map
from harness import modbusctl, reserved_port

DEVICES = """devices = (
  { name = "one"; unit_id = 1; forward = { upstream = "a"; unit_id = 0; cache = 0.5; }; },
  { name = "many"; unit_id = [2, 3]; forward = { upstream = "b"; }; },
  { name = "meter"; unit_id = 4;
    poll = { upstream = "a"; unit_id = 9; period = 2; max_read = 50; max_gap = 4; };
    variables = ( { name = "local"; value = 3; } );
    input_registers = (
      { address = 0; name = "plain"; },
      { address = 1; name = "slow"; poll_period = 60.5; },
      { address = 2; name = "aged"; max_age = 30; fallback = 5; },
      { address = 3; name = "ageless"; max_age = 0; },
      { address = 4; name = "signed"; type = "int16"; scale = 0.1; invalid = 0x8000; },
      { address = 5; name = "narrow"; type = "int8"; invalid = 0x8000; },
      { address = 6; name = "field"; type = "int8"; bit = 2; bits = 3; invalid = 4; },
      { address = 7; name = "zero"; invalid = 0; },
      { address = 10; name = "huge"; type = "uint64"; invalid = 0xFFFFFFFFFFFFFFFF; },
      { address = 14; name = "nan"; type = "float32"; invalid = "NaN"; },
      { address = 16; name = "low"; type = "float32"; invalid = "-Infinity"; },
      { address = 18; name = "top"; type = "float32"; invalid = 3.4028235e38; },
      { address = 20; name = "tenth"; type = "float32"; invalid = -0.1; } ); },
  { name = "usual"; unit_id = 5; poll = { upstream = "b"; };
    coils = ( { address = 0; name = "relay"; fallback = true; } ); }
);"""
NO_POLLING = "--columns", "config_poll_period=none,config_invalid=none"


@pytest.fixture
def links():
    """Upstreams that refuse every connection."""
    with reserved_port() as port:
        yield "upstreams = ( %s );\n" % ", ".join(
            f'{{ name = "{name}"; host = "127.0.0.1"; port = {port}; }}' for name in "ab")


def described(daemon):
    """By name, and without what depends on how the link is doing."""
    return {item["name"]: {key: value for key, value in item.items() if "stale" not in key}
            for item in whole_map(daemon)}


def members(item, *keys):
    return {key: item[key] for key in keys if key in item}


def imported(text, *options):
    return modbusctl("import", *options, "-", input=text)


def test_the_api_describes_them(serve, links):
    items = described(serve(links + DEVICES))

    assert [members(items[name], "forward", "poll") for name in ("one", "many", "meter")] == [
        {"forward": {"upstream": "a", "unit_id": 0, "cache": 0.5}},
        {"forward": {"upstream": "b", "cache": 0}},
        {"poll": {"upstream": "a", "unit_id": 9, "period": 2, "max_read": 50, "max_gap": 4}}]
    assert items["usual"]["poll"] == {
        "upstream": "b", "unit_id": 5, "period": 1, "max_read": 125, "max_gap": 0}
    assert [members(items[name], "poll_period", "max_age", "max_age_is_default")
            for name in ("local", "plain", "slow", "aged", "ageless")] == [
        {}, {"poll_period": 2, "max_age": 11, "max_age_is_default": True},
        {"poll_period": 60.5, "max_age": 186.5, "max_age_is_default": True},
        {"poll_period": 2, "max_age": 30}, {"poll_period": 2}]
    assert {name: item["invalid"] for name, item in items.items() if "invalid" in item} == {
        "signed": -32768, "narrow": -32768, "field": -4, "zero": 0, "huge": 2**64 - 1,
        "nan": "NaN", "low": "-Infinity", "top": 3.4028235e38, "tenth": -0.1}


def test_they_make_the_round_trip_but_for_where_the_upstreams_are(serve, links):
    daemon = serve(links + DEVICES)
    exported = export(daemon)
    header, *rows = rows_of(exported)
    stand_ins, _, devices = reimport(exported).partition("devices = (")

    def filled(column):
        return {row[2] or row[0]: row[header.index(column)] for row in rows
                if row[header.index(column)]}

    assert filled("max_age") == {"aged": "30", "ageless": "0"}
    assert filled("config_poll_period") == {"slow": "60.5"}
    assert "relay" not in filled("config_period")
    assert filled("config_forward") == {"one": "a", "many": "b"}
    assert stand_ins.count('host = "upstream.invalid"') == 2
    assert described(serve(f"{links} devices = ({devices}")) == described(daemon)


def test_a_map_with_no_remote_device_has_no_such_columns(serve):
    assert [name for name in rows_of(export(serve()))[0] if "config_" in name] == [
        "config_addressing"]


def test_exported_tables_go_into_a_device_with_poll_or_one_without(serve, links, check, tmp_path):
    text = export(serve(links + DEVICES)).decode()

    for options, keys in [((), 'poll = { upstream = "a"; };'), (NO_POLLING, "")]:
        tables = imported(text, "--tables-only", "--unit-id", 4, *options).stdout
        (tmp_path / "tables.conf").write_text(tables)
        result = check(f'{links} devices = ( {{ {keys}\n@include "tables.conf"\n}} );')

        assert result.returncode == 0, result.stderr
        assert ("every 60.5 s, 1 read" in result.stdout) == bool(keys)
    assert "forwards and so has no tables" in imported(text, "--tables-only", "--unit-id", 1).stderr


FOREIGN = ("Name;Modicon;Type;Invalid;Poll period;Poll;Cache;Period;Min;Default;Retentive\n"
           "Power;30001;S32;0x80000000;500 ms;yes;no;fast;;;\n"
           "Reserved;30003;reserved;;;;;;;;\n"
           "Limit;40001;U16;65.535;1 s;no;no;slow;5;10;yes\n")


def test_foreign_headers_are_not_taken_for_ours(links, check, tmp_path):
    result = imported(FOREIGN, "--tables-only")
    (tmp_path / "tables.conf").write_text(result.stdout)

    assert result.returncode == 0 and result.stderr.count("LEFT OUT") == 5, result.stderr
    assert "invalid" not in result.stdout and "poll" not in result.stdout
    assert check(links + 'devices = ( { poll = { upstream = "a"; };\n@include "tables.conf"\n} );'
                 ).returncode == 0


def test_a_foreign_column_can_be_chosen():
    choice = "--columns", "config_invalid=Invalid"
    tables = imported(FOREIGN, "--tables-only", *choice).stdout

    assert "invalid = 2147483648;" in tables and "invalid = 65535;" in tables
    assert "expected --tables-only, to include them in a device with poll" in imported(
        FOREIGN, *choice).stderr


def test_bad_cells_are_reported_by_their_rows():
    cases = [
        ("holding,0,uint16,0.001,,,,", "a number of seconds from 0.01 to"),
        ("holding,1,uint16,,65536,,,", "a whole number before scaling, from 0 to 65535"),
        ("holding,2,float32,,0x7FC00000,,,", "not a bit pattern"),
        ("coil,0,bool,,1,,,", "only a number or flag in a register has one"),
        ("holding,4,uint16,,,a b,,", "the name of an upstream"),
        ("holding,5,uint16,,,a,a,", "both forwards and polls"),
        ("holding,6,uint16,,,a,,many", "expected a whole number"),
    ]
    header = ("table,wire,type,config_poll_period,config_invalid,config_poll,config_forward,"
              "config_max_read,unit_id\n")

    result = imported(header + "".join(f"{row},{n}\n" for n, (row, _) in enumerate(cases)))
    lines = [line for line in result.stderr.splitlines() if ": row " in line]

    assert result.returncode == 1 and len(lines) == len(cases), result.stderr
    for number, (line, (_, said)) in enumerate(zip(lines, cases), 2):
        assert f"row {number}: " in line and said in line
    assert "row 2: found max_read = 126, expected a whole number from 1 to 125" in imported(
        header + "holding,0,uint16,,,a,,,1\nholding,1,uint16,,,,,126,1\n").stderr
