"""What the keys for upstream devices refuse, and what --check makes of them."""

import re

import pytest

from harness import FIVE

LINKS = ('upstreams = ( { name = "lan"; host = "127.0.0.1"; },\n'
         '{ name = "bus"; protocol = "rtu"; path = "/nowhere/tty"; } );\n')
LAN = 'upstreams = ( { name = "lan"; host = "127.0.0.1"; } );'
POINT = "holding_registers = ( { address = 0; } );"
POLL = 'poll = { upstream = "lan"; };'
SERIAL = 'protocol = "rtu"; path = "/nowhere/%s";'


def listed(key, groups):
    """Each group has a line of its own, from the second line on."""
    return f"{key} = (\n" + ",\n".join(f"{{ {group} }}" for group in groups) + "\n);\n"


def polled(*points, keys="", top=LAN):
    return f'{top} devices = ( {{ poll = {{ upstream = "lan"; {keys} }}; ' + listed(
        "holding_registers", points) + "} );"


def assert_one_error_each(errors, cases, make_config):
    """Many cases share a config, so a cascade of errors from one of them shows too."""
    for first in range(0, len(cases), 15):
        texts, messages = zip(*cases[first:first + 15])
        found = [re.match(r"main.conf:(\d+): (.*)", line).groups()
                 for line in errors(make_config(texts))]

        assert [int(number) for number, _ in found] == [*range(2, 2 + len(texts))], found
        for (_, line), message in zip(found, messages):
            assert message in line


def test_what_an_upstream_refuses(errors):
    host = 'host = "h";'
    cases = [
        ("", 'found no host, expected that key with protocol = "tcp"'),
        ('protocol = "rtu-over-tcp";', 'no host, expected that key with protocol = "rtu-over-tcp"'),
        ('protocol = "rtu";', 'found no path, expected that key with protocol = "rtu"'),
        ('protocol = "udp";', 'expected "tcp", "rtu-over-tcp" or "rtu"'),
        ('hots = "h";', "did you mean host?"),
        ('host = "";', "expected text of 1 to 253 bytes"),
        (f'host = "{"h" * 254}";', "expected text of 1 to 253 bytes"),
        *((f'host = "{text}";', "expected a host name or an address, with no scheme and no port")
          for text in ["h:502", "tcp://h", "0.0.0.0", "::", "192.168.1.050", "192.168.150", "a b"]),
        (host + "port = 0;", "expected a whole number from 1 to 65535"),
        (host + "port = 65536;", "expected a whole number from 1 to 65535"),
        (host + "timeout = 0;", "expected a number of seconds from 0.001 to 600"),
        (host + "timeout = 601;", "expected a number of seconds from 0.001 to 600"),
        (host + "pause = -1;", "from 0.001 to 600, or 0 for off"),
        (host + 'connect_delay = "1";', "or 0 for off, without quotes"),
        (host + "check_transaction = 0;", "expected true or false"),
        *((host + key, 'expected protocol = "rtu" with it')
          for key in ['path = "/p";', "baud = 9600;", 'parity = "odd";', "stop_bits = 2;",
                      "rs485 = true;", "echo = true;"]),
        (host + 'protocol = "rtu-over-tcp"; check_transaction = false;', '"tcp" with it'),
        (SERIAL % "a" + host, 'expected protocol = "tcp" with it'),
        (SERIAL % "b" + "port = 502;", 'expected protocol = "tcp" with it'),
        (SERIAL % "c" + "baud = 9601;", "expected a standard rate"),
        (SERIAL % "d" + "reply_delay = 1;", "found the unknown key reply_delay"),
    ]

    assert_one_error_each(errors, cases, lambda texts: listed(
        "upstreams", (f'name = "u{n}"; {text}' for n, text in enumerate(texts))) + FIVE)


