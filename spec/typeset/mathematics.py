"""Expressions as TeX, in documents that `layout` breaks into lines. Widths are estimates in ems."""

import math
from collections.abc import Iterable, Sequence

from ..format.layout import Box, Break, Doc, Group, Indent, flatten, lay_out
from ..program import Program
from ..syntax import tree
from ..syntax.precedence import Level, level
from . import text

SPACE = Break(Box(" ", 0))

_SCRIPT = 0.75
_WIDEST_UNBROKEN = 18
OPERATORS = {
    "<=": r"\le",
    ">=": r"\ge",
    "==": "=",
    "!=": r"\ne",
    "and": r"\land",
    "or": r"\lor",
    "|": r"\cup",
    "&": r"\cap",
}
_SET_OPERATORS = OPERATORS | {"-": r"\setminus", "*": r"\times"}
_BRACKETS = {
    "abs": (r"\lvert ", r"\rvert "),
    "floor": (r"\lfloor ", r"\rfloor "),
    "ceil": (r"\lceil ", r"\rceil "),
}
_TALL = r"\sum", r"\prod", r"\big", r"\min_", r"\max_", r"\frac", r"\begin{cases}"
_REMAINDERS = {"//": (r"\lfloor ", "/ ", r"\rfloor "), "%": ("(", r"\bmod ", ")")}
_REDUCTIONS = {"all": "bigwedge", "any": "bigvee"}


def sign(command: str) -> Box:
    return Box(f" {command} ", 1.35)


def words(phrase: str) -> Box:
    return Box(f"\\text{{{phrase}}}", len(phrase) * text.LETTER)


def listed(docs: Iterable[Doc]) -> Doc:
    """Separated by commas, as many to a line as fit."""
    return [[Box(",", 0.45), Group(SPACE, doc)] if position else doc for position, doc in enumerate(docs)]


def bracketed(doc: Doc, opening: str = "(", closing: str = ")") -> Doc:
    """The size is fixed, since \\left and \\right cannot span lines."""
    content = flatten(doc).text
    tall = any(command in content for command in _TALL)
    left, right = (r"\Bigl", r"\Bigr") if tall else ("", "")
    return [Box(left + opening, 0.55), Indent(doc, 0.6), Box(right + closing, 0.55)]


def braced(doc: Doc) -> Doc:
    return bracketed(doc, r"\lbrace ", r"\rbrace ")


