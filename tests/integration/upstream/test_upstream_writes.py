"""Writes to polled points: by clients, the API, modbusctl and MQTT."""

import json

import pytest

from broker import wait_link
from gateways import group, polled, polling
from harness import wait_until

POINTS = ['address = 0; name = "a"; max = 100;', 'address = 1; name = "wide"; type = "uint32";',
          'address = 3; name = "run"; bit = 0;', 'address = 3; name = "mode"; bit = 4; bits = 2;',
          'address = 4; name = "fixed"; access = "ro";', 'address = 10; name = "b";']
POLLED = polled(*POINTS, poll="period = 999;", keys="""
    coils = ( { address = 0; name = "relays"; count = 3; } );
    input_registers = ( { address = 20; name = "measured"; } );
    variables = ( { name = "note"; value = 0; } );""")
LOCAL = """name = "local"; unit_id = 2; holding_registers = (
    { address = 0; name = "kept"; retain = true; }, { address = 1; name = "plain"; } );"""
CONFIG = f"devices = {group(POLLED, LOCAL)};"


@pytest.fixture
def polled_once(patient_gateway):
    """Writes then wait for the test."""
    def polled_once(config=CONFIG, **options):
        gate = patient_gateway(config, **options)
        gate.device.hold(lambda request: request.function > 4)
        wait_until(lambda: all(poll["rounds"] for poll in gate.link["polls"]))
        return gate
    return polled_once


def begin(gate, method, path, body):
    """Returns a function that waits for the status and the JSON."""
    api = gate.daemon.api()
    api.request(method, path, json.dumps(body))

    def finish():
        response = api.getresponse()
        return response.status, json.load(response)
    return finish


def put(gate, name, value):
    return begin(gate, "PUT", f"/v1/points/{name}", {"value": value})


def test_a_clients_write_counts_only_once_the_device_has_taken_it(polled_once):
    gate = polled_once()
    reader = gate.daemon.connect()

    request = gate.forward("06 0000 0005")
    assert reader.read(0) == [0]
    request.reply()
    assert gate.client.reply() == "06 00 00 00 05"
    assert gate.point("a")["last_write"]["client"] == gate.client.address

    gate.forward("06 0000 0006").refuse(3)
    assert gate.client.reply() == "86 03" and reader.read(0) == [5]
    gate.forward("06 0000 0006").reply("06 0000 0009")
    assert gate.client.reply() == "86 0B" and reader.ask("03 0000 0001") == "83 04"


def test_what_the_map_refuses_is_not_sent(polled_once):
    gate = polled_once()

    assert [gate.client.ask(pdu) for pdu in ("06 0000 0065", "06 0004 0001", "06 0007 0001", "41")
            ] == ["86 03", "86 02", "86 02", "C1 01"]
    assert gate.device.writes == []


def test_a_flag_is_written_with_function_22_and_never_from_cached_bits(polled_once):
    gate = polled_once()
    gate.device.run()
    gate.device.registers[3] = 0x8000

    assert gate.client.ask("16 0003 FFFE 0001") == "16 00 03 FF FE 00 01"
    gate.daemon.say("set", "mode", 2)

    assert gate.device.writes == ["16 00 03 FF FE 00 01", "16 00 03 FF CF 00 20"]
    assert gate.device.registers[3] == 0x8021
    assert gate.client.read(3) == [0x21]


def test_function_23_goes_to_the_device_whole(polled_once):
    gate = polled_once()

    gate.forward("17 000A 0001 0000 0001 02 0009").reply("17 02 1234")

    assert gate.client.reply() == "17 02 12 34"
    assert gate.client.read(0) == [9]


@pytest.mark.parametrize("write", ["06 0000 0005", "16 0000 FFF0 0005"])
def test_a_poll_under_way_never_undoes_a_write(patient_gateway, write):
    gate = patient_gateway(polling("address = 0;", "address = 10;"))
    first = gate.device.next("03 0000 0001")
    writer = gate.enqueue(write)

    first.reply()
    gate.device.next(write).reply()
    gate.device.next("03 000A 0001").reply()
    gate.device.next("03 0000 0001")

    assert writer.reply()[:2] == write[:2]
    assert writer.read(0) == [5]