def test_upstreams_need_names_and_lines_of_their_own(errors):
    found = errors(listed("upstreams", [
        'name = "a"; host = "h";', 'name = "a"; host = "i";', 'host = "h";',
        'name = "b";' + SERIAL % "x", 'name = "c";' + SERIAL % "x", 'name = "d";' + SERIAL % "y",
    ]) + "listen = ( { %s } );" % (SERIAL % "y") + FIVE)

    assert [line.partition(": found ")[2] for line in found] == [
        'the upstream name "a" again, expected it once; it is taken at line 2',
        "no name, expected that key in upstreams",
        "the path /nowhere/x again, expected one upstream for all devices on a line; "
        "it is taken at line 5",
        "the path /nowhere/y, which a listener has too, expected another port"]


def test_what_a_device_refuses(errors):
    def forward(keys=""):
        return f'forward = {{ upstream = "lan"; {keys} }};'

    def poll(keys):
        return f'poll = {{ upstream = "lan"; {keys} }};' + POINT
    untouched = "a device with forward passes requests on untouched; to serve points, use poll"
    cases = [
        ('forward = "lan";', "expected a group"),
        ("poll = true; holding_registers = ( { address = 0; invalid = 1; } );", "expected a group"),
        ("pol = { }; holding_registers = ( { address = 0; invalid = 1; } );", "did you mean poll?"),
        ("forward = { };", "found no upstream, expected that key in forward"),
        ("poll = { };" + POINT, "found no upstream, expected that key in poll"),
        ('forward = { upstream = "lann"; };', "a declared upstream; did you mean lan?"),
        ('forward = { upstream = "inverter"; };', "expected the name of a declared upstream"),
        (forward() + POLL + POINT, "expected either that or poll"),
        (forward("unit_id = 256;"), "expected a whole number from 0 to 255"),
        (forward("cache = -1;"), "or 0 for off"),
        (forward("period = 1;"), "unknown key period, expected upstream, unit_id or cache"),
        *((forward() + key, untouched)
          for key in [POINT, "variables = ( );", 'gaps = "zero";', "identity = { };",
                      'addressing = "wire";', "exception_status = 0;"]),
        (poll("cache = 1;"), "expected upstream, unit_id, period, max_read or max_gap"),
        (poll("period = 0;"), "expected a number of seconds from 0.01 to 31622400"),
        (poll("period = 0.009;"), "expected a number of seconds from 0.01 to 31622400"),
        (poll("max_read = 0;"), "expected a whole number from 1 to 125"),
        (poll("max_read = 126;"), "expected a whole number from 1 to 125"),
        (poll("max_gap = 2001;"), "expected a whole number from 0 to 2000"),
        ('poll = { upstream = "bus"; unit_id = 0; };' + POINT, "with RTU that is a broadcast"),
        (POLL + POINT + "file_records = ( );", "file records can't be polled"),
        ('poll = { upstream = "lan"; max_read = 3; }; '
         'input_registers = ( { address = 0; type = "uint64"; } );',
         "found a number of 4 registers, expected it to fit into max_read (3)"),
        (POLL + "coils = ( { address = 0; invalid = 1; } );", "only a number or flag in a"),
        (POLL + POINT + 'variables = ( { name = "v"; value = 1; poll_period = 1; } );',
         "only a point with an address in a device with poll has one"),
        *((f"holding_registers = ( {{ address = 0; {key} = 1; }} );",
           f"expected no {key}: only a point with an address in a device with poll has one")
          for key in ["poll_period", "invalid"]),
        ('upstream = "lan";', "expected it inside forward = { ... }; or poll = { ... };"),
        (forward() + "cache = 1;", "found cache here, expected it inside forward = { ... };"),
        *((poll("") + f"{key} = 1;", f"found {key} here, expected it inside poll = {{ ... }};")
          for key in ["period", "max_read", "max_gap"]),
    ]

    assert_one_error_each(errors, cases, lambda texts: listed(
        "devices", (f"unit_id = {n}; {text}" for n, text in enumerate(texts, 1))) + LINKS)


