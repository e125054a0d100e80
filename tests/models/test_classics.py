"""Well-known models, each in one file as a modeller would write it, against optima found in other ways."""

import math
from itertools import combinations, pairwise, permutations, product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import caplang

FOLDER = Path(__file__).with_name("classics")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def solved(name):
    path = FOLDER / f"{name}.cap"
    result = caplang.load(path if path.exists() else name).compile().solve(gap=0, jobs=1)
    assert result.status == "optimal"
    return result


def shortest_tour():
    towns = [(0, 0), (10, 22), (24, 25), (31, 8), (18, 3), (7, 11), (15, 13)]
    tours = ([towns[0], *others, towns[0]] for others in permutations(towns[1:]))
    return min(sum(round(math.dist(*leg)) for leg in pairwise(tour)) for tour in tours)


def best_budget():
    flows = np.array([[-50, 30, 30, 10], [-40, -10, 40, 45], [-30, 0, 0, 55], [-20, 12, 14, 0]])
    totals = (np.array(funded) @ flows for funded in product([0, 1], repeat=4))
    return max(total @ 1.1 ** -np.arange(4) for total in totals if (90 + total.cumsum() >= 0).all())


def best_blend():
    price, hardness = np.array([110, 120, 130, 110, 115]), np.array([8.8, 6.1, 2.0, 4.2, 5.0])
    rows = [[1, 1, 0, 0, 0], [0, 0, 1, 1, 1], hardness - 6, 3 - hardness]
    choices = (
        [(20, None) if at in used else (0, 0) for at in range(5)]
        for n in (1, 2, 3)
        for used in combinations(range(5), n)
    )
    found = (linprog(price - 150, rows, [200, 250, 0, 0], bounds=bounds) for bounds in choices)
    return max(-each.fun for each in found if each.success)


OPTIMA = {
    "bin_packing": 3,
    "blending": best_blend(),
    "capital_budget": best_budget(),
    "colouring": 3,
    "covering": 2,
    "critical_path": 4 + 10 + 7 + 3,
    "golomb": 11,
    "knights": 13,
    "magic_series": 6,
    "max_flow": 23,
    "queens": 8,
    "redundancy": 0.9 * 0.96 * 0.75,
    "rostering": 23,
    "send_more": 10652,
    "stable_marriage": 2 + 2 + 2,
    "tour": shortest_tour(),
    "transport": 153.675,
    # Coal all day, gas in hours 4 to 6, and the peaker in 5 and 8.
    "unit_commitment": 20 * 1340 + 35 * 250 + 80 * 20 + 2000 + 500 + 2 * 50,
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum(name):
    assert solved(name).objective == pytest.approx(OPTIMA[name])


def test_sudoku():
    digits = solved("sudoku")["digit"].to_numpy()
    assert "".join(f"{digit:g}" for digit in digits[0]) == "534678912"
    boxes = digits.reshape(3, 3, 3, 3).swapaxes(1, 2).reshape(9, 9)
    assert all((np.sort(lines) == np.arange(1, 10)).all() for lines in (digits, digits.T, boxes))


def test_job_shop_agrees_with_every_order_of_the_steps():
    routes = [[(0, 3), (1, 2), (2, 2)], [(0, 2), (2, 1), (1, 4)], [(1, 4), (2, 3), (0, 1)]]

    def figures(order):
        steps, done, free = list(map(iter, routes)), [0] * 3, [0] * 3
        for job in order:
            machine, hours = next(steps[job])
            done[job] = free[machine] = max(done[job], free[machine]) + hours
        return max(done), sum(done)

    best = min(map(figures, set(permutations([0, 1, 2] * 3))))
    assert [each.value for each in solved("job_shop").objectives] == pytest.approx(best)
