"""What points take from messages that are odd, damaged or incomplete."""

import json
import random

import pytest

from broker import wait_link
from harness import holding

TEXT = 'type = "string"; length = 20;'


@pytest.fixture
def feed(broker, serve):
    """Starts a daemon whose points, NAME=(pointer, keys), are all fed from one topic."""
    class Feed:
        def __init__(self, **points):
            self.daemon = serve(holding(*(
                f'address = {20 * i}; name = "{name}"; {keys} mqtt = {{ topic = "t"; '
                + (f"pointer = {json.dumps(pointer, ensure_ascii=False)};" if pointer else "")
                + " };" for i, (name, (pointer, keys)) in enumerate(points.items())),
                top=broker.start().config()))
            self.link = wait_link(self.daemon, state="connected")
            self.peer, self.api = broker.peer(), self.daemon.api()

        def send(self, payload):
            """Returns the values of all points after it."""
            self.peer.send("t", payload)
            self.link = wait_link(self.daemon, received=self.link["received"] + 1)
            return [point["value"] for point in self.api.get("/v1/points")["points"]]
    return Feed


def test_what_no_point_uses_cannot_damage_a_message(feed):
    topic = feed(p=("/P", ""), all=("/L", "count = 2;"))
    values = [b"nan", b"-inf", b"undefined", b"0x1F", b"007", b"", b"21,5", b"9" * 5000,
              b'"x\\u0000"', b'"\x00\t\x1b"', b'"\xb0C"', b'"\\q"', b'"5" disk"', b"'it'",
              b"[" * 60000 + b"]" * 60000, b"[" + b"0," * 120000 + b"]", b'1,"F":2']
    forms = [*(b'{"F":' + value + b',"P":#,"L":[#,#]}' for value in values),
             *(b'{"P":#,"L":[#,#],"F":' + value + b"}" for value in values),
             b'\xef\xbb\xbf{"P":#,"L":[#,#]}', b'{"P":#,"L":[#,#]}\0', b'{"P":#,"L":[#,#,],}',
             b'{"P":#,"L":[#,#],"F":"cut of']

    for number, form in enumerate(forms, 1):
        assert topic.send(form.replace(b"#", b"%d" % number)) == [number, [number] * 2], form[:60]
    assert topic.link["rejected"] == 0


def test_no_value_is_guessed(feed):
    topic = feed(p=("/P", "value = 9;"))
    reasons = {'{"P":12': "cut off", '{"P":1,"P":2}': "another for the same key",
               '{"P":21,5}': "no commas", '{"P":010}': "a JSON number", '{"P":nan}': '"nan"',
               '{"P":}': 'found ""', '{"P":[1]}': "one value", '{"F":[1},"P":2}': "damaged",
               "12": "no object or array"}

    for payload, reason in reasons.items():
        assert topic.send(payload) == [9]
        assert reason in topic.link["last_rejection"]
    assert topic.link["rejected"] == len(reasons)


def test_numbers_as_printf_writes_them(feed):
    topic = feed(whole=("/P", "value = 9;"), tenths=("/P", "scale = 0.1;"))

    for text, values in {"-0": [0, 0], "05.3": [5, 5.3], "7.": [7, 7], "00": [0, 0]}.items():
        assert topic.send(f'{{"P":{text}}}') == values


def test_a_string_gets_a_number_as_it_was_sent(feed):
    topic = feed(s=("/s", TEXT), all=("/all", 'type = "string"; length = 10; count = 2;'))

    for number in "8944500102198304826", "89445001021983048261", "-0", "1.50", "1E3":
        assert topic.send(f'{{"s":{number},"all":[{number},1]}}') == [number, [number, "1"]]


@pytest.mark.parametrize("pointer, form", [(None, "%s"), (None, '"%s"\n'), ("/s", '{"s":"%s"}')])
def test_words_that_stand_for_no_value(feed, pointer, form):
    topic = feed(s=(pointer, TEXT + 'value = "kept";'))

    for word in "unknown", "Unknown", "unavailable", "undefined", "null", "NaN":
        assert topic.send(form % word) == ["kept"]
        assert topic.link["last_rejection"].endswith("expected a value")
    assert "unknown error" in topic.send(form % "unknown error")[0]


def test_valid_documents_are_read_as_python_reads_them(feed):
    keys, chance = ["a", "", "0", "1", "a/~", 'é"'], random.Random(1)

    def make(depth):
        kind = chance.randrange(4 if depth else 2)
        if kind == 0 and depth < 3:
            return {key: make(depth + 1) for key in chance.sample(keys, chance.randrange(7))}
        if kind == 1 and depth < 3:
            return [make(depth + 1) for _ in range(chance.randrange(4))]
        return chance.choice([
            None, True, chance.randrange(-10 ** 30, 10 ** 30), chance.uniform(-1, 1) * 1e-20,
            "".join(chance.choices('a"\\/{}[]:,\' \n\x7fé€😀', k=chance.randrange(9)))])

    def follow(node, path):
        for key in path:
            node = dict(zip("01", node)) if isinstance(node, list) else node
            node = node.get(key) if isinstance(node, dict) else None
        return json.dumps(node) if isinstance(node, bool) else node

    paths = [*((a,) for a in keys), *((a, b) for a in keys for b in keys),
             *((a, "0", b) for a in keys for b in keys)]
    topic = feed(**{
        f"p{i}": ("".join("/" + key.replace("~", "~0").replace("/", "~1") for key in path), TEXT)
        for i, path in enumerate(paths)})
    expected, changed = [""] * len(paths), set()

    for _ in range(60):
        text = json.dumps(make(0), ensure_ascii=chance.random() < 0.5,
                          indent=chance.choice([None, 1, "\t"]))
        document = json.loads(text, parse_int=str, parse_float=str)
        for i, path in enumerate(paths):
            if isinstance(value := follow(document, path), str):
                expected[i] = value
                changed.add(len(path))
        assert topic.send(text) == expected, text
    assert changed == {1, 2, 3}


@pytest.mark.parametrize("keys", ["", "max_age = 1000;"])
def test_messages_may_alternate_their_keys(feed, keys):
    topic = feed(a=("/a", keys), b=("/E/b", keys))
    topic.send('{"a":0,"E":{"b":0}}')

    for number in 1, 2, 3:
        assert topic.send(f'{{"a":{number}}}') == [number, number - 1]
        assert topic.send(f'{{"E":{{"b":{number}}}}}') == [number, number]

    topic.daemon.stop()
    assert topic.link["rejected"] == 0 and "MQTT topic" not in topic.daemon.log


@pytest.mark.parametrize("keys", ["", "max_age = 1000;"])
def test_a_pointer_that_never_matches_is_explained(feed, keys):
    topic = feed(a=("/a", keys), slip=("/power", keys))

    topic.send('{"a":1,"Power":2}')

    topic.daemon.wait_log('for d.slip: found ".*Power.*", expected a value at /power')
    assert topic.link["rejected"] == 1


def test_a_point_that_goes_stale_for_want_of_its_key_is_explained(feed):
    topic = feed(a=("/a", "max_age = 0.5;"), b=("/b", "max_age = 0.5;"))

    with topic.daemon.frozen():
        topic.peer.send("t", '{"a":1,"b":1}')
        topic.peer.send("t", '{"a":2}')

    topic.daemon.wait_log("MQTT topic t, for d.b: found .* at /b")
    topic.daemon.wait_log("d.a was not written")
    topic.daemon.stop()
    assert "for d.a" not in topic.daemon.log
