"""The packaged service under a real systemd."""

import json
import re

import pytest

from broker import Broker
from certificates import Authority, secure
from container import fresh_machine
from harness import FIVE, PROJECT, SHIPPED, frame, holding, in_network, run, wait_until
from pollers import POLLED, polling
from remote_device import RemoteDevice
from rtu import Line

CONFIG = "etc/modbusd/modbusd.conf"


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    with fresh_machine(tmp_path_factory.mktemp("machine")) as container:
        container.run("dpkg -i /root/modbusd.deb; systemctl stop modbusd")
        yield container


@pytest.fixture
def system(machine):
    """The machine, with the service stopped and as it was installed."""
    machine.configure(SHIPPED)
    yield machine
    machine.run("""systemctl stop modbusd.socket modbusd.service
                   rm -rf /run/systemd/system/modbusd.* /var/lib/modbusd
                   systemctl daemon-reload; systemctl reset-failed""")


def override(system, unit, *lines):
    section = unit.partition(".")[2].title()
    system.run(f"""mkdir -p /run/systemd/system/{unit}.d
                   printf '%s\\n' '[{section}]' {' '.join(map(repr, lines))} \\
                       >/run/systemd/system/{unit}.d/test.conf
                   systemctl daemon-reload""")


def journal(system, match):
    """Waits for the entries of the service's latest run that match."""
    invocation = system.show("InvocationID")
    command = f"journalctl -o json -u modbusd _SYSTEMD_INVOCATION_ID={invocation} {match}"
    return wait_until(lambda: [*map(json.loads, system.run(command).stdout.splitlines())], match)


def test_it_serves_port_502_as_its_own_user_with_one_capability(system):
    system.run("systemctl start modbusd")

    for host in "127.0.0.1", "::1":
        with system.connect(host=host) as client:
            assert client.read(0, 5) == [11, 22, 33, 44, 55]
    status = system.run(f"cat /proc/{system.show('MainPID')}/status").stdout
    assert re.search(r"^Uid:\t(\d+)", status, re.M)[1] == system.run("id -u modbusd").stdout.strip()
    assert {*re.findall(r"^Cap\w+:\t0*(\w+)", status, re.M)} == {f"{1 << 10:x}"}
    assert system.show("StatusText").startswith("Serving 1 device, 8 points, on *:502")

    system.run("systemctl stop modbusd")
    assert (system.show("Result"), system.show("ExecMainStatus")) == ("success", "0")


def test_modbusctl_works_for_root_and_the_group_and_nobody_else(system):
    system.run("systemctl start modbusd; modbusctl set setpoint 25")
    as_nobody = "setpriv --reuid nobody --regid nogroup"

    assert system.run(f"{as_nobody} --groups modbusd modbusctl get setpoint").stdout == "25\n"
    refused = system.run(f"{as_nobody} --clear-groups modbusctl get setpoint", check=False)
    assert refused.returncode == 1 and "join the group modbusd" in refused.stderr
    assert system.run("stat -c '%a %U %G' /run/modbusd/control.sock").stdout == (
        "660 modbusd modbusd\n")


def test_a_write_is_in_the_journal(system):
    system.run("systemctl start modbusd")
    with system.connect() as client:
        client.ask("06 0001 0007")

    entry, = journal(system, "MODBUS_EVENT=write")
    assert entry["MESSAGE"] == f"{client.address}: function 6 wrote demo.numbers[1]: 22 -> 7"
    assert entry["MODBUS_CLIENT"] == client.address


def test_the_units_are_valid_and_hardened(system):
    verified = system.run("systemd-analyze verify --man=no modbusd.service modbusd.socket")

    assert verified.stdout + verified.stderr == ""
    system.run("systemd-analyze security --threshold=15 modbusd.service")


def test_the_journal_gets_structured_fields(system):
    system.run("systemctl start modbusd")
    with system.connect() as client:
        client.sendall(b"GET / HTTP/1.0\r\n\r\n")

        entry, = journal(system, "MODBUS_EVENT=bad-length")

    assert (entry["MODBUS_CLIENT"], entry["PRIORITY"]) == (client.address, "4")
    assert entry["SYSLOG_IDENTIFIER"] == "modbusd" and "HTTP" in entry["MESSAGE"]


