"""Each allocation of an accept and of a reload fails in its turn. The sanitizers see what leaks."""

import contextlib
import ctypes
import itertools
import mmap
import re
import resource
import signal
from http.client import HTTPConnection, HTTPException

import pytest

from certificates import Authority, secure
from harness import FIVE, RELEASE, SUPPORT, TOKEN, Api, Client, holding, wait_until
from rtu import Line


@pytest.fixture
def short_of_memory(serve, tmp_path):
    """Returns a daemon, and a loop in each round of which the next allocations fail."""
    def short_of_memory(config, in_a_row=1, numbers=None, known_leak=None, **options):
        (tmp_path / "countdown").write_bytes(bytes(8))
        with open(tmp_path / "countdown", "r+b") as file:
            countdown = (ctypes.c_int * 2).from_buffer(mmap.mmap(file.fileno(), 0))

        def rounds():
            for number in numbers or itertools.count(1):
                countdown[:] = number - 1, in_a_row
                yield number
                none_failed, countdown[1] = countdown[1] == in_a_row, 0
                if none_failed:
                    return

        leaks = {}
        if known_leak:
            (tmp_path / "leaks").write_text(f"leak:{known_leak}\n")
            leaks["LSAN_OPTIONS"] = f"suppressions={tmp_path}/leaks:fast_unwind_on_malloc=0"

        return serve(config, **options, env={
            **leaks,
            "LD_PRELOAD": SUPPORT / "libfail_allocation.so",
            "FAIL_ALLOCATION": tmp_path / "countdown",
            "ASAN_OPTIONS": "verify_asan_link_order=0"}), rounds()
    return short_of_memory


def sampled(after):
    """OpenSSL allocates thousands of times."""
    return itertools.chain(range(1, after), itertools.count(after, 97))


@pytest.fixture
def ca(tmp_path):
    authority = Authority(tmp_path / "ca")
    authority.issue("server")
    return authority


def tls_listener(ca, port):
    return (f'{{ address = "127.0.0.1"; port = {port}; protocol = "tls"; client_ca = '
            f'"{ca.folder}/ca.pem"; certificate = "{ca.folder}/server.pem"; private_key = '
            f'"{ca.folder}/server.key"; }}')


def attempt(connection, method, path, body=None):
    """The status and body, or None if the connection is lost."""
    with contextlib.closing(connection), contextlib.suppress(HTTPException, ConnectionError):
        connection.request(method, path, body, {"Authorization": f"Bearer {TOKEN}"})
        response = connection.getresponse()
        return response.status, response.read()


def test_an_accept_loses_only_that_client(short_of_memory):
    """Two in a row, or libevent's reserve would make up for some."""
    daemon, rounds = short_of_memory(holding("address = 0;"), in_a_row=2)
    first = daemon.connect()
    assert first.is_served()

    served = [daemon.connect(source=f"127.0.0.{1 + number}").is_served() for number in rounds]

    assert served.count(False) >= 3 and served[-1] and first.is_served()


def test_a_tls_accept_loses_only_that_client_and_never_its_role(short_of_memory, ca, port):
    daemon, rounds = short_of_memory(
        f"listen = ( {tls_listener(ca, port)} );" + FIVE
        + 'access = ( { role = "Viewer"; allow = "read"; }, { allow = "write"; } );', listen=None,
        numbers=sampled(50))
    context = ca.client("plc", "Viewer")

    def write():
        with contextlib.suppress(AssertionError, OSError), secure(Client(port), context) as client:
            return client.ask("06 0000 0001")

    assert write() == "86 01"
    assert {write() for _ in rounds} == {"86 01", None}
    assert write() == "86 01"


@pytest.mark.parametrize("listener", ["control", "http"])
def test_a_reply_of_the_api_is_whole_or_an_error(short_of_memory, http, web_port, listener):
    daemon, rounds = short_of_memory(
        holding(f'address = 0; name = "x"; unit = "V"; value = {[*range(40)]};', top=http()))

    def get():
        return attempt(Api(daemon.socket) if listener == "control"
                       else HTTPConnection("127.0.0.1", web_port, 10), "GET", "/v1/points/x")

    right = get()
    replies = [get() for _ in rounds]

    assert {reply for reply in replies if reply and reply[0] == 200} == {right}
    assert replies.count(right) < len(replies) - 40 and get() == right


