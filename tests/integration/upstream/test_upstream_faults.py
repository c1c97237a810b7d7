"""What goes wrong between a gateway and its devices, as users of other gateways have reported."""

import socket

import pytest

from gateways import SHORT_TIMEOUT, forwarding
from harness import frame, wait_until
from remote_device import PROTOCOLS
from rtu import rtu

READ, OTHER_READ, WRITE = "03 0000 0001", "03 0001 0001", "06 0000 0007"
ZERO, WRITTEN = "03 02 00 00", "06 00 00 00 07"
RTU = ["rtu-over-tcp", "rtu"]
SOCKETS = ["tcp", "rtu-over-tcp"]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_request_and_its_reply_pass_untouched(gateway, protocol):
    gate = gateway(forwarding("unit_id = 9;", "unit_id = 4;"), protocol)
    events = gate.daemon.api().subscribe("/v1/trace")

    gate.client.sendall(frame("04 1234 0002", 4, 0xBEEF))
    request = gate.device.next("04 1234 0002")
    request.reply("04 04 0102 0304")

    assert request.unit == 9
    assert gate.client.take(13) == frame("04 04 0102 0304", 4, 0xBEEF)
    traced = next(events)["upstream"]
    assert (traced["unit"], bytes.fromhex(traced["request"])) == (9, request.data)


def test_a_late_reply_is_not_taken_for_the_next(gateway, clock):
    gate = gateway(clock=clock)
    first = gate.forward(READ)
    assert gate.time_out() == "83 0B"
    assert "did not reply in time" in gate.reason

    second = gate.forward(OTHER_READ)
    second.send(first.frame("03 02 1111") + second.frame("03 02 2222"))

    assert gate.client.take(11) == frame("03 02 2222")
    assert first.transaction != second.transaction and gate.device.n_accepted == 1


@pytest.mark.parametrize("protocol", RTU)
def test_an_rtu_unit_is_left_alone_while_its_late_reply_may_come(gateway, clock, protocol):
    gate = gateway(device=protocol, clock=clock)
    first = gate.forward(READ)
    assert gate.time_out() == "83 0B"

    client = gate.enqueue(OTHER_READ)
    first.reply("03 02 1111")
    gate.advance(0.2)
    wait_until(lambda: gate.advance(0.002) or gate.link["queued"] == 0)
    gate.device.next(OTHER_READ).reply("03 02 2222")

    assert client.reply() == "03 02 22 22"


@pytest.mark.parametrize("protocol", RTU)
def test_an_rtu_reply_must_have_the_unit_function_size_and_echo(gateway, protocol):
    gate = gateway(device=protocol)

    request = gate.forward("03 0000 0003")
    request.send(rtu("03 06 1111 1111 1111", 2) + rtu("04 06 2222 2222 2222") + rtu("03 02 3333")
                 + rtu("84 02") + rtu("03 06 0001 0002 0003"))
    assert gate.client.reply() == "03 06 00 01 00 02 00 03"

    request = gate.forward(WRITE)
    request.send(rtu("06 0000 0008") + rtu("06 0001 0007") + rtu("86 04"))
    assert gate.client.reply() == "86 04"


@pytest.mark.parametrize("protocol", RTU)
def test_a_damaged_rtu_reply_is_explained(gateway, protocol):
    gate = gateway(device=protocol)
    request = gate.forward(READ)

    request.send(request.frame()[:-1] + b"\x55")

    assert gate.client.reply() == "83 0B"
    assert "check the wiring, baud and parity" in gate.reason


@pytest.mark.parametrize("protocol", SOCKETS)
def test_a_write_or_an_unknown_function_is_never_sent_again(gateway, clock, protocol):
    gate = gateway(device=protocol, clock=clock)
    pdus = [WRITTEN, "41 01 02", "17 00 00 00 01 00 00 00 01 02 00 07"]

    for pdu in pdus:
        exception = f"{int(pdu[:2], 16) | 0x80:02X} 0B"
        gate.forward(pdu).hang_up()
        assert gate.client.reply() == exception
        assert "may have been carried out, and is not sent again" in gate.reason
        gate.advance(SHORT_TIMEOUT)

        gate.forward(pdu)
        assert gate.time_out() == exception
        gate.advance(SHORT_TIMEOUT)
        assert gate.exchange(READ) == ZERO

    assert gate.device.writes == [pdu for pdu in pdus for _ in range(2)]


