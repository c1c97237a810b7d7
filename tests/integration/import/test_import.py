"""modbusctl import, on register lists."""

import random
import re
import zipfile

import pytest

from harness import modbusctl

WIRE = "--addressing", "wire", "--table", "holding"
ROWS = [
    ["Name", "Address", "Type", "Scale", "Unit", "Access", "Value", "Description"],
    ["flow", "31", "int16", "0.1", "°C", "R", "21.5", "Vorlauf, außen"],
    ["total", "32", "uint32", "0.001", "m³", "RW", "1234.567", ""],
    ["label", "40", "string[2]", "", "", "R", "AB", "Café €"],
]


def table(rows=ROWS, separator=",", end="\n", change=lambda cell: cell):
    def quoted(cell):
        is_plain = not re.search(f'[{separator}"\n]', cell)
        return cell if is_plain else '"{}"'.format(cell.replace('"', '""'))
    return "".join(separator.join(quoted(change(cell)) for cell in row) + end for row in rows)


def decimal_commas(cell):
    return re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", cell)


@pytest.fixture
def attempt(tmp_path):
    def attempt(content, *options):
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / "list.csv").write_bytes(data)
        return modbusctl("import", "list.csv", *options, cwd=tmp_path)
    return attempt


@pytest.fixture
def config(attempt, check):
    def config(content, *options):
        result = attempt(content, *options)
        assert result.returncode == 0, result.stderr
        checked = check(result.stdout)
        assert checked.returncode == 0, checked.stderr
        return result.stdout
    return config


@pytest.fixture
def points(config):
    return lambda *arguments: re.findall(r"^ *{ (address.*) },?$", config(*arguments), re.M)


@pytest.fixture
def refusal(attempt):
    def refusal(content, *options, status=1):
        result = attempt(content, *options)
        assert (result.returncode, result.stdout) == (status, ""), result.stderr
        return result.stderr
    return refusal


def test_a_list_is_served(config, serve):
    daemon = serve(config(table(), *WIRE, "--unit-id", "7", "--order", "CDAB"))
    client = daemon.connect()

    assert client.read(31, 3, unit=7) == [215, 1234567 & 0xFFFF, 1234567 >> 16]
    assert client.read(40, 2, unit=7) == [0x4142, 0]
    assert client.ask("06 001F 0001", unit=7) == "86 02"
    assert client.ask("06 0020 0001", unit=7) == "06 00 20 00 01"


SAVED = {
    "semicolons": table(separator=";"),
    "tabs": table(separator="\t"),
    "decimal commas": table(separator=";", change=decimal_commas),
    "quoted decimal commas": table(change=decimal_commas),
    "mark": table().encode("utf-8-sig"),
    "utf-16": table(separator="\t", end="\r\n").encode("utf-16"),
    "utf-16 with no mark": table().encode("utf-16-be"),
    "windows-1252": table().encode("cp1252"),
    "crlf": table(end="\r\n"),
    "cr": table(end="\r"),
    "no last line end": table()[:-1],
    "title": "Boiler, rev. 2; address list\nBaud,9600\n\n" + table(),
    "separator line": "sep=;\n" + table(separator=";"),
    "blank rows": table(end="\n\n,,,\n"),
    "sections": table([*ROWS[:2], ["Totals 2"], ["# a, b", "c"], ROWS[0], *ROWS[2:]]),
    "spaces": table(change=lambda cell: f"\u00a0 {cell} "),
    "all quoted": "".join(", ".join(f'"{cell}"' for cell in row) + "\n" for row in ROWS),
    "case": table().replace("int", "INT").replace("Address", "ADDRESS").replace("RW", "r/w"),
    "hex": table().replace(",31,", ",0x1F,").replace(",32,", ",20h,").replace(",40,", ",16#28,"),
    "hex header": table().replace("Address", "Address (hex)").replace(",31,", ",1F,")
    .replace(",32,", ",20,").replace(",40,", ",0028,"),
    "whole fractions": table().replace(",31,", ",31.0,").replace("0.001", "1.0E-03"),
    "thousands": table().replace("1234.567", '"1,234.567"'),
    "dashes": table().replace("string[2],,", "string[2],-,"),
    "other order": table([row[::-1] for row in [ROWS[0], *ROWS[:0:-1]]]),
    "empty columns": table([["", *row] + [""] * 2000 for row in ROWS]),
}


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved_the_result_is_the_same(config, how):
    assert config(SAVED[how], *WIRE) == config(table(), *WIRE)


