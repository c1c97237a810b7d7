"""A Modbus TCP device with no thread of its own. It carries out each request as it takes it, and
holds the reply until it is told to answer."""

import contextlib
import select
import socket
import struct
from dataclasses import dataclass

from harness import TIMEOUT

REFUSAL = 4  # its exception code
N_REGISTERS = 32


def is_readable(connection):
    return bool(select.select([connection], [], [], 0)[0])


def cells_written(pdu):
    """The registers of a write by their addresses, and which of their bits it sets."""
    address, word = struct.unpack_from(">HH", pdu, 1)
    if pdu[0] == 6:
        return {address: word}, 0xFFFF
    if pdu[0] == 22:
        return {address: int.from_bytes(pdu[5:], "big")}, word ^ 0xFFFF
    return dict(enumerate(struct.unpack(f">{word}H", pdu[6:]), address)), 0xFFFF


def merged(old, new, bits):
    return old & ~bits | new & bits


@dataclass
class Request:
    number: int
    header: bytes
    pdu: bytes
    reply: bytes = None
    answered_at: int = None  # None unless the reply was sent in time

    @property
    def is_write(self):
        return self.pdu[0] != 3

    @property
    def is_refused(self):
        return self.reply[0] != self.pdu[0]

    @property
    def addresses(self):
        """Of a read."""
        start, count = struct.unpack_from(">HH", self.pdu, 1)
        return range(start, start + count)

    @property
    def cells_read(self):
        return {address: word for address, (word,) in
                zip(self.addresses, struct.iter_unpack(">H", self.reply[2:]))}

    @property
    def reply_frame(self):
        size = struct.pack(">H", 1 + len(self.reply))
        return self.header[:4] + size + self.header[6:] + self.reply


class HeldDevice:
    def __init__(self, port):
        self.port = port
        self.registers = [0] * N_REGISTERS
        self.refuses_writes = False
        self.unreadable = None  # an address
        self.requests = []
        self.held = self.connection = None
        self.late_replies = b""
        self.come_back()

    def come_back(self):
        self.listener = socket.create_server(("127.0.0.1", self.port))

    def go_away(self):
        self.listener.close()
        self.hang_up()

    def hang_up(self):
        if self.connection:
            self.connection.close()
        self.held = self.connection = None
        self.late_replies = b""

    def expect_close(self):
        with contextlib.suppress(ConnectionResetError):
            assert not self.connection.recv(1), "a request was sent on a link that was ending"
        self.hang_up()

    def take_request(self):
        """Returns the request that has come since the last call, if any."""
        if not self.connection and is_readable(self.listener):
            self.connection, _ = self.listener.accept()
            self.connection.settimeout(TIMEOUT)
        if not self.connection or not is_readable(self.connection):
            return None

        frame = self.connection.recv(4096)
        assert frame, "the link was closed for no reason"
        assert not self.held and len(frame) == 6 + frame[5], "two requests were in flight"
        self.held = Request(len(self.requests), frame[:7], frame[7:])
        self.held.reply = self.carry_out(self.held)
        self.requests.append(self.held)
        return self.held

    def carry_out(self, request):
        pdu = request.pdu
        if self.refuses_writes if request.is_write else self.unreadable in request.addresses:
            return bytes([pdu[0] | 0x80, REFUSAL])
        if not request.is_write:
            data = b"".join(struct.pack(">H", self.registers[at]) for at in request.addresses)
            return bytes([3, len(data)]) + data
        cells, bits = cells_written(pdu)
        for address, word in cells.items():
            self.registers[address] = merged(self.registers[address], word, bits)
        return pdu[:5] if pdu[0] == 16 else pdu

    def answer(self, now):
        request, self.held = self.held, None
        request.answered_at = now
        self.connection.sendall(self.late_replies + request.reply_frame)
        self.late_replies = b""
        return request

    def put_off(self):
        """The held reply will come just before the next one."""
        self.late_replies += self.held.reply_frame
        self.held = None
