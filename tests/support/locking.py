"""Locks, prices and saved results on generated specs."""

import tempfile
import warnings
from functools import wraps

import caplang
from caplang.compiler.bind.bare_labels import quoted
from caplang.interface.api import Spec
from support.generated_specs import keys_of, plan_of
from support.generated_specs_properties import close


def _lines(values):
    entries = (
        (name, ", ".join(quoted(each) if isinstance(each, str) else str(each) for each in labels))
        for name, labels in values
    )
    return [
        f"{name}{f'[{labels}]' if labels else ''} = {float(value)!r}"
        for (name, labels), value in zip(entries, values.values(), strict=True)
    ]


def _quiet(check):
    """A generated spec draws warnings that are beside the point."""

    @wraps(check)
    def quietly(*arguments, **options):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            check(*arguments, **options)

    return quietly


@_quiet
def keeps_its_locks(case, random, is_priced=False):
    """Some entries are locked at the witness. No plan that agrees with them beats the result."""
    model = Spec(case.program).compile(case.data)
    held = {key: value for key, value in case.witness.items() if random.random() < 0.3}
    result, ground = model.solve(fix=_lines(held), gap=0, jobs=1), model._model
    keys = keys_of(ground)
    plan = plan_of(ground, result._values)
    assert result.status == "optimal" and case.interpreter.is_feasible(plan)
    assert all(close(plan[key], value) for key, value in held.items())
    for other, objective in case.trials:
        if objective is not None and all(other[key] == value for key, value in held.items()):
            assert ground.sign * result.bound <= ground.sign * objective or close(result.bound, objective)
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder, duals=True)
        saved = caplang.read(folder)
        assert all(saved[name].equals(result[name]) for name in result)
        assert all(saved.dual(name).equals(result.dual(name)) for name in case.program.constraints)
    costs = dict(
        zip(
            keys,
            (each for name in ground.variables for each in result._price("reduced_cost", name)),
            strict=True,
        )
    )
    whole = {key: round(plan[key]) for key in keys if key not in case.grids}
    # With the integers held it is an LP, whose optimum is on one side of each of its tangents.
    for key in [key for key in held if key in case.grids][: 2 * is_priced]:
        value = random.choice(case.grids[key])
        moved = model.solve(fix=_lines(held | whole | {key: value}), gap=0, jobs=1, time_limit=2).objective
        tangent = result.objective + costs[key] * (value - held[key])
        assert moved is None or ground.sign * moved >= ground.sign * tangent or close(moved, tangent)
