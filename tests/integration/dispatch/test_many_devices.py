"""Thousands of devices, over several listeners."""

import pytest

from harness import holding

UNITS = range(1, 201)


def config(port, n_devices, top="", shift=0):
    """Device N has the value N, and is on listener N // 200, which is at 127.0.0.(1 + that)."""
    n_listeners = -(-n_devices // len(UNITS))
    listeners = ",".join(f'{{ name = "l{i}"; address = "127.0.0.{1 + i}"; port = {port}; }}'
                         for i in range(n_listeners))
    devices = ",\n".join(
        f'{{ name = "d{i}"; listeners = ["l{(i // len(UNITS) + shift) % n_listeners}"];'
        f'unit_id = {UNITS[i % len(UNITS)]};'
        f'holding_registers = ( {{ address = 0; name = "x"; value = {i}; }} ); }}'
        for i in range(n_devices))
    return f"listen = ( {listeners} ); {top} devices = ( {devices} );"


def connect_all(daemon):
    return [daemon.connect(host=listener.split(":")[0]) for listener in daemon.listeners]


def read_all(clients):
    return [client.read(0, unit=unit)[0] for client in clients for unit in UNITS]


def test_a_thousand_are_served_listed_and_counted(serve, port):
    daemon = serve(config(port, 1000), listen=None)
    api = daemon.api()

    assert read_all(connect_all(daemon)) == [*range(1000)]
    assert [(each["name"], each["unit_ids"]) for each in api.get("/v1/devices")["devices"]] == [
        (f"d{i}", [1 + i % 200]) for i in range(1000)]
    assert daemon.say("get", "d999.x", "d0.x").split()[-1] == "0"
    assert "did you mean d999?" in daemon.ctl("get", "d999x.x").stderr
    api.request("GET", "/metrics")
    assert api.getresponse().read().decode().count(',function="3"} 1\n') == 1000


def test_a_reload_moves_them_all_and_a_restart_keeps_them(systemd, port):
    daemon = systemd.start(config(port, 1000), listen=None)
    clients = connect_all(daemon)
    daemon.say("set", "d999.x", 7)

    status, report = daemon.reload(config(port, 1000, shift=1))
    systemd.stop()
    systemd.start(daemon.config.read_text(), listen=None)

    assert (status, report["counts"]["changed"]) == (200, 2000)
    assert read_all(clients) == [*range(800, 999), 7, *range(800)]


def test_rules_tell_all_4096_apart(serve, port):
    odd = ",".join(f'"d{i}"' for i in range(1, 4096, 2))
    daemon = serve(config(port, 4096, f"""access = (
        {{ from = "127.0.0.99"; devices = [{odd}]; allow = "none"; }},
        {{ from = "127.0.0.99"; devices = "d4095"; allow = "read"; }},
        {{ from = "127.0.0.98"; devices = [{odd}]; allow = "none"; }},
        {{ from = "127.0.0.98"; devices = ["d4094", "d4095"]; allow = "read"; }} );"""),
                   listen=None)
    shut_out, let_in = (daemon.connect(host="127.0.0.21", source=f"127.0.0.{last}")
                        for last in (99, 98))

    assert not shut_out.is_served()
    assert [let_in.ask("03 0000 0001", unit) for unit in (94, 95, 96)] == [
        "83 01", "03 02 0F FE", "83 01"]
    assert daemon.log.count("found a rule that can never match") == 1


@pytest.mark.parametrize("n_listeners", [1, 256])
def test_the_most_devices_and_listeners_are_checked(check, n_listeners):
    listeners = ",".join(f'{{ name = "l{i}"; port = {1000 + i}; }}' for i in range(n_listeners))
    idle = ",".join(f'{{ name = "i{i}"; listeners = []; }}' for i in range(4095))

    result = check(holding("address = 0;", top=f"listen = ( {listeners} );")
                   .replace("devices = (", f"devices = ( {idle},"))

    assert result.stdout.endswith("is valid: 4096 devices, 1 point\n") and not result.stderr
