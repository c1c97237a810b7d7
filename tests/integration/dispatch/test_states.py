"""Points that take only some numbers, each with a word."""

import itertools
import re

import pytest

from broker import wait_link
from harness import holding

STATES = 'states = ( (4, "Auto"), (0, "Off"), (1, "Störung"), (2, "By hand") );'
ALL = "0 (Off), 1 (Störung), 2 (By hand) or 4 (Auto)"


def mode(keys="", states=STATES):
    return f'address = 0; name = "mode"; {states} {keys}'


def shown(daemon, name="mode"):
    point = daemon.api().get(f"/v1/points/{name}")
    return point["value"], point.get("state")


@pytest.mark.parametrize("retain", ["", "retain = true;"])
def test_sunspec_conformance_an_undefined_enum_value_is_refused_and_nothing_changes(serve, retain):
    """The enum lies between two registers that the same request writes."""
    daemon = serve(holding(
        "address = 0; value = 5;", "address = 2; value = 6;",
        f'address = 1; name = "WSetMod"; value = 1; {retain}'
        'states = ( (0, "W_MAX_PCT"), (1, "WATTS") );'))
    client = daemon.connect()

    for pdu in ("06 0001 0002", "06 0001 FFFF", "10 0000 0003 06 0009 0002 0009",
                "16 0001 FFFD 0002",
                "17 0000 0001 0001 0001 02 0002"):
        assert client.ask(pdu) == f"{int(pdu[:2], 16) | 0x80:02X} 03"
        assert client.read(0, 3) == [5, 1, 6]

    daemon.wait_log(r"d.WSetMod would be 2, but takes only 0 \(W_MAX_PCT\) or 1 \(WATTS\)")
    daemon.wait_status(writes=0)
    assert client.ask("06 0001 0000") == "06 00 01 00 00"
    assert shown(daemon, "WSetMod") == (0, "W_MAX_PCT")


@pytest.mark.parametrize("keys, states, taken, refused", [
    ('type = "int16"; scale = 0.5;', '(0, "a"), (-1.5, "b")', "06 0000 FFFD", "06 0000 FFFE"),
    ('type = "float32";', '(0, "a"), (0.1, "b")',
     "10 0000 0002 04 3DCC CCCD", "10 0000 0002 04 7FC0 0000"),
    ('type = "uint32";', '(0, "a"), (65536, "b")', "06 0000 0001", "06 0001 0001"),
    ('type = "uint64";', '(0, "a"), (18446744073709551615, "b")',
     "10 0000 0004 08 FFFF FFFF FFFF FFFF", "06 0003 FFFE"),
    ("bit = 4; bits = 2;", '(0, "a"), (2, "b")', "06 0000 0021", "16 0000 FFEF 0010"),
    ('bit = 4; value = "b";', '(true, "b")', "06 0000 0011", "06 0000 0001"),
    ('type = "bool";', '(0, "a"), (1, "b")', "06 0000 0001", "06 0000 0002"),
])
def test_states_of_every_type(serve, keys, states, taken, refused):
    daemon = serve(holding(mode(keys, f"states = ( {states} );")))
    client = daemon.connect()

    assert client.ask(taken)[:2] == taken[:2]
    assert client.ask(refused)[3:] == "03"
    assert daemon.say("get", "mode") == "b"


def test_coils_with_states(serve):
    daemon = serve('devices = ( { coils = ( { address = 0; name = "mode"; count = 3; value = 1;'
                   'states = ( (1, "Armed") ); } ); } );')
    client = daemon.connect()

    assert client.ask("0F 0000 0003 01 05") == "8F 03"
    assert client.ask("05 0002 0000") == "85 03"
    assert client.ask("05 0002 FF00") == "05 00 02 FF 00"
    assert shown(daemon) == ([True] * 3, ["Armed"] * 3)


def test_the_api_takes_a_word_or_a_state_s_number(serve):
    daemon = serve(holding(mode('value = "auto";')))
    api = daemon.api()
    assert api.get("/v1/points/mode").items() >= {
        "value": 4, "state": "Auto",
        "states": [[0, "Off"], [1, "Störung"], [2, "By hand"], [4, "Auto"]]}.items()

    for value, number in ("STÖRUNG", 1), (2, 2), ("off", 0):
        assert api.call("PUT", "/v1/points/mode", {"value": value})[1]["value"] == number
    for value in 3, 1.5, "on", "", True, "NaN":
        status, reply = api.call("PUT", "/v1/points/mode", {"value": value})
        assert status == 400 and reply["error"].endswith(f"expected one of its states: {ALL}")

    assert api.call("PUT", "/v1/points/d:holding:0", {"value": 3}) == (
        400, {"error": f"d.mode would be 3, but takes only {ALL}"})
    assert "state" not in api.get("/v1/points/d:holding:0")