def test_what_a_polled_point_refuses(errors):
    no_float = 'expected a decimal number before scaling, or "NaN"; not a bit pattern'
    cases = [
        ("poll_period = 0;", "expected a number of seconds from 0.01 to 31622400"),
        ("invalid = 65536;", "expected a whole number before scaling, from 0 to 65535"),
        ("invalid = -1;", "from 0 to 65535"),
        ("invalid = 0.5; scale = 0.1;", "from 0 to 65535"),
        ('invalid = "NaN";', "from 0 to 65535"),
        ('invalid = "0xFFFF";', "from 0 to 65535, without quotes"),
        ("invalid = [1, 2];", "from 0 to 65535"),
        ('invalid = -32769; type = "int16";', "from -32768 to 65535"),
        ('invalid = 8; type = "uint8"; bit = 0; bits = 3;', "from 0 to 7"),
        ('invalid = 0x7FC00000; type = "float32";', no_float),
        ('invalid = 1e39; type = "float32";', no_float),
        ('invalid = 0; type = "string"; length = 1;', "only a number or flag in a register"),
        *((key, "a polled point has its remote device's value; use a variable")
          for key in ['mqtt = { topic = "t"; };', 'generate = { kind = "counter"; };',
                      'formula = "1";', 'integrate = "1";']),
    ]

    assert_one_error_each(errors, cases, lambda texts: polled(
        *(f"address = {4 * n}; {text}" for n, text in enumerate(texts))))


def test_what_writable_refuses(errors):
    cases = [
        *((f'allow = "{allow}"; writable = "coil:1";', 'only a rule with allow = "write" has one')
          for allow in ["read", "none"]),
        ('allow = "write"; writable = [];', 'expected 1 to 4096 ranges; for none, use allow = "re'),
        ('allow = "write"; writable = [%s];' % ", ".join(['"coil:1"'] * 4097), "1 to 4096 ranges"),
        ('allow = "write"; writable = [100];', "expected text in double quotes"),
        *((f'allow = "write"; writable = ["{text}"];', 'as in "holding:100-110" or "coil:3"')
          for text in ["", "100", "input:1", "holding:", "holding:5-4", "holding:65536",
                       "holding:1-", "holding:-1", "holding:1-2-3", "coil:1,2",
                       "coil:" + "1" * 400]),
    ]

    assert_one_error_each(errors, cases, lambda texts: listed("access", texts) + FIVE)


def periods(count):
    return polled(*(f"address = {n}; poll_period = {n + 1};" for n in range(count)))


def at_rate(count):
    return polled(f"address = 0; count = {count};", keys="period = 0.01;")


def links(count):
    return listed("upstreams", (f'name = "u{n}"; host = "h";' for n in range(count))) + listed(
        "devices", (f'name = "d{n}"; listeners = []; forward = {{ upstream = "u{n}"; }};'
                    for n in range(count)))


@pytest.mark.parametrize("make, limit, said", [
    (periods, 32, "found more than 32 different periods"),
    (at_rate, 10000, "found polls of more than 1000000 values a second"),
    (links, 1024, "found more than 1024 upstreams"),
])
def test_the_limits(check, errors, make, limit, said):
    assert check(make(limit)).returncode == 0
    assert [said in line for line in errors(make(limit + 1))] == [True]


@pytest.mark.parametrize("config, said", [
    ('devices = ( { forward = { upstream = "u"; }; } );', "to be declared: upstreams = ("),
    (LAN.replace("upstreams", "upstream") + FIVE, "did you mean upstreams?"),
    (LAN + f"devices = ( {{ unit_id = [1, 2]; {POLL} {POINT} }} );", "found no unit_id in poll"),
])
def test_other_errors(errors, config, said):
    assert [said in line for line in errors(config)] == [True]


