"""An upstream device that does nothing by itself: the test takes each request, and answers it."""

import contextlib
import socket
import struct

from harness import TIMEOUT, frame


class SteppedDevice(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        self.listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.listener.settimeout(TIMEOUT)
        self.port = self.listener.getsockname()[1]
        self.stream = None

    def link(self, name, timeout=10 * TIMEOUT):
        """Its entry in `upstreams`."""
        return f"""{{ name = "{name}"; host = "127.0.0.1"; port = {self.port};
                      timeout = {timeout}; }}"""

    def take(self):
        """The next request's PDU, in hex."""
        if not self.stream:
            with self.listener.accept()[0] as connection:
                connection.settimeout(TIMEOUT)
                self.stream = self.enter_context(connection.makefile("rwb"))
        self.transaction, length, self.unit = struct.unpack(">H2xHB", self.stream.read(7))
        return self.stream.read(length - 1).hex(" ").upper()

    def answer(self, pdu):
        self.stream.write(frame(pdu, self.unit, self.transaction))
        self.stream.flush()

    def serve(self, request, reply):
        assert self.take() == request
        self.answer(reply)

    def hang_up(self):
        self.stream.close()
        self.stream = None

    def relay(self, client, request, reply, unit=1):
        """Serves a client's request that the daemon forwards, and returns what the client gets."""
        client.sendall(frame(request, unit))
        self.serve(request, reply)
        return client.reply()
