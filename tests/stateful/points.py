"""A point as a config declares it, and how its values lie in registers."""

import json
import struct
from dataclasses import dataclass

FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "float32": ">f", "string": "8s"}
SAMPLES = {"bool": [False, True], "string": ["", "ab", "abcdefgh"],
           "uint32": [0, 5, 16, 40, 65552, 65535]}
FAST, SLOW = 0.02, 30000000


@dataclass(frozen=True)
class Point:
    name: str | None = None
    address: int = 0
    type: str = "uint16"
    bit: int | None = None
    count: int | None = None
    scale: float = 1
    limits: tuple | None = None
    value: object = None
    read_only: bool = False
    retain: bool = False
    max_age: int = 0
    fallback: object = None
    feed: tuple | None = None  # topic and pointer
    generator: tuple | None = None  # kind and period

    def __repr__(self):
        return f"<{self.config()}>"

    @property
    def width(self):
        return 1 if self.type == "bool" else struct.calcsize(FORMATS[self.type]) // 2

    @property
    def elements(self):
        return range(self.count or 1)

    @property
    def addresses(self):
        return range(self.address, self.address + self.width * len(self.elements))

    def addresses_of(self, index):
        return self.addresses[index * self.width:][:self.width]

    @property
    def mask(self):
        return 0xFFFF if self.bit is None else 1 << self.bit

    @property
    def place(self):
        return f"holding:{self.address}" + ("" if self.bit is None else f".{self.bit}")

    @property
    def key(self):
        return self.name or self.place

    @property
    def label(self):
        """As a reload's report has it."""
        return f"d.{self.name}" if self.name else f"d:{self.place}"

    def target(self, index):
        return f"d.{self.name}" + (f"[{index}]" if self.count else "")

    @property
    def source(self):
        return self.feed or (self.generator and self.generator[0])

    @property
    def samples(self):
        return SAMPLES.get(self.type, [0, 5, 16, 40])

    @property
    def initial(self):
        default = {"bool": False, "string": ""}.get(self.type, 0)
        return next(v for v in (self.fallback, self.value, default) if v is not None)

    def holds(self, value):
        """Whether the type has exactly this value, whatever the limits."""
        if self.type in ("bool", "string") or isinstance(value, (bool, str)):
            return type(value) is {"bool": bool, "string": str}.get(self.type) and (
                self.type == "bool" or len(value) <= 8)
        try:
            return self.decode(self.encode(value)) == value
        except struct.error:
            return False

    def allows(self, value):
        return not self.limits or self.limits[0] <= value <= self.limits[1]

    def takes(self, value):
        return self.holds(value) and self.allows(value)

    def encode(self, value):
        if self.type == "bool":
            return [value << self.bit]
        raw = value.encode() if self.type == "string" else value / self.scale + 0.0
        data = struct.pack(FORMATS[self.type], round(raw) if "int" in self.type else raw)
        return list(struct.unpack(f">{self.width}H", data))

    def decode(self, registers):
        """A string keeps what follows a zero byte."""
        if self.type == "bool":
            return bool(registers[0] & self.mask)
        raw, = struct.unpack(FORMATS[self.type], struct.pack(f">{self.width}H", *registers))
        return raw.rstrip(b"\0").decode() if self.type == "string" else raw * self.scale

    def config(self, prefix=""):
        low, high = self.limits or (None, None)
        keys = {"address": self.address, "name": self.name, "type": self.type, "bit": self.bit,
                "length": self.width if self.type == "string" else None, "count": self.count,
                "scale": None if self.scale == 1 else self.scale, "min": low, "max": high,
                "value": self.value, "access": "ro" if self.read_only else None,
                "retain": self.retain or None, "max_age": self.max_age or None,
                "fallback": self.fallback}
        text = " ".join(f"{k} = {json.dumps(v)};" for k, v in keys.items() if v is not None)
        if self.feed:
            topic, pointer = self.feed
            text += f' mqtt = {{ topic = "{prefix}{topic}"; '
            text += f'pointer = "{pointer}"; }};' if pointer else "};"
        if self.generator:
            text += ' generate = { kind = "%s"; period = %s; };' % self.generator
        return text
