"""The real daemon with its clients, broker, disk and clock, as the stateful test drives them."""

import contextlib
import json
import select
import socket
import struct
import time

from fake_systemd import FakeSystemd
from fakes import FakeClock, FakeDisk, preloading
from harness import TIMEOUT, Api, Client, Daemon, frame, reserved_port

# The device "probe" shows when the daemon has dealt with all that came before.
CONFIG = """
listen = ( {{ address = "127.0.0.1"; port = {port}; }},
           {{ address = "127.0.0.1"; port = {port}; protocol = "udp"; }} );
mqtt = {{ host = "127.0.0.1"; port = {broker}; prefix = "{prefix}own"; accept_set = true;
          keepalive = 3600; }};
devices = (
  {{ name = "d"; unit_id = 1; holding_registers = ( {points} ); }},
  {{ name = "probe"; unit_id = 2; holding_registers = (
      {{ address = 0; name = "disk"; retain = true; }},
      {{ address = 1; name = "broker"; max_age = 1; mqtt = {{ topic = "{prefix}~"; }}; }} ); }} );
"""


def poll_until(condition, what):
    """As wait_until(), for what takes well under a millisecond."""
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.0005)


class PipelinedClient:
    """A Modbus client that need not wait for its replies."""

    def __init__(self, connection):
        self.connection = connection
        self.input = b""
        self.n_sent = 0
        self.replies = {}

    def send(self, pdu):
        """Returns the number by which to ask for the reply."""
        self.n_sent += 1
        self.connection.sendall(frame(pdu, transaction=self.n_sent))
        return self.n_sent % 65536

    def reply(self, number, wait=True):
        while number not in self.replies:
            if not wait and not select.select([self.connection], [], [], 0)[0]:
                return None
            piece = self.connection.recv(4096)
            assert piece, "the daemon closed a connection"
            self.input += piece
            while len(self.input) > 6 and len(self.input) >= (size := 6 + self.input[5]):
                self.replies[int.from_bytes(self.input[:2], "big")] = self.input[7:size]
                self.input = self.input[size:]
        return self.replies.pop(number)


class Testbed:
    __test__ = False  # pytest would collect it, by its name

    def __init__(self, folder, build, broker, publisher):
        folder.mkdir()
        self.stack = contextlib.ExitStack()
        self.folder, self.build = folder, build
        self.prefix = f"{folder.name}/"
        self.broker, self.publisher = broker, publisher
        self.disk, self.clock = FakeDisk(folder / "disk"), FakeClock(folder / "clock")
        self.port = self.stack.enter_context(reserved_port())
        self.systemd = FakeSystemd(self.serve, folder / "notify", self.port)
        self.stack.callback(self.systemd.close)
        self.stack.callback(self.disk.switch, "hold", False)
        self.senders = {}
        self.publisher.send(self.prefix + "~", "1", retain=True)

    def serve(self, config, **options):
        self.daemon = Daemon(self.folder / "daemon", config, build=self.build, **options)
        self.daemon.wait_ready()
        return self.daemon

    def text(self, config):
        points = ", ".join(f"{{ {point.config(self.prefix)} }}" for point in config)
        return CONFIG.format(port=self.port, broker=self.broker.port, prefix=self.prefix,
                             points=points)

    def connect(self):
        datagrams = socket.socket(type=socket.SOCK_DGRAM)
        datagrams.settimeout(TIMEOUT)
        datagrams.connect(("127.0.0.1", self.port))
        connections = {"plc": Client(self.port), "scada": Client(self.port), "udp": datagrams,
                       "reader": Client(self.port)}
        self.senders = {name: PipelinedClient(self.stack.enter_context(connection))
                        for name, connection in connections.items()}

    def start(self, config, n_replays, how):
        """`how` is "restart", with a hand-over; "kill"; or "first"."""
        if how == "restart":
            self.systemd.stop()
        elif how == "kill":
            self.daemon.kill()
        if how != "first":
            self.daemon.stop()
        self.clock.advance(1e-6)
        self.systemd.start(self.text(config), preloading(self.disk, self.clock), listen=False)
        if how != "restart":
            self.connect()
        self.api = self.daemon.api()
        self.n_messages = n_replays + 1
        poll_until(lambda: self.status()["mqtt"]["state"] == "connected", "the broker")
        self.wait_for_commits()
        self.stream = self.daemon.api().subscribe("/v1/events")
        self.sequence = self.status()["writes"]

    def reload(self, config, n_replays):
        status, report = self.daemon.reload(self.text(config))
        assert status == 200, report
        self.n_messages += n_replays + 1
        self.wait_for_commits()
        return report

    def status(self):
        return self.api.get("/v1/status")

    def publish(self, topic, payload, is_subscribed, retain=False):
        self.publisher.send(self.prefix + topic, payload, retain)
        self.n_messages += is_subscribed
        if not is_subscribed:
            self.publish("~", "", True)

    def send_request(self, method, path, body):
        """Sends a request to the API, on a connection of its own."""
        api = self.stack.enter_context(contextlib.closing(Api(self.daemon.socket)))
        api.request(method, path, body and json.dumps(body))
        return api

    def catch_up(self):
        """Returns once the daemon has read all that it was sent."""
        poll_until(lambda: self.status()["mqtt"]["received"] >= self.n_messages, "a message")
        with contextlib.closing(Api(self.daemon.socket)) as later:  # which takes as many turns
            later.get("/v1/status")
        self.status()

    def wait_for_commits(self):
        """Returns once nothing waits for the disk any more."""
        self.catch_up()
        self.api.call("PUT", "/v1/points/probe.disk", {"value": 1})

    def events(self):
        """The writes that have been announced since the last call."""
        last, events = self.status()["writes"], []
        while self.sequence < last:
            event = next(self.stream)
            assert event["event"] != "lost"
            self.sequence = event.get("sequence", self.sequence)
            if event["event"] == "write" and not event["point"].startswith("probe."):
                events.append((event["point"], event["new"], event["source"]))
        return events

    def points(self):
        return self.api.get("/v1/points?device=d")["points"]

    def reads(self, count):
        reader = self.senders["reader"]
        numbers = [reader.send(f"03 {address:04X} 0001") for address in range(count)]
        replies = [reader.reply(number) for number in numbers]
        return [None if reply == b"\x83\x04" else struct.unpack(">2xH", reply)[0]
                for reply in replies]
