"""get, set, list, status, and the command line itself."""

import json
import os
import re
import shlex

import pytest

from harness import PLANT, PROJECT, RELEASE, modbusctl, run, wait_until


@pytest.fixture
def daemon(serve):
    return serve(PLANT)


@pytest.mark.parametrize("point, typed, printed", [
    ("flow", "-61.2", "-61.2"),
    ("flow", "0.26", "0.3"),
    ("total", "18446744073709551615", "18446744073709551615"),
    ("balance", "-9223372036854775808", "-9223372036854775808"),
    ("numbers[2]", "0xFFFF", "65535"),
    ("numbers", "[1, 2, 3]", "[1, 2, 3]"),
    ("numbers", "4,5,6", "[4, 5, 6]"),
    ("ratio", "-infinity", "-Infinity"),
    ("ratio", "1e-7", "1e-07"),
    ("ratio", "-1e19", "-1e+19"),
    ("numbers", "0x10, 02 ,+3", "[16, 2, 3]"),
    ("label", "007", "007"),
    ("label", "--json", "--json"),
    ("label", 'a "b" & c', 'a "b" & c'),
    ("label", "", ""),
    ("label", "\x1b[2J\x9b", r"\x1B[2J\xC2\x9B"),
    ("tür", "ON", "true"),
    ("pump:coil:0", "1", "true"),
    ("boiler:input:0", "65535", "65535"),
])
def test_set_then_get(daemon, point, typed, printed):
    assert daemon.say("set", point, typed) == ""
    assert daemon.say("get", point) == printed


def test_what_get_prints_of_several_points_is_input_for_set(daemon, serve):
    points = "label", "numbers", "ratio", "pump.running"
    daemon.say("set", "label", 'a "b"\t# c', "numbers[0]", 1, "ratio", "NaN", "pump.running", 1)
    printed = daemon.say("get", *points)
    other = serve(PLANT)

    assert other.ctl("set", "-", input=printed).returncode == 0

    assert other.say("get", *points) == printed == (
        'boiler.label "a \\"b\\"\\t# c"\nboiler.numbers [1, 22, 33]\nboiler.ratio "NaN"\n'
        "pump.running true")


@pytest.mark.parametrize("arguments, status, said", [
    (["set", "flow", "1", "setpont", "9"], 1, "did you mean boiler.setpoint?"),
    (["set", "flow", "1", "setpoint", "31"], 1, "found 31, expected a number from 5 to 30"),
    (["set", "flow", "1,5"], 1, "boiler.flow: found 1,5, expected a number"),
    (["set", "setpoint", "21,5"], 1, "(float32); a number has a decimal point and no commas"),
    (["set", "flow", ""], 1, 'found "", expected a number'),
    (["set", "total", "18446744073709551616"], 1, "expected a whole number"),
    (["set", "flow", "1", "flow", "2"], 1, "flow is given twice"),
    (["set", "label", os.fsdecode(b"\xb0C")], 1, r"\xB0C is not UTF-8 text"),
    (["set", "flow", "1", "burner"], 2, "burner has no value"),
    (["get", "flow", "\x1b]0;x"], 1, r'"\x1B]0;x"'),
    (["get"], 2, "get needs a point"),
    (["import"], 2, "import needs a file"),
    (["--json", "export"], 2, "export prints no JSON"),
    (["list", "--names=all"], 2, "--names takes no value"),
    (["watch", "flaw"], 1, "did you mean boiler.flow?"),
    (["list", "flow"], 2, "list takes no arguments"),
    (["list", "--device", "boilr"], 1, "did you mean boiler?"),
    (["list", "--exceptions"], 2, "--exceptions goes after a command that takes it"),
    (["trace", "--client"], 2, "--client needs a value"),
    (["trace", "--colour"], 2, "found --colour, expected a known option"),
    (["staus"], 2, "did you mean status?"),
    ([], 2, "expected a command"),
])
def test_a_mistake_changes_nothing_and_says_why(daemon, arguments, status, said):
    result = daemon.ctl(*arguments)

    assert (result.returncode, result.stdout) == (status, "")
    assert result.stderr.startswith("modbusctl: ") and said in result.stderr
    daemon.wait_status(writes=0)


@pytest.mark.parametrize("command", ["status", "watch", "trace", "list", "get x", "set -"])
def test_with_no_daemon(tmp_path, command):
    result = modbusctl("--socket", tmp_path / "none", *command.split(), input="")

    assert result.returncode == 1
    assert f"cannot reach modbusd at {tmp_path}/none: No such file or directory" in result.stderr


def test_a_proxy_in_the_environment_is_not_used(daemon, port):
    proxy = dict.fromkeys(["http_proxy", "ALL_PROXY"], f"socks5://127.0.0.1:{port}")

    assert daemon.ctl("get", "setpoint", env=proxy).stdout == "21.5\n"


