"""Random configs, and random changes to them. A config is a tuple of points, and some options."""

from dataclasses import dataclass, replace

from hypothesis import strategies as st

from expressions import MEANINGS, Formula
from points import FAST, SLOW, Point

TOPICS = "a", "b", "json", "binary"  # the last has only 0 and 1
FEEDS = ("a", None), ("b", None), ("json", "/x"), ("json", "/y")
GENERATORS = ("counter", FAST), ("counter", SLOW), ("random", FAST), ("random", SLOW)
WORDS = {0: "Shut", 5: "Low", 16: "High", 40: "Very high"}
RATES = "{a}", "{a} - {b}", "stale({A}) ? {b} : {a}"
CONDITIONS = ["{a}", "{a} < 16", "!stale({A})", "{a} || {b}"]

# The first of each is what a failing example shrinks to. `value` and `fallback` pick a sample, and
# `a` and `b` the inputs of formulas.
CHOICES = {
    "name": [*"pqrstu", None, None],
    "kind": ["holding"] * 5 + ["variable", "variable", "alone"],
    "type": ["uint16", "bool", "bool", "bool", "int16", "uint32", "uint32", "float32", "string",
             "uint8", "int8"],
    "bit": [0, 1, 2, None],
    "field": [None, None, None, (3, 5), (8, 8)],
    "count": [None, None, None, 2, 3],
    "scale": [1, 1, 1, 0.5, -1],
    "limits": [None, None, None, (6, 32), (0, 20), (6, 65600)],
    "states": [None] * 5 + [(0, 5, 16), (5, 16, 40)],
    "value": [None, None, 1, 2],
    "access": [None, None, None, "ro"],
    "retain": [False, True],
    "max_age": [0, 0, 500, 1000],
    "fallback": [None, None, 0, 1],
    "source": [None] * 12 + [*FEEDS, *FEEDS, *GENERATORS] + ["formula"] * 4 + ["integrate"] * 2,
    "sends_commands": [False] * 5 + [True],
    "formula": list(MEANINGS),
    "rate": RATES,
    "valid_while": [None] * 12 + CONDITIONS,
    "a": range(6),
    "b": range(6),
}


@dataclass(frozen=True)
class Options:
    stale_reads: str = "exception"
    listeners: tuple | None = None
    confirm_set: bool = False

    def serves(self, listener):
        return self.listeners is None or listener in self.listeners


def drafts_with(**choices):
    return st.fixed_dictionaries({key: st.sampled_from(listed)
                                  for key, listed in (CHOICES | choices).items()})


options = st.builds(Options, st.sampled_from(["exception", "exception", "ignore"]),
                    st.sampled_from([None] * 7 + [("tcp", "udp"), ("tcp",), ("udp",), ()]),
                    st.booleans())
drafts = drafts_with()
indexes = st.integers(0, 59)
new_keys = st.sampled_from([*CHOICES, *["source", "max_age", "valid_while", "type"] * 2]).flatmap(
    lambda key: st.tuples(st.just(key), st.sampled_from(CHOICES[key])))
# Features meet more often where all points have some keys in common.
common_keys = st.lists(st.sampled_from([
    ("type", "bool"), ("retain", True), ("count", 2), ("limits", (6, 32)), ("max_age", 500),
    ("source", FEEDS[0]), ("source", None), ("max_age", 0)]), max_size=3).map(dict)
mixtures = st.builds(lambda listed, keys: [draft | keys for draft in listed],
                     st.lists(drafts, min_size=2, max_size=6), common_keys)
# Formulas have more to do where their inputs take most writes, and they take most results.
chains = st.builds(
    lambda first, second, derived: [first | {"name": "p"}, second | {"name": "q"}, *derived],
    *[drafts_with(type=["uint16", "int16", "uint32", "bool"], states=[None], limits=[None],
                  access=[None], valid_while=[None], source=[None, None, FEEDS[0]])] * 2,
    st.lists(drafts_with(name=[*"rstu"], states=[None] * 9 + [(0, 5, 16)],
                         limits=[None, None, None, (0, 20)], valid_while=[None] * 8 + CONDITIONS,
                         source=["formula"] * 4 + ["integrate"] * 2 + [None]),
             min_size=2, max_size=4))
draft_lists = st.sampled_from([mixtures, chains]).flatmap(lambda kind: kind)
edits = st.lists(st.tuples(indexes, st.one_of(new_keys, new_keys, new_keys, drafts, st.none())),
                 min_size=1, max_size=3)


def pick(choices, number):
    return choices[number % len(choices)]


def edited(draft_list, edit_list):
    """An edit gives a draft a new key, puts a new draft before it, or with None removes it."""
    result = list(draft_list)
    for index, edit in edit_list:
        index %= len(result)
        if isinstance(edit, tuple):
            result[index] = {**result[index], edit[0]: edit[1]}
        elif edit:
            result.insert(index, edit)
        elif len(result) > 1:
            del result[index]
    return result


# Each of these steps leaves out of a draft what doesn't go with the point so far.

def with_type(draft):
    point = Point(name=draft["name"], kind=draft["kind"], type=draft["type"])
    if point.kind == "variable" and point.type == "uint16":
        point = replace(point, type="float64")
    if point.kind == "alone" and point.width == 1:
        return point
    if point.kind == "alone":
        point = replace(point, kind="holding")
    if point.kind == "holding" and point.type == "bool" and draft["bit"] is not None:
        return replace(point, bit=draft["bit"])
    if point.kind == "holding" and "int" in point.type and point.width == 1 and draft["field"]:
        bit, bits = draft["field"]
        return replace(point, bit=bit, bits=None if bits == point.n_bits else bits)
    is_single = point.type == "string" or draft["source"] in ("formula", "integrate")
    return replace(point, count=None if is_single else draft["count"])


