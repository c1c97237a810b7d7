"""Configs, and single measurements of the programs in a given build folder."""

import json
import subprocess
import time

from measuring import CLIENT_CPU, cpu_seconds, modbusctl_for, modbusd_with, pinned, serving

MORE_KEYS = ('type = "int16"; scale = 0.1; min = -10; max = 3000; unit = "V"; access = "rw"; '
             'description = "Voltage between phase and neutral";')
STARTUP_SIZES = (16384, ""), (65536, ""), (500000, ""), (65536, MORE_KEYS)
FED_LINES = 200000


def write_named_points(config, count, more_keys):
    devices = []
    for first in range(0, count, 65536):
        points = ",\n".join(f'{{ address = {i}; name = "point_{i}"; value = 230; {more_keys} }}'
                            for i in range(min(65536, count - first)))
        devices.append(f"{{ unit_id = {len(devices) + 1}; holding_registers = (\n{points} ); }}")
    config.write_text(f"devices = ( {', '.join(devices)} );")
    return config


def write_retained_points(config):
    config.write_text("devices = ( { holding_registers = ( %s ); } );" % "".join(
        f'{{ address = {i}; name = "p{i}"; retain = true; }},' for i in range(64)))
    return config


def count_writes(build, config):
    status = subprocess.check_output([*modbusctl_for(config, build), "--json", "status"])
    return json.loads(status)["writes"]


def time_startup(build, config):
    start = time.monotonic()
    with serving(*modbusd_with(config, build)):
        return time.monotonic() - start


def time_feeding(build, folder):
    config = write_named_points(folder / "feeding.conf", 65536,
                                'type = "int16"; scale = 0.1; max_age = 60;')
    lines = "".join(f"point_{i * 7919 % 65536} {i % 30000 / 10}\n" for i in range(FED_LINES))

    with serving(*modbusd_with(config, build)):
        start = time.monotonic()
        subprocess.run(pinned(CLIENT_CPU, *modbusctl_for(config, build), "set", "-"),
                       input=lines.encode(), check=True)
        seconds = time.monotonic() - start
        assert count_writes(build, config) == FED_LINES
    return seconds


def time_import(build, folder):
    rows = folder / "list.csv"
    rows.write_text("Name;Address;Type;Scale;Unit;Access;Min;Max;Description\n" + "".join(
        f"Voltage L{i};{i * 7919 % 65536};INT;0,1;V;R/W;-10;3000;Between phase and neutral\n"
        for i in range(65536)))
    command = [build / "src/modbusctl", "import", "--addressing=wire", "--table=holding", rows]

    start = time.monotonic()
    config = subprocess.run(command, capture_output=True, check=True).stdout
    seconds = time.monotonic() - start
    assert config.count(b"address = ") == 65536
    return seconds


def share_of_core(build, config, writes_a_second):
    with serving(*modbusd_with(config, build)) as (pid, _):
        n_writes, cpu = count_writes(build, config), cpu_seconds(pid)
        time.sleep(3)
        cpu = cpu_seconds(pid) - cpu
        assert count_writes(build, config) - n_writes >= 2.9 * writes_a_second
    return cpu / 3


def share_of_generators(build, folder):
    config = folder / "generators.conf"
    kinds = ['"counter"', '"clock"', '"sine"; period = 60', '"random"']
    config.write_text("devices = ( { input_registers = ( %s ); } );" % "".join(
        f'{{ address = {2 * i}; name = "p{i}"; type = "uint32"; max_age = 5; '
        f'{"min = 0; max = 1000;" * (i % 4 > 1)} generate = {{ kind = {kinds[i % 4]}; }}; }},'
        for i in range(10000)))

    return share_of_core(build, config, 10000)


def share_of_formulas(build, folder):
    """Each has a counter of its own, and reads its neighbour's too."""
    config = folder / "formulas.conf"
    kinds = ["({a} + {b}) * 1000", "abs({a}) / 230.5", "sqrt({a} * {a} + {b} * {b})",
             "stale({a}) ? 0 : clamp({a} * 0.1 + {b}, -1e6, 1e6)"]
    counters = "".join(f'{{ name = "v{i}"; type = "uint32"; value = {i}; max_age = 5; '
                       'generate = { kind = "counter"; }; },' for i in range(10000))
    results = "".join('{ address = %d; name = "p%d"; type = "float32"; formula = "%s"; },' % (
        2 * i, i, kinds[i % 4].format(a=f"v{i}", b=f"v{(i + 1) % 10000}")) for i in range(10000))
    config.write_text(
        f"devices = ( {{ variables = ( {counters} ); input_registers = ( {results} ); }} );")
    return share_of_core(build, config, 20000)
