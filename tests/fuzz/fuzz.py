"""Gives each fuzzer its first inputs and its words, runs it, and shows what it finds."""

import argparse
import itertools
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
BUILD = PROJECT / "build/fuzz"
BRIEF_RUNS = 5000

REQUESTS = ["01 0000 0010", "02 0000 0001", "03 0082 0013", "04 0000 0001", "05 0001 FF00",
            "06 0082 0009", "07", "08 0000 1234", "08 000B 0000", "0B", "0C", "11",
            "0F 0000 0009 02 FF01", "10 0084 0002 04 000041AC", "14 07 06 0001 0000 0002",
            "15 09 06 0001 0000 0001 1234", "16 0082 00F0 0005", "17 0000 0002 0086 0001 02 0007",
            "18 0000", "2B 0E 01 00", "10 0095 0005 0A 0000 0001 0000 0002 8001",
            "16 0099 7FFF 8000"]
EXCHANGES = [("01 0000 0009", "01 02 FF01"), ("03 0000 0002", "03 04 0001 0002"),
             ("04 0000 0001", "04 04 0001 0002"), ("03 0000 0001", "83 02"),
             ("06 0001 1234", "06 0001 1234"), ("08 0000 1234", "08 0000 1234"),
             ("10 0000 0001 02 0007", "10 0000 0001"), ("16 0001 00F0 0005", "16 0001 00F0 0005"),
             ("17 0000 0001 0005 0001 02 0007", "17 02 0009"), ("18 0000", "18 0004 0001 0007"),
             ("2B 0E 01 00", "2B 0E 01 01 00 00 01 00 01 61"), ("41 01", "41 11 22 33")]
BODIES = ['{"limited": 3, "setpoint": 21.5, "steps": [1, -2.5, 3e1], "text": "é\\u0041"}',
          '{"d.count": 18446744073709551615, "exact": "nan", "d:file:1:2": "0x1F", "door": true}',
          '{"level": 3, "flow": 70000}', '{"pump": true, "gear": 2}',
          '{"steps": "1,2,3", "relays[3]": "on", "e:holding:1": 7}', "21.5", "ON",
          'limited 3 text "a \\"b" steps [1, 2, 3] kept[1] -2 run on # note']
DOCUMENTS = ['{"a": {"a": -1.5e3, "0": "\\ud83d\\ude00\\n"}, "~/": null, "\\u00e9": true}',
             '[[1, "2"], {"a": {"": 3}}]', '{"b": nan, /* c */ \'c\': "5"", "a": [1,, 3,],}\0']
PACKETS = ["01 200B 0000 08 13000A 2700000800 9004 0001 0000 3105 000174 00 37 E006 8E 04 1F000178",
           "04 2002 0000 9003 0001 80 D000 3219 000174 0005" + "31" * 20 + "6202 0005"]
CALLS = ["GET /", "GET /metrics", "GET /v1/status", "GET /v1/devices", "GET /v1/clients",
         "GET /v1/points?point=steps%5B1%5D&point=e:coil:3", "GET /v1/points?device=e",
         "GET /v1/points/d.count", 'PUT /v1/points/limited?values=text {"value": "3"}',
         'PATCH /v1/points {"kept": [1, 2], "run": true}', 'POST /v1/points [{"text": "a"}]',
         'PATCH /v1/points {"level": 3, "flow": 70000}', "GET /v1/points?device=p",
         'POST /v1/points [{"pump": true}, {"limited": 1}, {"level": 2}]',
         "DELETE /v1/retained/kept", "POST /v1/reload", "GET /v1/events?point=door&current=true",
         "GET /v1/trace?client=10.0.0.0/8&device=d&exceptions=true&rate=5"]
