"""Points with a name and no address."""

import pytest

from formulas import with_variables


def test_a_variable_is_a_float64_that_only_its_name_reaches(serve):
    daemon = serve(with_variables('name = "x"; value = 0.1;', 'name = "on"; type = "bool";',
                                  'name = "temps"; type = "int16"; value = [1, -2];'))
    daemon.say("set", "on", "true")

    assert daemon.api().get("/v1/points/x") == {
        "point": "d.x", "value": 0.1, "device": "d", "name": "x", "table": "variable",
        "access": "ro", "type": "float64", "stale": False}
    assert daemon.say("get", "on", "temps[1]") == "d.on true\nd.temps[1] -2"
    assert daemon.ctl("get", "d:variable:0").returncode == 1
    assert daemon.connect().ask("03 0000 0002") == "83 02"
    assert daemon.say("list").splitlines()[2].split() == ["d.x", "variable", "float64", "ro", "0.1"]


@pytest.mark.parametrize("variable, complaint", [
    ("value = 1;", "found no name, expected that key in variables"),
    ('name = "x"; value = 0; address = 1;',
     "expected no address: no Modbus client can reach a variable"),
    ('name = "x"; value = 0; bit = 1;', "expected no bit: no Modbus client can reach a variable"),
    ('name = "x"; count = 20000;', "found a variable of 80000 registers, expected at most 65536"),
    ('name = "taken"; value = 0;', "expected a name of its own in this device"),
])
def test_a_wrong_variable_is_refused(errors, variable, complaint):
    found = errors(with_variables(variable, registers=['address = 0; name = "taken";']))

    assert complaint in found[0]


def test_a_variable_keeps_its_value_by_name_and_never_by_position(serve):
    daemon = serve(with_variables('name = "a";', 'name = "b";', 'name = "c";'))
    daemon.say("set", "a", "1", "b", "2", "c", "3")

    _, report = daemon.reload(with_variables('name = "b";', 'name = "other";',
                                             registers=['address = 9; name = "c";']))

    assert daemon.say("get", "b", "other") == "d.b 2\nd.other 0"
    assert daemon.connect().read(9) == [3]
    assert "d.a" in report["removed"]
    assert not any(line.startswith("d.b") for line in report["changed"])


def test_a_retained_variable_survives_a_kill(serve):
    config = with_variables('name = "x"; retain = true;')
    daemon = serve(config)
    daemon.say("set", "x", "2.5")
    daemon.kill()

    assert serve(config, state=daemon.state).say("get", "x") == "2.5"


@pytest.mark.parametrize("keys, warns", [
    ("", True), ("value = 0;", False), ("max_age = 5;", False)])
def test_a_variable_with_nothing_to_give_it_a_value_gets_a_warning(check, keys, warns):
    result = check(with_variables(f'name = "x"; {keys}'))

    assert result.returncode == 0 and ("is zero until it is set" in result.stderr) == warns
