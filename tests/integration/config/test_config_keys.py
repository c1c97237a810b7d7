"""What each key refuses, and how the refusal reads."""

import re

import pytest

from harness import FIVE, PROJECT, SHIPPED


def device(keys):
    return f"devices = ( {{ {keys} }} );"


def holding(*points, table="holding_registers", keys=""):
    return device(f"{keys} {table} = ( %s );" % ", ".join(f"{{ {point} }}" for point in points))


def point(text, **options):
    return holding(f"address = 0; {text}", **options)


def modicon(address, table):
    return holding(f"address = {address};", table=table, keys='addressing = "modicon";')


REFUSALS = [
    ("", "found no devices, expected that key in the file"),
    ("devices = ( );", "found devices = ( ), expected at least one device"),
    ("devices = { };", "found devices = { ... }, expected a list"),
    ("devices = ( 1 );", "found 1 in devices, expected a group"),
    ("Devices = ( );", "unknown key Devices, expected a known one; did you mean devices?"),
    ("colour = 1;" + FIVE,
     "colour, expected listen, limits, unknown_unit, access, http, mqtt, upstreams or devices"),
    ('unknown_unit = "drop";' + FIVE, 'expected "exception" or "ignore"'),
    ("limits = { max_connections = 0; };" + FIVE, "expected a whole number from 1 to 1000000"),
    ("limits = { idle_timeout = -1; };" + FIVE, "expected a number of seconds"),
    ("limits = { frame_timeout = 5s; };" + FIVE, "found frame_timeout = 5s, expected a number"),
    ("limits = { frame_timeout = 1e-9; };" + FIVE, "seconds from 0.001 to"),
    ("limits = { keepalive = 1; };" + FIVE, "seconds from 2 to 28800, or 0 for off"),
    ("busy_poll = 0.001;" + FIVE, "found busy_poll here, expected it inside limits = { ... };"),
    ("listen = ( );" + FIVE, "expected at least one listener"),
    ("listen = ( { port = 65536; } );" + FIVE, "expected a whole number from 1 to 65535"),
    ('listen = ( { port = "502"; } );' + FIVE, "65535, without quotes"),
    ('listen = ( { address = "plc:502"; } );' + FIVE, "an IPv4 or IPv6 address with no port"),
    ('listen = ( { protocol = "sctp"; } );' + FIVE, 'found protocol = "sctp", expected "tcp"'),
    ('listen = ( { }, { address = "::1"; } );' + FIVE, "[::1]:502 overlaps *:502 (line 1)"),

    ('listen = ( { crl = "c"; } );' + FIVE, 'expected protocol = "tls" with it'),
    ('listen = ( { protocol = "tls"; certificate = "c"; private_key = "k"; } );' + FIVE,
     "found no client_ca"),
    ("access = ( { } );" + FIVE, "found no allow"),
    *((f'access = ( {{ allow = "read"; {keys} }} );' + FIVE, said) for keys, said in [
        ("from = [];", "leave the key out to match all"),
        ('from = "10.0.0.5/24";', "with no bits set after its prefix"),
        ('from = ["10.0.0.0/33"];', "expected an address, or a network"),
        ('from = ["10.0.0.0/"];', "expected an address, or a network"),
        ('from = ["plc"];', "expected an address, or a network"),
        ('devices = ["unit2"];', "the name of a device; did you mean unit1?"),
        ('role = "";', "text of 1 to 255 bytes"),
        ('form = ["::1"];', "did you mean from?")]),

    (device("unit_id = 256;"), "found unit_id = 256, expected a whole number from 0 to 255"),
    (device("unit_id = [];"), 'expected a number from 0 to 255, an array of them, or "any"'),
    (device('unit_id = "all";'), 'or "any"'),
    (device("unit_id = [2, 2];"), "found unit_id 2 again"),
    ("devices = ( { }, { } );", "found unit_id 1 (the default) again"),
    ('devices = ( { unit_id = "any"; }, { unit_id = "any"; } );', 'found unit_id "any" again'),
    ('devices = ( { name = "unit2"; }, { unit_id = 2; } );', 'the device name "unit2" again'),
    (device('name = "a.b";'), "letters, digits, _ and -"),
    (device('name = "";'), "expected a name"),
    (device(f'name = "{"n" * 129}";'), "1 to 128 bytes"),
    (device("whole_writes = 1;"), "expected true or false"),
    (device("gaps = zero;"), 'expected "exception" or "zero", in double quotes'),
    (device('identity = { vendor = ""; };'), "expected text of 1 to 244 bytes"),
    (device(f'identity = {{ model = "{"m" * 245}"; }};'), "to 244 bytes"),
    (device('input_registers = "coils"; coils = ( );'), 'or "holding_registers" to mirror'),
    (device('discrete_inputs = "coils";'), "expected the device to have coils to mirror"),
    (device('holding_registers = "input_registers";'), "expected a list"),
    (device("holding = ( );"), "did you mean holding_registers?"),

    (holding("value = 1;"), "found no address, expected that key in holding_registers"),
    (holding("adress = 1;"), "did you mean address?"),
    (holding("address = 65536;"), "expected a whole number from 0 to 65535"),
    (holding("address = -1;"), "expected a whole number from 0 to 65535"),
    (holding("address = 1.5;"), "expected a whole number"),
    (point("", keys='addressing = "one-based";'), "expected a whole number from 1 to 65536"),
    (holding("address = 400001;", keys='addressing = "modicom";'), '"one-based" or "modicon"'),
    (holding('address = 65535; type = "int32";'), "2 addresses starting at 65535, expected them"),
    (modicon(30001, "holding_registers"),
     "found address = 30001, a Modicon reference for input_registers, expected one for "
     "holding_registers: 40001 to 465536"),
    (modicon(100, "holding_registers"), "reference for coils, expected one for holding_registers"),
    (modicon(400001, "input_registers"), "reference for holding_registers"),
    (modicon(10001, "coils"), "reference for discrete_inputs, expected one for coils"),
    (modicon("00001", "discrete_inputs"), "reference for coils"),
    (modicon(40000, "holding_registers"), "expected a Modicon reference of five or six digits"),
    (point("address = 1;"), "found address again, expected it once; it is already set at line 1"),
    (point('name = "flow rate";'), "expected a name"),
    (point('name = "°C";'), "expected a name"),
    (point('unit = "\\xB0C";'), r'found unit = "\xB0C", expected UTF-8 text'),
    (point('type = "float"; value = 1.5;'), 'found type = "float", expected "uint16", "int16"'),
    (point('tpye = "float32"; value = 1.5;'), "did you mean type?"),
    (point('type = "bool"; value = 2;'), "expected true or false"),
    (point('type = "int16";', table="coils"), 'expected "bool", the only type in coils'),
    (point("bit = 0;", table="coils"), "expected no bit"),
    (point('type = "uint16"; bit = 0;'), "expected bits with it"),
    (point("bit = 16;"), "expected a whole number from 0 to 15"),
    (point("bit = 1; count = 2;"), "give each flag or field a point"),
    (point('type = "string";'), "found a string with no length"),
    (point("length = 2;"), "expected no length: only a string has one; an array has count"),
    (point('type = "string"; length = 1; value = "°C";'), "at most 2 bytes (length = 1)"),
    (point('type = "string"; length = 1; value = 12;'), "(length = 1), in double quotes"),
    (point('type = "string"; length = 1; scale = 2;'), "expected no scale"),
    (point("max = 1;", table="coils"), "expected no max"),
    (point('order = "BADC";', table="coils"), "expected no order"),
    (point("value = 2;", table="coils"), "expected true or false"),
    (point("value = true;"), "expected a whole number from 0 to 65535 (uint16)"),
    (point("value = 65536;"), "found value = 65536, expected a whole number from 0 to 65535"),
    (point("value = -1;"), "expected a whole number from 0 to 65535"),
    (point("value = 1.5;"), "expected a whole number"),
    (point('value = "1";'), "(uint16), without quotes"),
    (point('value = "NaN";'), "expected a whole number"),
    (point("value = { };"), "found value = { ... }, expected a whole number"),
    (point("value = [1, [2]];"), "found ( ... ) in value"),
    (point("value = [];"), "expected a list of 1 to 65536 values"),
    (point("value = [1, 2]; count = 3;"), "found count = 3, expected 2, the number of values"),
    (point("count = 0;"), "expected a whole number from 1 to 65536"),
    (point('type = "int16"; value = 0xFFFF;'), "from -32768 to 32767 (int16)"),
    (point('type = "int64"; value = -9223372036854775809;'), "from -9223372036854775808 to"),
    (point('type = "uint64"; value = 18446744073709551616;'), "to 18446744073709551615 (uint64)"),
    (point('type = "float32"; value = 1e39;'), "to 3.4028235e+38 (float32)"),
    (point('type = "float64"; value = 1e309;'), "(float64)"),
    (point("scale = 0.1; value = 6553.6;"), "a number from 0 to 6553.5 (scaled uint16)"),
    (point('type = "uint64"; offset = 1; value = 9007199254740995;'), "at most 15 digits"),
    (point('type = "uint64"; scale = 0.001; max = 9007199254740.995;'), "at most 15 digits"),
    (point("minimum = 1;"), "did you mean min?"),
    (point("scaling = 1;"), "did you mean scale?"),
    (point('byte_order = "ABCD";'), "did you mean order?"),
    (point("name = Tank 1;"), "found name = Tank 1, expected a name in double quotes"),
    ('listen = ( { address = "fe80::1"; } );' + FIVE, "link-local IPv6 names an interface"),
    (point("max_age = -1; fallback = 1;"), "expected a number of seconds from 0.001"),
    (point("fallback = 1;"), "found fallback = 1, expected a max_age with it"),
    (point("max_age = 1; fallback = -1;"), "found fallback = -1, expected a whole number"),
    (point("max_age = 1; fallback = 9; max = 5;"), "expected a number of at most 5"),
    (point("max_age = 1; fallback = [1, 2]; count = 3;"), "a list of one per element"),
    ("devices = (%s);" % "".join(
        f"{{ unit_id = {unit}; coils = ( {{ address = 0; count = 65536; max_age = 1; }} ); }},"
        for unit in range(62)), "more than 4000000 array elements and points that can be stale"),
    (point("scale = 0;"), "expected a number other than 0"),
    (point("value = 4; min = 5; max = 30;"), "found value = 4, expected a number from 5 to 30"),
    (point('type = "float32"; value = "NaN"; min = 5;'), "expected a number of at least 5"),
    (point("min = 2; max = 1;"), "found max = 1, expected at least min, which is 2"),
    (point("min = 0.2; max = 0.4;"), "a uint16 has none between this and min"),
    (point("max = 70000;"), "found max = 70000, expected a whole number from 0 to 65535"),
    (point('access = "wo";'), 'expected "rw" or "ro"'),
    (holding('address = 1; name = "b";', 'address = 0; name = "a"; type = "int32";'),
     'found that "a" at 0-1 overlaps "b" at 1 (line 1)'),
    (holding("address = 0; bit = 2;", "address = 0; bit = 2;"), "the bool at 0 bit 2 overlaps"),
    (holding("address = 0;", "address = 0; bit = 9;"), "bit 9 overlaps the uint16 at 0"),
    (holding("address = 40001; count = 2;", "address = 40002;", keys='addressing = "modicon";'),
     "the uint16 at 40002 overlaps the uint16 at 40001-40002"),
    (point('name = "x";', keys='coils = ( { address = 0; name = "x"; } );'), "a name of its own"),
]