LISTS = ["Name;Address;Type;Scale;Unit;Access;Min;Max;Value;Description\n"
         'Voltage L1;1;INT;0,1;V;R/W;-10;300;230;"a ""b"""\nSerial;0x10;string(8);;;RO;;;B-1;\n',
         "Title\n\nRegister,Tag,Data type,Order,Count,Unit ID\n40001,a,REAL,CDAB,2,1\n"
         "30010.3,b,BOOL,,,2\n00001,c,,,8,2\n",
         "device\ttable\twire_address\tname\ttype\tmax_age\tfallback\tretain\tgenerate\n"
         "d\tholding\t0\ta\tuint16\t2\t0\t\t\nd\tinput\t0\tb\tuint32\t\t\t\tcounter\n",
         "device,unit_id,table,wire,type,max_age,config_poll_period,config_invalid,config_poll,"
         "config_forward,config_remote_unit_id,config_cache,config_period,config_max_read\n"
         "d,1,input,0,int16,0,5,0x8000,u,,2,,0.5,9\nd,1,input,1,float32,,,NaN,u,,,,,\n"
         "e,2,,,,,,,,u,0,1,,\n"]
FORMULAS = ["(a - e.b) * 1000 / {l1-l2} % 7", "stale(old) ? sum(list) : -list[2] + 0.5e-1",
            "~big >> 3 & 0xFF | a << 2 ^ !flag", "a <= 1 && a != 2 || a == big && true",
            "clamp(average(min(a, 1, 2), 5), floor(sqrt(abs(a))), pow(big, 2))",
            "round(sin(a)) * ceil(cos(a)) - trunc(acos(max(é, 0)))", "text"]
UPSTREAMS = """upstreams = (
  { name = "a"; host = "::1"; port = 1502; timeout = 2; pause = 0.05; connect_delay = 1.5;
    check_transaction = false; },
  { name = "b"; protocol = "rtu"; path = "/nowhere"; baud = 9600; parity = "none"; stop_bits = 2;
    rs485 = true; echo = true; } );
access = ( { allow = "write"; writable = ["holding:100-110", "coil:3"]; } );
devices = (
  { unit_id = [1, 2]; forward = { upstream = "a"; unit_id = 0; cache = 1; }; },
  { unit_id = 3; poll = { upstream = "b"; unit_id = 9; period = 0.5; max_read = 8; max_gap = 2; };
    input_registers = ( { address = 0; type = "int16"; invalid = 0x8000; poll_period = 5; },
                        { address = 2; type = "float32"; invalid = "NaN"; } ); } );"""
MODEL = """{"id": 9, "group": {"name": "m", "points": [
    {"name": "ID", "type": "uint16", "size": 1}, {"name": "L", "type": "uint16", "size": 1},
    {"name": "W", "type": "int16", "size": 1, "sf": "W_SF", "units": "W", "access": "RW"},
    {"name": "W_SF", "type": "sunssf", "size": 1}, {"name": "Mn", "type": "string", "size": 4}],
    "groups": [{"name": "g", "count": 0,
                "points": [{"name": "A", "type": "acc32", "size": 2}]}]}}"""


def step(flags, pdu, unit=1):
    return bytes([flags, 1 + len(bytes.fromhex(pdu)), unit]) + bytes.fromhex(pdu)


def steps(flags, units=(1,)):
    return [step(flags, pdu, unit) for pdu in REQUESTS for unit in units]


def conversations():
    """Each request times out, and is made again. The last has a wrong length in its exception."""
    for framing, (request, reply) in itertools.product(range(4), EXCHANGES):
        echo = 8 * (framing == 3)
        yield (bytes([framing]) + step(3, request) + step(1, request) + step(6, reply, unit=2)
               + step(0b1010010 | echo, reply) + step(3, request) + step(2 | echo, reply))
    yield b"\0" + step(1, "03 0000 0001") + step(0, "01 0000 0004 01 83 02 00", unit=0)