def test_a_word_comes_before_what_else_the_text_could_mean(serve):
    daemon = serve(holding(
        mode(states='states = ( (0, "On"), (1, "Off"), (2, "9600"), (3, "3") );'),
        'address = 1; name = "inverse"; bit = 0; states = ( (0, "true"), (1, "false") );'))

    for text, number in ("off", 1), ("on", 0), ("9600", 2), ("3", 3), ("1", 1):
        daemon.say("set", "mode", text)
        assert shown(daemon)[0] == number
    daemon.say("set", "inverse", "false")
    assert shown(daemon, "inverse") == (True, "false")
    daemon.api().call("PUT", "/v1/points/inverse", {"value": False})
    assert shown(daemon, "inverse") == (False, "true")


def test_modbusctl_prints_words_that_it_can_read(serve, start):
    daemon = serve(holding(mode(), f'address = 1; name = "all"; value = ["Auto", 2]; {STATES}'))
    watch = start(daemon.ctl_command("watch", "--current", "mode"))
    assert '"Off" -> "Off" current' in watch.stdout.readline()

    daemon.say("set", "mode", "by HAND")

    assert 'd.mode "Off" -> "By hand" local' in watch.stdout.readline()
    assert daemon.say("get", "mode") == "By hand"
    assert daemon.say("list").splitlines()[1].endswith('"By hand"')
    saved = daemon.say("get", "mode", "all")
    assert saved == 'd.mode "By hand"\nd.all ["Auto", "By hand"]'

    daemon.say("set", "mode", "0", "all", "off,störung")
    assert daemon.connect().read(0, 3) == [0, 0, 1]
    assert daemon.ctl("set", "-", input=saved).returncode == 0
    assert daemon.connect().read(0, 3) == [2, 4, 2]


def test_events_and_the_log_have_the_words(serve):
    daemon = serve(holding(mode()))
    events = daemon.api().subscribe("/v1/events")

    daemon.connect().ask("06 0000 0004")

    assert next(events).items() >= {
        "old": 0, "old_state": "Off", "new": 4, "new_state": "Auto"}.items()
    daemon.wait_log(r"wrote d.mode: 0 \(Off\) -> 4 \(Auto\)")


@pytest.mark.parametrize("count", [2, 5000])
def test_an_array_that_starts_at_no_state(serve, count):
    daemon = serve(holding(mode(f"count = {count};", 'states = ( (1, "a\\"<b>") );')))
    daemon.wait_log("starts at 0, expected one of its states: 1 ")

    daemon.say("set", "mode[1]", "1")

    assert shown(daemon) == ([0, 1] + [0] * (count - 2), [None, 'a"<b>'] + [None] * (count - 2))
    assert (shown(daemon, "mode[0]"), shown(daemon, "mode[1]")) == ((0, None), (1, 'a"<b>'))
    assert daemon.say("get", "mode").startswith('[0, "a\\"<b>"')


def test_messages_give_words_and_nothing_is_guessed(serve, broker):
    daemon = serve(holding(
        mode('mqtt = { topic = "bare"; };'),
        'address = 1; name = "link"; type = "bool"; states = ( (0, "unknown"), (1, "Online") );'
        'mqtt = { topic = "json"; pointer = "/s"; };',
        f'address = 2; name = "all"; count = 2; {STATES}',
        top=broker.start().config("accept_set = true;")))
    wait_link(daemon, state="connected")
    peer, received = broker.peer(), itertools.count(1)

    def send(topic, payload):
        peer.send(topic, payload)
        wait_link(daemon, received=next(received))
        return daemon.connect().read(0, 4)

    assert send("bare", " by hand\n") == [2, 0, 0, 0]
    assert send("bare", "4") == [4, 0, 0, 0]
    for payload in "3", "1.2", "ON", "true", "":
        assert send("bare", payload) == [4, 0, 0, 0]
    assert send("json", '{"s": "ONLINE"}') == [4, 1, 0, 0]
    assert send("json", '{"s": "unknown"}') == [4, 0, 0, 0]
    assert send("p/d/all/set", '["St\\u00f6rung", 4]') == [4, 0, 1, 4]
    assert send("p/d/all/set", '["Off", 3]') == [4, 0, 1, 4]
    assert ALL in wait_link(daemon, rejected=6)["last_rejection"]


def test_a_formula_whose_result_is_no_state_is_stale(serve):
    daemon = serve(holding(mode('formula = "x * 2";'), 'address = 1; name = "x"; value = 2;'))
    client = daemon.connect()
    assert shown(daemon) == (4, "Auto")

    client.ask("06 0001 0003")

    assert client.ask("03 0000 0001") == "83 04"
    daemon.wait_log(re.escape(ALL))


