"""Config text that libconfig alone would misread, refuse without a reason, or die of."""

import os

import pytest

from harness import FIVE, RELEASE, SHIPPED


def points(text):
    return f"devices = ( {{ holding_registers = ( {text} ); }} );"


@pytest.fixture(params=["main", "included"])
def put_text(request, tmp_path):
    """Puts a text in the main file or an included one. Gives the main text and the file's name."""
    def put_text(text):
        if request.param == "main":
            return text, "main.conf"
        (tmp_path / "part.conf").write_bytes(text.encode() if isinstance(text, str) else text)
        return f'\n\n@include "{tmp_path}/part.conf"\n', f"{tmp_path}/part.conf"
    return put_text


@pytest.mark.parametrize("type, typed, value", [
    ("uint32", "3000000000", 3000000000),
    ("uint64", "4294967297", 4294967297),
    ("uint32", "0xFFFFFFFF", 0xFFFFFFFF),
    ("int64", "-3000000000", 2**64 - 3000000000),
    ("uint64", "18446744073709551615L", 2**64 - 1),
    ("uint64", "9223372036854775809", 2**63 + 1),
    ("uint64", "0xFFFFFFFFFFFFFFFEL", 2**64 - 2),
    ("uint32", "010", 10),
    ("uint32", "09", 9),
    ("float32", "[1, 2.5]", 0x3F80000040200000),
    ("uint32", "[1, 4294967295,]", 0x00000001FFFFFFFF),
])
def test_a_number_is_served_as_typed(serve, put_text, type, typed, value):
    config, _ = put_text(points(f'{{ address = 010; type = "{type}"; value = {typed}; }}'))
    count = int(type[-2:]) // 16 * (2 if "[" in typed else 1)

    reply = serve(config).connect().ask(f"03 000A {count:04X}")

    assert int(reply[6:].replace(" ", ""), 16) == value


