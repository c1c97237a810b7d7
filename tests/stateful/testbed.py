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
from points import settings

DOWNTIME = 1  # of a restart or a kill, in seconds

# The device "probe" shows when the daemon has dealt with all that came before.
CONFIG = """
listen = ( {{ name = "tcp"; address = "127.0.0.1"; port = {port}; }},
           {{ name = "udp"; address = "127.0.0.1"; port = {port}; protocol = "udp"; }} );
mqtt = {{ host = "127.0.0.1"; port = {broker}; prefix = "{prefix}own"; accept_set = true;
          keepalive = 3600; {mqtt} }};
devices = (
  {{ name = "d"; unit_id = 1; {device}
    holding_registers = ( {registers} ); variables = ( {variables} ); }},
  {{ name = "probe"; unit_id = 2; holding_registers = (
      {{ address = 0; name = "disk"; retain = true; }},
      {{ address = 1; name = "broker"; max_age = 1; mqtt = {{ topic = "{prefix}~"; }}; }},
      {{ address = 2; name = "events"; }},
      {{ address = 3; name = "commands"; mqtt = {{ command_topic = "{prefix}commands/~"; }}; }}
  ); }} );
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

    def send(self, pdu, unit=1):
        """Returns the number by which to ask for the reply."""
        self.n_sent += 1
        self.connection.sendall(frame(pdu, unit=unit, transaction=self.n_sent))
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
        self.advanced_at = None  # by the real clock
        self.published = {}  # the last payload on each point's own topic
        self.subscribe()
        self.publisher.send(self.prefix + "~", "1", retain=True)

    def subscribe(self):
        def note(_, __, message):
            self.published[message.topic.rpartition("/")[2]] = message.payload.decode()
        values, commands = self.prefix + "own/d/+", self.prefix + "commands/#"
        self.publisher.message_callback_add(values, note)
        self.publisher.subscribe([(values, 0), (commands, 0)])
        self.stack.callback(self.publisher.unsubscribe, [values, commands])
        self.stack.callback(self.publisher.message_callback_remove, values)

    def serve(self, config, **options):
        self.daemon = Daemon(self.folder / "daemon", config, build=self.build, **options)
        self.daemon.wait_ready()
        return self.daemon

    def text(self, config, options):
        def listed(*kinds):
            return ", ".join(f"{{ {p.config(self.prefix)} }}" for p in config if p.kind in kinds)
        return CONFIG.format(
            port=self.port, broker=self.broker.port, prefix=self.prefix,
            mqtt=settings({"confirm_set": options.confirm_set}),
            device=settings({"stale_reads": options.stale_reads, "listeners": options.listeners}),
            registers=listed("holding", "alone"), variables=listed("variable"))

    def connect(self):
        datagrams = socket.socket(type=socket.SOCK_DGRAM)
        datagrams.settimeout(TIMEOUT)
        datagrams.connect(("127.0.0.1", self.port))
        connections = {"plc": Client(self.port), "scada": Client(self.port), "udp": datagrams,
                       "reader": Client(self.port)}
        self.senders = {name: PipelinedClient(self.stack.enter_context(connection))
                        for name, connection in connections.items()}

    def start(self, config, options, n_replays, how):
        """`how` is "restart", with a hand-over; "kill"; or "first"."""
        if how == "restart":
            self.systemd.stop()
        elif how == "kill":
            self.daemon.kill()
        if how != "first":
            self.daemon.stop()
        self.clock.advance(DOWNTIME)
        self.systemd.start(self.text(config, options), preloading(self.disk, self.clock),
                           listen=False)
        if how != "restart":
            self.connect()
        self.api = self.daemon.api()
        self.n_messages = n_replays + 1
        poll_until(lambda: self.status()["mqtt"]["state"] == "connected", "the broker")
        self.wait_for_commits()
        self.stream = self.daemon.api().subscribe("/v1/events")

    def reload(self, config, options, n_replays):
        status, report = self.daemon.reload(self.text(config, options))
        assert status == 200, report
        self.n_messages += n_replays + 1
        self.wait_for_commits()
        return report

    def advance(self, seconds):
        self.clock.advance(seconds)
        self.advanced_at = time.monotonic()

    def wait_for_totals(self):
        """The daemon looks once a second, of the real clock, whether their minute has come."""
        time.sleep(max(0, self.advanced_at + 1.05 - time.monotonic()))
        self.wait_for_commits()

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
        """The writes that have been announced since the last call, and what has gone stale."""
        self.api.call("PUT", "/v1/points/probe.events", {"value": 1})
        events = []
        while (event := next(self.stream)).get("point") != "probe.events":
            assert event["event"] != "lost"
            name = event.get("point", "")
            if event["event"] == "write" and not name.startswith("probe."):
                events.append((name, event["new"], event["source"]))
            elif event["event"] == "stale" and name.startswith("d."):
                events.append((name, None, "stale"))
        return events

    def commands(self):
        """What has come on command topics since the last call, as a point's key and a text."""
        self.api.call("PUT", "/v1/points/probe.commands", {"value": 1})
        start = self.prefix + "commands/"
        return [(topic.removeprefix(start), payload)
                for topic, payload in self.publisher.hear_until(start + "~", "1")]

    def points(self):
        return self.api.get("/v1/points?device=d")["points"]

    def reads(self, requests, listener):
        """For each start and count: the registers, an exception code, or None for no reply."""
        reader = self.senders["udp" if listener == "udp" else "reader"]
        numbers = [reader.send(f"03 {start:04X} {count:04X}") for start, count in requests]
        reader.reply(reader.send("03 0000 0001", unit=2))
        replies = [reader.reply(number, wait=False) for number in numbers]
        return [reply and (reply[1] if reply[0] & 0x80 else
                           [register for register, in struct.iter_unpack(">H", reply[2:])])
                for reply in replies]
