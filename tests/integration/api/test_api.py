"""The routes that read and write values."""

import json
import re
import threading
from unittest.mock import ANY

import pytest

from harness import PLANT, PROJECT, run

TIME = r"20\d\d-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"


@pytest.fixture
def daemon(serve):
    return serve(PLANT)


def values(api):
    return {point["point"]: point["value"] for point in api.get("/v1/points")["points"]}


def test_a_point_in_full(daemon):
    api, client = daemon.api(), daemon.connect()
    assert "last_write" not in api.get("/v1/points/setpoint")
    client.ask("10 0064 0002 04 41C8 0000")

    point = api.get("/v1/points/boiler.setpoint")

    assert point == {
        "point": "boiler.setpoint", "device": "boiler", "name": "setpoint", "value": 25,
        "table": "holding", "address": 100, "cells": 2, "modicon": "40101", "access": "rw",
        "type": "float32", "order": "ABCD", "min": 5, "max": 30, "unit": "°C", "stale": False,
        "description": "Flow temperature", "raw": "41 C8 00 00",
        "last_write": {"time": ANY, "age": ANY, "source": "modbus", "client": client.address,
                       "function": 16},
    }
    assert re.fullmatch(TIME, point["last_write"]["time"])


@pytest.mark.parametrize("name, value, read, reply", [
    ("flow", -61.2, "04 0000 0001", "FD 9C"),
    ("total", 2**64 - 1, "03 006E 0004", "FF FF FF FF FF FF FF FF"),
    ("total", 2**53 + 1, "03 006E 0004", "00 20 00 00 00 00 00 01"),
    ("balance", -2**63, "03 0072 0004", "80 00 00 00 00 00 00 00"),
    ("setpoint", 20.1, "03 0064 0002", "41 A0 CC CD"),
    ("ratio", 1e300, "03 0076 0004", "7E 37 E4 3C 88 00 75 9C"),
    ("ratio", "NaN", "03 0076 0004", "7F F8 00 00 00 00 00 00"),
    ("ratio", "-Infinity", "03 0076 0004", "FF F0 00 00 00 00 00 00"),
    ("label", "°1", "03 0066 0003", "C2 B0 31 00 00 00"),
    ("auto", True, "03 007A 0001", "00 08"),
    ("burner", True, "01 0000 0002", "01"),
    ("t%C3%BCr", True, "02 0000 0001", "01"),
    ("numbers", [1, 2, 3], "03 0000 0003", "00 01 00 02 00 03"),
    ("numbers[1]", 9, "03 0000 0003", "00 0B 00 09 00 21"),
    ("boiler:holding:101", 65535, "03 0064 0002", "41 AC FF FF"),
    ("boiler:input:0", 7, "04 0000 0001", "00 07"),
    ("boiler:coil:1", True, "01 0000 0002", "02"),
    ("boiler:discrete:0", True, "02 0000 0001", "01"),
])
def test_what_is_put_is_served_and_read_back(daemon, name, value, read, reply):
    api = daemon.api()

    status, point = api.call("PUT", f"/v1/points/{name}", {"value": value})

    assert (status, point["value"], point["last_write"]["source"]) == (200, value, "local")
    assert api.get(f"/v1/points/{name}")["value"] == value
    assert daemon.connect().ask(read)[6:] == reply


