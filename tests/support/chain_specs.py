"""Small lot sizing models with all that a path inequality must allow for: losses, backlog and cycles."""


def generate_chains(random):
    """Every one has a plan, since what is lacking can be bought and what is left can be scrapped."""

    def maybe(text, otherwise=""):
        return random.choice([text, otherwise])

    def number(low, high):
        return round(random.uniform(low, high), 1)

    periods, kind = random.randint(3, 4), random.choice(["binary", "binary", "integer >= 0 <= 2"])
    first = maybe(f"stock[i, {periods}]", "0")
    before = f"{random.choice([1, 1, 0.8, 1.25])} * (stock[i, t - 1] ?? {first})"
    late = maybe(f" + late[i, t] - {random.choice([1, 1, 1.5, 0.5])} * (late[i, t - 1] ?? 0)")
    # The first item may go into the second, and a batch may yield in the next period too.
    used = maybe(" - (0.5 * sum(made[2, m, t] for m in M) if i == 1 else 0)")
    later = maybe(f"{random.choice([' + 0.3', ' - 0.3'])} * (made[i, m, t - 1] ?? 0)")
    made = f"sum((m + {number(0, 1)}) * made[i, m, t]{later} for m in M)"
    switch = random.choice(["on[i, m, t]", "on[i, m, t]", "(on[i, 1, t] + on[i, 2, t])", "on[1, m, t]"])
    shared = f"sum(made[i, m, t] for i in I) <= {number(15, 60)} * sum(on[i, m, t] for i in I)"
    return f"""
set I = 1..2
set M = 1..2
set T = 1..{periods}
param demand[i in I, t in T] =
    ({random.randint(1, 9)} * i + {random.randint(1, 9)} * t) % 11 - {random.choice([0, 0, 2])}
var on[I, M, T] {kind}
var made[I, M, T] >= 0
var stock[I, T] >= {random.choice([0, 0, 0, 1, -2])}{maybe(" <= 12")}
var late[I, T] >= 0
var bought[I, T] >= 0
var scrapped[I, T] >= 0
minimize cost: sum(({number(5, 30)} + m + t % 2) * on[i, m, t] + {number(0.1, 1)} * made[i, m, t]
        for i in I for m in M for t in T)
    + sum({number(0.5, 3)} * stock[i, t] + {number(0.3, 9)} * late[i, t]
        + 40 * bought[i, t] + 5 * scrapped[i, t] for i in I for t in T)
constraint balance[i in I, t in T]:
    {before} + {made}{late}{used} + bought[i, t] - scrapped[i, t] == demand[i, t] + stock[i, t]
constraint needs[i in I, m in M, t in T]: made[i, m, t] <= {number(8, 200)} * {switch}
{maybe(f"constraint shared[m in M, t in T]: {shared}")}
"""
