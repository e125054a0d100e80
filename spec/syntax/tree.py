"""The syntax tree. Two trees are equal when they differ only in layout and comments."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Literal, TypeGuard, TypeVar, dataclass_transform

from ..diagnostics import Span

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def _node(cls: type[T]) -> type[T]:
    """Nodes inherit comparison and printing: generating them for each class slows every command's start."""
    return dataclass(frozen=True, eq=False, repr=False)(cls)


@_node
class Node:
    span: Span = field(compare=False, repr=False, kw_only=True)

    def _content(self) -> tuple[object, ...]:
        return type(self), *[getattr(self, each.name) for each in fields(self) if each.compare]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __repr__(self) -> str:
        shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
        return f"{type(self).__name__}({', '.join(shown)})"


def children(node: Node) -> Iterator[Node]:
    for value in vars(node).values():
        if isinstance(value, Node):
            yield value
        elif isinstance(value, tuple):
            yield from (item for item in value if isinstance(item, Node))


def walk(node: Node) -> Iterator[Node]:
    """The node and everything below it, in source order."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(list(children(node))))


# Expressions


@_node
class Number(Node):
    """`3`, `1e-4`, `1_000`, `inf`."""

    value: float


@_node
class Text(Node):
    """`"north"`: a label."""

    value: str


@_node
class Ref(Node):
    """`t`, `Month`, `stock[i, j, t - 1]`. A bound index hides a declaration of the same name."""

    name: str
    subscripts: tuple[Expr, ...] = ()


@_node
class Tuple(Node):
    """`(i, j)`: left of `in`, a member of a relation, or a point of `piecewise`."""

    items: tuple[Expr, ...]


@_node
class Negate(Node):
    operand: Expr


@_node
class Add(Node):
    """`a + b - c`, flat, with an operator between each pair of terms."""

    terms: tuple[Expr, ...]
    operators: tuple[Literal["+", "-"], ...]


@_node
class Multiply(Node):
    """`a * b / c`, flat, with an operator between each pair of factors."""

    factors: tuple[Expr, ...]
    operators: tuple[Literal["*", "/", "//", "%"], ...]


@_node
class Power(Node):
    base: Expr
    exponent: Expr


@_node
class Fallback(Node):
    """`value ?? otherwise`: `otherwise` stands where a lag in `value` moves off the end of its set."""

    value: Expr
    otherwise: Expr


@_node
class Compare(Node):
    """`a < b <= c`."""

    operands: tuple[Expr, ...]
    operators: tuple[Literal["<", "<=", "==", "!=", ">=", ">"], ...]


@_node
class Membership(Node):
    """`i in Big`, `(i, j) not in Makes`, `k in {"a", "b"}`, `u in t - 4..t`."""

    element: Expr
    collection: SetExpr
    negated: bool = False


@_node
class Not(Node):
    operand: Expr


@_node
class Logic(Node):
    """`a and b and c`, flat."""

    operator: Literal["and", "or"]
    operands: tuple[Expr, ...]


@_node
class TupleCompare(Logic):
    """`(a, b) == (c, d)`, held as `a == c and b == d`, and `!=` as an `or`. Only printers tell it apart."""

    operands: tuple[Compare, ...]

    def as_written(self) -> Compare:
        sides = zip(*(pair.operands for pair in self.operands), strict=True)
        tuples = tuple(Tuple(items, span=items[0].span) for items in sides)
        return Compare(tuples, self.operands[0].operators, span=self.span)


@_node
class Implies(Node):
    """`a == 1 implies x <= y`. Binds looser than `or`, and to the right."""

    premise: Expr
    conclusion: Expr


@_node
class Conditional(Node):
    """`then if condition else otherwise`."""

    then: Expr
    condition: Expr
    otherwise: Expr


@_node
class Binder(Node):
    """`Set` (no names), `i in Set` or `(i, j) in Relation`. Any set may be written in place."""

    names: tuple[str, ...]
    over: SetExpr


@_node
class Domain(Node):
    """An index list, or the `for` and `if` clauses of a generator, in the order written."""

    clauses: tuple[Binder | Expr, ...] = ()

    @property
    def binders(self) -> tuple[Binder, ...]:
        return tuple(clause for clause in self.clauses if isinstance(clause, Binder))

    @property
    def conditions(self) -> tuple[Expr, ...]:
        return tuple(clause for clause in self.clauses if not isinstance(clause, Binder))


@_node
class Generator(Node):
    """`term for i in Set if ...`, as the last argument of a call."""

    term: Expr
    domain: Domain


@_node
class Call(Node):
    """`sum(...)`, `max(a, b)`, `ord(t)`, `piecewise(x, (0, 0), (5, 2))`, `dual(balance[i, t])`."""

    function: str
    arguments: tuple[Expr | Generator, ...]


@_node
class SetCall(Node):
    """`card(Set)`, `first(Before[j])`, `last(Month - Holiday)`."""

    function: str
    over: SetExpr


@_node
class Pair(Node):
    """`"north": 350`, or `("north", "east"): 2.5`. The value is a set in the table of an indexed set."""

    key: Expr
    value: Expr | SetExpr


@_node
class InlineTable(Node):
    """`{"north": 350, "south": 600}`. A value may be a table of the further keys."""

    pairs: tuple[Pair, ...]

    def flattened(self) -> Iterator[tuple[tuple[Expr, ...], Pair]]:
        """Each innermost pair, with all its keys."""
        for pair in self.pairs:
            keys = items_of(pair.key)
            if isinstance(pair.value, InlineTable):
                yield from (((*keys, *more), inner) for more, inner in pair.value.flattened())
            else:
                yield keys, pair


def items_of(node: Expr) -> tuple[Expr, ...]:
    return node.items if isinstance(node, Tuple) else (node,)


def signed_terms(expr: Expr, sign: int = 1) -> Iterator[tuple[int, Expr]]:
    if isinstance(expr, Add):
        for symbol, term in zip(("+", *expr.operators), expr.terms, strict=True):
            yield from signed_terms(term, sign if symbol == "+" else -sign)
    else:
        yield sign, expr


def is_condition(node: Node) -> bool:
    """Whether it is true or false by its form."""
    if isinstance(node, Call):
        return node.function in ("any", "all", "alldifferent")
    return isinstance(node, Compare | Membership | Not | Logic | Implies)


def names_in(node: Node) -> frozenset[str]:
    """Every name that could be an index, whether it is read or selects in a relation."""
    names: set[str] = set()
    for part in walk(node):
        if isinstance(part, Ref):
            names.add(part.name)
        elif isinstance(part, Binder):
            names.update(part.names)
    return frozenset(names)


def is_name(node: Node | None) -> TypeGuard[Ref]:
    return isinstance(node, Ref) and not node.subscripts


Expr = (
    Number
    | Text
    | Ref
    | Tuple
    | Negate
    | Add
    | Multiply
    | Power
    | Fallback
    | Compare
    | Membership
    | Not
    | Logic
    | Implies
    | Conditional
    | Call
    | SetCall
    | InlineTable
)


# Set expressions


@_node
class Range(Node):
    """`0..n`, `1..9 step 2`, `t - 4..t`, both ends included."""

    low: Expr
    high: Expr
    step: Expr | None = None


@_node
class SetLiteral(Node):
    """`{"a", "b"}`, `{1, -2}`, `{(1, 2), (i, j)}`. A minus sign is part of its number."""

    members: tuple[Expr, ...]


@_node
class Comprehension(Node):
    """`{(i, j) for i in Product for j in Plant if ...}`."""

    items: tuple[Expr, ...]
    domain: Domain


@_node
class SetOperation(Node):
    """`A | B`, `A & B`, `A - B` with Python's precedence, and `A * B`, every pair."""

    operator: Literal["|", "&", "-", "*"]
    left: SetExpr
    right: SetExpr


