"""Writes of every kind: how each is drawn, sent to the daemon, and simulated on the model.

They are drawn with no config in mind, as a few numbers that pick from whichever is in force. Their
outcome is an exception code, 0 for success, or None where the sender is never told.
"""

import json
import math
import select
from dataclasses import dataclass, field

from hypothesis import strategies as st

import writers
from configs import TOPICS, indexes, pick
from model import Model, Refused
from points import cell_name

HTTP_OUTCOMES = {200: 0, 400: 3, 503: 4}


def aimed_at(model, number):
    """A write that reaches a formula is only refused, and one to its input does the most."""
    inputs = {name for point in model.config for name in point.inputs}
    return pick([*model.config, *(point for point in model.config * 2
                                  if point.name in inputs and not point.formula)], number)


class Action:
    """bind() fits it to a model, and returns False if the model has no point for it."""

    sender = None  # None for one that sends nothing else
    outcome = None
    sent_at, answered_at = 0, math.inf  # by how many others had been sent
    is_held = False  # it is known to have waited for as long as the disk did
    can_be_late = True  # and is then refused, unless it is already on its way to the disk

    def simulate(self, model, checks_flags=True):
        try:
            self.apply(model, checks_flags)
        except Refused as refusal:
            return refusal.args[0]
        return 0


@dataclass
class ClientWrite(Action):
    sender: str = field()
    function: int
    start: int
    length: int
    sample: int
    flags: int
    mask: int

    def register(self, model, address):
        point = model.at(address)[0]
        if point.type == "bool" and point.bit is None:
            return self.flags % 3
        if point.bit is not None:  # a client mostly sends read-only flags back as it found them
            fixed = sum(p.mask for p in model.at(address) if p.read_only) if self.sample % 4 else 0
            return self.flags & ~fixed | model.served()[address] & fixed
        index, offset = divmod(address - point.address, point.width)
        return point.encode(pick(point.samples, self.sample + index))[offset]

    def bind(self, model):
        writable = [address for address in model.holding
                    if not all(point.read_only for point in model.at(address))]
        start = pick([*model.holding, *writable * 2], self.start)
        addresses = model.holding[start:][:self.length if self.function == 16 else 1]
        mask = self.mask if self.function == 22 and model.at(start)[0].bit is not None else 0xFFFF
        self.write = {address: (self.register(model, address), mask) for address in addresses}
        data = "".join(f"{bits:04X}" for bits, _ in self.write.values())
        self.pdu = {6: f"06 {start:04X} {data}", 22: f"16 {start:04X} {mask ^ 0xFFFF:04X} {data}",
                    16: f"10 {start:04X} {len(addresses):04X} {2 * len(addresses):02X} {data}"
                    }[self.function]
        return True

    def send(self, testbed):
        self.number = testbed.senders[self.sender].send(self.pdu)

    def collect(self, testbed, wait):
        if reply := testbed.senders[self.sender].reply(self.number, wait):
            self.outcome = reply[1] if reply[0] & 0x80 else 0

    def apply(self, model, checks_flags):
        if not model.options.serves("udp" if self.sender == "udp" else "tcp"):
            raise Refused(0x0B)
        writers.client_write(model, self.write, self.sent, checks_flags)


class ApiRequest(Action):
    def collect(self, testbed, wait):
        if wait or select.select([self.api.sock], [], [], 0)[0]:
            self.outcome = HTTP_OUTCOMES[self.api.getresponse().status]
            self.api.close()


