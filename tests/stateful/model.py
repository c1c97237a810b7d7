"""What the manual says that a running daemon holds and announces.

reading.py, writers.py, deriving.py and reloading.py have the rest.
"""

import copy
from dataclasses import dataclass, field

import deriving
from configs import Options
from points import FAST, FIRST_CELLS, cell_name, up_to_zero

OWN_SOURCES = "feed", "generator"
SOURCE_NAMES = {"feed": "mqtt", "command": "mqtt"}


@dataclass
class History:
    """How a point came by its value."""
    times: list  # when each element was written, or None if nobody knows
    writer: str | None = None
    fresh: set = field(default_factory=set)
    from_source: str | None = None  # "all" or "part" came from its topic, generator or formula
    connection: int = -1  # to the broker, on which it last had a message
    is_withdrawn: bool = False  # from the broker, by a /set command
    is_valid: bool = True  # by its valid_while
    total: float = 0  # of a point with `integrate`, with its fraction
    rate: float = 0
    is_due: bool = False  # the total has moved since it was stored

    @staticmethod
    def blank(point):
        return History([None] * len(point.elements), total=point.initial)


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
        self.options = Options()
        self.registers = {}  # as written; served() has them as they are read
        self.history = {}
        self.now = 0
        self.events = []
        self.commands = []  # sent to command topics
        self.disk = {}
        self.unstored = {}  # rows that could not yet be stored; None for one to drop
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
        history = self.history[point]
        return point.starts_stale and not (index in history.fresh and history.is_valid)

    def is_refused(self, point, index):
        return self.is_stale(point, index) and point.fallback is None

    def hides(self, point):
        """Whether its fallback is served in place of its value, as its valid_while is false."""
        return point.fallback is not None and not self.history[point].is_valid

    def served(self):
        return self.merged(self.combined(
            self.cells(point, index, point.fallback) for point in self.config if self.hides(point)
            for index in point.elements))

    def shown(self, point, index):
        return self.value(point, index, self.served())

    @property
    def holding(self):
        return range(sum(cell < FIRST_CELLS["alone"] for cell in self.registers))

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
        if not all(p.takes(self.value(p, i, after)) for p, i in self.reached(write)):
            raise Refused(3)

    def tell(self, point, index, value, source):
        if point.name:
            self.events.append((point.target(index), up_to_zero(value), source))
            self.note_publication(point, source)

    def note_publication(self, point, source):
        """An unconfirmed /set withdraws a value, as soon as clients would read what it wrote."""
        history = self.history[point]
        if source == "fallback" or not self.hides(point):
            is_set = source == "mqtt" or source == "valid_while" and history.writer == "command"
            history.is_withdrawn = is_set and not self.options.confirm_set

    def announce(self, write, before, writer):
        source = SOURCE_NAMES.get(writer, writer)
        reached = self.reached(write)
        for point, index in reached:
            self.tell(point, index, self.value(point, index), source)
        for address, (bits, mask) in write.items():
            here = [point for point, _ in reached if address in point.addresses]
            altered = before[address] ^ self.registers[address]
            if not here or not all(p.name for p in here) or altered & self.spare_bits(address):
                register = self.served()[address] & ~mask | bits & mask
                self.events.append((cell_name(address), register, source))

    def send_commands(self, write):
        for point in dict(self.reached(write)):
            if point.sends_commands:
                self.commands.append((point.key, self.payload(point)))

    def payload(self, point):
        values = [point.word_for(value) or up_to_zero(value) for value in self.values(point)]
        return values if point.count else values[0]

    def store(self, write, writer):
        before, self.registers = self.registers, self.merged(write)
        self.announce(write, before, writer)

    def note_writer(self, point, write, writer):
        history = self.history[point]
        is_whole = not point.count and all(address in write for address in point.addresses)
        history.writer = writer
        if point.integrate:
            history.total, history.is_due = self.value(point, 0), False
        if writer in OWN_SOURCES:
            history.from_source, history.connection = "all", self.connection
        elif history.from_source:
            history.from_source = None if is_whole else "part"

    def row(self, point):
        history = self.history[point]
        values = (history.total,) if point.integrate else self.values(point)
        return Row(values, history.from_source and point.feed, history.from_source)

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
        reached = self.reached(write)
        for point, index in reached:
            history = self.history[point]
            history.times[index] = max(sent, history.times[index] or 0)
            history.fresh.add(index)
            self.note_writer(point, write, writer)
        for point, _ in reached:
            if point.retain:
                self.unstored[point.key] = self.row(point)
        if writer in ("modbus", "local"):
            self.send_commands(write)
        self.commit()
        self.expire(reached)

    def make_stale(self, point, index):
        self.history[point].fresh.remove(index)
        if point.fallback is None:
            self.tell(point, index, None, "stale")
        else:
            self.store(self.cells(point, index, point.fallback), "fallback")

    def deadlines(self):
        return {(point, index): self.history[point].times[index] + point.max_age
                for point in self.config if point.max_age
                for index in sorted(self.history[point].fresh)}

    def expire(self, written=()):
        for (point, index), deadline in self.deadlines().items():
            if deadline <= self.now:
                self.make_stale(point, index)
        deriving.settle(self, written)

    def pass_time(self, seconds):
        end = self.now + seconds
        while self.now < end:
            moment = min([end, *self.deadlines().values()])
            deriving.integrate(self, moment - self.now)
            self.now = moment
            self.expire()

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

    @property
    def derived_points(self):
        return sorted((point for point in self.config if point.inputs), key=lambda p: p.name)

    @property
    def fast_points(self):
        return [point for point in self.config if point.generator and point.generator[1] == FAST]
