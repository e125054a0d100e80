import pytest

from caplang.spec import limits
from caplang.spec.loader import load_text
from support.spec_samples import assert_refused, errors_in

BASE = """
set Product  set Plant  set Market  set Month ordered  set Kind = {"a", "b"}  set Lag = 0..3
set Big within Plant  set Makes within Product * Plant  set Node = Plant | Market  set Late within Month
param demand[Product, Month]  param lead  param home[Product] in Plant  param due[Product] in Month
param weight[Kind]
var x  var on binary  var make[Makes, Month]  var flow[Node]  var stock[Month]
expr twice = 2 * x  expr given = 2 * lead
minimize cost: x
"""


def test_roots_order_and_varying():
    program = load_text(
        BASE + "set Both = Plant & Market  set All = Node | Product  set Route within Makes * Big "
        "set Pairs = Makes * Month  set Used = {j for (i, j) in Makes}  set Rest = Plant - Big"
    )
    roots = {
        name: " ".join(program.roots[name]) for name in ("Node", "Both", "Route", "Pairs", "Used", "Rest")
    }
    assert roots == {
        "Node": "Node",
        "Both": "Plant",
        "Route": "Product Plant Plant",
        "Pairs": "Product Plant Month",
        "Used": "Plant",
        "Rest": "Plant",
    }
    assert set(program.unions["All"]) == {"Node", "Plant", "Market", "Product"}
    assert program.ordered == {"Month", "Kind", "Lag"}
    assert program.varying == {"x", "on", "make", "flow", "stock", "twice"}


@pytest.mark.parametrize(
    "text",
    [
        "expr e[i in Product, t in Late] = make[i, home[i], t - lead] ?? stock[1 + t] ?? stock[due[i] - 1]",
        "expr e[t in Month, k in Lag] = stock[t - k] + stock[k + t] + stock[(t - 1) + 1] + k * t",
        'expr e[t in Month] = stock[(t - 1) ?? last(Month)] + stock[t if lead else "Jan"] + stock[lead + 1]',
        "expr e[t in Month if t - 1 in Late and ord(t + 1) < 4] = 1",
        "expr e[j in Plant, n in Node if n in Plant and n != j] = flow[j] + make[1, n, 1]",
        "expr e[j in Big] = sum(make[i, j, t] for (i, j) in Makes for t in Month if t > first(Late))",
        'expr e[k in Kind if k != "a" or k in {"b"}] = weight[k] * (ord(k) > 1) / given',
        "expr e = sum(demand[x, t] for x in Product for t in Month)",
        "expr e = abs(x) + min(x, 1) + x ** 3 * 2 ** lead + piecewise(x, (k, k ** 2) for k in Lag)",
        "expr e = lead // 2 * x",
        "param next[t in Month] in Month = (t + 1) ?? t",
        "param n  set N = 1..n",
        "param kind[Product] in Kind",
        "constraint c: 0 < lead <= x <= 4",
        "constraint c: on and not lead or x != 1 implies twice < 2",
        "constraint c: x <= 1 if lead > 0 else x == 0",
    ],
)
def test_accepted(text):
    assert load_text(BASE + text).warnings == []


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("expr e = demnd[1, 1]", "demnd[1, 1]", "did you mean `demand`"),
        ("expr e = stock[t]", "t", "`t in Month`"),
        ("expr e = stock", "stock", "takes 1 subscript, and has none"),
        ("expr e = x[1]", "x[1]", "takes no subscripts"),
        ("expr e = Plant", "Plant", "is a set"),
        ("expr e = cost", "cost", "is the objective"),
        ("constraint c: x <= 1 expr e = c", "c", "is a constraint"),
        ("expr e[stock in Month] = stock[1]", "stock[1]", "hides a variable"),
        ("expr e[i in Product] = stock[i]", "i", "member of `Product`, where one of `Month`"),
        ("expr e[i in Product] = stock[home[i]]", "home[i]", "member of `Plant`"),
        ("expr e[t in Month] = demand[t - 1, t]", "t - 1", "member of `Month`"),
        ("expr e[i in Product] = demand[i + 1, 1]", "i + 1", "`set Product ordered`"),
        ("expr e[i in Product] = flow[i]", "i", "one of `Node`"),
        ("expr e[i in Product if i in Big] = 1", "i", "one of `Plant`"),
        ("expr e[i in Product if i in Makes] = 1", "i in Makes", "has 2 parts"),
        ("expr e[i in Plant, j in Plant if i < j] = 1", "i < j", "needs an ordered set"),
        ("expr e[i in Plant] = ord(i)", "i", "needs an ordered set"),
        ("expr e = ord(lead)", "lead", "needs a member"),
        ("expr e = flow[first(Plant)]", "first(Plant)", "needs an ordered set"),
        ("expr e = flow[last(Makes)]", "Makes", "is a relation"),
        ('expr e = weight["c"]', '"c"', "its members are a, b"),
        ('expr e[k in Kind if k == "z"] = 1', '"z"', "not a member of `Kind`"),
        ('expr e[k in Kind if k < "b"] = 1', 'k < "b"', "cannot compare a text"),
        ("expr e[k in Kind] = 2 * k", "k", "not numbers"),
        ('expr e = "a" + 1', '"a"', "not a number"),
        ("expr e = (1, 2)", "(1, 2)", "not a value"),
        ("expr e[i in Makes] = 1", "i in Makes", "has 2 parts"),
        ("expr e[i in lead] = i", "lead", "is a parameter, not a set"),
        ("expr e[t in Month] = sum(1 for t in Month)", "t in Month", "already bound"),
        ("expr e[j in Plant] = sum(1 for (j, k) in Makes)", "(j, k) in Makes", "cannot select"),
        ("expr e = sum(1 for t in Month if u > t for u in Month)", "u", "not declared"),
        ("expr e = sum(1 for t in Month if x > 0)", "x", "in a condition"),
        ("expr e = 1 if twice else 0", "twice", "holds variables"),
        ("expr e = stock[x]", "x", "in a subscript"),
        ("expr e = x * 2 // 3", "x", "`//` or `%`"),
        ("expr e = 2 ** x", "x", "in an exponent"),
        ("expr e = floor(x)", "x", "`floor` or `ceil`"),
        ("expr e = 3 * (x >= 1)", "x", "used as a number"),
        ("expr e = piecewise(1, (0, 0), (1, x))", "x", "first argument"),
        ("expr e = piecewise(x, (0, 0), (0, 1))", "(0, 1)", "increasing"),
        ("expr e = piecewise(x, 1, (0, 1))", "1", "is a pair"),
        ("expr e = sum(x, 1)", "sum(x, 1)", "sum(term for i in Set)"),
        ("expr e = sin(x)", "sin(x)", "not a function"),
        ("expr e = stock(1)", "stock(1)", "square brackets"),
        ("constraint c: x <= 1 expr e = dual(c)", "dual(c)", "strategies only"),
        ("param p = x", "x", "`expr`"),
        ("param p default 1 = 2", "1", "computed"),
        ("param p >= 2 <= 1", "p", "no value"),
        ("param p integer in Month", "p", "no kind or bounds"),
        ("param p[t in Month] in Plant = t", "t", "declared `in Plant`"),
        ("var y <= x", "x", "as a constraint"),
        ("set S = 1..x", "x", "definition of a set"),
        ("set S = 0..1.5", "1.5", "whole numbers"),
        ('set S = {1, "1"}', '"1"', "listed twice"),
        ("set S ordered within Month", "S", "takes its order"),
        ("set S within Plant = Big", "S", "both `within` and a definition"),
        ("set S = Makes | Plant", "Makes | Plant", "same parts"),
        ("set S = (Plant | Market) * Month", "(Plant | Market) * Month", "needs a name"),
        ("set S = {k for j in Plant}", "k", "not bound"),
        ("constraint c: x < 1", "x < 1", "write `<=`"),
        ("constraint c: x != 1", "x != 1", " or "),
        ("constraint c: x + 1", "x + 1", "compares nothing"),
        ("constraint c: x implies on", "x", "only a binary variable"),
        ("param a = b param b = a + 1", "a", "circular definition: a -> b -> a"),
        ("set S = 1..n param n = card(S)", "S", "S -> n -> S"),
        ("expr e[t in Month] = e[t - 1] ?? 0", "e[t - 1]", "e -> e"),
        ("expr X = 1", "X", "result files"),
        ("param Le_ad", "Le_ad", "cannot be told from `lead`"),
        ("set PLANT", "PLANT", "cannot be told from `Plant`"),
        ("param month[Month]", "month", "cannot be told from `Month`"),
        ("param x", "x", "already declared"),
    ],
)
def test_refused(text, marked, words):
    assert_refused(BASE + text, marked, words)


