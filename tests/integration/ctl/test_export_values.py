"""The way through export and import of the keys that only an export has columns for."""

import re

import pytest

from exports import export, reimport, rows_of, whole_map
from harness import holding, modbusctl
from meters import METERS, PAGE_CONFIGS, with_shipped_maps


def variables(*points, keys=""):
    listed = ", ".join(f"{{ {point} }}" for point in points)
    return f'devices = ( {{ name = "d"; {keys} variables = ( {listed} ); }} );'


MAPS = {
    "variables": variables(
        'name = "z"; value = 1.5; unit = "W";', 'name = "a"; type = "bool"; value = true;',
        'name = "s"; type = "string"; length = 2; value = "=1";',
        'name = "n"; type = "int16"; scale = 0.1; value = [1, -2]; min = -5; retain = true;',
        keys='addressing = "modicon"; order = "CDAB";'),
    "alone": holding('address = 0; type = "uint32"; value = 7;', "address = 1; alone = true;",
                     'address = 9; name = "id"; alone = true; value = 1648;'),
    "command_topic": holding('address = 0; name = "a"; mqtt = { command_topic = "-cmnd/a"; };',
                             'address = 1; mqtt = { topic = "stat/b"; command_topic = "b"; };'),
    "stale_reads": holding("address = 0;", keys='stale_reads = "ignore";'),
    "narrow types": holding(
        'address = 0; type = "uint8"; value = 255; order = "BADC";',
        'address = 1; type = "int8"; value = [-128, 5]; scale = 2; max = 100;',
        'address = 3; type = "bool"; value = true;',
        'address = 4; type = "bool"; value = [true, false]; max_age = 100; fallback = true;',
        keys='order = "DCBA";'),
    "fields": holding(
        'address = 0; bit = 0; value = true;', 'address = 0; bit = 1; bits = 3; value = 7;',
        'address = 0; bit = 4; bits = 4; type = "int16"; scale = 0.5; value = -4; min = -4;',
        'address = 0; bit = 8; type = "int8"; value = -1; access = "ro";', keys='order = "DCBA";'),
    "states": holding(
        r'address = 0; value = 2; states = ( (0, "a;=b"), (1, "-\"q\", \\ ü"), (2, "=1+1") );',
        'address = 1; type = "bool"; value = [true, false]; states = ( (0, "OFF"), (1, "ON") );',
        'address = 3; type = "int16"; scale = 0.1; states = ( (-0.5, "low"), (1.5, "high") );',
        'address = 4; count = 2; states = ( (1, "one") ); max_age = 100; fallback = 1;',
        'address = 6; count = 2; states = ( (1, "one") );',
        'address = 8; type = "uint64"; states = ( (0, "none"), (18446744073709551615, "all") );',
        'address = 12; states = ( (5, "five") ); generate = { kind = "random"; period = 999; };'),
    "part": holding('address = 0; offset = 2000; generate = { kind = "clock"; part = "year"; };'),
    "formulas": """devices = (
        { name = "in"; listeners = []; variables = (
          { name = "x"; value = 3; }, { name = "a-b"; value = [1, 2]; },
          { name = "text"; type = "string"; length = 2; value = "+1"; },
          { name = "fed"; mqtt = { topic = "t"; }; },
          { name = "safe"; mqtt = { topic = "t"; }; fallback = 5; },
          { name = "preset"; mqtt = { topic = "t"; }; value = 50; } ); },
        { name = "out"; holding_registers = (
          { address = 0; name = "x"; type = "int16"; formula = "-in.x +\\n+ in.{a-b}[1]"; },
          { address = 1; formula = "max(x, 1)"; states = ( (1, "one") ); },
          { address = 2; formula = "x"; fallback = 9; },
          { address = 3; formula = "in.fed"; },
          { address = 4; formula = "7"; valid_while = "x < 0"; },
          { address = 5; name = "sum"; integrate = "in.fed"; value = 12; retain = true; },
          { address = 6; valid_while = "!stale(in.fed)"; fallback = 1; },
          { address = 7; type = "string"; length = 2; formula = "in.text"; } ); } );""",
    **{name: with_shipped_maps(PAGE_CONFIGS[0].replace("em24", name)).replace("mqtt = { h", "# ")
       for name in METERS},
}


