import contextlib
import itertools
import os
import signal
import subprocess

import pytest

from broker import Broker
from fake_systemd import FakeSystemd
from fakes import FakeClock, FakeDisk
from harness import FIVE, TOKEN, Daemon, in_network, modbusd, reserved_port, run


@pytest.fixture(autouse=True)
def own_socket(monkeypatch, tmp_path):
    """No test may reach, or get in the way of, a daemon that really runs on this machine."""
    monkeypatch.setenv("MODBUSD_SOCKET", str(tmp_path / "default.sock"))


@pytest.fixture
def start():
    """Starts commands that run until the test ends, with their output in pipes."""
    with contextlib.ExitStack() as stack:
        def end(process):
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        def start(command, **options):
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            process = stack.enter_context(subprocess.Popen(
                command, text=True, start_new_session=True, **{**pipes, **options}))
            stack.callback(end, process)
            return process
        yield start


@pytest.fixture
def serve(tmp_path):
    """Starts daemons, and demands that each stops cleanly after the test."""
    numbers = itertools.count()
    with contextlib.ExitStack() as stack:
        def start(config=FIVE, *arguments, wait=True, **options):
            daemon = Daemon(tmp_path / f"d{next(numbers)}", config, *arguments, **options)
            stack.callback(daemon.stop)
            if wait:
                daemon.wait_ready()
            return daemon
        yield start


@pytest.fixture
def check(tmp_path):
    """Runs --check on text or bytes, saved as main.conf in the working directory."""
    def check(config, **options):
        (tmp_path / "main.conf").write_bytes(config.encode() if isinstance(config, str) else config)
        return modbusd("--check", "--config", "main.conf", cwd=tmp_path, **options)
    return check


@pytest.fixture
def errors(check):
    """The error lines of a config that must be refused."""
    def errors(config, **options):
        result = check(config, **options)
        assert (result.returncode, result.stdout) == (78, ""), result.stderr
        return result.stderr.splitlines()
    return errors


@pytest.fixture
def disk(tmp_path):
    return FakeDisk(tmp_path / "disk")


@pytest.fixture
def clock(tmp_path):
    return FakeClock(tmp_path / "clock")


@pytest.fixture
def port():
    with reserved_port() as port:
        yield port


@pytest.fixture
def systemd(serve, tmp_path, port):
    with contextlib.closing(FakeSystemd(serve, tmp_path / "notify", port)) as systemd:
        yield systemd


@pytest.fixture
def web_port():
    with reserved_port() as port:
        yield port


@pytest.fixture
def http(web_port, tmp_path):
    """Makes the `http` group of a config."""
    def http(token=TOKEN, keys=""):
        if token:
            (tmp_path / "token").write_text(f"{token}\n")
            (tmp_path / "token").chmod(0o600)
            keys += f'token_file = "{tmp_path}/token";'
        return f"http = {{ port = {web_port}; {keys} }};"
    return http


@pytest.fixture
def private_network():
    """A network of the test's own, with nothing in it but loopback."""
    with in_network():
        run("ip", "link", "set", "lo", "up", check=True)
        yield


@pytest.fixture
def broker(tmp_path):
    """A broker that has its port, but is yet to be started."""
    with reserved_port() as port:
        broker = Broker(tmp_path / "broker", port)
        yield broker
        broker.kill()
