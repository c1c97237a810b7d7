"""Which modules of src use which, and what of that the table in docs/architecture.md forbids.

A module is a .c file and the .h file of the same name. It uses another if it includes that one's
header, or refers to a symbol that it defines: a shared header would hide that.
"""

import collections
import json
import re
import subprocess
from pathlib import Path

# The config reader fills in other layers' settings, and may see nothing else of them.
SETTINGS = "settings"

# These take time as an argument, and are given bytes.
WITHOUT_IO = {"protocol", "map", "formula", "dispatch"}
IO_MODULES = {"util/clock", "util/descriptors", "util/events", "util/text_file", "util/worker"}
IO_SYMBOLS = re.compile(r"ev(ent|timer|buffer|http)_\w+|clock_gettime\w*|gettimeofday|time|"
                        r"_*(f?open|read|write|recv|send|socket|close)(64|msg|from|to)?(_chk)?")


def module_of(path):
    return str(Path(path).with_suffix(""))


def layer_of(module):
    return module.split("/")[0]


def read_table(text):
    """For each layer, all that it may use: those that its row names, and what those may use."""
    rows = re.findall(r"^\| `src/(\w+)` \|.*\|([^|]*)\|$", text, re.M)
    named = {layer: set(re.findall(r"`(\w+)`", cell)) for layer, cell in rows}

    def below(layer):
        return {layer}.union(*map(below, named[layer]))
    return {layer: below(layer) for layer in named}


def read_includes(src):
    uses = collections.defaultdict(set)
    for path in src.rglob("*.[ch]"):
        headers = re.findall(r'^#include "(.+)"', path.read_text(), re.M)
        found = (path.parent / name if (path.parent / name).exists() else src / name
                 for name in headers)
        uses[module_of(path.relative_to(src))] |= {
            module_of(header.resolve().relative_to(src)) for header in found if header.exists()}
    return uses


def read_symbols(src, build):
    """The symbols that each compiled module defines, and those that it needs."""
    defined, needed = {}, {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source = (build / entry["file"]).resolve()
        if source.is_relative_to(src):
            module = module_of(source.relative_to(src))
            listing = subprocess.check_output(["nm", "-gP", build / entry["output"]], text=True)
            symbols = [line.split()[:2] for line in listing.splitlines()]
            defined |= {name: module for name, kind in symbols if kind != "U"}
            needed[module] = {name for name, kind in symbols if kind == "U"}
    return defined, needed


def add_links(uses, defined, needed):
    for module, names in needed.items():
        uses[module] |= {defined[name] for name in names & defined.keys()}
    return uses


def is_allowed(user, used, table):
    if layer_of(user) in WITHOUT_IO and used in IO_MODULES:
        return False
    return (layer_of(used) in table.get(layer_of(user), ())
            or layer_of(user) == "config" and Path(used).name == SETTINGS)


def find_forbidden(uses, table):
    return sorted(f"{user} uses {used}" for user in uses for used in uses[user]
                  if not is_allowed(user, used, table))


def find_io(needed):
    return sorted(f"{module} calls {name}" for module, names in needed.items() for name in names
                  if layer_of(module) in WITHOUT_IO and IO_SYMBOLS.fullmatch(name))


def shortest_circle(uses, start):
    paths, seen = collections.deque([[start]]), set()
    while paths:
        path = paths.popleft()
        for used in sorted(uses.get(path[-1], set()) - seen - {path[-1]}):
            if used == start:
                return path
            seen.add(used)
            paths.append([*path, used])
    return None


def find_circles(uses):
    circles = filter(None, (shortest_circle(uses, module) for module in sorted(uses, reverse=True)))
    distinct = {frozenset(circle): circle for circle in circles}
    return sorted(" -> ".join([*circle, circle[0]]) for circle in distinct.values())
