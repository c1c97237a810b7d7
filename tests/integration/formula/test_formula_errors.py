"""What --check says of a wrong formula."""

import pytest

from formulas import with_variables

POINTS = [*(f'name = "{name}"; value = 0;' for name in ("a", "é", "l1-l2", "voltage")),
          'name = "temps"; value = [0, 0, 0];',
          'name = "label"; type = "string"; length = 2; value = "";']
GRID = ', { name = "grid"; listeners = []; variables = ( { name = "power"; value = 0; } ); } );'
OPERAND = 'a number, a name or "("'


def config_with(*points):
    return with_variables(*POINTS, *points).removesuffix(" );") + GRID


@pytest.mark.parametrize("formula, found, column, expected", [
    ("", "the end", 1, OPERAND),
    ("1 +", "the end", 4, OPERAND),
    ("a +* 2", '"*"', 4, OPERAND),
    ("é + $", '"$"', 5, OPERAND),
    ("(a", "the end", 3, 'an operator or ")"'),
    ("a)", '")"', 2, "an operator or the end"),
    ("a ? 1", "the end", 6, 'an operator or ":"'),
    ("a = 1", '"="', 3, "an operator or the end; a comparison is =="),
    ("a ** 2", '"**"', 3, "an operator or the end; a power is pow(x, y)"),
    ("a <> 1", '"<>"', 3, "an operator or the end; write !="),
    ("if(a, 1, 0)", '"if"', 1, "CONDITION ? x : y in its place"),
    ("a and a", '"and"', 3, "an operator or the end; write &&"),
    ("a * 1,5", '","', 6, "an operator or the end; a number has a decimal point and no commas"),
    ("1.2.3", '"1.2.3"', 1, "a number; a name that starts with a digit goes in braces"),
    ("1 + min(a)", '"min"', 5, "as many arguments as in min(x, y, ...)"),
    ("abs(1,5)", '"abs"', 1, "as many arguments as in abs(x)"),
    ("clamp(max(a, 1), 2)", '"clamp"', 1, "as many arguments as in clamp(x, low, high)"),
    ("abs()", '")"', 5, OPERAND),
    ("abs(a", "the end", 6, '")"'),
    ("ab(a)", '"ab"', 1, "one of the functions abs, min, max, clamp, round, floor, ceil, trunc, "
                         "sqrt, pow, sin, cos, acos, sum, stale, average"),
    ("stale(a + 1)", '"+"', 9, '")"'),
    ("average(a, 0.5)", '"0.5"', 12, "a number of seconds from 1 to 31622400"),
    ("average(a, a)", '"a"', 12, "a number of seconds from 1 to 31622400"),
    ("sum(a)", '"a"', 5, "an array"),
    ("sum(temps[0])", '"temps"', 5, "an array"),
    ("temps", '"temps"', 1, "one element of the array, as in temps[0]"),
    ("temps[3]", '"3"', 7, "an element's number, from 0 to 2"),
    ("temps[a]", '"a"', 7, "an element's number, from 0"),
    ("a[0]", '"a"', 1, 'an array before "["'),
    ("label", '"label"', 1, "a number or a bool, not a string"),
    ("{l1-l2", '"{"', 1, 'a "}" after the name'),
    ("a.b.c", '"a.b.c"', 1, "POINT or DEVICE.POINT, of letters, digits, _ and -"),
    ("2 * volage", '"volage"', 5, "a point that d has; did you mean voltage?"),
    ("l1-l2", '"l1"', 1, "a point that d has; did you mean {l1-l2}?"),
    ("power", '"power"', 1, "a point that d has; did you mean grid.power?"),
    ("grid.powr", '"grid.powr"', 1, "a point that grid has; did you mean grid.power?"),
    ("gird.power", '"gird.power"', 1,
     'the name of a point, but there is no device "gird"; did you mean grid?'),
])
@pytest.mark.parametrize("key", ["formula", "valid_while"])
def test_an_error_has_its_column(errors, key, formula, found, column, expected):
    assert errors(config_with(f'name = "x"; {key} = "{formula}";')) == [
        f'main.conf:1: found {found} at column {column} of {key} = "{formula}", '
        f"expected {expected}"]


@pytest.mark.parametrize("formula, warning", [
    ("a * 10^3", "pow(x, y) for a power"), ("10^-3", "pow(x, y) for a power"),
    ("a & 4 == 4", "brackets, as in"), ("a > 0 | 2", "brackets, as in"),
    ("0 < a < 3", "&& between two comparisons"),
    ("a ^ 0xFF ^ 1 ^ a", None), ("(a & 4) == 4", None), ("a > 0 & a < 3", None),
    ("(0 < a) < 3 && a & (a == 1)", None),
])
def test_what_looks_like_a_slip_gets_a_warning(check, formula, warning):
    result = check(config_with(f'name = "x"; formula = "{formula}";'))

    assert result.returncode == 0
    assert f"expected {warning}" in result.stderr if warning else result.stderr == ""


