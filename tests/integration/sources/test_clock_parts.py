"""The clock's parts. A zone may be any seconds from UTC, so a test can have its midnight."""

import datetime
import itertools
import os
import struct
import time

import pytest

from harness import holding

PARTS = "year", "month", "day", "weekday", "hour", "minute", "second"
DAY = 24 * 3600


def part(name, address=0, keys="", period=1):
    return (f'address = {address}; name = "{name}{address or ""}"; {keys} '
            f'generate = {{ kind = "clock"; part = "{name}"; period = {period}; }};')


def zone(offset):
    return {"TZ": f"XXX-{datetime.timedelta(seconds=offset)}"}


def parts_at(seconds):
    at = datetime.datetime.fromtimestamp(seconds, datetime.timezone.utc)
    return [at.year, at.month, at.day, at.isoweekday(), at.hour, at.minute, at.second]


def test_no_read_mixes_two_times_at_midnight_whatever_the_periods(serve):
    offset = -(int(time.time()) + 3) % DAY
    others = [part("second", address) for address in range(100, 3100)]
    daemon = serve(holding(*others, *(part(name, i, period=1 if name == "second" else 9973)
                                      for i, name in enumerate(PARTS))), env=zone(offset))
    client, seen = daemon.connect(), []

    while not seen or seen[-1][4] == 23:
        seen.append(client.read(0, 7))
        recent = [parts_at(time.time() + offset - late) for late in range(10)]
        assert seen[-1] in recent

    assert seen[-1][4:6] == [0, 0]


def test_a_formula_of_parts_never_mixes_two_times(serve):
    offset = -(int(time.time()) + 2) % 60
    daemon = serve(holding(part("second"), part("minute", 1, period=9973),
                           'address = 2; name = "both"; formula = "minute1 * 60 + second";'),
                   env=zone(offset))

    for event in daemon.api().subscribe("/v1/events?point=both"):
        assert (event["new"] - event["old"]) % 3600 < 30
        if event["new"] % 60 < 30:
            break


def test_parts_that_are_more_than_a_turn_takes_are_still_written_in_one(serve):
    daemon = serve(holding(*(part("second", address) for address in range(1, 5001))))
    events = daemon.api().subscribe("/v1/events")

    assert len({event["time"] for event in itertools.islice(events, 5000)}) == 1


def test_a_year_of_two_digits_and_weekdays_with_names(serve):
    days = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
    states = ", ".join(f'({number}, "{day}")' for number, day in enumerate(days, 1))
    offset = (DAY // 2 - int(time.time())) % DAY
    daemon = serve(holding(part("year", 0, "offset = 2000;"),
                           part("weekday", 1, f"states = ({states});")), env=zone(offset))
    year, _, _, weekday, *_ = parts_at(time.time() + offset)

    assert daemon.connect().read(0) == [year - 2000]
    assert daemon.api().get("/v1/points/weekday1").items() >= {
        "state": days[weekday - 1],
        "generate": {"kind": "clock", "part": "weekday", "period": 1}}.items()


def test_another_part_is_reported_and_takes_effect_at_once(systemd):
    noon = zone((DAY // 2 + 1800 - int(time.time())) % DAY)
    hour = holding(part("hour", period=9973))
    daemon = systemd.start(hour, noon)

    report = daemon.reload(hour.replace('part = "hour"', 'part = "minute"'))[1]

    assert "the clock's hour of period 9973 -> the clock's minute" in report["changed"][0]
    assert daemon.connect().read(0) == [30]
    systemd.stop()
    assert systemd.start(hour, noon).connect().read(0) == [12]


@pytest.mark.skipif(os.geteuid() != 0, reason="a mount namespace needs root")
def test_a_reload_finds_the_machine_s_new_zone(serve, tmp_path):
    """Only the daemon sees this file as /etc/localtime."""
    path = tmp_path / "zone"

    def make_it_half_past(hour):
        offset = (hour * 3600 + 1800 - int(time.time())) % DAY
        path.write_bytes(struct.pack(">4s16x6II2x4s", b"TZif", 0, 0, 0, 0, 1, 4, offset, b"XXX"))
        os.utime(path, (hour, hour))

    make_it_half_past(7)
    daemon = serve(holding(part("hour", period=9973)), env={"PATH": os.environ["PATH"]}, wrapper=[
        "unshare", "--mount", "sh", "-c", 'mount --bind "$0" /etc/localtime && exec "$@"', path])
    assert daemon.connect().read(0) == [7]

    make_it_half_past(9)
    daemon.say("reload")

    assert daemon.connect().read(0) == [9]


@pytest.mark.parametrize("point, said", [
    (part("hour", keys="max = 12;"), "a point that takes 0 to 23"),
    (part("year", keys="max = 99;"), "a small type does with offset = 2000"),
    (part("weekday", keys='states = ((0, "Sun"), (1, "Mon"));'), "1 (Monday) to 7 (Sunday)"),
    (part("day", keys="bit = 0;"), "a point that takes 1 to 31"),
    (part("day", keys="count = 2;"), "no array"),
    (part("day").replace("clock", "counter"), "only a clock has one"),
    (part("week"), 'expected "year", "month", "day", "weekday", "hour", "minute" or "second"'),
])
def test_one_mistake_gives_one_error(errors, point, said):
    line, = errors(holding(point))

    assert said in line
