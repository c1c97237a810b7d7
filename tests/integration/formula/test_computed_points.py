"""Points with a formula, and where they meet the other features."""

import pytest

from broker import wait_link
from formulas import point, take, value, with_variables
from harness import holding, wait_until

DOUBLED = holding('address = 0; name = "a"; value = 3;',
                  'address = 1; name = "b"; formula = "a * 2";')


def test_a_result_changes_in_the_same_request_as_its_input(serve):
    client = serve(DOUBLED).connect()

    assert client.read(0, 2) == [3, 6]
    assert client.ask("17 0000 0002 0000 0001 02 0005") == "17 04 00 05 00 0A"


def test_function_23_keeps_its_write_if_that_makes_its_read_stale(serve):
    client = serve(DOUBLED).connect()

    assert client.ask("17 0001 0001 0000 0001 02 8000") == "97 04"
    assert client.read(0) == [0x8000]


def test_nothing_else_may_write_it(serve, broker):
    peer = broker.start().peer()
    daemon = serve(broker.config("accept_set = true;") + DOUBLED)
    wait_link(daemon, state="connected")
    client = daemon.connect()

    assert client.ask("06 0001 0001") == "86 02"
    assert client.ask("10 0000 0002 04 0001 0001") == "90 02"
    for target in "b", "d:holding:1":
        assert "formula" in daemon.ctl("set", "a", "1", target, "1").stderr
    peer.send("p/d/b/set", "1")
    wait_link(daemon, rejected=1)
    assert client.read(0, 2) == [3, 6]


def test_watchers_hear_one_result_for_one_write_and_only_of_changes(serve):
    daemon = serve(holding('address = 0; name = "a";', 'address = 1; name = "b";',
                           'address = 2; name = "total"; formula = "left + right";',
                           'address = 3; name = "left"; formula = "a + b";',
                           'address = 4; name = "right"; formula = "a * b";'))
    events = daemon.api().subscribe("/v1/events?point=total")

    daemon.connect().ask("10 0000 0002 04 0002 0003")
    daemon.say("set", "a", "3", "b", "2")
    daemon.say("set", "a", "10", "b", "10")

    assert take(events, 2) == [("formula", "d.total", 11), ("formula", "d.total", 120)]


def test_a_result_is_published_and_has_its_metric(serve, broker):
    peer = broker.start().peer()
    daemon = serve(broker.config() + DOUBLED)
    peer.hear_until("p/d/b", "6")
    daemon.say("set", "a", "4")
    peer.hear_until("p/d/b", "8")

    api = daemon.api()
    api.request("GET", "/metrics")
    assert "modbusd_stale_points 0\n" in api.getresponse().read().decode()
    daemon.say("set", "a", "40000")
    api.request("GET", "/metrics")
    assert "modbusd_stale_points 1\n" in api.getresponse().read().decode()


def test_a_result_waits_for_the_disk_with_its_retained_input(serve, disk):
    config = DOUBLED.replace("value = 3;", "value = 3; retain = true;")
    daemon = serve(config, env=disk.env)
    writer, reader = daemon.connect(), daemon.connect()

    with disk.set_to("fail"):
        assert writer.ask("06 0000 0009") == "86 04"
    assert reader.read(0, 2) == [3, 6]
    assert writer.ask("17 0001 0001 0000 0001 02 0005") == "17 02 00 0A"
    daemon.kill()
    assert serve(config, state=daemon.state).connect().read(0, 2) == [5, 10]


