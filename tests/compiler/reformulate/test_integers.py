import pytest

from support.small_models import (
    added_integers,
    assert_equivalent,
    compiled,
    objective,
    optimum,
    refusal,
    rows,
)


def test_a_narrow_range_becomes_a_one_hot_group_in_which_powers_are_linear():
    model = compiled("var n integer >= -1 <= 1 minimize c: n ** 3 + n ** 2")
    assert objective(model) == "2 digit(n)"
    assert rows(model) == [
        "digits(n): - n - digit(n) + digit(n) == 0",
        "one_digit(n): digit(n) + digit(n) + digit(n) == 1",
    ]


@pytest.mark.parametrize("form", ["tight", "textbook"])
def test_a_wide_range_is_written_in_base_two(form):
    text = "var n integer >= -5 <= 40 maximize c: (n - 7.3) ** 2"
    assert added_integers(compiled(text, form=form)) == 6
    assert optimum(text, form=form) == pytest.approx(32.7**2)


def test_an_integer_times_a_binary_is_not_expanded():
    assert added_integers(compiled("var n integer >= 0 <= 9 var b binary minimize c: n * b")) == 0


@pytest.mark.parametrize("width", [12, 13, 15, 16, 17, 32])
def test_the_digits_reach_every_value(width):
    assert_equivalent(f"var n integer >= -3 <= {width - 3} var x >= 1 <= 2 minimize c: n * x", steps=1)


def test_an_integer_that_the_rows_leave_one_value_is_still_a_factor():
    text = "var n integer >= 2 <= 4 var a binary var b binary var d binary var e binary"
    assert_equivalent(f"{text} constraint k: n <= 2 maximize c: n * a - a * b * d * e")


def test_the_limit_is_on_the_width_wherever_the_range_lies():
    text = "var n integer >= {} <= {} var x >= 0 <= 1 minimize c: n * x"
    assert added_integers(compiled(text.format(2**30, 2**31))) == 31
    assert "n has 1,073,741,826 values" in refusal(text.format(-(2**30), 1))
