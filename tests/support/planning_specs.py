"""Small planning models with an M or an idle bound, written `WIDE`. Any value from 1,000 up is wide enough.

Some are infeasible or unbounded. They are written as people write them, with logic or with an M by hand.
"""

WIDE = "WIDE"


def generate_planning(random):
    return random.choice([_jobs, _tour, _depots, _lots, _modes, _fit, _blend])(random)


def _table(random, name, index, low, high, count):
    digits = random.choice([0, 1, 2])
    values = [round(random.uniform(low, high), digits) for _ in range(count)]
    cases = " else ".join(f"{value:g} if k == {at + 1}" for at, value in enumerate(values[:-1]))
    return f"param {name}[k in {index}] = {cases} else {values[-1]:g}\n"


def _unless(random, switch, left, right):
    """`left <= right` while the binary is 1."""
    return random.choice(
        [
            f"{switch} implies {left} <= {right}",
            f"{left} <= {right} + {WIDE} * (1 - {switch})",
            f"{left} + {WIDE} * {switch} <= {right} + {WIDE}",
        ]
    )


def _jobs(random):
    count, kind = random.randint(2, 4), random.choice(["", "", "integer"])
    goal = random.choice(
        [
            "minimize goal: end",
            "minimize goal: sum(weight[j] * at[j] for j in J)",
            "maximize goal: sum(weight[j] * prompt[j] for j in J)",
        ]
    )
    return (
        f"set J = 1..{count}\n"
        + _table(random, "length", "J", 1, 6, count)
        + _table(random, "weight", "J", 1, 9, count)
        + _table(random, "due", "J", 3, 14, count)
        + f"var at[J] {kind} >= 0 <= {WIDE} / 2\nvar end >= 0\nvar first[i in J, j in J if i != j] binary\n"
        + f"var prompt[J] binary\n{goal}\n"
        + "constraint either[i in J, j in J if i < j]: first[i, j] + first[j, i] == 1\n"
        + "constraint apart[i in J, j in J if i != j]: "
        + _unless(random, "first[i, j]", "at[i] + length[i]", "at[j]")
        + "\nconstraint last[j in J]: end >= at[j] + length[j]\n"
        + f"constraint timely[j in J]: {_unless(random, 'prompt[j]', 'at[j] + length[j]', 'due[j]')}\n"
        + f"constraint most: sum(prompt[j] for j in J) >= {random.randint(0, count)}\n"
    )


def _tour(random):
    count = random.randint(4, 6)
    return (
        f"set J = 1..{count}\n"
        + _table(random, "east", "J", 0, 30, count)
        + _table(random, "north", "J", 0, 30, count)
        + "var go[i in J, j in J if i != j] binary\n"
        + f"var rank[J] {random.choice(['', 'integer'])} >= 0 <= {WIDE} / 2\n"
        + "minimize goal: sum((1 + abs(east[i] - east[j]) + abs(north[i] - north[j])) * go[i, j]"
        + " for i in J for j in J)\n"
        + "constraint leave[i in J]: sum(go[i, j] for j in J) == 1\n"
        + "constraint enter[j in J]: sum(go[i, j] for i in J) == 1\n"
        + f"constraint order[i in J, j in J if i != j and j > {int(count > 4 or random.random() < 0.5)}]: "
        + _unless(random, "go[i, j]", "rank[i] + 1", "rank[j]")
        + "\n"
    )


