"""The recipes, run as they are printed."""

import os
import re
import sys

import pytest

from harness import PROJECT, SANITIZED, wait_until

PAGE = (PROJECT / "docs/recipes.md").read_text()


def recipe(heading):
    return re.search(rf"## {heading}\n.*?```\w+\n(.*?)```", PAGE, re.S)[1]


@pytest.fixture
def daemon(serve, monkeypatch):
    daemon = serve(re.search(r"```conf\n(.*?)```", PAGE, re.S)[1])
    monkeypatch.setenv("MODBUSD_SOCKET", str(daemon.socket))
    monkeypatch.setenv("PATH", f"{SANITIZED}/src:{os.environ['PATH']}")
    return daemon


def test_feed_from_a_shell_pipe(daemon, start):
    plc = daemon.connect()
    assert plc.ask("04 0000 0001") == "84 04"

    start(["sh", "-c", recipe("Feed from a shell pipe")])

    wait_until(lambda: plc.ask("04 0000 0001").startswith("04 02"))


def test_feed_from_python(daemon, start):
    events = daemon.api().subscribe("/v1/events")

    start([sys.executable, "-I", "-c", recipe("Feed from Python")])

    assert [next(events)["point"] for _ in range(3)] == ["host.load", "host.disk_free", "host.load"]


def test_run_a_command_on_each_write(daemon, serve, start):
    script = start(["sh", "-c", recipe("Run a command on each write")])
    daemon.wait_status(watchers=1)

    assert script.stdout.readline() == "the fan should now be: true\n"

    daemon.connect().ask("05 0000 0000")
    assert script.stdout.readline() == "the fan should now be: false\n"

    daemon.stop()
    serve(daemon.config.read_text(), control=daemon.socket)
    assert script.stdout.readline() == "the fan should now be: true\n"
