"""Puts what the daemon shows and what the model has into one form, to be compared."""

import contextlib
import json

from model import SOURCE_NAMES
from points import up_to_zero
from reading import replies, requests


def rounded(value):
    """The manual promises about 15 digits, and some are lost along a chain of formulas."""
    return float(f"{value:.12g}") if isinstance(value, float) else value


def shown_points(testbed, config):
    """What the API shows of each point."""
    def key(shown):
        return shown.get("name") or shown["point"].removeprefix("d:") + (
            f".{shown['bit']}" if "bit" in shown else "")
    listed = {key(shown): shown for shown in testbed.points()}
    assert listed.keys() == {point.key for point in config}
    return {point: listed[point.key] for point in config}


def registers_in(shown):
    data = shown["raw"].replace(" ", "")
    return [int(data[start:start + 4], 16) for start in range(0, len(data), 4)]


def values_in(point, shown):
    if point.kind == "variable":
        return shown["value"] if point.count else [shown["value"]]
    registers = registers_in(shown)
    return [point.decode(registers[index * point.width:][:point.width]) for index in point.elements]


def by_point(commands):
    """The commands of one change come in no stated order."""
    return sorted(commands, key=lambda command: command[0])


def parsed(point, payload):
    with contextlib.suppress(ValueError):
        return payload if point.type == "string" else json.loads(payload)
    return payload


def daemon_state(testbed, model):
    listed = shown_points(testbed, model.config)
    points = {point.key: point for point in model.config}
    state = {"reads": testbed.reads(requests(model), (model.options.listeners or ["tcp"])[0])}
    if any(point.sends_commands for point in model.config):
        state["commands"] = by_point(
            (key, parsed(points[key], payload)) for key, payload in testbed.commands())
    for point, shown in listed.items():
        held = values_in(point, shown) if point.kind == "variable" else registers_in(shown)
        state[point.key] = ([*map(rounded, held)], shown["stale"],
                            shown.get("last_write", {}).get("source"))
    return state


def model_state(model):
    """For each point: what it holds, whether it is stale, and who wrote it last."""
    reads, served = replies(model), model.served()
    state = {"reads": [0x0B] * len(reads) if model.options.listeners == () else reads}
    if any(point.sends_commands for point in model.config):
        state["commands"] = by_point(model.commands)
    for point in model.config:
        held = ([model.value(point, index, served) for index in point.elements]
                if point.kind == "variable" else [served[address] for address in point.addresses])
        writer = model.history[point].writer
        state[point.key] = ([*map(rounded, held)],
                            any(model.is_stale(point, index) for index in point.elements),
                            SOURCE_NAMES.get(writer, writer))
    return state


def wrongly_published(testbed, model):
    """The broker is to have the present value of each point that it doesn't feed, or none."""
    seen, expected = {}, {}
    for point in model.config:
        if point.name and not point.feed:
            value = parsed(point, testbed.published.get(point.name, ""))
            seen[point.name] = [*map(rounded, value if isinstance(value, list) else [value])]
            is_absent = model.history[point].is_withdrawn or any(
                model.is_refused(point, index) for index in point.elements)
            expected[point.name] = [""] if is_absent else [
                rounded(up_to_zero(model.shown(point, index))) for index in point.elements]
    return differences(seen, expected)


def differences(seen, expected):
    return [f"{what}: {seen[what]}, expected {expected[what]}"
            for what in expected if seen[what] != expected[what]]


def same_events(a, b):
    """The events of one change, or of one moment, come in no stated order.

    So it is open what a register held between two of its flags' fallbacks, or their generators.
    """
    def comparable(events):
        return sorted(((name, source, None if ":" in name and source in ("fallback", "generator")
                        else rounded(value)) for name, value, source in events),
                      key=lambda event: event[:2])
    return comparable(a) == comparable(b)


def same_news(before, a, b):
    """As same_events(), where several changes came in no stated order, from the model `before`.

    A derived point may then have taken any way, so long as watchers know where it has ended.
    """
    known = {point.target(index): None if before.is_refused(point, index) else
             before.shown(point, index)
             for point in before.derived_points for index in point.elements}

    def others(events):
        return [event for event in events if event[0] not in known]

    def knowledge(events):
        told = {name: value for name, value, _ in events if name in known}
        return {name: rounded(value) for name, value in (known | told).items()}
    return same_events(others(a), others(b)) and knowledge(a) == knowledge(b)
