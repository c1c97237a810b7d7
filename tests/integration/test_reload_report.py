"""A reload says all that clients will notice."""

import pytest

from harness import holding

GENERATED = 'min = 1; max = 9; generate = { kind = "%s"; period = %d; };'


def changes(daemon, config):
    status, report = daemon.reload(config)
    assert status == 200 and report["counts"]["changed"] == len(report["changed"]), report
    return report["changed"]


POINT_CHANGES = [
    ("bit = 1;", "bit = 2;", "holding:0.1 -> holding:0.2"),
    ("value = 3;", 'value = 3; type = "int16";', "uint16 -> int16"),
    ("value = 3;", 'value = 3; order = "BADC";', "uint16 -> uint16 BADC"),
    ('type = "string"; length = 1;', 'type = "string"; length = 2;', "string(1) -> string(2)"),
    ("value = 1;", "bit = 0;", "holding:0 -> holding:0.0; uint16 -> bool; value 1 -> false"),
    ("value = [1, 2];", "value = [1, 3, 4];", "count 2 -> count 3; element 1 2 -> 3"),
    ("", "scale = 0.1;", "scale 1 and offset 0 -> scale 0.1 and offset 0"),
    ("", "offset = -5;", "scale 1 and offset 0 -> scale 1 and offset -5"),
    ("", 'access = "ro";', "writable -> read-only"),
    ("max = 5;", "max = 6;", "values of at most 5 -> values of at most 6"),
    ("min = 0; value = 1;", "min = 1; value = 1;", "values of at least 0 -> values of at least 1"),
    ("", "max_age = 1.5;", "no max_age -> max_age 1.5; value 0 -> 0 (stale)"),
    ("max_age = 1;", "max_age = 1; fallback = 2;",
     "no fallback -> fallback 2; value 0 (stale) -> 2"),
    ("max_age = 1; fallback = 2; count = 2;", "max_age = 1; fallback = [2, 3]; count = 2;",
     "fallback 2, ... -> fallback 2, ...; element 1 2 -> 3"),
    ("", "retain = true;", "not retained -> retained"),
    ("", 'mqtt = { topic = "t"; pointer = "/p"; };', "no topic or generator -> topic t at /p"),
    (GENERATED % ("random", 100000), GENERATED % ("random", 200000),
     "a random generator of period 100000 -> a random generator of period 200000"),
]


def test_each_change_to_a_point(serve):
    def config(keys):
        return holding(f'address = 0; name = "p"; {keys}')
    daemon = serve(holding("address = 9;"))

    for before, after, said in POINT_CHANGES:
        daemon.reload(holding("address = 9;"))
        daemon.reload(config(before))
        assert changes(daemon, config(before)) == []
        assert changes(daemon, config(after)) == [f"d.p: {said}"]


def test_a_point_that_moves_to_another_table_or_loses_its_name(serve):
    daemon = serve(holding('address = 0; name = "p";'))
    moved = holding('address = 0; name = "p";').replace("holding_registers", "input_registers")

    assert changes(daemon, moved) == ["d.p: holding:0 -> input:0"]
    assert changes(daemon, moved.replace('name = "p";', "")) == [
        "d:input:0: the name p -> no name"]


def devices(*listed, top=""):
    groups = (f"{{ {keys} holding_registers = ( {{ address = 0; count = 4; }} ); "
              "coils = ( { address = 0; count = 8; } ); }" for keys in listed)
    return f"{top} devices = ( {', '.join(groups)} );"


A, B = 'name = "a";', 'name = "b"; unit_id = 2;'


@pytest.mark.parametrize("before, after, said", [
    ([A], [A, B], ["unit id 0, 255: a -> no device", "unit id 2: no device -> b"]),
    ([A, B], [B, A + "unit_id = [3, 4, 5];"],
     ["unit id 1: a -> no device", "unit id 3-5: no device -> a"]),
    ([A], [B], ["unit id 0, 255: a -> b", "unit id 1: a -> no device",
                "unit id 2: no device -> b"]),
    ([A], [A + 'gaps = "zero"; whole_writes = true; input_registers = "holding_registers";'
               'identity = { model = "M"; }; exception_status = 0;'],
     ["a: gaps exception -> zero", "a: whole_writes false -> true",
      "a: input_registers served from input_registers -> holding_registers", "a: its identity",
      "a: its exception_status"]),
])
def test_changes_to_devices_and_unit_ids(serve, before, after, said):
    assert changes(serve(devices(*before)), devices(*after)) == said


def test_changes_to_the_access_rules(serve, port):
    def config(rules, *order):
        return devices(*order or (A, B), top=(
            f'listen = ( {{ address = "127.0.0.1"; port = {port}; name = "l"; }} );'
            + f"access = ( {rules} );" * (rules is not None)))
    keys = ["", 'from = ["10.0.0.1"];', 'from = ["10.0.0.2"];', 'listeners = ["l"];', "",
            'role = "r";', "priority = true;", 'devices = ["a"];', 'devices = ["b"];']
    daemon = serve(config(None), listen=None)

    for rules in ["", '{ allow = "write"; }', *(f'{{ {key} allow = "read"; }}' for key in keys)]:
        assert changes(daemon, config(rules)) == ["the access rules"], rules
        assert changes(daemon, config(rules, B, A)) == []
    assert changes(daemon, config(rules) + 'unknown_unit = "ignore";') == [
        "unknown_unit exception -> ignore"]