def test_the_summary_tells_of_every_column(attempt):
    result = attempt("Title\nName;Reg;Gain;Room;Spare\nx;1;0,5;hall;\nMore\n", *WIRE)

    assert result.stderr.splitlines() == [
        "list.csv: UTF-8, semicolons, decimal commas; header in row 2",
        "  column 1 (Name): name",
        "  column 2 (Reg): address; addresses from 0",
        "  column 3 (Gain): scale; value = raw * scale",
        "  column 4 (Room): LEFT OUT",
        "  empty, so left out: Spare",
        "  no column gives a type, so registers are uint16",
        "  taken for titles, so left out: row 4",
        "1 point in 1 device; 0 given a new name; 0 bad rows skipped.",
    ]


def test_a_list_with_no_header_and_a_scale_that_divides(config, serve):
    daemon = serve(config(
        "bus,/Dc/Volts,V,259,uint16,100,R\nbus,/Dc/Volts,V,260,int16,-10,W\n"
        "bus,RESERVED,,261,reserved[2],1,R\nbus,/Serial,a;b;c,263,string[3],,R\nNotes\n",
        *WIRE, "--scale-divides", "--columns", "name=2,unit=3,address=4,type=5,scale=6,access=7"))

    daemon.say("set", "Dc_Volts", "52.4", "Dc_Volts_260", "2.5", "Serial", "abcdef")

    client = daemon.connect()
    assert client.read(259, 7) == [5240, 65536 - 25, 0, 0, 0x6162, 0x6364, 0x6566]
    assert [client.ask(f"06 {address:04X} 0001")[:2] for address in (259, 260)] == ["86", "06"]


IOBROKER = ("\r\n_address\tdeviceId\tname\ttype\tlen\tfactor\toffset\tformula\twp\r\n\r\n"
            "40003\t1\ttemp\tint16be\t1\t0,1\t0\t\ttrue\r\n"
            "40004\t1\tpower\tfloatsw\t2\t1\t\t\t\r\n"
            "40006\t1\tamps\tuint16be\t1\t1\t0\tx * Math.pow(10, sf['40075'])\tfalse\r\n"
            "40003\t200\tmaker\tstringle\t2\t1\t0\t\tfalse\r\n")


def test_a_list_of_several_devices_with_a_formula(config, refusal, serve):
    assert "row 6: found the formula \"x * Math.pow" in refusal(IOBROKER, "--addressing=modicon")
    daemon = serve(config(IOBROKER, "--addressing=modicon", "--skip-bad-rows"))

    daemon.say("set", "temp", "21.5", "power", "1", "maker", "abc")

    client = daemon.connect()
    assert client.read(2, 3) == [215, 0, 0x3F80]
    assert client.read(2, 2, unit=200) == [0x6261, 0x0063]
    assert [client.ask(f"06 {address:04X} 0001")[:2] for address in (2, 3)] == ["06", "86"]


def test_unit_id_picks_one_of_several_devices(points, refusal):
    options = *WIRE, "--skip-bad-rows"

    assert [point.split(";")[1] for point in points(IOBROKER, *options, "--unit-id=200")] == [
        ' name = "maker"']
    assert "expected --unit-id to pick one" in refusal(IOBROKER, *options, "--unit-id=3")
    assert "expected --unit-id to pick one" in refusal(IOBROKER, *options, "--tables-only")


