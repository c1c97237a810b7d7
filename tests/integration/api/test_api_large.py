"""The largest reads and writes that the API allows, which it makes a piece at a time."""

import itertools
import json
import select

import pytest

from harness import holding

COUNT = 30000


@pytest.fixture
def daemon(serve):
    return serve(holding(f'address = 0; name = "a"; count = {COUNT};',
                         f'address = {COUNT}; name = "b"; count = {COUNT};',
                         'address = 65000; name = "kept"; retain = true;'))


@pytest.fixture
def ticking(serve):
    """Its counter shows, among the events, where the daemon had time for other work."""
    return serve(holding(f'address = 0; name = "a"; count = {COUNT};',
                         'address = 65000; name = "kept"; retain = true;',
                         'address = 65001; name = "tick"; '
                         'generate = { kind = "counter"; period = 0.01; };'))


@pytest.mark.parametrize("table, keys, value, raw", [
    ("holding_registers", 'type = "float32"; value = 1.5;', 1.5, "3F C0 00 00"),
    ("holding_registers", 'type = "string"; length = 1; max_age = 9; fallback = "é";',
     "é", "C3 A9"),
    ("coils", "max_age = 9; fallback = true;", True, None),
])
def test_a_long_array_has_the_members_of_a_short_one(serve, table, keys, value, raw):
    api = serve(f"""devices = ( {{ {table} = (
        {{ address = 0; name = "short"; count = 2; {keys} }},
        {{ address = 9; name = "long"; count = 3000; {keys} }} ); }} );""").api()

    short, long = api.get("/v1/points")["points"]

    assert long.keys() == short.keys() and long["value"] == [value] * 3000
    assert long.get("raw") == (raw and " ".join([raw] * 3000))
    assert long.get("fallback", long["value"]) == long["value"]
    assert api.get("/v1/points/long") == long
    assert api.get("/v1/points?point=long&point=short&point=long")["points"] == [long, short, long]


def test_a_selection_is_of_one_moment_however_slowly_it_is_read(daemon):
    api = daemon.api()
    api.request("GET", "/v1/points?point=a&point=b&point=a&point=b")
    response = api.getresponse()

    daemon.say("set", "a[0]", 1, f"b[{COUNT - 1}]", 1)
    assert daemon.reload(holding("address = 0;"))[0] == 200

    assert response.chunked
    assert [(set(point["value"]), "last_write" in point)
            for point in json.load(response)["points"]] == [({0}, False)] * 4


def test_a_large_patch_is_all_or_nothing(daemon):
    api = daemon.api()
    change = {"a": [1] * COUNT, **{f"b[{i}]": 2 for i in range(5000)}}

    assert api.call("PATCH", "/v1/points", {**change, "kept": -1})[0] == 400
    assert api.call("PATCH", "/v1/points", json.dumps(change).encode()[:-1])[0] == 400
    assert api.call("PATCH", "/v1/nothing", change)[0] == 404
    assert api.get("/v1/status")["writes"] == 0

    assert api.call("PATCH", "/v1/points", {**change, "kept": 3}) == (200, {"written": 5002})
    assert daemon.connect().read(COUNT - 1, 2) == [1, 2]


def test_a_stop_while_large_bodies_are_being_parsed_is_clean(daemon):
    apis = [daemon.api() for _ in range(8)]
    for api in apis:
        api.request("PUT", "/v1/points/a", json.dumps({"value": [1] * COUNT}))
    assert apis[0].getresponse().status == 200

    daemon.stop()

    assert daemon.process.returncode == 0


def test_a_large_post_gives_way_to_other_work_and_keeps_its_order(ticking):
    changes = [{f"a[{j}]": i for j in range(22)} for i in range(4000)]
    changes[1000] = changes[3000] = {"nothing": 1}
    events = ticking.api().subscribe("/v1/events?point=a[0]&point=tick&point=kept")

    _, reply = ticking.api().call("POST", "/v1/points", [*changes, {"kept": 1}])

    assert (reply["applied"], [error["index"] for error in reply["errors"]]) == (3999, [1000, 3000])
    seen = itertools.takewhile(lambda event: event["point"] != "d.kept", events)
    runs = [[event["new"] for event in run] for point, run in
            itertools.groupby(seen, lambda event: event["point"]) if point == "d.a[0]"]
    assert len(runs) > 1 and sum(runs, []) == [i for i in range(4000) if i not in (1000, 3000)]


