"""What clients and the API ask of the remote device, and which outcomes its own log allows."""

import http.client
import json
import struct

from hypothesis import strategies as st

from harness import Api, Client, frame
from polled_model import ENERGY, FORWARDED, LEVEL, MODE, POLLED, RUN, SCALE
from held_device import N_REGISTERS, REFUSAL, is_readable

LOST = "lost"  # the connection has ended instead

words = st.integers(1, 0x7FFE)
flag_words = st.integers(0, 0xFF) | st.just(0xF1)
energies = st.tuples(words, words) | st.sampled_from([(0x7FFF, 0xFFFF), (0x7FFF, 0)])
levels = words | st.just(LEVEL.invalid)


def write_pdu(address, *registers):
    if len(registers) == 1:
        return struct.pack(">BHH", 6, address, *registers)
    count = len(registers)
    return struct.pack(f">BHHB{count}H", 16, address, count, 2 * count, *registers)


def mask_pdu(bits, word):
    return struct.pack(">BHHH", 22, RUN.address, bits ^ 0xFFFF, word & bits)


class Action:
    request = outcome = None
    is_disturbed = False  # the link has had trouble while it waited

    def __repr__(self):
        return f"{type(self).__name__}({self.pdu.hex(' ')}, {self.how})"

    def collect(self):
        if self.outcome is None and is_readable(self.socket):
            try:
                self.outcome = self.receive()
            except (ConnectionError, http.client.HTTPException):
                self.outcome = LOST
        return self.outcome is not None


class ClientAction(Action):
    def __init__(self, pdu, unit):
        self.pdu, self.how = pdu, unit

    def send(self, daemon):
        self.socket = Client(daemon.port)
        self.socket.sendall(frame(self.pdu.hex(), unit=self.how))

    def receive(self):
        reply = self.socket.recv(300)
        return reply[7:] or LOST

    def close(self):
        self.socket.close()


class Write:
    def check(self, requests, cache):
        request = self.request
        if not request:
            assert self.outcome in self.unsent
        elif request.answered_at is None:
            assert self.outcome == self.in_doubt
        else:
            assert self.outcome == self.passed_on(request)


class ClientWrite(ClientAction, Write):
    def __init__(self, pdu, unit):
        super().__init__(pdu, unit)
        self.unsent = [bytes([pdu[0] | 0x80, 0x0A])]
        self.in_doubt = bytes([pdu[0] | 0x80, 0x0B])

    def passed_on(self, request):
        return request.reply


class LocalWrite(Action, Write):
    unsent, in_doubt = [503], 504

    def __init__(self, pdu, values):
        self.pdu, self.how = pdu, values

    def send(self, daemon):
        self.api = Api(daemon.socket)
        self.socket = self.api.sock
        self.api.request("PATCH", "/v1/points", json.dumps(self.how))

    def receive(self):
        return self.api.getresponse().status

    def passed_on(self, request):
        return 502 if request.is_refused else 200

    def close(self):
        self.api.close()


class ForwardedRead(ClientAction):
    """It reaches past all polled points, so it is never taken for a poll's."""

    def __init__(self, start):
        super().__init__(struct.pack(">BHH", 3, start, N_REGISTERS - start), FORWARDED)

    def begin(self, requests, now, cache):
        self.first_number, self.sent_at, self.cache = len(requests), now, cache

    def may_get(self, fetch, requests, cache):
        if fetch.pdu != self.pdu or fetch.answered_at is None:
            return False
        return fetch.number >= self.first_number or (
            cache > 0 and self.sent_at < fetch.answered_at + cache and
            not any(request.is_write for request in requests[fetch.number:self.first_number]))

    def check(self, requests, cache):
        if self.outcome[0] == 3 or self.outcome[1] == REFUSAL:
            assert self.outcome in [fetch.reply for fetch in requests
                                    if self.may_get(fetch, requests, max(cache, self.cache))]
        else:
            assert self.outcome in (b"\x83\x0A", b"\x83\x0B")
            assert self.is_disturbed, "a read has failed for no reason"


def is_poll(request):
    return not request.is_write and N_REGISTERS - 1 not in request.addresses


write_pdus = st.one_of(
    st.builds(write_pdu, st.just(RUN.address), flag_words),
    st.builds(mask_pdu, st.sampled_from([RUN.bits, MODE.bits, 0x0031]), flag_words),
    st.builds(lambda energy: write_pdu(ENERGY.address, *energy), energies),
    st.builds(write_pdu, st.just(ENERGY.address + 1), words | st.just(0xFFFF)),
    st.builds(write_pdu, st.just(ENERGY.address + 1), words, levels),
    st.builds(write_pdu, st.just(LEVEL.address), levels),
    st.builds(write_pdu, st.just(SCALE.address), words))

local_writes = st.one_of(
    st.builds(lambda run: LocalWrite(mask_pdu(RUN.bits, run), {"run": run}), st.booleans()),
    st.builds(lambda mode: LocalWrite(mask_pdu(MODE.bits, mode << 4), {"mode": mode}),
              st.integers(0, 15)),
    st.builds(lambda scale: LocalWrite(write_pdu(SCALE.address, scale), {"scale": scale}), words),
    st.builds(lambda energy, level: LocalWrite(
        write_pdu(ENERGY.address, *energy, level),
        {"level": level, "energy": energy[0] << 16 | energy[1]}), energies, levels))

actions = st.sampled_from([
    st.builds(ClientWrite, write_pdus, st.just(POLLED)),
    st.builds(ClientWrite, write_pdus, st.just(FORWARDED)),
    local_writes,
    st.builds(ForwardedRead, st.just(0)),
    st.builds(ForwardedRead, st.sampled_from([0, SCALE.address])),
]).flatmap(lambda kind: kind)
