"""Work grows in step with the number of declarations. It is counted here, and timed in the benchmarks."""

import cProfile
import gc

import numpy as np
import pytest

from benchmarks.declarations import KINDS, spec
from caplang.compiler.ir.model import GroundModel, Origin
from caplang.compiler.ir.polynomial import Poly
from support.small_models import grounded
from support.solving import model_of


def calls(text):
    with cProfile.Profile() as profile:
        model = model_of(text)
    plan = model.solve()
    with profile:
        assert model.verify(plan).passed
    return sum(entry.callcount for entry in profile.getstats())


@pytest.mark.parametrize("kind", KINDS)
def test_later_declarations_take_no_more_calls_than_earlier_ones(kind):
    _, first, second, third = (calls(spec(kind, count)) for count in (1, 50, 100, 150))
    assert third - second <= 1.01 * (second - first)


def test_additions_copy_each_entry_a_bounded_number_of_times():
    model, copied = grounded("var x"), 0
    for k in range(1000):
        before = model.lower, model.row_upper
        column = model.add_columns(Origin(f"x{k}"), np.full(1, k), np.full(1, np.inf))
        model.add_rows(Origin(f"c{k}"), Poly.of(column) - k, "<=")
        pairs = zip(before, (model.lower, model.row_upper), strict=True)
        copied += sum(len(old) for old, new in pairs if not np.shares_memory(old, new))
    assert copied < 2 * 10 * 1000
    assert model.lower[1:].tolist() == model.row_upper.tolist() == list(range(1000))


def test_a_copy_grows_apart_from_its_model():
    model = grounded("set T = 1..100 var x[T]")
    twin = model.copy()
    for each, least in ((model, 1), (twin, 2)):
        each.add_columns(Origin("y"), np.full(1, least), np.full(1, np.inf))
    assert (model.lower[-1], twin.lower[-1]) == (1, 2)


def test_grounding_leaves_no_copy_of_the_model_to_the_garbage_collector():
    def models():
        return sum(isinstance(each, GroundModel) for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = models()
        model = grounded("var x integer >= 0 <= 9  expr e = (x >= 2)  minimize f: x - 3 * e")
        assert model.columns and models() == before + 1
    finally:
        gc.enable()
