"""Random formulas on data alone: ranges, set expressions, windows, indexed sets, recursion and labels."""

from dataclasses import dataclass
from unittest.mock import patch

import pytest

from caplang.compiler.bind import joins
from caplang.compiler.pipeline import bind
from caplang.spec.loader import load_text
from support.interpreter import Interpreter

_SYMBOLS = ["<=", ">=", "==", "<", ">", "!="]
_MONTHS = ["may", "jun", "jul", "aug", "sep", "oct", "nov"]


@dataclass
class OnData:
    text: str
    data: dict

    def __repr__(self):
        return f"Case:\n{self.text}\ndata = {self.data}"


def agrees_on_data(case, random):
    """Half the time, every condition that can be a join is one."""
    program = load_text(case.text)
    catalog, reader = bind(program, case.data), Interpreter(program, case.data)
    with patch.object(joins, "_MANY", random.choice([0, joins._MANY])):
        catalog.read_all()
        for name, each in program.expressions.items():
            layout, scopes = catalog.layout_of(name), reader.entries(each)
            values = catalog.evaluator.number(each.body, layout.frame())
            found = {layout.keys.labels(at): values[at] for at in range(layout.size)}
            assert found == pytest.approx(
                {tuple(at.values()): reader.evaluate(each.body, {}, at) for at in scopes}
            )
            assert layout.size == len(scopes)


def generate_on_data(random):
    hours, months = range(1, random.randint(6, 12)), _MONTHS[: random.randint(3, 7)]
    pairs = [(m, t) for m in months for t in hours]
    data = {
        "M": months,
        "Peak": random.sample(hours, random.randint(0, 5)),
        "R": random.sample(pairs, random.randint(0, len(pairs))),
        "Given": random.sample(pairs, 6),
        "w": {t: random.randint(-3, 6) / 2 for t in hours},
        "lead": {m: random.randint(0, 3) for m in months},
        "due": {t: random.choice(months) for t in hours},
        "tag": {t: random.choice(["x", "y", "Y"]) for t in hours},
    }
    lines = [
        f"set T = 1..{hours[-1]}  set M ordered",
        "set Peak within T  set R within M * T  set Given[M] within T",
        'set Early within (M - {"may"}) * (T - {4}) = {("jun", 2), ("jul", 5)}',
        "set Grid within (1..4) * (-1..5) = {(1, 2), (3, -1), (4, 5)}",
        "param w[T]  param lead[M]  param due[T] in M  param tag[T] text",
        'param kind[M] text default "x" = {"jun": "y"}',
        'param rate[m in M, k in 1..2] default k * ord(m) = {"may": {2: 7}, ("jul", 1): -1}',
        'set Listed[m in M] within T = {"may": {1, 3}, "jul": 2..4}',
        "set Near[t in T] = {u for u in T if abs(u - t) <= 2 and w[u] > 0}",
        "param total[t in T] = (total[t - 1] ?? 0) + w[t]",
        "param left[m in M, t in T] = max(left[next(m), t] ?? 0, left[m, t + 2] ?? lead[m]) + w[t]",
    ]
    writer = _Writer(random)
    for name in "abc":
        scope, clauses = {}, []
        for _ in range(random.randint(0, 2)):
            clause, scope = writer.binder(scope, 1)
            clauses.append(clause)
        condition = f" if {writer.condition(scope, 0)}" if clauses and random.random() < 0.5 else ""
        domain = f"[{', '.join(clauses)}{condition}]" if clauses else ""
        lines.append(f"expr {name}{domain} = {writer.aggregate(scope, 2)}")
    return OnData("\n".join(lines), data)


