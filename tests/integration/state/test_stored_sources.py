"""Databases and hand-overs of each version, with values that came from topics and generators."""

import shutil

import pytest

from harness import CASES

CONFIG = (CASES / "stored-fed.conf").read_text()


def install(name, folder):
    folder.mkdir()
    for path in CASES.glob(f"{name}*"):
        shutil.copy(path, folder / path.name.replace(name, "state.db"))
    return folder


@pytest.mark.parametrize("name", ["state-v1-crashed.db", "state-v2.db"])
def test_a_database_opens_whole(serve, tmp_path, name):
    daemon = serve(CONFIG, state=install(name, tmp_path / "state"))
    assert daemon.connect().read(1, 2) == [11, 5]

    daemon.say("set", "limit", 6)
    daemon.kill()

    assert serve(CONFIG, state=daemon.state).connect().read(1, 2) == [11, 6]


def test_version_2_of_the_database_knows_the_topic(serve, tmp_path):
    state = install("state-v2.db", tmp_path / "state")

    assert serve(CONFIG.replace("/p", "/q"), state=state).connect().read(1, 2) == [0, 5]


def take_over(systemd, clock, name, config):
    systemd.start(CONFIG, clock.env)
    systemd.stop()
    systemd.replace_state(lambda _: (CASES / name).read_bytes())
    return systemd.start(config, clock.env)


@pytest.mark.parametrize("name", ["handover-v2-fed.bin", "handover-v3.bin"])
def test_a_hand_over_is_read_whole(systemd, clock, name):
    daemon = take_over(systemd, clock, name, CONFIG)
    assert daemon.connect().read(0, 5) == [11, 11, 5, 0x81, 40]

    _, report = daemon.reload(CONFIG.replace("/p", "/q"))

    assert [line.split(":")[0] for line in report["reset"]] == ["d.power", "d.energy"]


def test_version_3_of_the_hand_over_knows_the_topic(systemd, clock):
    client = take_over(systemd, clock, "handover-v3.bin", CONFIG.replace("/p", "/q")).connect()

    assert (client.ask("03 0000 0001"), client.read(1, 4)) == ("83 04", [0, 5, 0x81, 40])


def test_version_4_of_the_hand_over_has_variables_fields_and_fractions(systemd, clock):
    clock.advance(5)
    daemon = take_over(systemd, clock, "handover-v4.bin",
                       (CASES / "stored-computed.conf").read_text())
    client = daemon.connect()
    assert client.read(0, 4) == [1, 2, 99, 0x50] and client.read(3) == [9]

    daemon.say("set", "alive", "true")
    clock.advance(1)
    assert client.read(0, 3) == [2, 4, 7]
