"""The known answers come from a separate model, written straight onto HiGHS."""

import subprocess
import sys
from importlib.resources import files

import pytest

import caplang

KNOWN = [
    ("capacity", {}, "tiny", 630_188_514.62),
    ("capacity", {}, "swing", 831_884_706.94),
    ("capacity", {}, "small", 4_431_800_224.20),
    ("capacity", {"ramp_loss": 0}, "tiny", 627_084_628.55),
    ("schedule", {}, "tiny", 627_084_628.55),
    ("schedule", {}, "swing", 825_253_090.06),
    pytest.param("schedule", {}, "small", 4_431_800_224.20, marks=pytest.mark.slow),
    ("flexibility", {}, "tiny", 630_188_514.62),
    pytest.param("flexibility", {}, "small", 4_411_499_657.27, marks=pytest.mark.slow),
    ("pricing", {}, "tiny", 1_328_708_763.16),
    ("pricing", {}, "swing", 1_055_126_962.18),
    pytest.param("pricing", {}, "small", 11_220_891_942.36, marks=pytest.mark.slow),
    ("pricing", {"substitution": 1}, "tiny", 1_349_428_664.31),
    ("pricing", {"substitution": 1}, "swing", 1_081_474_809.42),
    pytest.param("pricing", {"substitution": 1}, "small", 11_487_683_457.50, marks=pytest.mark.slow),
]


def compiled(model, data, **options):
    return caplang.load(model).compile(data, **options)


@pytest.mark.parametrize(("model", "settings", "data", "optimum"), KNOWN)
def test_known_optima(model, settings, data, optimum):
    result = compiled(model, data, set=settings).solve(gap=5e-7)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))
    assert result.bound == pytest.approx(optimum, rel=1e-6)
    assert sum(result.breakdown.values()) == pytest.approx(result.objective)
    assert not result.notes


@pytest.mark.slow
def test_the_textbook_form_has_the_same_optimum():
    result = compiled("capacity", "tiny", linearize="textbook").solve("direct", gap=5e-7)
    assert result.objective == pytest.approx(630_188_514.62, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "data", "least", "most"),
    [
        ("capacity", "vans", 849.9e6, 874.81e6),
        ("capacity", "trucks", 8_653e6, 8_663.41e6),
        ("pricing", "vans", 2_050.34e6, 2_073e6),
    ],
)
def test_the_relaxation_is_tight(model, data, least, most):
    assert least <= compiled(model, data).solve(relax=True).objective <= most


@pytest.mark.parametrize("seed", [2, 3])
def test_schedule_equals_capacity_without_ramp_loss(tmp_path, seed):
    generator = files("caplang.models") / "case" / "generate.py"
    options = f"--families midsuv --markets 3 --months 9 --seed {seed}".split()
    subprocess.run([sys.executable, str(generator), tmp_path, *options], check=True)
    products = compiled("capacity", tmp_path, set={"ramp_loss": 0}).solve(gap=5e-7)
    assert compiled("schedule", tmp_path).solve(gap=5e-7).objective == pytest.approx(
        products.objective, rel=1e-6
    )


def test_continuous_prices_beat_the_levels():
    result = compiled("pricing_continuous", "tiny").solve(gap=0.002)
    assert result.status == "optimal"
    assert 1_328_708_763 <= result.objective <= 1_353_115_056
    assert result.bound >= 1_330_969_044


def test_constant_elasticity_sells_more_than_a_line_does():
    """A power lies above its tangent at the list price, so no price sells less."""
    result = compiled("pricing_elastic", "tiny").solve(gap=0.03, time_limit=60)
    assert result.status == "optimal"
    assert result.bound >= 1_330_969_044
    assert (result["markup"] != 1).any()


def test_duals_guide_prices_to_near_the_optimum():
    """The benchmarks hold `small` to the same."""
    optimum = 1_328_708_763.16
    assert 0.99 * optimum <= compiled("pricing", "tiny").solve("demand_duals").objective <= optimum + 1


@pytest.mark.parametrize("model", ["capacity", "flexibility", "pricing", "pricing_continuous"])
def test_fix_and_resolve_improves_on_its_first_plan(model):
    result = compiled(model, "swing").solve("fix_and_resolve")
    plans = [event.objective for event in result.history if event.objective is not None]
    assert plans[-1] < plans[0] if model in ("capacity", "flexibility") else plans[-1] > plans[0]
    assert not result.notes