class _Writer:
    """A scope gives each index its kind: `T` or `M` for a member, and `N` for a number."""

    def __init__(self, random):
        self.random, self.pick = random, lambda *options: random.choice(options)

    def of(self, kind, scope):
        """A value of that kind."""
        own = [name for name, each in scope.items() if each == kind]
        if kind == "M":
            own += [f"due[{name}]" for name, each in scope.items() if each == "T"]
        fixed = {"T": ["first(T)", "last(T)"], "M": ["first(M)", "last(M)"], "N": ["2", "-1", "5"]}[kind]
        return self.random.choice(own if own and self.random.random() < 0.9 else fixed)

    def small(self, scope):
        return self.pick("0", "1", "2", "3", f"lead[{self.of('M', scope)}]")

    def set_of(self, kind, scope, depth):
        t, m, n = (self.of(each, scope) for each in "TMN")
        step = self.pick("", "", " step 2", " step 3")
        if depth and self.random.random() < 0.4:
            left, right = self.set_of(kind, scope, depth - 1), self.set_of(kind, scope, depth - 1)
            return f"({left}) {self.pick('|', '&', '-')} ({right})"
        if depth and self.random.random() < 0.2:
            name = f"c{len(scope)}"
            inner, item = scope | {name: kind}, name if kind != "N" else self.pick(name, f"{name} // 2")
            return f"{{{item} for {name} in {self.set_of(kind, scope, 0)} if {self.condition(inner, 0)}}}"
        lag = self.small(scope)
        if kind == "M":
            return self.pick("M", f"{m} - {lag}..{m}{step}", f'"jun"..{m}', f"{m}..last(M)", f"{{{m}}}")
        if kind == "N":
            return self.pick(
                f"1..4{step}", f"{n}..{n} + {lag}", f"{n}..0 step -2", f"{{{n}, 7}}", f"0..1 * {t}"
            )
        windows = f"{t} - {lag}..{t}{step}", f"{t} + 1..{t} + {lag}", f"{t} + 2..2 step -1", f"2..{t}"
        return self.pick("T", "T", "T", "Peak", f"Near[{t}]", f"Given[{m}]", f"Listed[{m}]", *windows)

    def binder(self, scope, depth):
        name, kind = f"i{len(scope)}", self.pick("T", "T", "T", "M", "N")
        if self.random.random() < 0.15:
            over = self.pick("R", "Given", f"R - ({{{self.of('M', scope)}}} * Peak)", "M * Peak")
            return f"({name}, {name}t) in {over}", scope | {name: "M", f"{name}t": "T"}
        return f"{name} in {self.set_of(kind, scope, depth)}", scope | {name: kind}

    def condition(self, scope, depth):
        t, u, m, n = (self.of(kind, scope) for kind in "TTMN")
        newest = [name for name, kind in scope.items() if kind == "T"][-1:] or [u]
        (u,), lag, symbol = newest, self.small(scope), self.random.choice(_SYMBOLS)
        if self.random.random() < 0.3:
            word = self.pick("and", "and", "and", "or")
            return f"{self.condition(scope, depth)} {word} {self.condition(scope, 0)}"
        if depth and self.random.random() < 0.2:
            clause, inner = self.binder(scope, 0)
            claim = self.pick(f"any({self.condition(inner, 0)}", f"all({self.condition(inner, 0)}")
            return self.pick(f"{claim} for {clause})", f"alldifferent({self.number(inner)} for {clause})")
        return self.pick(
            f"{t} - {lag} < {u} <= {t}",
            f"{u} {symbol} {t} + {lag}",
            f"{t} - {u} {symbol} {n}",
            f"abs({u} - {t}) {symbol} {lag}",
            f"{u} + lead[{m}] {symbol} {t}",
            f"w[{u}] {symbol} w[{t}]",
            f"0.1 * {u} + w[{u}] {symbol} 0.1 * {t} + 0.03",
            f"due[{u}] {symbol} {m}",
            f'{m} {symbol} "jun"',
            f"tag[{u}] {self.pick('==', '!=')} " + self.pick(f"tag[{t}]", f"kind[{m}]", '"Y"'),
            f"{u} {self.pick('in', 'not in')} {self.set_of('T', scope, 1)}",
            f"{t} in {u} - {lag}..{u}",
            f"{n} in {self.set_of('N', scope, 1)}",
            f"({m}, {u}) in {self.pick('R', 'R & Given', 'M * Peak', 'Early')}",
            f"({t}, {n}) in Grid",
            f"({m}, {u}) {self.pick('==', '!=')} " + self.pick(f"(due[{t}], {t})", '("jun", 2)'),
        )

    def number(self, scope):
        t, m, n = (self.of(kind, scope) for kind in "TMN")
        return self.pick(
            f"w[{t}]",
            f"total[{t}]",
            f"left[{m}, {t}]",
            f"rate[{m}, 1 + {n} % 2]",
            f"{n} * ord({m}) + {t}",
            f"round(w[{t}] * 1.5, {self.pick(0, 1)})",
            f"(w[{t} - {self.small(scope)}] ?? 9)",
            f"(lead[prev({m}, 2)] ?? 4)",
            f"card({self.set_of(self.pick(*'TMN'), scope, 1)})",
            f"w[last({{{t}}} | ({self.set_of('T', scope, 0)}))]",
        )

    def aggregate(self, scope, depth):
        clauses = []
        for _ in range(self.random.randint(1, 2)):
            clause, scope = self.binder(scope, 1)
            clauses.append(f"for {clause}")
            clauses += [f"if {self.condition(scope, depth - 1)}"] * (self.random.random() < 0.7)
        if self.random.random() < 0.15:
            return f"prod(1 + ({self.number(scope)} > 1) / 8 {' '.join(clauses)})"
        return f"sum({self.number(scope)} {' '.join(clauses)})"
