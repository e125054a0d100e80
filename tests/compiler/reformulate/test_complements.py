from fractions import Fraction
from itertools import product

import pytest

from support.small_models import compiled, rows

DECLARED = "var x var a binary var b binary var n integer >= 0 <= 9"


def test_a_constant_is_kept_from_a_big_m():
    assert rows(compiled(f"{DECLARED} constraint c: x + 0.3 <= 1e14 * (1 - a)")) == [
        "c: x - 1e+14 complement(a) <= -0.3",
        "complement(a): a + complement(a) == 1",
    ]


@pytest.mark.parametrize(
    "body",
    [
        "x + 0.3 <= 1000 * (1 - a)",
        "x + 0.5 <= 1e14 * (1 - a)",
        "x + 0.3 <= 1e14 * a",
        "x + 0.3 <= 1e14 * (1 - n)",
        "x + 0.3 + 1e13 * a + 3e13 * b <= 1e14",
    ],
)
def test_a_row_that_loses_nothing_to_a_binary_is_left(body):
    assert len(rows(compiled(f"{DECLARED} constraint c: {body}"))) == 1


@pytest.mark.parametrize("sense", ["<=", ">=", "=="])
@pytest.mark.parametrize(
    "switch", ["1 - a", "a - 1", "2 - a - b", "1 - a - b", "1 - a + b", "3 - 2 * a - b", "1 - b + n"]
)
def test_each_row_is_exact_wherever_its_m_cancels(switch, sense):
    model = compiled(
        f"""{DECLARED} constraint plain: x + a + b <= 7
        constraint first: x - 0.3 {sense} 1e14 * ({switch})
        constraint second: x - 0.7 {sense} 3e13 * ({switch})"""
    )
    matrix, sides = model.matrix().toarray(), model.row_lower if sense == ">=" else model.row_upper
    assert model.integer[1:].all()
    for a, b in product((0, 1), repeat=2):
        known = {"x": 0, "a": a, "b": b, "n": 0, "complement(a)": 1 - a, "complement(b)": 1 - b}
        values = [known[model.column_name(column)] for column in range(model.columns)]
        assert ((model.lower <= values) & (values <= model.upper)).all()
        assert (matrix[3:] @ values == model.row_upper[3:]).all()
        for row, m, constant in ((1, 1e14, 0.3), (2, 3e13, 0.7)):
            left = Fraction(sides[row]) - sum(
                Fraction(c) * v for c, v in zip(matrix[row], values, strict=True)
            )
            assert float(left) == constant + m * eval(switch, dict(known))
