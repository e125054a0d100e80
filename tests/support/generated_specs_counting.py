"""Formulas with conditions as numbers, `any`, `all`, `prod` and `alldifferent`, over sets in place."""

from support.generated_specs_formulas import Formulas

_SYMBOLS = ["<=", ">=", "==", "!=", "<", ">"]


class CountingFormulas(Formulas):
    def declarations(self):
        return ["set Own[t in T] = {k for k in K if (k, t) in R}", "set Odd within T = 1..card(T) step 2"]

    def expression(self, scope, degree, whole, depth):
        if not depth or self._budget <= 0 or not self.chance(0.5):
            return super().expression(scope, degree, whole, depth)
        self._budget -= 1
        if degree > 2 and len(scope) < 2 and self.chance(0.4):
            clauses, inner = self._single(scope)
            return f"prod({self._atom(inner, 1, True, 0)} + {self.random.randint(0, 1)} {clauses})"
        return f"({self._on_integers(scope, depth - 1)})"

    def _single(self, scope):
        """The clause for one new index, and the scope inside it."""
        options = []
        if "t" not in scope:
            options += [
                (over, "t") for over in ("T", "Odd", "T - Odd", "first(T) + 1..last(T)", "T & {1, 2}")
            ]
        if "k" not in scope:
            options += [(over, "k") for over in ("K", 'K - {"a"}', *["Own[t]"] * 2 * ("t" in scope))]
        over, index = self.random.choice(options)
        return f"for {index} in {over}", scope + index

    def _clauses(self, scope):
        return self._single(scope) if self.chance(0.5) else super()._clauses(scope)

    def _on_integers(self, scope, depth):
        """A condition that may have to hold and to fail."""
        form = self.random.choice(["compare"] * 4 + ["different"] * 2 + ["quantified", "logic"] * bool(depth))

        def term(scope=scope):
            if self.chance(0.7):
                return self._atom(scope, 1, True, 0)
            return self.expression(scope, 1, True, min(depth, 1))

        if form == "logic":
            one, other = self._on_integers(scope, depth - 1), self._on_integers(scope, depth - 1)
            word = self.random.choice(["and", "or", "implies"])
            return f"({self.random.choice(['', 'not '])}{one} {word} {other})"
        if form == "compare" and self.chance(0.15):
            return f"({term()}, {term()}) {self.random.choice(['==', '!='])} ({term()}, 1)"
        if form == "compare" or len(scope) == 2:
            other = term() if self.chance(0.4) else self.random.randint(-1, 2)
            return f"{term()} {self.random.choice(_SYMBOLS)} {other}"
        clauses, inner = self._single(scope)
        if form == "quantified":
            return f"{self.random.choice(['any', 'all'])}({self._on_integers(inner, depth - 1)} {clauses})"
        if self.chance(0.4):
            return f"alldifferent({term()}, {term()} + 1, {self.random.randint(0, 2)})"
        shift = self.random.choice(["", f" + w{inner[-1]}[{inner[-1]}]"])
        return f"alldifferent({term(inner)}{shift} {clauses})"

    def claim(self, scope, holds=True, depth=2):
        form = self.random.choice(["plain", "integers", "quantified", "count"])
        if form == "integers":
            self._budget = 2
            return self._on_integers(scope, depth)
        if form == "plain" or len(scope) == 2:
            return super().claim(scope, holds, depth)
        clauses, inner = self._single(scope)
        if form == "quantified":
            each = self.claim(inner, holds, max(depth - 1, 0))
            return f"{self.random.choice(['any', 'all'])}({each} {clauses})"
        # A count that is kept high needs its conditions only to hold, and one kept low only to fail.
        is_high = self.chance(0.5)
        counted = super().claim(inner, is_high == holds, 0)
        return f"sum(({counted}) {clauses}) {'>=' if is_high else '<='} 1"