def test_check_shows_them(check):
    printed = check(holding(mode("bit = 4; bits = 3; value = 4;"))).stdout

    assert f"uint16 bits 4-6  rw      4 (Auto); takes only {ALL}" in printed


def test_a_fallback_is_a_word(serve, clock):
    daemon = serve(holding(mode('max_age = 5; fallback = "Störung";')), env=clock.env)
    daemon.say("set", "mode", "Auto")

    clock.advance(6)

    assert daemon.connect().read(0) == [1]


@pytest.mark.parametrize("how", ["reload", "restart", "retain"])
def test_a_kept_value_that_is_no_longer_a_state_is_dropped(systemd, how):
    def config(states):
        keys = 'value = "Off";' + "retain = true;" * (how == "retain")
        return holding(mode(keys, states), f'address = 1; name = "kept"; {keys} {states}')
    daemon = systemd.start(config(STATES))
    daemon.say("set", "mode", "Auto", "kept", "By hand")
    fewer = config('states = ( (0, "Off"), (2, "Manual") );')

    if how == "reload":
        assert f"d.kept: the states {ALL} -> the states 0 (Off) or 2 (Manual)" in daemon.reload(
            fewer)[1]["changed"]
    elif how == "restart":
        daemon = systemd.restart(fewer)
    else:
        daemon.kill()
        daemon = systemd.start(fewer)

    assert (shown(daemon), shown(daemon, "kept")) == ((0, "Off"), (2, "Manual"))
    daemon.wait_log(r"is none of its states; it takes only 0 \(Off\) or 2 \(Manual\)")


@pytest.mark.parametrize("kind, period", [("counter", 0.01), ("random", 0.01), ("sine", 0.2)])
def test_generators_keep_to_the_states(serve, kind, period):
    daemon = serve(holding(mode(f'generate = {{ kind = "{kind}"; period = {period}; }};')))
    steps = set()

    for event in daemon.api().subscribe("/v1/events"):
        assert "new_state" in event
        steps.add((event["old"], event["new"]))
        if {new for _, new in steps} == {0, 1, 2, 4}:
            break

    assert kind != "counter" or steps == {(0, 1), (1, 2), (2, 4), (4, 0)}


def test_many_states_are_found_and_a_message_names_the_first(serve):
    states = ", ".join(f'({number * 3}, "code {number}")' for number in range(1000))
    daemon = serve(holding(mode(states=f"states = ( {states} );")))

    daemon.say("set", "mode", "Code 999")

    assert daemon.connect().read(0) == [2997]
    assert daemon.ctl("set", "mode", "1").stderr.endswith("27 (code 9) or 990 more\n")


@pytest.mark.parametrize("keys, said", [
    ("states = ();", "1 to 1000 pairs of a number and a word"),
    ('states = "Off";', "1 to 1000 pairs of a number and a word"),
    ('states = (0, "Off");', 'expected pairs of a number and a word, as in ( (0, "Off"),'),
    ('states = ( ("Off", 0) );', "expected a whole number from 0 to 65535"),
    ("states = ( (0, 1) );", "expected text in double quotes"),
    ('states = ( (0, " Off") );', "no space at either end"),
    ('states = ( (0, "a\\nb") );', "no control character"),
    ('states = ( (0, "a"), (0, "b") );', "has the number of another state"),
    ('states = ( (0, "ä"), (1, "Ä") );', "expected each word once, in any case"),
    ('states = ( (0, "1"), (1, "2") );', 'found the word "1", expected one that is not the number'),
    ('states = ( (0, "a"), (7, "b") ); max = 5;', "a number of at most 5"),
    ('states = ( (0, "a"), (0.25, "b") ); scale = 0.1;',
     "a step of the point's scale, such as 0.3"),
    ('states = ( (0, "a"), (2, "b") ); bit = 0;', "expected true or false"),
    ('states = ( (0, "a") ); type = "string"; length = 1;', "only a number or a bool has them"),
    (STATES + 'value = "Atuo";', f"expected one of its states: {ALL}"),
    (STATES + "max_age = 1; fallback = 3;", f"expected one of its states: {ALL}"),
    (STATES + 'type = "uint32"; generate = { kind = "clock"; };', "a type that holds Unix time"),
])
def test_one_mistake_gives_one_error(errors, keys, said):
    line, = errors(holding(mode(keys, "")))

    assert said in line


def test_the_trace_shows_the_word(serve, start):
    daemon = serve(holding('address = 0; name = "m"; states = ( (0, "Off"), (5, "Heat") );'))
    trace = start(daemon.ctl_command("trace"))
    daemon.wait_status(tracers=1)
    daemon.connect().ask("06 0000 0005")

    assert next(line for line in trace.stdout if "d.m" in line) == "    d.m = 5 (Heat)\n"