@pytest.mark.parametrize("body, status, said", [
    ({"setpont": 20}, 404, 'there is no point "setpont"; did you mean boiler.setpoint?'),
    ({"running": True}, 400, "say which, as in boiler.running or pump.running"),
    ({"setpoint": 31}, 400, "boiler.setpoint: found 31, expected a number from 5 to 30"),
    ({"setpoint": float("nan")}, 400, "found NaN, expected a number from 5 to 30"),
    ({"boiler:holding:100": 0}, 400, "boiler.setpoint would be 0, but takes values from 5 to 30"),
    ({"total": 2**64}, 400, "expected a whole number from 0 to 18446744073709551615"),
    ({"total": -1}, 400, "expected a whole number"),
    ({"balance": -2**63 - 1}, 400, "expected a whole number from -9223372036854775808"),
    ({"balance": 2**63}, 400, "to 9223372036854775807"),
    ({"balance": 1.5}, 400, "expected a whole number"),
    ({"balance": "5"}, 400, 'found "5", expected a whole number'),
    ({"balance": True}, 400, "found true"),
    ({"flow": 3276.8}, 400, "from -3276.8 to 3276.7"),
    ({"flow": None}, 400, "found null"),
    ({"burner": 2}, 400, "expected true or false"),
    ({"label": "x" * 17}, 400, "at most 16 bytes"),
    ({"label": 5}, 400, "expected text"),
    ({"label": "a\0b"}, 400, "a string holds \\u0000"),
    ({"numbers": [1, 2]}, 400, "expected a list of 3 values"),
    ({"numbers": 1}, 400, "or an element such as numbers[0]"),
    ({"numbers": [1, 2, -3]}, 400, "boiler.numbers[2]: found -3"),
    ({"boiler:holding:3": 1}, 404, "there is no holding 3; boiler has 0-2, 100-123"),
    ({"boiler:holding:0": 65536}, 400, "from 0 to 65535"),
])
def test_a_bad_patch_changes_nothing_and_says_why(daemon, body, status, said):
    api = daemon.api()
    before = values(api)

    actual, reply = api.call("PATCH", "/v1/points", {"ratio": 1, **body, "auto": True})

    assert (actual, list(reply)) == (status, ["error"])
    assert said in reply["error"]
    assert values(api) == before and api.get("/v1/status")["writes"] == 0


@pytest.mark.parametrize("method, path, body, status", [
    ("GET", "/", None, 404),
    ("GET", "/v1/statuses", None, 404),
    ("GET", "/v1/points/", None, 404),
    ("GET", "/v1/points/%FF%1B", None, 404),
    ("GET", "/v1/points/flow%00x", None, 400),
    ("DELETE", "/v1/points/flow", None, 405),
    ("GET", "/v1/points?devise=pump", None, 400),
    ("GET", "/v1/points?device=pump&device=boiler", None, 400),
    ("GET", "/v1/points?device=pomp", None, 404),
    ("GET", "/v1/points?device", None, 400),
    ("GET", "/v1/points?" + "point=flow&" * 1025, None, 400),
    ("GET", "/v1/events?point=nothing", None, 404),
    ("GET", "/v1/trace?client=plc", None, 400),
    ("GET", "/v1/trace?exceptions=1", None, 400),
    ("PUT", "/v1/points/flow", b"", 400),
    ("PUT", "/v1/points/flow", b"21.5", 400),
    ("PUT", "/v1/points/flow", b'{"value": 1} x', 400),
    ("PUT", "/v1/points/flow", b'{"value": 1}\0', 400),
    ("PUT", "/v1/points/flow", b'{"value": 1, "unit": "x"}', 400),
    ("PUT", "/v1/points/ratio", b'{"value": 1e999}', 400),
    ("PUT", "/v1/points/label", b'{"value": "\xff"}', 400),
    ("PATCH", "/v1/points", b"[" * 100000, 400),
    ("PATCH", "/v1/points", b"null", 400),
    ("PATCH", "/v1/points?values=hex", b"{}", 400),
    ("POST", "/v1/points", b"{}", 400),
    ("POST", "/v1/points", [{"flow": [1] * 60000}] * 2, 400),
    ("GET", "/v1/events?current=true", None, 400),
    ("POST", "/v1/points", [{}] * 4097, 400),
], ids=lambda value: str(value)[:30])
def test_a_bad_request_gets_a_json_error(daemon, method, path, body, status):
    api = daemon.api()

    assert api.call(method, path, body) == (status, {"error": ANY})
    assert api.get("/v1/status")["writes"] == 0


def test_posted_changes_are_applied_one_by_one(daemon):
    api = daemon.api()

    assert api.call("POST", "/v1/points", [{"flow": 1}, {"flow": 2, "x": 1}, 7, {"burner": 1}]) == (
        200, {"applied": 2, "errors": [{"index": 1, "error": 'there is no point "x"'},
                                       {"index": 2, "error": ANY}]})
    points = api.get("/v1/points?point=flow&point=burner")["points"]
    assert [point["value"] for point in points] == [1, True]


