"""Small location models with a choice of sizes, which may or may not exclude one another."""


def generate_options(random):
    """Every one has a plan, since demand can be lost."""

    def number(low, high):
        return round(random.uniform(low, high), 1)

    kind = random.choice(["binary", "binary", "binary", "integer >= 0 <= 2"])
    weight, most = random.choice(["1", "1", "s", "(3 - s / 2)"]), random.choice([1, 1, 1, 2, 3])
    before = random.choice(["(sized[d, s, t - 1] ?? 0)", "0.5 * (sized[d, 2, t - 1] ?? 0)", "spare[d]"])
    return f"""
set D = 1..2
set S = 1..3
set C = 1..4
set T = 1..2
param demand[c in C, t in T] = 1 + ({random.randint(1, 9)} * c + {random.randint(1, 9)} * t) % 7
var sized[D, S, T] {kind}
var moved[D, T] >= {random.choice([0, 0, 0, -1])}
var spare[D] >= {random.choice([0, 0, -1])} <= 0.4
var ship[D, C, T] >= 0
var lost[C, T] >= 0
minimize cost: sum({number(5, 20)} * s ** {number(0.4, 1)} * sized[d, s, t] for d in D for s in S for t in T)
    + sum({number(1, 30)} * moved[d, t] for d in D for t in T) + sum(spare[d] for d in D)
    + sum({number(0.5, 3)} * abs(2 * d - c) * ship[d, c, t] for d in D for c in C for t in T)
    + sum({number(4, 20)} * lost[c, t] for c in C for t in T)
constraint one[d in D, t in T]: sum({weight} * sized[d, s, t] for s in S) <= {most}
constraint change[d in D, s in S, t in T]:
    sized[d, s, t] - {before} <= {random.choice(["1", "1", "s", "(2 / s)"])} * moved[d, t]
constraint served[c in C, t in T]: sum(ship[d, c, t] for d in D) + lost[c, t] == demand[c, t]
constraint fits[d in D, t in T]:
    sum({random.choice(["1", "(1 + c / 4)"])} * ship[d, c, t] for c in C)
    <= sum({number(2, 6)} * s ** 2 * sized[d, s, t] for s in S)
"""
