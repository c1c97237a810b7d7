"""Bytes that several tests send, and ways to send them."""

import contextlib
import select
import ssl

import pytest

from harness import CASES, frame

READ_ALL = "03 0000 007D"
ALL = "03 FA" + " 00 07" * 125


def numbered(pdu, count):
    return b"".join(frame(pdu, transaction=number) for number in range(count))


def send_until_stalled(client, data, at_most=200_000_000):
    """Sends `data` round and round without reading, and returns how many bytes were taken."""
    sent = 0
    while select.select([], [client], [], 0.5)[1]:
        sent += client.send(data[sent % len(data):])
        assert sent < at_most, "the daemon never stopped reading"
    return sent


def tls_hello():
    outgoing = ssl.MemoryBIO()
    tls = ssl.create_default_context().wrap_bio(ssl.MemoryBIO(), outgoing, server_hostname="plc")
    with contextlib.suppress(ssl.SSLWantReadError):
        tls.do_handshake()
    return outgoing.read()


def wire_cases():
    text = (CASES / "wire.txt").read_text()
    for block in text.split("\ncase ")[1:]:
        title, *lines = block.strip().splitlines()
        yield pytest.param([line.partition(" ") for line in lines], id=title.split()[0])