SAVED = {
    "mark": SHIPPED.encode("utf-8-sig"),
    "no-break-space": SHIPPED.replace(" = ", "\u00a0=\u202f").encode(),
    "last-comment": (SHIPPED + "# the end").encode(),
    "last-slashes": (SHIPPED + "// the end").encode(),
    "crlf": SHIPPED.replace("\n", "\r\n").encode(),
    "cr": SHIPPED.replace("\n", "\r").encode(),
    "utf-16": SHIPPED.encode("utf-16"),
    "utf-16-be": ("\ufeff" + SHIPPED).encode("utf-16-be"),
    "utf-16-unmarked": SHIPPED.encode("utf-16-le"),
    "utf-32": SHIPPED.encode("utf-32"),
    "code-page-comment": "# Größe\n".encode("cp1252") + SHIPPED.encode(),
    "trailing-commas": SHIPPED.replace("55]", "55,]").replace("}\n    )", "},\n    )").encode(),
    "colons-and-commas": SHIPPED.replace(" = ", ": ").replace("; ", ", ").encode(),
    "no-semicolons": SHIPPED.replace(";", "").encode(),
    "joined-strings": SHIPPED.replace('"B-2041"', '"B-" /* and */\n "2041"').encode(),
    "letter-case": SHIPPED.replace("true", "TRUE").replace("float32", "Float32").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_it_reads_the_same_however_it_was_saved(check, put_text, form):
    clean = check(SHIPPED)

    result = check(put_text(SAVED[form])[0])

    assert (result.returncode, result.stderr, result.stdout) == (0, "", clean.stdout)


def test_strings_keep_their_bytes(serve):
    text = r'"w1 # /* @include \"q\" \\ \d \x41\xFF\t' + '\n"'
    client = serve(points(f'{{ address = 0; type = "string"; length = 16; value = {text}; }}'))

    reply = bytes.fromhex(client.connect().ask("03 0000 0010"))

    assert reply[2:] == b'w1 # /* @include "q" \\ \\d A\xFF\t\n'.ljust(32, b"\0")


@pytest.mark.parametrize("text, line, said", [
    (points("\n{ address = 4294967297; }"), 2, "found address = 4294967297, expected a whole"),
    (points("\n{ address = 0x100000001; }"), 2, "found address = 0x100000001, expected a whole"),
    (FIVE + "\n/* open\nlimits = { };\n", 3, "a /* comment that is never closed, expected */"),
    (FIVE + '\n" open\nlimits = { };\n', 3, "found a string that is never closed"),
    (points('{ address = 0;\nname = "a;\nunit = "V"; }'), 2, "a string that is never closed"),
    (points('{ address = 0;\nname = "a”; }'), 2, "expected a straight double quote"),
    (points("{ address = 0;\nname = 'a'; }"), 2, "found 'a' in single or curly quotes, expected"),
    (points("{ address = 0;\nname = “a”; }"), 2, "found “a” in single or curly quotes"),
    (points("{ address = 0;\nscale = 1,5; }"), 2, "a number has a decimal point and no commas"),
    (points("{ address = 0;\nvalue = 1, 5; }"), 2, "and several values go inside [ ]"),
    (points("{ address = 0;\noffset = −5; }"), 2, "that dash is not the ASCII minus sign"),
    (points('{ address = 0;\nunit = "°C"; }').encode("cp1252"), 2, "Windows-1252"),
    (b"\n\xa0" + FIVE.encode(), 2, "Windows-1252"),
    (points('{ address = 0;\nunit = "a\\x00b"; }'), 2, r"found \x00 in a string"),
    (points("{ address = 0;\nvalue = [1 2]; }"), 2, "found 2, expected a comma before it"),
    (points("{ address = 0;\nvalue = [1,,2]; }"), 2, "found ,, expected an item of the list"),
    (points('{ address = 0;\nvalue = 1 "2"; }'), 2, 'found "2", expected'),
    (points("{ address = 0;\nvalue = 1 000; }"), 2, "found value = 1 000, expected a whole"),
    (points("{\naddress 0; }"), 2, "found 0, expected = after address"),
    (points("{\naddress = ; }"), 2, "found ;, expected a value after ="),
    (points('{\n"address": 0 }'), 2, "expected a key, which has no quotes"),
    (points("\naddress = 0"), 2, "keys go inside { }"),
    (points("{ address = 0; }\n; { address = 1; }"), 2, "found ;, expected a comma or the end"),
    (points("{ address = 0;\n{ address = 1; }"), 2, "is a } missing before this?"),
    ("devices = ( {\n) );", 2, "found ), expected } to close the { at "),
    ("\ndevices = (\n{ }\n", 2, "found a ( that is never closed, expected )"),
    (FIVE + "}", 2, "found } with nothing open"),
    (FIVE + "limits =", 2, "found the end of the file, expected a value after ="),
    (FIVE + '@include "/"', 2, 'found an @include of "/", expected a readable text file: it is a '),
    (FIVE + '@include "/dev/zero"', 2, "it is a pipe or a device"),
    (FIVE + '@include "absent"', 2, "No such file or directory"),
    (FIVE + "@include other.conf", 2, "expected a path in straight double quotes"),
], ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "")
def test_the_cause_and_its_line_are_named(errors, put_text, text, line, said):
    config, name = put_text(text)

    error, = errors(config)

    assert error.startswith(f"{name}:{line}: found ")
    assert said in error


@pytest.mark.parametrize("data", [FIVE.encode() + b"\0limits = 1;", FIVE.encode("utf-16")[:-1]])
def test_a_binary_file_is_refused(errors, put_text, data):
    error, = errors(put_text(data)[0])

    assert "it is binary, or damaged UTF-16; save it as UTF-8 text" in error


def test_includes_start_at_the_file_that_names_them(check, tmp_path):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/meter.conf").write_text('holding_registers = (\n @include "rows"\n );')
    (tmp_path / "maps/rows").write_text("{ address = 7; value = 42; },")
    (tmp_path / "rows").write_text("wrong")

    result = check('''devices = ( { unit_id = 1; @include "maps/meter.conf"; },
                                  { unit_id = 2; @include "maps/meter.conf" } );
                      # @include "absent"
                      /* @include "absent" */''')

    assert result.stdout.count("40008    -     uint16  rw      42") == 2


def test_errors_are_located_across_includes_and_reported_once(errors, tmp_path):
    (tmp_path / "rows").write_text("\n{ address = 0; value = -1; }")

    said = errors('''devices = ( { unit_id = 1; holding_registers = ( @include "rows" ); },
                       { unit_id = 2; holding_registers = ( @include "rows"
                         , { address = 0; } ); } );
                     @include "absent"
                     limit = 1;''')

    assert [line.split()[0] for line in said] == [
        "rows:2:", "main.conf:3:", "main.conf:4:", "main.conf:5:"]
    assert "(rows:2)" in said[1]


def test_an_include_never_waits_for_a_pipe(errors, tmp_path):
    os.mkfifo(tmp_path / "pipe")

    error, = errors('@include "pipe"')

    assert "it is a pipe or a device" in error


def test_a_loop_of_includes(errors, tmp_path):
    (tmp_path / "other").write_text('\n@include "./main.conf"')

    assert errors(FIVE + '@include "other"') == [
        'other:2: found that "./main.conf" includes itself, expected no loop of includes']


def chain(folder, length, fan_out=1, last=""):
    for number in range(1, length):
        (folder / str(number)).write_text(f'@include "{number + 1}"\n' * fan_out)
    (folder / str(length)).write_text(last)
    return FIVE + '@include "1"'


def test_the_limits_on_includes(check, errors, tmp_path):
    assert check(chain(tmp_path, 10)).returncode == 0
    assert "nested more than 10 deep" in errors(chain(tmp_path, 11))[0]
    assert "more than 4096 includes" in errors(chain(tmp_path, 10, fan_out=50))[0]
    assert "more than 256 MiB" in errors(chain(tmp_path, 2, 300, "#" * 2**20), build=RELEASE)[0]


def test_a_huge_file_is_refused_unread(errors, tmp_path):
    with open(tmp_path / "huge", "wb") as huge:
        huge.truncate(2**40)

    assert "more than 256 MiB" in errors('@include "huge"')[0]


@pytest.mark.parametrize("make, said", [
    (lambda: "a = " + "(" * 100000, "more than 16 levels of nesting"),
    (lambda: "".join(f"key{i} = 1;" for i in range(30000)), "more than 64 keys in one group"),
    (lambda: 'a = "%s";' % ("x" * 65537), "more than 65536 bytes in one value"),
    (lambda: "a = " + '"xx" ' * 40000, "more than 65536 bytes in one value"),
    (lambda: points("{ address = 0; }," * 1000001), "more than 1000000 points"),
    (lambda: points("{ value = [%s]; }" % ("1," * 65537)), "more than 65536 values in one list"),
    (lambda: points("{ value = [%s]; }," % ("1," * 65536) * 184), "more than 12000000 values"),
    (lambda: "devices = (" + "{ }," * 4097 + ");", "more than 4096 devices"),
    (lambda: "access = (" + "{ }," * 257 + ");" + FIVE, "more than 256 access rules"),
    (lambda: "listen = (" + "{ }," * 257 + ");" + FIVE, "more than 256 listeners"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_past_a_limit_there_is_one_clear_error(errors, make, said):
    error, = errors(make(), build=RELEASE)

    assert said in error


def test_errors_have_a_limit_too(errors):
    said = errors(points("{ address = -1; },\n" * 20000), build=RELEASE)

    assert len(said) == 10001
    assert said[-1] == "main.conf: stopped after 10000 errors"


def test_247_devices_with_four_full_tables(serve):
    tables = "".join(f"{table} = ( {{ address = 0; count = 65536; value = 1; }} );" for table in (
        "coils", "discrete_inputs", "input_registers", "holding_registers"))
    client = serve("devices = (%s);" % "".join(
        f"{{ unit_id = {unit}; {tables} }}," for unit in range(1, 248))).connect()

    assert client.read(65535, function=4, unit=247) == [1]
    assert client.ask("02 FFF8 0008", unit=100) == "02 01 FF"


def test_half_a_million_named_points(serve, tmp_path):
    (tmp_path / "rows").write_text("".join(
        f'{{ address = {i}; name = "p{i}"; value = {i}; }},\n' for i in reversed(range(62500))))
    daemon = serve("devices = (%s);" % "".join(
        f'{{ unit_id = {unit}; holding_registers = ( @include "../rows" ); }},'
        for unit in range(8)), build=RELEASE)

    assert "8 devices, 500000 points" in daemon.log
    assert daemon.connect().read(62375, 125, unit=7) == list(range(62375, 62500))