def test_a_write_by_any_device_reaches_all_that_poll_the_unit(polled_once):
    gate = polled_once("devices = %s;" % group(
        'name = "f"; unit_id = 1; forward = { upstream = "link"; unit_id = 7; };',
        *(polled("address = 1;", name=f"p{unit}", keys=f"unit_id = {unit};",
                 poll=f"period = 999; unit_id = {remote};")
          for unit, remote in [(2, 7), (3, 7), (4, 8)])))

    assert gate.exchange("10 0000 0003 06 0001 0002 0003") == "10 00 00 00 03"

    assert [gate.client.read(1, unit=unit) for unit in (2, 3, 4)] == [[2], [2], [0]]


def test_a_local_write_is_one_request(polled_once):
    gate = polled_once()
    gate.device.run()

    status, point = put(gate, "wide", 0x10002)()
    assert (status, point["value"], point["last_write"]["source"]) == (200, 0x10002, "local")
    assert gate.api.call("PATCH", "/v1/points", {"wide": 3, "a": 4}) == (200, {"written": 2})
    assert gate.api.call("PATCH", "/v1/points", {"run": True, "mode": 1})[0] == 200
    assert put(gate, "relays", [True, False, True])()[0] == 200
    gate.daemon.say("set", "relays[1]", "true")
    gate.daemon.say("set", "note", 1)

    assert gate.device.writes == [
        "10 00 01 00 02 04 00 01 00 02", "10 00 00 00 03 06 00 04 00 00 00 03",
        "16 00 03 FF CE 00 11", "0F 00 00 00 03 01 05", "05 00 01 FF 00"]
    assert gate.client.read(0, 4) == [4, 0, 3, 0x11]
    assert gate.point("relays")["value"] == [True] * 3


def test_a_local_write_that_is_not_one_request_is_refused(polled_once):
    gate = polled_once()

    for change, error in [({"a": 1, "b": 1}, "one request"), ({"a": 1, "kept": 1}, "one request"),
                          ({"a": 1, "plain": 1}, "one request"), ({"a": 1, "note": 1}, "one req"),
                          ({"wide": 1, "run": True}, "one request"), ({"fixed": 1}, "read-only"),
                          ({"measured": 1}, "read-only"), ({"a": 101}, "100")]:
        status, reply = gate.api.call("PATCH", "/v1/points", change)
        assert status == 400 and error in reply["error"], change

    assert gate.device.writes == [] and gate.client.read(0, 2, unit=2) == [0, 0]


def test_a_local_write_that_fails_says_how_far_it_got(polled_once):
    gate = polled_once()

    finish = put(gate, "a", 1)
    gate.device.next().refuse(4)
    status, reply = finish()
    assert status == 502 and "on link: the device answered with exception 04" in reply["error"]

    finish = put(gate, "a", 2)
    gate.device.next().hang_up()
    status, reply = finish()
    assert status == 504 and "may have been carried out" in reply["error"]

    gate.device.close()
    gate.wait_link(state="disconnected")
    assert put(gate, "a", 3)()[0] == 503
    result = gate.daemon.ctl("set", "a", 4)
    assert result.returncode != 0 and "there is no connection" in result.stderr
    assert len(gate.device.writes) == 2 and gate.point("a")["value"] == 0


def test_a_post_mixes_polled_retained_and_plain_points_in_order(polled_once):
    gate = polled_once()

    finish = begin(gate, "POST", "/v1/points", [
        {"kept": 1}, {"a": 1}, {"plain": 2}, {"kept": 2}, {"a": 2}, {"nothing": 1}, {"b": 3},
        {"kept": 3}])
    request = gate.device.next("06 0000 0001")
    assert gate.client.read(0, 2, unit=2) == [1, 0]
    request.reply()
    request = gate.device.next("06 0000 0002")
    assert gate.client.read(0, 2, unit=2) == [2, 2]
    request.refuse(4)
    gate.device.next("06 000A 0003").reply()

    status, reply = finish()
    assert (status, reply["applied"]) == (200, 6)
    assert [error["index"] for error in reply["errors"]] == [4, 5]
    assert [gate.point(name)["value"] for name in ("a", "b", "kept")] == [1, 3, 3]
    assert len(gate.device.writes) == 3


def test_a_post_sends_its_polled_writes_once_though_the_disk_fails(polled_once, disk):
    gate = polled_once(clock=None, env=disk.env)
    gate.device.run()

    with disk.set_to("fail"):
        _, reply = gate.api.call("POST", "/v1/points",
                                 [{"kept": 1}, {"a": 1}, {"kept": 2}, {"b": 2}, {"kept": 3}])

    assert [error["index"] for error in reply["errors"]] == [0, 2, 4]
    assert gate.device.writes == ["06 00 00 00 01", "06 00 0A 00 02"]


