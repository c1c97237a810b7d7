"""RTU over TCP, UDP, and one map on every transport at once."""

import contextlib
import socket
import time

import pytest
from pymodbus import diag_message, file_message, other_message
from pymodbus.client import ModbusSerialClient, ModbusTcpClient, ModbusUdpClient
from pymodbus.framer.rtu_framer import ModbusRtuFramer

from harness import (CASES, FIVE, SUPPORT, TIMEOUT, frame, holding, reserved_port, run, values_in,
                     wait_until)
from rtu import rtu

READ, ELEVEN = rtu("03 0000 0001"), rtu("03 02 000B")


@pytest.fixture
def over(serve, port):
    def over(protocol, config=FIVE, address="127.0.0.1", **options):
        return serve(f'listen = ( {{ address = "{address}"; port = {port}; '
                     f'protocol = "{protocol}"; }} );' + config, listen=None, **options)
    return over


@pytest.fixture
def udp(port):
    with contextlib.ExitStack() as stack:
        def udp(to="127.0.0.1", source=None):
            """Being connected, it takes replies only from the address that it sends to."""
            family = socket.AF_INET6 if ":" in to else socket.AF_INET
            sender = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            sender.settimeout(TIMEOUT)
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            if source:
                sender.bind((source, 0))
            sender.connect((to, port))
            return sender
        yield udp


def ask(sender, pdu):
    sender.send(frame(pdu))
    return sender.recv(1024)[7:].hex(" ").upper()


@pytest.mark.parametrize("keys", ["", "retain = true;"])
def test_split_and_merged_rtu_frames(over, keys):
    client = over("rtu-over-tcp", holding(f"address = 0; count = 9; {keys}")).connect()
    inner = rtu("06 0008 0009").hex()
    requests = rtu(f"10 0000 0004 08 {inner}") + rtu("03 0008 0001") + rtu("41 01") + rtu("11", 9)
    replies = rtu("10 0000 0004") + rtu("03 02 0000") + rtu("C1 01") + rtu("91 0B", 9)

    client.sendall(requests * 50)
    assert client.take(len(replies) * 50) == replies * 50
    for byte in requests:
        client.sendall(bytes([byte]))
        time.sleep(0.002)
    assert client.take(len(replies)) == replies


@pytest.mark.parametrize("bad", [
    READ[:-1] + b"\x0B", READ[:5], b"\xFF" * 700, frame("03 0000 0001"),
    rtu("10 0000 0004 08" + rtu("06 0000 0009").hex())[:-1] + b"\0"], ids=range(5))
@pytest.mark.parametrize("merged", [True, False])
def test_recovery_after_a_bad_crc(over, bad, merged):
    client = over("rtu-over-tcp").connect()

    client.sendall(bad + READ * merged)
    if not merged:
        time.sleep(0.02)
        client.sendall(READ)

    client.sendall(rtu("08 000C 0000"))
    assert client.take(7) == ELEVEN
    errors = client.take(8)[5]
    assert errors == 1 or (errors > 1 and len(bad) > 256)


def test_an_unfinished_rtu_frame_is_dropped_and_the_connection_stays(over):
    daemon = over("rtu-over-tcp", "limits = { frame_timeout = 0.05; };" + FIVE)
    client = daemon.connect()

    client.sendall(rtu("10 0000 0010 20" + "00" * 32)[:9])
    daemon.wait_log("9 bytes are no RTU frame")

    client.sendall(READ)
    assert client.take(7) == ELEVEN


def test_a_port_that_changes_its_framing_closes_its_clients(over):
    daemon = over("tcp")
    client = daemon.connect()
    assert client.is_served()

    daemon.reload(daemon.config.read_text().replace('"tcp"', '"rtu-over-tcp"'))

    assert client.take_rest() == b""


@pytest.mark.parametrize("address, asked", [
    ("*", "127.0.0.9"), ("0.0.0.0", "127.0.0.9"), ("*", "::1"), ("::", "::1")])
def test_a_datagram_is_answered_from_the_address_it_was_sent_to(private_network, over, udp,
                                                                address, asked):
    over("udp", address=address)

    assert ask(udp(asked, source=None if ":" in asked else "127.0.0.1"),
               "03 0000 0001") == "03 02 00 0B"


def test_only_one_whole_request_in_a_datagram_is_answered(private_network, over, udp):
    daemon, sender, write = over("udp", address="*"), udp(), frame("06 0000 0009")

    for datagram in b"", write[:-1], write + b"\0", write * 2, write + bytes(2000), frame("83 02"):
        sender.send(datagram)
    udp("127.255.255.255").send(write)

    assert ask(sender, "03 0000 0001") == "03 02 00 0B"
    daemon.wait_log("not exactly one Modbus TCP frame(.|\n)*a broadcast or multicast")
    client, = daemon.api().get("/v1/clients")["clients"]
    assert (client["protocol"], client["requests"]) == ("udp", 1)


