"""Bits of a register that no flag names."""

import itertools

from harness import holding

FLAGS = holding('address = 0; name = "run"; bit = 0;')


def test_a_change_to_unnamed_bits_is_announced_but_not_to_a_watcher_of_a_flag(serve):
    daemon = serve(FLAGS)
    everything = daemon.api().subscribe("/v1/events")
    flag = daemon.api().subscribe("/v1/events?point=run")
    client = daemon.connect()

    for pdu in "06 0000 0081", "06 0000 0080", "16 0000 FF7F 0000", "06 0000 0001":
        client.ask(pdu)

    assert [(event["point"], event["new"]) for event in itertools.islice(everything, 5)] == [
        ("d.run", True), ("d:holding:0", 0x81), ("d.run", False), ("d:holding:0", 0),
        ("d.run", True)]
    assert [event["new"] for event in itertools.islice(flag, 3)] == [True, False, True]


def test_unnamed_bits_outlast_a_restart_though_no_flag_was_written(systemd):
    client = systemd.start(FLAGS).connect()
    client.ask("16 0000 FF7F 0080")

    systemd.restart()

    assert client.read(0) == [0x80]