class Typesetter:
    """`conventions` collects the notation that a reader may need to have explained."""

    def __init__(self, program: Program, target: text.Target) -> None:
        self.program, self.target = program, target
        self.conventions: set[str] = set()
        self.in_table = False
        self._bound: frozenset[str] = frozenset()

    def symbol(self, name: str, subscripts: Sequence[Doc] = ()) -> Box:
        program = self.program
        is_data = name in program.params or (name in program.expressions and name not in program.varying)
        base = text.name(name, "sf" if name in program.sets else "rm" if is_data else "it", self.target)
        if not subscripts:
            return base
        script = flatten(listed(subscripts))
        return Box(f"{base.text}_{{{script.text}}}", base.width + _SCRIPT * script.width)

    def index(self, name: str) -> Box:
        stem = name.rstrip("'")
        box, primes = text.name(stem, "it", self.target), name.removeprefix(stem)
        return Box(box.text + primes, box.width + 0.3 * len(primes))

    def enter(self, domain: tree.Domain) -> None:
        """Starts on a declaration, whose indices hide any declared names that they share."""
        self._bound = frozenset(name for binder in domain.binders for name in binder.names)

    def value(self, node: tree.Expr, least: Level = Level.CONDITIONAL) -> Doc:
        """An expression that stands for a number or a member."""
        if tree.is_condition(node):
            self.conventions.add("truth")
            return bracketed(self.claim(node), "[", "]")
        doc = self._value(node)
        return bracketed(doc) if _level(node) < least else doc

    def claim(self, node: tree.Expr, least: Level = Level.CONDITIONAL) -> Doc:
        """An expression that is true or false."""
        doc = self._claim(node)
        return bracketed(doc) if level(node) < least else doc

    def _claim(self, node: tree.Expr) -> Doc:
        match node:
            case tree.Compare(operands, operators):
                return _chain([self.value(each, Level.ADD) for each in operands], operators, fill=False)
            case tree.Membership(element, collection, negated):
                relation = sign(r"\notin" if negated else r"\in")
                return [self.value(element, Level.ADD), relation, self.members(collection)]
            case tree.Not(operand):
                return [Box(r"\lnot ", 0.7), bracketed(self.claim(operand))]
            case tree.TupleCompare():
                return self._claim(node.as_written())
            case tree.Logic(operator, operands):
                claims = [self.claim(operand, Level.NOT) for operand in operands]
                return _chain(claims, [operator] * (len(claims) - 1), fill=False)
            case tree.Implies(premise, conclusion):
                claims = [self.claim(premise, Level.LOGIC), self.claim(conclusion, Level.LOGIC)]
                return _chain(claims, [r"\;\Rightarrow\;"], fill=False)
            case tree.Conditional(then, condition, otherwise):
                return self._cases(
                    self.claim(then, Level.IMPLIES), self.claim(condition), self.claim(otherwise)
                )
            case tree.Call() if tree.is_condition(node):
                return self._call(node)
            case tree.Ref(name) if name in self.program.variables:
                return [self.value(node), sign("="), _number(1.0)]
        return [self.value(node, Level.ADD), sign(r"\ne"), _number(0.0)]

    def _value(self, node: tree.Expr) -> Doc:
        match node:
            case tree.Number(value):
                return _number(value)
            case tree.Text(value):
                return text.label(value, self.target)
            case tree.Ref(name) if name in self._bound:
                return self.index(name)
            case tree.Ref(name, subscripts):
                if any(isinstance(each, tree.Add) for each in subscripts):
                    self.conventions.add("lag")
                return self.symbol(name, [self.value(each) for each in subscripts])
            case tree.Tuple(items):
                return bracketed(listed(map(self.value, items)))
            case tree.Negate(operand):
                return [Box("{-}", 0.8), self._term(operand)]
            case tree.Add(terms, operators):
                first = self.value(terms[0], Level.MULTIPLY)
                return _chain([first, *map(self._term, terms[1:])], operators, fill=True)
            case tree.Multiply():
                return self._product(node)
            case tree.Power(base, exponent):
                power = flatten(self.value(exponent))
                return [self.value(base, Level.ATOM), Box(f"^{{{power.text}}}", _SCRIPT * power.width)]
            case tree.Fallback(value, otherwise):
                self.conventions.add("fallback")
                sides = [self.value(value, Level.POWER), self.value(otherwise, Level.NEGATE)]
                return _chain(sides, [r"\mathbin{??}"], fill=True)
            case tree.Conditional(then, condition, otherwise):
                return self._cases(
                    self.value(then, Level.IMPLIES), self.claim(condition), self.value(otherwise)
                )
            case tree.Call():
                return self._call(node)
            case tree.SetCall("card", over):
                return bracketed(self.members(over), *_BRACKETS["abs"])
            case tree.SetCall(function, over):
                return _applied(function, self.members(over))
            case tree.InlineTable():
                return self.members(node)
        raise TypeError(f"{type(node).__name__} is not a value")

    def _cases(self, then: Doc, condition: Doc, otherwise: Doc) -> Doc:
        first, test, second = map(flatten, (then, condition, otherwise))
        width = max(first.width, second.width) + max(test.width + 1.2, 4.5) + 2.2
        if self.in_table or width > 1.5 * _WIDEST_UNBROKEN:
            return Group(
                then, SPACE, words(" if "), Indent(condition, 1), SPACE, words(" else "), Indent(otherwise, 1)
            )
        rows = f"{first.text} & \\text{{if }} {test.text} \\\\ {{}}{second.text} & \\text{{otherwise}}"
        return Box(f"\\begin{{cases}} {rows} \\end{{cases}}", width)

    def _term(self, node: tree.Expr) -> Doc:
        """What follows a sign."""
        first = node.factors[0] if isinstance(node, tree.Multiply) else node
        return self.value(node, Level.ATOM if isinstance(first, tree.Negate) else Level.MULTIPLY)

    def _product(self, node: tree.Multiply) -> Doc:
        operators = ("*", *node.operators, "")
        openings: list[Doc] = []
        factors: list[Doc] = []
        numerator: Box | None = None
        for position, factor in enumerate(node.factors):
            operator, following = operators[position : position + 2]
            # A sum reaches to the end of its product, so it needs brackets unless it is the end.
            may_reach = operator == "*" and not following and isinstance(factor, tree.Call)
            least = Level.MULTIPLY if may_reach else Level.POWER if position else Level.NEGATE
            bare = self.value(factor)
            needs_brackets = not tree.is_condition(factor) and _level(factor) < least
            doc = bracketed(bare) if needs_brackets else bare
            if operator in ("//", "%"):
                # All that came before is the left operand, in brackets of its own if it is a product.
                opening, word, closing = _REMAINDERS[operator]
                if position > 1:
                    openings.append(Box("(", 0.4))
                    factors.append(Box(")", 0.4))
                openings.append(Box(opening, 0.5))
                factors.append(Group(SPACE, Box(word, 2.5), doc, Box(closing, 0.5)))
                numerator = None
                continue
            if operator == "/":
                divisor = flatten(bare)
                if divisor.width > _WIDEST_UNBROKEN:
                    doc = [bracketed(bare), Box("^{-1}", 1)]
                else:
                    if numerator:
                        factors.pop()
                    top = numerator or Box("1", 0.5)
                    doc = Box(f"\\frac{{{top.text}}}{{{divisor.text}}}", max(top.width, divisor.width) + 0.3)
                numerator = None
            elif following == "/" and (flat := flatten(bare)).width <= _WIDEST_UNBROKEN:
                numerator = flat
            factors.append(Group(SPACE, Box(r"\cdot ", 0.75), doc) if factors else doc)
        return [openings[::-1], Indent(factors, 1)]

    def _call(self, node: tree.Call) -> Doc:
        function, subject = node.function, node.arguments[0]
        if isinstance(subject, tree.Generator) and function != "alldifferent":
            return self._reduction(function, subject)
        arguments = listed(map(self._argument, node.arguments))
        if function == "sqrt" and (flat := flatten(arguments)).width <= 2 * _WIDEST_UNBROKEN:
            return Box(f"\\sqrt{{{flat.text}}}", flat.width + 1)
        if function in _BRACKETS:
            return bracketed(arguments, *_BRACKETS[function])
        self.conventions.add(function)
        return _applied(function, arguments)

    def _argument(self, node: tree.Expr | tree.Generator) -> Doc:
        return (
            self._set_builder(node.term, node.domain)
            if isinstance(node, tree.Generator)
            else self.value(node)
        )

    def _reduction(self, function: str, generator: tree.Generator) -> Doc:
        outer = self._bound
        stacks: list[list[Box]] = []
        selects = False
        for clause in generator.domain.clauses:
            if isinstance(clause, tree.Binder):
                selects = selects or not self._bound.isdisjoint(clause.names)
                self._bound = self._bound.union(clause.names)
                stacks.append([])
            doc = self.clause(clause)
            stacks[-1] += [Box(line.text, line.width) for line in lay_out(doc, 1.4 * _WIDEST_UNBROKEN)]
        if selects:
            self.conventions.add("selection")
        operators = []
        for stack in stacks:
            rows = r" \\ ".join(row.text for row in stack)
            script = f"\\substack{{{rows}}}" if stack[1:] else rows
            width = max(1.8, _SCRIPT * max(row.width for row in stack)) + 0.4
            operators.append(Box(f"\\{_REDUCTIONS.get(function, function)}_{{{script}}}\\, ", width))
        term = (
            self.claim(generator.term, Level.NOT) if function in _REDUCTIONS else self._term(generator.term)
        )
        self._bound = outer
        # A term that needs several lines anyway starts beside its operators.
        is_long = isinstance(generator.term, tree.Add | tree.Multiply)
        heads: Doc = [operators[0], *(Group(SPACE, operator) for operator in operators[1:])]
        return [heads, Indent(term if is_long else Group(SPACE, term), 1.5)]

    def clause(self, clause: tree.Binder | tree.Expr) -> Doc:
        if not isinstance(clause, tree.Binder):
            return self.claim(clause, Level.LOGIC)
        indices = listed(map(self.index, clause.names))
        return flatten(
            [bracketed(indices) if clause.names[1:] else indices, sign(r"\in"), self.members(clause.over)]
        )

    def _set_builder(self, term: tree.Expr, domain: tree.Domain) -> Doc:
        outer = self._bound
        self._bound = outer.union(*(binder.names for binder in domain.binders))
        doc = [self.value(term), sign(":"), Group(SPACE, listed(map(self.clause, domain.clauses)))]
        self._bound = outer
        return braced(doc)

    def _pair(self, pair: tree.Pair) -> Doc:
        value = pair.value
        shown = self.value(value) if isinstance(value, tree.Expr) else self.members(value)
        return [self.value(pair.key), sign(r"\mapsto"), shown]

    def members(self, node: tree.SetExpr | tree.InlineTable) -> Doc:
        match node:
            case tree.Ref(name, subscripts):
                return self.symbol(name, [self.value(each) for each in subscripts])
            case tree.Range(low, high, step):
                if node.span in self.program.along:
                    self.conventions.add("window")
                second = [self.value(tree.Add((low, step), ("+",), span=node.span))] if step else []
                return braced(listed([self.value(low), *second, Box(r"\dots", 1.4), self.value(high)]))
            case tree.InlineTable(pairs):
                return braced(listed(map(self._pair, pairs)))
            case tree.SetLiteral(members):
                return braced(listed(map(self.value, members))) if members else Box(r"\emptyset", 0.6)
            case tree.Comprehension(items, domain):
                return self._set_builder(tree.Tuple(items, span=node.span) if items[1:] else items[0], domain)
        left, right = self.members(node.left), self.members(node.right)
        if isinstance(node.left, tree.SetOperation) and node.left.operator != node.operator:
            left = bracketed(left)
        if isinstance(node.right, tree.SetOperation):
            right = bracketed(right)
        return _chain([left, right], [_SET_OPERATORS[node.operator]], fill=True)


