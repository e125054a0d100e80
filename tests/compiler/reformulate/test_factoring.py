import pytest

from caplang.compiler.reformulate import factoring
from support.small_models import assert_equivalent, compiled, objective, optimum, refusal

SALES = """set K = 1..2 set M = 1..3 var p[K] binary var x[M] >= 0
    constraint one: p[1] + p[2] == 1 maximize c: sum((k + 1) * p[k] * x[m] for k in K for m in M)"""
DEMAND = "constraint demand[m in M]: x[m] <= m * (5 * p[1] + 3 * p[2])"


@pytest.fixture
def whole(monkeypatch):
    monkeypatch.setattr(factoring, "MANY_PRODUCTS", 0)


def test_a_short_sum_is_multiplied_out():
    assert objective(compiled(f"{SALES} {DEMAND}")).count("*") == 6


def test_a_sum_kept_whole_has_one_product_and_one_bound_for_each_option(whole):
    assert (
        objective(compiled(f"{SALES} {DEMAND}")) == "2 [p[1] * sum(x[1], x[3])] + 3 [p[2] * sum(x[1], x[3])]"
    )
    assert optimum(f"{SALES} {DEMAND}", relax=True) == pytest.approx(60)


def test_functions_bound_the_terms_of_a_sum(whole):
    assert optimum(f"{SALES} constraint near[m in M]: abs(x[m] - 1) <= 1") == pytest.approx(18)


def test_an_unbounded_sum_is_refused_by_the_name_of_its_term(whole):
    assert "x[3] has no finite upper bound" in refusal(f"{SALES} constraint top: x[1] + x[2] <= 4")


@pytest.mark.parametrize("kept", [0, 256])
def test_a_model_may_have_more_sums_than_columns(monkeypatch, kept):
    monkeypatch.setattr(factoring, "MANY_PRODUCTS", kept)
    assert_equivalent(
        """set T = 1..9 var p binary var q binary var x >= 0 <= 2 var y >= -1 <= 1
        constraint one: p + q == 1 constraint k[t in T]: p * (t * x + t * y) <= 9 maximize c: x + y + p""",
        steps=2,
    )


def test_only_the_square_of_a_short_sum_is_kept_whole():
    text = "var x >= 0 <= 1 var y >= 0 <= 1 minimize c: (x + y) * "
    assert objective(compiled(text + "(2 * x + 2 * y)")) == "2 [sum(x, y) * sum(x, y)]"
    assert "sum" not in objective(compiled(text + "(2 * x + y)"))
