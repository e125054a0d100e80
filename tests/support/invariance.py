"""Units, origins, idle bounds and Ms change neither the verdict of a whole solve nor its optimum."""

from dataclasses import dataclass, field, replace
from unittest.mock import patch

from caplang.compiler.pipeline import bind, compile_model
from caplang.runtime.search import free_part, meanwhile
from caplang.runtime.search.heuristics import local_search
from caplang.runtime.search.lagrangian import generation
from caplang.runtime.search.state import WITHDRAWN
from caplang.runtime.solving import Options, solve
from caplang.spec.loader import load_text
from support import restated_specs as restate
from support.chain_specs import generate_chains
from support.option_specs import generate_options
from support.planning_specs import WIDE, generate_planning
from support.solving import NETWORK, network

GAP = 1e-6
_SECONDS = 120
# A few specs with continuous products take minutes in any units.
_SECONDS_FOR_PRODUCTS = 3
_CHANGES = [restate.variable_units, restate.variable_origins, restate.row_units, restate.objective_units]


@dataclass
class Planning:
    text: str
    data: dict = field(default_factory=dict)


def planning(random):
    return Planning(generate_planning(random))


def is_invariant(case, random):
    """A spec with an M is also widened. One in four is changed in two ways at once."""
    model = _compiled(case.text.replace(WIDE, "1000"), case.data)
    # Continuous products over idle bounds, with integers too, may stay open. They still get no false claim.
    is_hard = WIDE in case.text and model.nonlinear is not None and model.integer.any()
    seconds = 0.5 if is_hard else _SECONDS_FOR_PRODUCTS if model.nonlinear else _SECONDS
    options = Options(gap=GAP, jobs=1, time_limit=seconds, diagnose=False)
    plain = solve(model, options)
    changes = random.sample(_CHANGES + [None] * 4 * (WIDE in case.text), random.choice([1, 1, 1, 2]))
    if {restate.variable_units, restate.variable_origins} <= set(changes):
        # Millionths from an origin of 1e9 are beyond a float.
        changes.pop()
    width = random.choice([1e6, 1e8, restate.HUGE, restate.HUGE]) if None in changes else 1000
    spec = restate.Restated(case.text.replace(WIDE, repr(width)))
    for change in filter(None, changes):
        spec = change(spec, random)
    spec = replace(spec, text=f"{spec.text}\n{_strategy(load_text(spec.text), random)}\n")
    try:
        with patch.object(free_part, "LEAST_COLUMNS", 0):
            other = solve(_compiled(spec.text, case.data), options)
        _check_no_false_claim(plain, other, spec.scale)
        is_cut_short = bool(model.nonlinear) and max(plain.seconds, other.seconds) > 0.9 * seconds
        # Where even the plain form ends at the solver's precision, its verdict is no standard for another.
        is_cut_short |= any("leaves its gap open" in note for note in plain.notes)
        if len(set(changes)) == 1 and not is_hard and not is_cut_short:
            assert other.status == plain.status, (plain, other)
    except Exception as error:
        error.add_note(f"Restated:\n{spec.text}")
        raise


def chains(random):
    return Planning(random.choice([generate_chains, generate_chains, generate_options])(random))


def networks(random):
    return Planning(NETWORK, network(random.randrange(10**9)))


def _reference(case):
    """With the enumerated optimum where there is one, and else that of a direct solve."""
    options = Options("direct", GAP, _SECONDS, diagnose=False)
    plain = solve(_compiled(case.text, case.data), options)
    return replace(plain, objective=case.optimum()) if hasattr(case, "optimum") else plain


def holds_through_columns(case, random):
    """Every round's bound counts, and rounds go on however little they gain."""
    plain, program = _reference(case), load_text(case.text)
    reals = [name for name, variable in program.variables.items() if variable.kind == "continuous"]
    project = f"project {random.choice(reals)}" if reals and random.random() < 0.3 else ""
    steps = f"{project} bound by {random.choice(list(filter(program.is_root, program.sets)))}"
    spec = random.choice([restate.variable_units, restate.row_units, lambda same, _: same])(
        restate.Restated(case.text), random
    )
    model = _compiled(f"{spec.text}\nstrategy default {{ {steps} }}", case.data)
    with patch.object(generation, "PAYING", 1e-3):
        other = solve(model, Options(gap=GAP, time_limit=_SECONDS_FOR_PRODUCTS, jobs=2, diagnose=False))
    _check_no_false_claim(plain, other, spec.scale)
    assert WITHDRAWN not in other.notes


def holds_through_the_steps_of_auto(case, random):
    plain, program = _reference(case), load_text(case.text)
    reals = [name for name, variable in program.variables.items() if variable.kind == "continuous"]
    steps = ["tighten", "dive", f"search by {', '.join(filter(program.is_root, program.sets))}"]
    if reals and random.random() < 0.3:
        steps.insert(random.randrange(2), f"project {', '.join(reals)}")
    steps = random.choice(["run auto", f"{' '.join(steps)} stage whole {{}}"])
    model = _compiled(f"{case.text}\nstrategy default {{ {steps} }}", case.data)
    with patch.object(meanwhile, "HEAD_START", 0), patch.object(local_search, "PATIENCE", 0.05):
        other = solve(model, Options(gap=GAP, time_limit=_SECONDS, jobs=2, diagnose=False))
    _check_no_false_claim(plain, other, 1)
    assert other.status == plain.status, (steps, plain, other)


def _compiled(text, data):
    return compile_model(bind(load_text(text), data))


def _check_no_false_claim(plain, other, scale):
    verdicts = {"optimal": "a plan", "feasible": "a plan", "infeasible": "none", "unbounded": "no end"}
    claims = {verdicts[each.status] for each in (plain, other) if each.status != "no_solution"}
    assert len(claims) <= 1 or {plain.status, other.status} == {"unbounded", "feasible"}, (plain, other)
    if plain.objective is None or other.objective is None:
        return
    sign = 1 if plain.summary()["sense"] == "minimize" else -1
    slack = 1e-5 * (1 + abs(plain.objective))
    for (one, unit), (two, other_unit) in (((plain, 1), (other, scale)), ((other, scale), (plain, 1))):
        bounds = [event.bound / unit for event in one.history if event.bound is not None]
        assert all(sign * (bound - two.objective / other_unit) <= slack for bound in bounds), (plain, other)
        if one.status == "optimal":
            assert sign * (one.objective / unit - two.objective / other_unit) <= slack, (plain, other)


def _strategy(program, random):
    kinds = {name: variable.kind == "continuous" for name, variable in program.variables.items()}
    reals, integers = ([name for name in kinds if kinds[name] == kind] for kind in (True, False))
    steps = []
    if reals and random.random() < 0.3:
        steps.append(f"project {', '.join(reals)}")
    if program.sets and random.random() < 0.2:
        steps.append(f"bound by {random.choice([name for name in program.sets if program.is_root(name)])}")
    if integers and random.random() < 0.3:
        name = random.choice(integers)
        steps.append(f"stage rough {{ {random.choice(['gap 0.5', f'relax {name}'])} }}")
        steps.append(f"stage part {{ fix {random.choice(list(kinds))} }}")
    return f"strategy default {{ {' '.join(steps)} stage whole {{}} }}"
