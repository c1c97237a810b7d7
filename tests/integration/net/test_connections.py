"""Clients that are slow, greedy, silent or speak something else."""

import contextlib
import fcntl
import os
import random
import re
import select
import socket
import struct
import threading
import time

import pytest

from harness import FIVE, RELEASE, SHIPPED, SUPPORT, TIMEOUT, WIDE, frame, run, wait_until
from traffic import ALL, READ_ALL, numbered, send_until_stalled, tls_hello


@contextlib.contextmanager
def meanwhile(function, *arguments):
    thread = threading.Thread(target=function, args=arguments)
    thread.start()
    try:
        yield
    finally:
        thread.join(TIMEOUT)


@pytest.mark.parametrize("seed", range(5))
def test_any_split_of_a_pipeline_gives_the_same_replies(serve, seed):
    rng = random.Random(seed)
    requests, replies = b"", b""
    for number in range(300):
        count = rng.randint(1, 121)
        data = rng.randbytes(2 * count).hex()
        requests += frame(f"17 0000 {count:04X} 0000 {count:04X} {2 * count:02X} {data}", 1, number)
        replies += frame(f"17 {2 * count:02X} {data}", 1, number)
    client = serve(WIDE).connect()

    def send_in_pieces(rest):
        while rest:
            size = rng.choice([1, 2, 7, 100, 1500])
            client.sendall(rest[:size])
            rest = rest[size:]
            time.sleep(0.0002)

    with meanwhile(send_in_pieces, requests):
        assert client.take(len(replies)) == replies


def test_many_clients_each_get_their_own_replies(serve):
    daemon = serve()
    clients = [daemon.connect() for _ in range(500)]
    requests = [frame(f"08 0000 {number:04X}") for number in range(len(clients))]

    for half in slice(None, 9), slice(9, None):
        for client, request in zip(clients, requests):
            client.sendall(request[half])
    assert [client.take(12) for client in clients] == requests


def test_a_request_costs_one_recv_one_send_and_no_allocation(serve, tmp_path):
    counts = tmp_path / "counts"
    counts.write_bytes(bytes(32))
    client = serve("limits = { idle_timeout = 600; };" + WIDE, build=RELEASE, env={
        "LD_PRELOAD": SUPPORT / "libcount_calls.so", "COUNT_CALLS": counts,
    }).connect()
    assert client.is_served()
    before = struct.unpack("4Q", counts.read_bytes())

    for _ in range(100):
        assert client.ask(READ_ALL) == ALL
        client.sendall(numbered("06 0000 0007", 16))
        assert client.take(16 * 12) == numbered("06 0000 0007", 16)

    after = struct.unpack("4Q", counts.read_bytes())
    allocations, receives, sends, epoll_changes = (b - a for a, b in zip(before, after))
    assert before[0] > 0
    assert (allocations, receives, sends, epoll_changes) == (0, 200, 200, 0)


def test_a_long_pipeline_gets_a_bounded_turn(serve):
    daemon = serve()
    greedy, modest = daemon.connect(), daemon.connect()
    assert greedy.is_served() and modest.is_served()

    with daemon.frozen():
        greedy.sendall(b"".join(frame(f"06 0000 {number:04X}") for number in range(1, 2001)))
        modest.sendall(frame("03 0000 0001"))

    writes_before_the_read = int(modest.reply()[6:].replace(" ", ""), 16)
    assert writes_before_the_read <= 200
    assert greedy.take(2000 * 12)[-12:] == frame("06 0000 07D0")


