import pytest

from support.small_models import added_integers, compiled, objective, optimum, rows


def test_a_narrow_range_becomes_a_one_hot_group_in_which_powers_are_linear():
    model = compiled("var n integer >= -1 <= 1 minimize c: n ** 3 + n ** 2")
    assert objective(model) == "2 digit(n)"
    assert rows(model) == [
        "digits(n): - n - digit(n) + digit(n) == 0",
        "one_digit(n): digit(n) + digit(n) + digit(n) == 1",
    ]


@pytest.mark.parametrize("form", ["tight", "textbook"])
def test_a_wide_range_is_written_in_base_two(form):
    text = "var n integer >= -5 <= 40 minimize c: (n - 7.3) ** 2"
    assert added_integers(compiled(text, form=form)) == 6
    assert optimum(text, form=form) == pytest.approx(0.09)


def test_an_integer_times_a_binary_is_not_expanded():
    assert added_integers(compiled("var n integer >= 0 <= 9 var b binary minimize c: n * b")) == 0
