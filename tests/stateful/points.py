"""A point as a config declares it, and how its values lie in registers."""

import json
import math
import struct
from dataclasses import dataclass
from functools import cached_property

from expressions import Formula

FORMATS = {"bool": ">H", "uint8": ">H", "int8": ">h", "uint16": ">H", "int16": ">h", "uint32": ">I",
           "float32": ">f", "float64": ">d", "string": "8s"}
SAMPLES = {"bool": [False, True], "string": ["", "ab", "abcdefgh"],
           "uint8": [0, 5, 16, 40, 256], "int8": [0, 5, 16, -3, 128],
           "uint32": [0, 5, 16, 40, 65552, 65535]}
FAST, SLOW = 0.02, 30000000

# The model keeps all points in one row of cells. This is where each kind starts.
FIRST_CELLS = {"holding": 0, "alone": 1000, "variable": 2000}


def cell_name(cell):
    address = cell % FIRST_CELLS["alone"]
    return f"d:holding:{address}" + ("" if cell == address else ":alone")


def up_to_zero(value):
    """To all but Modbus clients, a string ends at its first zero byte."""
    return value.split("\0")[0] if isinstance(value, str) else value


def shortest_float32(number):
    """The shortest decimal that stands for it."""
    decimals = (float(f"{number:.{digits}g}") for digits in range(1, 10))
    return next(d for d in decimals if struct.pack(">f", d) == struct.pack(">f", number))


