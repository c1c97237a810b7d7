"""Other people's servers as the upstream."""

import sys

import pytest

from gateways import group, polled
from harness import SUPPORT, TESTS, wait_until

SERVERS = {"libmodbus": [SUPPORT / "libmodbus_device"],
           "pymodbus": [sys.executable, TESTS / "integration/support/pymodbus_device.py"]}
DEVICES = group(
    'name = "f"; unit_id = 1; forward = { upstream = "link"; };',
    polled('address = 0; name = "a"; type = "float32";', 'address = 2; name = "flag"; bit = 1;',
           keys="""unit_id = 2; coils = ( { address = 0; name = "relays"; count = 3; } );
                   input_registers = ( { address = 0; count = 200; } );""",
           poll="unit_id = 1; period = 999;"))


@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
@pytest.mark.parametrize("server", SERVERS)
def test_a_real_server_is_forwarded_to_and_polled(start, serve, port, tmp_path, server, protocol):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    if protocol == "rtu":
        start(["socat", *(f"pty,raw,echo=0,link={end}" for end in (ours, theirs))])
        wait_until(lambda: ours.exists() and theirs.exists())
    process = start([*SERVERS[server], protocol, str(port if protocol == "tcp" else theirs)])
    assert process.stdout.readline() == "ready\n"
    address = (f'host = "127.0.0.1"; port = {port};' if protocol == "tcp"
               else f'path = "{ours}"; baud = 115200; parity = "none";')
    daemon = serve(f"""devices = {DEVICES};
        upstreams = ( {{ name = "link"; protocol = "{protocol}"; {address} timeout = 60; }} );""")
    client, api = daemon.connect(), daemon.api()
    daemon.wait_status(stale=0)

    assert client.read(75, 125, 4, unit=2) == client.read(75, 125, 4) == [*range(75, 200)]
    assert client.ask("03 00C8 0001") == "83 02"
    assert client.ask("10 0000 0002 04 3FC0 0000") == "10 00 00 00 02"
    assert api.get("/v1/points/a")["value"] == 1.5
    assert client.ask("17 0003 0001 0003 0001 02 0009") == "17 02 00 09"

    for name, value in {"a": 2.0, "flag": True, "relays": [True, False, True]}.items():
        assert api.call("PUT", f"/v1/points/{name}", {"value": value})[0] == 200
    assert client.ask("05 0001 FF00", 2) == "05 00 01 FF 00"
    assert client.read(0, 3) == [0x4000, 0, 2]
    assert client.ask("01 0000 0003") == "01 01 07"