@pytest.mark.parametrize("in_a_row", [1, 2])
def test_a_reload_happens_whole_or_not_at_all(short_of_memory, http, in_a_row):
    def config(version):
        return holding(
            f'address = 0; name = "v{version}"; value = [{version}, {version}]; access = "ro";',
            'address = 2; name = "kept"; retain = true; unit = "V"; description = "Kept";',
            'address = 3; name = "live"; max_age = 900; scale = 0.1; min = 0;',
            'address = 4; name = "beat"; generate = { kind = "counter"; period = 900; };',
            keys='identity = { vendor = "us"; };',
            top=http() + 'access = ( { from = "127.0.0.1"; devices = "d"; allow = "write"; } );')

    def outcomes():
        return re.findall("^(reloaded|the reload failed)", daemon.log, re.M)

    daemon, rounds = short_of_memory(config(0), in_a_row)
    client = daemon.connect()
    client.ask("10 0002 0002 04 0007 0008")
    version = 0

    for number in rounds:
        daemon.config.write_text(config(number))
        daemon.process.send_signal(signal.SIGHUP)
        if wait_until(lambda: outcomes()[number - 1:]) == ["reloaded"]:
            version = number
        assert client.read(0, 4) == [version, version, 7, 8]

    assert outcomes().count("the reload failed") > 50 and version == number


@pytest.mark.parametrize("kind", ["udp", "rtu", "tls", "mqtt"])
def test_a_reload_that_opens_something_does_so_or_changes_nothing(short_of_memory, ca, port,
                                                                  web_port, broker, kind):
    def config(value, listener="", top=""):
        (daemon.folder / "devices.conf").write_text(holding(f"address = 0; value = {value};"))
        return f'listen = ( {tcp}, {listener} ); {top}\n@include "devices.conf"'

    def numbers():
        for number in sampled(400):
            assert daemon.reload(config(1))[0] == 200
            daemon.config.write_text(config(2, *more[kind]))
            yield number

    tcp = f'{{ address = "127.0.0.1"; port = {port}; }}'
    # libmosquitto 2.0 loses a property of its own if it then has no memory for the CONNECT.
    leak = "mosquitto_property_add_int16" if kind == "mqtt" else None
    daemon, rounds = short_of_memory(f"listen = ( {tcp} );" + FIVE, listen=None, numbers=numbers(),
                                     known_leak=leak)
    client = daemon.connect()
    values = set()

    with Line() as line:
        more = {"udp": [f'{{ address = "127.0.0.1"; port = {port}; protocol = "udp"; }}'],
                "rtu": [f'{{ protocol = "rtu"; path = "{line.path}"; }}'],
                "tls": [tls_listener(ca, web_port)],
                "mqtt": ["", f'mqtt = {{ host = "127.0.0.1"; port = {broker.start().port}; }};']}
        for _ in rounds:
            reply = attempt(Api(daemon.socket), "POST", "/v1/reload")
            values.add((reply and reply[0], *client.read(0)))

    assert {(200, 2), (400, 1)} <= values and not {(200, 1), (400, 2)} & values


@pytest.mark.parametrize("points", [
    "".join(f'{{ address = {i}; name = "p{i}"; }},' for i in range(20000)),
    f"{{ address = 0; value = {[1] * 65536}; }}"], ids=["groups", "scalars"])
def test_a_reload_is_refused_at_any_memory_limit_that_is_too_low(serve, points):
    """Without sanitizers, which can't run under such a limit."""
    daemon = serve(FIVE, build=RELEASE)
    client = daemon.connect()
    assert daemon.reload(FIVE)[0] == 200
    limit = daemon.status("VmData") * 1024

    for refusals in itertools.count():
        limit += 1 << 20
        resource.prlimit(daemon.pid, resource.RLIMIT_DATA, (limit, resource.RLIM_INFINITY))
        status, report = daemon.reload(f"devices = ( {{ holding_registers = ( {points} ); }} );")
        if status == 200:
            break
        assert "out of memory" in report["error"] and client.read(0) == [11]

    assert 3 < refusals < 40