@pytest.mark.parametrize("keys, formula, shown", [
    ('type = "int16";', "-5 / 2", -3),
    ("scale = 0.1;", "1 / 3", 0.3),
    ("scale = 0.5; offset = -40;", "21.4", 21.5),
    ('type = "bool";', "0.1", True),
    ("bit = 3;", "-2", True),
    ("bit = 4; bits = 3;", "7", 7),
    ('type = "uint64";', "0xFFFFFFFFFFFFFFFF - 1", 2 ** 64 - 2),
    ('type = "float32";', "1 / 3", 0.33333334),
    ('type = "string"; length = 4;', "label", "abc"),
    ("", "sum(temps) + temps[2] + {l1-l2} + min + true", 6 + 3 + 10 + 20 + 1),
    ("", "tenths * 10 + d.tenths * 10", 430),
])
def test_a_result_takes_the_form_of_its_point(serve, keys, formula, shown):
    daemon = serve(with_variables(
        'name = "label"; type = "string"; length = 2; value = "abc";',
        'name = "temps"; value = [1, 2, 3];', 'name = "l1-l2"; value = 10;',
        'name = "min"; value = 20;', 'name = "tenths"; type = "int16"; scale = 0.1; value = 21.5;',
        registers=[f'address = 0; name = "x"; {keys} formula = "{formula}";']))

    assert value(daemon, "x") == shown


def test_a_computed_flag_shares_its_register_with_one_that_clients_write(serve):
    client = serve(holding('address = 0; name = "run"; bit = 0;',
                           'address = 0; name = "stopped"; bit = 1; formula = "!run";')).connect()

    assert client.read(0) == [2]
    assert client.ask("16 0000 FFFE 0001") == "16 00 00 FF FE 00 01"
    assert client.read(0) == [1]


@pytest.mark.parametrize("keys, formula, reason", [
    ("", "1 / zero", "its formula has a division by zero"),
    ("", "sqrt(zero - 1)", "its formula has a result that is not a number (NaN)"),
    ("", "0xFFFFFFFFFFFFFFFF + 1", "its formula has an overflow"),
    ("", "pow(10, 400)", "its formula has an overflow"),
    ("", "0.5 & 1", "its formula has a bit operation on a fraction"),
    ("", "1 << -1", "its formula has a shift by a negative count"),
    ("", "-1", "its formula gives -1, but it takes a whole number from 0 to 65535"),
    ("max = 10;", "11", "its formula gives 11, but it takes"),
    ('states = ( (0, "Off") );', "1", "its formula gives 1, but it takes"),
    ('type = "float32";', "1e39", "its formula gives 1e+39, but it takes"),
    ('valid_while = "zero";', "1", 'its valid_while, "zero", is false'),
    ('valid_while = "1 / zero";', "1", "its valid_while has a division by zero"),
])
def test_an_error_is_named_through_a_chain_of_formulas(serve, keys, formula, reason):
    daemon = serve(with_variables('name = "zero";', 'name = "between"; formula = "root";',
                                  registers=['address = 0; name = "x"; formula = "between";',
                                             f'address = 1; name = "root"; {keys}'
                                             f'formula = "{formula}";']))
    trace = daemon.api().subscribe("/v1/trace")
    because = f"d.x is stale because of d.root: {reason}"

    assert daemon.connect().ask("03 0000 0001") == "83 04"
    assert because in next(trace)["reason"]
    assert because in daemon.ctl("get", "x").stderr
    assert because in point(daemon, "x")["reason"] and point(daemon, "x")["cause"] == "d.root"
    daemon.wait_log("d.x is stale because of d.root")


def test_the_reason_follows_the_root_while_the_result_stays_stale(serve, clock):
    daemon = serve(with_variables('name = "a"; max_age = 10;',
                                  'name = "b"; count = 2; max_age = 99;',
                                  'name = "between"; formula = "sum(b) / a";',
                                  'name = "x"; formula = "between";'), env=clock.env)

    def reason():
        return point(daemon, "x")["reason"].removeprefix("d.x is stale because of ")

    daemon.say("set", "b[0]", "1")
    assert reason() == "d.b[1]: it has a max_age, and has not been written yet"
    daemon.say("set", "b[1]", "1", "a", "0")
    assert reason() == "d.between: its formula has a division by zero"
    clock.advance(12)
    assert reason() == "d.a: last written 12.000 s before, with a max_age of 10 s"
    daemon.say("set", "a", "nan")
    assert reason() == "d.a: it holds NaN or an infinity"
    daemon.say("set", "a", "4")
    assert value(daemon, "x") == 0.5