def test_a_client_that_never_reads_is_not_read_and_loses_nothing(serve):
    daemon = serve("limits = { frame_timeout = 0.2; keepalive = 0; };" + WIDE, build=RELEASE)
    stalled = daemon.connect(window=65536)
    stalled.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)
    assert stalled.is_served()
    memory = daemon.status("VmRSS")

    sent = send_until_stalled(stalled, frame(READ_ALL) * 1000)

    assert sent < 2_000_000
    assert daemon.status("VmRSS") - memory < 1024
    assert daemon.connect().ask(READ_ALL) == ALL
    stalled.shutdown(socket.SHUT_WR)
    assert stalled.take_rest() == frame(ALL) * (sent // 12)


def test_a_client_that_vanishes_with_replies_unread_is_freed(serve):
    daemon = serve(WIDE)
    idle = daemon.count_descriptors()
    client = daemon.connect(window=65536)
    send_until_stalled(client, frame(READ_ALL) * 1000)

    client.close()
    daemon.wait_log(f"{client.address}: closed: (Connection reset by peer|Broken pipe)")
    wait_until(lambda: daemon.count_descriptors() == idle)


def test_a_client_that_half_closes_gets_every_reply(serve):
    client = serve(WIDE).connect(window=65536)

    client.sendall(numbered(READ_ALL, 4000))
    client.shutdown(socket.SHUT_WR)
    assert client.take_rest() == numbered(ALL, 4000)


@pytest.mark.parametrize("count", [1, 4000])
def test_requests_before_a_bad_length_are_answered_despite_what_follows(serve, count):
    daemon = serve("limits = { frame_timeout = 0; };" + WIDE)
    client = daemon.connect(window=65536)
    garbage = bytes.fromhex("0001 0000 00FF") + frame("06 0000 0009") * 500

    client.sendall(numbered(READ_ALL, count) + garbage)

    assert client.take_rest() == numbered(ALL, count)
    daemon.wait_log(f"{client.address}: closed: a frame gave its length as 255, not 2 to 254\n")
    assert daemon.connect().read(0) == [7]


def test_replies_before_a_bad_length_wait_for_a_slow_reader(serve):
    daemon = serve(WIDE)
    slow, witness = daemon.connect(window=4096), daemon.connect()
    assert witness.is_served()
    slow.sendall(numbered(READ_ALL, 100) + bytes(6))
    daemon.wait_log(f"{slow.address}: closed")
    descriptors = daemon.count_descriptors()

    witness.sendall(bytes(6))
    wait_until(lambda: daemon.count_descriptors() < descriptors, "the lingering to end")
    slow.sendall(frame(READ_ALL))

    assert slow.take_rest() == numbered(ALL, 100)


def test_a_broken_client_that_stays_is_closed(serve):
    daemon = serve("limits = { frame_timeout = 0; };" + FIVE)
    idle = daemon.count_descriptors()
    client = daemon.connect()

    client.sendall(bytes(6))
    assert client.take_rest() == b""
    wait_until(lambda: daemon.count_descriptors() == idle)
    assert daemon.log.count("closed:") == 1


def test_a_trickle_does_not_put_off_the_frame_timeout(serve):
    daemon = serve("limits = { frame_timeout = 0.3; };" + FIVE)
    quiet, client = daemon.connect(), daemon.connect()
    assert quiet.is_served()

    with pytest.raises(ConnectionError):
        for byte in frame("08 0000" + "00" * 250):
            client.sendall(bytes([byte]))
            time.sleep(0.05)

    daemon.wait_log(f"{client.address}: closed: a frame was still unfinished after 0.3 s")
    assert quiet.is_served()


def test_each_frame_has_its_own_timeout(serve):
    client = serve("limits = { frame_timeout = 2; };" + FIVE).connect()
    request = frame("03 0000 0001")
    end = time.monotonic() + 2.5

    client.sendall(request[:5])
    while time.monotonic() < end:
        client.sendall(request[5:] + request[:5])
        assert client.reply() == "03 02 00 0B"


def test_only_the_idle_meet_the_idle_timeout(serve):
    daemon = serve("limits = { idle_timeout = 2; };" + FIVE)
    start = time.monotonic()
    busy, idle = daemon.connect(), daemon.connect()

    wait_until(lambda: busy.is_served() and select.select([idle], [], [], 0)[0])

    assert time.monotonic() - start >= 2
    assert idle.take_rest() == b""
    assert busy.is_served()
    daemon.wait_log(rf"{idle.address}: closed: no request for 2 s \(idle_timeout\)")


@pytest.mark.parametrize("reply_in_flight", [False, True])
def test_keepalive_finds_a_pulled_cable(private_network, serve, reply_in_flight):
    daemon = serve("limits = { keepalive = 2; };" + FIVE)
    client = daemon.connect()
    assert client.is_served()

    with daemon.frozen():
        client.sendall(frame("03 0000 0001") * reply_in_flight)
        run("ip", "link", "set", "lo", "down", check=True)

    daemon.wait_log(rf"{client.address}: closed: the client stopped answering.*\(keepalive\)")


@pytest.mark.skipif(os.geteuid() != 0, reason="borrowing the daemon's socket needs root")
def test_socket_options(serve):
    daemon = serve()
    client = daemon.connect()
    assert client.is_served()

    with daemon.borrow_socket(peer=client.getsockname()) as theirs:
        nodelay, quiet, interval, probes, unacknowledged = (
            theirs.getsockopt(socket.IPPROTO_TCP, option)
            for option in (socket.TCP_NODELAY, socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL,
                           socket.TCP_KEEPCNT, socket.TCP_USER_TIMEOUT))
        assert nodelay and theirs.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert 45 <= quiet + interval * probes == unacknowledged / 1000 <= 60


@pytest.mark.parametrize("data, said", [
    (b"GET / HTTP/1.1\r\n\r\n", "closed: .* look like HTTP"),
    (tls_hello(), "closed: .* look like TLS"),
    (b":010300000001FB\r\n", "closed: .* look like Modbus ASCII"),
    (bytes.fromhex("01 03 00 00 00 01 84 0A"), "closed: .* length as 1,.* look like Modbus RTU"),
    (bytes.fromhex("01 03 00 00 00 0A C5 CD"), "closed: .* unfinished .* look like Modbus RTU"),
    (bytes.fromhex("01 03 00 6B 00 02 B5 D7"), "the bytes look like Modbus RTU"),
    (bytes.fromhex("01 03 00 00 00 02 C4 0B"), "the bytes look like Modbus RTU"),
    (bytes.fromhex("00 01 FF FF 00 02 01 03"), "skipping frames whose protocol id is not 0"),
], ids=["http", "tls", "ascii", "rtu-short", "rtu-long", "rtu-skipped", "rtu-answered", "protocol"])
def test_the_log_names_another_protocol(serve, data, said):
    daemon = serve("limits = { frame_timeout = 0.2; };" + FIVE)
    client = daemon.connect()

    client.sendall(data)
    daemon.wait_log(f"{client.address}: {said}")


def test_a_plain_disconnect_is_logged_only_for_debugging(serve):
    for level, lines in ("info", 1), ("debug", 4):
        daemon = serve(FIVE, "--log-level", level)
        polite, abrupt = daemon.connect(), daemon.connect()
        for client, data in (polite, b""), (abrupt, b"\0\1"):
            client.sendall(data)
            client.shutdown(socket.SHUT_WR)
            assert client.take_rest() == b""

        daemon.wait_log(f"{abrupt.address}: closed: the client hung up in the middle of a frame")
        assert len(re.findall(r"^127\.0\.0\.1:", daemon.log, re.M)) == lines


def test_log_lines_are_rate_limited_by_kind_and_counted(serve):
    start = time.monotonic()
    daemon = serve()
    for _ in range(200):
        with daemon.connect() as client:
            client.sendall(bytes(6))
            assert client.take_rest() == b""
    with daemon.connect() as client:
        client.sendall(b"\0")
    daemon.wait_log("in the middle of a frame")
    daemon.stop()

    shown = daemon.log.count("gave its length")
    left_out = sum(map(int, re.findall(r'left out (\d+) more "bad-length"', daemon.log)))
    assert shown + left_out == 200
    assert 10 <= shown <= 10 * (1 + (time.monotonic() - start) // 5)


@pytest.mark.parametrize("reader", ["stalled", "gone"])
def test_a_log_that_nobody_reads_stops_nothing(serve, port, reader):
    read_end, write_end = os.pipe()
    os.write(write_end, bytes(fcntl.fcntl(write_end, fcntl.F_GETPIPE_SZ)))
    with open(read_end) as pipe, open(write_end, "w") as log:
        if reader == "gone":
            pipe.close()
        daemon = serve(listen=f"127.0.0.1:{port}", stderr=log, wait=False)
        client = daemon.connect_when_listening(port)

        client.sendall(bytes(6))
        assert client.take_rest() == b""
        assert daemon.connect(port=port).read(0) == [11]
        daemon.stop()


def test_busy_poll_stays_awake_after_a_request_and_then_sleeps(serve):
    daemon = serve("limits = { busy_poll = 10; };" + FIVE)
    client = daemon.connect()

    def sleeps_in_polling():
        client.read(0)
        before = daemon.status("voluntary_ctxt_switches")
        for _ in range(50):
            time.sleep(0.001)
            assert client.read(0) == [11]
        return daemon.status("voluntary_ctxt_switches") - before

    assert sleeps_in_polling() < 10
    assert daemon.reload("limits = { busy_poll = 0.0001; };" + FIVE)[0] == 200
    for _ in range(2):
        wait_until(lambda: "S (sleeping)" in daemon.proc("status").read_text(), "it to sleep")
        client.read(0)


def test_an_idle_daemon_never_wakes(serve):
    daemon = serve(SHIPPED, build=RELEASE)
    daemon.connect().read(0)

    def wake_ups():
        return [re.findall(r"ctxt_switches:\s+(\d+)", (task / "status").read_text())
                for task in daemon.proc("task").iterdir()]

    def rests():
        before = wake_ups()
        time.sleep(2.5)
        return wake_ups() == before

    wait_until(rests, "a rest")
