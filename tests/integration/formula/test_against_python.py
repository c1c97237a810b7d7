"""Random formulas, worked out by the daemon and by Python's own numbers."""

import functools
import math
import operator
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings, strategies as st

from formulas import with_variables

WHOLE_MAX = 2 ** 64 - 1
FLOAT_EXACT = 2 ** 53
INPUTS = {"i": ("int64", st.integers(-2 ** 63, 2 ** 63 - 1)),
          "u": ("uint64", st.integers(0, WHOLE_MAX)),
          "s": ("int16", st.integers(-70, 70)),
          "f": ("float64", st.floats(-1e6, 1e6))}
LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %"]
PRECEDENCE = {symbol: level for level, row in enumerate(LEVELS, 1) for symbol in row.split()}
TIGHTEST = len(LEVELS) + 1


class NoResult(ArithmeticError):
    pass


def checked(number, is_integer=False):
    """Whole numbers are exact over 64 bits. Beyond, integers overflow and others are floats."""
    if isinstance(number, int) and abs(number) > WHOLE_MAX:
        if is_integer:
            raise NoResult
        return float(number)
    if isinstance(number, float) and not math.isfinite(number):
        raise NoResult
    is_whole = isinstance(number, int) or number.is_integer() and abs(number) < FLOAT_EXACT
    return int(number) if is_whole else number


def are_whole(*numbers):
    return all(isinstance(number, int) for number in numbers)


def exactly(operation):
    def apply(a, b, is_integer):
        if are_whole(a, b) and (is_integer or abs(operation(a, b)) <= WHOLE_MAX):
            return operation(a, b)
        if is_integer:
            raise NoResult
        return operation(float(a), float(b))
    return apply


def on_bits(operation):
    def apply(*numbers):
        if not are_whole(*numbers):
            raise NoResult
        return checked(operation(*numbers), is_integer=True)
    return apply


def divide(a, b):
    return a // b if are_whole(a, b) and a % b == 0 else float(a) / float(b)


def remainder(a, b):
    if are_whole(a, b):
        return abs(a) % abs(b) * (-1 if a < 0 else 1)
    if abs(float(a)) >= FLOAT_EXACT:
        raise NoResult
    return math.fmod(a, b)


def power(a, b):
    is_exact = are_whole(a, b) and b >= 0 and (abs(a) < 2 or b < 64) and abs(a ** b) <= WHOLE_MAX
    return a ** b if is_exact else math.pow(a, b)


def comparing(operation):
    """As in C, an integer that meets a float becomes one."""
    return lambda a, b: operation(a, b) if are_whole(a, b) else operation(float(a), float(b))


def extreme(operation):
    return lambda *numbers: functools.reduce(
        lambda a, b: a if comparing(operation)(a, b) else b, numbers)


def round_away(x):
    return math.trunc(x) + (abs(x - math.trunc(x)) >= 0.5) * (-1 if x < 0 else 1)


def rounding(function):
    return lambda x: x if are_whole(x) else float(function(x))


EXACT = {"+": exactly(operator.add), "-": exactly(operator.sub), "*": exactly(operator.mul)}
LEAST, GREATEST = extreme(operator.le), extreme(operator.ge)
KEEP_TYPE = {"%": remainder, "abs": abs, "min": LEAST, "max": GREATEST, "negate": operator.neg,
             "clamp": lambda x, low, high: LEAST(GREATEST(x, low), high)}
GIVE_FLOAT = {"/": divide, "pow": power, "sqrt": math.sqrt, "sin": math.sin, "cos": math.cos,
              "acos": math.acos}
GIVE_INTEGER = {
    "<": comparing(operator.lt), "<=": comparing(operator.le), "==": comparing(operator.eq),
    ">": comparing(operator.gt), ">=": comparing(operator.ge), "!=": comparing(operator.ne),
    "!": operator.not_, "~": on_bits(operator.invert),
    "&": on_bits(operator.and_), "|": on_bits(operator.or_), "^": on_bits(operator.xor),
    "<<": on_bits(lambda a, b: a << min(b, 65)), ">>": on_bits(lambda a, b: a >> min(b, 65)),
    "round": rounding(round_away), "floor": rounding(math.floor), "ceil": rounding(math.ceil),
    "trunc": rounding(math.trunc)}


