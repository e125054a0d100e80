"""Verification reads the spec as written."""

import numpy as np
import pytest

from caplang.compiler.pipeline import bind
from caplang.runtime.results.verification import verify
from caplang.spec.loader import load_text


def violations(text, **values):
    arrays = {name: np.atleast_1d(np.array(value, float)) for name, value in values.items()}
    verdict = verify(bind(load_text(text), None), arrays)
    return [f"{violation.entry}: {violation.reading}" for violation in verdict.violations]


def test_rows_bounds_and_integrality_are_listed_by_name():
    text = "set T = 1..2 var n[T] integer <= 3 constraint c[t in T]: n[t] * n[t] <= 9"
    assert sorted(violations(text, n=[0.5, 4])) == [
        "c[2]: 16 <= 9 is false",
        "n[1]: 0.5 is not a whole number",
        "n[2]: 4 is not between -inf and 3",
    ]


@pytest.mark.parametrize(
    ("x", "passes"), [(1e9 + 100, True), (1e9 + 1e4, False), (np.nan, False), (np.inf, False)]
)
def test_the_tolerance_follows_the_size_of_the_terms(x, passes):
    assert (not violations("var x constraint c: x <= 1e9", x=x)) == passes


@pytest.mark.parametrize("body", ["0.1 + 0.2 == 0.3", "x <= 1e30", "-inf <= x <= inf", '"a" != "b"'])
def test_rows_that_the_compiler_passes_over_hold(body):
    assert violations(f"var x constraint c: {body}", x=1) == []


def test_logic_stops_where_its_answer_is_known():
    text = "set T = 1..2 var a[T] binary constraint c[t in T]: t > 1 and a[t] implies a[t - 1]"
    assert violations(text, a=[1, 1]) == []
    assert violations(text, a=[0, 1]) == ["c[2]: the condition does not hold"]


XY = "var x var y var b binary var n integer"
NOW = "param now = 1.8e9"


@pytest.mark.parametrize(
    ("declarations", "body", "values"),
    [
        (XY, "x <= 1e9 * (1 - b)", {"b": 1, "x": 500}),
        (XY, "x <= 1e9 * (1 - b)", {"b": 1, "x": 1e-5}),
        (XY, "x + 0.3 <= y + 1e14 - 1e14 * b", {"b": 1, "x": 0.002, "y": 0.3}),
        (XY, "x <= 1e9 * b", {"b": 9e-7, "x": 500}),
        (XY, "x - y >= 600", {"x": 1.8e9, "y": 1.8e9}),
        (XY, "x >= y + 1", {"x": 1.8e9, "y": 1.8e9}),
        (XY, "x == y", {"x": 1.8e9 + 0.01, "y": 1.8e9}),
        (XY, "1e-7 * x <= 1e-6", {"x": 18}),
        (XY, "1e-7 * x <= 1e-7 * y", {"x": 1.001, "y": 1}),
        (XY, "1e-7 * n <= 1e-6", {"n": 11}),
        (XY, "x <= 1e-8", {"x": 2e-8}),
        (XY, "n <= 1e7", {"n": 1e7 + 5}),
        (XY, "n + x <= 1e9", {"n": 1e9, "x": 0.5}),
        (XY, "x <= 1e9", {"x": 1e9 + 1100}),
        (XY, "x * y <= 1e-6", {"x": 1.01e-3, "y": 1e-3}),
        (XY, "(x - 1e9) * y <= 2", {"x": 1e9 + 1, "y": 2.5}),
        (XY, "b * x >= b * y + 1", {"b": 1, "x": 1.8e9, "y": 1.8e9}),
        (XY, "abs(x - y) >= 1", {"x": 1.8e9, "y": 1.8e9}),
        (XY, "max(x, 1e9 * b, 1) <= 5", {"x": 5.001}),
        (XY, "min(x, 1e9) <= 1e-7 * y", {"x": 1e-5, "y": 1}),
        (XY, "piecewise(x, (0, 0), (1, 1e-9), (2, 1)) <= 5e-10", {"x": 0.51}),
        (XY, "b implies x <= y", {"b": 1, "x": 1.8e9 + 1, "y": 1.8e9}),
        (XY, "not n >= 1e7", {"n": 1e7}),
        (XY, "not 1e-9 * n <= 1e-9", {"n": 1}),
        (f"{XY} {NOW}", "x - now <= 0", {"x": 1.8e9 + 1}),
        (f"{XY} {NOW}", "x <= now + 10", {"x": 1.8e9 + 11}),
        (f"{NOW} var x >= now", "x <= 1800000010", {"x": 1.8e9 + 11}),
        (f"{NOW} var x >= now", "x <= inf", {"x": 1.8e9 - 1}),
        (f"{NOW} var x >= now <= now + 10", "x <= inf", {"x": 1.8e9 + 11}),
        ("var x >= 0 <= 1e-6", "x <= inf", {"x": -1e-9}),
        ("var x <= 1e-8", "x <= inf", {"x": 2e-8}),
        ("var x >= 0 <= 1e-6 var y >= 0 <= 1e-6", "x <= y", {"x": 1.1e-7, "y": 1e-7}),
        ("var n integer <= 1e7", "n <= inf", {"n": 1e7 + 5}),
        (f"{XY} expr room = y + 1e9 * (1 - b)", "x <= room", {"b": 1, "x": 0.01}),
    ],
)
def test_no_allowance_comes_from_an_m_an_origin_or_small_units(declarations, body, values):
    text = f"{declarations} constraint c: {body}"
    assert len(violations(text, **dict.fromkeys("xybn", 0) | values)) == 1


