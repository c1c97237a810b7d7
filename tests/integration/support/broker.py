"""A real mosquitto on loopback, and clients of it."""

import contextlib
import os
import pwd
import queue
import signal
import socket
import subprocess
import threading
from pathlib import Path

import paho.mqtt.client as paho

from harness import TIMEOUT, wait_until


class Peer(paho.Client):
    """Hears every topic."""

    def __init__(self, port, will=None):
        super().__init__()
        if will:
            self.will_set(*will)
        self.heard = queue.Queue()
        subscribed = threading.Event()
        self.on_subscribe = lambda *_: subscribed.set()
        self.on_message = lambda _, __, message: self.heard.put(message)
        self.connect("127.0.0.1", port)
        self.subscribe("#")
        self.loop_start()
        assert subscribed.wait(TIMEOUT)

    def send(self, topic, payload, retain=False):
        self.publish(topic, payload, qos=1, retain=retain).wait_for_publish()

    def lose_connection(self):
        """Goes without a goodbye, so that the broker sends its last will."""
        self.loop_stop()
        self.socket().shutdown(socket.SHUT_RDWR)

    def hear_until(self, topic, payload):
        """Returns what came before that, as (topic, payload)."""
        before = []
        while True:
            message = self.heard.get(timeout=TIMEOUT)
            heard = message.topic, message.payload.decode(errors="replace")
            if heard == (topic, payload):
                return before
            before.append(heard)


class Broker:
    def __init__(self, folder, port):
        folder.mkdir()
        self.folder = folder
        self.port = port
        self.process = None
        self.peers = []

    def start(self, settings="allow_anonymous true"):
        config = self.folder / "mosquitto.conf"
        config.write_text(f"user {pwd.getpwuid(os.getuid()).pw_name}\n"
                          f"listener {self.port} 127.0.0.1\n{settings}\n")
        with open(self.folder / "log", "w") as log:
            self.process = subprocess.Popen(["/usr/sbin/mosquitto", "-c", config], stderr=log)

        def listens():
            assert self.process.poll() is None, self.log
            with contextlib.suppress(ConnectionRefusedError):
                socket.create_connection(("127.0.0.1", self.port)).close()
                return True
        wait_until(listens, "the broker")
        return self

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def peer(self, **options):
        self.peers.append(Peer(self.port, **options))
        return self.peers[-1]

    def retained(self):
        peer = self.peer()
        peer.send("end", "")
        return dict(peer.hear_until("end", ""))

    def config(self, keys="", host="127.0.0.1"):
        return f'mqtt = {{ host = "{host}"; port = {self.port}; prefix = "p"; {keys} }};'

    @contextlib.contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            wait_until(
                lambda: "T (stopped)" in Path(f"/proc/{self.process.pid}/status").read_text())
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def kill(self):
        while self.peers:
            self.peers[-1].disconnect()
            self.peers.pop().loop_stop()
        if self.process:
            self.process.kill()
            self.process.wait()


def wait_link(daemon, **wanted):
    """Returns the link's status, once it has these members."""
    api = daemon.api()

    def found():
        link = api.get("/v1/status").get("mqtt", {})
        return wanted.items() <= link.items() and link
    with contextlib.closing(api):
        return wait_until(found, wanted)
