"""Measures modbusd on loopback. Rivals run in alternating rounds, and are compared by round."""

import argparse
import contextlib
import os
import resource
import sqlite3
import statistics
import tempfile
import time
from pathlib import Path

from comparison import compare_with_commit
from container import fresh_machine
from forwarding import upstreams
from isolation import isolation, soak
from measuring import BUILD, load, modbusd_with, serving, spread
from pollers import POLLED, polling
from speed import computed_reads, connections, large_map, latency, named_writes, requests
from workloads import (FED_LINES, STARTUP_SIZES, share_of_formulas, share_of_generators,
                       time_feeding, time_import, time_startup, write_named_points,
                       write_retained_points)


def startup(options, folder):
    print(f"From exec to listening; medians of {options.rounds} rounds")
    for count, more_keys in STARTUP_SIZES:
        config = write_named_points(folder / "startup.conf", count, more_keys)
        median = statistics.median(time_startup(BUILD, config) for _ in range(options.rounds))
        print(f"  {count:7,} named points of {3 + more_keys.count(';'):2} keys:",
              f"{median:.3f} s, {median / count * 1e6:.2f} us each")


def feeding(options, folder):
    print(f"{FED_LINES:,} lines through a pipe into `modbusctl set -`; {options.rounds} rounds")
    rates = [FED_LINES / time_feeding(BUILD, folder) for _ in range(options.rounds)]
    print(f"  {statistics.median(rates):,.0f} updates/s ({min(rates):,.0f} to {max(rates):,.0f})")


def importing(options, folder):
    times = [time_import(BUILD, folder) for _ in range(options.rounds)]
    print(f"Importing 65,536 unsorted rows of 9 columns: {spread(times)} s")


def generators(options, folder):
    shares = [100 * share_of_generators(BUILD, folder) for _ in range(options.rounds)]
    print(f"10,000 generated points, each written once a second: {spread(shares)} % of a core")


def formulas(options, folder):
    shares = [100 * share_of_formulas(BUILD, folder) for _ in range(options.rounds)]
    print(f"10,000 formulas, and the 10,000 counters that they read: {spread(shares)} % of a core")
    computed_reads(options, folder)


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
    config = write_retained_points(folder / "retained.conf")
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
                                   formulas, upstreams, retained, restart)}
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--seconds", type=float, default=0.5)
    parser.add_argument("--soak-minutes", type=float, default=10)
    parser.add_argument("--against", metavar="COMMIT", help="compare with that commit instead")
    parser.add_argument("names", nargs="*", metavar="BENCHMARK", help=", ".join(benchmarks))
    options = parser.parse_args()
    if unknown := set(options.names) - set(benchmarks):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    if options.against and options.names:
        parser.error("--against takes no benchmarks by name")

    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))

    # Not in /tmp, which may be in memory, where a sync costs nothing.
    with tempfile.TemporaryDirectory(dir=BUILD) as folder:
        if options.against:
            compare_with_commit(options, Path(folder))
            return
        for name in options.names or benchmarks:
            benchmarks[name](options, Path(folder))


if __name__ == "__main__":
    main()
