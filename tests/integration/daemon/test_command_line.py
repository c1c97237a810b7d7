"""Flags, exit statuses, signals, and what --check prints."""

import os
import re
import signal
import subprocess

import pytest

from harness import FIVE, PROJECT, SANITIZED, modbusctl, modbusd


def test_help_and_manual_name_the_same_flags():
    result = modbusd("--help")
    manual = (PROJECT / "docs/modbusd.8.md").read_text().partition("# OPTIONS")[2].split("\n# ")[0]

    assert result.returncode == 0
    assert set(re.findall(r"--[a-z-]+", result.stdout)) == set(re.findall(r"--[a-z-]+", manual))


def test_version():
    assert re.fullmatch(r"modbusd \d+\.\d+\.\d+\n", modbusd("--version").stdout)


@pytest.mark.parametrize("arguments, said", [
    (["--frobnicate"], '"--frobnicate", expected a known option'),
    (["-x"], '"-x", expected a known option'),
    (["--config"], '"--config", expected a value'),
    (["my.conf"], "a config file goes after --config"),
    (["--listen", "5020"], "expected ADDRESS:PORT"),
    (["--listen", "*:1", "--listen", "127.0.0.1:1"], "expected no overlap with --listen *:1"),
    (["--log-level", "\x1b[2J"], r'"\x1B[2J", expected error, warning, info or debug'),
])
def test_bad_usage(arguments, said):
    result = modbusd(*arguments)

    assert (result.returncode, result.stdout) == (2, "")
    assert said in result.stderr


@pytest.mark.parametrize("path, said", [
    ("absent.conf", "No such file or directory"), (".", "it is a folder")])
def test_an_unreadable_config(tmp_path, path, said):
    result = modbusd("-c", path, "--listen", "127.0.0.1:0", cwd=tmp_path)

    assert (result.returncode, result.stderr) == (78, f"{path}: cannot read the config: {said}\n")


def test_a_config_can_come_from_a_pipe():
    assert "11, 22, 33" in modbusd("--check", "-c", "/dev/stdin", input=FIVE).stdout


def test_output_that_cannot_be_written_is_a_failure(check):
    with open("/dev/full", "w") as full:
        assert check(FIVE, capture_output=False, stdout=full).returncode == 1


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_clean_stop(serve, how):
    daemon = serve()
    client = daemon.connect()
    assert client.is_served()

    daemon.process.send_signal(how)

    assert client.take_rest() == b""
    assert daemon.process.wait() == 0
    assert daemon.log.endswith(f"stopping on {how.name}\n")


def test_a_clean_stop_while_the_config_is_being_read(tmp_path):
    os.mkfifo(tmp_path / "slow")
    with subprocess.Popen([SANITIZED / "src/modbusd", "-c", tmp_path / "slow"]) as daemon:
        with open(tmp_path / "slow", "w"):
            daemon.send_signal(signal.SIGHUP)
            daemon.send_signal(signal.SIGTERM)
            assert daemon.wait() == 0


def test_with_stderr_closed_no_socket_takes_its_place(serve, port):
    daemon = serve(listen=f"127.0.0.1:{port}", wait=False,
                   wrapper=["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh"])

    assert daemon.connect_when_listening(port).is_served()
    assert [os.readlink(daemon.proc(f"fd/{fd}")) for fd in range(3)] == ["/dev/null"] * 3


def test_check_prints_the_resolved_map(check):
    result = check(r"""
        listen = ( { address = "::1"; port = 5020; } );
        devices = (
          { unit_id = [3, 4, 5, 9]; addressing = "one-based"; order = "CDAB"; gaps = "zero";
            input_registers = "holding_registers";
            holding_registers = (
              { address = 10000; name = "温度"; type = "int32"; scale = 0.1; offset = -40;
                value = 0.1; max = 99; unit = "°C"; description = "line\nbreak"; },
              { address = 1; name = "tags"; type = "string"; length = 2; value = ["a", "\x1b"]; },
              { address = 5; bit = 3; access = "ro"; } ); },
          { unit_id = "any"; whole_writes = true;
            coils = ( { address = 0; count = 9; value = 1; } ); }
        );""")

    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == r"""listen [::1]:5020
access: no rules, so anyone may write; see `access` in modbusd.conf(5)

device unit3: unit id 3-5, 9; gaps read as zero
  input_registers: mirror of holding_registers
  holding_registers
    wire        modicon        name  type          access  value
    0-3         40001-40004    tags  string(2)[2]  rw      "a", "\x1B"
    4           40005          -     bool bit 3    ro      false
    9999-10000  410000-410001  温度  int32 CDAB    rw      0.1 °C; scale 0.1; offset -40; """ + (
        r"""takes values of at most 99  # line\x0Abreak

device unitany: unit id 0-2, 6-8, 10-255; whole writes only
  coils
    wire  modicon      name  type     access  value
    0-8   00001-00009  -     bool[9]  rw      true, true, true, true, true, true, true, true, ...

main.conf is valid: 2 devices, 4 points
""")


@pytest.mark.parametrize("rules, said", [
    ('{ allow = "write"; }', ["  by rule 1, anyone may write"]),
    ('{ from = "10.0.0.1"; allow = "read"; }, { from = "0.0.0.0/0"; allow = "write"; }',
     ["  by rule 2, anyone may write, unless an earlier rule matches"]),
    ('{ from = "10.0.0.0/8"; allow = "write"; }, { allow = "read"; }', []),
    ('{ allow = "read"; }, { allow = "write"; }', []),
])
def test_check_names_a_rule_by_which_anyone_may_write(check, rules, said):
    printed = check(f"access = ( {rules} );" + FIVE).stdout

    assert "access: " in printed and re.findall(".*anyone.*", printed) == said


@pytest.mark.parametrize("flag", ["--socket", "--control"])
def test_both_programs_take_both_names_for_the_socket(serve, tmp_path, flag):
    serve(FIVE, flag, tmp_path / "named", control=None)

    assert modbusctl(flag, tmp_path / "named", "get", "unit1:holding:0").stdout == "11\n"
    assert modbusctl("get", "unit1:holding:1", f"{flag}={tmp_path}/named").stdout == "22\n"


def test_the_names_for_the_socket_make_no_abbreviation_ambiguous():
    assert modbusd("--s", "folder", "--version").returncode == 0
    assert modbusctl("watch", "--c", "--version").returncode == 0
    assert modbusctl("trace", "--c", "127.0.0.1", "--version").returncode == 0
