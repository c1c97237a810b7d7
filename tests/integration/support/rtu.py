"""RTU frames, and the master's end of a pseudo-terminal."""

import fcntl
import os
import select
import struct

from pymodbus.utilities import computeCRC

from harness import TIMEOUT

TIOCGPTN, TIOCSPTLCK = 0x80045430, 0x40045431


def rtu(pdu, unit=1):
    body = bytes([unit]) + bytes.fromhex(pdu)
    return body + struct.pack(">H", computeCRC(body))


class Line:
    def __init__(self, multiplexer="/dev/ptmx"):
        self.fd = os.open(multiplexer, os.O_RDWR | os.O_NOCTTY)
        fcntl.ioctl(self.fd, TIOCSPTLCK, bytes(4))
        self.path = "/dev/pts/%d" % struct.unpack("I", fcntl.ioctl(self.fd, TIOCGPTN, bytes(4)))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self.fd)

    def send(self, data):
        assert os.write(self.fd, data) == len(data)

    def is_silent(self):
        return not select.select([self.fd], [], [], 0)[0]

    def reply(self, unit=1):
        """The next frame's PDU, in hex. Anything else on the line fails the test."""
        assert select.select([self.fd], [], [], TIMEOUT)[0], "no reply"
        data = os.read(self.fd, 1024)
        assert data == rtu(data[1:-2].hex(), unit)
        return data[1:-2].hex(" ").upper()

    def ask(self, pdu, unit=1):
        self.send(rtu(pdu, unit))
        return self.reply(unit)