def test_a_bad_config_fails_once_and_says_why(system):
    system.configure("\nlisen = ( );" + FIVE)

    assert system.run("systemctl start modbusd", check=False).returncode != 0

    assert [system.show(name) for name in ("SubState", "ExecMainStatus", "NRestarts")] == [
        "failed", "78", "0"]
    entry, = journal(system, "MODBUS_EVENT=config")
    assert entry["MESSAGE"].startswith(f"/{CONFIG}:2: found the unknown key lisen")


def test_the_watchdog_is_fed_and_replaces_a_frozen_process(system):
    override(system, "modbusd.service", "WatchdogSec=3", "RestartSec=0", "WatchdogSignal=SIGKILL")
    system.run("systemctl start modbusd")
    with system.connect():
        wait_until(lambda: system.show("StatusText").endswith("; 1 client"))
    wait_until(lambda: system.show("StatusText").endswith("; 0 clients"))
    assert system.show("NRestarts") == "0"

    system.run(f"kill -STOP {system.show('MainPID')}")

    wait_until(lambda: (system.show("NRestarts"), system.show("SubState")) == ("1", "running"))
    with system.connect() as client:
        assert client.is_served()


def test_the_watchdog_is_fed_while_clients_hold_every_descriptor(system):
    override(system, "modbusd.service", "WatchdogSec=3")
    system.run("systemctl start modbusd")
    pid = system.show("MainPID")
    limit = len(system.run(f"ls /proc/{pid}/fd").stdout.split()) + 3
    system.run(f"setpriv --reuid modbusd --regid modbusd --clear-groups "
               f"prlimit --pid {pid} --nofile={limit}:")

    clients = [system.connect() for _ in range(10)]

    wait_until(lambda: system.show("StatusText").endswith("; 3 clients"))
    assert clients[-1].is_served() and system.show("MainPID") == pid


@pytest.mark.parametrize("stream, listen, listeners", [
    (None, "", "*:502"),
    (None, "listen = ( { } );", "*:502"),
    (None, 'listen = ( { address = "0.0.0.0"; }, { port = 1502; } );', "*:502, *:1502"),
    (None, 'listen = ( { address = "127.0.0.1"; } );', "*:502"),
    ("127.0.0.1:5020", "", "127.0.0.1:5020"),
    ("127.0.0.1:5020", 'listen = ( { address = "127.0.0.1"; port = 5020; } );', "127.0.0.1:5020"),
    ("127.0.0.1:5020", "listen = ( { } );", "127.0.0.1:5020, *:502"),
])
def test_socket_activation(system, stream, listen, listeners):
    system.configure(listen + FIVE)
    if stream:
        override(system, "modbusd.socket", "ListenStream=", f"ListenStream={stream}")
    system.run("systemctl start modbusd.socket")
    assert system.show("ActiveState") == "inactive"

    for port in re.findall(r":(\d+)", listeners):
        with system.connect(int(port)) as client:
            assert client.read(0) == [11]

    wait_until(lambda: f" on {listeners};" in system.show("StatusText"), listeners)


def test_a_socket_of_the_wrong_kind_is_explained(system):
    override(system, "modbusd.socket", "ListenStream=/run/wrong.sock")
    override(system, "modbusd.service", "Restart=no")

    system.run("systemctl start modbusd.socket; ! systemctl start modbusd.service")

    # Of a process that has ended, the journal may no longer learn the unit.
    command = f"journalctl -o cat PRIORITY=3 _PID={system.show('ExecMainPID')}"
    assert "is not a listening TCP socket" in wait_until(lambda: system.run(command).stdout)


def test_good_and_bad_reloads(system):
    system.run("systemctl start modbusd")
    with system.connect() as client:
        system.configure(holding("address = 9; value = 1;"))
        system.run("systemctl reload modbusd")
        assert client.read(9) == [1]

        system.configure(holding("address = 9; valeu = 2;"))
        assert system.run("systemctl reload modbusd", check=False).returncode != 0
        assert client.read(9) == [1]

    assert system.show("SubState") == "running"
    wait_until(lambda: "unknown key valeu" in system.show("StatusText"))