def test_a_client_never_reads_half_a_batch(daemon):
    api, client = daemon.api(), daemon.connect()

    def write_batches():
        for n in range(1, 1001):
            api.call("PATCH", "/v1/points", {"total": n, "ratio": 0, "balance": n})

    writer = threading.Thread(target=write_batches)
    writer.start()
    seen = set()
    while writer.is_alive():
        registers = client.read(110, 8)
        assert registers[:4] == registers[4:]
        seen.add(registers[3])
    assert len(seen) > 2 and client.read(113) == [1000]


def test_any_bytes_that_a_client_writes_leave_the_json_valid_and_harmless(daemon):
    api, client = daemon.api(), daemon.connect()
    events = daemon.api().subscribe("/v1/events")

    for first in range(1, 256, 15):
        data = bytes(range(first, first + 15)) + b"\xc2"
        client.ask("10 0066 0008 10" + data.hex())
        point = api.get("/v1/points/label")
        assert point["value"] == next(events)["new"]
        assert point["value"].startswith(data[:max(0, min(15, 128 - first))].decode())
        assert bytes.fromhex(point["raw"]) == data


def test_status_and_devices(daemon):
    api, client = daemon.api(), daemon.connect()
    client.ask("06 0000 0001")
    client.ask("03 0050 0001")

    assert api.get("/v1/status") == {
        "version": ANY, "pid": daemon.pid, "config": str(daemon.config), "started": ANY,
        "uptime": ANY, "devices": 2, "reloads": 0, "writable": True,
        "listeners": [{"address": f"127.0.0.1:{daemon.port}", "protocol": "tcp", "devices": 2}],
        "points": 13, "stale": 0, "connections": 1, "max_connections": ANY, "requests": 2,
        "refusals": 1, "writes": 1, "watchers": 0, "tracers": 0,
        "last_refusal": {"client": client.address, "time": ANY, "unit": 1, "function": 3,
                         "function_name": "read holding registers", "exception": 2,
                         "exception_name": "illegal data address",
                         "reason": "holding 80 asked; boiler has 0-2, 100-123"}}
    assert api.get("/v1/devices")["devices"][1] == {
        "name": "pump", "unit_ids": [2], "addressing": "wire", "gaps": "exception",
        "whole_writes": False, "stale_reads": "exception", "points": 1, "unit_id": [2],
        "identity": {"vendor": "modbusd", "product_code": "modbusd", "revision": ANY},
        "tables": {"coil": {"points": 1}, "discrete": {"points": 0}, "input": {"points": 0},
                   "holding": {"points": 0}, "file": {"points": 0}, "variable": {"points": 0}}}
    assert [len(api.get(f"/v1/points?device={name}")["points"]) for name in ("boiler", "pump")] == [
        12, 1]


def test_a_large_map_is_listed_whole_and_a_stalled_reader_holds_nobody_up(serve):
    daemon = serve("devices = ( { holding_registers = ( %s ); }, { unit_id = 2; } );" % "".join(
        f'{{ address = {i}; name = "p{i}"; value = {i}; }},' for i in range(5000)))
    daemon.api().request("GET", "/v1/points")
    with daemon.api().sock as gone:
        gone.sendall(b"GET /v1/points HTTP/1.1\r\n\r\n")
        gone.recv(1)

    assert list(values(daemon.api()).values()) == list(range(5000))
    assert daemon.api().get("/v1/points?device=unit2") == {"points": []}
    assert daemon.connect().read(4999) == [4999]


@pytest.mark.parametrize("version", ["--http1.0", "--http1.1"])
def test_curl(daemon, version):
    def curl(path, *arguments):
        return json.loads(run("curl", "-sS", "--noproxy", "*", version, "--unix-socket",
                              daemon.socket, f"http://localhost{path}", *arguments).stdout)

    assert curl("/v1/points/flow", "-X", "PUT", "-d", '{"value": 61.2}')["raw"] == "02 64"
    assert len(curl("/v1/points")["points"]) == 13


def test_every_route_is_in_the_manual():
    source = (PROJECT / "src/api/routes/table.c").read_text()
    routes = re.findall(r'METHOD\((\w+)\),\s+\.path = "([^"]+)"', source)

    assert len(routes) >= 10
    for method, path in routes:
        assert f"`{method} {path}" in (PROJECT / "docs/api.md").read_text()
