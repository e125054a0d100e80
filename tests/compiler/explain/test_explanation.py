import pytest

from caplang.interface.cli import main

SPEC = """
set Site = {"north", "south, far"}
param capacity[s in Site] = 40 * ord(s)
var open[Site] binary
var boost[Site] binary
var made[Site] >= 0
var price >= 1 <= 9
expr revenue = price * made["north"] + 5
expr miss[s in Site] = abs(made[s] - 7)
maximize profit: revenue - sum(miss[s] for s in Site)
# Output fits the site.
constraint fits[s in Site]: made[s] <= capacity[s] * open[s] - 10 * boost[s]
constraint boosted[s in Site]: 2 * boost[s] * made[s] + open[s] <= 50
constraint least[s in Site if s == "north"]: open[s] == 1 implies made[s] >= 10
"""


@pytest.fixture
def explain(tmp_path, monkeypatch, capsys):
    (tmp_path / "m.cap").write_text(SPEC)
    monkeypatch.chdir(tmp_path)

    def run(*arguments, model="m.cap", status=0):
        assert main(["explain", model, *arguments]) == status
        printed = capsys.readouterr()
        return [" ".join(line.split()) for line in (printed.err if status else printed.out).splitlines()]

    return run


def test_the_overview_has_sizes_rewrites_and_the_source_of_bounds(explain):
    lines = explain()
    assert "fits 2 6 0 1 to 80 - m.cap:12" in lines
    assert "boost * made 2 split 2 boosted" in lines
    assert "made * price 1 continuous envelope 0 profit" in lines
    assert "made 2 0 declared 40 to 80 fits" in lines
    assert "absolute value 2 0 4 8 1 m.cap:9" in lines
    assert "boost * made 2 envelope 0 boosted" in explain("--linearize", "textbook")


def test_a_row_is_shown_before_and_after_with_the_rows_of_its_products(explain):
    lines = explain("boosted[north]")
    assert (
        lines[lines.index("Before the rewrites") + 1] == "open[north] + 2 * boost[north] * made[north] <= 50"
    )
    assert lines[lines.index("After the rewrites") + 1] == "open[north] + 2 * $1 <= 50"
    assert "$1 = boost[north] * made[north] (split)" in lines
    assert "made[north] is from 0 (declared) to 40 (fits[north] at m.cap:12)" in lines
    assert "while_on: -30 * boost[north] + $1 <= 0" in lines
    assert any("from 0 to 30 (a per-option bound)" in line for line in lines)


@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        (["fits"], "# Output fits the site."),
        (['fits["south, far"]'], "-80 * open[south, far] + 10 * boost[south, far] + made[south, far] <= 0"),
        (["fits[south, far]", "--set", "capacity=60"], "capacity[south, far] = 60"),
        (["least[north]"], "10 * open[north] - made[north] <= 0"),
        (["made"], "made 2 continuous 0 inf - m.cap:6"),
        (["made[north]"], "The rows keep it from 0 (declared) to 40 (fits[north] at m.cap:12)"),
        (["revenue"], "-revenue + made[north] * price == -5"),
        (["miss"], "2 entries with 2 terms, of degree up to 1"),
        (["miss[north]"], "$1 = abs(made[s] - 7) at north (absolute value, m.cap:9)"),
        (["profit"], "-$1 - $2 + $3 + 5"),
        (["capacity"], "capacity[north] = 40, capacity[south, far] = 80"),
        (["Site"], "north; south, far"),
    ],
)
def test_every_kind_of_declaration_is_explained(explain, arguments, line):
    assert line in explain(*arguments)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("fit[north]", "did you mean `fits`?"),
        ("fits[nort]", "did you mean `north`?"),
        ("fits[north, 2]", "takes 1 label, not 2"),
        ("fits[]", "takes 1 label, not 0"),
        ("fits[north", "closing bracket"),
        ("price[north]", "takes no labels"),
        ('least["south, far"]', "one that it has is least[north]"),
    ],
)
def test_a_wrong_name_or_label_gets_a_cure(explain, target, message):
    assert message in "\n".join(explain(target, status=2))


def test_a_long_row_is_cut_short_unless_all_is_asked_for(explain):
    arguments = "tiny", "regular_fits[plant-11, 2016-05]"
    short, whole = (" ".join(explain(*arguments, *flag, model="capacity")) for flag in ([], ["--all"]))
    assert "more) <= 0" in short and "more)" not in whole
    assert "base_rate[plant-11] = 30.3" in short


def test_a_parameter_whose_values_are_labels_shows_them(explain):
    assert "initial_rate[plant-11] = 100%" in explain("tiny", "initial_rate[plant-11]", model="capacity")
