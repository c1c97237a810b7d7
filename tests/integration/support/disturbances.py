"""
What a daemon must put up with while it serves a good client. Each disturbance makes one round, and
returns whether that had the effect that it is meant to have.
"""

import contextlib
import fcntl
import multiprocessing
import os
import random
import select
import socket
import time

from certificates import Authority, secure
from harness import RELEASE, SUPPORT, Api, Client, Daemon, frame, reserved_port, wait_until

CONNECTIONS_MAX = 100
READS = frame("03 0000 007D") * 80


def endless_pipelining(setup):
    with setup.connect() as client:
        for _ in range(100):
            client.sendall(READS)
            if len(client.makefile("rb").read(80 * 259)) < 80 * 259:
                return False
    return True


def never_reading(setup):
    with setup.connect(window=4096) as client:
        client.settimeout(0.5)
        try:
            while True:
                client.sendall(READS)
        except TimeoutError:
            return True


def a_byte_a_second(setup):
    """Until the frame_timeout, of 5 s. From an address of their own, or they would be evicted."""
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(setup.connect("127.0.0.4")) for _ in range(20)]
        for seconds, byte in enumerate(READS[:11]):
            for client in clients:
                client.send(bytes([byte]))
            if select.select(clients, [], [], 1)[0]:
                return seconds > 1


def garbage(setup):
    with setup.connect() as client:
        client.sendall(random.randbytes(random.randrange(1, 65536)))
        select.select([client], [], [], 0.001)
    return True


def connection_churn(setup):
    with contextlib.ExitStack() as stack:
        for _ in range(2 * CONNECTIONS_MAX):
            last = stack.enter_context(setup.connect("127.0.0.3"))
        return last.is_served()


def tls_handshakes(setup):
    with secure(Client(setup.tls_port, source="127.0.0.2"), setup.tls) as client:
        return client.is_served()


def writes_to_a_slow_disk(setup):
    with setup.connect() as client:
        (setup.folder / "hold").touch()
        client.sendall(request := frame(f"06 1000 {random.randrange(65536):04X}"))
        time.sleep(0.1)
        was_held = (setup.folder / "held").exists()
        (setup.folder / "hold").unlink()
        return client.recv(12) == request and was_held


def a_stalled_watcher(setup):
    with contextlib.closing(Api(setup.daemon.socket)) as api, setup.connect() as client:
        api.request("GET", "/v1/events")
        for value in range(1000):
            client.sendall(frame("10 2000 0064 C8" + f"{value:04X}" * 100))
            if client.recv(12) != frame("10 2000 0064"):
                return False
        with contextlib.closing(Api(setup.daemon.socket)) as asking:
            return asking.get("/v1/status")["watchers"] > 0


def a_stalled_log_reader(setup):
    """Nobody reads the setup's log, so this only has to make it say things."""
    with setup.connect() as client:
        client.sendall(frame("03 F000 0001") + bytes(8))
        return client.take_rest() == frame("83 02")


def reloads(setup):
    with contextlib.closing(Api(setup.daemon.socket)) as api:
        assert api.call("POST", "/v1/reload")[0] == 200
    return True


DISTURBANCES = [endless_pipelining, never_reading, a_byte_a_second, garbage, connection_churn,
                tls_handshakes, writes_to_a_slow_disk, a_stalled_watcher, a_stalled_log_reader,
                reloads]

CONFIG = """
limits = { max_connections = %d; };
listen = ( { address = "127.0.0.1"; port = %d; },
           { address = "127.0.0.1"; port = %d; protocol = "tls"; certificate = "ca/server.pem";
             private_key = "ca/server.key"; client_ca = "ca/ca.pem"; } );
devices = ( { holding_registers = ( { address = 0; value = %s; },
                                    { address = 0x1000; retain = true; },
                                    { address = 0x2000; name = "busy"; count = 100; } ); },
            { unit_id = 2; holding_registers = ( %s ); } );"""


class SoakSetup(contextlib.ExitStack):
    """A daemon whose holding registers 0 to 124 hold their address, and whose log is full."""

    def __init__(self, folder, n_points, wrapper=(), cpu=None):
        super().__init__()
        folder.mkdir()
        self.folder, self.cpu = folder, cpu
        self.port, self.tls_port = (self.enter_context(reserved_port()) for _ in range(2))
        authority = Authority(folder / "ca")
        authority.issue("server")
        self.tls = authority.client("plc")
        points = "".join(f'{{ address = {i}; name = "p{i}"; }},' for i in range(n_points))

        self.daemon = Daemon(
            folder, CONFIG % (CONNECTIONS_MAX, self.port, self.tls_port, [*range(125)], points),
            listen=None, build=RELEASE, wrapper=wrapper, stderr=self.full_pipe(),
            env={"LD_PRELOAD": SUPPORT / "libfake_disk.so", "FAKE_DISK": folder,
                 "PATH": os.defpath})
        self.callback(self.daemon.stop)
        assert self.daemon.connect_when_listening(self.port).is_served()
        self.daemon.clients.pop().close()

    def full_pipe(self):
        reading, writing = os.pipe()
        self.callback(os.close, reading)
        self.callback(os.close, writing)
        os.write(writing, bytes(fcntl.fcntl(writing, fcntl.F_GETPIPE_SZ)))
        return writing

    def connect(self, source="127.0.0.2", **options):
        client = Client(self.port, source=source, **options)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, b"\1\0\0\0\0\0\0\0")
        return client

    def repeat(self, disturbance, rounds, ending):
        """On a timed client's core it has the lowest priority, and so doesn't delay it."""
        if self.cpu is not None:
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
            os.sched_setaffinity(0, [self.cpu])
        while not ending.value:
            with contextlib.suppress(OSError):  # it may be evicted, or closed for what it sends
                rounds.value += bool(disturbance(self))

    @contextlib.contextmanager
    def disturbed_by(self, disturbances):
        """Yields how many rounds each has made with effect."""
        ending = multiprocessing.RawValue("b")
        rounds = [multiprocessing.RawValue("i") for _ in disturbances]
        processes = [multiprocessing.get_context("fork").Process(
            target=self.repeat, args=(*each, ending)) for each in zip(disturbances, rounds)]
        for process in processes:
            process.start()
        try:
            yield rounds
        finally:
            ending.value = True
            for process in processes:
                process.join()
            (self.folder / "hold").unlink(missing_ok=True)
        assert [process.exitcode for process in processes] == [0] * len(processes)
        assert [each.__name__ for each, count in zip(disturbances, rounds) if not count.value] == []

    def at_rest(self):
        """Its resident KiB and its descriptors, once every client has gone."""
        self.daemon.wait_status(connections=0, watchers=0)
        seen = []

        def settled():
            time.sleep(0.2)
            seen.append((self.daemon.status("VmRSS"), self.daemon.count_descriptors()))
            return len(seen) > 2 and seen[-1] == seen[-3] and seen[-1]
        return wait_until(settled, "the daemon to rest")
