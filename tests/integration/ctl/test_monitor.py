"""modbusctl monitor, and the recipe that drives an output with it, under a real systemd."""

import itertools
import re
import shutil
import signal

import pytest

from container import booted, pristine_root
from harness import PROJECT, SANITIZED, TIMEOUT, frame, holding, install, modbusctl, run, wait_until

PAGE = (PROJECT / "docs/recipes.md").read_text()
MAP = re.search(r"```conf\n(.*?)```", PAGE, re.S)[1]
SCRIPT, UNIT = re.findall(r"```\w+\n(.*?)```", PAGE.partition("## Drive an output")[2], re.S)[:2]
OUTPUT = re.search(r"output=(\S+)", SCRIPT)[1]
SPEED = holding('address = 0; name = "speed"; value = 5;')


@pytest.fixture
def monitor(start):
    """Returns an iterator over what it prints, without the repeats."""
    def monitor(daemon, point, timeout=60):
        process = start(daemon.ctl_command("monitor", "--timeout", timeout, point))
        return (line.strip() for line, _ in itertools.groupby(process.stdout))
    return monitor


def test_it_follows_a_value_and_says_when_the_daemon_is_gone(serve, monitor):
    daemon = serve(SPEED)
    daemon.stop()
    lines = monitor(daemon, "speed")
    assert next(lines) == "unknown"

    for how in signal.SIGKILL, signal.SIGTERM:
        daemon = serve(SPEED, control=daemon.socket)
        assert next(lines) == "5"
        daemon.connect().ask("06 0000 0009")
        assert next(lines) == "9"
        daemon.process.send_signal(how)
        daemon.process.wait()
        assert next(lines) == "unknown"


def test_it_repeats_itself_and_notices_a_daemon_that_hangs(serve, start):
    daemon = serve(SPEED)
    lines = start(daemon.ctl_command("monitor", "--timeout", 1, "speed")).stdout
    assert "5\n" in lines and "5\n" in lines

    with daemon.frozen():
        assert "unknown\n" in lines

    assert "5\n" in lines


def test_a_point_that_is_stale_or_removed_is_unknown(serve, monitor):
    def config(max_age, keys=""):
        return holding(f'address = 0; name = "speed"; max_age = {max_age}; {keys}')

    daemon = serve(config(900))
    lines = monitor(daemon, "speed")
    assert next(lines) == "unknown"

    for change, printed in [
            (config(0.01), "unknown"), (holding("address = 0;"), "unknown"),
            (config(0.01, "fallback = 3;"), "3")]:
        daemon.reload(config(900))
        daemon.say("set", "speed", 7)
        assert next(lines) == "7"
        assert daemon.reload(change)[0] == 200
        assert next(lines) == printed


def test_lost_events_leave_no_old_value(serve, start):
    daemon = serve(SPEED)
    process = start(daemon.ctl_command("monitor", "--timeout", 60, "speed"))
    plc = daemon.connect()
    api = daemon.api()
    wait_until(lambda: next(process.stdout) == "5\n" and api.get("/v1/status")["watchers"])

    process.send_signal(signal.SIGSTOP)
    for _ in range(40):
        plc.sendall(frame("06 0000 0001") * 1000)
        plc.take(12 * 1000)
    plc.ask("06 0000 0002")
    process.send_signal(signal.SIGCONT)

    assert "2\n" in process.stdout and next(process.stdout) == "2\n"


def test_a_slow_reader_gets_no_backlog(serve, start):
    daemon = serve(SPEED)
    process = start(daemon.ctl_command("monitor", "--timeout", 60, "speed"))
    assert next(process.stdout) == "5\n"

    for value in range(10, 20):
        daemon.say("set", "speed", value)

    assert "19\n" in itertools.islice(process.stdout, 2)
    process.stdout.close()
    assert process.wait() == -signal.SIGPIPE


def test_a_string_cannot_pass_for_no_value(serve, monitor):
    daemon = serve(holding('address = 0; name = "s"; type = "string"; length = 4; '
                           'value = "unknown";'))

    assert next(monitor(daemon, "s")) == '"unknown"'


