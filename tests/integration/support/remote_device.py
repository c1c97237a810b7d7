"""An upstream device that does what a test tells it to, on TCP, RTU over TCP or a serial line."""

import collections
import contextlib
import os
import queue
import select
import socket
import struct
import threading

from harness import TIMEOUT, frame, reserved_port
from rtu import Line, rtu

PROTOCOLS = ["tcp", "rtu-over-tcp", "rtu"]


def spaced(data):
    return data.hex(" ").upper()


class Memory:
    """Both kinds of register are one table, and so are both kinds of bit. All start as 0."""

    def __init__(self):
        self.registers = collections.defaultdict(int)
        self.bits = collections.defaultdict(int)

    def store(self, address, data):
        self.registers.update(enumerate(struct.unpack(f">{len(data) // 2}H", data), address))

    def carry_out(self, pdu):
        """Returns the reply."""
        function, address, count = struct.unpack(">BHH", pdu[:5].ljust(5, b"\0"))
        if function in (1, 2):
            bits = sum(self.bits[address + i] << i for i in range(count))
            data = bits.to_bytes((count + 7) // 8, "little")
        elif function in (3, 4):
            data = b"".join(struct.pack(">H", self.registers[address + i]) for i in range(count))
        elif function == 5:
            self.bits[address] = int(count != 0)
        elif function == 6:
            self.registers[address] = count
        elif function == 15:
            self.bits.update((address + i, pdu[6 + i // 8] >> i % 8 & 1) for i in range(count))
        elif function == 16:
            self.store(address, pdu[6:])
        elif function == 22:
            kept, ored = struct.unpack(">HH", pdu[3:])
            self.registers[address] = self.registers[address] & kept | ored & ~kept
        else:
            return bytes([function | 0x80, 1])
        if function <= 4:
            return bytes([function, len(data)]) + data
        return pdu if function == 22 else pdu[:5]


class Request:
    def __init__(self, device, connection, data):
        self.device, self.connection, self.data = device, connection, data
        self.transaction = None if device.is_rtu else int.from_bytes(data[:2], "big")
        self.unit, *pdu = data[:-2] if device.is_rtu else data[6:]
        self.function = pdu[0]
        self.address, self.count = struct.unpack(">HH", bytes(pdu[1:5]).ljust(4, b"\0"))
        self.pdu = spaced(bytes(pdu))

    def frame(self, pdu=None, unit=None, transaction=None):
        """A reply's bytes. Without a PDU, the request is carried out to get one."""
        pdu = pdu or self.device.memory.carry_out(bytes.fromhex(self.pdu)).hex()
        unit = self.unit if unit is None else unit
        if self.device.is_rtu:
            return rtu(pdu, unit)
        return frame(pdu, unit, self.transaction if transaction is None else transaction)

    def send(self, data):
        self.connection.send(data)

    def reply(self, *pdu, **header):
        self.send(self.frame(*pdu, **header))

    def refuse(self, code):
        self.reply(f"{self.function | 0x80:02X} {code:02X}")

    def hang_up(self):
        self.connection.hang_up()


class Connection:
    def __init__(self, stream):
        self.stream = stream
        self.input = b""

    def fileno(self):
        return self.stream.fileno()

    def send(self, data):
        with contextlib.suppress(OSError):  # the daemon may have closed it
            self.stream.sendall(data)

    def hang_up(self):
        with contextlib.suppress(OSError):
            self.stream.shutdown(socket.SHUT_RDWR)

    def receive(self):
        with contextlib.suppress(OSError):
            return os.read(self.fileno(), 4096)

    def close(self):
        self.stream.close()


class SerialConnection(Connection):
    """It holds the other end open too, so that the line outlasts the daemon's use of it."""

    def __init__(self):
        super().__init__(Line())
        self.other_end = os.open(self.stream.path, os.O_RDWR | os.O_NOCTTY)

    def fileno(self):
        return self.stream.fd

    def send(self, data):
        self.stream.send(data)

    def close(self):
        os.close(self.other_end)
        os.close(self.stream.fd)


class RemoteDevice:
    """Each request waits for next(), unless a script has been given to run()."""

    def __init__(self, protocol="tcp", listening=True):
        self.protocol, self.is_rtu = protocol, protocol != "tcp"
        self.memory = Memory()
        self.registers, self.bits = self.memory.registers, self.memory.bits
        self.requests = []
        self.connections = []
        self.n_accepted = self.most_at_once = 0
        self.greet = lambda connection: None

        self.waiting = queue.Queue()
        self.script = self.waiting.put
        self.lock = threading.Lock()
        self.stack = contextlib.ExitStack()
        self.listeners = []
        self.wake, self.woken = map(self.stack.enter_context, socket.socketpair())
        if protocol == "rtu":
            self.connections.append(SerialConnection())
            self.address = f'path = "{self.connections[0].stream.path}"; baud = 115200;'
        else:
            self.port = self.stack.enter_context(reserved_port())
            self.address = f'host = "127.0.0.1"; port = {self.port};'
        self.thread = threading.Thread(target=self.work)
        self.thread.start()
        if listening and protocol != "rtu":
            self.listen()

    def upstream(self, keys="", name="link"):
        return f'{{ name = "{name}"; protocol = "{self.protocol}"; {self.address} {keys} }}'

    def listen(self):
        self.listeners.append(socket.create_server(("127.0.0.1", self.port)))
        self.catch_up()

    def catch_up(self):
        """Returns once the device has seen all that has been sent to it."""
        self.wake.send(b"?")
        self.wake.recv(1)

    def run(self, script=Request.reply):
        """From now on the script gets each request, starting with those that wait."""
        with self.lock:
            self.script = script
            for _ in range(self.waiting.qsize()):
                script(self.waiting.get())

    def hold(self, condition):
        """Requests that meet the condition wait for next(), and the others are answered."""
        self.run(lambda request: self.waiting.put(request) if condition(request)
                 else request.reply())

    def next(self, pdu=None):
        request = self.waiting.get(timeout=TIMEOUT)
        assert pdu is None or request.pdu == spaced(bytes.fromhex(pdu))
        return request

    @property
    def pdus(self):
        return [request.pdu for request in self.requests]

    @property
    def writes(self):
        return [request.pdu for request in self.requests if request.function > 4]

    def hang_up(self):
        for connection in list(self.connections):
            connection.hang_up()

    def close(self):
        """The daemon finds that nothing is there any more."""
        if self.thread.is_alive():
            self.wake.close()
            self.thread.join()
        while self.listeners or self.connections:
            (self.listeners or self.connections).pop().close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
        self.stack.close()

    def size_of_request(self, data):
        """0 if it is not whole yet."""
        if self.is_rtu:
            return next((size for size in range(len(data), 3, -1)
                         if rtu(data[1:size - 2].hex(), data[0]) == data[:size]), 0)
        size = 6 + int.from_bytes(data[4:6], "big")
        return size if len(data) >= size else 0

    def read(self, connection):
        data = connection.receive()
        if not data:
            self.connections.remove(connection)
            connection.close()
            return
        connection.input += data
        while size := self.size_of_request(connection.input):
            request = Request(self, connection, connection.input[:size])
            connection.input = connection.input[size:]
            with self.lock:
                self.requests.append(request)
                self.script(request)

    def accept(self):
        stream, _ = self.listeners[0].accept()
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.connections.append(Connection(stream))
        self.greet(self.connections[-1])
        self.most_at_once = max(self.most_at_once, len(self.connections))
        self.n_accepted += 1

    def work(self):
        """Connections come first, so the end of an old one is seen before the start of the next."""
        while True:
            select.select([self.woken, *self.connections, *self.listeners], [], [])
            others = select.select([self.woken, *self.listeners], [], [], 0)[0]
            if ready := select.select(self.connections, [], [], 0)[0]:
                self.read(ready[0])
            elif set(others) - {self.woken}:
                self.accept()
            elif others:
                if not self.woken.recv(1):
                    return
                self.woken.send(b"!")
