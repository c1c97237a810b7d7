"""A write behind a disk that hangs is refused when it becomes late, on every transport."""

import contextlib
import socket

import pytest

from certificates import Authority
from fakes import preloading
from harness import TIMEOUT, frame, holding, wait_until
from rtu import Line, rtu

POINTS = "address = 0; retain = true;", "address = 1; count = 2; retain = true;"


@pytest.fixture
def hung(serve, disk, port):
    """Yields a daemon with one more listener, while a first client's write holds its disk."""
    @contextlib.contextmanager
    def hung(listener, *fakes):
        top = f'listen = ( {{ address = "127.0.0.1"; port = {port}; }}, {listener} );'
        daemon = serve(holding(*POINTS, top=top.replace(",  )", " )")), listen=None,
                       env=preloading(disk, *fakes))
        first = daemon.connect()
        with disk.set_to("hold"):
            first.sendall(frame("06 0000 0001"))
            disk.wait_for_a_held_sync()
            yield daemon
        assert first.reply() == "06 00 00 00 01"
        assert first.ask("06 0000 0002") == "06 00 00 00 02"
        assert first.read(1, 2) == [0, 0]
    return hung


def catch_up(daemon):
    """A request takes two turns at most to be read, and so does this one."""
    for _ in range(2):
        assert daemon.connect().is_served()


@pytest.mark.parametrize("protocol", ["tcp", "tls", "rtu-over-tcp", "udp"])
def test_the_refusal_does_not_wait_for_the_disk(hung, clock, web_port, tmp_path, protocol):
    ca = Authority(tmp_path / "ca")
    ca.issue("server")
    files = (f'certificate = "{ca.folder}/server.pem"; private_key = "{ca.folder}/server.key";'
             f'client_ca = "{ca.folder}/ca.pem";') * (protocol == "tls")
    wrap = rtu if protocol == "rtu-over-tcp" else frame
    listener = f'{{ address = "127.0.0.1"; port = {web_port}; protocol = "{protocol}"; {files} }}'
    kind = socket.SOCK_DGRAM if protocol == "udp" else socket.SOCK_STREAM

    with hung(listener, clock) as daemon, socket.socket(type=kind) as plain:
        plain.settimeout(TIMEOUT)
        plain.connect(("127.0.0.1", web_port))
        with ca.client("plc").wrap_socket(plain) if protocol == "tls" else plain as client:
            client.sendall(wrap("03 0001 0001"))
            assert client.recv(260) == wrap("03 02 0000")
            client.sendall(wrap("06 0001 0007"))
            catch_up(daemon)
            clock.advance(6)
            assert client.recv(260) == wrap("86 04")


def test_a_write_behind_a_refused_one_gets_no_more_time(hung, clock):
    with hung("", clock) as daemon:
        client = daemon.connect()
        for address in 1, 2:
            client.sendall(frame(f"06 {address:04X} 0007"))
            catch_up(daemon)
            clock.advance(1)
        clock.advance(3.5)
        assert client.reply() == "86 04"
        catch_up(daemon)
        clock.advance(1)
        assert client.reply() == "86 04"


def test_a_client_that_has_left_holds_no_connection(hung, clock):
    with hung("", clock) as daemon:
        with daemon.connect() as client:
            client.sendall(frame("06 0001 0007"))
            daemon.wait_status(connections=2)
            daemon.say("status")
        clock.advance(2)
        daemon.wait_status(connections=1)


def test_a_write_waits_through_a_failed_reload_with_its_deadline(hung, clock):
    with hung("", clock) as daemon:
        client = daemon.connect()
        client.sendall(frame("06 0001 0007"))
        catch_up(daemon)
        assert daemon.reload("nonsense")[0] != 200
        clock.advance(6)
        assert client.reply() == "86 04"


def test_a_serial_master_that_has_given_up_gets_no_reply(hung):
    with Line() as line:
        with hung(f'{{ protocol = "rtu"; path = "{line.path}"; }}') as daemon:
            daemon.wait_log("opened /dev/pts")
            line.send(rtu("06 0001 0007"))
            wait_until(lambda: "waited so long" in daemon.say("clients"))
            assert line.is_silent()
            assert line.ask("03 0001 0001") == "03 02 00 00"
