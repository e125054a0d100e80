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
constraint used: on + make[1, 1, 1] + flow[1] + stock[1] >= 0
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
        'set S within Plant = Big  set V within Plant = {"a"}  expr e[k in Kind if k < "b"] = 3 * (x >= 1)',
        "param start  expr e[a in Lag] = stock[start + a] + stock[start + 1 * a]",
        "param kind[Product] in Kind",
        "constraint c: 0 < lead <= x <= 4",
        "constraint c: on and not lead or x != 1 implies twice < 2",
        "constraint c: x <= 1 if lead > 0 else x == 0",
        "set S = (Plant | Market) * Month  param p[S]  expr e[j in Plant, t in Month] = p[j, t]",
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
        ('expr e = "a" < "b"', '"a" < "b"', "cannot compare a text"),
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
        ("expr e = floor(x)", "x", "`floor`, `ceil` or `round`"),
        ("constraint c: alldifferent(x, on)", "x", "continuous variables apart"),
        ("constraint c: any(stock[t] for t in Month)", "stock[t]", "only a binary"),
        ("check c: x >= 0", "x", "a check, which is on data"),
        ("param p[t in Month] = p[t] + 1", "p[t]", "circular"),
        ('param p[Kind] = {"a": 1, "b": p["a"]}', 'p["a"]', "circular"),
        ('param p[Kind] = {"a": 1, "c": 2}', '"c"', "not a member"),
        ('param p[Kind] = {"a": 1, "a": 2}', '"a"', "listed twice"),
        ("param p[Kind, Lag] = {1: 1}", "1", "takes 2 keys"),
        ("param p > 1 < 1", "p", "no value"),
        ("param p text = 3", "3", "double quotes"),
        ("param p text  expr e = p + 1", "p", "not a number"),
        ("set S[Plant]", "S", "where its members come from"),
        ("expr e = sum(1 for j in Plant for k in j..j)", "j..j", "ordered"),
        ("expr e = sum(k for k in 1..3 step 0)", "0", "other than 0"),
        ("then maximize more: x within -1", "-1", "negative"),
        ("expr e = piecewise(1, (0, 0), (1, x))", "x", "first argument"),
        ("expr e = piecewise(x, (0, 0), (0, 1))", "(0, 1)", "increasing"),
        ("expr e = piecewise(x, 1, (0, 1))", "1", "is a pair"),
        ("expr e = sum(x, 1)", "sum(x, 1)", "sum(term for i in Set)"),
        ("expr e = sin(x)", "sin(x)", "not a function"),
        ("expr e = stock(1)", "stock(1)", "square brackets"),
        ("constraint c: x <= 1 expr e = dual(c)", "dual(c)", "strategies and reports only"),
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
        ("set S = Makes | Plant", "Makes | Plant", "same parts"),
        ("set S within lead * Plant", "lead", "is a parameter, not a set"),
        ("set S within Plant + 1", "Plant + 1", "not a set"),
        ("expr e = (1, 2) != 3", "(1, 2)", "one tuple of its length"),
        ("constraint c: x in {1, 3}", "x", "any(x == v for v in"),
        ("constraint c: x <= 1 if lead > 0 else 2", "2", "`<= (1 if lead > 0 else 2)`"),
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


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("expr e = sum(stock[lead] for lead in Month)", "hides a parameter"),
        ("expr e = sum(x for x in Lag)", "hides a variable"),
        ("var idle[Plant]", "in no row"),
        ("then minimize more: lead", "holds no variable"),
        ("constraint c: on != 1 != on", "neighbours only"),
        ("expr e = sum(k for k in 3..1)", "is empty"),
    ],
)
def test_what_can_hardly_be_meant_draws_a_warning_with_its_cure(text, words):
    (warning,) = load_text(BASE + text).warnings
    assert words in warning.message
    assert warning.cure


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
