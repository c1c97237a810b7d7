"""Requests that are legal but unusual, or without end, on both listeners of the API."""

import contextlib
import json
import socket
from http.client import HTTPResponse

import pytest

from harness import TIMEOUT, TOKEN, holding, wait_until

HEADERS = f"Host: localhost\r\nAuthorization: Bearer {TOKEN}\r\n"
CHUNKED = "Transfer-Encoding: chunked\r\n"
POINTS = 600


def request(line, headers="", body="", version="1.1"):
    return f"{line} HTTP/{version}\r\n{HEADERS}{headers}\r\n{body}".encode()


class Replies:
    """Reads one reply after another from a socket."""

    def __init__(self, sock):
        self.file = sock.makefile("rb")

    def makefile(self, mode):
        return self

    def close(self):
        pass

    def __getattr__(self, name):
        return getattr(self.file, name)

    def next(self, method="GET"):
        response = HTTPResponse(self, method=method)
        response.begin()
        response.body = response.read()
        return response


@pytest.fixture
def daemon(serve, http):
    return serve(holding(*(f'address = {i}; name = "p{i}";' for i in range(POINTS)),
                         'address = 1000; name = "kept"; retain = true;', top=http()))


@pytest.fixture(params=["control", "http"])
def listener(request):
    return request.param


@pytest.fixture
def body_max(listener):
    return 4 * 2**20 if listener == "control" else 256 * 2**10


@pytest.fixture
def sock(daemon, listener, web_port):
    with (daemon.api().sock if listener == "control"
          else socket.create_connection(("127.0.0.1", web_port), TIMEOUT)) as sock:
        yield sock


@pytest.mark.parametrize("start, filler, status", [
    (b"GET /", b"x", 400),
    (b"GET / HTTP/1.1\r\nName: ", b"x", 400),
    (b"GET / HTTP/1.1\r\n", b"a:\n", 400),
    (b"POST / HTTP/1.1\r\n" + CHUNKED.encode() + b"\r\n", b"1", 413),
    (b"POST / HTTP/1.1\r\n" + CHUNKED.encode() + b"\r\n1\r\nx\r\n", b"1", 413),
    (b"POST / HTTP/1.1\r\n" + CHUNKED.encode() + b"\r\n0\r\n", b"x", 413),
    (b"POST / HTTP/1.1\r\nContent-Length: 999999999999\r\n\r\n", b"x", 413),
], ids=["line", "header", "headers", "chunk-size", "second-chunk-size", "trailer", "body"])
def test_a_request_without_end_is_refused_and_closed(daemon, sock, body_max, start, filler, status):
    sock.sendall(start + filler * ((body_max + 100000) // len(filler)))

    assert Replies(sock).next().status == status
    assert sock.recv(1) == b"" and daemon.connect().is_served()


def test_a_refused_client_that_stays_is_dropped(daemon):
    before = daemon.count_descriptors()
    sock = daemon.api().sock
    sock.sendall(b"nonsense\r\n")

    assert Replies(sock).next().status == 400
    wait_until(lambda: daemon.count_descriptors() == before, "the close")


def test_too_large_a_body_is_refused_before_it_is_sent(sock, body_max):
    sock.sendall(request("PATCH /v1/points",
                         f"Expect: 100-continue\r\nContent-Length: {body_max + 1}\r\n"))

    assert Replies(sock).next().status == 413


def test_a_body_that_fits_is_asked_for(sock):
    replies = Replies(sock)
    sock.sendall(request("PATCH /v1/points", "Expect: 100-continue\r\nContent-Length: 8\r\n"))
    assert replies.readline() + replies.readline() == b"HTTP/1.1 100 Continue\r\n\r\n"

    sock.sendall(b'{"p1":5}')

    assert replies.next().body == b'{"written":1}\n'


def test_the_largest_body_may_come_in_chunks_of_any_size(sock, body_max):
    small = '{"p1":5' + " " * 20000 + "}"
    rest = body_max - len(small)
    chunks = "".join(f"1\r\n{byte}\r\n" for byte in small) + f"{rest:x}\r\n{' ' * rest}\r\n"

    sock.sendall(request("PATCH /v1/points", CHUNKED, chunks + "0\r\n\r\n"))

    assert Replies(sock).next().body == b'{"written":1}\n'


def test_all_that_was_asked_before_a_half_close_is_answered(daemon, sock):
    with daemon.frozen():
        sock.sendall(request("GET /v1/points") + request("POST /v1/reload")
                     + request("PUT /v1/points/kept", "Content-Length: 11\r\n", '{"value":7}')
                     + request("GET /v1/points") + b"nonsense\r\n")
        sock.shutdown(socket.SHUT_WR)

    replies = Replies(sock)
    before, reload, write, after = (json.loads(replies.next().body) for _ in range(4))

    assert [len(before["points"]), reload["added"], write["value"]] == [POINTS + 1, [], 7]
    assert after["points"][-1]["value"] == 7 and replies.next().status == 400


def test_requests_wait_unread_behind_a_write_that_waits_for_the_disk(serve, disk):
    daemon = serve(holding('address = 0; name = "kept"; retain = true;'), env=disk.env)
    sock, status = daemon.api().sock, request("GET /v1/status")

    with disk.set_to("hold"):
        sock.sendall(request("PUT /v1/points/kept", "Content-Length: 11\r\n", '{"value":7}'))
        disk.wait_for_a_held_sync()
        sock.setblocking(False)
        sent = 0
        with contextlib.suppress(BlockingIOError):
            while True:
                sent += sock.send(status * 100)
                assert daemon.api().get("/v1/status") and sent < 2**20

    sock.settimeout(TIMEOUT)
    replies = Replies(sock)
    assert {replies.next().status for _ in range(1 + sent // len(status))} == {200}


def test_http_1_0_with_keep_alive_gets_a_true_length_or_a_close(sock):
    replies = Replies(sock)
    for path in "/v1/clients", "/v1/points":
        sock.sendall(request(f"GET {path}", "Connection: keep-alive\r\n", version="1.0"))

    short, long = replies.next(), replies.next()

    assert (short.body, short.will_close) == (b'{"clients":[]}\n', False)
    assert long.will_close and len(json.loads(long.body)["points"]) == POINTS + 1


def test_head_gets_the_headers_of_get_and_no_body(daemon, sock):
    replies = Replies(sock)

    def ask(method, path):
        sock.sendall(request(f"{method} {path}"))
        response = replies.next(method)
        return response.status, *map(response.getheader, ("Content-Type", "Content-Length"))

    for path in "/metrics", "/", "/v1/devices", "/v1/points", "/v1/points/p1", "/v1/points/none":
        assert ask("HEAD", path) == ask("GET", path)
    assert ask("HEAD", "/metrics")[0] == 200
    for path in "/v1/trace", "/v1/events?point=p1&current=true":
        assert ask("HEAD", path) == (200, "text/event-stream", None)
    assert ask("HEAD", "/v1/reload")[0] == 405
    daemon.wait_status(watchers=0, tracers=0, reloads=0)
