"""Specs with quotients, curves, quadratic forms and long products, small enough for a fine grid."""

import math
from itertools import product

import numpy as np
import pytest

from caplang.compiler.pipeline import bind, compile_model
from caplang.runtime.search.state import WITHDRAWN
from caplang.runtime.solvers.job import Solver
from caplang.runtime.solving import Options, solve
from support.generated_specs import Case, keys_of

_FUNCTIONS = {"sqrt": math.sqrt, "exp": math.exp, "log": math.log}
_GAP, _SECONDS, _STEPS = 1e-4, 10, 41


def generate_curved(random):
    return _Writer(random).case()


class _Writer:
    def __init__(self, random):
        self.random, self.lines, self.box, self.witness = random, [], {}, {}

    def case(self):
        random, grids, choices = self.random, {}, []
        for name in "xy":
            low, width = random.choice([0, 0, 0.5, 2, -1, -3]), random.choice([1, 2.5, 4])
            grids[name, ()] = [low + width * step / 4 for step in range(5)]
            self._declare(name, "", grids[name, ()])
        for name, kind in random.sample(
            [("n", "integer"), ("a", "binary"), ("b", "binary")], random.randint(0, 3)
        ):
            low = random.choice([0, 1, -2])
            values = [0, 1] if kind == "binary" else list(range(low, low + random.choice([3, 5])))
            choices.append([{(name, ()): value} for value in values])
            self._declare(name, kind, values)
        if "a" in self.box and self.box["x"][0] == 0 and self.witness["a"]:
            self.lines.append(f"constraint switch: x <= {self.box['x'][1]} * a")
        for count in range(random.randint(0, 2)):
            left, symbol = (
                self._term() + random.choice(["", f" + {self._linear(1)}"]),
                random.choice(["<=", ">="]),
            )
            side = eval(left, _FUNCTIONS, self.witness) + random.choice([0.01, 0.3, 1]) * (
                1 if symbol == "<=" else -1
            )
            self.lines.append(f"constraint row{count}: {left} {symbol} {side:.17g}")
        terms = [f"{self._weight()} * ({self._term()})" for _ in range(random.randint(1, 3))]
        self.lines.append(
            f"{random.choice(['minimize', 'maximize'])} goal: {' + '.join(terms)} + {self._linear(2)}"
        )
        return Case(
            "\n".join(self.lines) + "\n", {}, choices, grids, {(k, ()): v for k, v in self.witness.items()}
        )

    def _declare(self, name, kind, values):
        self.box[name], self.witness[name] = (values[0], values[-1]), self.random.choice(values)
        self.lines.append(f"var {name} {kind}" + f" >= {values[0]} <= {values[-1]}" * (kind != "binary"))

    def _weight(self):
        return self.random.choice([1, 1, 1, 2, 0.5, 0.3, -1, -0.7])

    def _linear(self, most):
        names = self.random.sample(list(self.box), self.random.randint(1, most))
        return " + ".join(f"{self._weight()} * {name}" for name in names)

    def _positive(self, least=0.5):
        """At least that much all over the box."""
        random, linear = self.random, self._linear(2)
        if random.random() < 0.25:
            return random.choice(
                [f"({linear}) ** 2 + {least}", f"exp({linear}) + {least}", f"abs({linear}) + {least}"]
            )
        corners = (dict(zip(self.box, corner, strict=True)) for corner in product(*self.box.values()))
        lowest = min(eval(linear, {}, corner) for corner in corners)
        return f"{linear} + {(least or 1e-9) - lowest:.12g}"

    def _term(self):
        random, linear, positive = self.random, self._linear, self._positive
        square = f"{random.choice(list(self.box))} ** 2"
        shapes = [
            lambda: f"sqrt({positive(random.choice([0, 0.5]))})",
            lambda: f"log({positive()})",
            lambda: f"exp(0.5 * ({linear(2)}))",
            lambda: f"({positive()}) ** {random.choice([-2, -1, -0.5, 0.3, 1.5, 2.5])}",
            lambda: f"(-({positive()})) ** {random.choice([-3, -2, -1])}",
            lambda: f"(0.5 * ({linear(2)}) - 1) ** {random.choice([2, 3, 4, 5])}",
            lambda: f"{random.choice([3, f'({linear(2)})', square])} / ({positive()})",
            lambda: f"({linear(2)}) / (-({positive()}))",
            lambda: f"sqrt(({linear(2)} - 1) ** 2 + ({linear(2)}) ** 2{random.choice(['', ' + 2'])})",
            lambda: f"2 * x ** 2 + {random.choice([1, -2, 2.8284, 4])} * x * y + y ** 2 + {linear(1)}",
            lambda: f"({linear(1)}) * {random.choice(['log', 'sqrt'])}({positive()})",
            lambda: f"{random.choice(['max', 'min'])}(exp(0.4 * ({linear(1)})), {linear(1)})",
            lambda: " * ".join(f"(1 + 0.1 * ({linear(2)}))" for _ in range(6)),
        ]
        return random.choice(shapes)()


def is_solved_globally(case, random):
    """No point of a fine grid beats the bound, and the plan is the spec's own, at its own cost."""
    solver = "scip" if random.random() < 0.15 and pytest.importorskip("pyscipopt") else "highs"
    model = compile_model(bind(case.program, case.data), random.choice(["tight", "tight", "textbook"]))
    result = solve(model, Options(gap=_GAP, jobs=1, time_limit=_SECONDS, solver=Solver(solver)))
    # SCIP's bound is now and then withdrawn, as a repaired plan beats it by its tolerance.
    assert result.status == "optimal" or (solver == "scip" and WITHDRAWN in result.notes), result
    plan = dict(zip(keys_of(model), result._solution.tolist(), strict=False))
    assert case.interpreter.objective(plan) == pytest.approx(result.objective, rel=1e-6, abs=1e-6)

    axes = {key: np.linspace(grid[0], grid[-1], _STEPS) for key, grid in case.grids.items()}
    axes |= {
        next(iter(options[0])): [value for each in options for value in each.values()]
        for options in case.choices
    }
    points = dict(zip(axes, (each.ravel() * 1.0 for each in np.meshgrid(*axes.values())), strict=True))
    costs = model.sign * case.interpreter.objective(points)
    least = costs[np.broadcast_to(case.interpreter.is_feasible(points), costs.shape)].min()
    if result.status == "optimal" or result.bound is not None:
        assert model.sign * result.bound <= least + 1e-5 * (1 + abs(least)), (result, least)
