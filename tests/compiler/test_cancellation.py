import numpy as np
import pytest

from caplang.compiler.cancellation import at_most, sum_of_others


def test_a_term_takes_no_digits_from_the_others():
    terms = np.array([0.3, -1e10, 1, 2, -np.inf, 5, -np.inf, -np.inf])
    total, size = sum_of_others(np.repeat(np.arange(4), 2), terms, 4)
    assert total.tolist() == [-1e10, 0.3, 2, 1, 5, -np.inf, -np.inf, -np.inf]
    assert (size[1], size[4]) == (0.3, 5)


@pytest.mark.parametrize(
    ("value", "size", "least", "expected"),
    [
        (3, 10, 0, 3),
        (3, 10, 3, 3),
        (0, 1e10, -1, 0),
        (-1e-16, 1, -1, 0),
        (0.3, 1e10, -1e10, 0.301),
        (-0.3, 1e10, -1e10, -0.299),
        (1e9 + 1, 1e10, 1e9, 1e9 + 1.001),
        (np.inf, np.inf, 0, np.inf),
    ],
)
def test_a_sum_is_rounded_outwards_only_where_that_counts(value, size, least, expected):
    found = at_most(np.array([value], float), np.array([size], float), least)
    assert found == pytest.approx([expected], rel=1e-15, abs=0)
