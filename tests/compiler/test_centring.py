import pytest

from support.small_models import compiled, grounded, refusal, rows
from support.solving import solved

FAR = "var x >= 1e9 <= 1e9 + 5 var y >= 1e9 <= 1e9 + 3 var b binary"


def test_far_factors_are_measured_from_their_origins():
    assert rows(grounded(f"{FAR} constraint c: (x - 1e9) * (y - 1e9) + (x - 1e9 - 2) * b <= 1")) == [
        "centred(x): x - centred(x) == 1e+09",
        "centred(y): y - centred(y) == 1e+09",
        "c: - 2 b + centred(x) * centred(y) + b * centred(x) <= 1",
    ]


def test_the_squares_of_one_variable_share_one_product():
    model = compiled("var x >= -9 <= 9 minimize c: (x - 1) ** 2 + (2 * x - 7) ** 2 + (x + 3) ** 2")
    assert len(model.nonlinear.result) == 1


@pytest.mark.parametrize("body", ["(n - 3) ** 2", "(abs(n) - 1) ** 2", "(x - 20) ** 2", "(1e7 - z) * x"])
def test_what_cannot_cancel_is_multiplied_out(body):
    model = grounded(f"var n integer >= -5 <= 5 var x >= 0 <= 9 var z >= 0 <= 1e7 minimize c: {body}")
    assert "centred factor" not in {block.origin.rewrite for block in model.column_sections}


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (f"{FAR} maximize c: (x - 1e9) * (y - 1e9) * b constraint k: x + y <= 2e9 + 4", 4),
        ("var x >= 0 <= 1e8 minimize c: 1 + (x - 50000) * (x - 50000)", 1),
        (f"{FAR} minimize c: (x - y) * b + (1 - b) * 9", -3),
        ("var n integer var b binary maximize c: (n - 1e9) ** 2 * b constraint k: -3 <= n - 1e9 <= 2", 9),
        ("var x >= 0 <= 1e8 var y >= 0 <= 1e8 minimize c: (x + y - 50000) ** 2 + (x - 7) ** 2 + 1", 1),
    ],
)
def test_terms_that_cancel_keep_their_digits(text, optimum):
    result = solved(text, gap=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))


@pytest.mark.parametrize("body", ["(y - 3) ** 2", "(y - x ** 2) ** 2", "(x + y - 3) ** 2"])
def test_a_missing_bound_is_blamed_on_a_variable_of_the_spec(body):
    assert "declare `y` with `<= limit`" in refusal(f"var x >= 0 <= 1 var y >= 0 maximize c: {body}")