@pytest.mark.parametrize("config, said", [
    (LAN + FIVE, "found that no device uses the upstream lan"),
    ("""upstreams = ( { name = "a"; host = "h"; }, { name = "b"; host = "h"; } );
        devices = ( { forward = { upstream = "a"; }; },
                    { unit_id = 2; forward = { upstream = "b"; }; } );""", "the upstream a again"),
    ("""upstreams = ( { name = "a"; host = "h"; protocol = "rtu-over-tcp"; } );
        devices = ( { forward = { upstream = "a"; unit_id = 0; }; } );""", "goes to all devices"),
    (LAN + f"devices = ( {{ {POLL} }} );", "found nothing to poll"),
    (polled("address = 0; max_age = 1;"), "a max_age that is no longer than the poll's period"),
    (polled("address = 0; retain = true;"), "its remote device keeps the value"),
    (polled("address = 0; max_age = 0; retain = false;", "address = 1; min = 5; fallback = 6;",
            "address = 2; max_age = 1; poll_period = 0.5;"), None),
])
def test_warnings(check, config, said):
    result = check(config)

    assert result.returncode == 0 and "retained" not in result.stdout
    assert [": warning: " in line and said in line
            for line in result.stderr.splitlines()] == [True] * bool(said)


def test_check_shows_links_remote_devices_and_reads(check):
    result = check("""
        upstreams = (
          { name = "lan"; host = "::1"; port = 1502; pause = 0.05; connect_delay = 1.5;
            check_transaction = false; },
          { name = "box"; protocol = "rtu-over-tcp"; host = "box.invalid"; echo = true; },
          { name = "bus"; protocol = "rtu"; path = "/nowhere/tty"; baud = 9600; } );
        access = (
          { allow = "write"; writable = ["holding:105-110", "coil:3", "HOLDING:100-104"]; } );
        devices = (
          { name = "a"; unit_id = 1; forward = { upstream = "lan"; unit_id = 0; cache = 2; }; },
          { name = "b"; unit_id = [2, 3]; forward = { upstream = "box"; }; },
          { name = "c"; unit_id = 4; poll = { upstream = "bus"; max_read = 5; max_gap = 1; };
            coils = ( { address = 0; count = 81; } );
            input_registers = (
              { address = 0; type = "float32"; count = 3; invalid = "NaN"; },
              { address = 7; type = "int16"; invalid = 0x8000; },
              { address = 10; },
              { address = 20; type = "string"; length = 7; poll_period = 60; } ); } );""")

    assert (result.returncode, result.stderr) == (0, "")
    tables = re.search(r"  coils\n.*?\n(?=  every)", result.stdout, re.S)[0]
    assert re.findall("; polled .*", tables) == [
        "; polled every 1 s; stale after 4 s",
        "; polled every 1 s; raw NaN means no value; stale after 4 s",
        "; polled every 1 s; raw -32768 means no value; stale after 4 s",
        "; polled every 1 s; stale after 4 s",
        "; polled every 60 s; stale after 181 s"]
    assert result.stdout.replace(tables, "").splitlines()[1:] == """\
upstream lan: [::1]:1502; timeout 5 s; 0.05 s between requests; waits 1.5 s after connecting; \
takes any transaction id
upstream box: box.invalid:502 (RTU over TCP); timeout 5 s; echoes requests
upstream bus: /nowhere/tty at 9600 8E1 (RTU); timeout 1 s
access: 1 rule
  by rule 1, anyone may write
  by rule 1, writes are limited to coil:3, holding:100-110

device a: unit id 1; forwards to unit 0 of lan; reads are cached for 2 s

device b: unit id 2, 3; forwards to box

device c: unit id 4; polls unit 4 of bus
  every 1 s, 5 reads by wire address
    coil 0-79
    coil 80
    input 0-3
    input 4-7
    input 10
  every 60 s, 2 reads by wire address
    input 20-24
    input 25-26

main.conf is valid: 3 devices, 5 points""".splitlines()