@pytest.mark.parametrize("config, said", REFUSALS, ids=[said[:60] for _, said in REFUSALS])
def test_one_mistake_gives_one_error(errors, config, said):
    error, = errors(config)

    assert re.match(r"main\.conf:1: found .*, expected ", error)
    assert said in error


def test_all_errors_come_in_one_run_in_the_files_order(errors):
    said = errors("""devices = ( {
        holding_registers = (
          { address = 0; name = "wide"; count = 10; },
          { address = 9; name = "late"; value = 1,5; }
          { address = 2; name = 'early'; valeu = 1; },
          { address = 20; value = [1,
                                   70000
                                  ]; }
        );
        coils = ( { address = 0; name = "wide"; } );
        unit_id = 300; unit_id = 3;
      } );
      limits = { keepalive = true; };""")

    assert [re.match(r"main.conf:(\d+): found (\S+ \S+)", line).groups() for line in said] == [
        ("4", 'that "late"'), ("4", "value ="), ("5", "{, expected"), ("5", "that the"),
        ("5", "'early' in"), ("5", "the unknown"), ("7", "70000 in"), ("10", "name ="),
        ("11", "unit_id ="), ("11", "unit_id again,"), ("13", "keepalive ="),
    ]


def test_a_default_outside_the_limits_is_a_warning(check):
    result = check(point("min = 5; max = 30;"))

    assert result.returncode == 0
    assert result.stderr == ("main.conf:1: warning: found no value, so the point starts at 0, "
                             "expected a value from 5 to 30\n")