def test_a_kepware_export(points):
    assert points(
        "Tag Name,Address,Data Type,Respect Data Type,Client Access,Scan Rate,Scaling,Raw Low,"
        "Raw High,Scaled Low,Scaled High,Eng Units,Description,Negate Value\n"
        '"Tank.Level","400010",Word,1,RO,100,Linear,4000,20000,0,100,"%","",0,\n'
        '"Run","000001",Boolean,1,R/W,100,,,,,,,"",,\n'
        '"Trip","400001.3",Boolean,1,R/W,100,,,,,,,"",,\n'
        '"Id","300001.5L",String,1,RO,100,,,,,,,"",,\n'
        '"Set","400020 [3]",Long,1,R/W,100,None,,,,,,"",,\n', "--addressing", "modicon") == [
        'address = 40001; name = "Trip"; type = "bool"; bit = 3;',
        'address = 40010; name = "Tank_Level"; type = "uint16"; scale = 0.00625; offset = -25; '
        'access = "ro"; unit = "%"; description = "Tank.Level";',
        'address = 40020; name = "Set"; type = "int32"; count = 3;',
        'address = 30001; name = "Id"; type = "string"; length = 3; order = "BADC";',
        'address = 00001; name = "Run";',
    ]


def test_type_names(points):
    types = {
        "INT": "int16", "UINT": "uint16", "DINT": "int32", "UDINT": "uint32", "LINT": "int64",
        "ULINT": "uint64", "REAL": "float32", "LREAL": "float64", "WORD": "uint16",
        "DWORD": "uint32", "Short": "int16", "LLong": "int64", "QWord": "uint64",
        "Double": "float64", "U16": "uint16", "S32": "int32", "doublebe": "float64",
        "Float 32": "float32", "uint16_t": "uint16", "single": "float32",
        "uint32sw": 'uint32"; order = "CDAB', "int32sb": 'int32"; order = "BADC',
        "floatle": 'float32"; order = "DCBA', "float32[2]": 'float32"; count = 2; x',
        "Float (32)": "float32", "INT16U": "uint16", "Word Array": "uint16", "Default": "uint16",
    }
    rows = "".join(f"{10 * i},{name}\n" for i, name in enumerate(types))

    assert points("address,type\n" + rows, *WIRE) == [
        f'address = {10 * i}; type = "{kind}";'.replace(' x";', "")
        for i, kind in enumerate(types.values())]


def test_without_addressing_the_choices_are_shown(refusal):
    assert refusal("name,address\nx,40003\n").splitlines()[:5] == [
        "modbusctl: list.csv: the file does not say how it counts addresses, so give --addressing",
        "Row 2 has the address 40003. With",
        "  --addressing wire       it is wire address 40003",
        "  --addressing one-based  it is wire address 40002",
        "  --addressing modicon    it is wire address 2 in holding_registers",
    ]


@pytest.mark.parametrize("content, options, function", [
    ("Wire address,Register type,Value\n9,Input Register,5", [], 4),
    ("Address (1-based),Function code,Value\n10,\"0x03, 0x10\",5", [], 3),
    ("Modicon,Value\n30010,5", [], 4),
    ("Register,PDU address,Type,Data type,Value\n77,9,HR,U16,5", [], 3),
    ("Address,Value\n3x0010,5", ["--addressing=modicon"], 4),
    ("Address,FC,Value\n10,3/4,5", ["--addressing=one-based", "--table=input"], 4),
    ("Ort,Start\n9,5", [*WIRE, "--columns", "address=ort, value=Start"], 3),
    ("Ort,Start\n9,5", [*WIRE, "--columns", "address=1,value=2"], 3),
    ("Address (dec/hex),LÄNGE,Value\n9,1,5", WIRE, 3),
    ("a,9h,x,5\nAddress,2h,Comment\nb,3h,x,1", [*WIRE, "--columns", "address=2,value=4"], 3),
])
def test_where_table_and_address_come_from(config, serve, content, options, function):
    assert serve(config(content, *options)).connect().read(9, function=function) == [5]


