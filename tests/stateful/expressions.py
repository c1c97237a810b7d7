"""The formulas that configs use, each with what the manual says that it gives."""

import math
from dataclasses import dataclass


class NoResult(Exception):
    """A stale input was used, or the arithmetic failed."""


def not_zero(number):
    if number == 0:
        raise NoResult
    return number


def whole(number):
    if number != int(number):
        raise NoResult
    return int(number)


# `a` and `b` are inputs. Calling one uses it, so Python's laziness stands for the daemon's.
MEANINGS = {
    "{a}": lambda a, b: a(),
    "{a} + {b}": lambda a, b: a() + b(),
    "{a} - {b}": lambda a, b: a() - b(),
    "{a} / {b}": lambda a, b: a() / not_zero(b()),
    "{a} % {b}": lambda a, b: math.fmod(a(), not_zero(b())),
    "{a} / 2": lambda a, b: a() / 2,
    "{a} * 4096": lambda a, b: a() * 4096,
    "{a} & 4": lambda a, b: whole(a()) & 4,
    "{a} < 16": lambda a, b: a() < 16,
    "{a} && {b}": lambda a, b: bool(a() and b()),
    "{a} || {b}": lambda a, b: bool(a() or b()),
    "clamp({a}, 6, 20)": lambda a, b: min(max(a(), 6), 20),
    "sum({A})": lambda a, b: a.sum(),
    "!stale({A})": lambda a, b: not a.is_stale(),
    "stale({A}) ? {b} : {a}": lambda a, b: b() if a.is_stale() else a(),
}


@dataclass(frozen=True)
class Formula:
    template: str
    inputs: tuple  # a and b, each a name and an index or None
    divisor: int = 1

    def __str__(self):
        a, b = (name if index is None else f"{name}[{index}]" for name, index in self.inputs)
        text = self.template.format(a=a, b=b, A=self.inputs[0][0])
        return text if self.divisor == 1 else f"({text}) / {self.divisor}"

    def result(self, model):
        """None if it is stale."""
        try:
            result = MEANINGS[self.template](*(Input(model, *each) for each in self.inputs))
        except NoResult:
            return None
        return result if self.divisor == 1 else result / self.divisor


class Input:
    def __init__(self, model, name, index):
        self.model, self.index = model, index or 0
        self.point = next(point for point in model.config if point.name == name)

    def element(self, index):
        if self.model.is_refused(self.point, index):
            raise NoResult
        return self.model.shown(self.point, index)

    def __call__(self):
        return self.element(self.index)

    def sum(self):
        return sum(self.element(index) for index in self.point.elements)

    def is_stale(self):
        return any(self.model.is_stale(self.point, index) for index in self.point.elements)