def test_bad_lines_are_reported_by_number_and_the_rest_go_on(daemon):
    result = daemon.ctl("--json", "set", "-", input=(
        "\ufeffflow 1\r\n"
        "\n"
        "# a comment\n"
        "setpoint 99\n"
        "  numbers [1, 2, 3]\tlabel \"two words\"  # one change\n"
        "burner\n"
        "burner on flwo 2\n"
        "label \"open\n"
        "label a\0b\n"
        "label " + "x" * 3 * 2**20 + "\n"
        "ratio 0.5"))

    assert result.returncode == 1 and json.loads(result.stdout) == {"applied": 3, "failed": 6}
    assert re.findall(r"^modbusctl: line (\d+): ", result.stderr, re.M) == "4 6 7 8 9 10".split()
    assert "did you mean boiler.flow?" in result.stderr and "longer than 2 MiB" in result.stderr
    assert daemon.say("get", "flow", "numbers[1]", "label", "burner", "ratio").split("\n") == [
        "boiler.flow 1", "boiler.numbers[1] 2", 'boiler.label "two words"', "boiler.burner false",
        "boiler.ratio 0.5"]


def test_a_line_cut_off_by_the_writers_death_is_not_a_value(daemon):
    result = daemon.ctl("set", "-", input=("flow 61.2\n" * 500)[:4096])

    assert result.stderr.endswith("line 410: it has no line end, and seems to have been cut off\n")
    assert daemon.say("get", "flow") == "61.2"


def test_every_line_is_a_write_in_order(daemon):
    events = daemon.api().subscribe("/v1/events")

    result = daemon.ctl("set", "-", input="".join(f"total {n}\n" for n in range(10000)))

    assert (result.returncode, result.stderr) == (0, "")
    assert [next(events)["new"] for _ in range(10000)] == list(range(10000))


def test_a_line_is_applied_at_once_and_the_command_outlives_a_restart(daemon, serve, start):
    setter = start(daemon.ctl_command("set", "-"), bufsize=1)

    setter.stdin.write("flow 1\n")
    wait_until(lambda: daemon.say("get", "flow") == "1")
    daemon.stop()
    setter.stdin.write("flow 2\n")
    assert "line 2: cannot reach modbusd" in setter.stderr.readline()
    daemon = serve(PLANT, control=daemon.socket)
    setter.stdin.write("flow 3\n")
    wait_until(lambda: daemon.say("get", "flow") == "3")


def test_list(daemon):
    assert daemon.say("list").splitlines()[:8] == [
        "POINT               TABLE     WIRE     MODICON  TYPE        ACCESS  VALUE",
        "boiler.burner       coil      0        00001    bool        rw      false",
        "boiler.running      coil      1        00002    bool        rw      false",
        "boiler.tür          discrete  0        10001    bool        ro      false",
        "boiler.flow         input     0        30001    int16       ro      0",
        "boiler.numbers      holding   0-2      40001    uint16[3]   rw      [11, 22, 33]",
        "boiler.setpoint     holding   100-101  40101    float32     rw      21.5 °C",
        'boiler.label        holding   102-109  40103    string(8)   rw      "B-2041"']
    assert daemon.say("list", "--names", "--device", "pump") == "pump.running"


def test_json_output_is_the_apis(daemon):
    api = daemon.api()

    assert json.loads(daemon.say("--json", "list")) == api.get("/v1/points")
    assert json.loads(daemon.say("get", "flow", "--json")) == api.get("/v1/points/flow")
    assert json.loads(daemon.say("--json", "clients")) == {"clients": []}
    assert json.loads(daemon.say("--json", "status"))["pid"] == daemon.pid
    assert re.search(rf"^listening +127.0.0.1:{daemon.port}\n(.*\n)*points +13\n",
                     daemon.say("status"))


def test_help_and_manual_name_the_same_flags():
    manual = "".join(page.read_text() for page in PROJECT.glob("docs/modbusctl*.1.md"))

    assert set(re.findall(r"--[a-z][a-z-]+", modbusctl("--help").stdout)) == set(
        re.findall(r"(?<!modbusd )--[a-z][a-z-]+", manual))


@pytest.mark.parametrize("typed, offered", [
    ("re", ["reset", "reload", "restore"]),
    ("get boiler.b", ["boiler.burner", "boiler.balance"]),
    ("watch flow se", ["setpoint"]),
    ("set flow 1 pu", ["pump.running"]),
    ("set flow f", []),
    ("trace --e", ["--exceptions"]),
    ("import --ta", ["--table", "--tables-only"]),
    ("import --addressing m", ["modicon"]),
    ("trace --device ", ["boiler", "pump"]),
])
def test_completion(daemon, typed, offered):
    line = f"{RELEASE}/src/modbusctl --socket {daemon.socket} {typed}"
    words = line.split(" ")

    result = run("bash", "-c", f"""
        . /usr/share/bash-completion/bash_completion; . {PROJECT}/src/ctl/completion.bash
        COMP_WORDS=({shlex.join(words)}) COMP_CWORD={len(words) - 1}
        COMP_LINE={shlex.quote(line)} COMP_POINT={len(line)}
        _modbusctl; echo "${{COMPREPLY[@]}}" """)

    assert (result.stdout.split(), result.stderr) == (offered, "")