@pytest.mark.parametrize(
    ("declarations", "body", "values"),
    [
        (XY, "x >= 3.5", {"x": 3.4999995}),
        (XY, "x <= 1e9 * b", {"b": 1e-9, "x": 1e-9}),
        (XY, "x <= 1e9 * b", {"b": 1 - 1e-7, "x": 1e9}),
        (XY, "x + 0.3 <= y + 1e10 * (1 - b)", {"b": 1, "y": 0.2999992370605469}),
        (XY, "x == y", {"x": 1e4 + 5e-4, "y": 1e4}),
        (XY, "x == 1.1 * y", {"x": 1.1e15 + 1, "y": 1e15}),
        (XY, "1e9 * x <= 1e9 * y", {"x": 1 + 5e-7, "y": 1}),
        (XY, "1e-7 * x <= 1e-6", {"x": 10 + 5e-6}),
        (XY, "x * y >= n", {"x": 1000, "y": 999.9995, "n": 1e6}),
        (XY, "x * y <= n", {"x": 1e-9, "y": 5}),
        (XY, "0.3333333 * n >= 1", {"n": 3}),
        (XY, "0.1 * n == 1e13 / 3 * 0.3", {"n": 1e13}),
        (XY, "not 1e-9 * n <= 1e-9", {"n": 2}),
        (XY, "abs(x - 5) <= 1", {"x": 4 - 5e-7}),
        (XY, "piecewise(x, (0, 0), (1, 1e-9), (2, 1)) <= 0.5", {"x": 1.5 + 1e-7}),
        ("var x >= 0 <= 1e9", "x <= inf", {"x": 1e9 + 100}),
        ("var x >= 0 <= 1e9", "x <= inf", {"x": -5e-7}),
        ("set T = 1..2 var x[T]", "x[1] / 1e9 <= 0", {"x": [7e-6, 6e10]}),
        ("set T = 1..2 var x[t in T if t > 2]", "x[1] + 0.1 + 0.2 == 0.3", {"x": []}),
    ],
)
def test_a_solvers_rounding_passes(declarations, body, values):
    assert violations(f"{declarations} constraint c: {body}", **dict.fromkeys("xybn", 0) | values) == []


def test_a_reading_has_the_digits_that_show_the_fault():
    found = violations("var x var y constraint c: x <= y", x=1.8e9 + 0.25, y=1.8e9)
    assert found == ["c: 1800000000.2 <= 1800000000 is false"]