def test_a_read_is_sent_again_once_after_a_lost_connection(gateway):
    gate = gateway()

    gate.forward(READ).hang_up()
    gate.device.next(READ).reply()
    assert gate.client.reply() == ZERO

    gate.forward(READ).hang_up()
    gate.device.next(READ).hang_up()
    assert gate.client.reply() == "83 0B"
    assert gate.exchange(OTHER_READ) == ZERO


def test_half_a_reply_leads_to_a_new_connection(gateway, clock):
    gate = gateway(clock=clock)
    first = gate.forward(READ)
    first.send(first.frame()[:9])

    assert gate.time_out() == "83 0B"
    assert "only part of a reply" in gate.reason
    assert gate.exchange(READ) == ZERO
    assert (gate.device.n_accepted, gate.device.most_at_once) == (2, 1)


@pytest.mark.parametrize("protocol", SOCKETS)
def test_an_idle_connection_that_is_closed_is_made_again_at_once(gateway, protocol):
    gate = gateway(device=protocol)

    for connects in range(2, 8):
        assert gate.exchange(WRITE) == WRITTEN
        gate.device.hang_up()
        gate.wait_link(connects=connects, state="connected")

    assert "cannot reach" not in gate.daemon.log


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_dead_unit_is_refused_at_once_but_for_a_probe(gateway, clock, protocol):
    gate = gateway(device=protocol, clock=clock)
    assert gate.exchange(READ, 1) == ZERO
    for _ in range(3):
        gate.advance(SHORT_TIMEOUT)
        gate.forward(READ, 2)
        assert gate.time_out() == "83 0B"
    gate.daemon.wait_log("unit 2 is down")

    for _ in range(2):
        gate.advance(14 * SHORT_TIMEOUT)
        assert gate.client.ask(READ, 2) == "83 0B"
        assert "the unit has stopped replying" in gate.reason
        assert gate.exchange(READ, 1) == ZERO
        gate.advance(SHORT_TIMEOUT)
        gate.forward(READ, 2)
        assert gate.daemon.connect().ask(READ, 2) == "83 0B"
        assert gate.time_out() == "83 0B"
    assert gate.unit(2).items() >= {"state": "down", "requests": 5, "timeouts": 5}.items()

    gate.advance(15 * SHORT_TIMEOUT)
    assert [gate.exchange(READ, 2) for _ in range(2)] == [ZERO, ZERO]
    gate.daemon.wait_log("unit 2 replies again")
    assert gate.link["connects"] == 1


def test_connect_delay_and_pause_hold_for_polls_and_clients_alike(gateway, clock):
    gate = gateway("""devices = (
        { name = "a"; unit_id = 1; forward = { upstream = "link"; }; },
        { name = "b"; unit_id = 2; poll = { upstream = "link"; period = 999; };
          holding_registers = ( { address = 5; }, { address = 7; } ); } );""",
                   keys="connect_delay = 0.2; pause = 0.02;", clock=clock)
    gate.wait_link(queued=1)
    clients = [gate.enqueue(READ), gate.enqueue(READ)]

    for n_sent, delay in enumerate([0.2, 0.02, 0.02, 0.02]):
        gate.advance(delay - 0.001)
        clients.append(gate.enqueue(READ))
        assert len(gate.device.requests) == n_sent
        gate.advance(0.001)
        gate.device.next().reply()

    assert [request.unit for request in gate.device.requests] == [1, 2, 1, 2]
    assert [client.reply() for client in clients[:2]] == [ZERO, ZERO]