@pytest.mark.parametrize("config, said", [
    (point('type = "float32"; value = [21,5, 22,5];'), "a comma that may be part of a number"),
    (point("value = [7, 1,000];"), "a comma that may be part of a number"),
    (point('type = "string"; length = 4; value = ["a", "b" "c"];'), "which joins them"),
    (holding("address = 40001;"), 'expected the device to say addressing = "modicon"'),
    (point("retain = true; max_age = 1; fallback = 0;"), "so nothing is stored"),
    (point("value = [1,0,1,1, 0,0,100,1];"), None),
    (holding("address = 40000; count = 2;"), None),
    (holding("address = 40001;", keys='addressing = "wire";'), None),
])
def test_what_is_legal_but_suspicious_is_a_warning(check, config, said):
    result = check(config)

    assert result.returncode == 0
    assert [line.startswith("main.conf:1: warning: ") and said in line
            for line in result.stderr.splitlines()] == [True] * bool(said)


@pytest.mark.parametrize("name", ["größe", "温度", "Давление-1", "तापमान्", "e\u0301", "3_phase"])
def test_names_may_be_in_any_script(check, name):
    assert f"  {name}  " in check(point(f'name = "{name}";'), env={"LC_ALL": "C"}).stdout


def examples():
    for page in "README.md", "docs/modbusd.conf.5.md", "docs/recipes.md", "docs/upstreams.md":
        yield from re.findall(r"```conf\n(.*?)```", (PROJECT / page).read_text(), re.S)
    yield re.sub(r"# ((listen|limits) =)", r"\1", SHIPPED)