def with_range(point, draft):
    limits, scale, states = draft["limits"], draft["scale"], draft["states"]
    if point.type == "string":
        return point
    if point.type == "bool":
        return replace(point, states=states and ((0, "Shut"), (1, "High")))
    point = replace(point, scale=abs(scale) if "uint" in point.type else scale)
    point = replace(point, limits=limits if limits and point.holds(limits[1]) else None)
    return replace(point, states=tuple((number, WORDS[number]) for number in states or ()
                                       if point.takes(number)) or None)


def drifting(points):
    """The names of totals, and of what follows from them.

    They make no rates, as the clock leaps, and the sum would depend on when the daemon looked.
    """
    names = set()
    for point in points:
        if point.integrate or point.inputs & names:
            names.add(point.name)
    return names


def with_formulas(point, draft, earlier):
    """Inputs come from the earlier points, so there is no cycle."""
    texts = [(p.name, None) for p in earlier if p.type == "string"]
    numbers = [(p.name, index if p.count else None) for p in earlier if p.type != "string"
               for index in p.elements]

    def formula(template, inputs=numbers):
        if not (template and inputs):
            return None
        a, b = pick(inputs, -1 - draft["a"]), pick(inputs, draft["b"])
        return Formula("{a}" if "sum" in template and a[1] is None else template, (a, b))

    is_number = point.type not in ("bool", "string") and not point.states
    steady = [each for each in numbers if each[0] not in drifting(earlier)]
    if draft["source"] == "integrate" and is_number and steady:
        # A float's total stays exact, and an integer's never lies halfway between two numbers.
        divisor = 64 if "float" in point.type else 61
        return replace(point, integrate=replace(formula(draft["rate"], steady), divisor=divisor))
    if draft["source"] == "formula":
        point = replace(point, formula=formula("{a}", texts) if point.type == "string" else
                        formula(draft["formula"]))
    return replace(point, valid_while=formula(draft["valid_while"]))


def with_writers(point, draft):
    fitting = [value for value in point.samples if point.takes(value)]
    value, fallback = (None if draft[key] is None or not fitting else pick(fitting, draft[key])
                       for key in ("value", "fallback"))
    if point.formula:
        return replace(point, fallback=fallback)
    if point.integrate:
        return replace(point, value=value, retain=draft["retain"])
    fallback = fallback if draft["max_age"] or point.valid_while else None
    source = draft["source"]
    feed = source if source in FEEDS else None
    if feed and not draft["max_age"] and (point.kind == "variable" or point.valid_while):
        # A rejected value would make it stale at once, which the model doesn't know.
        takes_all = not point.count and (point.type == "bool" or point.takes(0) and point.takes(1))
        feed = ("binary", None) if takes_all else None
    can_generate = point.type == "bool" or (
        (point.limits or point.states) and "int" in point.type and point.scale == 1)
    generator = source if source in GENERATORS and can_generate else None
    if generator and point.valid_while and fallback is not None:
        generator = "counter", generator[1]  # a random value behind a fallback can't be known
    return replace(point, value=value, access=draft["access"] if point.kind == "holding" else None,
                   max_age=draft["max_age"], fallback=fallback, generator=generator,
                   feed=feed,
                   sends_commands=draft["sends_commands"] and not generator,
                   retain=draft["retain"] and fallback is None and not generator)


def named(draft_list):
    """Only the first keeps a name that is drawn twice. Those that need one get a spare."""
    names = []
    for number, draft in enumerate(draft_list):
        needs_name = draft["kind"] == "variable" or draft["valid_while"] or (
            draft["source"] in ("formula", "integrate"))
        name = None if draft["name"] in names else draft["name"]
        names.append(name or (f"v{number}" if needs_name else None))
    return [draft | {"name": name} for draft, name in zip(draft_list, names)]


def laid_out(points):
    """Points lie side by side, and flags and fields in a row share a register if they can."""
    placed = []
    for point in points:
        alike = [p for p in placed if p.kind == point.kind]
        address = alike[-1].address + len(alike[-1].addresses) if alike else 0
        if point.bit is not None and not any(
                p.mask & point.mask for p in alike if address - 1 in p.addresses):
            address = max(0, address - 1)
        placed.append(replace(point, address=address))
    # Every point with `alone` overlaps another, and there is always a register.
    n_registers = max((p.addresses.stop for p in placed if p.kind == "holding"), default=0)
    n_missing = max(1, sum(p.kind == "alone" for p in placed)) - n_registers
    return placed + [Point(address=n_registers + number) for number in range(n_missing)]


def make_config(draft_list):
    """Formulas go by the order of names, which is not that of addresses, nor that in the file."""
    listed, points = named(draft_list), {}
    for number, draft in sorted(enumerate(listed), key=lambda pair: pair[1]["name"] or "~"):
        earlier = [point for point in points.values() if point.name]
        point = with_formulas(with_range(with_type(draft), draft), draft, earlier)
        points[number] = with_writers(point, draft)
    return tuple(sorted(laid_out(points[number] for number in sorted(points)),
                        key=lambda point: (point.addresses.start, point.mask)))