def test_a_device_never_has_two_connections(gateway):
    gate = gateway()
    gate.forward(READ).send(b"HTTP/1.1 400 Bad Request\r\n")
    assert gate.client.reply() == "83 0B"
    assert "no Modbus TCP frame" in gate.reason
    assert gate.exchange(READ) == ZERO

    gate.reload(forwarding("cache = 1;"), "pause = 0.001; timeout = 500;")
    assert gate.exchange(READ) == ZERO
    assert gate.device.n_accepted == 2

    gate.reload(forwarding(), "check_transaction = false;")
    assert gate.exchange(READ) == ZERO
    assert (gate.device.n_accepted, gate.device.most_at_once) == (3, 1)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_any_exception_is_passed_on_and_proves_the_link_alive(gateway, protocol):
    gate = gateway(device=protocol)
    codes = [6, 6, 6, 6, 1, 2, 3, 4, 5, 0x0A, 0x0B, 0x0B, 0x0B, 0x0B, 0x55, 0xFF]

    for code in codes:
        gate.forward(READ).refuse(code)
        assert gate.client.reply() == f"83 {code:02X}"

    assert gate.unit(1).items() >= {"state": "up", "exceptions": len(codes)}.items()
    assert gate.link["connects"] == 1
    assert gate.daemon.ctl("status").returncode == 0
    assert gate.daemon.ctl("clients").returncode == 0


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_own_functions_and_wide_registers_pass_untouched(gateway, protocol):
    gate = gateway(device=protocol)

    for pdu, reply in [("41 05 01 FF", "41 05 06 01 02 03 04 05 06"), ("41", "C1 03"),
                       ("03 1B59 0001", "03 04 41 20 00 00"), ("11", "11 03 41 42 FF"),
                       ("08 0000 1234", "08 00 00 12 34"), ("03 0000 0000", "83 03"),
                       ("2B 0E 01 00", "2B 0E 01 01 00 00 01 00 02 41 42")]:
        gate.forward(pdu).reply(reply)
        assert gate.client.reply() == reply


def test_an_unknown_function_counts_as_a_write(gateway):
    gate = gateway('access = ( { allow = "read"; } );' + forwarding())

    assert gate.client.ask("41 05 01 FF") == "C1 01"
    assert gate.exchange(READ) == ZERO
    assert gate.device.writes == []


@pytest.mark.parametrize("length, body, reply", [
    (4, "83 02", "83 02"), (4, "83 02 00", "83 02"), (2, "83 02", "83 02"), (2, "83", "83 0B")])
def test_an_exception_with_the_wrong_length_stalls_nobody(gateway, length, body, reply):
    gate = gateway()
    request = gate.forward(READ)

    request.send(request.data[:5] + bytes([length, 1]) + bytes.fromhex(body))

    assert gate.client.reply() == reply
    assert gate.exchange(READ) == ZERO


def zeroed(_):
    return 0


def swapped(transaction):
    return transaction >> 8 | (transaction & 0xFF) << 8


@pytest.mark.parametrize("mangled", [zeroed, swapped])
def test_a_mangled_transaction_id_is_refused_with_the_cure(gateway, clock, mangled):
    gate = gateway(clock=clock)

    def exchange():
        request = gate.forward(READ)
        request.reply(transaction=mangled(request.transaction))
        return gate.client.reply()

    assert exchange() == "83 0B"
    gate.daemon.wait_log("set check_transaction = false")

    gate.reload(forwarding(), "check_transaction = false;")
    assert exchange() == ZERO
    late = gate.forward(READ)
    assert gate.time_out() == "83 0B"
    late.reply("03 02 1111", transaction=0)
    assert exchange() == ZERO
    assert gate.device.requests[-1].connection is not late.connection


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_reply_as_another_unit_is_ignored(gateway, clock, protocol):
    gate = gateway(device=protocol, clock=clock)

    request = gate.forward(READ)
    request.reply("03 02 1111", unit=2)
    gate.advance(SHORT_TIMEOUT / 2)
    request.reply()
    assert gate.client.reply() == ZERO

    gate.advance(0.002)
    gate.forward(READ).reply(unit=2)
    assert gate.time_out() == "83 0B"
    assert "the only reply came from unit 2" in gate.reason


@pytest.mark.parametrize("protocol", SOCKETS)
def test_a_connection_that_has_fallen_silent_is_made_again(gateway, clock, protocol):
    gate = gateway(device=protocol, clock=clock)
    assert gate.exchange(READ) == ZERO
    with gate.daemon.borrow_socket(("127.0.0.1", gate.device.port)) as copy:
        assert copy.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)

    for _ in range(3):
        gate.forward(READ)
        assert gate.time_out() == "83 0B"
        gate.advance(SHORT_TIMEOUT)

    gate.wait_link(connects=2)
    assert gate.exchange(READ) == ZERO
    assert gate.device.most_at_once == 1


