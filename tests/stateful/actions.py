"""Writes of every kind: how each is drawn, sent to the daemon, and simulated on the model.

They are drawn with no config in mind, as a few numbers that pick from whichever is in force. Their
outcome is an exception code, 0 for success, or None where the sender is never told.
"""

import json
import math
import select
from dataclasses import dataclass, field

from hypothesis import strategies as st

from configs import TOPICS, indexes
from model import Model, Refused

HTTP_OUTCOMES = {200: 0, 400: 3, 503: 4}


def pick(choices, number):
    return choices[number % len(choices)]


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
        if point.type == "bool":  # a client mostly sends read-only flags back as it found them
            fixed = sum(p.mask for p in model.at(address) if p.read_only) if self.sample % 4 else 0
            return self.flags & ~fixed | model.registers[address] & fixed
        index, offset = divmod(address - point.address, point.width)
        return point.encode(pick(point.samples, self.sample + index))[offset]

    def bind(self, model):
        start = self.start % len(model.registers)
        addresses = sorted(model.registers)[start:][:self.length if self.function == 16 else 1]
        mask = self.mask if self.function == 22 and model.at(start)[0].type == "bool" else 0xFFFF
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
        model.client_write(self.write, self.sent, checks_flags)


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
        self.body, writes = {}, []
        for number, place, sample, is_raw in self.targets:
            point = pick(model.config, number)
            value = pick(point.samples, sample)
            if point.name and not is_raw:
                index = pick(point.elements, place)
                name, write = point.target(index), model.cells(point, index, value)
                if not point.allows(value) and len(self.targets) > 1:
                    continue
            else:
                address = pick(point.addresses, place)
                value = point.encode(value)[(address - point.address) % point.width]
                name, write = f"d:holding:{address}", {address: (value, 0xFFFF)}
            if name not in self.body:
                self.body[name] = value
                writes.append(write)
        self.write = Model.combined(writes)
        return bool(writes)

    def send(self, testbed):
        self.api = testbed.send_request("PATCH", "/v1/points", self.body)

    def apply(self, model, checks_flags):
        """Two cells of one string are announced with those between them."""
        write = dict(self.write)
        for point in model.config:
            written = [address for address in point.addresses if address in write]
            for address in range(written[0], written[-1]) if written and not point.count else ():
                write.setdefault(address, (model.registers[address], 0xFFFF))
        model.write(write, "local", self.sent)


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
        model.reset(self.point)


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
        self.payload = {"x": self.x, "y": self.y} if self.topic == "json" else self.x
        self.write = model.write_of_message(self.topic, self.payload)
        self.is_subscribed = any(point.feed and point.feed[0] == self.topic
                                 for point in model.config)
        return True

    def send(self, testbed):
        has_nan = self.has_nan and self.topic == "json"
        payload = {"unused": math.nan, **self.payload} if has_nan else self.payload
        testbed.publish(self.topic, json.dumps(payload), self.is_subscribed, self.retain)

    def apply(self, model, checks_flags):
        if self.retain:
            model.broker = model.broker | {self.topic: self.payload}
        model.message(self.write, self.sent)


@dataclass
class Command(Publication):
    number: int
    sample: int

    def bind(self, model):
        self.point = pick(model.config, self.number)
        value = pick(self.point.samples, self.sample)
        value = 16 if self.point.type == "string" else int(value)
        self.payload = [value] * self.point.count if self.point.count else value
        self.write = model.write_of_payload(self.point, self.payload, True)
        return bool(self.point.name)

    def send(self, testbed):
        testbed.publish(f"own/d/{self.point.name}/set", json.dumps(self.payload), True)

    def apply(self, model, checks_flags):
        model.command(self.write, self.sent)


@dataclass
class Wait(Action):
    seconds: int
    sent_at: int = 0
    can_be_late = False

    def apply(self, model, checks_flags):
        model.now += self.seconds
        model.expire()


payloads = st.sampled_from([16, 1, 5, 0, 40, 16, [16, 16], [5, 16, 16], [16, 16, 16]])
flag_bits = st.sampled_from([1, 2, 4, 7, 0, 0x80, 0x83])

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