@pytest.mark.parametrize("name", MAPS)
def test_importing_an_export_gives_the_same_map(serve, name):
    first = serve(MAPS[name])

    exported = export(first)
    second = serve(reimport(exported))

    assert whole_map(second) == whole_map(first)
    assert export(second) == exported


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("name", ["formulas", "states"])
def test_a_formula_or_a_word_stays_text_in_a_spreadsheet(serve, name, separator):
    exported = export(serve(MAPS[name]))

    cells = [cell for row in rows_of(exported, delimiter=separator) for cell in row]

    assert b"in.x +" in exported or b"=1+1" in exported
    assert [cell for cell in cells if re.match(r"\s*([=+@]|-\D)", cell)] == []


def test_a_fed_variable_still_waits_for_its_first_value(serve):
    first = serve(MAPS["formulas"])
    first.say("set", "in.fed", "400")
    assert first.connect().read(3) == [400]

    second = serve(reimport(export(first)))

    assert second.connect().ask("03 0003 0001") == "83 04"


def test_one_device_cannot_be_picked_without_its_inputs(serve):
    exported = export(serve(MAPS["formulas"])).decode()

    assert 'row 8: found "in.x"' in refusal(exported, "--unit-id", 1)
    assert "-in.x" in modbusctl("import", "--unit-id", 1, "--tables-only", "-",
                                input=exported).stdout


def test_a_vendors_columns_are_not_taken_for_these_keys():
    plain = "Name,Wire address,Table{}\na,0,holding{}\n"
    with_more = plain.format(",States,Bits,Alone,Integrate,Valid while,Listeners,Formula,Part",
                             ",0=Off,16,yes,yes,running,2,x,day")

    assert reimport(with_more.encode()) == reimport(plain.format("", "").encode())


def refusal(text, *options):
    result = modbusctl("import", *options, "-", input=text)
    assert (result.returncode, result.stdout) == (1, "")
    return result.stderr


@pytest.mark.parametrize("columns, cells, error", [
    ("wire", "v,variable,uint16,5", 'found "5" in column 5 (wire), expected nothing: a variable'),
    ("wire", ",variable,uint16,", "found nothing in column 2 (name), expected a name for the var"),
    ("wire,order", "v,variable,uint32,,CDAB", 'found order = "CDAB", expected no order'),
    ("wire,config_alone", "a,holding,uint32,0,true", "found alone = true, expected"),
    ("wire,mqtt_command_topic", "a,holding,uint16,1,a/#", 'found command_topic = "a/#", expected'),
    ("wire,stale_reads", "a,holding,uint16,1,no", 'found "no" in column 6 (stale_reads), expected'),
    ("wire,config_bits", "a,holding,uint16,1,3", 'found "3" in column 6 (config_bits), expected a'),
    ("wire,bit", "a,holding,uint8,1,9", "found 8 bits of a uint8 from bit 9, expected a field"),
    ("wire,bit,config_bits", "a,holding,uint8,1,0,9", "found bits = 9, expected at most 8"),
    ("wire,bit,config_bits", "a,holding,uint16,0,4,4", "found that 0 overlaps 0 (row 2)"),
    ("wire,config_states", "a,holding,uint16,1,0=Off", 'found "0=Off" in column 6 (config_states)'),
    ("wire,config_states", 'a,holding,uint8,1,"[[256,""x""]]"', "found 256 in states, expected"),
    ("wire,generate_part", "a,holding,uint16,1,day", 'found "day" in column 6 (generate_part)'),
    ("wire,generate,generate_part", "a,holding,uint16,1,clock,week", 'found "week" in column 7'),
    ("wire,config_formula", "a,holding,uint16,1,1 +", "found the end at column 4 of formula"),
    ("wire,config_formula", "a,holding,uint16,1,frist", 'found "frist" at column 1 of formula'),
    ("wire,config_integrate", "a,holding,bool,1,first", 'found integrate = "first", expected a'),
    ("wire,Formula", "a,holding,uint16,1,first", 'found the formula "first" in column 6'),
])
def test_a_bad_cell_is_reported_with_its_row(columns, cells, error):
    assert f"row 3: {error}" in refusal(f"config_addressing,name,table,type,{columns}\n"
                                        f"wire,first,holding,uint16,0\nwire,{cells}\n")