def _applied(function: str, arguments: Doc) -> Doc:
    return [Box(f"\\operatorname{{{function}}}", len(function) * text.LETTER), bracketed(arguments)]


def _level(node: tree.Expr) -> Level:
    """Where mathematics binds differently from the language."""
    match node:
        case tree.Call(_, (tree.Generator(),)):
            return Level.MULTIPLY
        case tree.Fallback():
            return Level.COMPARE
        case tree.Number(value) if "times" in _number(value).text:
            return Level.POWER
        case tree.Negate(operand) if _level(operand) == Level.MULTIPLY:
            return Level.MULTIPLY
    return level(node)


def _chain(operands: Sequence[Doc], operators: Iterable[str], fill: bool) -> Doc:
    rest: list[Doc] = [
        [SPACE, Box(f"{OPERATORS.get(operator, operator)} ", 1.35), Indent(operand, 1)]
        for operator, operand in zip(operators, operands[1:], strict=True)
    ]
    return Group(Indent(operands[0], 1), [Group(part) for part in rest] if fill else rest)


def _number(value: float) -> Box:
    if math.isinf(value):
        return Box(r"\infty " if value > 0 else r"-\infty ", 1)
    digits, _, exponent = repr(value).removesuffix(".0").partition("e")
    if exponent:
        return Box(f"{digits} \\times 10^{{{int(exponent)}}}", len(digits) * text.LETTER + 3.5)
    return Box(digits, len(digits) * text.LETTER)
