"""Formulas are arithmetic, and nothing else."""

import random

import pytest

from millwise.plant.formula import parse_formula

CELLS = {"a": 6.0, "b": 4.0, "hot_mill.c": 0.5, "Rate (t/h)": 120.0, "Güte": 2.0, "zero": 0.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("=a - b - 1", 1),
        ("a / b * 2 + hot_mill.c", 3.5),
        ("-b ^ 2 + 2 ^ 3 ^ 2 * 2 ^ -1", 240),
        ("60 * a / [Rate  (t/h)] * Güte", 6),
        ("MAX(a; b; 7) + min(a, 1e1) + abs(-.5) + sqrt(b)", 15.5),
        ("round(2.5) + round(-0.5) + floor(0.3 / 0.1) + ceil(0.1 * 3 / 0.1)", 8),
    ],
)
def test_values(text, value):
    assert parse_formula(text).value(CELLS) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends where a number or a column is needed"),
        ("a * (b + 1", "ends where a closing \\) is needed"),
        ("a ** 2", "has '\\*' at character 4"),
        ("Rolling rate * 2", "brackets"),
        ("min(a * 0,5, 3)", "0,5 is unclear"),
        ("rond(a)", "did you mean round"),
        ("round(a, 2)", "takes one value"),
        ("max(a)", "two values or more"),
        ("1e999", "too large"),
        ("print('a')", "no function is called 'print'"),
        ("a if b else 1", "has 'if'"),
        ("(" * 30 + "1" + ")" * 30, "nested deeper"),
        ("-" * 400 + "1", "nested deeper"),
        ("1+" * 300 + "1", "longer than the limit"),
    ],
)
def test_what_cannot_be_parsed(text, message):
    with pytest.raises(ValueError, match=message):
        parse_formula(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a / zero", "divides by zero"),
        ("sqrt(-a)", "root"),
        ("9^9^9^9", "too large"),
        ("1e300*1e300", "large"),
    ],
)
def test_what_has_no_value(text, message):
    with pytest.raises(ValueError, match=message):
        parse_formula(text).value(CELLS)


def test_any_sum_of_products_has_the_value_that_arithmetic_gives():
    rng = random.Random(1)

    def total(depth):
        text, value = product(depth)
        for _ in range(rng.randrange(3)):
            sign, (more, term) = rng.choice("+-"), product(depth)
            text, value = f"{text} {sign} {more}", value + term if sign == "+" else value - term
        return text, value

    def product(depth):
        name = rng.choice("ab")
        inner, value = total(depth - 1) if depth else ("3", 3)
        return rng.choice(
            [(f"{name}*({inner})", CELLS[name] * value), (f"-({inner})/{name}", -value / CELLS[name])]
        )

    for text, value in (total(2) for _ in range(200)):
        assert parse_formula(text).value(CELLS) == pytest.approx(value), text


def test_any_text_gives_a_number_or_a_reason():
    rng, values, reasons = random.Random(2), 0, 0
    pieces = ["a", "zero", "2", "1e308", "min(", "round(", "sqrt(", *"()+-*/^,;[]. '=²"]
    for _ in range(5000):
        try:
            formula = parse_formula("".join(rng.choices(pieces, k=rng.randint(1, 6))))
            values += isinstance(formula.value(dict.fromkeys(formula.columns, 0.0)), float)
        except ValueError:
            reasons += 1
    assert values > 100
    assert values + reasons == 5000
