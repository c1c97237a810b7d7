"""The configs of the test of upstreams, and what their polled points must hold. Times are in ms."""

from dataclasses import dataclass

from hypothesis import strategies as st

from held_device import cells_written, merged

PERIOD, LINK_TIMEOUT, CACHE, MAX_AGE = 10, 30, 100, 900
POLLED, FORWARDED = 1, 2  # two of our unit ids for the one remote device


@dataclass(frozen=True)
class Point:
    name: str
    address: int
    keys: str = ""
    width: int = 1
    bits: int = 0xFFFF
    invalid: int = None
    fallback: int = None

    @property
    def addresses(self):
        return range(self.address, self.address + self.width)

    def value_in(self, registers):
        raw = 0
        for address in self.addresses:
            raw = raw << 16 | registers[address] & self.bits
        return raw // (self.bits & -self.bits)


RUN = Point("run", 0, 'type = "bool"; bit = 0;', bits=0x0001)
MODE = Point("mode", 0, "bit = 4; bits = 4;", bits=0x00F0, invalid=15, fallback=2)
ENERGY = Point("energy", 1, width=2, invalid=0x7FFFFFFF)
LEVEL = Point("level", 3, invalid=0x8000, fallback=7)
EXTRA = Point("extra", 4)  # which the device may refuse
SCALE = Point("scale", 20)
POINTS = [RUN, MODE, ENERGY, LEVEL, EXTRA, SCALE]

TEXT = """
upstreams = ( {{ name = "{c.link}"; host = "127.0.0.1"; port = {port}; timeout = {timeout}; }} );
devices = (
  {{ name = "p"; unit_id = 1; holding_registers = ( {points} );
    poll = {{ upstream = "{c.link}"; unit_id = 9; period = {period};
              max_read = {c.max_read}; max_gap = {c.max_gap}; }}; }},
  {{ name = "f"; unit_id = 2;
    forward = {{ upstream = "{c.link}"; unit_id = 9; cache = {cache}; }}; }},
  {{ name = "own"; unit_id = 3; holding_registers = (
      {{ address = 0; name = "sum"; type = "uint32"; formula = "p.energy + p.scale"; }},
      {{ address = 2; name = "probe"; }} ); }} );
"""


@dataclass(frozen=True)
class Config:
    link: str
    max_read: int
    max_gap: int
    cache: int
    has_fallbacks: bool
    energy_type: str

    def fallback_of(self, point):
        return point.fallback if self.has_fallbacks else None

    def point_text(self, point):
        keys = {"name": f'"{point.name}"', "address": point.address, "max_age": MAX_AGE / 1000,
                "type": f'"{self.energy_type}"' if point is ENERGY else None,
                "invalid": point.invalid, "fallback": self.fallback_of(point)}
        listed = " ".join(f"{key} = {value};" for key, value in keys.items() if value is not None)
        return f"{{ {listed} {point.keys} }}"

    def text(self, port):
        return TEXT.format(c=self, port=port, timeout=LINK_TIMEOUT / 1000, period=PERIOD / 1000,
                           cache=self.cache / 1000, points=", ".join(map(self.point_text, POINTS)))


configs = st.builds(
    Config, link=st.sampled_from(["a", "a", "a", "b"]), max_read=st.sampled_from([125, 2, 3]),
    max_gap=st.sampled_from([0, 0, 20]), cache=st.sampled_from([CACHE, CACHE, 0]),
    has_fallbacks=st.booleans(), energy_type=st.sampled_from(["uint32", "uint32", "int32"]))


class PolledModel:
    """It goes by the device's replies. Only where a round ends is the daemon's to say."""

    def __init__(self, config):
        self.config = config
        self.now = 0
        self.registers = {address: 0 for point in POINTS for address in point.addresses}
        self.written = {}  # when, for each point that has a value
        self.may_be_stale = set()
        self.start_polling(config)

    def start_polling(self, config):
        if config.energy_type != self.config.energy_type:
            self.written.pop(ENERGY, None)
        self.config = config
        self.n_rounds = self.n_failed = 0
        self.has_failed = False
        self.start_round()

    def start_round(self):
        self.fetched, self.read_at, self.refused, self.forgotten = {}, {}, set(), set()

    def is_stale(self, point):
        return point not in self.written or self.now >= self.written[point] + MAX_AGE

    def served(self, point):
        """None if a read of it is refused."""
        if self.is_stale(point):
            return self.config.fallback_of(point)
        return point.value_in(self.registers)

    def sum(self):
        inputs = self.served(ENERGY), self.served(SCALE)
        return None if None in inputs else sum(inputs)

    def store(self, point, cells, bits, time):
        addresses = cells.keys() & point.addresses
        is_whole = len(addresses) == point.width and not point.bits & ~bits
        if not addresses or not point.bits & bits or not is_whole and self.is_stale(point):
            return
        for at in addresses:
            self.registers[at] = merged(self.registers[at], cells[at], bits & point.bits)
        if is_whole:
            self.written[point] = max(time, self.written.get(point, 0))
        if point.value_in(self.registers) == point.invalid:
            del self.written[point]

    def take_write(self, request):
        cells, bits = cells_written(request.pdu)
        for point in POINTS:
            self.store(point, cells, bits, self.now)
        for address in cells.keys() & self.fetched.keys():
            self.fetched[address] = merged(self.fetched[address], cells[address], bits)

    def doubt_write(self, request):
        cells, _ = cells_written(request.pdu)
        for point in POINTS:
            if cells.keys() & point.addresses:
                self.written.pop(point, None)
                if self.read_at.pop(point, None) is not None:
                    self.forgotten.add(point)

    def take_read(self, request):
        points = [point for point in POINTS if {*point.addresses} & {*request.addresses}]
        assert all({*point.addresses} <= {*request.addresses} for point in points), "a split number"
        assert len(request.addresses) <= self.config.max_read
        if not request.is_refused:
            self.fetched |= request.cells_read
            self.read_at |= dict.fromkeys(points, self.now)
        elif points == [EXTRA]:
            self.refused.add(EXTRA)

    def follow_rounds(self, n_rounds, n_failed):
        """Of several that have ended, only the first can have read anything."""
        if n_rounds == self.n_rounds:
            return
        has_failed = n_failed > self.n_failed
        if not has_failed or self.has_failed and self.read_at:
            self.apply_round(has_failed)
        self.n_rounds, self.n_failed, self.has_failed = n_rounds, n_failed, has_failed
        self.start_round()

    def apply_round(self, has_failed):
        for point in POINTS:
            if point in self.read_at:
                self.store(point, self.fetched, 0xFFFF, self.read_at[point])
            elif point in self.forgotten:
                continue
            elif point is EXTRA and point not in self.refused:
                self.may_be_stale |= {point} if has_failed else set()  # or it was not its turn
            else:
                assert has_failed or point is EXTRA, f"a round has left out {point.name}"
                self.written.pop(point, None)
