"""Other people's clients against the daemon."""

import re
import shlex
import signal
import subprocess

from pymodbus.client import ModbusTcpClient
from pymodbus.mei_message import ReadDeviceInformationRequest

from harness import CASES, PROJECT, SHIPPED, SUPPORT, TIMEOUT, run, values_in

FIXTURE = (CASES / "fixture.conf").read_text()


def test_mbpoll(serve):
    port = serve(SHIPPED).port

    def mbpoll(options, *values):
        return run("mbpoll", "-1", "-0", "-o", 10, "-p", port, *options.split(),
                   "127.0.0.1", *values)

    assert values_in(mbpoll("-r 0 -c 5").stdout) == ["11", "22", "33", "44", "55"]
    assert values_in(mbpoll("-r 0 -c 2 -t 3").stdout) == ["612", "1"]
    assert values_in(mbpoll("-r 0 -t 1").stdout) == ["0"]
    assert mbpoll("-r 1 -t 0", 1, 1).returncode == 0
    assert values_in(mbpoll("-r 0 -c 4 -t 0").stdout) == ["0", "1", "1", "0"]
    assert mbpoll("-r 100 -t 4:float -B", 25.25).returncode == 0
    assert "Illegal data value" in mbpoll("-r 100 -t 4:float -B", 31).stderr
    assert values_in(mbpoll("-r 100 -t 4:float -B").stdout) == ["25.25"]
    assert "Illegal data address" in mbpoll("-r 102", 1).stderr


def test_libmodbus(serve):
    result = run(SUPPORT / "libmodbus_client", serve(FIXTURE).port, check=True)

    assert result.stdout.splitlines() == [
        "5: done", "15: done", "1: 0 1 0 0 1", "2: 0 0", "6: done", "22: done", "16: done",
        "23: 8 9 55", "3: 23 7 8 9 55", "4: 10 10", "17: 1 255 86 32 80 32 49",
        "past the end: Illegal data address", "unit 9: Target device failed to respond",
    ]


def test_pymodbus(serve):
    with ModbusTcpClient("127.0.0.1", port=serve(FIXTURE).port, timeout=TIMEOUT) as client:
        assert not client.write_coil(0, False).isError()
        assert not client.write_coils(2, [False, False]).isError()
        assert client.read_coils(0, count=5).bits[:5] == [False, True, False, False, True]
        assert client.read_discrete_inputs(196, count=8).bits == [False] * 8
        assert not client.write_register(0, 0x12).isError()
        assert not client.mask_write_register(address=0, and_mask=0xF2, or_mask=0x25).isError()
        assert not client.write_registers(1, [7, 8]).isError()
        assert client.read_holding_registers(0, count=4).registers == [0x17, 7, 8, 44]
        assert client.read_input_registers(8, count=2).registers == [10, 10]
        assert client.read_holding_registers(0, count=50).exception_code == 2
        assert client.read_holding_registers(0, count=1, slave=9).exception_code == 0x0B

        identity = (client.read_device_information() if hasattr(client, "read_device_information")
                    else client.execute(ReadDeviceInformationRequest()))
        assert identity.information == {0: b"V", 1: b"P", 2: b"1"}


def test_quickstart_prints_a_line_that_works(port, web_port):
    command = [PROJECT / "packaging/quickstart", str(port), str(web_port)]
    with subprocess.Popen(command, cwd="/", text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as quickstart:
        try:
            said = ""
            while " is serving " not in said and (line := quickstart.stdout.readline()):
                said += line
            suggestion = re.search(r"^ +(mbpoll .*)", said, re.M)
            assert suggestion, said
            assert values_in(run(*shlex.split(suggestion[1])).stdout) == "11 22 33 44 55".split()
            suggestion = re.search(r"^ +(\S*modbusctl .*)", said, re.M)
            assert "demo.setpoint" in run(*shlex.split(suggestion[1])).stdout
            page, token = re.search(r"(http://\S+)#token=(\w+)", said).groups()
            assert '"writable":true' in run("curl", "--noproxy", "*", "--oauth2-bearer", token,
                                            page + "v1/status").stdout
        finally:
            quickstart.send_signal(signal.SIGINT)
        assert quickstart.wait(TIMEOUT) == 0
