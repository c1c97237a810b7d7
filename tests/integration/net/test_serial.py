"""Modbus RTU on pseudo-terminals. unit/net/serial/test_bus.c has the edge cases of its timing."""

import fcntl
import os
import termios
import time

import pytest

from harness import FIVE, holding, run, wait_until
from rtu import Line, rtu

TIOCGEXCL = 0x80045440
TWO = """devices = (
    { name = "a"; unit_id = 1;
      holding_registers = ( { address = 0; name = "x"; count = 9; %s } ); },
    { name = "b"; unit_id = 2;
      holding_registers = ( { address = 0; name = "x"; max = 9; } ); } );"""


@pytest.fixture
def line():
    with Line() as line:
        yield line


@pytest.fixture
def listeners(port):
    return lambda path, keys="": (
        f'listen = ( {{ address = "127.0.0.1"; port = {port}; }},'
        f'{{ protocol = "rtu"; name = "bus"; path = "{path}"; {keys} }} );')


@pytest.fixture
def on_line(serve, listeners, line):
    def on_line(config=FIVE, keys="", **options):
        daemon = serve(listeners(line.path, keys) + config, listen=None, **options)
        daemon.wait_log("opened /dev/pts")
        return daemon
    return on_line


def test_the_port_is_set_up_and_the_gap_is_kept(on_line, line):
    on_line(keys='baud = 1200; stop_bits = 2; parity = "none";')
    _, _, control, _, speed, *_ = termios.tcgetattr(line.fd)

    start = time.monotonic()
    assert line.ask("03 0000 0002") == "03 04 00 0B 00 16"

    assert time.monotonic() - start >= 3.5 * 11 / 1200
    assert speed == termios.B1200 and control & termios.CSTOPB


def test_the_gap_is_timed_by_a_timer_of_the_lines_own(on_line, line):
    def count_timers():
        return sum("clockid" in info.read_text() for info in daemon.proc("fdinfo").iterdir())

    daemon = on_line(keys="baud = 115200;")
    start = time.monotonic()
    assert line.ask("03 0000 0001") == "03 02 00 0B"
    assert time.monotonic() - start >= 0.00175
    with daemon.frozen():
        assert count_timers() == 1

    daemon.reload(daemon.config.read_text().replace(f'"{line.path}"', f'"{os.devnull}"'))
    with daemon.frozen():
        assert count_timers() == 1


def time_reply(line, pdu, reply):
    start = time.monotonic()
    assert line.ask(pdu) == reply
    return time.monotonic() - start


@pytest.mark.parametrize("pdu, reply", [
    ("03 0001 0001", "03 02 00 00"), ("03 0063 0001", "83 02"), ("06 0000 0005", "06 00 00 00 05")])
def test_a_slow_rs485_master(on_line, line, pdu, reply):
    on_line(holding("address = 0; retain = true;", "address = 1;"), "reply_delay = 0.02;")

    assert time_reply(line, pdu, reply) >= 0.02


def test_a_reload_changes_the_delay_and_keeps_the_port_open(on_line, line, check):
    daemon = on_line()
    slow = daemon.config.read_text().replace('name = "bus";', 'name = "bus"; reply_delay = 0.1;')

    _, report = daemon.reload(slow)

    assert report["changed"] == [f"listener {line.path}: reply_delay 0 -> 0.1"]
    assert time_reply(line, "03 0000 0001", "03 02 00 0B") >= 0.1
    assert daemon.log.count("opened /dev/pts") == 1
    assert "as bus; replies after 0.1 s" in check(slow).stdout


def test_a_held_reply_blocks_nothing_and_gives_way_to_the_next_request(on_line, line):
    daemon = on_line(keys="reply_delay = 10;")
    line.send(rtu("06 0000 0009"))
    wait_until(lambda: daemon.connect().read(0) == [9])
    daemon.reload(daemon.config.read_text().replace("reply_delay = 10;", ""))
    assert line.is_silent()

    assert line.ask("03 0001 0001") == "03 02 00 16"
    daemon.wait_log("the reply to function 6 for unit 1 was not sent: another frame came before")


def test_only_a_serial_line_has_a_reply_delay(errors):
    error, = errors("listen = ( { reply_delay = 0.02; } );" + FIVE)

    assert 'expected protocol = "rtu" with it' in error