SetExpr = Ref | Range | SetLiteral | Comprehension | SetOperation


def written(node: SetExpr) -> str:
    """The text of a set that is written in place, which serves as its name."""
    return "..".join(" ".join(part.split()) for part in node.span.text.split(".."))


# Strategies


@_node
class Start(Node):
    """`start down[j, t] = value if condition`: sets latest values."""

    target: Ref
    value: Expr
    condition: Expr | None = None


@_node
class MaskLine(Node):
    """`fix staffed[s, j, t], down[j, t] if j != p`."""

    action: Literal["fix", "relax", "free"]
    targets: tuple[Ref, ...]
    condition: Expr | None = None


@_node
class Limit(Node):
    """`gap 0.01`, `time_limit 20`, `time_share 0.1` (of the run's), `stall 5` (seconds without a gain)."""

    kind: Literal["gap", "time_limit", "time_share", "stall"]
    value: Expr


@_node
class Stage(Node):
    """With a `run` line, that strategy solves what the mask leaves, in place of one MIP."""

    name: str
    lines: tuple[MaskLine | Limit | Run, ...]


@_node
class Run(Node):
    strategy: Ref


@_node
class Repeat(Node):
    """`repeat 3 { ... }`, or `repeat until stalled { ... }` where there is no count."""

    count: Expr | None
    steps: tuple[Step, ...]


