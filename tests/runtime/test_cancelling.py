"""What is left of decimals that cancel, as 1.1 + 2.2 - 3.3, is no limit on a plan."""

from itertools import product
from random import Random

import pytest

import caplang

PRODUCTS = ["a * b", "a * (d - b)", "(2 * b - a + c) * (a + b + c)", "(3 * d - c) * (b + e)"]
# Without a free variable, so that they cancel against the side.
SETTLED = ["c", "2 * e", "7 * c * c", "c * e", "3 * e * e"]


def answers(random, path):
    """The solve's, and that of trying every plan in whole numbers."""
    weight = random.choice([1.1, 0.7, 0.3, 0.011, 110.1, 1234.567, 98765.4321])
    terms, symbol = [random.choice(PRODUCTS), *random.sample(SETTLED, 2)], random.choice(["==", "<=", ">="])
    fixed = {"c": random.choice([1, 1, 3, 70]), "e": 1}
    plans = [dict(zip("abd", each, strict=True)) | fixed for each in product([0, 1], repeat=3)]
    left, cost = " + ".join(terms), " + ".join(f"{random.randint(-4, 4)} * {name}" for name in "abdce")
    side, is_locked = eval(left, {}, random.choice(plans)), random.random() < 0.5
    bounds = {name: (0, 100) if is_locked else (value, value) for name, value in fixed.items()}
    weighted = " + ".join(f"{weight} * {term}" for term in terms)
    path.write_text(
        "var a binary var b binary var d binary\n"
        + "".join(f"var {name} integer >= {low} <= {high}\n" for name, (low, high) in bounds.items())
        + f"minimize cost: {cost}\n"
        + f"constraint row: {weighted} {symbol} {weight * side:.15g}"
    )
    locks = [f"{name} = {value}" for name, value in fixed.items() if is_locked]
    result = caplang.load(path).compile().solve(fix=locks, gap=0, jobs=1)
    least = min(eval(cost, {}, plan) for plan in plans if eval(f"{left} {symbol} {side}", {}, plan))
    return (result.status, result.objective), ("optimal", pytest.approx(least))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("first", [0, pytest.param(40, marks=pytest.mark.slow)])
def test_fixed_and_locked_terms_that_cancel_a_side_cut_off_no_plan(first, tmp_path):
    for seed in range(first, first + 40):
        found, wanted = answers(Random(seed), path := tmp_path / f"{seed}.cap")
        assert found == wanted, path.read_text()
