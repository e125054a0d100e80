"""Specs without sets or data, made of the shapes that the bounds and the rewrites look for.

They compile in a third of the time of the indexed ones. A row's side is found by reading its text as Python.
"""

import math
from itertools import product

from support.generated_specs import Case
from support.generated_specs_formulas import FRACTIONS

# On both sides of the one-hot limit, and of each power of two.
WIDTHS = [1, 2, 3, 4, 7, 8, 12, 13, 15, 16, 17, 31, 32, 33, 63, 64, 65]
ORIGIN, HUGE = 1e9, 1e10
_MOST_PLANS = 150


def generate_flat(random, binaries=(3, 6), integers=(0, 1), functions=False, bilinear=False, far=False):
    """Where `far`, there are distant origins, idle bounds and big-Ms."""
    return _Writer(random, functions, bilinear, far).case(
        random.randint(*binaries), random.randint(*integers)
    )


class _Writer:
    def __init__(self, random, functions, bilinear, far):
        self.random, self.functions, self.bilinear, self.far = random, functions, bilinear, far
        self.lines, self.choices, self.grids, self.witness = [], [], {}, {}
        # The variables, as they are written in a formula.
        self.binaries, self.integers, self.reals, self.groups = [], [], [], []

    def case(self, binaries, integers):
        random = self.random
        self._binaries(binaries)
        for name in "nm"[:integers]:
            self._integer(name)
        for name in "xy"[: random.randint(1 + self.bilinear, 2)]:
            self._real(name)
        shapes = [self._implication, self._near_group, self._knapsack, self._nonlinear_row]
        shapes += [self._limit] * 3
        if sum(exact for _, exact in self.groups) > 1:
            self._step()
        for shape in random.choices(shapes, k=random.randint(1, 4)):
            shape()
        terms = " + ".join(self._term(nested=True) for _ in range(random.randint(1, 3)))
        terms += f" + {self._big_m()}" if self.far else ""
        self.lines.append(f"{random.choice(['minimize', 'maximize'])} goal: {terms}")
        witness = {(name, ()): value for name, value in self.witness.items()}
        return Case("\n".join(self.lines) + "\n", {}, self.choices, self.grids, witness)

    def _chance(self, probability):
        return self.random.random() < probability

    def _some(self, names, least=1, most=3):
        return self.random.sample(names, min(len(names), self.random.randint(least, most)))

    def _weight(self):
        return self.random.choice([1, 1, 2, 3, 5, -1, -2, -4, *FRACTIONS])

    def _linear(self, names):
        return " + ".join(f"{self._weight()} * {name}" for name in names)

    def _binaries(self, count):
        """In groups that overlap at will."""
        random, self.binaries = self.random, list("abcdef"[:count])
        self.witness |= {name: int(self._chance(0.3)) for name in self.binaries}
        self.lines += [f"var {name} binary" for name in self.binaries]
        for _ in range(random.randint(0, 3) if count > 2 else 0):
            # The last binary stays free to be a switch.
            on, off = ([name for name in self.binaries[:-1] if self.witness[name] == at] for at in (1, 0))
            if len(members := self._some(on, 1, 1) + self._some(off, 1, 2)) > 1:
                self.groups.append((members, exact := bool(on) and self._chance(0.8)))
                weight = random.choice([1, 1, 2, -1, 0.3])
                symbol = "==" if exact else "<=" if weight > 0 else ">="
                self._row(f"{weight} * ({' + '.join(members)}) {symbol} {weight}")
        options = [dict(zip(self.binaries, values, strict=True)) for values in product((0, 1), repeat=count)]
        self.choices.append(
            [
                {(name, ()): value for name, value in option.items()}
                for option in options
                if all(exact <= sum(map(option.get, members)) <= 1 for members, exact in self.groups)
            ]
        )

    def _integer(self, name):
        most = _MOST_PLANS // math.prod(map(len, self.choices))
        width = self.random.choice([width for width in WIDTHS if width < max(most, 2)])
        low = self.random.choice([0, 0, 1, -1, -3, -width, -(width // 2)])
        self.choices.append([{(name, ()): value} for value in range(low, low + width + 1)])
        self.witness[name] = self.random.randint(low, low + width)
        self.integers.append(name)
        self._declare(name, "integer", name, low, low + width, 0)

    def _real(self, name):
        low, width = self.random.choice([0, 0, 1, 0.3, -0.7, -2.5, -7]), self.random.choice([1, 2.4, 6])
        # A product of two origins has no digits left for anything else.
        origin = ORIGIN if self.far and not self.bilinear and self._chance(0.4) else 0
        self.grids[name, ()] = [origin + round(low + width * step / 4, 9) for step in range(5)]
        self.witness[name] = self.random.choice(self.grids[name, ()])
        self.reals.append(f"({name} - {origin:g})" if origin else name)
        self._declare(name, "", self.reals[-1], low, low + width, origin)

    def _declare(self, name, kind, written, low, high, origin):
        """Each bound is declared, or follows from a row with a fractional coefficient."""
        at, bounds = len(self.lines), ""
        for symbol, end, idle in ((">=", low, -HUGE), ("<=", high, HUGE)):
            if self._chance(0.5):
                bounds += f" {symbol} {origin + round(end, 9)!r}"
                continue
            bounds += f" {symbol} {idle:g}" if self.far else ""
            weight = self.random.choice([0.1, 0.3, 0.7, 3])
            self._row(f"{weight} * {written} {symbol} {weight * end:.9g}")
        self.lines.insert(at, f"var {name} {kind}{bounds}")

    def _row(self, body):
        self.lines.append(f"constraint row{len(self.lines)}: {body}")

    def _fitted(self, left, symbols=("<=", ">=", "<=", ">=", "==")):
        """A row that the witness meets, and often only just."""
        symbol = self.random.choice(symbols)
        room = {"<=": 1, ">=": -1, "==": 0}[symbol] * self.random.choice([0, 0, 0.4, 1, 3])
        self._row(f"{left} {symbol} {round(eval(left, {}, self.witness) + room, 9)!r}")

    def _step(self):
        """Over two one-hot groups and a switch, and now and then a stray term."""
        first, second = self.random.sample([members for members, exact in self.groups if exact], 2)
        stray = self._some(self.binaries + self.reals, 1, 1) * self._chance(0.3)
        switch = f"{self.random.choice([0.5, 2, 9])} * {self.binaries[-1]}"
        self._fitted(f"{self._linear(dict.fromkeys(first + second + stray))} - {switch}", ["<="])

    def _implication(self):
        pair = self._some(self.binaries, 2, 2)
        self._fitted(self._linear(pair) if self._chance(0.5) else " - ".join(pair))

    def _near_group(self):
        names = self._some(self.binaries, 1, 2) + self._some(self.binaries + self.integers + self.reals, 1, 1)
        left = f"{self.random.choice(['', '', '2 * '])}{' + '.join(names)}"
        self._row(f"{left} <= {max(1, math.ceil(eval(left, {}, self.witness)))}")

    def _knapsack(self):
        self._fitted(self._linear(self._some(self.binaries + self.integers + self.reals, 2, 4)))

    def _limit(self):
        """On a factor, by the options that are chosen."""
        left = self._linear(self._some(self.reals + self.integers, 1, 2))
        options = self.random.choice([*(members for members, _ in self.groups), self._some(self.binaries)])
        self._fitted(f"{left} + {self._linear(options)}", ["<=", ">="])

    def _big_m(self):
        """A row that is switched on at the witness. Returns the product whose bound follows from it."""
        switch, factor = self.random.choice(self.binaries), self.random.choice(self.reals)
        off = f"(1 - {switch})" if self.witness[switch] else switch
        self._fitted(f"{self._linear([factor])} - {HUGE:g} * {off}", ["<="])
        return f"{switch} * {factor}"

    def _nonlinear_row(self):
        self._fitted(f"{self._term()} + {self._linear(self._some(self.reals + self.binaries, 1, 1))}")

    def _term(self, nested=False):
        """A product of sums, of which only the first is continuous unless the spec is bilinear."""
        random, discrete = self.random, self.binaries + self.integers * 3
        factors = [self._linear(self._some(random.choice([self.reals, self.reals, discrete]), 1, 2))]
        if self.functions:
            factors = [self._function(factors[0])]
            if nested and self._chance(0.6):
                factors = [self._piecewise(factors[0])]
        for _ in range(random.choice([1 - self.functions, 1, 2])):
            options = [
                [random.choice(discrete)],
                self._some(self.binaries),
                *(each for each, _ in self.groups),
            ]
            names = random.choice(options + [self._some(self.reals, 1, 1)] * len(options) * self.bilinear)
            factors.append(self._linear(names) + random.choice(["", "", " - 1"]))
        return " * ".join(f"({factor})" for factor in factors)

    def _function(self, argument):
        function, argument = self.random.choice(["abs", "min", "max"]), f"{argument} + {self._weight()}"
        others = [self._linear([name]) for name in self._some(self.reals + self.integers + ["1"], 1, 2)]
        return f"{function}({', '.join([argument] + others * (function != 'abs'))})"

    def _piecewise(self, argument):
        """Python cannot read it, so it is for the objective only."""
        places = sorted(self.random.sample([-3, -1, 0, 0.5, 1, 2, 4], self.random.randint(2, 4)))
        return f"piecewise({argument}, {', '.join(f'({place}, {self._weight()})' for place in places)})"
