"""Random configs, and random changes to them. A config is a tuple of points."""

from dataclasses import replace

from hypothesis import strategies as st

from points import FAST, SLOW, Point

TOPICS = "a", "b", "json"
FEEDS = ("a", None), ("b", None), ("json", "/x"), ("json", "/y")
GENERATORS = ("counter", FAST), ("counter", SLOW), ("random", FAST), ("random", SLOW)

# The first of each is what a failing example shrinks to. `value` and `fallback` pick a sample.
CHOICES = {
    "name": [*"pqrstu", None, None],
    "type": ["uint16", "bool", "bool", "bool", "int16", "uint32", "uint32", "float32", "string"],
    "bit": [0, 1, 2],
    "count": [None, None, 2, 3],
    "scale": [1, 1, 1, 0.5, -1],
    "limits": [None, None, (6, 32), (0, 20), (6, 65600)],
    "value": [None, None, 1, 2],
    "read_only": [False, False, True],
    "retain": [False, True],
    "max_age": [0, 0, 500, 1000],
    "fallback": [None, None, 0, 1],
    "source": [None] * 9 + [*FEEDS, *FEEDS, *GENERATORS],
}

drafts = st.fixed_dictionaries({key: st.sampled_from(c) for key, c in CHOICES.items()})
indexes = st.integers(0, 59)
new_keys = st.sampled_from([*CHOICES, "source", "source", "max_age"]).flatmap(
    lambda key: st.tuples(st.just(key), st.sampled_from(CHOICES[key])))
# Features meet more often where all points have some keys in common.
common_keys = st.lists(st.sampled_from([
    ("type", "bool"), ("retain", True), ("count", 2), ("limits", (6, 32)), ("max_age", 500),
    ("source", FEEDS[0]), ("source", None), ("max_age", 0)]), max_size=3).map(dict)
draft_lists = st.builds(lambda listed, keys: [draft | keys for draft in listed],
                        st.lists(drafts, min_size=2, max_size=6), common_keys)
edits = st.lists(st.tuples(indexes, st.one_of(new_keys, new_keys, new_keys, drafts, st.none())),
                 min_size=1, max_size=3)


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


def with_encoding(draft):
    kind, limits, scale = draft["type"], draft["limits"], draft["scale"]
    if kind == "bool":
        return Point(type=kind, bit=draft["bit"])
    if kind == "string":
        return Point(type=kind)
    point = Point(type=kind, count=draft["count"], scale=abs(scale) if "uint" in kind else scale)
    return replace(point, limits=limits if limits and point.holds(limits[1]) else None)


def make_point(draft):
    """Leaves out of a draft what doesn't go with the rest of it."""
    point = with_encoding(draft)
    fitting = [value for value in point.samples if point.takes(value)]
    value, fallback = (None if draft[key] is None else fitting[draft[key] % len(fitting)]
                       for key in ("value", "fallback"))
    fallback = fallback if draft["max_age"] else None
    source = draft["source"]
    can_generate = point.type == "bool" or (
        point.limits and "int" in point.type and point.scale == 1)
    generator = source if source in GENERATORS and can_generate else None
    return replace(point, value=value, read_only=draft["read_only"], max_age=draft["max_age"],
                   fallback=fallback, feed=source if source in FEEDS else None, generator=generator,
                   retain=draft["retain"] and fallback is None and not generator)


def make_config(draft_list):
    """Points lie side by side, and flags in a row share a register if they can."""
    points = []
    for draft in draft_list:
        point = make_point(draft)
        address = points[-1].addresses.stop if points else 0
        if not any(p.mask & point.mask for p in points if address - 1 in p.addresses):
            address = max(0, address - 1)
        name = None if any(p.name == draft["name"] for p in points) else draft["name"]
        points.append(replace(point, name=name, address=address))
    return tuple(sorted(points, key=lambda point: (point.address, point.mask)))
