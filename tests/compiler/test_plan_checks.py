"""Verification reads the spec as written."""

import numpy as np
import pytest

from caplang.compiler.pipeline import bind
from caplang.runtime.verification import verify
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
