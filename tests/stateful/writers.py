"""What the manual says of each kind of writer: clients, the API, the broker and generators."""

import json
from dataclasses import replace

import deriving
from model import History, Refused


def as_text(payload):
    return payload if isinstance(payload, str) else json.dumps(payload)


def leaving_alone(model, write, is_fixed):
    """The write without the bits of those points, and whether it would have changed them."""
    fixed = {a: sum(point.mask for point in model.at(a) if is_fixed(point)) for a in write}
    served = model.served()
    return ({a: (bits, mask & ~fixed[a]) for a, (bits, mask) in write.items()},
            any((bits ^ served[a]) & mask & fixed[a] for a, (bits, mask) in write.items()))


def is_partial(model, write):
    """Whether it has only part of a value that must be whole, or would send stale elements."""
    reached = model.reached(write)
    splits = any(write.get(address, (0, 0))[1] & point.mask != point.mask
                 for point, index in reached if point.must_be_whole
                 for address in point.addresses_of(index))
    return splits or any(model.is_refused(point, index) and (point, index) not in reached
                         for point, _ in reached if point.sends_commands
                         for index in point.elements)


def client_write(model, write, sent, checks_flags):
    """No client changes a read-only flag or field, nor counts as its writer."""
    rest, changes_them = leaving_alone(model, write, lambda point: point.read_only)
    if checks_flags and changes_them or is_partial(model, rest) or any(
            all(point.read_only for point in model.at(address)) for address in write):
        raise Refused(2)
    model.write(rest, "modbus", sent)


def local_write(model, write, sent, checks_flags):
    """Only formulas are read-only to it."""
    rest, changes_them = leaving_alone(model, write, lambda point: point.formula)
    if checks_flags and changes_them or is_partial(model, rest) or any(
            point.formula and point.bit is None for point, _ in model.reached(write)):
        raise Refused(3)
    model.write(rest, "local", sent)


def reset(model, point):
    if model.disk_fails:
        raise Refused(4)
    model.store(model.whole(point, [point.initial] * len(point.elements)), "reset")
    model.history[point] = replace(History.blank(point), is_valid=model.history[point].is_valid)
    model.unstored[point.key] = None
    model.commit()
    deriving.settle(model)


def write_of_payload(model, point, payload, is_bare):
    """Empty if the point can't take it."""
    values = payload if point.count and isinstance(payload, list) else [payload]
    if point.type == "string" and (is_bare or not isinstance(payload, list)):
        values = [as_text(payload)]
    values = [point.meaning_of(value) for value in values]
    if point.type == "bool":
        values = [bool(value) if value in (0, 1) else value for value in values]
    fits = len(values) == len(point.elements) and all(
        not isinstance(value, list) and point.takes(value) for value in values)
    return model.whole(point, values) if fits else {}


def write_of_message(model, topic, payload, receivers=None):
    return model.combined(
        write_of_payload(model, point, payload[pointer[1:]] if pointer else payload, not pointer)
        for point in (model.config if receivers is None else receivers) if point.feed
        for fed_by, pointer in [point.feed] if fed_by == topic)


def write_of_command(model, point, payload):
    is_rejected = point.formula or point.sends_commands
    return {} if is_rejected else write_of_payload(model, point, payload, True)


def message(model, write, sent):
    """One that can't be stored is only counted."""
    if write and not (model.disk_fails and model.needs_disk(write)):
        model.write(write, "feed", sent)


def lose_command(model, sent):
    """One that is lost takes those of the next second with it."""
    if sent >= model.commands_resume:
        model.commands_resume = model.now + 1


def command(model, write, sent):
    if model.disk_fails and model.needs_disk(write):
        lose_command(model, sent)
    elif write and sent >= model.commands_resume:
        model.write(write, "command", sent)


def takes_replay(model, point):
    history = model.history[point]
    return not point.max_age and (not history.writer or (
        history.from_source == "all" and history.connection != model.connection))


def replay(model):
    for topic, payload in sorted(model.broker.items()):
        receivers = [point for point in model.config if takes_replay(model, point)]
        message(model, write_of_message(model, topic, payload, receivers), model.now)


def next_count(point, value, advance):
    if point.type == "bool":
        return value != advance
    numbers = [*dict(point.states)] if point.states else range(point.limits[0], point.limits[1] + 1)
    if int(value) not in numbers:
        return numbers[0]
    return numbers[(numbers.index(int(value)) + advance) % len(numbers)]


def generate(model, point, seen, advance):
    """`seen` has the values that the daemon came up with, as random ones can't be foretold."""
    values = seen[point] if point.generator[0] == "random" else [
        next_count(point, value, advance) for value in model.values(point)]
    model.write(model.whole(point, values), "generator", model.now)
