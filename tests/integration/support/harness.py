"""Starts the real daemon and talks to it. Every wait is for a condition, with a long deadline."""

import contextlib
import ctypes
import http.client
import json
import os
import re
import signal
import socket
import ssl
import struct
import subprocess
import time
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[3]
TESTS = PROJECT / "tests"
SANITIZED = PROJECT / os.environ.get("TESTED_BUILD", "build/sanitized")
RELEASE = PROJECT / "build/release"
SUPPORT = RELEASE / "tests/integration/support"  # where the helpers in C are built
CASES = TESTS / "integration/cases"
TIMEOUT = 60
TOKEN = "0123456789abcdef"
LIBC = ctypes.CDLL(None)

FIVE = "devices = ( { holding_registers = ( { address = 0; value = [11,22,33,44,55]; } ); } );\n"
WIDE = "devices = ( { holding_registers = ( { address = 0; count = 125; value = 7; } ); } );\n"
SHIPPED = (PROJECT / "conf/modbusd.conf").read_text()
PLANT = (CASES / "plant.conf").read_text()


def wait_until(condition, what="the condition"):
    deadline = time.monotonic() + TIMEOUT
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


def run(*command, **options):
    options = {"capture_output": True, "text": True, "timeout": 5 * TIMEOUT, **options}
    return subprocess.run([*map(str, command)], **options)


def modbusd(*arguments, build=SANITIZED, **options):
    return run(build / "src/modbusd", *arguments, **options)


def modbusctl(*arguments, **options):
    return run(SANITIZED / "src/modbusctl", *arguments, **options)


def values_in(output):
    """The values that mbpoll has printed."""
    return re.findall(r"^\[\d+\]:\s+(\S+)", output, re.M)


def install(destination):
    run("meson", "install", "--no-rebuild", "-C", RELEASE, "--destdir", destination, check=True)


def holding(*points, keys="", top=""):
    """The config of one device, `d`, with these holding registers."""
    listed = ", ".join(f"{{ {point} }}" for point in points)
    return f'{top} devices = ( {{ name = "d"; {keys} holding_registers = ( {listed} ); }} );'


def frame(pdu, unit=1, transaction=1):
    pdu = bytes.fromhex(pdu)
    return struct.pack(">HHHB", transaction % 65536, 0, 1 + len(pdu), unit) + pdu


class ModbusMixin:
    """Modbus over a socket, plain or TLS."""

    def take(self, size):
        data = bytearray()
        while len(data) < size:
            piece = self.recv(size - len(data))
            assert piece, f"closed after {len(data)} of {size} bytes"
            data += piece
        return bytes(data)

    def take_rest(self):
        return b"".join(iter(lambda: self.recv(65536), b""))

    def reply(self):
        """The next reply's PDU, in hex."""
        length, = struct.unpack(">4xHx", self.take(7))
        return self.take(length - 1).hex(" ").upper()

    def ask(self, pdu, unit=1):
        self.sendall(frame(pdu, unit))
        return self.reply()

    def is_served(self):
        try:
            return self.ask("08 00 00 12 34") == "08 00 00 12 34"
        except (AssertionError, ConnectionError, ssl.SSLError):
            return False

    def read(self, address, count=1, function=3, unit=1):
        reply = bytes.fromhex(self.ask(f"{function:02X} {address:04X} {count:04X}", unit))
        assert reply[0] == function, f"exception {reply[1]:02X}"
        return list(struct.unpack(f">{count}H", reply[2:]))


class Client(socket.socket, ModbusMixin):
    def __init__(self, port, host="127.0.0.1", source=None, window=None):
        super().__init__(socket.AF_INET6 if ":" in host else socket.AF_INET)
        self.settimeout(TIMEOUT)
        self.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if window:
            self.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window)
        if source:
            self.bind((source, 0))
        self.connect((host, port))
        self.address = "{}:{}".format(*self.getsockname())


class Api(http.client.HTTPConnection):
    def __init__(self, path):
        super().__init__("localhost")
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.connect(str(path))
        self.sock.settimeout(TIMEOUT)

    def call(self, method, path, body=None):
        """Returns the status and the JSON, which must be strictly valid. Bytes go as they are."""
        raw = body is None or isinstance(body, bytes)
        self.request(method, path, body if raw else json.dumps(body))
        response = self.getresponse()
        assert response.headers["Content-Type"] == "application/json"
        return response.status, json.loads(response.read().decode(), parse_constant=pytest.fail)

    def get(self, path):
        status, reply = self.call("GET", path)
        assert status == 200, reply
        return reply

    def subscribe(self, path):
        """Returns an iterator over the events from now on."""
        self.request("GET", path)
        response = self.getresponse()
        assert response.headers["Content-Type"] == "text/event-stream"
        return (json.loads(line[6:].decode()) for line in response if line.startswith(b"data: "))


