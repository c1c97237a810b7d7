"""Brokers that do what mosquitto can't be made to."""

import contextlib
import select
import socket
import threading

from harness import TIMEOUT, ModbusMixin

REFUSAL_OF_5 = bytes.fromhex("20 02 00 01")


def packet(first, body=b""):
    length, size = bytearray(), len(body)
    while size > 127:
        length.append(size & 127 | 128)
        size >>= 7
    return bytes([first, *length, size]) + body


def string(text):
    return len(text).to_bytes(2, "big") + text.encode()


class Listener:
    def __init__(self):
        self.server = socket.create_server(("127.0.0.1", 0))
        self.sockets = []

    def config(self, keys=""):
        return (f'mqtt = {{ host = "localhost"; port = {self.server.getsockname()[1]}; '
                f'prefix = "p"; {keys} }};')

    def close(self):
        for end in self.server, *self.sockets:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()


class Proxy(Listener):
    """Stands before a broker. `refuse` takes the MQTT versions asked for so far, and returns the
    bytes with which to end this connection, or None to pass it on."""

    def __init__(self, broker, refuse, tls=None):
        super().__init__()
        self.versions = []
        threading.Thread(target=self.serve, args=(broker, refuse, tls), daemon=True).start()

    def serve(self, broker, refuse, tls):
        with contextlib.suppress(OSError):
            while True:
                near = self.server.accept()[0]
                near = tls.wrap_socket(near, server_side=True) if tls else near
                connect = near.recv(1024)
                self.versions.append(connect[connect.index(b"MQTT") + 4])
                if (refusal := refuse(self.versions)) is not None:
                    near.sendall(refusal)
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", broker.port))
                far.sendall(connect)
                self.sockets += near, far
                threading.Thread(target=self.relay, args=(near, far), daemon=True).start()

    @staticmethod
    def relay(near, far):
        """One thread for both ways, as a TLS socket can't be shared."""
        with contextlib.suppress(OSError, ValueError):
            while True:
                for source in select.select([near, far], [], [])[0]:
                    if not (data := source.recv(65536)):
                        return
                    (far if source is near else near).sendall(data)


class Connection(socket.socket, ModbusMixin):
    def packet(self):
        """The first byte and the body of the next one."""
        first, size, shift = self.take(1)[0], 0, 0
        while (byte := self.take(1)[0]) > 127:
            size, shift = size | (byte & 127) << shift, shift + 7
        return first, self.take(size | byte << shift)

    def expect(self, wanted):
        """Grants subscriptions until a packet with that first byte comes. Returns its body."""
        while (heard := self.packet())[0] != wanted:
            if heard[0] == 0x82:
                self.sendall(packet(0x90, heard[1][:2] + bytes(2)))
        return heard[1]


class Script(Listener):
    """An MQTT 5 broker that the test plays, packet by packet."""

    def accept(self):
        self.server.settimeout(TIMEOUT)
        self.sockets.append(Connection(fileno=self.server.accept()[0].detach()))
        self.sockets[-1].settimeout(TIMEOUT)
        return self.sockets[-1]

    def greet(self, properties=b"", code=0):
        connection = self.accept()
        connection.expect(0x10)
        connection.sendall(packet(0x20, bytes([0, code, len(properties)]) + properties))
        return connection
