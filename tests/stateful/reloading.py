"""What the manual says of a new config. A reload and a restart follow the same rules."""

from dataclasses import dataclass, field

import deriving
from model import History, Model


@dataclass
class Report:
    added: set = field(default_factory=set)
    removed: set = field(default_factory=set)
    reset: set = field(default_factory=set)


def match_points(old_config, new_config):
    """The old point of each new one that has one: by name, or else by place."""
    pairs = {new: old for new in new_config for old in old_config
             if new.name and new.name == old.name}
    return pairs | {new: old for new in new_config for old in old_config
                    if new.place == old.place and new not in pairs and old not in pairs.values()}


def put(model, point, values):
    if point.integrate:
        model.history[point].total, values = values[0], [point.nearest(values[0])]
    model.registers = model.merged(model.whole(point, values[:len(point.elements)]))


def start_afresh(model, point):
    model.history[point] = History.blank(point)
    put(model, point, [point.initial] * len(point.elements))


def fits(point, values):
    """An element that nobody has written may be outside the limits, as it was from the start."""
    if point.integrate and not isinstance(values[0], (bool, str)):
        values = [point.nearest(values[0])]
    return all(point.holds(value) and (point.allows(value) or value == point.initial)
               for value in values[:len(point.elements)])


def restore(model, point, disk):
    """Returns the row, if the point has taken it."""
    key = point.key if point.key in disk else point.place
    row = disk.get(key)
    if not row or not fits(point, row.values) or (row.feed and row.feed != point.feed):
        return None
    put(model, point, row.values)
    model.history[point].writer = "restored"
    model.history[point].from_source = row.from_source
    if not point.max_age:
        model.history[point].fresh = set(point.elements)
    if key != point.key or len(row.values) < len(point.elements):
        model.unstored |= {key: None, point.key: model.row(point)}
    return row


def known_times(old_model, old):
    history = old_model.history[old]
    if old.max_age:
        return [time if old.fallback is None or index in history.fresh else None
                for index, time in enumerate(history.times)]
    return [None] * len(old.elements) if old.count or history.writer == "feed" else history.times


def migrate_history(model, new, old_model, old):
    was, history = old_model.history[old], model.history[new]
    times = [None] * old.count if old.count and not new.max_age else known_times(old_model, old)
    history.writer, history.is_due = was.writer, was.is_due
    if bool(old.valid_while) == bool(new.valid_while) and all(
            getattr(old, key) == getattr(new, key)
            for key in ("type", "count", "scale", "limits", "states", "max_age")):
        history.connection = was.connection
    history.from_source = was.from_source
    for index, time in zip(new.elements, times):
        history.times[index] = time
        if new.max_age and time is not None and model.now - time < new.max_age:
            history.fresh.add(index)
        elif new.max_age and new.fallback is not None:
            model.registers = model.merged(model.cells(new, index, new.fallback))
    if not new.max_age:
        awaits_writes = old.starts_stale and new.starts_stale and not old.max_age
        history.fresh = {index for index in new.elements[:len(old.elements)]
                         if index in was.fresh or not awaits_writes}
    if new.fallback is None and old.fallback is not None and not was.fresh:
        history.writer = "fallback"


def migrate(model, new, old_model, old, row):
    """Returns False if the point is reset."""
    was = old_model.history[old]
    values = [was.total] if old.integrate and new.integrate else old_model.values(old)
    if not fits(new, values) or (was.from_source and old.source != new.source):
        start_afresh(model, new)
        if row:
            model.unstored[new.key] = None
        return False

    put(model, new, values)
    migrate_history(model, new, old_model, old)
    is_stored = row and old.retain and old.key == new.key and len(values) >= len(new.elements)
    if new.retain and not is_stored:
        model.unstored[new.key] = model.row(new)
    return True


def start(old_model, config, options, keeps_values):
    """Returns the new model, before generators and the broker have written to it."""
    model, report = Model(), Report()
    for name in "now", "disk", "unstored", "disk_fails", "broker", "connection", "commands_resume":
        setattr(model, name, getattr(old_model, name))
    model.config, model.options = config, options
    model.registers = {address: 0 for point in config for address in point.addresses}
    model.unstored = dict(model.unstored) if keeps_values else {}
    disk = {key: row for key, row in (model.disk | model.unstored).items() if row}
    pairs = match_points(old_model.config, config) if keeps_values else {}

    for point in config:
        start_afresh(model, point)
        row = point.retain and restore(model, point, disk)
        old = pairs.get(point)
        if old and old_model.history[old].writer and not point.formula:
            if not migrate(model, point, old_model, old, row):
                report.reset.add(point.label)
            elif old.retain and point.retain and old.key != point.key:
                model.unstored[old.key] = None

    for address in model.registers.keys() & old_model.registers.keys() if keeps_values else ():
        spare = model.spare_bits(address) & old_model.spare_bits(address)
        model.registers[address] |= old_model.registers[address] & spare
    report.added = {point.label for point in config if point not in pairs}
    report.removed = {point.label for point in old_model.config if point not in pairs.values()}
    model.commit()
    deriving.settle(model)
    model.events = []
    return model, report, pairs


def generates_at_once(model, point, old, was_down):
    """One that merely goes on waits for its time, unless that came while the daemon was down."""
    if not point.generator:
        return False
    is_overdue = was_down and point in model.fast_points
    return is_overdue or not old or not model.history[point].writer or (
        (old.generator, old.count, old.max_age) != (point.generator, point.count, point.max_age))
