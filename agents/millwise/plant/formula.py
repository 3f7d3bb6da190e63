"""Arithmetic on an order's columns. A formula is parsed into steps, and never run as Python."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import NamedTuple

MOST_CHARACTERS = 500
MOST_LEVELS = 20

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*(?:\.\w+)*)|\[(?P<heading>[^\[\]]+)\]|(?P<sign>\S))"
)
_NEGATED = "negated"
_OPERATIONS: Mapping[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    _NEGATED: operator.neg,
    "min": min,
    "max": max,
    "abs": abs,
    "sqrt": math.sqrt,
    # Rounding to nine places first keeps 0.3 / 0.1 from being floored to 2.
    "round": lambda value: math.copysign(math.floor(round(abs(value), 9) + 0.5), value),
    "ceil": lambda value: math.ceil(round(value, 9)),
    "floor": lambda value: math.floor(round(value, 9)),
}
FUNCTIONS = ("min", "max", "abs", "sqrt", "round", "ceil", "floor")


class Operation(NamedTuple):
    name: str
    values: int
    """How many it takes."""
    divisor: str | None = None
    """Of a division by a single column."""


class DivisionError(ValueError):
    def __init__(self, column: str | None) -> None:
        super().__init__("divides by zero")
        self.column = column


class Formula(NamedTuple):
    steps: tuple[float | str | Operation, ...]
    """In postfix order: numbers, names of columns, and what is done with them."""

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def value(self, numbers: Mapping[str, float]) -> float:
        """Raises `ValueError`, whose text goes on from "the formula"."""
        stack: list[float] = []
        for step in self.steps:
            if not isinstance(step, Operation):
                stack.append(numbers[step] if isinstance(step, str) else step)
                continue
            try:
                result = float(_OPERATIONS[step.name](*stack[-step.values :]))
            except ZeroDivisionError:
                raise DivisionError(step.divisor) from None
            except OverflowError:
                result = math.inf
            except ValueError:
                raise ValueError("takes a root or a power that does not exist") from None
            if not math.isfinite(result):
                raise ValueError("gives a number that is too large")
            stack[-step.values :] = [result]
        return stack[0]


def parse_formula(text: str) -> Formula:
    """Raises `ValueError`, which says what is wrong and where."""
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"is longer than the limit of {MOST_CHARACTERS} characters")
    if comma := re.search(r"(?<![\w.])[0-9]+,[0-9]+", text):
        raise ValueError(f"{comma[0]} is unclear: write a decimal point, or a space between two values")
    return _Parser(text).formula()


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = list(_TOKEN.finditer(text))[::-1]
        self._steps: list[float | str | Operation] = []

    def formula(self) -> Formula:
        self._takes("=")
        self._sum(0)
        if self._tokens:
            two_names = self._tokens[-1]["name"] and isinstance(self._steps[-1], str)
            advice = "; put a heading with spaces in [brackets]" if two_names else ""
            raise self._expected("one of + - * / ^", advice)
        return Formula(tuple(self._steps))

    def _takes(self, signs: str) -> str | None:
        sign = self._tokens[-1]["sign"] if self._tokens else None
        return self._tokens.pop()["sign"] if sign and sign in signs else None

    def _expected(self, what: str, advice: str = "") -> ValueError:
        if not self._tokens:
            return ValueError(f"ends where {what} is needed")
        found = self._tokens[-1][0].lstrip()
        place = self._tokens[-1].end() - len(found) + 1
        return ValueError(f"has {found[:60]!r} at character {place}, where {what} is needed{advice}")

    def _sum(self, level: int) -> None:
        self._product(level)
        while sign := self._takes("+-"):
            self._product(level)
            self._steps.append(Operation(sign, 2))

    def _product(self, level: int) -> None:
        self._power(level)
        while sign := self._takes("*/"):
            self._power(level)
            last = self._steps[-1]
            self._steps.append(Operation(sign, 2, last if isinstance(last, str) else None))

    def _power(self, level: int) -> None:
        if level > MOST_LEVELS:
            raise ValueError(f"is nested deeper than the limit of {MOST_LEVELS} levels")
        if self._takes("-"):
            self._power(level + 1)
            self._steps.append(Operation(_NEGATED, 1))
            return
        self._value(level)
        if self._takes("^"):
            self._power(level + 1)
            self._steps.append(Operation("^", 2))

    def _value(self, level: int) -> None:
        if self._takes("("):
            self._sum(level + 1)
            self._close()
            return
        if not self._tokens or self._tokens[-1]["sign"]:
            raise self._expected("a number or a column")
        token = self._tokens.pop()
        if token["number"]:
            if math.isinf(number := float(token["number"])):
                raise ValueError(f"{token['number'][:60]} is too large")
            self._steps.append(number)
        elif token["name"] and self._takes("("):
            self._call(token["name"], level + 1)
        else:
            self._steps.append(token["name"] or " ".join(token["heading"].split()))

    def _call(self, written: str, level: int) -> None:
        if (name := written.lower()) not in FUNCTIONS:
            nearest = "".join(f"did you mean {word}? " for word in get_close_matches(name, FUNCTIONS, 1))
            raise ValueError(
                f"no function is called {written[:60]!r}; {nearest}There are {', '.join(FUNCTIONS)}"
            )
        values = 0
        while values == 0 or self._takes(",;"):
            self._sum(level)
            values += 1
        self._close()
        if (values > 1) != (name in ("min", "max")):
            raise ValueError(f"{name} takes {'one value' if values > 1 else 'two values or more'}")
        self._steps.append(Operation(name, values))

    def _close(self) -> None:
        if not self._takes(")"):
            raise self._expected("a closing )")
