"""
Fifty clients share a device that delays, drops, closes and garbles at random.

The clock moves only while nothing else does, so a busy machine can't make a reply later than the
script means it to be. On RTU, one that is later than twice the timeout could not be told apart.
"""

import collections
import itertools
import os
import random
import select
import socket

import pytest

from gateways import forwarding
from harness import frame
from remote_device import spaced

SEED = int(os.environ.get("CHAOS_SEED", 1))
N_REQUESTS = int(os.environ.get("CHAOS_REQUESTS", 1200))
TIMEOUT = 0.004


def right_reply(unit, pdu):
    """No two requests are the same, and nor are their replies, though many have the same size."""
    data = bytes.fromhex(pdu)
    if data[0] != 3:
        return spaced(data[:5])
    return spaced(bytes([3, 2 * data[4]]) + (data[1:3] + bytes([unit, 0]) * data[4])[:2 * data[4]])


class Chaos:
    def __init__(self, gate, rng):
        self.gate, self.rng = gate, rng
        self.numbers = itertools.count(1)
        self.idle = [gate.daemon.connect() for _ in range(50)]
        self.asked = {}
        self.taken = set()
        self.late = []
        self.outcomes = collections.Counter()

    def ask(self, client):
        number, unit = next(self.numbers) % 65536, self.rng.randint(1, 4)
        pdu = spaced(bytes.fromhex(self.rng.choice([
            f"03 {number:04X} 0001", f"03 {number:04X} 0002", f"06 {number:04X} 0001",
            f"10 {number:04X} 0001 02 0001"])))
        self.asked[client] = unit, pdu, self.rng.randrange(3)
        client.sendall(frame(pdu, *self.asked[client][::2]))

    def check_reply(self, client):
        unit, pdu, transaction = self.asked.pop(client)
        header = client.take(7)
        reply = spaced(client.take(header[5] - 1))
        function = int(pdu[:2], 16)

        assert header == frame(reply, unit, transaction)[:7]
        if reply[:2] == pdu[:2]:
            assert reply == right_reply(unit, pdu) and pdu in self.taken
        else:
            assert reply in [f"{function | 0x80:02X} {code}" for code in ("06", "0A", "0B")]
        self.outcomes["answered" if reply[:2] == pdu[:2] else "failed"] += 1
        self.idle.append(client)

    def garble(self, data):
        """On TCP the data has no checksum, so only damage to the frame around it can be seen."""
        place = self.rng.choice(range(len(data)) if self.gate.device.is_rtu else [0, 2, 3, 4, 6, 7])
        flipped = bytearray(data)
        flipped[place] ^= 1 << self.rng.randrange(7)
        return self.rng.choice([flipped, data[:self.rng.randrange(1, len(data))],
                                self.rng.randbytes(self.rng.randint(1, 9)) + data])

    def answer(self, request):
        fate, = self.rng.choices(["reply", "split", "busy", "delay", "drop", "close", "garble"],
                                 [75, 8, 2, 3, 3, 3, 6])
        data = request.frame(right_reply(request.unit, request.pdu))
        self.outcomes[fate] += 1
        self.send_late_reply()
        if fate not in ("busy", "drop"):
            self.taken.add(request.pdu)

        if fate in ("reply", "garble"):
            request.send(data if fate == "reply" else self.garble(data))
        elif fate == "split":
            for byte in data:
                request.send(bytes([byte]))
        elif fate == "busy":
            request.refuse(6)
        elif fate == "delay":
            self.late.append((request, data))
        elif fate == "close":
            request.send(data[:self.rng.randrange(len(data))])
            request.hang_up()

    def send_late_reply(self):
        if self.late:
            request, data = self.late.pop()
            request.send(data)

    def pass_time(self, bell):
        """A late reply comes just after its timeout on RTU, and just before the next on TCP."""
        self.gate.catch_up()
        self.gate.device.catch_up()
        if select.select([*self.asked, bell], [], [], 0)[0]:
            return
        awaited = [pdu for _, pdu, _ in self.asked.values()]
        if self.gate.device.is_rtu and self.late and self.late[0][0].pdu not in awaited:
            self.send_late_reply()
        self.gate.clock.advance(TIMEOUT / 2 if self.late else 5 * TIMEOUT)

    def run(self, bell, ringer):
        device = self.gate.device
        device.run(lambda request: device.waiting.put(request) or ringer.send(b"!"))
        while (is_asking := len(device.requests) < N_REQUESTS) or self.asked:
            if is_asking and self.idle:
                self.ask(self.idle.pop(self.rng.randrange(len(self.idle))))
            ready = select.select([*self.asked, bell], [], [], 0.002)[0]
            for client in set(ready) - {bell}:
                self.check_reply(client)
            if bell in ready:
                bell.recv(1)
                self.answer(device.next())
            elif not ready:
                self.pass_time(bell)


@pytest.mark.parametrize("protocol", ["tcp", "rtu-over-tcp"])
def test_nobody_gets_anothers_reply_and_no_write_is_repeated_or_invented(gateway, clock, protocol):
    gate = gateway(forwarding(), protocol, keys=f"timeout = {TIMEOUT};", clock=clock)
    chaos = Chaos(gate, random.Random(SEED))

    bell, ringer = socket.socketpair()
    with bell, ringer:
        chaos.run(bell, ringer)

    assert len(set(gate.device.writes)) == len(gate.device.writes)
    assert chaos.outcomes["answered"] > N_REQUESTS / 2 and len(chaos.outcomes) == 9
