"""Who hears of a write: watchers and the log."""

import itertools
import json
import re
import signal
import subprocess
import time
from unittest.mock import ANY

from harness import FIVE, PLANT, RELEASE, WIDE, frame, wait_until

AGING = """devices = ( { name = "d";
  input_registers = ( { address = 0; name = "flow"; max_age = 0.3; } );
  coils = ( { address = 0; name = "burner"; max_age = 0.3; fallback = false; } ); } );"""


def test_every_write_is_an_event_even_if_it_changes_nothing(serve):
    daemon = serve(PLANT)
    events, client = daemon.api().subscribe("/v1/events"), daemon.connect()

    client.ask("10 0064 0002 04 4200 0000")
    client.ask("10 0001 0002 04 0016 0009")
    daemon.say("set", "total", 2**64 - 1)

    modbus = {"event": "write", "time": ANY, "source": "modbus", "client": client.address,
              "function": 16}
    assert list(itertools.islice(events, 3)) == [
        {"sequence": 1, "point": "boiler.numbers[1]", "old": 22, "new": 22, **modbus},
        {"sequence": 2, "point": "boiler.numbers[2]", "old": 33, "new": 9, **modbus},
        {"sequence": 3, "point": "boiler.total", "old": 0, "new": 2**64 - 1, "event": "write",
         "time": ANY, "source": "local"}]


def test_filters(serve):
    daemon = serve(PLANT)
    some = daemon.api().subscribe("/v1/events?point=numbers[1]&point=boiler:holding:101&point=auto")
    pump = daemon.api().subscribe("/v1/events?device=pump")

    daemon.say("set", "flow", 1, "numbers", "1,2,3", "boiler.running", "on", "setpoint", 6,
               "pump.running", "on", "auto", 1)

    assert [event["point"] for event in itertools.islice(some, 3)] == [
        "boiler.numbers[1]", "boiler.setpoint", "boiler.auto"]
    assert next(pump)["point"] == "pump.running"


def test_watch_prints_each_line_as_it_comes(serve, start):
    daemon = serve(PLANT)
    text = start(daemon.ctl_command("watch", "label", "burner"))
    as_json = start(daemon.ctl_command("--json", "watch"))
    client = daemon.connect()
    daemon.wait_status(watchers=2)

    client.ask("06 0066 1B0A")
    assert re.fullmatch(rf'1 \S+Z boiler.label "B-2041" -> "\\u001b\\n2041" {client.address} '
                        r"function 6\n", text.stdout.readline())
    assert json.loads(as_json.stdout.readline())["new"] == "\x1b\n2041"
    daemon.say("set", "burner", "true")
    assert re.fullmatch(r"2 \S+ boiler.burner false -> true local\n", text.stdout.readline())


def test_watch_reconnects_until_its_point_is_gone(serve, start):
    daemon = serve(PLANT)
    watch = start(daemon.ctl_command("watch", "flow"))
    daemon.wait_status(watchers=1)

    for end in signal.SIGTERM, signal.SIGKILL:
        daemon.process.send_signal(end)
        daemon.process.wait()
        assert "went away" in watch.stderr.readline()
        daemon = serve(PLANT, control=daemon.socket)
        assert "connected again" in watch.stderr.readline()
        daemon.say("set", "flow", 2.5)
        assert " boiler.flow 0 -> 2.5 local" in watch.stdout.readline()

    daemon.stop()
    serve(FIVE, control=daemon.socket)
    assert watch.wait() == 1 and 'there is no point "flow"' in watch.stderr.read()


def write_many(client, requests):
    for _ in range(requests):
        assert client.ask("10 0000 0064 C8" + "0001" * 100) == "10 00 00 00 64"


def test_a_stalled_watcher_holds_bounded_memory_and_learns_what_it_lost(serve):
    daemon = serve(WIDE, build=RELEASE)
    events, client = daemon.api().subscribe("/v1/events"), daemon.connect()
    write_many(client, 1000)
    memory = daemon.status("VmRSS")

    write_many(client, 4000)

    assert daemon.status("VmRSS") - memory < 256
    for received, event in enumerate(events):
        if event["event"] == "lost":
            break
        assert event["sequence"] == received + 1
    assert received + event["count"] == 500000
    client.ask("06 0000 0002")
    assert next(events)["sequence"] == 500001


def test_watch_says_that_it_lost_events(serve, start):
    daemon = serve(WIDE, build=RELEASE)
    watch = start(daemon.ctl_command("watch", build=RELEASE), stderr=subprocess.STDOUT)
    daemon.wait_status(watchers=1)

    write_many(daemon.connect(), 1000)

    assert any(re.match(r"modbusctl: lost \d+ events", line) for line in watch.stdout)