def _depots(random):
    opened = random.choice(["binary", "binary", "integer >= 0 <= 3"])
    gate = random.choice(
        [
            f"gate[j in J]: sum(ship[j, c] for c in C) <= {WIDE} * open[j]",
            f"gate[j in J, c in C]: ship[j, c] <= {WIDE} * open[j]",
            "gate[j in J, c in C]: ship[j, c] * (1 - open[j]) <= 0",
        ]
    )
    return (
        "set J = 1..3\nset C = 1..3\n"
        + _table(random, "rent", "J", 5, 60, 3)
        + _table(random, "place", "J", 0, 9, 3)
        + _table(random, "home", "C", 0, 9, 3)
        + _table(random, "demand", "C", 1, 20, 3)
        + f"var open[J] {opened}\nvar ship[J, C] >= 0 <= {WIDE}\n"
        + "minimize goal: sum(rent[j] * open[j] for j in J)"
        + " + sum(abs(place[j] - home[c]) * ship[j, c] for j in J for c in C)\n"
        + f"constraint met[c in C]: sum(ship[j, c] for j in J) {random.choice(['==', '>='])} demand[c]\n"
        + f"constraint {gate}\n"
        + f"constraint few: sum(open[j] for j in J) <= {random.choice([0, 1, 2, 3, 3])}\n"
    )


def _lots(random):
    count = random.randint(3, 6)
    return (
        f"set J = 1..{count}\n"
        + _table(random, "demand", "J", 0, 30, count)
        + _table(random, "setup", "J", 10, 80, count)
        + f"var on[J] binary\nvar make[J] >= 0\nvar stock[J] >= 0 {random.choice(['', f'<= {WIDE}'])}\n"
        + f"var spare >= 0 {random.choice(['<= 4', '<= 4', '<= 4', ''])}\n"
        + f"minimize goal: sum(setup[j] * on[j] + {random.choice([0, 0.4, 2])} * stock[j] for j in J)"
        + " - spare\n"
        + "constraint balance[j in J]: (stock[j - 1] ?? 0) + make[j] == demand[j] + stock[j]\n"
        + f"constraint gate[j in J]: make[j] <= {WIDE} * on[j]\n"
        + f"constraint batch[j in J]: make[j] >= {random.choice([0, 0, 25.5])} * on[j]\n"
    )


def _modes(random):
    """Without the rows that a switch governs, the objective would run up to the idle bounds."""
    return (
        "set J = 1..3\n"
        + "".join(
            _table(random, name, "J", 1, high, 3) for name, high in (("a", 4), ("room", 20), ("fee", 9))
        )
        + f"var mode[J] binary\nvar x >= 0 <= {WIDE} / 8\nvar y >= 0 <= {WIDE} / 8\n"
        + "maximize goal: 2 * x + 3 * y"
        + f" - sum(fee[j] * mode[j] {random.choice(['', '* x / 5'])} for j in J)\n"
        + f"constraint some: sum(mode[j] for j in J) >= {random.randint(1, 2)}\n"
        + f"constraint limit[j in J]: {_unless(random, 'mode[j]', 'a[j] * x + y', 'room[j]')}\n"
        + f"constraint least: x + y >= {random.choice([0, 3.5, 15])}\n"
    )


def _fit(random):
    miss = random.choice(["abs({})", "abs({})", "max({}, -1)", "({}) ** 2"])
    return (
        "set J = 1..3\n"
        + _table(random, "seen", "J", -9, 9, 3)
        + f"var level >= -{WIDE} <= {WIDE}\nvar trusted[J] binary\n"
        + f"minimize goal: sum(trusted[j] * {miss.format('level - seen[j]')} for j in J)\n"
        + f"constraint enough: sum(trusted[j] for j in J) >= {random.randint(1, 3)}\n"
    )


def _blend(random):
    area, price = round(random.uniform(2, 30), 1), round(random.uniform(1, 5), 1)
    goal, row = random.choice(
        [
            (f"minimize goal: x + {price} * y", f"x * y >= {area}"),
            ("maximize goal: x * y", f"x + {price} * y <= {area}"),
            (f"minimize goal: (x - {area}) ** 2 + (y - {price}) ** 2", f"x + y <= {random.choice([3, 99])}"),
            (f"maximize goal: x + {price} * y", f"x ** 2 + y ** 2 <= {area}"),
        ]
    )
    return f"set J = 1..2\nvar x >= 0 <= {WIDE}\nvar y >= 0 <= {WIDE}\n{goal}\nconstraint shape: {row}\n"
