"""Access rules."""

import re

import pytest

from harness import FIVE, SHIPPED, run

READS = ["01 0000 0001", "02 0000 0001", "03 0000 0001", "04 0000 0001", "08 0000 1234", "11",
         "2B 0E 01 00"]
WRITES = ["05 0000 FF00", "06 0000 0001", "0F 0000 0001 01 01", "10 0000 0001 02 0001",
          "16 0000 0000 0001", "17 0000 0001 0000 0001 02 0001"]


def rules(*entries):
    return "access = (\n%s );" % ",\n".join(f"{{ {entry} }}" for entry in entries)


def test_every_function_by_permission_by_device(serve):
    names = "writable", "readable", "closed", "unlisted"
    daemon = serve(rules(
        'devices = ["closed"]; allow = "none";', 'devices = "readable"; allow = "read";',
        'devices = ["writable", "readable", "closed"]; allow = "write";',
    ) + "devices = ( %s );" % ", ".join(
        f'''{{ name = "{name}"; unit_id = {unit}; coils = ( {{ address = 0; }} );
            holding_registers = ( {{ address = 0; }} ); discrete_inputs = "coils";
            input_registers = "holding_registers"; }}''' for unit, name in enumerate(names, 1)))
    client = daemon.connect()

    for unit, allowed in enumerate([READS + WRITES, READS, [], []], 1):
        for request in READS + WRITES:
            reply = client.ask(request, unit)
            if request in allowed:
                assert reply[:2] == request[:2]
            else:
                assert reply == f"{int(request[:2], 16) | 0x80:02X} 01"

    daemon.wait_status(writes=len(WRITES))
    assert "denied by access rule 2 (%s:3), which allows \"read\" on readable" % daemon.config in (
        daemon.wait_log("denied by access rule 2.*")[0])
    assert "no access rule matches this client and device unlisted" in daemon.say("clients")


def test_permission_comes_after_structure_and_before_addresses(serve):
    client = serve(rules('allow = "read";') + FIVE).connect()

    assert [client.ask(request) for request in ("06 0000", "06 0050 0001")] == ["86 03", "86 01"]


@pytest.mark.parametrize("network, admitted", [
    ("127.0.0.2", [2]), ("127.0.0.2/31", [2, 3]), ("0.0.0.0/0", [2, 3, 4]),
    ("::ffff:127.0.0.4", [4]), ("::/0", ["::1"]), ("::1", ["::1"])])
def test_addresses_on_a_dual_stack_socket(private_network, serve, network, admitted):
    daemon = serve(rules(f'from = ["{network}"]; allow = "read";') + FIVE, listen=None)
    clients = {host: daemon.connect(source=f"127.0.0.{host}") for host in (2, 3, 4)}
    clients["::1"] = daemon.connect(host="::1")

    assert [host for host, client in clients.items() if client.is_served()] == admitted


def test_a_denied_client_is_closed_before_it_can_evict_anyone(serve):
    daemon = serve("limits = { max_connections = 1; };" + rules(
        'from = "127.0.0.3"; allow = "none";', 'from = "127.0.0.0/30"; allow = "read";') + FIVE)
    plc = daemon.connect(source="127.0.0.2")
    assert plc.is_served()

    for source in ["127.0.0.3", "127.0.0.9"] * 50:
        assert daemon.connect(source=source).take_rest() == b""

    assert plc.is_served()
    daemon.stop()
    assert 10 <= daemon.log.count("no access rule lets this address in") < 100


def test_a_priority_client_is_evicted_only_by_its_own_address(serve):
    daemon = serve("limits = { max_connections = 3; };" + rules(
        'from = "127.0.0.2/31"; allow = "write"; priority = true;', 'allow = "read";') + FIVE)

    def connect(host):
        client = daemon.connect(source=f"127.0.0.{host}")
        client.is_served()
        return client

    first, second, other = connect(2), connect(2), connect(8)
    later = connect(9)
    assert [client.is_served() for client in (first, second, other, later)] == [1, 1, 0, 1]
    third = connect(2)
    assert not connect(9).is_served() and not connect(3).is_served()
    fourth = connect(2)
    assert [client.is_served() for client in (first, second, third, fourth)] == [0, 1, 1, 1]


def test_a_reload_applies_new_rules_to_open_connections(serve):
    limit = "limits = { max_connections = 3; };"
    daemon = serve(limit + FIVE)
    plc, reader, denied = (daemon.connect(source=f"127.0.0.{host}") for host in (2, 3, 4))
    assert all(client.is_served() for client in (plc, reader, denied))

    daemon.reload(limit + rules('from = "127.0.0.2"; allow = "write"; priority = true;',
                                'from = ["127.0.0.3", "127.0.0.8/29"]; allow = "read";') + FIVE)

    assert denied.take_rest() == b"" and reader.ask("06 0000 0001") == "86 01"
    assert all(daemon.connect(source=f"127.0.0.{host}").is_served() for host in range(8, 12))
    assert plc.ask("06 0000 0001") == "06 00 00 00 01"


@pytest.mark.parametrize("config, listen, times", [
    (FIVE, None, 1), (FIVE, "127.0.0.1:0", 0), (SHIPPED, None, 0)], ids=["open", "local", "rules"])
def test_no_rules_beyond_loopback_is_said_once(private_network, serve, config, listen, times):
    daemon = serve(config, listen=listen)

    daemon.reload(config)
    daemon.stop()

    assert daemon.log.count("there are no access rules") == times


def test_the_shipped_config_lets_anyone_read_and_only_loopback_write(private_network, serve):
    run("ip", "address", "add", "192.168.1.20", "dev", "lo", check=True)
    daemon = serve(SHIPPED, listen=None)
    plc = daemon.connect(host="192.168.1.20")

    assert [plc.read(0), plc.ask("06 0000 0001")] == [[11], "86 01"]
    assert daemon.connect(host="::1").ask("06 0000 0001")[:2] == "06"
    daemon.reload(SHIPPED.replace("# { from", "{ from"))
    assert plc.ask("06 0000 0002")[:2] == "06"


@pytest.mark.parametrize("entries, lines", [
    (["", 'from = "10.0.0.1";'], [3]),
    (['from = "10.0.0.0/8";', 'from = ["10.1.0.0/16", "10.2.0.1"];'], [3]),
    (['from = "10.0.0.0/8";', 'from = ["10.1.0.0/16", "11.2.0.1"];'], []),
    (['devices = "a";', 'devices = "b";', ""], [4]),
    (['devices = "a";', ""], []),
    (['from = ["10.0.0.0/25", "10.0.0.128/26"];', 'from = "10.0.0.0/24";'], []),
    (['from = ["10.0.0.0/25", "10.0.0.128/26"];', 'from = "10.0.0.192/26";',
      'from = "10.0.0.0/24";'], [4]),
    (['from = "::/0";', "", ""], [4]),
    (['role = "Operator";'], [2]),
])
def test_a_rule_that_can_never_match_is_a_warning(check, entries, lines):
    result = check(rules(*(f'{entry} allow = "read";' for entry in entries))
                   + 'devices = ( { name = "a"; }, { name = "b"; unit_id = 2; } );')

    assert result.returncode == 0
    assert re.findall(r":(\d+): warning: found a rule that can never", result.stderr) == [
        *map(str, lines)]


@pytest.mark.parametrize("address", ["0.0.0.0", "::"])
def test_the_unspecified_address_does_not_pass_for_all(errors, address):
    error, = errors(rules(f'from = "{address}"; allow = "none";') + FIVE)

    assert "add /0 to match all" in error
