"""Generated specs that once showed a fault, written out so that they outlast the generator."""

from support.generated_specs import Case

# The bounds that HiGHS reports while it completes a partial start pass the optimum.
PARTIAL_STARTS = [
    Case(
        """
set T = 1..3
set K
set R within K * T
param wk[K]
param wt[T]
var a[k in K] binary
constraint a_group: sum(a[k] for k in K) == 1
var b[k in K] binary
constraint b_group: sum(b[k] for k in K) == 1
var c integer >= -1
constraint c_end10: 2 * c <= 0
var d binary
var x[k in K] >= 0
param side13
constraint row13: sum(x[k] for k in K) + -1 * c <= side13
var y[k in K] >= 0
constraint y_end16[k in K]: 2 * y[k] <= 5.0
param on17[t in T]
constraint rule17[t in T if on17[t]]: a["c"] <= a["c"]
param on19[t in T]
constraint rule19[t in T if on19[t]]: b["c"] <= b["b"]
param on21[t in T]
constraint rule21[t in T if t > 1 and on21[t]]: sum(wk[k] * b[k] for k in K) - sum(wk[k] * a[k] for k in K)
    <= 3 * d
expr f[t in T] = c
expr g = (f[1]) ** 2
maximize goal: 3 * sum(wk[k] * x[k] for k in K) * sum(-1 * f[t] for k in K for t in T if (k, t) not in R)
    * sum(wt[t] * f[t] for t in T) + 1 * sum(3 * c for (k, t) in R)
param side26[k in K]
constraint row26[k in K]: wk[k] * d + 2 * c >= side26[k]
param side28
constraint row28: 3 * ((-1 * sum(wk[k] * x[k] for k in K))) ** 3 <= side28
""",
        {
            "K": ["a", "b", "c"],
            "R": [("b", 1), ("c", 3)],
            "wk": {"a": 1, "b": 1, "c": 2},
            "wt": {1: 1, 2: 2, 3: 0},
            "side13": 12.5,
            "on17": {1: 1.0, 2: 1.0, 3: 1.0},
            "on19": {1: 1.0, 2: 1.0, 3: 1.0},
            "on21": {1: 0.0, 2: 1.0, 3: 1.0},
            "side26": {"a": -3.0, "b": -5.0, "c": -2.0},
            "side28": -5181.0,
        },
        [],
        {},
        {
            ("a", ("a",)): 0,
            ("a", ("b",)): 1,
            ("a", ("c",)): 0,
            ("b", ("a",)): 0,
            ("b", ("b",)): 1,
            ("b", ("c",)): 0,
            ("c", ()): -1,
            ("d", ()): 0,
            ("x", ("a",)): 3.0,
            ("x", ("b",)): 6.0,
            ("x", ("c",)): 1.5,
            ("y", ("a",)): 0.0,
            ("y", ("b",)): 0.625,
            ("y", ("c",)): 1.875,
        },
    ),
    Case(
        """
set T = 1..2
set K
set R within K * T
param wk[K]
param wt[T]
var a[k in K, t in T] binary
constraint a_group[t in T]: sum(a[k, t] for k in K) == 1
var x
constraint x_end8: 2 * x >= 0
param side9
constraint row9: x + 3 * sum(wk[k] * a[k, 2] for k in K) <= side9
var y[k in K]
constraint y_end12[k in K]: 2 * y[k] >= -8
param side13
constraint row13: sum(y[k] for k in K) + 2 * sum(wk[k] * a[k, 2] for k in K) + 3 * a["c", 2] <= side13
param on15[t in T]
constraint rule15[t in T if on15[t]]: a["a", t] <= a["a", t]
param on17[t in T]
constraint rule17[t in T if on17[t]]: a["a", t] <= a["a", t]
expr f[t in T] = sum(wt[t] * (2
    * (a[k, t + 1] ?? wk[k]) + wt[t] * a[k, t] + wk[k]) for k in K if (k, t) not in R)
expr g[t in T] = (sum(wk[k] * y[k] for k in K) if t > 1 else y["c"])
minimize goal: -2 * (2 * sum(wk[k] * a[k, 1] for k in K) * x + 3) + -2 * (-1
    * sum(wk[k] * a[k, 1] for k in K) + 3 * a["c", 2]) * sum(wk[k] * y[k] for k in K)
param side22
constraint row22: 2 * sum(g[t] for t in T) * x * y["b"] + 1 * sum(y[k] for k in K) * (g[2]) ** 3 >= side22
param side24
constraint row24: -2 * (y["c"]) ** 2 + 2 * sum(wt[t] * g[t] for t in T) * sum(wk[k] * y[k] for k in K)
    == side24
""",
        {
            "K": ["a", "b", "c"],
            "R": [("a", 1), ("a", 2)],
            "wk": {"a": 1, "b": 2, "c": 2},
            "wt": {1: 2, 2: -1},
            "side9": 12.0,
            "side13": -4.375,
            "on15": {1: 1.0, 2: 1.0},
            "on17": {1: 1.0, 2: 1.0},
            "side22": 75895.064453125,
            "side24": -435.125,
        },
        [],
        {},
        {
            ("a", ("a", 1)): 1,
            ("a", ("b", 1)): 0,
            ("a", ("c", 1)): 0,
            ("a", ("a", 2)): 0,
            ("a", ("b", 2)): 1,
            ("a", ("c", 2)): 0,
            ("x", ()): 6.0,
            ("y", ("a",)): -4.0,
            ("y", ("b",)): -3.375,
            ("y", ("c",)): -4.0,
        },
    ),
]