def test_a_reload_checks_again_the_local_writes_that_wait(polled_once):
    gate = polled_once()
    sent = put(gate, "b", 1)
    request = gate.device.next()
    moved = put(gate, "wide", 2)
    gate.wait_link(queued=1)
    too_high = put(gate, "a", 99)
    gate.wait_link(queued=2)

    gate.reload(CONFIG.replace("max = 100", "max = 9").replace("address = 1; name = \"wide",
                                                               "address = 30; name = \"wide"))
    gate.device.run()
    request.reply()

    assert [finish()[0] for finish in (sent, moved, too_high)] == [200, 200, 400]
    assert gate.device.writes == ["06 00 0A 00 01", "10 00 1E 00 02 04 00 00 00 02"]


def test_a_write_that_the_device_has_is_not_denied_after_a_reload_took_its_point(polled_once):
    gate = polled_once()
    finish = put(gate, "b", 1)
    request = gate.device.next()

    gate.reload(CONFIG.replace('name = "b"', 'name = "c"'))
    request.hang_up()

    assert finish()[0] == 504


@pytest.fixture
def commanded(polled_once, broker):
    peer = broker.start().peer()
    gate = polled_once(broker.config("accept_set = true;") + CONFIG)
    wait_link(gate.daemon, state="connected")
    peer.hear_until("p/d/a", "0")
    return gate, peer


def test_a_set_command_is_published_once_the_device_has_taken_it(commanded):
    gate, peer = commanded

    peer.send("p/d/a/set", "5")
    request = gate.device.next("06 0000 0005")
    assert gate.client.read(0) == [0]
    request.reply()

    peer.hear_until("p/d/a", "5")
    peer.send("p/d/fixed/set", "5")
    assert "read-only" in json.dumps(wait_link(gate.daemon, rejected=1))


def test_the_commands_behind_a_lost_one_are_not_sent(commanded):
    gate, peer = commanded
    peer.send("p/d/a/set", "5")
    peer.send("p/d/b/set", "6")
    request = gate.device.next()
    gate.wait_link(queued=1)

    request.refuse(4)

    wait_link(gate.daemon, rejected=2)
    gate.daemon.wait_log("p/d/a/set.*exception 04")
    assert gate.device.writes == ["06 00 00 00 05"]

    peer.send("p/d/a/set", "7")
    gate.device.next("06 0000 0007").reply()


def test_commands_over_a_reload_are_sent_once_at_most(commanded, broker):
    gate, peer = commanded
    peer.send("p/d/a/set", "5")
    peer.send("p/d/b/set", "6")
    request = gate.device.next()
    gate.wait_link(queued=1)

    gate.reload(broker.config("accept_set = true;") + CONFIG)
    request.reply()

    peer.hear_until("p/d/a", "5")
    gate.daemon.wait_log("p/d/b/set.*not sent, as the config was reloaded")
    assert gate.device.writes == ["06 00 00 00 05"]


def test_a_read_only_flag_is_not_judged_by_its_last_poll(gateway):
    gate = gateway(polling('address = 0; name = "run"; type = "bool"; bit = 0;',
                           'address = 0; type = "bool"; bit = 1; access = "ro";'))
    gate.device.run()
    gate.wait_point("run", stale=False)

    assert gate.client.ask("06 0000 0001") == "86 02"
    assert gate.client.ask("16 0000 FFFE 0001") == "16 00 00 FF FE 00 01"
    assert len(gate.device.writes) == 1


def test_a_write_to_half_a_number_does_not_make_the_other_half_younger(patient_gateway):
    gate = patient_gateway(polling('address = 0; name = "x"; type = "uint32"; max_age = 2;',
                                   poll="period = 999;"))
    gate.device.run()
    gate.wait_point("x", stale=False)
    gate.advance(1.5)

    gate.client.ask("06 0001 0007")
    assert gate.client.read(0, 2) == [0, 7]
    gate.advance(1)

    assert gate.client.ask("03 0000 0002") == "83 04"


def test_after_a_write_with_no_reply_the_old_value_is_not_served(patient_gateway):
    gate = patient_gateway(polling('address = 0; name = "x";', poll="period = 999;"))
    gate.device.next().reply()
    gate.wait_point("x", stale=False)

    gate.forward("06 0000 0063").hang_up()
    assert gate.client.reply() == "86 0B"
    gate.daemon.wait_log("upstream link: unit 1: the link was lost")
    assert "was not acknowledged" in gate.point("x")["reason"]

    gate.device.next("03 0000 0001").reply("03 02 0063")
    gate.wait_point("x", stale=False, value=99)
