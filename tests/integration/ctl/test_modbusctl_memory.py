"""Allocations of modbusctl fail, one in each run. What it prints is right, as far as it goes."""

import json
import re
import struct

import pytest

from harness import RELEASE, SUPPORT, holding, run

CONFIG = holding(
    'address = 0; name = "speeds"; scale = 0.125; unit = "rpm"; value = [1000.125, 2, 3, 4, 5, 6];',
    'address = 6; name = "tags"; type = "string"; length = 20; value = ["a", "a long text, this"];',
    'address = 46; name = "kept"; retain = true; max = 9;')
LIST = ("Name,Modicon,Type,Scale,Unit,Value,Max,Description,Note\n"
        'flow rate,40001,int16,0.1,°C,21.5,99,"Vorlauf, außen",\n'
        "flow rate,40002,string[2],,,AB,,,\n")
MODEL = {"id": 1, "group": {"name": "m", "points": [
    {"name": "ID", "type": "uint16", "value": 1, "size": 1},
    {"name": "L", "type": "uint16", "size": 1},
    *({"name": f"P{n}", "units": "W", "access": "RW", "desc": "Power", "type": "int16", "size": 1}
      for n in range(20))]}}
MANY = 2**30
STRIDE = 19


@pytest.fixture
def attempt(private_network, serve, tmp_path):
    """Without sanitizers, for speed. Returns the result, and how many allocations were made."""
    daemon = serve(CONFIG, build=RELEASE)
    countdown = tmp_path / "countdown"
    (tmp_path / "list.csv").write_text(LIST)
    (tmp_path / "model.json").write_text(json.dumps(MODEL))

    def attempt(arguments, n_passing):
        countdown.write_bytes(struct.pack("2i", n_passing, 1))
        result = run(*daemon.ctl_command(*arguments, build=RELEASE), cwd=tmp_path,
                     input="kept 1\nkept 2\n", env={
                         "LD_PRELOAD": SUPPORT / "libfail_allocation.so",
                         "FAIL_ALLOCATION": countdown})
        result.stdout = re.sub(r'"(uptime|age)":[\d.e-]+|"time":"\S+?"|writes\W+\d+', "",
                               result.stdout)
        return result, n_passing - struct.unpack("2i", countdown.read_bytes())[0]
    return attempt


@pytest.mark.parametrize("command", [
    "get speeds", "get speeds tags", "--json get speeds", "list", "--json list", "list --names",
    "status", "--json status", "--json set kept 1", "--json set -", "--json reset kept", "export",
    "decode 000100000006010300000002", "--json decode 010300000002C40B",
    "import list.csv", "import model.json",
])
def test_output_is_whole_or_the_status_says_that_it_is_not(attempt, command):
    right, count = attempt(command.split(), MANY)
    assert right.returncode == 0 and right.stdout, right.stderr
    failures = 0

    # libcurl starts with thousands, which are left out. The last ones are the printer's.
    in_libcurl = attempt(["status", "--socket", "absent"], MANY)[1] - 100
    first = in_libcurl if count > in_libcurl else 0
    for number in {*range(first, count, STRIDE), *range(max(first, count - 10), count)}:
        result, _ = attempt(command.split(), number)
        assert result.returncode >= 0, number
        failures += result.returncode != 0
        if result.returncode == 0:
            assert result.stdout == right.stdout, number
        elif "--json" in command:
            assert result.stdout == "" or json.loads(result.stdout), number
        else:
            lines = result.stdout.splitlines(keepends=True)
            assert lines == right.stdout.splitlines(keepends=True)[:len(lines)], number

    assert failures > 0
