"""Random expressions and conditions, as text, over the variables of a generated spec."""

from dataclasses import dataclass

_SET_OF = {"t": "T", "k": "K"}
# Some have no exact binary form, so that sums of them are rounded.
FRACTIONS = [0.5, -1.5, 0.25, 0.3, -0.7, 1.1]


@dataclass(frozen=True)
class Name:
    """A variable or a named expression. `indices` has a letter for each subscript."""

    name: str
    indices: str
    kind: str
    degree: int = 1


class Formulas:
    """`scope` has the letters of the indices that are bound. Where `whole`, a value is a whole number."""

    def __init__(self, random, names, labels, functions, bilinear):
        self.random, self.names, self.labels = random, names, labels
        self.functions, self.bilinear = functions, bilinear
        # How many more parts of the formula in hand may be compound.
        self._budget = 0

    def declarations(self):
        """What its formulas need besides the spec's sets and weights."""
        return []

    def chance(self, probability):
        return self.random.randint(0, 99) >= 100 * (1 - probability)

    def formula(self, scope, degree, whole, depth):
        self._budget = 2
        return self.expression(scope, degree, whole, depth)

    def expression(self, scope, degree, whole, depth):
        self._budget -= 1
        depth *= self._budget >= 0
        forms = [self._atom, self._total, self._sum] if depth else [self._atom]
        if depth and degree > 1:
            forms += [self._product, self._product, self._product, self._product, self._power]
        if depth and "t" in scope:
            forms.append(self._conditional)
        if depth and self.functions:
            forms += [self._function] * 3
        return self.random.choice(forms)(scope, degree, whole, depth - 1)

    def total(self, scope, degree, whole=False, depth=3):
        terms = []
        for _ in range(self.random.randint(1, 2)):
            self._budget = 3
            terms.append(
                f"{self._coefficient(scope, whole)} * {self.expression(scope, degree, whole, depth - 1)}"
            )
        return " + ".join(terms)

    def reference(self, name, scope):
        subscripts = [
            index if index in scope else self.random.choice(self.labels[index]) for index in name.indices
        ]
        return f"{name.name}[{', '.join(subscripts)}]" if subscripts else name.name

    def _coefficient(self, scope, whole=True):
        if not whole and self.chance(0.3):
            return str(self.random.choice(FRACTIONS))
        return self.random.choice(["1", "-1", "2", "-2", "3", *(f"w{index}[{index}]" for index in scope)])

    def _atom(self, scope, degree, whole, depth):
        usable = [n for n in self.names if n.degree <= degree and not (whole and n.kind == "continuous")]
        name = self.random.choice(usable)
        free = [index for index in name.indices if index not in scope]
        if free and self.chance(0.6):
            index, inner = free[0], scope + free[0]
            weight = f"w{index}[{index}] * " if self.chance(0.6) else ""
            return f"sum({weight}{self.reference(name, inner)} for {index} in {_SET_OF[index]})"
        text = self.reference(name, scope)
        if "t" in scope and "t" in name.indices and self.chance(0.3):
            moved = text.replace("t]", self.random.choice(["t - 1]", "t + 1]"]))
            return f"({moved} ?? {self._coefficient(scope)})"
        return text

    def _total(self, scope, degree, whole, depth):
        terms = [
            f"{self._coefficient(scope, whole)} * {self.expression(scope, degree, whole, depth)}"
            for _ in range(self.random.randint(1, 2))
        ]
        constant = [self._coefficient(scope, whole)] if self.chance(0.4) else []
        return f"({' + '.join(terms + constant)})"

    def _clauses(self, scope):
        """A generator's clauses, and the scope inside them."""
        options = [(f"for {index} in {over}", index) for index, over in _SET_OF.items() if index not in scope]
        if len(scope) < 2:
            new = "".join(index for index in "kt" if index not in scope)
            plain = " ".join(f"for {index} in {_SET_OF[index]}" for index in new)
            options += [("for (k, t) in R", new), (f"{plain} if (k, t) not in R", new)]
        clauses, new = self.random.choice(options)
        return clauses, scope + new

    def _sum(self, scope, degree, whole, depth):
        if len(scope) == 2:
            return self._total(scope, degree, whole, depth)
        clauses, inner = self._clauses(scope)
        weight = self._coefficient(inner, whole)
        return f"sum({weight} * {self.expression(inner, degree, whole, depth)} {clauses})"

    def _product(self, scope, degree, whole, depth):
        share = self.random.randint(1, degree - 1)
        factors = [
            self.expression(scope, share, whole, depth),
            self.expression(scope, degree - share, whole or not self.bilinear, depth),
        ]
        return " * ".join(factors[:: self.random.choice([1, -1])])

    def _power(self, scope, degree, whole, depth):
        base = self.expression(scope, 1, whole or not self.bilinear, min(depth, 1))
        return f"({base}) ** {self.random.randint(2, degree)}"

    def _conditional(self, scope, degree, whole, depth):
        then, otherwise = (self.expression(scope, degree, whole, depth) for _ in range(2))
        return f"({then} if t > 1 else {otherwise})"

    def _function(self, scope, degree, whole, depth):
        function = self.random.choice(["abs", "min", "max", *([] if whole else ["piecewise"] * 2)])
        if function in ("min", "max") and len(scope) < 2 and self.chance(0.4):
            index = self.random.choice([index for index in "kt" if index not in scope])
            term = self.expression(scope + index, degree, whole, depth)
            return f"{function}({term} + w{index}[{index}] for {index} in {_SET_OF[index]})"
        arguments = [self.expression(scope, degree, whole, depth)]
        if function == "piecewise":
            places = sorted(self.random.sample(range(-4, 6), self.random.randint(2, 4)))
            arguments += [f"({place}, {self.random.randint(-3, 3)})" for place in places]
        elif function != "abs":
            arguments += [
                self.expression(scope, degree, whole, depth) for _ in range(self.random.randint(0, 2))
            ]
            arguments += [self._coefficient(scope, whole)] if len(arguments) == 1 or self.chance(0.3) else []
        return f"{function}({', '.join(arguments)})"

    def claim(self, scope, holds=True, depth=2):
        """A condition that is to hold, or else to fail. No continuous value need meet a strict inequality."""
        match self.random.choice(
            ["simple", "implies", "implies", "or", "and", "not"] if depth else ["simple"]
        ):
            case "simple":
                return self._simple_claim(scope, holds)
            case "not":
                return f"(not {self.claim(scope, not holds, depth - 1)})"
            case "implies":
                premise = self.claim(scope, not holds, depth - 1)
                return f"({premise} implies {self.claim(scope, holds, depth - 1)})"
            case word:
                parts = [self.claim(scope, holds, depth - 1) for _ in range(self.random.randint(2, 3))]
                return f"({f' {word} '.join(parts)})"

    def _simple_claim(self, scope, holds):
        switches = [self.reference(name, scope) for name in self.names if name.kind == "binary"]
        every_symbol = ["<=", ">=", "==", "!=", "<", ">"]
        if switches and self.chance(0.45):
            one, other = self.random.choice(switches), self.random.choice(switches)
            left = self.random.choice([one, f"{one} + {other}", f"{one} - {other}", f"2 * {one}"])
            symbol = self.random.choice(every_symbol)
            return one if self.chance(0.3) else f"{left} {symbol} {self.random.randint(0, 1)}"
        if "t" in scope and self.chance(0.15):
            return self.random.choice(["t > 1", "t == 1"])
        whole = self.chance(0.5)
        symbol = self.random.choice(
            every_symbol if whole else every_symbol[:3] if holds else every_symbol[3:]
        )
        scale = self.random.choice(["", "0.5 * ", "0.3 * "])
        return f"{scale}{self.formula(scope, 2, whole, 1)} {symbol} {self.random.randint(-1, 2)}"