def test_denied_sources_get_nothing_and_a_reload_applies(over, udp):
    daemon = over("udp", 'access = ( { from = "127.0.0.2"; allow = "read"; } );' + FIVE)
    denied, reader = udp(source="127.0.0.3"), udp(source="127.0.0.2")

    denied.send(frame("03 0000 0001"))
    assert ask(reader, "06 0000 0001") == "86 01"
    daemon.reload(daemon.config.read_text().replace('"127.0.0.2"; allow = "read"',
                                                    '"127.0.0.0/8"; allow = "write"'))

    assert [ask(sender, "06 0000 0001") for sender in (denied, reader)] == ["06 00 00 00 01"] * 2


def test_a_retained_write_by_udp_waits_for_the_disk_and_holds_up_no_read(over, udp, disk):
    over("udp", holding("address = 0; retain = true;"), env=disk.env)
    writer, reader = udp(), udp()

    with disk.set_to("hold"):
        writer.send(frame("06 0000 0005"))
        disk.wait_for_a_held_sync()
        assert ask(reader, "03 0000 0001") == "03 02 00 00"

    assert writer.recv(260) == frame("06 0000 0005") and ask(reader,
                                                             "03 0000 0001") == "03 02 00 05"


# Read from 0x300, these coils are 00 00 18, so the reply to 01 0300 0018 is that request again.
LOOPING = """devices = ( { holding_registers = ( { address = 0; } );
    coils = ( { address = 0; count = 784; }, { address = 784; value = [0, 0, 0, 1, 1, 0, 0, 0]; } );
    file_records = ( { file = 1; address = 0; } ); } );"""


@pytest.mark.parametrize("pdu", [
    "05 0000 FF00", "06 0000 0001", "08 0000 1234", "08 0002 0000", "16 0000 00FF 0100",
    "15 09 06 0001 0000 0001 0005", "01 0300 0018"])
def test_two_servers_do_not_answer_each_other_for_ever(over, port, pdu):
    """The relay has both daemons' port, so it stands for each of them to the other."""
    one, other = (over("udp", LOOPING, address) for address in ("127.0.0.2", "127.0.0.3"))
    with socket.socket(type=socket.SOCK_DGRAM) as relay:
        relay.bind(("127.0.0.1", port))
        relay.settimeout(0.05)
        relay.sendto(frame(pdu), ("127.0.0.2", port))

        for _ in range(5000):
            try:
                reply, (source, _) = relay.recvfrom(260)
            except TimeoutError:
                if "keep coming back" in one.log + other.log:
                    return
                continue
            assert reply[7] < 0x80
            relay.sendto(reply, ("127.0.0.3" if source == "127.0.0.2" else "127.0.0.2", port))
    pytest.fail("it goes on")


def test_a_client_may_repeat_a_datagram(over, udp):
    over("udp")
    sender = udp()

    assert {ask(sender, "06 0000 0001") for _ in range(500)} == {"06 00 00 00 01"}


def test_a_udp_port_is_not_shared_with_a_second_daemon(over):
    over("udp")

    second = over("udp", wait=False)

    assert second.process.wait(TIMEOUT) == 1 and "ss -ulnp" in second.log


def test_rules_name_network_listeners(serve, port):
    with reserved_port() as other:
        listeners = [f'{{ address = "127.0.0.1"; port = {number}; name = "{name}"; }}'
                     for number, name in ((port, "plc"), (other, "office"))]
        rules = 'access = ( { listeners = "plc"; allow = "write"; }, { allow = "read"; } );' + FIVE
        daemon = serve(f"listen = ( {', '.join(listeners)} );" + rules, listen=None)
        plc, office = daemon.connect(port), daemon.connect(other)

        for _ in range(2):
            assert [plc.ask("06 0000 0001"), office.ask("06 0000 0001")] == ["06 00 00 00 01",
                                                                             "86 01"]
            listeners.reverse()
            daemon.reload(f"listen = ( {', '.join(listeners)} );" + rules)

        daemon.reload(f"listen = ( {listeners[0]} );" + rules)
        assert plc.is_served() and office.take_rest() == b""


@pytest.fixture
def cable(tmp_path, start):
    """A pair of pseudo-terminals: the daemon's end, and the client's."""
    ends = tmp_path / "slave", tmp_path / "master"
    start(["socat", *(f"pty,raw,echo=0,link={end}" for end in ends)])
    wait_until(lambda: all(end.exists() for end in ends))
    return ends


@pytest.fixture
def everywhere(serve, port, cable):
    with reserved_port() as converter:
        def everywhere(config):
            daemon = serve(f"""listen = ( {{ address = "127.0.0.1"; port = {port}; }},
                {{ address = "127.0.0.1"; port = {port}; protocol = "udp"; }},
                {{ address = "127.0.0.1"; port = {converter}; protocol = "rtu-over-tcp"; }},
                {{ protocol = "rtu"; path = "{cable[0]}"; }} );""" + config, listen=None)
            daemon.wait_log("opened ")
            daemon.converter = converter
            return daemon
        yield everywhere


