"""A client that polls every 10 ms, beside disturbances."""

import contextlib
import subprocess
import time

from disturbances import DISTURBANCES, SoakSetup, reloads
from measuring import CLIENT_CPU, SERVER_CPU, load, pinned, spread

POLL = "-i 10"
ROUND_SECONDS = 4


def report(title, result):
    print(f"  {title:22} p50 {result.p50 / 1000:5.2f} ms  p99 {result.p99 / 1000:5.2f} ms",
          f" longest {result.longest / 1000:6.2f} ms", flush=True)


@contextlib.contextmanager
def awake(cpu):
    """A virtual core that has halted may take milliseconds to wake, whatever the server."""
    spin = pinned(cpu, "chrt", "--idle", 0, "sh", "-c", "while kill -0 $PPID; do :; done")
    with subprocess.Popen(spin) as spinner:
        try:
            yield
        finally:
            spinner.kill()


@contextlib.contextmanager
def set_up_in(folder):
    with awake(SERVER_CPU), awake(CLIENT_CPU):
        with SoakSetup(folder, n_points=65536, wrapper=pinned(SERVER_CPU),
                       cpu=CLIENT_CPU) as setup:
            yield setup


def isolation(options, folder):
    """In rounds, so that a bad spell of the machine's doesn't fall on one disturbance alone."""
    choices = {"nothing": [], **{each.__name__.replace("_", " "): [each] for each in DISTURBANCES}}
    results = {title: [] for title in choices}

    with set_up_in(folder / "isolation") as setup:
        for _ in range(options.rounds):
            for title, chosen in choices.items():
                with setup.disturbed_by(chosen):
                    results[title].append(load(setup.daemon.pid, setup.port, POLL, ROUND_SECONDS))

    print(f"A client that polls every 10 ms, in {options.rounds} rounds of {ROUND_SECONDS} s,",
          "beside:")
    for title, rounds in results.items():
        print(f"  {title:22} p99 {spread([result.p99 / 1000 for result in rounds])} ms",
              f" longest {max(result.longest for result in rounds) / 1000:.2f} ms")


def soak(options, folder):
    print(f"All disturbances for {options.soak_minutes:g} minutes, with a rest after each fifth:")
    with set_up_in(folder / "soak") as setup:
        start = time.monotonic()
        for _ in range(5):
            with setup.disturbed_by(DISTURBANCES):
                result = load(setup.daemon.pid, setup.port, POLL, options.soak_minutes * 12)
            reloads(setup)  # which gives free memory back
            report("{:3.0f} s: {} KiB, {} files; at most {} KiB".format(
                time.monotonic() - start, *setup.at_rest(), setup.daemon.status("VmHWM")), result)