@pytest.mark.parametrize("config", examples(), ids=lambda config: "example")
def test_the_examples_in_the_docs_are_valid(check, config):
    result = check(config)

    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("config", [
    "zzz = 1;" + FIVE, "limits = { zzz = 1; };" + FIVE, "listen = ( { zzz = 1; } );" + FIVE,
    'access = ( { allow = "read"; zzz = 1; } );' + FIVE,
    device("zzz = 1;"), device("identity = { zzz = 1; };"), point("zzz = 1;"),
    'upstreams = ( { name = "u"; host = "h"; zzz = 1; } );' + FIVE,
    *('upstreams = ( { name = "u"; host = "h"; } );'
      + device(f'{group} = {{ upstream = "u"; zzz = 1; }};') for group in ("forward", "poll")),
])
def test_every_key_is_in_the_manual(errors, config):
    manual = (PROJECT / "docs/modbusd.conf.5.md").read_text()
    keys = re.split(", | or ", errors(config)[0].partition("expected ")[2])

    assert len(keys) >= 3
    assert [key for key in keys if f"`{key}`" not in manual] == []


@pytest.mark.parametrize("keys, value", [("scale = -1;", 0), ("scale = -0.5; offset = 4;", 4)])
def test_a_negative_scale_makes_no_negative_zero(serve, keys, value):
    daemon = serve(holding(f'type = "float32"; value = {value}; {keys} address = 0; name = "p";'))
    assert daemon.connect().read(0, 2) == [0, 0]

    daemon.say("set", "p", value)

    assert daemon.connect().read(0, 2) == [0, 0]