def test_a_value_written_on_one_transport_is_read_on_the_others(everywhere, port, cable):
    daemon = everywhere(FIVE)
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(client) for client in (
            ModbusTcpClient("127.0.0.1", port=port, timeout=TIMEOUT),
            ModbusUdpClient("127.0.0.1", port=port, timeout=TIMEOUT),
            ModbusTcpClient("127.0.0.1", port=daemon.converter, framer=ModbusRtuFramer,
                            timeout=TIMEOUT),
            ModbusSerialClient(str(cable[1]), timeout=TIMEOUT))]

        for value, writer in enumerate(clients):
            assert not writer.write_registers(0, [value, 9], slave=1).isError()
            assert [client.read_holding_registers(0, 2, slave=1).registers
                    for client in clients] == [
                [value, 9]] * 4

    serial = "mbpoll", "-1", "-0", "-o", 10, "-m", "rtu", "-P", "none", "-r", 1, cable[1]
    assert values_in(run(*serial).stdout) == ["9"]
    run(*serial, 77, check=True)
    assert values_in(run("mbpoll", "-1", "-0", "-o", 10, "-p", port, "-r", 1,
                         "127.0.0.1").stdout) == ["77"]


def test_libmodbus_on_a_serial_line(everywhere, cable):
    everywhere((CASES / "fixture.conf").read_text())

    result = run(SUPPORT / "libmodbus_client", cable[1], check=True)

    assert result.stdout.splitlines() == [
        "5: done", "15: done", "1: 0 1 0 0 1", "2: 0 0", "6: done", "22: done", "16: done",
        "23: 8 9 55", "3: 23 7 8 9 55", "4: 10 10", "17: 1 255 86 32 80 32 49",
        "past the end: Illegal data address", "unit 9: Connection timed out"]


RARER = """devices = ( { name = "d"; exception_status = 0;
    coils = ( { address = 0; value = [1, 0, 1, 1, 0, 1, 1, 0]; } );
    file_records = ( { file = 4; address = 1; name = "log"; count = 2; retain = true; },
                     { file = 5; address = 0; value = 3; } ); } );"""


def test_pymodbus_and_the_rarer_functions(serve):
    daemon = serve(RARER)
    trace = daemon.api().subscribe("/v1/trace")
    record = file_message.FileRecord

    with ModbusTcpClient("127.0.0.1", port=daemon.port, timeout=TIMEOUT) as client:
        def execute(request):
            request.unit_id = request.slave_id = 1
            return client.execute(request)

        assert not execute(file_message.WriteFileRecordRequest(
            [record(file_number=4, record_number=1, record_data=b"\0\1\0\2")])).isError()
        read = execute(file_message.ReadFileRecordRequest(
            [record(file_number=4, record_number=2, record_length=1),
             record(file_number=5, record_number=0, record_length=1)]))
        assert [group.record_data for group in read.records] == [b"\0\2", b"\0\3"]
        assert execute(other_message.ReadExceptionStatusRequest()).status == 0x6D
        assert execute(other_message.GetCommEventCounterRequest()).count == 3
        assert execute(other_message.GetCommEventLogRequest()).message_count == 5
        assert execute(diag_message.ReturnSlaveMessageCountRequest()).message == (6,)

    assert next(trace)["groups"] == [{
        "table": "file", "file": 4, "address": 1, "count": 2, "values": [1, 2],
        "points": [{"point": "d.log[0]", "value": 1}, {"point": "d.log[1]", "value": 2}]}]


def test_file_records_are_reachable_through_the_api_and_retained(serve):
    daemon = serve(RARER)

    daemon.say("set", "log", "7,8", "d:file:5:0", "9")

    assert daemon.connect().ask("14 0E 06 0004 0001 0002 06 0005 0000 0001") == (
        "14 0A 05 06 00 07 00 08 03 06 00 09")
    assert daemon.api().get("/v1/points/d:file:5:0").items() >= dict(table="file", file=5,
                                                                     address=0).items()
    assert "there is no file 5:1; d has 4:1-2, 5:0" in daemon.ctl("get", "d:file:5:1").stderr
    daemon.kill()
    assert serve(RARER, state=daemon.state).say("get", "log") == "[7, 8]"


@pytest.mark.parametrize("keys, said", [
    ("file_records = ( { address = 0; } );", "found no file"),
    ("file_records = ( { file = 1; address = 9999; count = 2; } );", "to end by 1:9999"),
    ("file_records = ( { file = 1; address = 10000; } );", "from 0 to 9999"),
    ("coils = ( { file = 1; address = 0; } );", "only file_records"),
    ("exception_status = 0; coils = ( { address = 0; count = 7; } );", "to have the coil 7"),
    ("exception_status = [];", "1 to 8 coil addresses"),
])
def test_config_errors(errors, keys, said):
    error, = errors(f"devices = ( {{ {keys} }} );")

    assert said in error
