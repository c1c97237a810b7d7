"""Asks a build all that a program may rely on. A release's answers are kept as its record.

To record a release:
PYTHONPATH=tests/integration/support python3 tests/released/recorder.py BUILD
"""

import contextlib
import http.client
import json
import re
import socket
import string
import sys
import tempfile
from pathlib import Path

from broker import Broker, wait_link
from certificates import Authority, secure
from harness import TIMEOUT, TOKEN, Daemon, frame, reserved_port, run
from rtu import Line, rtu

CONFIG = string.Template((Path(__file__).parent / "every-key.conf").read_text())

# Members of which only the type is kept: measurements, and words for people.
VARYING = {"time", "started", "since", "connected", "last_request", "uptime", "age", "pid",
           "version", "published", "skipped", "reason", "error", "warnings", "last_rejection"}

MODBUS_REQUESTS = {
    1: ["01 0000 000A", "02 0000 0002", "03 0000 000F", "03 0000 0010", "04 0000 0006",
        "04 0006 0004", "05 0000 0000", "05 0001 1234", "0F 0001 0009 02 55 01", "01 0000 000A",
        "06 0000 4200", "06 0005 0000", "06 0008 0003", "06 0008 0000", "10 0000 0002 04 4248 0000",
        "10 0000 0003 06 41B0 0000 0007", "16 0002 00F0 0003", "17 0000 0005 0003 0001 02 FFFF",
        "07", "08 0000 1234", "08 000E 0000", "0B", "0C", "11", "14 07 06 0004 0007 0002",
        "15 09 06 0004 0008 0001 0005", "18 0014", "2B 0E 02 00", "2B 0E 04 05", "41", "03 0000"],
    2: ["03 0000 0002"],
    3: ["03 0000 0005", "04 0000 0002", "02 0000 0001", "06 0002 0001"],
    4: ["04 0000 0005"],
    9: ["03 0000 0001"],
}

API_REQUESTS = [
    ("GET", "/v1/points", None), ("GET", "/v1/points?device=meter", None),
    ("GET", "/v1/points?point=steps[1]&point=boiler:holding:13&point=boiler:file:4:8", None),
    ("GET", "/v1/points/nothing", None), ("GET", "/v1/points?colour=red", None),
    ("PUT", "/v1/points/setpoint", {"value": 23}), ("PUT", "/v1/points/setpoint", {"value": 99}),
    ("PUT", "/v1/points/steps?values=text", {"value": "1,2,3"}),
    ("PATCH", "/v1/points", {"boiler.tripped": True, "serial": "x"}),
    ("POST", "/v1/points", [{"volts": 231}, {"volts": "high"}, {"volts": "NaN"}]),
    ("DELETE", "/v1/retained/setpoint", None), ("DELETE", "/v1/retained/volts", None),
    ("DELETE", "/v1/status", None), ("GET", "/v1/devices", None), ("GET", "/v1/clients", None),
    ("GET", "/v1/status", None),
]

COMMANDS = [
    "get setpoint", "get serial steps[0] boiler:coil:1", "get silent", "get nothing",
    "set steps 4,5,6 enabled on", "set setpoint 99", "set", "reset setpoint", "list --names",
    "list --device meter --names", "export", "--json get total", "--json list --device meter",
    "--json clients", "--json decode 000100000006010300000002", "--json decode --rtu 0103000000",
    "import --addressing wire --table input --unit-id 7 --order CDAB --decimal point --tables-only "
    "--columns name=1,address=2,type=3,scale=4 --scale-divides --skip-bad-rows list.csv",
]


