"""Usage: paced_devices.py BAUD UNITS

Plays units 1 to UNITS of an 8E1 line on a pseudo-terminal, whose path it prints. A register holds
its own address. A reply comes when its last byte would have, had the device kept the shortest gap.
"""

import os
import struct
import sys
import time
import tty

from rtu import rtu

REQUEST_SIZE = 8
SPIN_SECONDS = 0.0005  # a sleep may be this late


def character_time(baud):
    return 11 / baud


def gap(baud):
    return 0.00175 if baud > 19200 else 3.5 * character_time(baud)


def exchange_time(baud, n_registers):
    """From the start of a read to the end of its reply."""
    return (REQUEST_SIZE + 5 + 2 * n_registers) * character_time(baud) + gap(baud)


def serve(line, baud, n_units):
    free_at = 0
    while request := os.read(line, REQUEST_SIZE):
        start = time.monotonic()
        unit, _, first, count = struct.unpack(">BBHH", request[:6])
        if start < free_at:
            sys.exit("a request came before the gap had passed")
        if unit > n_units:
            continue
        reply = rtu(struct.pack(f">BB{count}H", 3, 2 * count, *range(first, first + count)).hex(),
                    unit)
        due = start + exchange_time(baud, count)
        time.sleep(max(0, due - SPIN_SECONDS - time.monotonic()))
        while time.monotonic() < due:
            pass
        free_at = due + gap(baud)
        os.write(line, reply)


if __name__ == "__main__":
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    print(os.ttyname(theirs), flush=True)
    serve(ours, *map(int, sys.argv[1:]))