def test_the_thread_that_reloads_gives_way_to_requests(system):
    system.run("systemctl start modbusd; systemctl reload modbusd")

    pid = system.show("MainPID")
    threads = system.run(f"cat /proc/{pid}/stat /proc/{pid}/task/*/stat").stdout.splitlines()
    loop, *others = (int(stat.split()[18]) for stat in threads)
    assert max(others) == min(loop + 10, 19)


def test_a_reload_can_move_to_another_low_port_and_free_the_old_one(system):
    system.run("systemctl start modbusd")

    system.configure("listen = ( { port = 503; } );" + FIVE)
    system.run("systemctl reload modbusd")

    assert system.connect(503).is_served()
    wait_until(lambda: f"{'0' * 32}:01F6 " not in system.run("cat /proc/net/tcp6").stdout,
               "port 502 to be free")


@pytest.mark.parametrize("socket_unit", [False, True])
def test_twenty_restarts_under_fifty_clients_fail_no_request(system, socket_unit):
    system.configure(POLLED)
    system.run("systemctl start modbusd.socket;" * socket_unit + "systemctl start modbusd")
    pids = set()

    with polling([system.connect() for _ in range(50)]) as pollers:
        for _ in range(20):
            pollers.wait_for_progress()
            system.run("systemctl restart modbusd")
            pids.add(system.show("MainPID"))
        pollers.wait_for_progress()

    assert len(pids) == 20


def test_a_real_stop_lets_go_of_everything_but_retained_values(system):
    system.configure(holding("address = 0; value = 1;", "address = 1; retain = true;"))
    system.run("systemctl start modbusd")
    client = system.connect()
    client.ask("10 0000 0002 04 0008 0009")

    system.run("systemctl stop modbusd")

    assert client.take_rest() == b""
    with pytest.raises(ConnectionRefusedError):
        system.connect()
    system.run("systemctl start modbusd")
    assert system.connect().read(0, 2) == [1, 9]


def test_after_a_crash_the_listener_survives_and_no_old_hand_over_returns(system):
    system.configure(holding("address = 0; value = 1;", "address = 1; retain = true;"))
    system.run("systemctl start modbusd")
    old = system.connect()
    old.ask("10 0000 0002 04 0005 0005")
    system.run("systemctl restart modbusd")
    old.ask("10 0000 0002 04 0008 0009")

    system.run(f"kill -KILL {system.show('MainPID')}")

    assert old.take_rest() == b""
    with system.connect() as waiting:
        waiting.sendall(frame("03 0000 0002"))
        assert waiting.reply() == "03 04 00 01 00 09"


def test_tls_on_port_802_with_a_key_that_only_the_service_can_read(system):
    authority = Authority(system.root / "etc/modbusd/tls")
    authority.issue("server")
    system.run("cd /etc/modbusd/tls; chmod 600 server.key")
    system.configure("""listen = ( { protocol = "tls"; certificate = "tls/server.pem";
        private_key = "tls/server.key"; client_ca = "tls/ca.pem"; } );""" + FIVE)
    assert system.run("systemctl start modbusd", check=False).returncode != 0
    assert "give it the group modbusd" in journal(system, "MODBUS_EVENT=config")[0]["MESSAGE"]

    system.run("cd /etc/modbusd/tls; chgrp modbusd server.key; chmod 640 server.key")

    for command in "start", "restart":
        system.run(f"systemctl {command} modbusd")
        assert secure(system.connect(802), authority.client("plc")).registers(0) == [11]


def test_upstreams_work_in_the_sandbox_and_polled_values_survive_a_restart(system):
    with in_network(system.init), RemoteDevice() as device:
        device.run()
        system.run("echo 127.0.0.1 localhost >/etc/hosts")
        system.configure(f"""
            upstreams = ( {device.upstream("timeout = 60;").replace("127.0.0.1", "localhost")} );
            devices = ( {{ unit_id = 2; forward = {{ upstream = "link"; unit_id = 1; }}; }},
                        {{ poll = {{ upstream = "link"; period = 999; }};
                           holding_registers = ( {{ address = 0; }} ); }} );""")
        system.run("systemctl start modbusd")
        client = system.connect()
        assert client.ask("06 0000 0007", unit=2) == "06 00 00 00 07"

    system.run("systemctl restart modbusd")

    assert client.read(0) == [7] and client.ask("03 0000 0001", unit=2) == "83 0A"