def test_a_watcher_that_goes_with_events_queued_is_freed(serve):
    daemon = serve(WIDE)
    api = daemon.api()
    api.sock.sendall(b"GET /v1/events HTTP/1.1\r\n\r\n")
    daemon.wait_status(watchers=1)
    write_many(daemon.connect(), 100)

    api.close()

    daemon.wait_status(watchers=0)


def test_a_command_coil_drops_when_the_plc_falls_silent(serve):
    daemon = serve(AGING)
    events, plc = daemon.api().subscribe("/v1/events"), daemon.connect()
    before = time.monotonic()

    plc.ask("05 0000 FF00")

    assert [(event["old"], event["new"], event["source"])
            for event in itertools.islice(events, 2)] == [
        (False, True, "modbus"), (True, False, "fallback")]
    assert time.monotonic() - before >= 0.3
    assert plc.ask("01 0000 0001") == "01 01 00"
    assert daemon.api().get("/v1/points/burner").items() >= {
        "stale": True, "max_age": 0.3, "fallback": False}.items()
    daemon.wait_log("d.burner was not written for 0.3 s; it takes its fallback")


def test_a_measurement_is_refused_when_its_writer_dies(serve):
    daemon = serve(AGING)
    events, plc, api = daemon.api().subscribe("/v1/events"), daemon.connect(), daemon.api()
    assert plc.ask("04 0000 0001") == "84 04" and api.get("/v1/status")["stale"] == 2

    wait_until(lambda: api.call("PUT", "/v1/points/flow", {"value": 7})[1]["stale"] is False
               and plc.ask("04 0000 0001") == "04 02 00 07")

    assert next(event for event in events if event["event"] == "stale")["point"] == "d.flow"
    wait_until(lambda: plc.ask("04 0000 0001") == "84 04")
    result = daemon.ctl("get", "flow")
    assert result.stdout == "7\n" and "d.flow is stale" in result.stderr
    assert "7 (stale)" in daemon.say("list")


def test_modbus_writes_are_logged(serve):
    daemon = serve(PLANT)
    client = daemon.connect()

    daemon.say("set", "flow", 1)
    for request in "10 0064 0002 04 41C8 0000", "10 0000 0002 04 0001 0002", "06 0066 1B0A", \
            "06 007B 0000":
        client.ask(request)
    daemon.stop()

    assert daemon.log.splitlines()[1:-1] == [f"{client.address}: function {line}" for line in (
        "16 wrote boiler.setpoint: 21.5 -> 25",
        "16 wrote boiler.numbers[0] and 1 more: [11, 22] -> [1, 2]",
        r'6 wrote boiler.label: "B-2041" -> "\x1B\x0A2041"',
        "6 wrote boiler:holding:123: 0 -> 0")]


def test_the_log_of_a_long_write_shows_where_it_differs(serve):
    daemon = serve(WIDE)

    daemon.connect().ask("10 0000 0064 C8" + "0007" * 98 + "0001 0007")

    daemon.wait_log(r"wrote unit1:holding:0 and 99 more, the first 98 as they were: "
                    r"\[..., 7, 7\] -> \[..., 1, 7\]")


def test_the_write_log_is_rate_limited_and_a_cyclic_writer_hides_no_change(serve):
    began = time.monotonic()
    daemon = serve()
    client = daemon.connect()

    client.sendall(frame("06 0000 000B") * 1000)
    client.sendall(b"".join(frame(f"06 0001 {value:04X}") for value in range(1000)))
    client.take(2000 * 12)
    daemon.stop()

    assert "wrote unit1:holding:1: 22 -> 0" in daemon.log
    shown = daemon.log.count(" wrote ")
    assert shown <= 60 * (1 + (time.monotonic() - began) // 5)
    assert shown + sum(map(int, re.findall(r"left out (\d+) more", daemon.log))) == 2000


def test_a_quiet_stream_gets_comments_that_watch_does_not_print(serve, start):
    """This waits out the 15 seconds, which are well within the 60 that nginx allows."""
    daemon = serve(PLANT)
    watch = start(daemon.ctl_command("--json", "watch"))
    daemon.wait_status(watchers=1)
    apis = {path: daemon.api() for path in ("/v1/events", "/v1/trace")}
    for path, api in apis.items():
        api.request("GET", path)

    for api in apis.values():
        expected = b": listening\n\n: keep-alive\n\n"
        assert api.getresponse().read(len(expected)) == expected

    daemon.say("set", "flow", 1)
    assert '"point":"boiler.flow"' in watch.stdout.readline()
