"""modbusctl on points that are polled from an upstream device."""

import threading
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingUnixStreamServer

import pytest

from harness import TIMEOUT, modbusctl, wait_until
from stepped_device import SteppedDevice


@pytest.fixture
def device(serve):
    """It is closed before the daemon stops, which would wait for a request in flight."""
    with SteppedDevice() as device:
        yield device


@pytest.fixture
def daemon(serve, device):
    return serve(f"""upstreams = ( {device.link("bus")} );
        devices = ( {{ name = "d"; poll = {{ upstream = "bus"; unit_id = 9; period = 3600; }};
                       holding_registers = ( {{ address = 0; name = "limit"; }} ); }} );""")


def test_get_and_watch_before_and_after_the_first_poll(daemon, device, start):
    watch = start(daemon.ctl_command("watch"))
    daemon.wait_status(watchers=1)
    assert "has no value yet from bus" in daemon.ctl("get", "limit").stderr

    device.serve("03 00 00 00 01", "03 02 0005")

    assert watch.stdout.readline().endswith(" d.limit 0 -> 5 poll\n")
    result = daemon.ctl("get", "limit")
    assert (result.stdout, result.stderr) == ("5\n", "")


def test_set_tells_what_became_of_a_write(daemon, device, start):
    def outcome(process):
        return process.wait(TIMEOUT), process.stderr.read().removeprefix("modbusctl: ")

    device.serve("03 00 00 00 01", "03 02 0005")
    setter = start(daemon.ctl_command("set", "limit", "6"))
    device.serve("06 00 00 00 06", "06 0000 0006")
    assert outcome(setter) == (0, "")

    setter = start(daemon.ctl_command("set", "limit", "7"))
    device.serve("06 00 00 00 07", "86 03")
    assert outcome(setter) == (
        1, "unit 9 on bus: the device answered with exception 03 (illegal data value)\n")

    setter = start(daemon.ctl_command("set", "-"))
    setter.stdin.write("limit 8\n")
    setter.stdin.close()
    assert device.take() == "06 00 00 00 08"
    device.close()
    assert outcome(setter) == (
        1, "line 1: unit 9 on bus: the link was lost before the device replied; "
           "the write may have been carried out, and is not sent again\n")

    wait_until(lambda: "disconnected" in daemon.say("status"))
    assert outcome(start(daemon.ctl_command("set", "limit", "9"))) == (
        1, "unit 9 on bus: there is no connection: Connection refused\n")
    assert daemon.say("get", "limit") == "6"


def test_a_change_is_not_sent_again_if_the_daemon_goes_before_it_answers(tmp_path):
    changes = []

    class Vanishing(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            self.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n{}")

        def do_POST(self):
            changes.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.close_connection = True

    with ThreadingUnixStreamServer(str(tmp_path / "fake"), Vanishing) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        result = modbusctl("--socket", tmp_path / "fake", "set", "-", input="limit 8\n")
        server.shutdown()

    assert (result.returncode, len(changes)) == (1, 1)
    assert result.stderr.endswith("the change may have been carried out, and is not sent again\n")
