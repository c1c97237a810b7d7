"""Requests that modbusd forwards to other devices, or answers from what it has polled."""

import contextlib
import json
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

from harness import Client, frame, reserved_port, wait_until
from isolation import awake
from measuring import (CLIENT_CPU, SERVER_CPU, alternate, compare, load, modbusctl_for,
                       modbusd_with, pinned, serving, spread)
from paced_devices import exchange_time, gap
from speed import plain, serving_all

FORWARD = 'forward = { upstream = "u"; };'
LOCAL = "holding_registers = ( { address = 0; value = %s; } );" % [*range(125)]
PERIOD = 0.1
SERIAL_SECONDS = 3.2  # two probes of a unit that is down


def gateway(config, upstream, *devices):
    config.write_text(f'upstreams = ( {{ name = "u"; {upstream} }} );'
                      f"devices = ( {', '.join('{ %s }' % keys for keys in devices)} );")
    return modbusd_with(config)


def on_port(port):
    return f'host = "127.0.0.1"; port = {port};'


def status(config):
    return json.loads(subprocess.check_output([*modbusctl_for(config), "--json", "status"]))


def wait_connected(config):
    wait_until(lambda: status(config)["upstreams"][0]["state"] == "connected")


@contextlib.contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def socat_to(port):
    with reserved_port() as own, running(pinned(
            SERVER_CPU, "socat", f"TCP-LISTEN:{own},bind=127.0.0.1,reuseaddr,fork,nodelay",
            f"TCP:127.0.0.1:{port},nodelay")) as socat:
        wait_until(lambda: f":{own:04X} 00000000:0000 0A" in Path("/proc/net/tcp").read_text())
        yield socat.pid, own


def one_client(options, folder):
    config = folder / "gateway.conf"
    with serving(*plain(folder / "device.conf"), cpu=CLIENT_CPU) as (_, port):
        with serving(*gateway(config, on_port(port), FORWARD)) as ours, socat_to(port) as theirs:
            compare("1 client reads 10 registers through each; socat's CPU is not counted",
                    alternate({"modbusd": ours, "socat": theirs}, "", options), "p50")


@contextlib.contextmanager
def on_paced_line(folder, baud, n_units):
    """A gateway for units 1 to 10, of which the first `n_units` reply."""
    config = folder / "line.conf"
    command = pinned(CLIENT_CPU, sys.executable, Path(__file__).with_name("paced_devices.py"),
                     baud, n_units)
    with running(command, stdout=subprocess.PIPE, text=True) as devices:
        line = (f'protocol = "rtu"; path = "{devices.stdout.readline().strip()}"; baud = {baud};'
                "timeout = 0.1;")
        with serving(*gateway(config, line, f"unit_id = {[*range(1, 11)]}; {FORWARD}")) as server:
            wait_connected(config)
            yield server


def busy_line(options, folder):
    for baud in 9600, 115200:
        most = 1 / (exchange_time(baud, 10) + gap(baud))
        with on_paced_line(folder, baud, 1) as server:
            shares = [load(*server, "-c 4", SERIAL_SECONDS).rate / most
                      for _ in range(options.rounds)]
        print(f"4 clients at {baud} baud, over the {most:.1f} reads a second that the line allows:",
              spread(shares))


@contextlib.contextmanager
def asking(port, unit, n_clients):
    """Each client asks again as soon as it has its exception, but at most 100 times a second."""
    def ask(client):
        with contextlib.suppress(OSError):
            while client.send(frame("03 0000 000A", unit)) and client.recv(260):
                time.sleep(0.01)

    clients = [Client(port) for _ in range(n_clients)]
    threads = [threading.Thread(target=ask, args=[client]) for client in clients]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        for client, thread in zip(clients, threads):
            client.shutdown(socket.SHUT_RDWR)
            thread.join()
            client.close()


def dead_unit(options, folder):
    def rate(server, seconds=SERIAL_SECONDS):
        return load(*server, "-c 9 -u 9", seconds).rate

    ratios = []
    with on_paced_line(folder, 115200, 9) as server:
        with asking(server[1], 10, 1):
            rate(server, 1)  # until the unit is down
        for _ in range(options.rounds):
            with asking(server[1], 10, 1):
                beside = rate(server)
            ratios.append(beside / rate(server))
    print("9 units beside a dead one that is asked, over the same with it left alone:",
          spread(ratios))


def many_clients(options, folder):
    devices = {"cached": f'forward = {{ upstream = "u"; cache = {PERIOD}; }};',
               "polled": f'poll = {{ upstream = "u"; period = {PERIOD}; }}; {LOCAL}'}
    remote, config = folder / "device.conf", folder / "gateway.conf"

    for name, keys in devices.items():
        with serving(*plain(remote), cpu=CLIENT_CPU) as (_, port), serving_all(
                {name: gateway(config, on_port(port), keys),
                 "local": plain(folder / "local.conf")}) as servers:
            wait_until(lambda: status(config)["stale"] == 0)
            compare("64 clients read 10 registers", alternate(servers, "-b -c 64", options))

            before, start = status(remote)["requests"], time.monotonic()
            load(*servers[name], "-b -c 64", 50 * PERIOD)
            n_periods = (time.monotonic() - start) / PERIOD
            print(f"  the device saw {(status(remote)['requests'] - before) / n_periods:.2f}",
                  "reads a period")


def hung_upstream(options, folder):
    config = folder / "gateway.conf"
    with socket.create_server(("127.0.0.1", 0)) as hung, serving_all({
            "beside": gateway(config, on_port(hung.getsockname()[1]), LOCAL,
                              f"unit_id = 2; {FORWARD}",
                              f'unit_id = 3; poll = {{ upstream = "u"; }}; {LOCAL}'),
            "alone": plain(folder / "local.conf")}) as servers:
        with asking(servers["beside"][1], 2, 20):
            compare("1 client reads a local device, beside 20 clients and a poll of a hung one",
                    alternate(servers, "", options), "p99")


def upstreams(options, folder):
    one_client(options, folder)
    many_clients(options, folder)
    hung_upstream(options, folder)
    with awake(SERVER_CPU), awake(CLIENT_CPU):
        busy_line(options, folder)
        dead_unit(options, folder)