@pytest.mark.parametrize("cells, error", [
    ("variable,uint16", "expected holding, input, coil or discrete"),
    ("holding,uint8", "expected a known type"),
    ("holding,bool", "expected a bit with it"),
])
def test_a_vendors_list_is_not_read_as_an_export(cells, error):
    assert error in refusal(f"Name,Wire address,Table,Type\na,0,holding,uint16\nb,1,{cells}\n")


def test_a_map_has_no_column_for_a_key_that_it_lacks(serve):
    header, _ = rows_of(export(serve(holding("address = 0;"))))

    assert (len(header), header[-1]) == (40, "identity_application")


BY_LISTENER = """listen = ( { name = "-a"; address = "127.0.0.1"; port = %d; },
                            { name = "none"; address = "127.0.0.1"; port = %d; } );
    devices = ( { name = "x"; listeners = ["-a"]; coils = ( { address = 0; value = true; } ); },
                { name = "y"; listeners = ["none"]; coils = ( { address = 0; } ); },
                { name = "both"; unit_id = "any"; listeners = ["-a", "none"]; },
                { name = "all"; unit_id = 2; },
                { name = "inputs"; listeners = []; variables = ( { name = "v"; } ); },
                { name = "more"; listeners = []; },
                { name = "parked"; unit_id = 2; listeners = []; } );"""


def test_listeners_come_back_with_stand_ins_on_loopback(serve, port, web_port):
    first = serve(BY_LISTENER % (port, web_port), listen=None)
    exported = export(first)
    devices = whole_map(first)
    first.stop()

    result = modbusctl("import", "-", input=exported.decode())

    assert '''listen = (
  { name = "-a"; address = "127.0.0.1"; port = 5020; },
  { name = "none"; address = "127.0.0.1"; port = 5021; }
);''' in result.stdout and "Put your own `listen` in place" in result.stderr
    second = serve(result.stdout.replace("5020;", f"{port};").replace("5021;", f"{web_port};"),
                   listen=None)
    assert whole_map(second) == devices and export(second) == exported

    tables = modbusctl("import", "--tables-only", "--unit-id", 7, "-",
                       input="\n".join(exported.decode().splitlines()[:2]))
    assert "coils" in tables.stdout and "listen" not in tables.stdout


TAKEN = "row 3: found unit_id 1 again on the listener a, expected it once; it is taken at row 2"


@pytest.mark.parametrize("rows, error", [
    ("x,1,a\nwire,y,1,b a", TAKEN),
    ("x,1,a\nwire,y,1,", TAKEN),
    ("x,1,a/b", 'found "a/b" in column 4 (config_listeners), expected names'),
])
def test_devices_that_no_listener_could_serve_are_refused(rows, error):
    assert error in refusal(f"config_addressing,device,unit_id,config_listeners,wire\nwire,{rows}")


def test_an_import_holds_as_many_devices_as_a_config():
    def listed(count):
        return "config_addressing,device,unit_id,config_listeners,wire\n" + "".join(
            f"wire,d{i},none,[],\n" for i in range(count))

    assert reimport(listed(4096).encode()).count("listeners = [];") == 4096
    assert "row 4098: found more than 4096 devices" in refusal(listed(4097))