class Daemon:
    def __init__(self, folder, config, *arguments, listen="127.0.0.1:0", build=SANITIZED,
                 wrapper=(), control=True, state=None, **options):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.config = folder / "modbusd.conf"
        self.config.write_text(config)
        self.clients = []
        self.socket = folder / "control" if control is True else control
        self.state = state or folder / "state"
        arguments = "--state-dir", self.state, *arguments
        if control:
            arguments = "--control", self.socket, *arguments
        command = [*wrapper, build / "src/modbusd", "--config", self.config, *arguments]
        with open(folder / "log", "w") as log:
            self.process = subprocess.Popen(
                [*map(str, command), *(["--listen", listen] if listen else [])],
                **{"stderr": log, **options})
        self.pid = self.process.pid

    def wait_ready(self):
        self.listeners = self.wait_log(r" is serving .*, on (.*)\n")[1].split(", ")
        self.port = int(self.listeners[0].split()[0].rpartition(":")[2])

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def wait_log(self, pattern):
        def found():
            alive = self.process.poll() is None
            match = re.search(pattern, self.log)
            assert match or alive, f"the daemon ended:\n{self.log}"
            return match
        return wait_until(found, f"/{pattern}/ in the log")

    def connect(self, port=None, **options):
        self.clients.append(Client(port or self.port, **options))
        return self.clients[-1]

    def api(self):
        self.clients.append(Api(self.socket))
        return self.clients[-1]

    def ctl_command(self, *arguments, build=SANITIZED):
        return [*map(str, [build / "src/modbusctl", "--socket", self.socket, *arguments])]

    def ctl(self, *arguments, **options):
        return run(*self.ctl_command(*arguments), **options)

    def say(self, *arguments):
        """What a modbusctl command that must succeed prints."""
        result = self.ctl(*arguments)
        assert result.returncode == 0, result.stderr
        return result.stdout.removesuffix("\n")

    def reload(self, config):
        """Returns the status and the report."""
        self.config.write_text(config)
        with contextlib.closing(Api(self.socket)) as api:
            return api.call("POST", "/v1/reload")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def wait_status(self, **wanted):
        with contextlib.closing(Api(self.socket)) as api:
            wait_until(lambda: wanted.items() <= api.get("/v1/status").items(), wanted)

    def connect_when_listening(self, port):
        """For when there is no log to wait on."""
        def attempt():
            with contextlib.suppress(ConnectionRefusedError):
                return self.connect(port=port)
        return wait_until(attempt, "the listener")

    @contextlib.contextmanager
    def frozen(self):
        """What is sent inside this block reaches the daemon all at once."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            wait_until(lambda: "T (stopped)" in self.proc("status").read_text())
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def borrow_socket(self, peer):
        """A copy of the daemon's end of a connection."""
        pidfd_getfd = 438
        with open(os.pidfd_open(self.pid)) as pidfd:
            for fd in os.listdir(self.proc("fd")):
                if os.readlink(self.proc(f"fd/{fd}")).startswith("socket:"):
                    number = LIBC.syscall(pidfd_getfd, pidfd.fileno(), int(fd), 0)
                    copy = socket.socket(fileno=number)
                    with contextlib.suppress(OSError):
                        if copy.getpeername() == peer:
                            return copy
                    copy.close()

    def stop(self, how=signal.SIGTERM):
        """A sanitizer's finding, a leak included, makes the exit status other than 0."""
        try:
            if self.process.returncode is None:
                self.process.send_signal(how)
                assert self.process.wait(TIMEOUT) == 0, self.log
        finally:
            self.process.kill()
            for client in self.clients:
                client.close()

    def proc(self, name):
        return Path(f"/proc/{self.pid}/{name}")

    def status(self, field):
        return int(re.search(rf"^{field}:\s+(\d+)", self.proc("status").read_text(), re.M)[1])

    def count_descriptors(self):
        return len(os.listdir(self.proc("fd")))


@contextlib.contextmanager
def reserved_port():
    """A port that only a socket with SO_REUSEADDR, such as the daemon's, can take meanwhile."""
    with socket.socket(socket.AF_INET6) as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        holder.bind(("::", 0))
        yield holder.getsockname()[1]


@contextlib.contextmanager
def in_network(of_process=None):
    """Moves this thread, and what it starts, into a process's network namespace or a new one."""
    new_net = 0x40000000
    with open("/proc/thread-self/ns/net") as home:
        if of_process:
            with open(f"/proc/{of_process}/ns/net") as other:
                assert LIBC.setns(other.fileno(), new_net) == 0
        elif LIBC.unshare(new_net) != 0:
            pytest.skip("making a network namespace needs root")
        try:
            yield
        finally:
            assert LIBC.setns(home.fileno(), new_net) == 0