def test_errors_come_together_in_the_order_of_the_file():
    text = "constraint c: y <= 1\nvar x[Nowhere]\nexpr e[i in Nowhere] = x[i] + ord(i)\nparam p = q"
    assert [problem.span.text for problem in errors_in(text)] == ["y", "Nowhere", "Nowhere", "q"]


def test_warnings():
    (warning,) = load_text(BASE + "expr e = lead ?? 0").warnings
    assert "never applies" in warning.message
    (warning,) = load_text("var x").warnings
    assert "no objective" in warning.message


def test_a_long_chain_of_definitions_is_refused_by_name():
    def chain(length):
        return "".join(f"param p{k} = p{k + 1}\n" for k in range(1, length)) + f"param p{length}"

    assert len(load_text(chain(limits.DEFINITION_CHAIN)).params) == limits.DEFINITION_CHAIN
    (problem,) = errors_in(chain(2000))
    assert "definition chain limit" in problem.message


def test_a_relation_that_keeps_doubling_is_refused_by_name():
    (problem,) = errors_in("set S0\n" + "".join(f"set S{k + 1} = S{k} * S{k}\n" for k in range(60)))
    assert "relation limit" in problem.message


@pytest.mark.parametrize("wrapper", ["abs({})", "(x + {})", "-{}", "(0 if n else {})", "n ** {}"])
def test_the_deepest_nesting_that_parses_also_checks(wrapper):
    body = "n"
    for _ in range(limits.NESTING - 1):
        body = wrapper.format(body)
    assert "e" in load_text(f"param n var x expr e = {body}").expressions
