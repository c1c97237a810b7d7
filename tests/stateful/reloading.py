"""What the manual says of a new config. A reload and a restart follow the same rules."""

from dataclasses import dataclass, field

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
    model.registers = model.merged(model.whole(point, values[:len(point.elements)]))


def fits(point, values):
    """An element that nobody has written may be outside the limits, as it was from the start."""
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
    history.writer = was.writer
    if all(getattr(old, key) == getattr(new, key)
           for key in ("type", "count", "scale", "limits", "max_age")):
        history.connection = was.connection
    history.from_source = was.from_source
    for index, time in zip(new.elements, times):
        history.times[index] = time
        if time is not None and model.now - time < new.max_age:
            history.fresh.add(index)
        elif new.fallback is not None:
            model.registers = model.merged(model.cells(new, index, new.fallback))
    if new.fallback is None and old.fallback is not None and not was.fresh:
        history.writer = "fallback"


def migrate(model, new, old_model, old, row):
    """Returns False if the point is reset."""
    was, values = old_model.history[old], old_model.values(old)
    if not fits(new, values) or (was.from_source and old.source != new.source):
        put(model, new, [new.initial] * len(new.elements))
        model.history[new] = History([None] * len(new.elements))
        if row:
            model.unstored[new.key] = None
        return False

    put(model, new, values)
    migrate_history(model, new, old_model, old)
    is_stored = row and old.retain and old.key == new.key and len(values) >= len(new.elements)
    if new.retain and not is_stored:
        model.unstored[new.key] = model.row(new)
    return True


def start(old_model, config, keeps_values):
    """Returns the new model, before generators and the broker have written to it."""
    model, report = Model(), Report()
    for name in "now", "disk", "unstored", "disk_fails", "broker", "connection", "commands_resume":
        setattr(model, name, getattr(old_model, name))
    model.config = config
    model.registers = dict.fromkeys(range(config[-1].addresses.stop), 0)
    model.unstored = dict(model.unstored) if keeps_values else {}
    disk = {key: row for key, row in (model.disk | model.unstored).items() if row}
    pairs = match_points(old_model.config, config) if keeps_values else {}

    for point in config:
        model.history[point] = History([None] * len(point.elements))
        put(model, point, [point.initial] * len(point.elements))
        row = point.retain and restore(model, point, disk)
        old = pairs.get(point)
        if old and old_model.history[old].writer:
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
    return model, report, pairs


def generates_at_once(model, point, old):
    """Whether a generator writes at once. One that merely goes on waits for its time."""
    return not old or not model.history[point].writer or (
        (old.generator, old.count, old.max_age) != (point.generator, point.count, point.max_age))
