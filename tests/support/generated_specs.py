"""Whole specs with their data, small enough to enumerate. Each is bounded, and has a plan that is known."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from random import Random

import highspy
import numpy as np
from hypothesis import strategies as st

from caplang.compiler.pipeline import bind, compile_model
from caplang.spec.loader import load_text
from support.generated_specs_formulas import Formulas, Name
from support.interpreter import TOLERANCE, Interpreter, every_plan, side_by_side

_MOST_PLANS = 72
_SAMPLE = 16
_DOMAINS = {"": "", "t": "[t in T]", "k": "[k in K]", "kt": "[k in K, t in T]"}


def specs(functions=False, logic=False, bilinear=False):
    """A Hypothesis strategy. Unless `bilinear`, no product has two continuous factors."""
    return st.randoms(use_true_random=False).map(lambda random: generate(random, functions, logic, bilinear))


def generate(random, functions=False, logic=False, bilinear=False, writer=Formulas):
    return _Writer(random, functions, bilinear, writer).case(logic)


@dataclass
class Case:
    """`choices` has the ways to set each integer or group, and `grids` values for each continuous entry."""

    text: str
    data: dict
    choices: list = field(repr=False)
    grids: dict = field(repr=False)
    witness: dict = field(repr=False)

    def __repr__(self):
        return f"Case:\n{self.text}\ndata = {self.data}"

    @cached_property
    def program(self):
        return load_text(self.text)

    @cached_property
    def interpreter(self):
        return Interpreter(self.program, self.data)

    @cached_property
    def trials(self):
        """Plans, with the objective of each that is feasible.

        They have the witness with each entry moved, to the ends of its range and even out of bounds, and the
        assignments of the integers: a sample, where there are many, of the feasible ones and of the others.
        """
        random, witness = Random(0), self.witness
        ends = [end for options in self.choices for end in (options[0], options[-1])]
        ends += [{key: end} for key, grid in self.grids.items() for end in (grid[0], grid[-1])]
        moves = ends + [{key: round(at + random.choice([-1, 1]), 9)} for key, at in witness.items()]
        near = list(
            {tuple(plan.values()): plan for plan in (witness | move for move in [{}, *moves])}.values()
        )
        plans = []
        for plan in every_plan(self.choices):
            elsewhere = {key: random.choice(grid) for key, grid in self.grids.items()}
            plans += [witness | plan, witness | plan | elsewhere][: 1 + bool(elsewhere)]
        random.shuffle(plans)
        trials = list(zip(near + plans, self.objectives(near + plans), strict=True))
        feasible = [trial for trial in trials[len(near) :] if trial[1] is not None]
        infeasible = [trial for trial in trials[len(near) :] if trial[1] is None]
        return trials[: len(near)] + feasible[:_SAMPLE] + infeasible[:_SAMPLE]

    def objectives(self, plans):
        """None for a plan that is not feasible."""
        reader, together = self.interpreter, side_by_side(plans)
        found = np.broadcast_arrays(
            reader.objective(together), reader.is_feasible(together), range(len(plans))
        )
        return [float(objective) if feasible else None for objective, feasible, _ in zip(*found, strict=True)]

    def compile(self, form="tight"):
        return compile_model(bind(self.program, self.data), form)

    def optimum(self):
        """By enumeration, with an LP for the continuous variables. For specs of plain products only."""
        sign, plans = -1 if self.program.objective.sense == "maximize" else 1, list(every_plan(self.choices))
        if not self.grids:
            return sign * min(sign * value for value in self.objectives(plans) if value is not None)
        origin = side_by_side(plans) | dict.fromkeys(self.grids, 0)
        constants = self._excesses(origin, sign, len(plans))
        slopes = [self._excesses(origin | {key: 1}, sign, len(plans)) - constants for key in self.grids]
        bounds = np.array(
            [self.interpreter.bounds(self.program.variables[name], {}) for name, _ in self.grids]
        )
        programs = zip(constants, np.stack(slopes, axis=2), strict=True)
        return sign * min(_least(*program, bounds) for program in programs)

    def _excesses(self, point, sign, count):
        """For each plan, the cost and then what each row has in excess of its side."""
        reader = self.interpreter
        found = [sign * reader.objective(point)]
        for constraint in self.program.constraints.values():
            (symbol,) = constraint.body.operators
            for scope in reader.entries(constraint):
                left, right = (reader.evaluate(side, point, scope) for side in constraint.body.operands)
                found += [left - right] * (symbol != ">=") + [right - left] * (symbol != "<=")
        return np.column_stack([np.broadcast_to(each, count) for each in found]).astype(float)


def exact_highs():
    highs = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9, "threads": 1}
    for option, value in (options | {"mip_heuristic_run_feasibility_jump": False}).items():
        highs.setOptionValue(option, value)
    return highs


def _least(constants, slopes, bounds):
    """The least of the first affine function, where the others are at most 0."""
    if (constants[1:][~slopes[1:].any(axis=1)] > TOLERANCE).any():
        return math.inf
    highs, (rows, columns) = exact_highs(), slopes[1:].shape
    highs.addVars(columns, *bounds.T)
    highs.changeColsCost(columns, np.arange(columns), slopes[0])
    entries = columns * np.arange(rows), np.tile(np.arange(columns), rows), slopes[1:].ravel()
    highs.addRows(rows, np.full(rows, -np.inf), -constants[1:], rows * columns, *entries)
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return constants[0] + highs.getObjectiveValue() if solved else math.inf


def keys_of(model):
    """The `(variable, labels)` of each declared column, which come first in a model."""
    blocks = model.variables.values()
    return [(block.name, block.origin.keys.labels(at)) for block in blocks for at in range(block.size)]


def plan_of(model, values):
    """From an array for each variable, or from one for all the columns."""
    if isinstance(values, dict):
        values = np.concatenate([values[name] for name in model.variables])
    return dict(zip(keys_of(model), map(float, values), strict=False))


def arrays_of(model, plan):
    x = np.array([plan[key] for key in keys_of(model)], float)
    return {name: x[block.where] for name, block in model.variables.items()}


class _Writer:
    def __init__(self, random, functions, bilinear, writer):
        self.random = random
        self.periods = list(range(1, random.randint(2, 3) + 1))
        self.kinds = ["a", "b", "c"][: random.randint(2, 3)]
        pairs = [(k, t) for k in self.kinds for t in self.periods]
        self.data = {
            "K": self.kinds,
            "R": sorted(random.sample(pairs, random.randint(1, 3))),
            "wk": {k: random.randint(-2, 4) for k in self.kinds},
            "wt": {t: random.randint(-2, 3) for t in self.periods},
        }
        self.lines = [
            f"set T = 1..{len(self.periods)}",
            "set K",
            "set R within K * T",
            "param wk[K]",
            "param wt[T]",
        ]
        self.names, self.choices, self.grids, self.rows = [], [], {}, {}
        labels = {"t": list(map(str, self.periods)), "k": [f'"{k}"' for k in self.kinds]}
        self.formulas = writer(random, self.names, labels, functions, bilinear)
        self.lines += self.formulas.declarations()
        self.chance = self.formulas.chance
        self.witness = {}

    def case(self, logic):
        random, formulas = self.random, self.formulas
        makers = [self._binary, self._group, self._group, self._integer, self._integer, self._binary]
        for name in "abcde"[: random.randint(1, 5)]:
            random.choice(makers)(name)
        if not self.names:
            self._declare("a", "", "binary", [[{("a", ()): 0}, {("a", ()): 1}]])
        for name in "xy"[: random.randint(0, 2)]:
            self._continuous(name)
        self._structure()
        for name in ["f", "g"][: random.randint(0, 2)]:
            scope, degree, whole = random.choice(["", "t"]), random.randint(1, 2), self.chance(0.5)
            self.lines.append(f"expr {name}{_DOMAINS[scope]} = {formulas.formula(scope, degree, whole, 2)}")
            self.names.append(Name(name, scope, "integer" if whole else "continuous", degree))
        sense = random.choice(["minimize", "maximize"])
        self.lines.append(f"{sense} goal: {formulas.total('', random.randint(2, 4), depth=4)}")
        for _ in range(random.randint(0, 3)):
            scope = random.choice(["", "t", "k"])
            body = formulas.total(scope, random.randint(1, 4), depth=random.randint(1, 3))
            self._fitted(scope, body, random.choice(["<=", ">=", "<=", ">=", "=="]))
        for _ in range(random.randint(1, 2) if logic else 0):
            scope = random.choice(["t", "t", "kt"])
            self._where_true(scope, f"1 == 1 and {formulas.claim(scope, depth=random.randint(1, 3))}")
        case = Case("\n".join(self.lines) + "\n", self.data, self.choices, self.grids, self.witness)
        self._fit_rows(case.program)
        return case

    def _keys(self, name, shape):
        labels = {
            "": [()],
            "t": [(t,) for t in self.periods],
            "k": [(k,) for k in self.kinds],
            "R": self.data["R"],
        }
        labels["kt"] = [(k, t) for k in self.kinds for t in self.periods]
        return [(name, each) for each in labels[shape]]

    def _declare(self, name, shape, kind, choices, bounds=""):
        """Unless that makes too many plans to enumerate."""
        if math.prod(map(len, self.choices + choices)) > _MOST_PLANS:
            return None
        self.choices += choices
        for options in choices:
            self.witness |= self.random.choice(options)
        domain = "[(k, t) in R]" if shape == "R" else _DOMAINS[shape]
        self.lines.append(f"var {name}{domain} {'' if kind == 'continuous' else kind} {bounds}")
        self.names.append(Name(name, shape.replace("R", "kt"), kind))
        return self.names[-1]

    def _binary(self, name):
        shape = self.random.choice(["", "t", "k", "R"])
        self._declare(name, shape, "binary", [[{key: 0}, {key: 1}] for key in self._keys(name, shape)])

    def _group(self, name):
        shape, exact = self.random.choice(["k", "kt", "kt"]), self.chance(0.7)
        groups = {}
        for key in self._keys(name, shape):
            groups.setdefault(key[1][1:], []).append(key)
        choices = [
            [{key: int(key == on) for key in group} for on in group + [None] * (not exact)]
            for group in groups.values()
        ]
        if declared := self._declare(name, shape, "binary", choices):
            total = f"sum({self.formulas.reference(declared, shape)} for k in K)"
            self.lines.append(
                f"constraint {name}_group{_DOMAINS[shape[1:]]}: {total} {'==' if exact else '<='} 1"
            )

    def _integer(self, name):
        shape, low = self.random.choice(["", "", "t", "R"]), self.random.randint(-3, 1)
        high = low + self.random.choice(
            [0, 1, 2, 2, 3, 4] if shape else [1, 2, 3, 4, 5, 8, 12, 13, 15, 16, 17]
        )
        choices = [[{key: value} for value in range(low, high + 1)] for key in self._keys(name, shape)]
        self._bounded(name, shape, "integer", choices, low, high)

    def _continuous(self, name):
        shape, low = self.random.choice(["", "t", "k", "R"]), self.random.choice([0, 0, 0, -2.5, -4, -1, 1])
        high = low + self.random.choice([1, 2.5, 6])
        for key in self._keys(name, shape):
            self.grids[key] = [low + (high - low) * step / 4 for step in range(5)]
            self.witness[key] = self.random.choice(self.grids[key])
        self._bounded(name, shape, "continuous", [], low, high)

    def _bounded(self, name, shape, kind, choices, low, high):
        """A bound is declared, or is a row of its own, or follows from a row with other variables."""
        ways = ["declared", "declared", "row"] + ["shared"] * (2 if kind == "continuous" else 0)
        ends = {">=": low, "<=": high}
        way = {symbol: self.random.choice(ways) for symbol in ends}
        if set(way.values()) == {"shared"}:
            way[">="] = "declared"
        bounds = " ".join(f"{symbol} {end}" for symbol, end in ends.items() if way[symbol] == "declared")
        others = Formulas(self.random, list(self.names), self.formulas.labels, False, False)
        if (declared := self._declare(name, shape, kind, choices, bounds)) is None:
            return
        scope = declared.indices
        entry = self.formulas.reference(declared, scope)
        for symbol, end in ends.items():
            if way[symbol] == "row":
                domain = "[(k, t) in R]" if shape == "R" else _DOMAINS[shape]
                weight = self.random.choice([2, 0.1, 0.7])
                body = f"{weight} * {entry} {symbol} {weight * end:.9g}"
                self.lines.append(f"constraint {name}_end{len(self.lines)}{domain}: {body}")
            elif way[symbol] == "shared":
                outer = self.random.choice([scope, scope[1:]])
                left = entry if outer == scope else f"sum({entry} for {scope[0]} in {scope[0].upper()})"
                self._fitted(
                    outer, f"{left} + {others.total(outer, self.random.choice([1, 1, 2]), True, 1)}", symbol
                )

    def _structure(self):
        """Rows of the shapes that the tight form looks for."""
        reference = self.formulas.reference
        switches = [name for name in self.names if name.kind == "binary"]
        for _ in range(self.random.randint(0, 2) if switches else 0):
            one, other = self.random.choice(switches), self.random.choice(switches)
            scope = self.random.choice(["", "t", "kt"])
            self._where_true(scope, f"{reference(one, scope)} <= {reference(other, scope)}")
        groups = [name for name in switches if any(f" {name.name}_group" in line for line in self.lines)]
        for name in groups:
            # Across the groups of each period, as in an assignment problem.
            if name.indices == "kt" and self.chance(0.5):
                self._where_true(
                    "k", f"sum({reference(name, 'kt')} for t in T) {self.random.choice(['==', '<='])} 1"
                )
        if groups and self.chance(0.7):
            one, other = self.random.choice(groups), self.random.choice(groups)
            now, before = (f"sum(wk[k] * {reference(name, 'kt')} for k in K)" for name in (one, other))
            switch = self.random.choice([name for name in switches if name not in groups] or switches)
            allowance = f"{self.random.randint(1, 6)} * {reference(switch, 't')}"
            step = f"{now} - {before.replace('t]', 't - 1]')} <= {allowance}"
            self._where_true("t", step, "t > 1 and ")

    def _fitted(self, scope, left, symbol):
        """A row whose right side is chosen later, so that the witness meets it."""
        name = f"row{len(self.lines)}"
        self.rows[name] = f"side{len(self.lines)}"
        side = self.formulas.reference(Name(self.rows[name], scope, ""), scope)
        self.lines.append(f"param {self.rows[name]}{_DOMAINS[scope]}")
        self.lines.append(f"constraint {name}{_DOMAINS[scope]}: {left} {symbol} {side}")

    def _where_true(self, scope, body, guard=""):
        """A constraint on just those entries for which the witness meets it."""
        name = f"rule{len(self.lines)}"
        self.rows[name] = f"on{len(self.lines)}"
        scope = scope or "t"
        flag = self.formulas.reference(Name(self.rows[name], scope, ""), scope)
        self.lines.append(f"param {self.rows[name]}{_DOMAINS[scope]}")
        self.lines.append(f"constraint {name}{_DOMAINS[scope][:-1]} if {guard}{flag}]: {body}")

    def _fit_rows(self, program):
        reader = Interpreter(program, self.data)
        for name, parameter in self.rows.items():
            constraint, values = program.constraints[name], {}
            guarded = "t > 1" in constraint.domain.span.text
            for scope in reader.entries(program.params[parameter]):
                if name.startswith("rule"):
                    value = not (guarded and scope["t"] == 1) and reader.evaluate(
                        constraint.body, self.witness, scope
                    )
                else:
                    room = {"<=": 1, ">=": -1, "==": 0}[constraint.body.operators[0]] * self.random.choice(
                        [0, 1, 3, 8]
                    )
                    value = reader.evaluate(constraint.body.operands[0], self.witness, scope) + room
                labels = tuple(scope.values())
                values[labels[0] if len(labels) == 1 else labels] = float(value)
            self.data[parameter] = values.get((), values)