@pytest.mark.parametrize("points, path", [
    ({"x": 'formula = "x + 1"'}, "d.x -> d.x"),
    ({"x": 'integrate = "x"'}, "d.x -> d.x"),
    ({"x": 'valid_while = "x > 0"'}, "d.x -> d.x"),
    ({"w": 'formula = "x"', "x": 'formula = "y"', "y": 'formula = "a ? 1 : stale(z)"',
      "z": 'valid_while = "x"'}, "d.x -> d.y -> d.z -> d.x"),
])
def test_a_cycle_has_its_path(errors, points, path):
    error, = errors(config_with(*(f'name = "{name}"; {keys};' for name, keys in points.items())))

    assert error.endswith(f"expected no point to depend on itself: {path}")


def test_a_long_chain_loads_and_a_long_cycle_is_cut_short(check, errors):
    chain = [f'name = "p{i}"; formula = "p{i + 1} + 1";' for i in range(15000)]

    assert check(with_variables(*chain, 'name = "p15000";')).returncode == 0
    error, = errors(with_variables(*chain, 'name = "p15000"; formula = "p0";'))
    assert "d.p0 -> d.p1 -> " in error and error.endswith(" more -> d.p0") and len(error) < 500


@pytest.mark.parametrize("opening, closing", [
    ("(", ")"), ("-", ""), ("abs(", ")"), ("a ? 1 : ", ""), ("average(", ", 1)")])
def test_the_limit_on_depth(check, errors, opening, closing):
    def nested(depth):
        return config_with(f'name = "x"; formula = "{opening * depth}a{closing * depth}";')

    assert check(nested(64)).returncode == 0
    assert errors(nested(65))[0].endswith("expected at most 64 levels of nesting")


def test_the_deepest_formula_has_room_for_its_operands(serve):
    waiting = "a|a^a&a==a<a<<a+a*"
    formula = f"{waiting}max(a," * 64 + waiting + "a" + ")" * 64

    assert serve(config_with(f'name = "x"; formula = "{formula}";')).say("get", "x") == "0"


def test_the_limit_on_length(check, errors):
    def of_length(length):
        return config_with(f'name = "x"; formula = "{("a" + "+a" * 2047).ljust(length)}";')

    assert check(of_length(4096)).returncode == 0
    error, = errors(of_length(4097))
    assert "found 4097 bytes in formula" in error and "expected at most 4096" in error


def test_the_limit_on_terms(errors):
    sums = [f'name = "s{i}"; formula = "sum(big)";' for i in range(70)]
    error, = errors(with_variables(*sums, registers=['address = 0; name = "big"; count = 60000;']))

    assert "found more than 1000000 terms" in error


@pytest.mark.parametrize("keys, expected", [
    ('formula = "a"; value = 1;', "no value with it"),
    ('formula = "a"; max_age = 1;', "no max_age with it"),
    ('formula = "a"; retain = true;', "no retain with it"),
    ('formula = "a"; count = 2;', "no array"),
    ('formula = "a"; access = "rw";', 'no access = "rw" with it'),
    ('formula = "a"; generate = { kind = "counter"; };', "no mqtt or generate with it"),
    ('formula = "a"; integrate = "a";', "either that or formula"),
    ('formula = "a"; type = "string"; length = 2;', "only the name of another string"),
    ('formula = "label + 1"; type = "string"; length = 2;', "only the name of another string"),
    ('integrate = "a"; type = "bool";', "a number with no states"),
    ('integrate = "a"; max_age = 1;', "no max_age, fallback or valid_while"),
    ('integrate = "a"; valid_while = "a";', "no max_age, fallback or valid_while"),
    ("formula = 5;", "text"),
])
def test_keys_that_do_not_go_with_a_formula(errors, keys, expected):
    error, = errors(with_variables(*POINTS, registers=[f"address = 0; {keys}"]))

    assert f"expected {expected}" in error


def test_one_run_gives_each_error_on_its_line(errors):
    found = errors(with_variables('name = "x"; formula = "nope";\n',
                                  'name = "y"; formula = "z";\n',
                                  'name = "z"; formula = "y";\n',
                                  'name = "w"; valid_while = "none";'))

    assert [error.split(":")[1] for error in found] == ["1", "2", "4"]


def test_a_wrong_formula_fails_a_reload_and_the_old_one_serves_on(serve):
    config = with_variables('name = "a";', registers=['address = 0; formula = "a * 2";'])
    daemon = serve(config)

    assert daemon.reload(config.replace("a * 2", "b * 3"))[0] != 200
    daemon.say("set", "a", "4")
    assert daemon.connect().read(0) == [8]