def test_every_byte_value_passes(on_line, line):
    on_line()

    for first in 0, 128:
        data = bytes(range(first, first + 128)).hex(" ").upper()
        assert line.ask(f"08 00 00 {data}") == f"08 00 00 {data}"


@pytest.mark.parametrize("other, reason", [
    (rtu("06 0000 0009", 7), "overheard"),
    (rtu("06 0000 0009", 255), "overheard"),
    (rtu("03 08" + rtu("06 0000 0009").hex(), 7), "overheard"),
    (rtu("83 02", 7), "overheard"),
    (rtu("03 0000 0001", 0), "overheard"),
    (rtu("06 0000 0009")[:-1] + b"\0", "where the frame needs 49 CC"),
    (b"\xFF\x55\xAA\x00\x13\x99", "no RTU frame"),
])
def test_it_is_silent_for_what_is_not_its_request(on_line, line, other, reason):
    trace = on_line().api().subscribe("/v1/trace")

    line.send(other)

    assert reason in next(trace)["reason"] and line.is_silent()
    assert line.ask("03 0000 0001") == "03 02 00 0B"


def test_stray_bytes_around_a_request_do_no_harm(on_line, line):
    on_line()

    for stray in b"\0", b"\0\0", b"\xFF\xFE", b"\xFF\0\xFF":
        line.send(stray + rtu("03 0000 0001") + stray)
        assert line.reply() == "03 02 00 0B"


def test_a_request_that_the_master_did_not_wait_for_is_logged_and_traced(on_line, line):
    daemon = on_line(TWO % "")
    trace = daemon.api().subscribe("/v1/trace")

    line.send(rtu("06 0000 0009") + rtu("03 0000 0001"))

    assert line.reply() == "03 02 00 00" and next(trace)["device"] == "a"
    daemon.wait_log("function 6 for unit 1 was not carried out: more came right behind it")


@pytest.mark.parametrize("keys", ["", "retain = true;"])
def test_a_broadcast_reaches_every_device_with_no_reply(on_line, line, keys):
    daemon = on_line(TWO % keys)

    line.send(rtu("06 0000 0005", 0) + rtu("06 0000 000A", 0))

    assert [line.ask("03 0000 0001"), line.ask("03 0000 0001", 2)] == ["03 02 00 0A", "03 02 00 05"]
    assert line.ask("08 000F 0000") == "08 00 0F 00 02"
    daemon.wait_log(f"{line.path}: function 6 got no reply: .* b.x would be 10")


def test_no_reply_from_the_disk_once_the_master_has_moved_on(on_line, line, disk):
    daemon = on_line(TWO % "retain = true;", env=disk.env)
    assert line.ask("06 0000 0001") == "06 00 00 00 01"

    with disk.set_to("hold"):
        line.send(rtu("06 0000 0002"))
        disk.wait_for_a_held_sync()
        before = daemon.proc("io").read_text().split()[1]
        line.send(rtu("03 0000 0001"))
        wait_until(lambda: daemon.proc("io").read_text().split()[1] != before, "it to be read")
        assert line.is_silent()

    assert line.reply() == "03 02 00 02"


def test_rules_name_a_line(on_line, line):
    daemon = on_line(TWO % "" + """access = (
        { listeners = "bus"; devices = "a"; allow = "read"; },
        { from = ["0.0.0.0/0", "::/0"]; allow = "write"; } );""")
    trace = daemon.api().subscribe(f"/v1/trace?client={line.path}")
    assert daemon.connect().ask("06 0000 0004") == "06 00 00 00 04"

    line.send(rtu("03 0000 0001", 2))

    assert "overheard" in next(trace)["reason"]
    assert [line.ask("06 0000 0001"), line.ask("08 000A 0000"), line.ask("03 0000 0001")] == [
        "86 01", "88 01", "03 02 00 04"]
    client, = (client for client in daemon.api().get("/v1/clients")["clients"]
               if client["protocol"] == "rtu")
    assert (client["client"], client["requests"], client["refusals"]) == (line.path, 3, 2)


