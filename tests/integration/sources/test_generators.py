"""Points that the daemon writes itself."""

import itertools
import time

import pytest

from harness import holding, wait_until


def generated(kind, keys="", period=0.01):
    return (f'address = 0; name = "x"; {keys} '
            f'generate = {{ kind = "{kind}"; period = {period}; }};')


def watch(daemon, count, point="x"):
    events = daemon.api().subscribe(f"/v1/events?point={point}")
    return list(itertools.islice(events, count))


def test_a_counter_wraps_between_its_limits(serve):
    events = watch(serve(holding(generated("counter", "min = 3; max = 5;"))), 6)

    assert {(event["old"], event["new"], event["source"]) for event in events} == {
        (3, 4, "generator"), (4, 5, "generator"), (5, 3, "generator")}


@pytest.mark.parametrize("keys, written, following", [
    ("", 65535, 0), ('type = "int16";', 32767, 0), ('type = "int16";', -2, -1),
    ('type = "uint64";', 2 ** 64 - 2, 2 ** 64 - 1), ('type = "uint64";', 2 ** 64 - 1, 0),
    ('type = "float32";', 2 ** 24, 0), ("scale = 0.5;", 7, 7.5), ("bit = 2;", True, False),
])
def test_a_counter_goes_on_from_what_was_written(serve, keys, written, following):
    daemon = serve(holding(generated("counter", keys)))
    events = daemon.api().subscribe("/v1/events")

    daemon.api().call("PUT", "/v1/points/x", {"value": written})

    next(event for event in events if event["source"] == "local")
    assert next(events)["new"] == following


def test_a_counter_leaves_its_neighbours_and_outlives_a_reload(serve):
    config = holding(generated("counter", "", period=30000000),
                     "address = 1; bit = 0; value = true;",
                     generated("counter", "bit = 1;").replace('0; name = "x"', '1; name = "y"'))
    daemon = serve(config)
    daemon.say("set", "x", "41")

    daemon.reload(config)
    watch(daemon, 3, "y")

    x, flags = daemon.connect().read(0, 2)
    assert (x, flags & 1) == (41, 1)


@pytest.mark.parametrize("keys", ['type = "uint32";', 'type = "uint64"; scale = 0.001;'])
def test_a_clock_is_right_and_fresh_from_the_start(serve, keys):
    before = int(time.time())

    point = serve(holding(generated("clock", keys + "max_age = 9000;",
                                    3600))).api().get("/v1/points/x")

    assert before <= point["value"] <= time.time() and not point["stale"]


def test_a_sine_has_three_phases_between_its_limits(serve):
    api = serve(holding(generated("sine", 'type = "float64"; count = 3; min = -10; max = 30;',
                                  0.5))).api()
    seen = []

    def covered():
        phases = api.get("/v1/points/x")["value"]
        assert sum(phases) == pytest.approx(30) and all(-10 <= value <= 30 for value in phases)
        assert sum((value - 10) ** 2 for value in phases) == pytest.approx(1.5 * 20 ** 2)
        seen.append(phases[0])
        return min(seen) < -5 and max(seen) > 25
    wait_until(covered)


def test_random_values_cover_their_limits(serve):
    daemon = serve(holding(generated("random", 'type = "int16"; count = 3000; min = -1; max = 1;',
                                     60)))

    values = daemon.api().get("/v1/points/x")["value"]

    assert [700 < values.count(value) < 1300 for value in (-1, 0, 1)] == [True] * 3
    assert set(values) == {-1, 0, 1}


def test_a_group_of_several_turns_is_written_whole(serve):
    daemon = serve(holding(*(f'address = {i}; generate = {{ kind = "counter"; period = 0.1; }};'
                             for i in range(5000))))
    client = daemon.connect()

    wait_until(lambda: client.read(4999)[0] >= 3)

    last, first = client.read(4999)[0], client.read(0)[0]
    assert last <= first


def test_generators_come_back_through_an_export(serve):
    daemon = serve(holding(generated("sine", "min = 0; max = 1;", 2.125)))

    config = daemon.ctl("import", "-", input=daemon.say("export")).stdout

    assert 'generate = { kind = "sine"; period = 2.125; interval = 0.066406; };' in config


@pytest.mark.parametrize("point, said", [
    (generated("sine", "min = 0;", 1), "a min and a max"),
    (generated("random"), "a min and a max"),
    (generated("sine", "min = 0; max = 1;"), "at least four intervals"),
    (generated("clock"), "holds Unix time"),
    (generated("clock", 'type = "float32";'), "holds Unix time"),
    (generated("counter", 'type = "string"; length = 1;'), "a number or a bool"),
    (generated("counter", "retain = true;"), "no retain"),
    (generated("counter", period=0), "seconds from 0.01"),
    (generated("counter", period="1; interval = 2"), "only a sine"),
    (generated("counter", "count = 10001;"), "more than 1000000 values a second"),
])
def test_config_errors(errors, point, said):
    error, = errors(holding(point))

    assert said in error
