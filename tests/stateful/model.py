"""What the manual says that a running daemon holds and announces. reloading.py has the rest."""

import copy
import json
from dataclasses import dataclass, field

from points import FAST

OWN_SOURCES = "feed", "generator"
SOURCE_NAMES = {"feed": "mqtt", "command": "mqtt"}


@dataclass
class History:
    """How a point came by its value."""
    times: list  # when each element was written, or None if nobody knows
    writer: str | None = None
    fresh: set = field(default_factory=set)
    from_source: str | None = None  # "all" or "part" of it came from its topic or generator
    connection: int = -1  # to the broker, on which it last had a message


@dataclass(frozen=True)
class Row:
    values: tuple
    feed: tuple | None  # that it came from
    from_source: str | None


class Refused(Exception):
    """Its argument is the exception code."""


class Model:
    def __init__(self):
        self.config = ()
        self.registers = {}
        self.history = {}
        self.now = 0
        self.events = []
        self.disk = {}
        self.unstored = {}  # rows that a reload could not yet store; None for one to drop
        self.disk_fails = False
        self.broker = {}  # its retained messages
        self.connection = 0
        self.commands_resume = 0

    def clone(self):
        return copy.deepcopy(self, {id(point): point for point in self.config})

    def at(self, address):
        return [point for point in self.config if address in point.addresses]

    def value(self, point, index, registers=None):
        return point.decode([(registers or self.registers)[a] for a in point.addresses_of(index)])

    def values(self, point):
        return tuple(self.value(point, index) for index in point.elements)

    def spare_bits(self, address):
        return 0xFFFF - sum(point.mask for point in self.at(address))

    def is_stale(self, point, index):
        return bool(point.max_age) and index not in self.history[point].fresh

    def reads(self):
        """What a client gets for each register: its value, or None for exception 04."""
        refused = {address for point in self.config for index in point.elements
                   for address in point.addresses_of(index)
                   if self.is_stale(point, index) and point.fallback is None}
        return [None if a in refused else self.registers[a] for a in sorted(self.registers)]

    # A write is {address: (bits, mask)}.

    @staticmethod
    def cells(point, index, value):
        return {address: (bits, point.mask)
                for address, bits in zip(point.addresses_of(index), point.encode(value))}

    def merged(self, write):
        return self.registers | {a: self.registers[a] & ~mask | bits & mask
                                 for a, (bits, mask) in write.items()}

    def reached(self, write):
        return [(point, index) for point in self.config for index in point.elements
                if any(write.get(a, (0, 0))[1] & point.mask for a in point.addresses_of(index))]

    def needs_disk(self, write):
        return any(point.retain for point, _ in self.reached(write))

    def check(self, write):
        after = self.merged(write)
        if not all(p.allows(self.value(p, i, after)) for p, i in self.reached(write)):
            raise Refused(3)

    def announce(self, write, before, writer):
        source = SOURCE_NAMES.get(writer, writer)
        reached = self.reached(write)
        for point, index in reached:
            if point.name:
                value = self.value(point, index)
                value = value.split("\0")[0] if point.type == "string" else value
                self.events.append((point.target(index), value, source))
        for address in write:
            here = [point for point, _ in reached if address in point.addresses]
            altered = before[address] ^ self.registers[address]
            if not here or not all(p.name for p in here) or altered & self.spare_bits(address):
                self.events.append((f"d:holding:{address}", self.registers[address], source))

    def store(self, write, writer):
        before, self.registers = self.registers, self.merged(write)
        self.announce(write, before, writer)

    def note_writer(self, point, write, writer):
        history = self.history[point]
        is_whole = not point.count and all(address in write for address in point.addresses)
        history.writer = writer
        if writer in OWN_SOURCES:
            history.from_source, history.connection = "all", self.connection
        elif history.from_source:
            history.from_source = None if is_whole else "part"

    def row(self, point):
        from_source = self.history[point].from_source
        return Row(self.values(point), from_source and point.feed, from_source)

    def commit(self):
        """The disk gets what a reload left for it, as soon as it works."""
        if not self.disk_fails:
            self.disk = {k: row for k, row in (self.disk | self.unstored).items() if row}
            self.unstored = {}

    def write(self, write, writer, sent):
        self.check(write)
        if self.disk_fails and self.needs_disk(write):
            raise Refused(4)
        self.store(write, writer)
        for point, index in self.reached(write):
            history = self.history[point]
            history.times[index] = max(sent, history.times[index] or 0)
            history.fresh.add(index)
            self.note_writer(point, write, writer)
        for point, _ in self.reached(write):
            if point.retain:
                self.unstored[point.key] = self.row(point)
        self.commit()
        self.expire()

    def expire(self):
        for point in self.config:
            history = self.history[point]
            for index in sorted(history.fresh) if point.max_age else ():
                if self.now - history.times[index] >= point.max_age:
                    history.fresh.remove(index)
                    if point.fallback is not None:
                        self.store(self.cells(point, index, point.fallback), "fallback")

    def client_write(self, write, sent, checks_flags=True):
        """No client changes a read-only flag, nor counts as its writer."""
        if any(all(point.read_only for point in self.at(address)) for address in write):
            raise Refused(2)
        fixed = {a: sum(point.mask for point in self.at(a) if point.read_only) for a in write}
        after = self.merged(write)
        if checks_flags and any((after[a] ^ self.registers[a]) & fixed[a] for a in write):
            raise Refused(2)
        self.write({a: (bits, mask & ~fixed[a]) for a, (bits, mask) in write.items()},
                   "modbus", sent)

    def reset(self, point):
        if self.disk_fails:
            raise Refused(4)
        self.store(self.whole(point, [point.initial] * len(point.elements)), "reset")
        self.history[point] = History([None] * len(point.elements))
        self.unstored[point.key] = None
        self.commit()

    def whole(self, point, values):
        return {address: cell for index, value in enumerate(values)
                for address, cell in self.cells(point, index, value).items()}

    @staticmethod
    def combined(writes):
        result = {}
        for write in writes:
            for address, (bits, mask) in write.items():
                old_bits, old_mask = result.get(address, (0, 0))
                result[address] = old_bits & ~mask | bits, old_mask | mask
        return result

    def write_of_payload(self, point, payload, is_bare):
        """Empty if the point can't take it."""
        values = payload if point.count and isinstance(payload, list) else [payload]
        if point.type == "string" and (is_bare or not isinstance(payload, list)):
            values = [json.dumps(payload)]
        if point.type == "bool" and payload in (0, 1):
            values = [bool(payload)]
        fits = len(values) == len(point.elements) and all(
            not isinstance(value, list) and point.takes(value) for value in values)
        return self.whole(point, values) if fits else {}

    def write_of_message(self, topic, payload, receivers=None):
        return self.combined(
            self.write_of_payload(point, payload[pointer[1:]] if pointer else payload, not pointer)
            for point in (self.config if receivers is None else receivers) if point.feed
            for fed_by, pointer in [point.feed] if fed_by == topic)

    def message(self, write, sent):
        """One that can't be stored is only counted."""
        if write and not (self.disk_fails and self.needs_disk(write)):
            self.write(write, "feed", sent)

    def lose_command(self, sent):
        """One that is lost takes those of the next second with it."""
        if sent >= self.commands_resume:
            self.commands_resume = self.now + 1

    def command(self, write, sent):
        if self.disk_fails and self.needs_disk(write):
            self.lose_command(sent)
        elif write and sent >= self.commands_resume:
            self.write(write, "command", sent)

    def takes_replay(self, point):
        history = self.history[point]
        return not point.max_age and (not history.writer or (
            history.from_source == "all" and history.connection != self.connection))

    def replay(self):
        for topic, payload in sorted(self.broker.items()):
            receivers = [point for point in self.config if self.takes_replay(point)]
            self.message(self.write_of_message(topic, payload, receivers), self.now)

    def generate(self, point, seen, advance):
        """`seen` has the values that the daemon came up with, as random ones can't be foretold."""
        for index, value in enumerate(self.values(point)):
            if point.generator[0] == "random":
                value = seen[point][index]
            elif point.type == "bool":
                value = value != advance
            else:
                value = value + advance if point.allows(value) else point.limits[0]
                value = value if point.allows(value) else point.limits[0]
            self.write(self.cells(point, index, value), "generator", self.now)

    @property
    def fast_points(self):
        return [point for point in self.config if point.generator and point.generator[1] == FAST]