def test_unit_0_is_an_ordinary_address_on_tcp(gateway):
    gate = gateway(forwarding("unit_id = 0;"))

    assert [gate.exchange(WRITE), gate.exchange(READ)] == [WRITTEN, "03 02 00 07"]
    assert [request.unit for request in gate.device.requests] == [0, 0]


def test_unit_0_is_a_broadcast_on_a_serial_line(gateway, clock):
    gate = gateway(device="rtu", clock=clock)

    assert gate.client.ask(READ, 0) == "83 0A"
    assert gate.forward(WRITE, 0).unit == 0
    gate.advance(0.09)
    gate.send(READ)
    gate.wait_link(queued=1)
    gate.advance(0.02)
    gate.device.next(READ).reply()

    assert gate.client.reply() == ZERO
    assert gate.device.writes == [WRITTEN]


@pytest.mark.parametrize("protocol", RTU)
def test_an_echo_is_passed_over(gateway, protocol):
    gate = gateway(device=protocol, keys="echo = true;")

    for pdu, reply in [(READ, ZERO), (WRITE, "86 02"), (WRITE, WRITTEN), ("41 01", "41 02 03")]:
        request = gate.forward(pdu)
        request.send(request.data)
        request.reply(reply)
        assert gate.client.reply() == reply


@pytest.mark.parametrize("protocol", RTU)
def test_an_unexpected_echo_is_refused_with_the_cure(gateway, protocol):
    gate = gateway(device=protocol)
    gate.device.run(lambda request: request.send(request.data + request.frame()))

    assert gate.client.ask(READ) == "83 0B"
    gate.daemon.wait_log("set echo = true")


def test_the_request_of_a_client_that_has_given_up_is_not_sent(patient_gateway):
    gate = patient_gateway()
    first = gate.forward(READ)
    gate.enqueue(WRITE).close()
    patient = gate.enqueue(OTHER_READ)

    gate.advance(0.2)
    first.reply()
    gate.device.next(OTHER_READ).reply()

    assert patient.reply() == ZERO
    assert gate.device.writes == []


def test_a_deadline_includes_the_time_in_the_queue(gateway, clock):
    gate = gateway(clock=clock)
    gate.forward(READ)
    writer = gate.enqueue(WRITE)
    writer.sendall(frame("06 0001 0008"))

    gate.advance(1)

    assert [gate.client.reply(), writer.reply(), writer.reply()] == ["83 0B", "86 0B", "86 0B"]
    assert "waited too long for its turn" in gate.reason
    assert gate.exchange(READ) == ZERO
    assert gate.device.writes == []


def test_a_client_that_floods_takes_turns_with_the_others(gateway):
    gate = gateway()
    gate.client.sendall(frame(READ) * 100)
    first = gate.device.next()
    other = gate.enqueue(OTHER_READ)

    gate.device.run()
    first.reply()

    assert [gate.client.reply() for _ in range(100)] + [other.reply()] == [ZERO] * 101
    assert gate.device.requests[1].address == 1


def test_a_full_queue_gives_exception_06(gateway):
    gate = gateway()
    first = gate.forward(READ)
    clients = [gate.send(READ, client=gate.daemon.connect()) for _ in range(256)]
    gate.wait_link(queued=256)

    assert gate.daemon.connect().ask(WRITE) == "86 06"
    assert "too many requests are waiting" in gate.reason

    gate.device.run()
    first.reply()
    assert {client.reply() for client in clients} == {ZERO}
    assert gate.device.writes == []


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_there_is_no_link_at_all(gateway, protocol):
    gate = gateway(device=protocol)

    gate.device.close()
    gate.wait_link(state="disconnected")

    assert [gate.client.ask(READ), gate.client.ask(WRITE)] == ["83 0A", "86 0A"]
    assert ("not open" if protocol == "rtu" else "Connection refused") in gate.reason
