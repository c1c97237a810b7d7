"""trace, clients, and the log of refusals."""

import itertools
import re
from unittest.mock import ANY

from harness import FIVE, PLANT, RELEASE, WIDE, frame, holding, wait_until
from rtu import Line, rtu


def test_an_exchange_in_full(serve):
    daemon = serve(PLANT)
    trace, client = daemon.api().subscribe("/v1/trace"), daemon.connect()

    client.ask("17 0064 0003 0002 0001 02 0009")

    assert next(trace) == {
        "event": "exchange", "time": ANY, "client": client.address, "transaction": 1, "unit": 1,
        "protocol": "tcp",
        "device": "boiler", "function": 23, "function_name": "read/write multiple registers",
        "request": "00 01 00 00 00 0D 01 17 00 64 00 03 00 02 00 01 02 00 09",
        "reply": "00 01 00 00 00 09 01 17 06 41 AC 00 00 42 2D",
        "write": {"table": "holding", "address": 2, "count": 1, "values": [9],
                  "points": [{"point": "boiler.numbers[2]", "value": 9}]},
        "read": {"table": "holding", "address": 100, "count": 3, "values": [0x41AC, 0, 0x422D],
                 "points": [{"point": "boiler.setpoint", "value": 21.5},
                            {"point": "boiler.label"}]}}


def test_trace_as_text(serve, start):
    daemon = serve(PLANT)
    trace = start(daemon.ctl_command("trace"))
    client = daemon.connect()
    daemon.wait_status(tracers=1)

    for request in "0F 0000 0002 01 02", "03 0001 0003", "16 007A FFF7 0008":
        client.ask(request)
    client.sendall(b"GET / HTTP/1.1")

    said = "".join(itertools.islice(trace.stdout, 21))
    assert re.sub(rf"\S+Z {client.address}", "WHO", said) == """\
WHO unit 1 (boiler), function 15 (write multiple coils)
  > 00 01 00 00 00 08 01 0F 00 00 00 02 01 02
  < 00 01 00 00 00 06 01 0F 00 00 00 02
    write coil 0-1: [0, 1]
    boiler.burner = false, boiler.running = true
WHO unit 1 (boiler), function 3 (read holding registers)
  > 00 01 00 00 00 06 01 03 00 01 00 03
  < 00 01 00 00 00 03 01 83 02
    read holding 1-3
    boiler.numbers[1], boiler.numbers[2]
    exception 02 (illegal data address)
    holding 1-3 asked; boiler has 0-2, 100-123; hint: it would work one address lower, at \
holding 0-2, so the client may be counting from 1
WHO unit 1 (boiler), function 22 (mask write register)
  > 00 01 00 00 00 08 01 16 00 7A FF F7 00 08
  < 00 01 00 00 00 08 01 16 00 7A FF F7 00 08
    write holding 122: AND FFF7, OR 0008
    boiler.auto
WHO
  > 47 45 54 20 2F 20 48 54 54 50 2F 31 2E 31
  < no reply
    a frame gave its length as 12064, not 2 to 254; the bytes look like HTTP, but this port speaks \
Modbus TCP
"""


def test_trace_filters(serve, start):
    daemon = serve(PLANT)
    first, second = daemon.connect(), daemon.connect(source="127.0.0.2")
    filters = {("--client", "127.0.0.2"): 2, ("--client", first.address, "--device", "pump"): 3,
               ("--device", "pump"): 2, ("--exceptions",): 4}
    traces = {flags: start(daemon.ctl_command("--json", "trace", *flags)) for flags in filters}
    daemon.wait_status(tracers=len(filters))

    for number, (client, unit) in enumerate([(first, 1), (second, 2), (first, 2), (first, 9)], 1):
        client.sendall(frame("01 0000 0001", unit, transaction=number))
        client.reply()

    for flags, number in filters.items():
        assert f'"transaction":{number},' in traces[flags].stdout.readline()


def test_a_stalled_trace_learns_what_it_lost(serve):
    daemon = serve(WIDE, build=RELEASE)
    trace, client = daemon.api().subscribe("/v1/trace"), daemon.connect()

    for _ in range(200):
        client.sendall(frame("03 0000 007D") * 50)
        client.take(259 * 50)

    received, lost = next((n, event) for n, event in enumerate(trace) if event["event"] == "lost")
    assert received + lost["count"] == 10000


def test_the_first_refusal_of_each_kind_is_logged_for_each_client(serve):
    daemon = serve()
    clients = daemon.connect(), daemon.connect()

    for client, _ in itertools.product(clients, range(20)):
        for request in "03 0000 0032", "03 0007 0001", "04 0000 0001", "41":
            client.ask(request)
    daemon.stop()

    assert daemon.log.splitlines()[1:-1] == [
        f"{client.address}: function {line}" for client in clients for line in (
            "3 got exception 02 (illegal data address): holding 0-49 asked; unit1 has 0-4",
            "4 got exception 02 (illegal data address): input 0 asked; unit1 has none; "
            "hint: it would work as holding 0, with function 3",
            "65 got exception 01 (illegal function): function 65 (unknown function) is not served")]


