"""A fake of systemd's descriptor store, which a test can steer."""

import os
import re
import socket
import sys
import threading

PASS_ON = """import fcntl, os, sys
fds = [fcntl.fcntl(int(fd), fcntl.F_DUPFD_CLOEXEC, 100) for fd in sys.argv[1].split()]
for number, fd in enumerate(fds, 3):
    os.dup2(fd, number)
os.closerange(3 + len(fds), 100)
os.execve(sys.argv[2], sys.argv[2:], {**os.environ, "LISTEN_PID": str(os.getpid())})"""


class FakeSystemd:
    def __init__(self, serve, path, port):
        self.serve, self.path, self.port = serve, path, port
        self.stored = []
        self.daemon = None
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(path))
        self.thread = threading.Thread(target=self.listen)
        self.thread.start()

    def listen(self):
        while (received := socket.recv_fds(self.socket, 4096, 1))[0]:
            message, fds = received[0].decode(), received[1]
            name = (re.search("FDNAME=(.*)", message) or [None, None])[1]
            if "FDSTOREREMOVE=1" in message:
                self.drop(name)
            elif "FDSTORE=1" in message:
                self.stored.append((name, fds.pop()))
            for fd in fds:
                os.close(fd)

    def drop(self, name):
        for entry in [entry for entry in self.stored if entry[0] == name]:
            self.stored.remove(entry)
            os.close(entry[1])

    def stop(self):
        """Unlike Daemon.stop(), this leaves the test's clients open."""
        self.daemon.process.terminate()
        assert self.daemon.process.wait() == 0, self.daemon.log

    def start(self, config, env={}, listen=True):
        names, fds = zip(*self.stored) if self.stored else ((), ())
        env = {"NOTIFY_SOCKET": self.path, **env}
        if fds:
            env |= {"LISTEN_FDS": str(len(fds)), "LISTEN_FDNAMES": ":".join(names)}
        self.daemon = self.serve(
            config, listen=listen and f"127.0.0.1:{self.port}",
            state=self.daemon and self.daemon.state,
            wrapper=[sys.executable, "-c", PASS_ON, " ".join(map(str, fds))], pass_fds=fds, env=env)
        return self.daemon

    def restart(self, config=None):
        self.stop()
        return self.start(config or self.daemon.config.read_text())

    def replace_state(self, change):
        fd = dict(self.stored)["handover-state"]
        data = change(os.pread(fd, 2**24, 0))
        os.ftruncate(fd, 0)
        os.pwrite(fd, data, 0)

    def close(self):
        try:
            if self.daemon:
                self.daemon.stop()
        finally:
            self.socket.sendto(b"", str(self.path))
            self.thread.join()
            self.socket.close()
            for name, _ in list(self.stored):
                self.drop(name)