@pytest.mark.parametrize("content, options, scale", [
    ('address,scale\n1,"1,000"\n2,0.5', [], 1000),
    ('address,scale\n1,"1,000"\n2,"0,5"', [], 1),
    ("address;scale\n1;1.000\n2;0,001", [], 1000),
    ("address;scale\n1;1.000\n40.001;1", [], 1000),
    ("address;scale\n1;2,125", ["--decimal=comma"], 2.125),
    ("address;scale\n1;2,125", ["--decimal=point"], 2125),
    ("address,scale\n1,2.125", [], 2.125),
    ("address;scale\n1;\u22121 000,5", [], -1000.5),
    ("address,divisor\n1,0.00001", [], 100000),
    ("address,gain\n1,10", ["--scale-divides"], 0.1),
    ("address,Decimals\n1,2", [], 0.01),
    ("address,Type,Format\n1,U32,FIX3", ["--columns=decimals=3"], 0.001),
    ("address,scale factor\n1,-2", ["--columns=exponent=2"], 0.01),
])
def test_a_number_is_settled_by_the_rest_of_the_file(points, content, options, scale):
    written = re.search(r"scale = (\S+);", points(content, *WIRE, *options)[0])

    assert (float(written[1]) if written else 1) == scale


@pytest.mark.parametrize("content, options, reason", [
    ('address,scale\n1,"1,000"', WIRE, "row 2: found \"1,000\" in column 2 (scale), expected a "
                                       "number that reads one way only"),
    ("address;scale\n1;1.000", WIRE, "reads one way only"),
    ("address;scale\n1;1.000\n2;0.5\n3;0,5", WIRE, "reads one way only"),
    ("address;type;value\n1;string[2];1.2\n4;real;1,000", WIRE, "reads one way only"),
    ("address;scale\n1;0.5", [*WIRE, "--decimal=comma"], "expected a number"),
    ("address\n1", ["--addressing=wire"], "give --table"),
    ("address\n10\n1A\n1B", [*WIRE, "--skip-bad-rows"], "--columns hex_address=1"),
    ("register,offset\n40001,0\n40002,1", ["--addressing=modicon"], "rises with the addresses"),
    ("register,offset\n1,0\n2,2\n4,6", WIRE, "rises with the addresses"),
    ("register,offset\n40101,100", ["--addressing=modicon"], "rises with the addresses"),
    ("address\n0010\n001A", [*WIRE, "--skip-bad-rows"], "--columns hex_address=1"),
    ("Address (hex)\n1.00E+02", WIRE, "expected a wire address"),
    ("address,gain\n1,10", WIRE, "some makers divide"),
    ("address,scale factor\n1,-1\n2,-2", WIRE, "--columns exponent=2"),
    ("address,Data Type (IEC)\n0,REAL", WIRE, "seems to hold the type"),
    ("address,Bereich\n0,Input Register", WIRE, "seems to hold the table"),
    ("address\n100", ["--addressing=modicon"], "for coils, give --table coil"),
    ("2. Read input registers\nname,address\nx,1", WIRE, "a title for input_registers"),
    ("address,register\n1,2", WIRE, "could both be the address"),
    ("modicon\n40001", WIRE, "expected no --addressing wire"),
    ("address\n1\nInput registers\n2", [*WIRE, "--skip-bad-rows"], "a title for input_registers"),
    ("x,1,u16\nname,address,type\ny,2,u16", WIRE, "row 1: found a point above the header"),
    ("a,b\n1,2", WIRE, "found no header"),
    ("name,address", WIRE, "no row with an address"),
    ("", WIRE, "empty"),
    ('address,name\n1,"a\n2,b\n', WIRE, "row 2: found a cell that opens a quote"),
    ('address,name\n1,x\n2,"a" b\n3,"c"\n', WIRE, "row 3: found a cell that opens a quote"),
    ("address,name\n1,ä".encode() + b"\n2,\xe4", WIRE, "neither UTF-8 (see line 3)"),
    ("address" + ",x" * 256, WIRE, "more than 256 columns"),
    pytest.param("address\n" + "1\n" * 1100000, WIRE, "more than 1100000 rows", id="rows"),
    ("address\n1", [*WIRE, "--columns=name=2"], "expected a column from 1 to 1"),
    ("address\n1", [*WIRE, "--columns=name=Tag"], 'no column headed "Tag"'),
    ("address\n1", [*WIRE, "--count=2"], "that is for SunSpec"),
    ("address\n70000", [*WIRE, "--skip-bad-rows"], "every row is bad"),
])
def test_what_would_be_a_guess_is_refused(refusal, content, options, reason):
    assert reason in refusal(content, *options)


