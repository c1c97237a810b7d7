"""A device with stale_reads = "ignore" falls silent where another would answer exception 04."""

import socket

import pytest

from broker import wait_link
from harness import TIMEOUT, frame, holding, reserved_port, wait_until
from rtu import Line, rtu

IGNORE = 'stale_reads = "ignore";'
POWER, FIXED = 'address = 0; name = "power"; max_age = 1000;', "address = 1; value = 7;"
STALE_READ, GOOD_READ, GOOD_REPLY = "03 0000 0001", "03 0001 0001", "03 02 00 07"


def metrics(daemon):
    api = daemon.api()
    api.request("GET", "/metrics")
    return api.getresponse().read().decode()


def test_the_inverter_must_fault_and_not_export(serve, broker, clock):
    peer = broker.start().peer()
    fed = POWER + 'type = "int16"; mqtt = { topic = "grid/power"; };'
    daemon = serve(holding(fed, FIXED, keys=IGNORE, top=broker.config("keepalive = 3600;")),
                   env=clock.env)
    inverter = daemon.connect()

    def read_power():
        """The reply, or None if the read behind it is the first to be answered."""
        inverter.sendall(frame(STALE_READ) + frame(GOOD_READ))
        replies = list(iter(inverter.reply, GOOD_REPLY))
        return replies[0] if replies else None

    wait_link(daemon, state="connected")
    assert read_power() is None
    peer.send("grid/power", "-2100")
    assert wait_until(read_power) == "03 02 F7 CC"

    clock.advance(1001)
    assert read_power() is None
    peer.send("grid/power", "5")
    assert wait_until(read_power) == "03 02 00 05"


def test_it_is_silent_on_every_transport(serve, port):
    with Line() as line, reserved_port() as other, socket.socket(type=socket.SOCK_DGRAM) as sender:
        daemon = serve(holding(POWER, FIXED, keys=IGNORE, top=f"""listen = (
            {{ address = "127.0.0.1"; port = {other}; protocol = "rtu-over-tcp"; }},
            {{ address = "127.0.0.1"; port = {port}; protocol = "udp"; }},
            {{ protocol = "rtu"; path = "{line.path}"; }} );"""), listen=None)
        daemon.wait_log("opened")

        converter = daemon.connect(other)
        converter.sendall(rtu(STALE_READ) + rtu(GOOD_READ))
        assert converter.take(7) == rtu(GOOD_REPLY)

        sender.settimeout(TIMEOUT)
        for pdu in STALE_READ, GOOD_READ:
            sender.sendto(frame(pdu), ("127.0.0.1", port))
        assert sender.recv(260) == frame(GOOD_REPLY)

        line.send(rtu(STALE_READ))
        daemon.wait_status(refusals=3)
        assert line.ask(GOOD_READ) == GOOD_REPLY


@pytest.mark.parametrize("pdu", ["03 0000 0002", "18 0000", "17 0000 0001 0001 0001 02 0009"])
def test_whatever_function_reads_it(serve, pdu):
    client = serve(holding(POWER, FIXED, keys=IGNORE)).connect()

    client.sendall(frame(pdu))

    assert client.ask(GOOD_READ) == GOOD_REPLY


def test_the_device_that_is_asked_decides_for_a_computed_point(serve):
    points = 'holding_registers = ( { address = 0; formula = "grid.power"; }, { %s } );' % FIXED
    client = serve(f"""devices = (
        {{ name = "grid"; listeners = []; {IGNORE}
           variables = ( {{ name = "power"; max_age = 1; }} ); }},
        {{ unit_id = 1; {IGNORE} {points} }}, {{ unit_id = 2; {points} }} );""").connect()

    client.sendall(frame(STALE_READ))

    assert [client.ask(GOOD_READ), client.ask(STALE_READ, unit=2)] == [GOOD_REPLY, "83 04"]


def test_writes_fallbacks_and_other_refusals_are_answered(serve):
    client = serve(holding(POWER, "address = 1; max_age = 1; fallback = 7;", keys=IGNORE)).connect()

    assert client.ask(GOOD_READ) == GOOD_REPLY
    assert client.ask("03 0000 0003") == "83 02"
    assert client.ask("06 0000 0005") == "06 00 00 00 05" and client.read(0) == [5]


def test_everything_says_why(serve):
    daemon = serve(holding(POWER, FIXED, keys=IGNORE))
    trace, client = daemon.api().subscribe("/v1/trace"), daemon.connect()

    client.sendall(frame(STALE_READ))

    exchange = next(trace)
    assert not {"reply", "exception"} & exchange.keys()
    reason = exchange["reason"]
    assert "d.power is stale" in reason and reason.endswith('d has stale_reads = "ignore"')
    assert daemon.api().get("/v1/status")["last_refusal"]["reason"] == reason
    assert f"function 3 got no reply: {reason}" in daemon.say("clients")
    assert f"{client.address}: function 3 got no reply: {reason}" in daemon.say("status")
    daemon.wait_log("function 3 got no reply: .* d.power is stale")
    assert 'modbusd_ignored_requests_total{reason="stale"} 1\n' in metrics(daemon)
    assert 'modbusd_exceptions_total{code="04"} 0\n' in metrics(daemon)
    assert client.ask("08 000F 0000") == "08 00 0F 00 01"


def test_a_reload_changes_it(serve, check):
    daemon = serve(holding(POWER, FIXED, keys=IGNORE))
    client = daemon.connect()
    assert daemon.api().get("/v1/devices")["devices"][0]["stale_reads"] == "ignore"
    assert "; a stale read gets no reply" in check(daemon.config.read_text()).stdout

    _, report = daemon.reload(holding(POWER, FIXED))

    assert report["changed"] == ["d: stale_reads ignore -> exception"]
    assert client.ask(STALE_READ) == "83 04"
