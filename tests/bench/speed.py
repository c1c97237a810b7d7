"""How fast modbusd answers, against other servers and against itself."""

import contextlib
import re
import socket
import subprocess
import sys
from pathlib import Path

from harness import PROJECT, Client
from measuring import BUILD, alternate, compare, load, modbusctl_for, modbusd_with, serving

RIVALS = {"floor": [BUILD / "tests/bench/floor_server"],
          "libevent": [BUILD / "tests/bench/libevent_server"],
          "libmodbus": [BUILD / "tests/bench/libmodbus_server"],
          "pymodbus": [sys.executable, PROJECT / "tests/bench/pymodbus_server.py"]}

# A write takes at most 123 registers.
WORKS = {f"{clients:,} clients {verb} {count} registers": f"-b -c {clients} -r {count} {flag}"
         for clients in (64, 1000)
         for verb, count, flag in (("read", 10, ""), ("read", 125, ""),
                                   ("write", 10, "-w"), ("write", 123, "-w"))}
WORKS["8 clients read 10 registers, 16 requests deep"] = "-c 8 -d 16"
IDLE_CLIENTS = 10000
LARGE_MAP_WORK = "-b -c 247 -r 5 -u 247 -a 261"


def plain(config, count=125, limits="", build=BUILD):
    config.write_text(f"limits = {{ max_connections = 16000; {limits} }};"
                      "devices = ( { holding_registers = ( { address = 0; value = %s; } ); } );"
                      % [*range(count)])
    return modbusd_with(config, build)


@contextlib.contextmanager
def serving_all(commands):
    with contextlib.ExitStack() as stack:
        yield {name: stack.enter_context(serving(*command)) for name, command in commands.items()}


def requests(options, folder):
    for title, flags in WORKS.items():
        with serving_all({"modbusd": plain(folder / "plain.conf"), **RIVALS}) as servers:
            compare(title, alternate(servers, flags, options))


def latency(options, folder):
    polling = {"busy floor": [BUILD / "tests/bench/polling_server"]}
    for limits, more in ("", {}), ("busy_poll = 0.001;", polling):
        command = plain(folder / "plain.conf", limits=limits)
        with serving_all({"modbusd": command, **more, **RIVALS}) as servers:
            for waits, flags in ("sleeps", ""), ("polls", "-b"):
                compare(f"1 client, which {waits} for its reply, reads 10 registers; {limits}",
                        alternate(servers, flags, options), "p50")


@contextlib.contextmanager
def serving_large_map(config, build=BUILD):
    sizes = [len(range(unit, 65536, 247)) for unit in range(247)]
    rules = "".join(f'{{ from = "10.{i}.0.0/16"; allow = "write"; }},' for i in range(30))
    config.write_text(
        'access = ( %s { from = "127.0.0.1"; allow = "read"; } ); devices = ( %s );' % (
            rules, "".join("{ unit_id = %d; holding_registers = ( %s ); }," % (
                unit, "".join(f'{{ address = {i}; name = "p{i}"; max_age = 3600; }},'
                              for i in range(size))) for unit, size in enumerate(sizes, 1))))
    values = "".join(f"unit{unit}.p{i} {i}\n"
                     for unit, size in enumerate(sizes, 1) for i in range(size))

    with serving(*modbusd_with(config, build)) as server:
        subprocess.run([*modbusctl_for(config, build), "set", "-"], input=values.encode(),
                       check=True)
        yield server


def large_map(options, folder):
    with (serving_large_map(folder / "large.conf") as large,
          serving(*plain(folder / "five.conf", 5)) as five):
        servers = {"large": large, "five": five}
        flags = {"large": LARGE_MAP_WORK, "five": "-b -c 247 -r 5"}
        compare("247 clients read 5 registers: 247 devices and 65,536 points, against 5 registers",
                alternate(servers, flags, options))


def named_points(config, keys):
    config.write_text("devices = ( { holding_registers = ( %s ); } );" % "".join(
        f'{{ address = {i}; name = "p{i}"; {keys} }},' for i in range(123)))
    return modbusd_with(config)


def computed_reads(options, folder):
    def named(name, keys):
        config = folder / f"{name}.conf"
        points = "".join(f'{{ address = {i}; name = "p{i}"; {keys.format(i)} }},'
                         for i in range(125))
        config.write_text('devices = ( { variables = ( { name = "one"; value = 1; } );'
                          f"holding_registers = ( {points} ); }} );")
        return modbusd_with(config)

    with serving_all({"computed": named("computed", 'formula = "one * {}";'),
                      "plain": named("plain", "value = {};")}) as servers:
        compare("8 clients read 125 points, 16 requests deep",
                alternate(servers, "-c 8 -d 16 -r 125", options))


def named_writes(options, folder):
    for title, keys in ("", ""), (" with limits and a max_age", "max = 65535; max_age = 60;"):
        commands = {"named": named_points(folder / "named.conf", keys),
                    "array": plain(folder / "array.conf")}
        with serving_all(commands) as servers:
            compare(f"64 clients write 123 registers: 123 named points{title}, against one array",
                    alternate(servers, "-b -c 64 -r 123 -w", options))


def status_of(pid, field):
    tasks = Path(f"/proc/{pid}/task").glob("*/status")
    return [int(re.search(rf"^{field}:\s+(\d+)", task.read_text(), re.M)[1]) for task in tasks]


def idle_memory(folder, build=BUILD):
    """In MiB, with the shipped config."""
    shipped = folder / "shipped.conf"
    shipped.write_text((PROJECT / "conf/modbusd.conf").read_text())
    with serving(*modbusd_with(shipped, build)) as (pid, _):
        return status_of(pid, "VmRSS")[0] / 1024


@contextlib.contextmanager
def idle_clients(pid, port):
    """Yields the resident bytes that each takes."""
    load(pid, port, "", 0.1)
    before = status_of(pid, "VmRSS")[0]
    with contextlib.ExitStack() as stack:
        for _ in range(IDLE_CLIENTS):
            client = stack.enter_context(Client(port))
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, b"\1\0\0\0\0\0\0\0")
            assert client.read(1) == [1]
        yield (status_of(pid, "VmRSS")[0] - before) * 1024 / IDLE_CLIENTS


def connections(options, folder):
    print(f"The shipped config, idle: {idle_memory(folder):.1f} MiB resident")

    commands = {"crowded": plain(folder / "crowded.conf"), "alone": plain(folder / "alone.conf")}
    with serving_all(commands) as servers, idle_clients(*servers["crowded"]) as size:
        compare(f"1 client beside {IDLE_CLIENTS:,} idle ones, which take {size:.0f} bytes each",
                alternate(servers, "", options), "p50")