def test_raw_cells_in_a_large_patch_undo_no_write_between_them(serve):
    daemon = serve(holding(f'address = 0; name = "a"; count = {COUNT};',
                           'address = 65000; type = "uint64";'))
    api, plc = daemon.api(), daemon.connect()

    api.request("PATCH", "/v1/points",
                json.dumps({"d:holding:65000": 1, "a": [1] * COUNT, "d:holding:65003": 1}))
    for value in itertools.count(1):
        plc.ask(f"06 {65001:04X} {value % 65536:04X}")
        cells = plc.read(65000, 4)
        assert cells[1] == value % 65536
        if cells[0]:
            break

    assert cells[3] == 1 and api.getresponse().status == 200


def test_a_large_patch_that_meets_reloads_goes_to_the_map_in_force(daemon):
    api, config = daemon.api(), daemon.config.read_text()

    for value in range(1, 4):
        api.request("PATCH", "/v1/points", json.dumps({"a": [value] * COUNT, "kept": value}))
        while not select.select([api.sock], [], [], 0)[0]:
            assert daemon.reload(config)[0] == 200

        assert json.load(api.getresponse()) == {"written": 2}
        assert set(api.get("/v1/points/a")["value"]) == {value}


def test_a_large_post_of_retained_values_is_stored_in_parts_and_in_order(serve, disk):
    daemon = serve(holding('address = 0; name = "kept"; retain = true;',
                           f'address = 1; name = "a"; count = {COUNT};'), env=disk.env)
    events, syncs = daemon.api().subscribe("/v1/events?point=kept&point=a[0]"), disk.count_syncs()
    changes = [{"kept": i} for i in range(4096)]
    changes[700], changes[3000] = {"a": [700] * COUNT}, {"other.kept": 1}

    _, reply = daemon.api().call("POST", "/v1/points", changes)

    assert (reply["applied"], [error["index"] for error in reply["errors"]]) == (4095, [3000])
    assert [next(events)["new"] for _ in range(4095)] == [i for i in range(4096) if i != 3000]
    assert 4 < disk.count_syncs() - syncs < 50


def test_a_large_post_goes_on_without_a_disk_that_fails(serve, disk):
    daemon = serve(holding('address = 0; name = "kept"; retain = true;',
                           f'address = 1; name = "a"; count = {COUNT};'), env=disk.env)
    changes = [{"kept": 1}, {"nothing": 1}, {"a": [1] * COUNT}, *[{"a[0]": 2}, {"kept": 2}] * 1000]

    with disk.set_to("fail"):
        _, reply = daemon.api().call("POST", "/v1/points", changes)

    assert [error["index"] for error in reply["errors"]] == [0, 1, *range(4, 2003, 2)]
    assert daemon.connect().read(0, 3) == [0, 2, 1]
    assert daemon.api().get("/v1/status")["writes"] == COUNT + 1000


def test_each_element_of_a_large_write_is_announced_or_counted_as_lost(daemon):
    everything = daemon.api().subscribe("/v1/events")
    some = daemon.api().subscribe("/v1/events?point=a[999]&point=a[1000]&point=a[7]&point=b")
    values = list(range(COUNT))

    assert daemon.api().call("PATCH", "/v1/points", {"a": values, "b": values})[0] == 200

    for told, event in enumerate(everything):
        if event["event"] == "lost":
            break
        assert (event["sequence"], event["point"], event["old"], event["new"]) == (
            told + 1, f"d.{'ab'[told // COUNT]}[{told % COUNT}]", 0, told % COUNT)
    assert told > 25000 and told + event["count"] == 2 * COUNT
    assert [next(some)["sequence"] for _ in range(5)] == [8, 1000, 1001, COUNT + 1, COUNT + 2]


@pytest.mark.parametrize("form", ["{}", "[{}]"])
def test_a_long_list_may_be_text(daemon, form):
    api, values = daemon.api(), list(range(COUNT))
    text = form.format(", ".join(map(str, values)))

    assert api.call("PATCH", "/v1/points?values=text", {"a": text, "kept": "1"})[0] == 200
    assert api.get("/v1/points/a")["value"] == values
    for wrong in text.replace(" 77,", ""), values[1:]:
        status, reply = api.call("PUT", "/v1/points/b?values=text", {"value": wrong})
        assert status == 400 and f"expected a list of {COUNT} values" in reply["error"]


def test_a_long_retained_array_is_reset_whole(serve):
    api = serve(holding('address = 0; name = "a"; type = "uint32"; count = 1234; value = 7; '
                        'retain = true;')).api()

    assert api.call("PUT", "/v1/points/a", {"value": [1] * 1234})[1]["value"] == [1] * 1234
    assert api.call("DELETE", "/v1/retained/a")[1]["value"] == [7] * 1234
    assert api.get("/v1/status")["writes"] == 2 * 1234