@pytest.mark.parametrize("option, reason", [
    ("--addressing=pdu", "wire, one-based or modicon"), ("--table=3", "holding, input"),
    ("--unit-id=256", "0 to 255"), ("--order=little", "ABCD"), ("--decimal=,", "point or comma"),
    ("--columns=adress=1", "did you mean address?"), ("--columns=name", "pairs such as"),
    ("--columns=name=1,name=2", "twice"), ("--count=x", "expected a number"),
    ("--table=input --table=coil", "twice"),
])
def test_a_bad_option(refusal, option, reason):
    assert reason in refusal(table(), *option.split(), status=2)


def test_a_workbook_is_told_to_be_saved_as_csv(tmp_path, refusal):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as book:
        book.writestr("[Content_Types].xml", "<Types/>")

    assert "save it as CSV" in refusal((tmp_path / "book.xlsx").read_bytes(), *WIRE)


BAD_ROWS = {
    "101,u16": "101 overlaps 100-101 (row 2)",
    "1,BCD": 'found "BCD" in column 2 (type), expected a known type',
    "2,,R": "found nothing in column 2 (type)",
    "=A2+1,u16": 'found the formula "=A2+1"',
    ",u16,R": "expected an address",
    "65535,u32": "end by 65535",
    "-1,u16": "from 0 to 65535",
    "3,u16,maybe": "expected an access",
    "4,u16,R,2": "expected 1 for uint16",
    "5,string": "a length of 1 to 4096",
    "6,bool": "a bit with it",
    "7,u16,R,,0": "a scale other than 0",
    "8,u16,R,,,70000": "from 0 to 65535",
    "9,u16,R,,,1,5,9": "from 5 to 9",
    "10,u16,R,,,,9,5": "room for a value",
    "11,u16,R,,,,,,input": "expected holding_registers, as --table says",
    "12,u16,R,,0,5,,,,x": "found 10 cells, expected at most 9",
    "13,string[1],R,,10": "none for a string",
    "14,u16[2],R,,,[1]": "a JSON list of 2",
    "20,INT(32)": "a size that is plain",
    "21,STRING(20)": "a size that is plain",
    '22,u16,"\n23,u16,R,,,,,,\n24,u16,"': "whole rows inside the quotes",
}


def test_bad_rows_are_all_listed_and_fail_the_import_unless_skipped(attempt, points):
    content = "address,type,access,len,scale,value,min,max,table\n100,u32\n\n" + "\n".join(BAD_ROWS)

    for options, status in ([], 1), (["--skip-bad-rows"], 0):
        result = attempt(content, *WIRE, *options)
        listed = re.findall(r"^modbusctl: list.csv: row (\d+): (.*)", result.stderr, re.M)

        assert (result.returncode, bool(result.stdout)) == (status, not status)
        assert [int(row) for row, _ in listed] == [*range(4, 4 + len(BAD_ROWS))]
        for (_, message), reason in zip(listed, BAD_ROWS.values()):
            assert reason in message
    assert points(content, *WIRE, "--skip-bad-rows") == [
        'address = 100; type = "uint32"; access = "ro";']


def test_names(config, serve):
    labels = ["Flow temp", "Flow_temp", "Flow_temp", "температура", "%", "A - B (°C)", "x" * 200,
              ""]
    rows = [["name", "address", "description"]]
    rows += [[label, str(i), "hot" * (i == 0)] for i, label in enumerate(labels)]

    served = serve(config(table(rows), *WIRE)).api().get("/v1/points")["points"]

    assert [(point.get("name"), point.get("description")) for point in served] == [
        ("Flow_temp_0", "Flow temp: hot"), ("Flow_temp", None), ("Flow_temp_2", "Flow_temp"),
        ("температура", None), ("point_4", "%"), ("A_B_C", "A - B (°C)"), ("x" * 112, "x" * 200),
        (None, None)]


