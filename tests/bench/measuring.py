"""Servers on one core, the load on another, and figures with their spread."""

import contextlib
import os
import random
import re
import statistics
import subprocess
from collections import namedtuple
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "build/release"
CPUS = sorted(os.sched_getaffinity(0))
SERVER_CPU, CLIENT_CPU = CPUS[0], CPUS[-1]
TURNS = 5


def pinned(cpu, *command):
    return ["taskset", "-c", str(cpu), *map(str, command)]


@contextlib.contextmanager
def serving(*command, cpu=SERVER_CPU):
    """Yields a server's process id and port, which it names on its first line."""
    command = pinned(cpu, *command)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield server.pid, int(re.search(r"127\.0\.0\.1:(\d+)", server.stderr.readline())[1])
        finally:
            server.terminate()


def modbusd_with(config, build=BUILD):
    return [build / "src/modbusd", "--config", config, "--listen", "127.0.0.1:0",
            "--control", f"{config}.sock", "--state-dir", config.parent]


def modbusctl_for(config, build=BUILD):
    return [build / "src/modbusctl", "--socket", f"{config}.sock"]


def cpu_seconds(pid):
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


# Requests a second; waits, and the server's processor time for a request, in microseconds.
Result = namedtuple("Result", "rate p50 p99 longest cpu")


def load(pid, port, flags, seconds):
    command = [BUILD / "tests/bench/load", *flags.split(), pid, port, round(seconds * 1000)]
    return Result(*map(float, subprocess.check_output(pinned(CLIENT_CPU, *command)).split()))


def one_round(servers, flags, seconds):
    """Turns are short, because a shared machine's speed changes from one second to the next."""
    turns = {name: [] for name in servers}
    for _ in range(TURNS):
        for name in random.sample([*turns], len(turns)):
            turns[name].append(load(*servers[name], flags[name], seconds / TURNS))
    return {name: Result(*map(statistics.mean, zip(*turns[name]))) for name in servers}


def alternate(servers, flags, options):
    """Each server's results, from rounds in which they take turns. Flags may be given by name."""
    flags = flags if isinstance(flags, dict) else dict.fromkeys(servers, flags)
    rounds = [one_round(servers, flags, options.seconds) for _ in range(options.rounds)]
    return {name: [results[name] for results in rounds] for name in servers}


def spread(ratios):
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def compare(title, results, field="rate"):
    """The first server against each of the others, round by round."""
    ours = next(iter(results.values()))
    print(title)
    for name, rounds in results.items():
        median = Result(*map(statistics.median, zip(*rounds)))
        ratios = [getattr(one, field) / getattr(other, field) for one, other in zip(ours, rounds)]
        print(f"  {name:10} {median.rate:10,.0f}/s  p50 {median.p50:8.1f} us",
              f" p99 {median.p99:8.1f} us  CPU {median.cpu:6.2f} us",
              f" {field} ratio {spread(ratios)}" * (rounds is not ours), flush=True)