class Recorder:
    def __init__(self, stack, folder, build):
        self.folder, self.build = folder, build
        self.ports = {name: stack.enter_context(reserved_port())
                      for name in ("tcp", "converter", "tls", "http", "broker", "peer")}
        self.line = stack.enter_context(Line())
        self.authority = Authority(folder / "ca")
        self.authority.issue("localhost")
        self.authority.revoke()
        (folder / "token").write_text(TOKEN)
        (folder / "token").chmod(0o600)
        (folder / "list.csv").write_text("Name,Address,Type,Gain\nvolts,0,U32,10\nbad,x,U16,1\n")

        self.broker = Broker(folder / "broker", self.ports["peer"])
        stack.callback(self.broker.kill)
        self.broker.start(f"allow_anonymous true\nlistener {self.ports['broker']} 127.0.0.1\n"
                          f"certfile {folder}/ca/localhost.pem\nkeyfile {folder}/ca/localhost.key")
        self.peer = self.broker.peer()
        self.config = CONFIG.substitute(self.ports, line=self.line.path)
        self.daemon = Daemon(folder / "daemon", self.config, "--log-level", "debug", listen=None,
                             build=build)
        stack.callback(self.daemon.stop)
        self.daemon.wait_log(f"opened {self.line.path}")
        self.daemon.wait_log("cannot open /dev/serial")
        wait_link(self.daemon, state="connected")

    def mqtt(self):
        self.peer.send("tele/boiler", '{"a": {"flow": 61.5}, "b": 1}')
        self.peer.send("weather", "-3.25")
        self.peer.send("weather", "unavailable")
        self.peer.send("site/boiler/relays[8]/set", "ON")
        wait_link(self.daemon, received=4)

    def modbus(self):
        client = self.daemon.connect(self.ports["tcp"])
        return {f"{unit}: {pdu} ({index})": client.ask(pdu, unit)
                for unit, pdus in MODBUS_REQUESTS.items() for index, pdu in enumerate(pdus)}

    def transports(self):
        read, write = "03 0002 0001", "06 0014 0002"
        converter = self.daemon.connect(self.ports["converter"])
        converter.sendall(rtu(read) + rtu(write))
        answers = {"rtu-over-tcp": converter.take(12).hex(), "rtu": self.line.ask(write)}
        for role in "Operator", "Viewer":
            client = secure(self.daemon.connect(self.ports["tls"]),
                            self.authority.client(role, role))
            self.daemon.clients.append(client)
            answers[role] = [client.ask(read), client.ask(write)]
        answers["denied"] = self.daemon.connect(self.ports["tcp"], source="127.0.0.2").ask(read, 3)
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.settimeout(TIMEOUT)
            sender.sendto(frame(write), ("127.0.0.1", self.ports["tcp"]))
            return answers | {"udp": sender.recv(260).hex()}

    def api(self):
        api = self.daemon.api()
        return {f"{method} {path} {json.dumps(body)}": api.call(method, path, body)
                for method, path, body in API_REQUESTS}

    def streams(self):
        events = self.daemon.api().subscribe("/v1/events?point=enabled&current=true")
        trace = self.daemon.api().subscribe("/v1/trace?device=boiler&client=127.0.0.1&rate=99")
        client = self.daemon.connect(self.ports["tcp"])
        for pdu in "16 0008 FFFE 0000", "03 0000 0002", "03 0063 0001":
            client.ask(pdu)
        return {"events": [next(events) for _ in range(2)],
                "trace": [next(trace) for _ in range(3)]}

    def commands(self):
        def outcome(command):
            result = run(*self.daemon.ctl_command(*command.split(), build=self.build),
                         cwd=self.folder)
            lines = [line for line in result.stdout.splitlines() if not line.startswith("#")]
            is_json = command.startswith("--json")
            return result.returncode, [*map(json.loads, [result.stdout])] if is_json else lines
        return {command: outcome(command) for command in COMMANDS}

    def http_listener(self):
        def ask(path, **headers):
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.ports["http"],
                                                               timeout=TIMEOUT)) as connection:
                connection.request("GET", path, headers=headers)
                response = connection.getresponse()
                return response.status, response.headers["Content-Type"], response.read().decode()
        metrics = ask("/metrics", Authorization=f"Bearer {TOKEN}", Host="plant.example")[2]
        return {"page": ask("/")[:2], "no token": ask("/v1/status")[:2],
                "other host": ask("/", Host="other.example")[:2],
                "types": dict(re.findall(r"^# TYPE (\S+) (\S+)", metrics, re.M)),
                "series": {name: True
                           for name in re.findall(r"^modbusd_(?!build)\S+", metrics, re.M)}}

    def topics(self):
        self.daemon.say("set", "queue[2]", 9)
        self.peer.hear_until("site/boiler/queue", "[2,2,9]")
        return self.broker.retained()

    def reloads(self):
        changed = self.config.replace('address = 20; name = "queue"', 'address = 30; name = "line"')
        changed = changed.replace('"steps"; type = "int16"', '"steps"; max = 3; type = "int16"')
        return {"bad": self.daemon.reload("devices = 1;"), "good": self.daemon.reload(changed)}

    def flags(self):
        def status(*arguments):
            return run(self.build / "src/modbusd", *arguments).returncode
        return {"check": status("--check", "-c", self.daemon.config, "--listen", "127.0.0.1:0"),
                "bad config": status("--config", self.folder / "token"),
                "bad flag": status("--frobnicate"), "help": [status("-h"), status("--version")]}

    def normalized(self, answer, key=None):
        """Without what differs from run to run."""
        if key == "errors" and isinstance(answer, list):
            return [self.normalized(item, "error" if isinstance(item, str) else None)
                    for item in answer]
        if key in VARYING:
            return {int: "number", float: "number", str: "text", list: "list"}[type(answer)]
        if isinstance(answer, dict):
            return {name: self.normalized(member, name) for name, member in answer.items()}
        if isinstance(answer, (list, tuple)):
            return [self.normalized(item) for item in answer]
        if isinstance(answer, str):
            answer = answer.replace(self.line.path, "LINE").replace(str(self.folder), "FOLDER")
            return re.sub(r"(127\.0\.0\.\d|localhost):\d+", r"\1:PORT", answer)
        return answer


def record_answers(folder, build):
    with contextlib.ExitStack() as stack:
        recorder = Recorder(stack, folder, build)
        recorder.mqtt()
        return {part: recorder.normalized(getattr(recorder, part)()) for part in (
            "modbus", "transports", "api", "streams", "commands", "http_listener", "topics",
            "reloads", "flags")}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = record_answers(Path(scratch), Path(sys.argv[1]).resolve())
    print("{\n" + ",\n".join(
        f'"{part}": {{\n' + ",\n".join(f"  {json.dumps(request)}: {json.dumps(answer)}"
                                       for request, answer in answers.items()) + "\n}"
        for part, answers in parts.items()) + "\n}")