def test_an_absent_or_unplugged_adapter_is_retried_while_tcp_goes_on(serve, listeners, tmp_path):
    daemon = serve(listeners(tmp_path / "usb") + FIVE, listen=None)
    api = daemon.api()

    def port_is(**wanted):
        return wanted.items() <= api.get("/v1/status")["listeners"][1].items()

    daemon.wait_log("cannot open .*usb: No such file")
    assert "but it is not open: No such file" in daemon.say("status")
    for value in 1, 2:
        daemon.connect().ask(f"06 0000 000{value}")
        with Line() as line:
            (tmp_path / "usb").symlink_to(line.path)
            wait_until(lambda: port_is(open=True))
            assert line.ask("03 0000 0001") == f"03 02 00 0{value}"
            (tmp_path / "usb").unlink()
        wait_until(lambda: port_is(open=False))


@pytest.mark.parametrize("keys, path, reason", [
    ("rs485 = true;", None, "has no RS-485 mode"), ("", os.devnull, "not a serial port")])
def test_a_port_that_cannot_be_used(serve, listeners, line, keys, path, reason):
    serve(listeners(path or line.path, keys) + FIVE, listen=None).wait_log(reason)


@pytest.mark.parametrize("env", [{}, {"INVOCATION_ID": "1"}])
def test_an_absent_port_is_not_blamed_on_the_drop_in(serve, listeners, tmp_path, env):
    daemon = serve(listeners(tmp_path / "usb") + FIVE, listen=None, env=env)

    said = daemon.wait_log("cannot open .*")[0]

    assert "that the adapter is plugged in" in said and "drop-in" not in said


def test_a_port_in_use(on_line, serve, line):
    on_line()

    serve(f'listen = ( {{ protocol = "rtu"; path = "{line.path}"; }} );' + FIVE, listen=None,
          wait=False).wait_log("another program, or another listener, is using it")


def test_no_other_program_can_open_the_port_until_it_is_closed(on_line, line):
    with open(os.open(line.path, os.O_RDONLY | os.O_NOCTTY)) as port:
        daemon = on_line()
        assert any(fcntl.ioctl(port, TIOCGEXCL, bytes(4)))

        daemon.stop()

        assert not any(fcntl.ioctl(port, TIOCGEXCL, bytes(4)))


@pytest.mark.parametrize("change", ["sane", "9600", "min 100"])
def test_settings_that_another_program_changes_are_put_back(on_line, line, change):
    daemon = on_line()
    ours = termios.tcgetattr(line.fd)

    run("stty", *change.split(), stdin=line.fd, check=True)

    daemon.wait_log("another program has changed its settings\n.*opened /dev/pts")
    now = termios.tcgetattr(line.fd)
    assert now[2] == ours[2] and not now[3] & (termios.ICANON | termios.ECHO)
    assert line.ask("06 0000 0D0A") == "06 00 00 0D 0A"


def test_a_reload_keeps_the_port_and_its_counters_or_opens_it_anew(on_line, line, listeners):
    daemon = on_line()
    line.ask("03 0009 0001")

    daemon.reload(listeners(line.path) + holding("address = 9; value = 3;"))
    assert [line.ask("03 0009 0001"), line.ask("08 000D 0000")] == ["03 02 00 03", "08 00 0D 00 01"]

    daemon.reload(listeners(line.path, "baud = 9600;") + FIVE)
    daemon.wait_log("opened .* at 9600 8E1")
    assert line.ask("03 0000 0001") == "03 02 00 0B" and daemon.log.count("\nopened") == 2


@pytest.mark.parametrize("listener, said", [
    ('protocol = "rtu";', "found no path"),
    ('protocol = "rtu"; path = "/dev/x"; port = 1;', "none on a serial line"),
    ('protocol = "rtu"; path = "/dev/x"; baud = 9601;', "a standard rate"),
    ("baud = 9600;", 'protocol = "rtu" with it'),
    ('protocol = "rtu"; path = "/dev/x"; }, { protocol = "rtu"; path = "/dev/x";', "overlaps"),
    ('protocol = "rtu-over-tcp"; }, {', "overlaps"),
    ('name = "bus"; } ); access = ( { listeners = "bux"; allow = "read";', "did you mean bus?"),
])
def test_config_errors(errors, listener, said):
    error, = errors(f"listen = ( {{ {listener} }} );" + FIVE)

    assert said in error