class Term(NamedTuple):
    name: str
    operands: tuple = ()

    def text(self, precedence=0):
        """With no more brackets than C needs."""
        own, text = self.spell()
        return f"({text})" if own < precedence else text

    def spell(self):
        name, operands = self
        if not operands:
            return TIGHTEST, name
        if name == "?":
            return 0, f"{operands[0].text(1)} ? {operands[1].text()} : {operands[2].text()}"
        if level := PRECEDENCE.get(name):
            return level, f"{operands[0].text(level)} {name} {operands[1].text(level + 1)}"
        if name in ("negate", "!", "~"):
            return TIGHTEST, name.replace("negate", "-") + operands[0].text(TIGHTEST)
        return TIGHTEST, f"{name}({','.join(operand.text() for operand in operands)})"

    def is_integer(self):
        name, operands = self
        if not operands:
            return name in ("i", "u", "s") or name.isdigit() or name.startswith("0x")
        if name == "?" or name in EXACT or name in KEEP_TYPE:
            return all(operand.is_integer() for operand in operands[name == "?":])
        return name not in GIVE_FLOAT

    def evaluate(self, inputs):
        name, operands = self
        values = (operand.evaluate(inputs) for operand in operands)
        if not operands:
            return checked(inputs[name] if name in inputs
                           else int(name, 0) if self.is_integer() else float(name))
        if name == "?":
            return operands[1 if next(values) else 2].evaluate(inputs)
        if name in ("&&", "||"):
            return int(all(values) if name == "&&" else any(values))
        if name in EXACT:
            return checked(EXACT[name](*values, self.is_integer()), self.is_integer())
        return checked((KEEP_TYPE | GIVE_FLOAT | GIVE_INTEGER)[name](*values))


def applying(names, count, operands):
    return st.builds(Term, st.sampled_from(names), st.tuples(*[operands] * count))


def combining(terms):
    return st.one_of(
        applying(list(PRECEDENCE), 2, terms), applying(["+", "-", "*", "/"], 2, terms),
        applying("negate ! ~ abs round floor ceil trunc sqrt sin cos acos".split(), 1, terms),
        applying(["min", "max", "pow"], 2, terms), applying(["?", "clamp", "max"], 3, terms))


LEAVES = st.sampled_from([
    *INPUTS, *INPUTS, "0", "1", "2", "3", "7", "63", "64", "1000", "0xFFFF", "9007199254740993",
    "0x7FFFFFFFFFFFFFFF", "18446744073709551615", "0.5", "2.5", "0.1", "3.0", "1e3", "1e300"])
FORMULAS = st.recursive(LEAVES.map(Term), combining, max_leaves=8)
VALUES = st.fixed_dictionaries({name: values for name, (_, values) in INPUTS.items()})


def expected(formula, inputs):
    try:
        return formula.evaluate(inputs)
    except (ArithmeticError, ValueError):
        return None


def config_for(formulas):
    """A float64 shows each result, and a uint64 shows every digit of a whole one."""
    return with_variables(
        *(f'name = "{name}"; type = "{kind}";' for name, (kind, _) in INPUTS.items()),
        *(f'name = "real{i}"; formula = "{formula.text()}";' for i, formula in enumerate(formulas)),
        *(f'name = "whole{i}"; type = "uint64"; formula = "abs({formula.text()})";'
          for i, formula in enumerate(formulas)))


@pytest.fixture
def daemon(serve):
    return serve()


@seed(1)
@settings(max_examples=100, deadline=None, database=None, phases=[Phase.generate],
          suppress_health_check=list(HealthCheck))
@given(st.lists(FORMULAS, min_size=30, max_size=30), st.lists(VALUES, min_size=3, max_size=3))
def test_formulas_give_what_python_gives(daemon, formulas, rounds):
    assert daemon.reload(config_for(formulas))[0] == 200
    api = daemon.api()

    for inputs in rounds:
        assert api.call("PATCH", "/v1/points", inputs)[0] == 200
        served = {point.get("name"): None if point["stale"] else point["value"]
                  for point in api.get("/v1/points")["points"]}
        for i, formula in enumerate(formulas):
            result = expected(formula, inputs)
            real = served[f"real{i}"]
            assert (real and float(real)) == (result and float(result)), (formula.text(), inputs)
            if are_whole(result):
                assert int(served[f"whole{i}"]) == abs(result), (formula.text(), inputs)
    api.close()