def calls():
    for call, host in itertools.product(CALLS, ["plant:8502", "[::1]"]):
        method, path, body = f"{call} ".split(" ", 2)
        yield (f"\1{method} {path} HTTP/1.1\r\nHost: {host}\r\nOrigin: https://{host}\r\n"
               "Sec-Fetch-Site: same-origin\r\nAuthorization: Bearer 0123456789abcdef\r\n"
               f"Content-Length: {len(body.strip())}\r\n\r\n{body.strip()}").encode()


def files(*patterns):
    return [path.read_bytes() for pattern in patterns for path in sorted(PROJECT.glob(pattern))]


def configs():
    manuals = b"".join(files("docs/*.md"))
    return (files("conf/**/*.conf", "tests/integration/cases/*.conf") + [UPSTREAMS.encode()]
            + re.findall(rb"```conf\n(.*?)```", manuals, re.S))


def lists():
    return [bytes([options]) + text.encode() for text in [*LISTS, MODEL]
            for options in (0, 11, 13, 32)]


# For each: its first inputs, and the sources whose string literals are its dictionary.
FUZZERS = {
    "api": (lambda: [body.encode() for body in BODIES], "tests/fuzz/support.c"),
    "config": (configs, "src/config/**/*.c"),
    "decode": (lambda: [*steps(1), b"12:00:01 Tx: [01][03][00][00][00][01][84][0A]"], None),
    "formula": (lambda: [text.encode() for text in FORMULAS], "src/formula/parser.c"),
    "handover": (lambda: files("tests/integration/cases/handover-*.bin"), "tests/fuzz/support.c"),
    "http": (calls, "src/api/**/*.c"),
    "import": (lists, "src/import/**/*.c"),
    "master": (conversations, None),
    "mbap": (lambda: steps(1, units=(1, 3, 4)), None),
    "mqtt": (lambda: [bytes.fromhex(packets) for packets in PACKETS], None),
    "pointer": (lambda: [text.encode() for text in DOCUMENTS], None),
    "role": (lambda: [b"\x0C\x08Operator", b"\x0C\x81\x80" + b"a" * 128], None),
    "rtu": (lambda: steps(0b110011, units=(0, 1, 3, 4)), None),
}


def prepare(name, folder):
    seeds, sources = FUZZERS[name]
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (folder / f"corpus/seed-{number}").write_bytes(seed)
    words = set(re.findall(rb'"([\w/-]{2,20})\\?"', b"".join(files(sources)))) if sources else []
    (folder / "words").write_bytes(b"".join(b'"%s"\n' % word for word in sorted(words)))
    return ["-dict=words"] if words else []


def fuzz(name, seconds):
    """A timed run goes on from the last one's corpus. Returns whether nothing was found."""
    folder = BUILD / ("timed" if seconds else "brief") / name
    if not seconds:
        shutil.rmtree(folder, ignore_errors=True)
    extent = [f"-max_total_time={seconds}"] if seconds else ["-seed=1", f"-runs={BRIEF_RUNS}"]
    command = [BUILD / f"tests/fuzz/fuzz_{name}", *prepare(name, folder), *extent,
               "-max_len=4096", "-len_control=0", "-timeout=60", "-close_fd_mask=3", "corpus"]
    result = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE,
                            text=True, errors="replace")

    if result.returncode == 0:
        runs, edges = re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", result.stderr).groups()
        print(f"{name}: nothing found in {int(runs):,} inputs, which reached {edges} edges")
    else:
        print(f"{name}: FAILED in {folder}", *result.stderr.splitlines()[-50:], sep="\n")
    return result.returncode == 0


def main():
    parser = argparse.ArgumentParser(prog="tests/fuzz/run", description=__doc__)
    parser.add_argument("--seconds", type=int)
    parser.add_argument("names", nargs="*", metavar="FUZZER", help=", ".join(FUZZERS))
    options = parser.parse_args()
    if unknown := set(options.names) - set(FUZZERS):
        parser.error(f"no such fuzzer: {', '.join(unknown)}")

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = [*pool.map(lambda name: fuzz(name, options.seconds), options.names or FUZZERS)]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