@dataclass
class LocalWrite(ApiRequest):
    """One or two elements or raw cells, as one change."""
    targets: list

    def bind(self, model):
        self.body, self.is_refused, writes = {}, False, []
        for number, place, sample, is_raw in self.targets:
            point = aimed_at(model, number)
            value = pick(point.samples, sample)
            is_piece = point.count or point.width > 1 and (is_raw or not point.name)
            if point.must_be_whole and is_piece and len(self.targets) > 1:
                continue  # the manual doesn't say whether pieces in one change add up
            if point.name and (not is_raw or point.kind == "variable"):
                index = pick(point.elements, place)
                name, write = point.target(index), model.cells(point, index, value)
                if point.formula or not point.takes(value):
                    if len(self.targets) > 1:
                        continue
                    self.is_refused = True
                value = sample % 3 and point.word_for(value) or value
            else:
                address = pick(point.addresses, place)
                value = point.encode(value)[point.addresses.index(address) % point.width]
                name, write = cell_name(address), {address: (value, 0xFFFF)}
            if name not in self.body:
                self.body[name] = value
                writes.append(write)
        self.write = Model.combined(writes)
        return bool(writes)

    def send(self, testbed):
        self.api = testbed.send_request("PATCH", "/v1/points", self.body)

    def apply(self, model, checks_flags):
        """Two cells of one string are announced with those between them."""
        if self.is_refused:
            raise Refused(3)
        write = dict(self.write)
        for point in model.config:
            written = [address for address in point.addresses if address in write]
            for address in range(written[0], written[-1]) if written and not point.count else ():
                write.setdefault(address, (model.registers[address], 0xFFFF))
        writers.local_write(model, write, self.sent, checks_flags)


@dataclass
class Reset(ApiRequest):
    number: int

    def bind(self, model):
        points = [point for point in model.config if point.retain and point.name]
        self.point = points and pick(points, self.number)
        self.write = points and model.cells(self.point, 0, self.point.initial)
        return bool(points)

    def send(self, testbed):
        self.api = testbed.send_request("DELETE", f"/v1/retained/{self.point.label}", None)

    def apply(self, model, checks_flags):
        writers.reset(model, self.point)


class Publication(Action):
    sender = "broker"

    def collect(self, testbed, wait):
        pass


@dataclass
class Message(Publication):
    topic: str
    x: object
    y: object
    retain: bool
    has_nan: bool
    can_be_late = False

    def bind(self, model):
        self.payload = {"json": {"x": self.x, "y": self.y},
                        "binary": int(self.x == 16)}.get(self.topic, self.x)
        self.write = writers.write_of_message(model, self.topic, self.payload)
        self.is_subscribed = any(point.feed and point.feed[0] == self.topic
                                 for point in model.config)
        return True

    def send(self, testbed):
        has_nan = self.has_nan and self.topic == "json"
        payload = {"unused": math.nan, **self.payload} if has_nan else self.payload
        testbed.publish(self.topic, writers.as_text(payload), self.is_subscribed, self.retain)

    def apply(self, model, checks_flags):
        if self.retain:
            model.broker = model.broker | {self.topic: self.payload}
        writers.message(model, self.write, self.sent)


@dataclass
class Command(Publication):
    number: int
    sample: int

    def bind(self, model):
        self.point = aimed_at(model, self.number)
        value = pick(self.point.samples, self.sample)
        value = 16 if self.point.type == "string" else int(value)
        self.payload = [value] * self.point.count if self.point.count else value
        self.write = writers.write_of_command(model, self.point, self.payload)
        return bool(self.point.name)

    def send(self, testbed):
        testbed.publish(f"own/d/{self.point.name}/set", json.dumps(self.payload), True)

    def apply(self, model, checks_flags):
        writers.command(model, self.write, self.sent)


@dataclass
class Wait(Action):
    seconds: int
    sent_at: int = 0
    can_be_late = False

    def apply(self, model, checks_flags):
        model.pass_time(self.seconds)


payloads = st.sampled_from([16, 1, 5, 0, 40, 16, [16, 16], [5, 16, 16], [16, 16, 16],
                            "high"])
flag_bits = st.sampled_from([1, 2, 4, 7, 0, 0x80, 0x83, 0x28, 0x0505, 0x1080, 0xFF29])

client_writes = st.builds(ClientWrite, st.sampled_from(["plc", "scada", "udp"]),
                          st.sampled_from([6, 16, 16, 22]), indexes, st.integers(1, 5), indexes,
                          flag_bits, flag_bits.filter(bool))
local_writes = st.builds(LocalWrite, st.lists(
    st.tuples(indexes, indexes, indexes, st.sampled_from([False, False, True])),
    min_size=1, max_size=3))
messages = st.builds(Message, st.sampled_from(TOPICS), payloads, payloads, st.booleans(),
                     st.sampled_from([False, False, True]))
commands = st.builds(Command, indexes, indexes)
actions = st.sampled_from([client_writes, client_writes, local_writes, local_writes, messages,
                           commands, st.builds(Reset, indexes)]).flatmap(lambda kind: kind)
