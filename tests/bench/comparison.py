"""This tree against an earlier commit, row by row. A ratio above 1 means that this tree is better.

Every round starts both daemons anew, since a process keeps whatever luck it had with its memory.
"""

import contextlib
import random
import statistics
import subprocess

from harness import PROJECT
from measuring import BUILD, modbusd_with, one_round, serving, spread
from speed import LARGE_MAP_WORK, WORKS, idle_clients, idle_memory, plain, serving_large_map
from workloads import (STARTUP_SIZES, share_of_generators, time_feeding, time_import, time_startup,
                       write_named_points, write_retained_points)


def build_commit(commit):
    name = subprocess.check_output(["git", "-C", PROJECT, "rev-parse", "--verify", "--short",
                                    "--end-of-options", f"{commit}^{{commit}}"], text=True).strip()
    tree = BUILD.parent / f"commit-{name}"
    tree.mkdir(exist_ok=True)
    archive = subprocess.check_output(["git", "-C", PROJECT, "archive", name])
    subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    subprocess.run([tree / "packaging/build", tree / "build", "-Dtests=disabled"],
                   stdout=subprocess.DEVNULL, check=True)
    return tree / "build"


class Comparison:
    def __init__(self, options, folder, builds):
        self.options = options
        self.sides = {side: (build, folder / side) for side, build in builds.items()}
        for _, own_folder in self.sides.values():
            own_folder.mkdir(exist_ok=True)

    def shuffled_sides(self):
        return random.sample([*self.sides.items()], len(self.sides))

    def report(self, title, costs):
        ratios = [cost["earlier"] / cost["ours"] for cost in costs]
        print(f"  {title:56} {statistics.median(ratios):.3f}  {spread(ratios)}", flush=True)

    def under_load(self, title, serve, flags, cost=lambda result: 1 / result.rate):
        costs = []
        for _ in range(self.options.rounds):
            with contextlib.ExitStack() as stack:
                servers = {side: stack.enter_context(serve(*place))
                           for side, place in self.shuffled_sides()}
                results = one_round(servers, dict.fromkeys(servers, flags), self.options.seconds)
            costs.append({side: cost(result) for side, result in results.items()})
        self.report(title, costs)

    def in_turn(self, title, measure_cost):
        self.report(title, [{side: measure_cost(*place) for side, place in self.shuffled_sides()}
                            for _ in range(self.options.rounds)])


def serving_array(build, folder, limits=""):
    return serving(*plain(folder / "plain.conf", limits=limits, build=build))


def serving_retained(build, folder):
    return serving(*modbusd_with(write_retained_points(folder / "retained.conf"), build))


def bytes_per_connection(build, folder):
    with serving_array(build, folder) as server, idle_clients(*server) as size:
        return size


def compare_requests(comparison):
    for title, flags in WORKS.items():
        comparison.under_load(title, serving_array, flags)
    for limits in "", "busy_poll = 0.001;":
        for waits, flags in ("sleeps", ""), ("polls", "-b"):
            comparison.under_load(f"p50 of 1 client that {waits}; {limits}",
                                  lambda *place: serving_array(*place, limits), flags,
                                  lambda result: result.p50)
    comparison.under_load("247 devices and 65,536 points",
                          lambda build, folder: serving_large_map(folder / "large.conf", build),
                          LARGE_MAP_WORK)
    comparison.under_load("64 retained writers", serving_retained, "-b -w -r 1 -c 64")
    comparison.under_load("1 retained writer", serving_retained, "-b -w -r 1")


def compare_the_rest(comparison, folder):
    comparison.in_turn("Memory when idle", lambda build, own: idle_memory(own, build))
    comparison.in_turn("Memory for a connection", bytes_per_connection)
    for count, more_keys in STARTUP_SIZES:
        config = write_named_points(folder / "startup.conf", count, more_keys)
        comparison.in_turn(f"Start-up with {count:,} points of {3 + more_keys.count(';')} keys",
                           lambda build, _: time_startup(build, config))
    comparison.in_turn("Feeding", time_feeding)
    comparison.in_turn("Importing", time_import)
    comparison.in_turn("Generators", share_of_generators)


def compare_with_commit(options, folder):
    comparison = Comparison(options, folder,
                            {"ours": BUILD, "earlier": build_commit(options.against)})
    control = Comparison(options, folder, {"ours": BUILD, "earlier": BUILD})

    print(f"Against {options.against}, in {options.rounds} rounds; above 1 is better")
    control.under_load("This tree against itself, for the noise", serving_array, "-b -c 64")
    compare_requests(comparison)
    compare_the_rest(comparison, folder)