def test_mqtt_works_in_the_sandbox_and_fed_values_survive_a_restart(system, tmp_path):
    broker = Broker(tmp_path / "broker", 1883)
    run("mosquitto_passwd", "-b", "-c", broker.folder / "users", "me", "secret", check=True)
    system.run("echo 127.0.0.1 localhost >/etc/hosts")
    system.run("cd /etc/modbusd; echo secret >mqtt; chgrp modbusd mqtt; chmod 640 mqtt")
    system.configure(holding('address = 0; max_age = 1000; mqtt = { topic = "t"; };',
                             top='mqtt = { username = "me"; password_file = "mqtt"; };'))
    try:
        with in_network(system.init):
            broker.start(f"password_file {broker.folder}/users")
            system.run("systemctl start modbusd")
            wait_until(lambda: ": connected" in system.run("modbusctl status").stdout)
            run("mosquitto_pub", "-u", "me", "-P", "secret", "-t", "t", "-m", 7, check=True)
        client = system.connect()
        wait_until(lambda: client.ask("03 0000 0001") == "03 02 00 07")
    finally:
        broker.kill()

    system.run("systemctl restart modbusd")

    assert client.read(0) == [7]


def test_a_serial_port_needs_the_drop_in_and_opens_with_it(system):
    with Line(f"/proc/{system.init}/root/dev/pts/ptmx") as line:
        system.run(
            f"chgrp dialout {line.path}; chmod 660 {line.path}; ln -sf {line.path} /dev/ttyUSB9")
        system.configure('listen = ( { protocol = "rtu"; path = "/dev/ttyUSB9"; } );' + FIVE)
        system.run("systemctl start modbusd")
        assert "only with the drop-in serial.conf" in journal(system,
                                                              "MODBUS_EVENT=serial")[0]["MESSAGE"]

        system.run("""mkdir /run/systemd/system/modbusd.service.d
                      cp /usr/share/modbusd/serial.conf /run/systemd/system/modbusd.service.d/
                      systemctl daemon-reload; systemctl restart modbusd""")

        assert "opened /dev/ttyUSB9" in journal(system, "MODBUS_EVENT=serial")[0]["MESSAGE"]
        assert line.ask("03 0000 0001") == "03 02 00 0B"
        system.run("systemd-analyze security --threshold=20 modbusd")

        system.run("rm /dev/ttyUSB9; systemctl restart modbusd")
        assert "is plugged in" in journal(system, "MODBUS_EVENT=serial")[0]["MESSAGE"]


def test_backup_and_restore_as_the_manual_has_them(system):
    backup, restore = (block.replace("sudo ", "") for block in re.findall(
        r"```sh\n(.*?)```", (PROJECT / "docs/state.md").read_text(), re.S))
    system.configure(holding('address = 0; name = "p"; retain = true;'))
    system.run(f"systemctl start modbusd; modbusctl set p 7; cd /root; {backup}")
    system.run("modbusctl set p 8")

    system.run(f"cd /root; {restore}")

    assert system.run("modbusctl get p; modbusctl set p 9").stdout == "7\n"


def test_a_write_that_waited_through_failing_starts_never_happens(system):
    system.configure(holding('address = 0; name = "run";'))
    override(system, "modbusd.service", "ExecStartPre=/bin/test ! -e /etc/broken")
    system.run("systemctl start modbusd; touch /etc/broken; systemctl kill -s KILL modbusd")
    wait_until(lambda: int(system.show("NRestarts")) >= 1)

    with system.connect() as client:
        client.sendall(frame("06 0000 0001"))
    restarts = int(system.show("NRestarts"))
    wait_until(lambda: int(system.show("NRestarts")) >= restarts + 2)
    system.run("rm /etc/broken")
    wait_until(lambda: system.show("SubState") == "running")

    assert "waited so long" in journal(system, "MODBUS_EVENT=refused")[0]["MESSAGE"]
    assert system.run("modbusctl get run").stdout == "0\n"