@dataclass(frozen=True, eq=False)
class Point:
    name: str | None = None
    kind: str = "holding"
    address: int = 0
    type: str = "uint16"
    bit: int | None = None
    bits: int | None = None
    count: int | None = None
    scale: float = 1
    limits: tuple | None = None
    states: tuple | None = None  # numbers, each with its word
    value: object = None
    access: str | None = None
    retain: bool = False
    max_age: int = 0
    fallback: object = None
    feed: tuple | None = None  # topic and pointer
    sends_commands: bool = False
    generator: tuple | None = None  # kind and period
    formula: Formula | None = None
    integrate: Formula | None = None
    valid_while: Formula | None = None

    def __repr__(self):
        return f"<{self.config()}>"

    # Where it is

    @cached_property
    def width(self):
        return struct.calcsize(FORMATS[self.type]) // 2

    @property
    def elements(self):
        return range(self.count or 1)

    @cached_property
    def addresses(self):
        first = FIRST_CELLS[self.kind] + self.address
        return range(first, first + self.width * len(self.elements))

    def addresses_of(self, index):
        return self.addresses[index * self.width:][:self.width]

    @property
    def n_bits(self):
        return self.bits or {"bool": 1, "uint8": 8, "int8": 8}.get(self.type, 16 * self.width)

    @cached_property
    def mask(self):
        return 0xFFFF if self.bit is None else (1 << self.n_bits) - 1 << self.bit

    @property
    def place(self):
        if self.kind == "variable":
            return self.name
        return cell_name(self.addresses[0])[2:] + ("" if self.bit is None else f".{self.bit}")

    @property
    def key(self):
        return self.name or self.place

    @property
    def label(self):
        """As a reload's report has it."""
        return f"d.{self.name}" if self.name else f"d:{self.place}"

    def target(self, index):
        return f"d.{self.name}" + (f"[{index}]" if self.count else "")

    # Who writes it

    @property
    def source(self):
        return self.feed or (self.generator and self.generator[0]) or (self.formula and "formula")

    @property
    def read_only(self):
        return bool(self.access == "ro" or self.formula or self.integrate)

    @property
    def must_be_whole(self):
        return self.sends_commands or self.valid_while and self.fallback is not None

    @property
    def inputs(self):
        """The names in all its formulas."""
        return {name for formula in (self.formula, self.integrate, self.valid_while) if formula
                for name, _ in formula.inputs}

    @property
    def starts_stale(self):
        is_fed_variable = self.kind == "variable" and self.feed and self.value is None
        return bool(self.max_age or self.formula or self.valid_while or is_fed_variable)

    # Its values

    @property
    def samples(self):
        return SAMPLES.get(self.type, [0, 5, 16, 40])

    @property
    def initial(self):
        default = {"bool": False, "string": ""}.get(self.type, 0)
        return next(v for v in (self.fallback, self.value, default) if v is not None)

    @property
    def range(self):
        """The lowest and the highest value of a number's type."""
        if "float" in self.type:
            return -math.inf, math.inf
        low = -(1 << self.n_bits - 1) if self.type.startswith("int") else 0
        return sorted(raw * self.scale for raw in (low, low + (1 << self.n_bits) - 1))

    def nearest(self, number):
        """What a number is rounded to, be that within the type's range or not."""
        if self.type == "bool":
            return bool(number)
        if "float" in self.type:
            return self.decode(self.encode(number))
        raw = number / self.scale
        if self.integrate:
            return math.floor(raw + 0.5) * self.scale
        return int(math.copysign(math.floor(abs(raw) + 0.5), raw)) * self.scale

    def holds(self, value):
        """Whether the type has exactly this value, whatever the limits."""
        if self.type in ("bool", "string") or isinstance(value, (bool, str)):
            return type(value) is {"bool": bool, "string": str}.get(self.type) and (
                self.type == "bool" or len(value) <= 8)
        return self.range[0] <= value <= self.range[1] and self.nearest(value) == value

    def allows(self, value):
        return (not self.limits or self.limits[0] <= value <= self.limits[1]) and (
            not self.states or value in dict(self.states))

    def takes(self, value):
        return self.holds(value) and self.allows(value)

    def word_for(self, value):
        return dict(self.states or ()).get(value)

    def meaning_of(self, value):
        """A state's number if this is its word, and otherwise the value itself."""
        numbers = {word.lower(): number for number, word in self.states or ()}
        return numbers.get(value.lower(), value) if isinstance(value, str) else value

    def encode(self, value):
        raw = value.encode() if self.type == "string" else value / self.scale + 0.0
        if self.bit is not None:
            return [round(raw) << self.bit & self.mask]
        is_whole = "int" in self.type or self.type == "bool"
        data = struct.pack(FORMATS[self.type], round(raw) if is_whole else raw)
        return list(struct.unpack(f">{self.width}H", data))

    def decode(self, registers):
        """A string keeps what follows a zero byte. A register may be outside a small type."""
        if self.bit is None:
            raw, = struct.unpack(FORMATS[self.type], struct.pack(f">{self.width}H", *registers))
        else:
            raw = (registers[0] & self.mask) >> self.bit
            if self.type.startswith("int") and raw >> self.n_bits - 1:
                raw -= 1 << self.n_bits
        if self.type == "string":
            return raw.rstrip(b"\0").decode()
        if self.type == "bool":
            return {0: False, 1: True}.get(raw, raw)
        return (shortest_float32(raw) if self.type == "float32" else raw) * self.scale

    def config(self, prefix=""):
        low, high = self.limits or (None, None)
        keys = {"address": None if self.kind == "variable" else self.address, "name": self.name,
                "type": None if self.type == "float64" else self.type,
                "bit": self.bit, "bits": self.bits, "alone": self.kind == "alone" or None,
                "length": self.width if self.type == "string" else None, "count": self.count,
                "scale": None if self.scale == 1 else self.scale, "min": low, "max": high,
                "states": self.states, "value": self.value, "access": self.access,
                "retain": self.retain or None, "max_age": self.max_age or None,
                "fallback": self.fallback, "formula": self.formula, "integrate": self.integrate,
                "valid_while": self.valid_while}
        topic, pointer = self.feed or (None, None)
        mqtt = {"topic": topic and prefix + topic, "pointer": pointer,
                "command_topic": f"{prefix}commands/{self.key}" if self.sends_commands else None}
        text = settings(keys)
        if self.feed or self.sends_commands:
            text += f" mqtt = {{ {settings(mqtt)} }};"
        if self.generator:
            text += ' generate = { kind = "%s"; period = %s; };' % self.generator
        return text


def settings(keys):
    """In the config's syntax, without those that are None."""
    return " ".join(f"{key} = {json.dumps(value, default=str)};"
                    for key, value in keys.items() if value is not None)