@_node
class Loop(Node):
    """`for p in Plant for q in Plant if ... { ... }`."""

    domain: Domain
    steps: tuple[Step, ...]


@_node
class Try(Node):
    """`try for i in Product if ... by score { ... }`: each move once, best positive score first."""

    domain: Domain
    score: Expr
    steps: tuple[Step, ...]


@_node
class Project(Node):
    """`project ship, short`: these continuous variables are handled by Benders cuts."""

    variables: tuple[Ref, ...]


@_node
class BoundBy(Node):
    """`bound by Plant`: a Lagrangian bound with a subproblem for each member."""

    partition: Ref


@_node
class Tighten(Node):
    """`tighten`: adds the implied rows that the relaxation breaks."""


@_node
class Dive(Node):
    """`dive`: rounds the relaxation to a plan, some integers at a time."""


@_node
class SearchBy(Node):
    """`search by Plant, Month`: fix and re-solve, in neighborhoods along these sets."""

    sets: tuple[Ref, ...]


@_node
class Meanwhile(Node):
    """`meanwhile { ... }`: steps that run on spare cores, beside those that follow."""

    steps: tuple[Step, ...]


Step = Start | Stage | Run | Repeat | Loop | Try | Project | BoundBy | Tighten | Dive | SearchBy | Meanwhile


# Declarations


@_node
class Declaration(Node):
    """`description` is the comment just above; `replaces` marks a leading `replace`."""

    name: str
    name_span: Span = field(compare=False, repr=False, kw_only=True)
    description: str = field(default="", compare=False, kw_only=True)
    replaces: bool = field(default=False, kw_only=True)


@_node
class Indexed(Declaration):
    """A declaration with an index list, which is empty for a scalar."""

    domain: Domain


@_node
class SetDecl(Declaration):
    """`set Month ordered`, `set Makes within Product * Plant`, `set Down = 0..4`, `set Before[Job] ...`."""

    ordered: bool = False
    within: tuple[SetExpr, ...] = ()
    definition: SetExpr | InlineTable | None = None
    domain: Domain | None = None


@_node
class ParamDecl(Indexed):
    kind: Literal["continuous", "integer", "binary", "text"] = "continuous"
    lower: Expr | None = None
    upper: Expr | None = None
    default: Expr | None = None
    member_of: SetExpr | None = None
    definition: Expr | None = None
    lower_sign: Literal[">=", ">"] = ">="
    upper_sign: Literal["<=", "<"] = "<="

    @property
    def formulas(self) -> tuple[Expr, ...]:
        """What gives the entries that no table does: one at most, once it is checked."""
        return tuple(
            each for each in (self.definition, self.default) if each and not isinstance(each, InlineTable)
        )

    @property
    def holds_labels(self) -> bool:
        return self.kind == "text" or self.member_of is not None


@_node
class VarDecl(Indexed):
    kind: Literal["continuous", "integer", "binary"] = "continuous"
    lower: Expr | None = None
    upper: Expr | None = None


@_node
class ExprDecl(Indexed):
    body: Expr


@_node
class ConstraintDecl(Indexed):
    body: Expr


@_node
class Check(Indexed):
    """`check enough[t in Month]: ...`, a condition on data. With `warn`, a false one is no error."""

    body: Expr
    severity: Literal["check", "warn"] = "check"


@_node
class Objective(Declaration):
    """One that `follows` has a leading `then`. Later ones may worsen it by the share `within`."""

    sense: Literal["minimize", "maximize"]
    body: Expr
    within: Expr | None = None
    follows: bool = False


@_node
class Strategy(Declaration):
    steps: tuple[Step, ...]


@_node
class ReportLine(Node):
    """`line "Capacity": capacity[j, t] if open[j, t]`. A `mark` has a label, a condition and no values."""

    role: Literal["part", "text", "note", "mark", "line", "bar", "column"]
    label: str
    values: tuple[Expr, ...] = ()
    condition: Expr | None = None


@_node
class Report(Indexed):
    """`report output[j in Plant, t in Month] as chart "Output" { ... }`."""

    kind: Literal["breakdown", "calendar", "chart", "table"]
    title: str
    lines: tuple[ReportLine, ...]


@_node
class RollingLine(Node):
    """`window 12`, `forecast demand`, `carry stock`, `firm staffed, added for shift_lead`."""

    role: Literal["window", "forecast", "carry", "firm"]
    targets: tuple[Ref, ...] = ()
    periods: Expr | None = None


@_node
class Rolling(Declaration):
    """`rolling monthly over Month { ... }`."""

    over: Ref
    lines: tuple[RollingLine, ...]


@_node
class Include(Node):
    path: str


@_node
class Drop(Node):
    name: str


Statement = Declaration | Include | Drop