def test_a_client_that_reconnects_for_each_request_does_not_flood_the_log(serve):
    daemon = serve()

    for source in ["127.0.0.2"] * 25 + ["127.0.0.3"]:
        daemon.connect(source=source).ask("03 0000 0032")
    daemon.stop()

    assert re.findall(r"^127.0.0.(\d):.* got exception", daemon.log, re.M) == list("2223")


def test_an_ignored_unit_is_explained_too(serve):
    daemon = serve('unknown_unit = "ignore";' + FIVE)

    daemon.connect().sendall(frame("03 0000 0001", unit=9))

    daemon.wait_log("function 3 got no reply: no device has unit id 9; unit1 answers 0, 1, 255")
    assert "function 3 got no reply: no device has" in daemon.say("clients")


def test_clients(serve):
    daemon = serve()
    assert daemon.api().get("/v1/clients") == {"clients": []}
    refused = daemon.connect()
    for request in "41", "03 0000 0032", "03 0000 0001":
        refused.ask(request)
    silent = [daemon.connect(source=f"127.0.0.{2 + number % 3}") for number in range(150)]
    daemon.wait_status(connections=151)

    clients = daemon.api().get("/v1/clients")["clients"]

    assert clients[0] == {
        "client": refused.address, "connected": ANY, "last_request": ANY, "requests": 3,
        "protocol": "tcp", "refusals": 2, "last_refusal": {
            "time": ANY, "unit": 1, "function": 3, "function_name": "read holding registers",
            "exception": 2, "exception_name": "illegal data address",
            "reason": "holding 0-49 asked; unit1 has 0-4"}}
    assert {client["client"] for client in clients[1:]} == {client.address for client in silent}
    assert re.fullmatch(rf"{refused.address} +\S+Z +\S+Z +3 +2 +function 3 got exception 02: "
                        "holding 0-49 asked; unit1 has 0-4", daemon.say("clients").splitlines()[1])


def reason_for(daemon, request, unit=1):
    daemon.connect().ask(request, unit)
    return daemon.api().get("/v1/status")["last_refusal"]["reason"]


def test_a_modicon_reference_less_one_is_recognized_at_any_address(serve):
    daemon = serve(holding("address = 40010;", "address = 40021; count = 5;",
                           'address = 40031; type = "float32"; count = 5;',
                           keys='addressing = "modicon";'))

    hints = [reason_for(daemon, f"03 {typed - 1:04X} {count:04X}").partition("hint: ")[2]
             for typed, count in ((40010, 1), (40023, 1), (40033, 2))]

    assert hints == [
        "40009 looks like the Modicon reference 40010 less one, for holding 9",
        "40022 looks like a Modicon reference sent raw, for holding 21, or the Modicon reference "
        "40023 less one, for holding 22",
        "40032 looks like the Modicon reference 40033 less one, for holding 32-33"]


def test_a_missing_drive_is_not_mistaken_for_one_like_it(serve):
    drives = ", ".join(f"{{ unit_id = {unit}; holding_registers = ( {{ address = 0; }} ); }}"
                       for unit in range(1, 21) if unit != 7)

    assert reason_for(serve(f"devices = ( {drives} );"), "06 0000 0001", unit=7) == (
        "no device has unit id 7; the ids in use are 1-6, 8-20")


def test_a_lone_address_does_not_read_as_a_count(serve):
    daemon = serve(holding("address = 0;"))

    assert reason_for(daemon, "03 0009 0001") == "holding 9 asked; d has only address 0"
    assert "d has only address 0" in daemon.ctl("get", "d:holding:9").stderr


def test_the_trace_does_not_say_that_an_overheard_unit_has_no_device(serve, start):
    with Line() as line:
        daemon = serve(f'listen = ( {{ protocol = "rtu"; path = "{line.path}"; }} );' + FIVE,
                       listen=None, wait=False)
        daemon.wait_log(" is serving ")
        trace = start(daemon.ctl_command("trace"))
        daemon.wait_status(tracers=1)
        wait_until(lambda: daemon.api().get("/v1/status")["listeners"][0]["open"])

        line.send(rtu("06 0000 0001", unit=9))

        assert " unit 9 (overheard), function 6 " in trace.stdout.readline()


def test_no_hint_points_both_ways(serve):
    daemon = serve(holding("address = 0;", 'address = 1; access = "ro";', "address = 2;"))

    assert daemon.connect().ask("06 0001 0001") == "86 02"

    assert "hint" not in daemon.api().get("/v1/status")["last_refusal"]["reason"]
