import pytest

from support.small_models import compiled, optimum, rows


def test_two_continuous_factors_get_an_envelope_and_are_left_for_the_runtime():
    model = compiled("var x >= 1 <= 2 var y >= 0 <= 3 minimize c: x * y")
    assert rows(model, named=False) == [
        "y - [x * y] <= 0",
        "3 x + 2 y - [x * y] <= 6",
        "- 2 y + [x * y] <= 0",
        "- 3 x - y + [x * y] <= -3",
    ]
    assert model.nonlinear.result.tolist() == [2]


def test_a_square_lies_above_evenly_spaced_tangents():
    for point in (1, 1.25, 3, 5):
        text = f"var x >= 1 <= 5 minimize c: (x - {point}) ** 2"
        assert optimum(text) == pytest.approx(0, abs=1e-9)


def test_only_a_row_that_cuts_the_box_couples_the_factors():
    text = "var x >= 1 <= 3 var y >= 1 <= 7 maximize c: x * y constraint k: 4 * x + 2 * y <= {}"
    assert compiled(text.format(26)).nonlinear.couplings.shape == (0, 4)
    assert compiled(text.format(24)).nonlinear.couplings.tolist() == [[0, 2, 1, 12]]