def test_text_stays_text(config, serve):
    texts = ['"; }, { address = 9; x = "', "two\nlines = 2", "C:\\new\\x41\\", '@include "x"',
             "/* # //", "\x1b[2J\u202e", "=1+1", "'tis"]
    rows = [["name", "address", "description", "unit"]]
    rows += [[f"p{i}", str(i), text, text] for i, text in enumerate(texts)]

    served = serve(config(table(rows), *WIRE)).api().get("/v1/points")["points"]

    assert [(point["description"], point["unit"]) for point in served] == [*zip(texts, texts)]


@pytest.mark.parametrize("content, text", [
    ('name,address,unit\nx,1,3/4" pipe\ny,2,"m"', r'3/4\" pipe'),
    ('name\taddress\tunit\nx\t1\t"Auto" mode\ny\t2\tm', r'\"Auto\" mode'),
])
def test_a_quote_that_quotes_nothing(points, content, text):
    assert [point.partition("unit = ")[2] for point in points(content, *WIRE)] == [
        f'"{text}";', '"m";']


def test_tables_only_can_be_included(attempt, serve, tmp_path):
    tables = attempt("modicon,type,value\n40001,uint32be,1\n40003,uint32,1", "--tables-only").stdout
    (tmp_path / "tables.conf").write_text(tables)

    daemon = serve('devices = ( { unit_id = 4; order = "CDAB"; '
                   f'@include "{tmp_path}/tables.conf" }} );')

    assert daemon.connect().read(0, 4, unit=4) == [0, 1, 1, 0]


def test_several_lists_make_one_config(attempt, tmp_path):
    (tmp_path / "more.csv").write_text("modicon\n30001\n40001\n")

    result = attempt("modicon\n40001", "more.csv", "--skip-bad-rows")

    assert "more.csv: row 3: found that 40001 overlaps 40001 (row 2 of list.csv)" in result.stderr
    assert re.findall(r"address = (\d+)", result.stdout) == ["40001", "30001"]


def test_a_whole_table_of_rows_with_one_name(points):
    found = points("name,address\n" + "".join(f"x y,{i}\n" for i in range(65536)), *WIRE)

    assert (len(found), found[-1].split(";")[1]) == (65536, ' name = "x_y_65535"')


@pytest.mark.parametrize("seed", range(5))
def test_whatever_the_rows_hold_the_rest_passes_the_check(points, seed):
    rng = random.Random(seed)
    numbers = ["0", "1", "2", "-1", "0.1", "16", "1e9", "1e300", "1e-320", "NaN", "true", "[1,2]"]
    columns = {
        "type": ["u16", "s64", "real", "lreal", "bool", "string[2]", "reserved[2]", "int[2]"],
        "table": ["hr", "ir", "co", "di"], "name": ["a", "b c", "-", 'text:"\\xFF"'],
        "unit_id": ["1", "2", "1 2", "any"], "device": ["a", "unit1", "a b"],
        "mqtt_topic": ["a/b", "#"], "mqtt_pointer": ["/a"], "generate": ["counter", "sine"],
        "order": ["cdab", "x"], "mirrors": ["input"], "gaps": ["zero", "exception"],
        "identity_vendor": ['text:""', "v"],
        **dict.fromkeys("bit length elements scale offset value min max max_age fallback "
                        "retain".split(), numbers)}
    rows = [["wire", *columns]] + [
        [str(rng.randrange(65536))] + [
            rng.choice(words) if name in ("type", "table", "unit_id") or rng.random() < 0.15
            else "" for name, words in columns.items()] for _ in range(5000)]

    assert len(points(table(rows), "--skip-bad-rows")) > 50


def test_an_import_says_that_anyone_may_write_and_shows_the_rules_to_add(config, check, serve):
    printed = config(table(), *WIRE)
    assert "anyone may write" in check(printed).stdout

    with_rules = re.sub(r"^# (access|  |\);)", r"\1", printed, flags=re.M)

    assert "access: 2 rules\n\n" in check(with_rules).stdout
    assert serve(with_rules).connect().ask("06 0020 0001") == "06 00 20 00 01"