@pytest.mark.parametrize("arguments", [[], ["a", "b"], ["--timeout", "0", "a"], ["--json", "a"]])
def test_bad_usage(arguments):
    assert modbusctl("monitor", *arguments).returncode == 2


def test_it_ends_when_it_cannot_print():
    with open("/dev/full", "w") as full:
        assert modbusctl("monitor", "a", capture_output=False, stdout=full).returncode == 1


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    root = tmp_path_factory.mktemp("machine") / "root"
    run("cp", "-a", pristine_root(), root, check=True)
    install(root)
    (root / "usr/local/bin/heater").write_text(SCRIPT)
    (root / "etc/systemd/system/heater.service").write_text(UNIT)
    with booted(root) as container:
        container.run(f"""systemd-sysusers; chmod +x /usr/local/bin/heater
                          mount -t tmpfs tmpfs /sys/class; mkdir -p $(dirname {OUTPUT})""")
        yield container
    shutil.rmtree(root)


def wait_output(machine, level):
    wait_until(lambda: machine.run(f"cat {OUTPUT}").stdout == f"{level}\n", f"the output {level}")


def switch_on(machine):
    with machine.connect() as plc:
        assert plc.ask("05 0001 FF00") == "05 00 01 FF 00"
    wait_output(machine, 1)


@pytest.fixture
def heating(machine):
    """The output was on when the script started, and there was no daemon yet."""
    machine.configure(MAP)
    machine.run(f"echo 1 >{OUTPUT}; systemctl enable --now heater")
    wait_output(machine, 0)
    machine.run("systemctl start modbusd")
    switch_on(machine)
    yield machine
    machine.run("systemctl stop heater modbusd; systemctl reset-failed")


def test_the_output_follows_the_coil_through_a_crash_of_the_daemon(heating):
    heating.run("systemctl kill --signal KILL modbusd")
    wait_output(heating, 0)

    heating.run("systemctl start modbusd")
    switch_on(heating)
    with heating.connect() as plc:
        plc.ask("05 0001 0000")
    wait_output(heating, 0)


@pytest.mark.parametrize("failure", [
    "systemctl stop modbusd",
    "sed -i s/heater/other/ /etc/modbusd/modbusd.conf; systemctl reload modbusd",
    "systemctl stop heater",
])
def test_the_output_drops(heating, failure):
    heating.run(failure)

    wait_output(heating, 0)
    assert heating.show("ActiveState", "heater") != "failed"


def test_the_output_drops_while_the_daemon_hangs(heating):
    heating.run("systemctl kill --signal STOP modbusd")
    wait_output(heating, 0)

    heating.run("systemctl kill --signal CONT modbusd")
    switch_on(heating)


@pytest.mark.parametrize("how", ["KILL", "STOP"])
def test_the_output_drops_when_the_script_dies_or_hangs(heating, how):
    """The script is kept from running again, so that only its unit can have done it."""
    heating.run(f"chmod -x /usr/local/bin/heater; systemctl kill --signal {how} heater")
    try:
        wait_output(heating, 0)
    finally:
        heating.run("chmod +x /usr/local/bin/heater")

    wait_output(heating, 1)


def test_the_script_turns_the_output_off_when_it_alone_is_told_to_stop(serve, start, tmp_path):
    daemon = serve(
        'devices = ( { coils = ( { address = 0; name = "heater"; value = true; } ); } );')
    output, script = tmp_path / "output", tmp_path / "script"
    output.touch()
    script.write_text(re.sub("(?m)^output=.*", f"output={output}", SCRIPT))
    script.chmod(0o700)
    process = start([script], env={"PATH": f"{SANITIZED}/src", "MODBUSD_SOCKET": daemon.socket})
    wait_until(lambda: output.read_text() == "1\n")

    process.terminate()

    assert (process.wait(TIMEOUT), output.read_text()) == (0, "0\n")
