"""The socket's file, where it goes, and the bounds on those who use it."""

import contextlib
import os
import resource
import select
import shutil
import socket
import stat
import tempfile
from pathlib import Path

import pytest

from harness import FIVE, PLANT, RELEASE, SANITIZED, run, wait_until


def test_the_socket_is_for_owner_and_group_and_goes_at_the_end(serve):
    daemon = serve()
    assert stat.filemode(daemon.socket.stat().st_mode) == "srw-rw----"

    daemon.stop()

    assert not daemon.socket.exists()


def test_a_socket_left_by_a_crash_is_taken_over(serve):
    crashed = serve()
    crashed.process.kill()
    crashed.process.wait()
    assert "Connection refused. Is it running?" in crashed.ctl("status").stderr

    second = serve(control=crashed.socket)

    assert second.api().get("/v1/status")["pid"] == second.pid


def test_a_live_socket_is_never_taken_even_from_a_frozen_daemon(serve):
    first = serve()

    with first.frozen():
        second = serve(control=first.socket, wait=False)
        assert second.process.wait() == 1

    assert "another modbusd is using it. Choose another with --control." in second.log
    assert first.api().get("/v1/status")["pid"] == first.pid


def test_without_the_flag_a_second_daemon_serves_on_without_a_socket(serve):
    first, second = serve(control=None), serve(control=None)

    assert "Going on without it" in second.log and second.connect().is_served()
    second.stop()
    assert f" {first.pid}\n" in run(SANITIZED / "src/modbusctl", "status").stdout


@pytest.mark.parametrize("name, said", [
    ("file", "something other than a socket is there"),
    ("absent/sock", "No such file or directory"),
    ("x" * 108, "1 to 107 bytes"),
])
def test_a_path_that_cannot_be_the_socket(serve, tmp_path, name, said):
    (tmp_path / "file").write_text("mine")

    daemon = serve(control=tmp_path / name, wait=False)

    assert daemon.process.wait() == 1 and said in daemon.log
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.parametrize("variable, path", [
    ("XDG_RUNTIME_DIR", "modbusd/control.sock"), ("HOME", ".local/state/modbusd/control.sock")])
def test_an_ordinary_user_needs_no_flags(start, variable, path):
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        os.mkdir(f"{folder}/bin")
        for program in "modbusd", "modbusctl":
            shutil.copy(RELEASE / "src" / program, f"{folder}/bin")
        Path(folder, "c").write_text(FIVE)
        options = {"env": {variable: folder}, "cwd": folder,
                   **({"user": 65534, "group": 65534} if os.geteuid() == 0 else {})}

        daemon = start(["bin/modbusd", "-c", "c", "--listen", "127.0.0.1:0"], **options)

        assert " is serving " in daemon.stderr.readline()
        assert Path(folder, path).is_socket()
        assert run("bin/modbusctl", "get", "unit1:holding:1", **options).stdout == "22\n"


@pytest.mark.parametrize("path, body, status", [
    ("/v1/points", b" " * (4 * 2**20 - 2) + b"{}", 200),
    ("/v1/points", b" " * (4 * 2**20 - 1) + b"{}", 413),
    ("/v1/points?" + "x" * 66000, b"", 400),
], ids=["body-at-limit", "body", "headers"])
def test_the_bounds_on_a_request(serve, path, body, status):
    daemon = serve()
    api = daemon.api()

    api.request("PATCH", path, body)

    assert api.getresponse().status == status
    assert daemon.api().get("/v1/status")


def test_idle_connections_make_room_but_watchers_stay(serve):
    daemon = serve(PLANT)
    events = daemon.api().subscribe("/v1/events")
    descriptors = daemon.count_descriptors()
    idle = [daemon.api() for _ in range(150)]

    daemon.say("set", "flow", 1)

    assert next(events)["point"] == "boiler.flow"
    assert idle[0].sock.recv(1) == b"" and idle[-1].get("/v1/status")
    assert daemon.count_descriptors() - descriptors < 128


def test_a_burst_past_the_limit_is_served_in_turn(serve):
    daemon = serve()
    with daemon.frozen():
        burst = [daemon.api() for _ in range(300)]
        for api in burst:
            api.request("GET", "/v1/status", headers={"Connection": "close"})

    assert [api.getresponse().status for api in burst] == [200] * 300


def test_the_bound_on_streams(serve):
    daemon = serve()
    apis = [daemon.api() for _ in range(32)]
    streams = [api.subscribe(path) for api, path in zip(apis, ["/v1/events", "/v1/trace"] * 16)]

    assert daemon.api().call("GET", "/v1/trace")[0] == 503
    apis[0].sock.shutdown(socket.SHUT_RDWR)
    daemon.wait_status(watchers=15, tracers=16)
    streams.append(daemon.api().subscribe("/v1/events"))
    daemon.wait_status(watchers=16)


def test_what_a_watcher_sends_is_not_buffered_and_hides_no_close(serve):
    daemon = serve(build=RELEASE)
    watcher = daemon.api().sock
    watcher.sendall(b"GET /v1/events HTTP/1.1\r\n\r\n")
    daemon.wait_status(watchers=1)
    memory = daemon.status("VmRSS")

    watcher.sendall(bytes(20 * 2**20))

    assert daemon.status("VmRSS") - memory < 1024
    watcher.close()
    daemon.wait_status(watchers=0)


def test_a_client_that_pipelines_and_never_reads_is_not_read(serve):
    greedy = serve(build=RELEASE).api().sock
    sent = 0

    while select.select([], [greedy], [], 0.5)[1]:
        sent += greedy.send(b"GET /v1/status HTTP/1.1\r\n\r\n" * 1000)
        assert sent < 6 * 2**20


@pytest.mark.parametrize("data", [b"\0\1\2\r\n\r\n", b"GET\r\n\r\n", b"GET * HTTP/1.1\r\n\r\n",
                                  b"CONNECT a:1 HTTP/1.1\r\n\r\n", b"FOO / HTTP/1.1\r\n\r\n",
                                  b"HEAD /v1/reload HTTP/1.1\r\n\r\n"])
def test_odd_http_gets_an_error(serve, data):
    with contextlib.closing(serve().api().sock) as raw:
        raw.sendall(data)
        assert raw.recv(12)[9:10] in (b"4", b"5")


def test_the_api_waits_out_a_lack_of_descriptors(serve):
    daemon = serve()
    limit = resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE, (3, limit[1]))

    api = daemon.api()
    daemon.wait_log("cannot accept an API connection: Too many open files")
    sleeps = daemon.status("voluntary_ctxt_switches")
    wait_until(lambda: daemon.status("voluntary_ctxt_switches") >= sleeps + 5, "it to sleep")
    resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE, limit)

    assert api.get("/v1/status")
