"""What a rendered model says, whatever its format: tables of notation, then sections of equations."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import count

from ..format.layout import Box, Break, Doc, Group, Indent
from ..program import Program
from ..syntax import tree
from ..syntax.precedence import Level
from .mathematics import OPERATORS, SPACE, Typesetter, bracketed, listed, sign, words
from .text import Target

_CONVENTIONS = {
    "truth": r"$[\,c\,]$ is 1 where the condition $c$ holds, and 0 where it does not.",
    "lag": "In a subscript, $t - 1$ and $t + 1$ are the members before and after $t$ in its set.",
    "fallback": r"$a \mathbin{??} b$ is $a$, or $b$ where a subscript in $a$ moves off the end of its set.",
    "window": "A range from or to a member runs along that member's set, and is cut off at its ends.",
    "alldifferent": r"$\operatorname{alldifferent}$ holds where no two of its values are equal.",
    "ord": r"$\operatorname{ord}(t)$ is the position of $t$ in its set, counted from 1.",
    "piecewise": r"$\operatorname{piecewise}(x, \dots)$ joins its points by lines, and extends the ends.",
    "selection": "Under a sum, an index that is already bound keeps its value.",
    "sparse": "A variable outside its own index range does not exist, and adds nothing to a sum.",
}
_KINDS = {"binary": r"\lbrace 0, 1\rbrace ", "integer": r"\mathbb{Z}", "continuous": r"\mathbb{R}"}


@dataclass(frozen=True)
class Entry:
    """A row of a table of notation."""

    symbol: Doc
    values: Doc
    meaning: str


@dataclass(frozen=True)
class Equation:
    mathematics: Doc
    name: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class Outline:
    """`conventions` are sentences with inline mathematics, valid in both formats."""

    tables: dict[str, list[Entry]]
    conventions: list[str]
    sections: dict[str, list[Equation]]


def outline(program: Program, target: Target) -> Outline:
    writer = _Writer(program, target)
    writer.in_table = True
    tables = {
        "Sets": [writer.set_entry(each) for each in program.sets.values()],
        "Parameters": [writer.entry(each) for each in program.params.values()],
        "Variables": [writer.entry(each) for each in program.variables.values()],
        "Named expressions": [writer.entry(each) for each in program.expressions.values()],
    }
    writer.in_table = False
    definitions = [writer.set_definition(each) for each in program.sets.values()]
    definitions += [writer.definition(each, each.definition) for each in program.params.values()]
    definitions += [writer.definition(each, each.body) for each in program.expressions.values()]
    sections = {
        "Objective": [writer.objective(each) for each in program.objectives.values()],
        "Constraints": [writer.constraint(each) for each in program.constraints.values()],
        "Definitions": [each for each in definitions if each],
        "Checks on the data": [writer.constraint(each) for each in program.checks.values()],
        "Domains": [writer.domain(each) for each in program.variables.values()],
    }
    return Outline(
        {title: entries for title, entries in tables.items() if entries},
        [sentence for key, sentence in _CONVENTIONS.items() if key in writer.conventions],
        {title: equations for title, equations in sections.items() if equations},
    )


def _usual_indices(program: Program) -> dict[str, str]:
    """For each root, the index that the spec most often uses for it, or else a letter of its own."""
    uses: Counter[tuple[str, str]] = Counter()
    for declaration in program.declarations().values():
        for node in tree.walk(declaration):
            if isinstance(node, tree.Binder) and tree.is_name(node.over):
                uses.update(zip(program.roots[node.over.name], node.names, strict=False))
    usual: dict[str, str] = {}
    for (root, name), _ in uses.most_common():
        usual.setdefault(root, name)
    for root in filter(program.is_root, program.sets):
        taken = {*usual.values(), *program.declarations()}
        usual.setdefault(
            root, next((each for each in root.lower() + "ijk" if each.isalpha() and each not in taken), "i")
        )
    return usual


class _Writer(Typesetter):
    def __init__(self, program: Program, target: Target) -> None:
        super().__init__(program, target)
        self._usual = _usual_indices(program)

    def _named(self, declaration: tree.Indexed | tree.SetDecl) -> tree.Domain:
        """Starts on a declaration, and gives its index list with a name for every index."""
        taken = {node.name for node in tree.walk(declaration) if isinstance(node, tree.Ref)}
        taken.update(*(node.names for node in tree.walk(declaration) if isinstance(node, tree.Binder)))

        def fresh(root: str) -> str:
            stem = self._usual.get(root, "i")
            name = next(each for each in (stem + "'" * primes for primes in count()) if each not in taken)
            taken.add(name)
            return name

        written = declaration.domain or tree.Domain(span=declaration.span)
        clauses = [
            replace(clause, names=tuple(map(fresh, self.program.roots[self.program.set_name(clause.over)])))
            if isinstance(clause, tree.Binder) and not clause.names
            else clause
            for clause in written.clauses
        ]
        domain = replace(written, clauses=tuple(clauses))
        self.enter(domain)
        return domain

    def _head(self, declaration: tree.Declaration, domain: tree.Domain) -> Box:
        return self.symbol(
            declaration.name, [self.index(axis.index or "") for axis in self.program.axes(domain)]
        )

    def _for_all(self, statement: Doc, domain: tree.Domain) -> Doc:
        if not domain.clauses:
            return statement
        ranges = [Box(r"\forall\, ", 0.8), listed(map(self.clause, domain.binders))]
        for condition in domain.conditions:
            ranges.append([sign(":"), Group(SPACE, self.claim(condition))])
        return Group(statement, Indent([Break(Box(r" \qquad ", 2)), Indent(ranges, 1)], 4))

    def set_entry(self, declaration: tree.SetDecl) -> Entry:
        name = declaration.name
        symbol: Doc = self._head(declaration, domain := self._named(declaration))
        if self.program.is_root(name):
            symbol = [self.index(self._usual[name]), sign(r"\in"), symbol]
        values: Doc = words("ordered") if declaration.ordered else []
        if self._is_listed(declaration) and declaration.definition:
            values = self.members(declaration.definition)
        elif not self.program.is_root(name):
            roots = self.program.roots[name][len(self.program.axes(domain)) :]
            parents = [
                bracketed(self.members(each)) if isinstance(each, tree.SetOperation) else self.members(each)
                for each in declaration.within
            ]
            if not parents and all(each in self.program.sets for each in roots):
                parents = list(map(self.symbol, roots))
            values = [
                Group(SPACE, sign(r"\times" if at else r"\subseteq"), over) for at, over in enumerate(parents)
            ]
        return Entry(symbol, values, declaration.description)

    def _is_listed(self, declaration: tree.SetDecl) -> bool:
        """Whether the table of sets gives its members."""
        is_root = self.program.is_root(declaration.name)
        return is_root and isinstance(declaration.definition, tree.Range | tree.SetLiteral)

    def entry(self, declaration: tree.ParamDecl | tree.VarDecl | tree.ExprDecl) -> Entry:
        domain = self._named(declaration)
        values: list[Doc] = []
        if not isinstance(declaration, tree.ExprDecl):
            if declaration.kind != "continuous":
                values.append(words(declaration.kind))
            signs = (
                (declaration.lower_sign, declaration.upper_sign)
                if isinstance(declaration, tree.ParamDecl)
                else (">=", "<=")
            )
            for relation, bound in zip(signs, (declaration.lower, declaration.upper), strict=True):
                if bound:
                    values.append([sign(OPERATORS.get(relation, relation)), self.value(bound, Level.ADD)])
        if isinstance(declaration, tree.ParamDecl):
            if declaration.member_of:
                values.append([sign(r"\in"), self.members(declaration.member_of)])
            if declaration.default:
                values.append([words("default "), self.value(declaration.default, Level.ADD)])
            if declaration.definition:
                values.append(words("computed"))
        limits = [
            self.clause(clause)
            for clause in domain.clauses
            if not isinstance(clause, tree.Binder)
            or not (tree.is_name(clause.over) and self.program.is_root(clause.over.name))
        ]
        if limits:
            values.append([words("for "), listed(limits)])
            if isinstance(declaration, tree.VarDecl):
                self.conventions.add("sparse")
        return Entry(self._head(declaration, domain), listed(values), declaration.description)

    def set_definition(self, declaration: tree.SetDecl) -> Equation | None:
        if not declaration.definition or self._is_listed(declaration):
            return None
        domain, members = self._named(declaration), declaration.definition
        if isinstance(members, tree.InlineTable):
            return Equation(_defined(self.symbol(declaration.name), self.members(members)))
        return Equation(
            self._for_all(_defined(self._head(declaration, domain), self.members(members)), domain)
        )

    def definition(self, declaration: tree.Indexed, body: tree.Expr | None) -> Equation | None:
        if not body:
            return None
        domain = self._named(declaration)
        if isinstance(body, tree.InlineTable):
            return Equation(_defined(self.symbol(declaration.name), self.value(body)))
        return Equation(self._for_all(_defined(self._head(declaration, domain), self.value(body)), domain))

    def objective(self, objective: tree.Objective) -> Equation:
        self.enter(tree.Domain(span=objective.span))
        sense = words("then " * objective.follows + objective.sense)
        mathematics: Doc = [sense, Box(r"\quad ", 1), Indent(self.value(objective.body), 5)]
        if objective.within:
            share = [words("held to within a share of "), self.value(objective.within)]
            mathematics = Group(mathematics, Indent([Break(Box(r" \qquad ", 2)), share], 4))
        return Equation(mathematics, objective.name, objective.description)

    def constraint(self, constraint: tree.ConstraintDecl | tree.Check) -> Equation:
        domain = self._named(constraint)
        return Equation(
            self._for_all(self.claim(constraint.body), domain), constraint.name, constraint.description
        )

    def domain(self, variable: tree.VarDecl) -> Equation:
        domain = self._named(variable)
        head = self._head(variable, domain)
        lower, upper = (
            self.value(each, Level.ADD) if each else None for each in (variable.lower, variable.upper)
        )
        facts: list[Doc] = []
        if lower and upper:
            facts.append(Group(lower, SPACE, sign(r"\le"), head, SPACE, sign(r"\le"), upper))
        elif bound := lower or upper:
            facts.append([head, sign(r"\ge" if lower else r"\le"), bound])
        if variable.kind != "continuous" or not facts:
            facts.append(
                [Box(r"\quad ", 1) if facts else [], head, sign(r"\in"), Box(_KINDS[variable.kind], 2.5)]
            )
        return Equation(self._for_all(listed(facts), domain))


def _defined(head: Doc, body: Doc) -> Doc:
    return [head, sign("="), Group(Indent([SPACE, body], 2))]
