"""Measures modbusd on loopback. Rivals run in alternating rounds, and are compared by round."""

import argparse
import contextlib
import json
import os
import sqlite3
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from container import fresh_machine
from isolation import isolation, soak
from measuring import BUILD, CLIENT_CPU, cpu_seconds, load, modbusd_with, pinned, serving, spread
from pollers import POLLED, polling
from speed import connections, large_map, latency, named_writes, requests

MORE_KEYS = ('type = "int16"; scale = 0.1; min = -10; max = 3000; unit = "V"; access = "rw"; '
             'description = "Voltage between phase and neutral";')


def write_named_points(config, count, more_keys):
    devices = []
    for first in range(0, count, 65536):
        points = ",\n".join(f'{{ address = {i}; name = "point_{i}"; value = 230; {more_keys} }}'
                            for i in range(min(65536, count - first)))
        devices.append(f"{{ unit_id = {len(devices) + 1}; holding_registers = (\n{points} ); }}")
    config.write_text(f"devices = ( {', '.join(devices)} );")


def startup(options, folder):
    config = folder / "startup.conf"

    print(f"From exec to listening; medians of {options.rounds} rounds")
    for count, more_keys in (16384, ""), (65536, ""), (500000, ""), (65536, MORE_KEYS):
        write_named_points(config, count, more_keys)
        times = []
        for _ in range(options.rounds):
            start = time.monotonic()
            with serving(*modbusd_with(config)):
                times.append(time.monotonic() - start)
        median = statistics.median(times)
        print(f"  {count:7,} named points of {3 + more_keys.count(';'):2} keys:",
              f"{median:.3f} s, {median / count * 1e6:.2f} us each")


def feeding(options, folder):
    config = folder / "feeding.conf"
    write_named_points(config, 65536, 'type = "int16"; scale = 0.1; max_age = 60;')
    ctl = [BUILD / "src/modbusctl", "--socket", f"{config}.sock"]
    count = 200000
    lines = "".join(f"point_{i * 7919 % 65536} {i % 30000 / 10}\n" for i in range(count)).encode()

    print(f"{count:,} lines through a pipe into `modbusctl set -`; {options.rounds} rounds")
    rates = []
    for _ in range(options.rounds):
        with serving(*modbusd_with(config)):
            start = time.monotonic()
            subprocess.run(pinned(CLIENT_CPU, *ctl, "set", "-"), input=lines, check=True)
            rates.append(count / (time.monotonic() - start))
            status = json.loads(subprocess.check_output([*ctl, "--json", "status"]))
            assert status["writes"] == count
    print(f"  {statistics.median(rates):,.0f} updates/s ({min(rates):,.0f} to {max(rates):,.0f})")


def importing(options, folder):
    rows = folder / "list.csv"
    rows.write_text("Name;Address;Type;Scale;Unit;Access;Min;Max;Description\n" + "".join(
        f"Voltage L{i};{i * 7919 % 65536};INT;0,1;V;R/W;-10;3000;Between phase and neutral\n"
        for i in range(65536)))
    command = [BUILD / "src/modbusctl", "import", "--addressing=wire", "--table=holding", rows]
    times = []
    for _ in range(options.rounds):
        start = time.monotonic()
        config = subprocess.run(command, capture_output=True, check=True).stdout
        times.append(time.monotonic() - start)
        assert config.count(b"address = ") == 65536
    print(f"Importing 65,536 unsorted rows of 9 columns: {spread(times)} s")


def generators(options, folder):
    config = folder / "generators.conf"
    kinds = ['"counter"', '"clock"', '"sine"; period = 60', '"random"']
    config.write_text("devices = ( { input_registers = ( %s ); } );" % "".join(
        f'{{ address = {2 * i}; name = "p{i}"; type = "uint32"; max_age = 5; '
        f'{"min = 0; max = 1000;" * (i % 4 > 1)} generate = {{ kind = {kinds[i % 4]}; }}; }},'
        for i in range(10000)))
    status = [BUILD / "src/modbusctl", "--socket", f"{config}.sock", "--json", "status"]
    shares = []
    with serving(*modbusd_with(config)) as (pid, _):
        for _ in range(options.rounds):
            before = cpu_seconds(pid), json.loads(subprocess.check_output(status))["writes"]
            time.sleep(3)
            assert json.loads(subprocess.check_output(status))["writes"] - before[1] >= 29000
            shares.append((cpu_seconds(pid) - before[0]) / 3 * 100)
    print(f"10,000 generated points, each written once a second: {spread(shares)} % of a core")


def single_commits(path, seconds):
    """Commits per second of one row each, with the daemon's own settings and nothing else to do."""
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript("""
            PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
            CREATE TABLE IF NOT EXISTS t (id INTEGER PRIMARY KEY, value)""")
        start, count = time.monotonic(), 0
        while time.monotonic() - start < seconds:
            count += 1
            database.execute("REPLACE INTO t VALUES (?, ?)", (count % 64, count))
        return count / (time.monotonic() - start)


def retained(options, folder):
    config = folder / "retained.conf"
    config.write_text("devices = ( { holding_registers = ( %s ); } );" % "".join(
        f'{{ address = {i}; name = "p{i}"; retain = true; }},' for i in range(64)))
    with serving(*modbusd_with(config)) as server:
        rounds = [(load(*server, "-b -w -r 1 -c 64", options.seconds).rate,
                   load(*server, "-b -w -r 1", options.seconds).rate,
                   single_commits(folder / "single.db", options.seconds))
                  for _ in range(options.rounds)]

    print(f"Writes to retained points; medians of {options.rounds} rounds of {options.seconds} s")
    print("  64 writers {:,.0f}/s; 1 writer {:,.0f}/s; bare SQLite, a commit each {:,.0f}/s".format(
        *map(statistics.median, zip(*rounds))))
    print("  64 writers / 1 writer =", spread([many / one for many, one, _ in rounds]))
    print("  64 writers / bare SQLite =", spread([many / bare for many, _, bare in rounds]))


def restart(options, folder):
    if os.geteuid() != 0:
        print("The pause in a restart is measured in a container, which needs root")
        return
    with fresh_machine(folder) as system:
        system.run("dpkg -i /root/modbusd.deb")
        system.configure(POLLED)
        system.run("modbusctl reload")
        pauses = []
        with polling([system.connect() for _ in range(50)]) as pollers:
            for _ in range(options.rounds):
                pollers.longest_wait = 0
                system.run("systemctl restart modbusd")
                pollers.wait_for_progress()
                pauses.append(pollers.longest_wait * 1000)
    print(f"The longest wait of 50 polling clients in `systemctl restart`: {spread(pauses)} ms")


def main():
    benchmarks = {function.__name__: function
                  for function in (requests, latency, large_map, named_writes, connections,
                                   isolation, soak, startup, feeding, importing, generators,
                                   retained, restart)}
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--seconds", type=float, default=0.5)
    parser.add_argument("--soak-minutes", type=float, default=10)
    parser.add_argument("names", nargs="*", metavar="BENCHMARK", help=", ".join(benchmarks))
    options = parser.parse_args()
    if unknown := set(options.names) - set(benchmarks):
        parser.error(f"no such benchmark: {', '.join(unknown)}")

    # Not in /tmp, which may be in memory, where a sync costs nothing.
    with tempfile.TemporaryDirectory(dir=BUILD) as folder:
        for name in options.names or benchmarks:
            benchmarks[name](options, Path(folder))


if __name__ == "__main__":
    main()