@pytest.mark.parametrize("formula, result", [
    ("stale(gone) ? 7 : gone", 7), ("0 && gone", 0), ("1 || gone", 1), ("1 ? 7 : 1 / 0", 7),
    ("0 * gone", None), ("gone || 1", None), ("max(gone, 1)", None),
    ("spare", 5), ("stale(spare)", 1),
])
def test_only_an_input_that_is_used_makes_it_stale(serve, formula, result):
    daemon = serve(with_variables('name = "gone"; max_age = 1;',
                                  'name = "spare"; max_age = 1; fallback = 5;',
                                  f'name = "x"; formula = "{formula}";'))

    assert value(daemon, "x") == result


def test_its_own_fallback_stands_in_and_feeds_the_next_formula(serve, clock):
    daemon = serve(holding('address = 0; name = "a"; max_age = 10;',
                           'address = 1; name = "b"; formula = "a * 2"; fallback = 99;',
                           'address = 2; name = "c"; formula = "b + 1";'), env=clock.env)
    client = daemon.connect()
    events = daemon.api().subscribe("/v1/events?point=b")

    assert client.read(1, 2) == [99, 100]
    client.ask("06 0000 0003")
    assert client.read(1, 2) == [6, 7]
    clock.advance(11)
    assert client.read(1, 2) == [99, 100]
    assert take(events, 2) == [("formula", "d.b", 6), ("fallback", "d.b", 99)]


def test_watchers_hear_of_staleness_without_a_read_and_of_the_same_value_again(serve):
    daemon = serve(holding('address = 0; name = "a"; max_age = 0.05;',
                           'address = 1; name = "b"; formula = "a";'))
    events = daemon.api().subscribe("/v1/events?point=b")

    for _ in range(2):
        daemon.say("set", "a", "1")
        assert take(events, 2) == [("formula", "d.b", 1), ("stale", "d.b", None)]


def test_the_api_lists_each_input_once(serve):
    names = [f"in{i}" for i in range(100)]
    daemon = serve(with_variables(*(f'name = "{name}";' for name in names),
                                  f'name = "x"; formula = "{"+".join(names * 2)}";'))

    assert point(daemon, "x")["inputs"] == [f"d.{name}" for name in names]


def test_a_generator_is_an_input(serve, clock):
    daemon = serve(holding('address = 0; name = "n"; generate = { kind = "counter"; };',
                           'address = 1; formula = "n + 100";'), env=clock.env)
    client = daemon.connect()
    clock.advance(5)

    count, result = wait_until(lambda: (read := client.read(0, 2))[0] > 0 and read)
    assert result == count + 100


def test_a_reload_adds_changes_and_removes_a_formula(serve):
    plain = DOUBLED.replace('formula = "a * 2";', "")
    daemon = serve(plain)
    client = daemon.connect()
    daemon.say("set", "a", "5", "b", "77")

    daemon.reload(DOUBLED)
    assert client.read(0, 2) == [5, 10]
    _, report = daemon.reload(DOUBLED.replace("a * 2", "a * 3"))
    assert client.read(0, 2) == [5, 15]
    assert "formula" in "".join(report["changed"])
    daemon.reload(plain)
    assert client.ask("06 0001 0001") == "06 00 01 00 01"


def test_a_restart_keeps_a_variable_and_its_age(systemd, clock):
    config = with_variables('name = "a"; max_age = 10;',
                            registers=['address = 0; formula = "a * 2";'])
    daemon = systemd.start(config, env=clock.env)
    client = daemon.connect()
    daemon.say("set", "a", "4")
    clock.advance(8)

    systemd.stop()
    systemd.start(config, env=clock.env)
    assert client.read(0) == [8]
    clock.advance(3)
    assert client.ask("03 0000 0001") == "83 04"


def test_an_average_weighs_values_by_time_and_survives_a_reload(serve, clock):
    config = with_variables('name = "a"; value = 10;', 'name = "x"; formula = "average(a, 60)";')
    daemon = serve(config, env=clock.env)
    clock.advance(60)
    daemon.say("set", "a", "70")
    clock.advance(10)
    assert value(daemon, "x") == pytest.approx(20)

    daemon.reload(config)
    clock.advance(20)
    assert value(daemon, "x") == pytest.approx(40)
    clock.advance(30)
    assert value(daemon, "x") == 70
