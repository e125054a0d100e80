"""Tables as planners lay them out: the right values, or a message, and never other values in silence."""

import re
import warnings
from pathlib import Path
from random import Random

import pytest

import caplang
from caplang.compiler.data.dataset import open_data
from support import layouts
from support.data_reading import contents, program_of, read

CASES = sorted(Path(__file__).with_name("sheets").glob("*.cap"))
SPEC = """
set Plant  set Month ordered  set Truck = {"small"}
param demand[Plant, Month] default 0
param capacity[Plant] default 0
param cost[Plant] default 0
param budget default 0
"""
SETS = {"plant": "plant | north | south", "month": "month | 2016-12 | 2017-01"}
DEMAND = {("north", "2016-12"): 1, ("north", "2017-01"): 2, ("south", "2016-12"): 3, ("south", "2017-01"): 5}
WIDE = "plant,2016-12,2017-01 | north,1,2 | south,3,5"
CAPACITY, COST = {"north": 100, "south": 200}, {"north": 9, "south": 7}


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_each_case_does_what_its_first_line_wants(path):
    wanted, named = re.match(r"# want: (\d+)?(?: or )?(?:names (\w+))?", path.read_text()).groups()
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            objective = caplang.load(path).compile(path.with_suffix("")).solve().objective
        except caplang.CapError as fault:
            objective, said = None, [fault]
    assert objective == int(wanted) if wanted else named in str(getattr(said[0], "message", said[0]))
    assert named or not said


@pytest.mark.parametrize(
    "first", [0, pytest.param(100, marks=pytest.mark.slow), pytest.param(200, marks=pytest.mark.slow)]
)
def test_a_data_set_laid_out_at_random(tmp_path, first):
    read_rightly = 0
    for seed in range(first, first + 100):
        (folder := tmp_path / str(seed)).mkdir()
        saved, data = layouts.save_at_random(Random(seed), folder)
        try:
            found = read(layouts.SPEC, data)
        except caplang.CapError:
            continue
        is_right = layouts.as_truth(found) == saved.truth
        assert is_right or found["warnings"], (seed, saved)
        read_rightly += is_right
        if seed % 4 == 0:
            (folder / "found.toml").write_text(
                open_data(program_of(layouts.SPEC), data).as_sources(), "utf-8"
            )
            assert contents(read(layouts.SPEC, data, folder / "found.toml")) == contents(found), (seed, saved)
    # A reader that refused everything would pass the rest.
    assert read_rightly >= 97


@pytest.mark.parametrize(
    "table",
    [
        ",2016,2017 | plant,Dec,Jan | north,1,2 | south,3,5",
        "plant,2016,2017 | ,Dez,Jan | north,1,2 | south,3,5",
        "plant,2016-12,2017-01 | ,t,t | north,1,2 | south,3,5",
        "plant,2016-12,2017-01 | Unit,t,t | north,1,2 | south,3,5",
        ",demand, | plant,2016-12,2017-01 | north,1,2 | south,3,5",
        "plant,2016-12,,2017-01 | north,1,,2 | south,3,,5",
        "plant,,month,demand | north,,2016-12,1 | north,,2017-01,2 | south,,2016-12,3 | south,,2017-01,5",
        "Site,Period,Demand (units) | north,2016-12,1 | north,2017-01,2 | south,2016-12,3 | south,2017-01,5",
        "Site,2016-12,2017-01,Average | north,1,2,1.5 | south,3,5,4 | Average,2,3.5,2.75",
        "plant,2016-12,2017-01,FY17 | north,1,2,3 | south,3,5,8 | ,4,7,11",
        "north | month,demand | 2016-12,1 | 2017-01,2 |  | south | month,demand | 2016-12,3 | 2017-01,5",
        "plant,2016-12 | north,1 | south,3 |  | plant,2017-01 | north,2 | south,5",
        "plant,2016-12,2017-01 |  | Europe,, | north,1,2 | south,3,5 | * as of May,,",
        f"Plant,(All) |  | Sum of demand,Column Labels | {WIDE.replace('plant', 'Row Labels')}",
        "Row Labels,Sum of demand | north,3 | 2016-12,1 | 2017-01,2 | south,8 | 2016-12,3 | 2017-01,5",
    ],
)
def test_layouts_of_one_table(folder, table):
    found = read(SPEC, folder(**SETS, demand=table))
    assert (found["demand"], found["warnings"]) == (DEMAND, [])


@pytest.mark.parametrize(
    "sheet",
    [
        "plant,capacity,plant,cost | north,100,south,7 | south,200,north,9",
        "plant,capacity,,site,cost | north,100,,south,7 | south,200,,north,9",
        "plant,capacity,,, | north,100,,plant,cost | south,200,,south,7 | ,,,north,9",
        "plant,capacity | north,100 | south,200 | plant,cost | south,7 | north,9",
        "plant,capacity |  | north,100 | south,200 |  | Costs | plant,note,cost | south,x,7 | north,y,9",
        "plant,capacity,,cost | north,100,,9 | south,200,,7",
        "plant,Capacity,Cost | ,t,EUR/t | north,100,9 | south,200,7",
        "plant,Capacity [t],Cost in EUR,Cost (old) | north,100,9,1 | south,200,7,1",
        "capacity | plant,value | north,100 | south,200 |  | cost | plant,value | north,9 | south,7",
    ],
)
@pytest.mark.parametrize("sets", [SETS, {"month": SETS["month"]}])
def test_several_tables_on_a_sheet(folder, sheet, sets):
    found = read(SPEC, folder(**sets, inputs=sheet))
    assert (found["capacity"], found["cost"], found["warnings"]) == (CAPACITY, COST, [])


def test_sets_listed_side_by_side_and_one_above_another(folder):
    for lists in (
        "plant,,month | north,,2016-12 | south,,2017-01 | east,,",
        " |  | ".join([SETS["plant"] + " | east", SETS["month"]]),
    ):
        found = read(SPEC, folder(lists=lists, demand=WIDE))
        assert (found["Plant"], found["demand"]) == (["north", "south", "east"], DEMAND)


@pytest.mark.parametrize(
    "header",
    [
        ",demand,,spare, | plant,2016-12,2017-01,2016-12,2017-01",
        "plant,2016-12,2017-01,2016-12,2017-01 | ,demand,demand,spare,spare",
    ],
)
def test_parameters_in_one_row_of_the_header_and_labels_in_the_other(folder, header):
    found = read(
        f"{SPEC} param spare[Plant, Month]",
        folder(**SETS, plan=f"{header} | north,1,2,10,20 | south,3,5,30,50"),
    )
    assert (found["demand"], found["spare"]) == (DEMAND, {key: 10 * value for key, value in DEMAND.items()})


def test_two_indices_across(folder):
    table = "plant,van,,car, | ,2016-12,2017-01,2016-12,2017-01 | north,1,2,3,4"
    found = read("set Plant  set Product  set Month ordered  param x[Plant, Product, Month]", folder(x=table))
    assert (found["Product"], list(found["x"].values()), found["warnings"]) == (
        ["van", "car"],
        [1, 2, 3, 4],
        [],
    )


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"inputs": "plant,Capacity (k units) | north,1"}, "scale = 1000"),
        ({"inputs": "plant,Cost (%) | north,12"}, "scale = 0.01"),
        ({"inputs": "plant,Cost (EUR),Cost (USD) | north,1,2"}, "did you mean `cost`"),
        ({"inputs": "truck,capacity | small,20"}, "is about `Truck`"),
        ({"inputs": "truck,plant,demand | small,north,20"}, "the same for every `Month`"),
        ({"inputs": "plant,capacity,,site,cost | north,1,,east,2"}, "from left of the gap"),
        ({"inputs": "plant,cost | a,120 | b,30 | c,55 | Europe,205"}, "`Europe` is read as a label"),
        ({"inputs": "plant,cost | a,1 | b,2 | West,3 | c,4 | d,7 | East,11"}, "`West` is read as a label"),
        ({"inputs": "plant,cost | a,1 | Total a,7 | b,2"}, "`Total a` is read as a label"),
        ({"inputs": "plant,cost | a,1 | b,2 | Average,7"}, "`Average` is read as a label"),
        ({"inputs": "plant,cost | a,1 | b,3 | c,5 | Average,3"}, "`Average` is left out"),
        ({"inputs": "plant,Cost (fixed) | north,1"}, "with `fixed` for its unit"),
        ({"inputs": "plant,Cost in transit | north,1"}, "is not read"),
        ({"inputs": "plant,cost | a,1 | check these with Ann today, | b,3"}, "looks like a note"),
        ({"inputs": "plant,cost | Europe, | a,1 | Asia, | b,3"}, "`Europe` is read as a label"),
        ({"cost": "plant,cost | Köln,1", "inputs": "plant,capacity | Koeln,1"}, "two members"),
        ({"cost": "plant,cost | north-east,1", "inputs": "plant,capacity | North East,1"}, "two members"),
        ({"cost": "plant,cost | Munich,1", "inputs": "plant,capacity | Munihc,1"}, "two members"),
        ({"plant": "plant | north | North"}, "two members"),
        ({"demand": "plant,2016-12,2017-01 | north,-,2"}, "each dash is read as 0"),
        ({"month": "month | 2017-01 | 2016-12"}, "`2017-01` before `2016-12`"),
        ({"month": "month | Q2 2017 | Q1 2017"}, "`Q2 2017` before `Q1 2017`"),
    ],
)
def test_what_is_doubtful_is_said_aloud(folder, tables, warning):
    source = folder(**{"month": SETS["month"], "other": "plant | north"} | tables)
    assert any(warning in each for each in read(SPEC, source)["warnings"])


@pytest.mark.parametrize(
    "tables",
    [
        {"inputs": "plant,cost,capacity | a,1,10 | b,2,20 | c,3,30"},
        {"inputs": "plant,cost | Iran,1 | Iraq,2 | plant 1,3 | plant 2,5 | 1.1,3 | 11,4"},
        {"cost": "plant,cost | east,1 | plant A,1", "inputs": "plant,capacity | west,1 | plant B,1"},
        {"inputs": "plant,cost | a,1 | b, | c,3"},
        {"inputs": "plant,cost | below,1 | average,2 | above,3"},
        {"inputs": "plant,cost | W1,10 | W2,20 | H1,30 | A,1 | A-,2"},
        {"month": "month | 51 | 52 | 1", "plant": "plant | a"},
        {"month": "month | 25-Dec | 01-Jan | 08-Jan", "plant": "plant | a"},
    ],
)
def test_what_is_ordinary_draws_no_warning(folder, tables):
    found = read(SPEC, folder(**{"month": SETS["month"]} | tables))
    assert found["warnings"] == []
    assert len(found["Plant"]) >= tables.get("inputs", "").count("|")


def test_a_blank_key_takes_no_label_from_beyond_a_total(folder):
    with pytest.raises(caplang.CapError, match=r"row 5, .*has no `plant`"):
        read(
            SPEC,
            folder(
                **SETS,
                demand="plant,month,demand | north,2016-12,1 | ,2017-01,2 | north Total,,3 | ,2016-12,3",
            ),
        )


def test_an_outer_key_goes_on_past_an_inner_total(folder):
    table = "a,b,c,x | p,q,1,1 | ,,2,2 | ,q Total,,3 | ,r,1,4"
    assert read("set A  set B  set C  param x[A, B, C]", folder(x=table))["x"]["p", "r", 1] == 4


@pytest.mark.parametrize(
    ("table", "order", "is_said"),
    [
        ("plant,10,11,12,1,2 | a,1,1,1,1,1", [10, 11, 12, 1, 2], True),
        ("plant,t,x | a,52,1 | a,1,1 | b,51,1 | b,52,1", [51, 52, 1], True),
        ("plant,3,4,1,2 | a,1,1,1,1", [1, 2, 3, 4], True),
        ("plant,t,x | a,11,1 | a,12,1 | b,1,1 | b,11,1", [1, 11, 12], False),
        ("plant,2018,2017,2016 | a,1,1,1", [2016, 2017, 2018], False),
        ("plant,25-Dec,01-Jan,08-Jan | a,1,1,1", ["25-Dec", "01-Jan", "08-Jan"], False),
        ("plant,Dec-16,Jan-17 | a,1,1", ["Dec-16", "Jan-17"], False),
        ("plant,2016,,2017 | ,51,52,1 | a,1,1,1", [51, 52, 1], True),
        ("plant,2016,2017 | ,Q4,Q1 | a,1,1", ["2016-Q4", "2017-Q1"], False),
    ],
)
def test_an_ordered_set_is_not_sorted_on_a_guess(folder, table, order, is_said):
    found = read("set Plant  set T ordered  param x[Plant, T]", folder(x=table))
    assert (found["T"], bool(found["warnings"])) == (order, is_said)


RELATION = "set Product  set Plant  set Makes within Product * Plant  param rate[Makes] default 0"


@pytest.mark.parametrize(
    "table",
    [
        "product,plant,Active? | van,north,Y | van,south,N | car,south,Y",
        "product,plant,makes,rate | van,north,x,5 | van,south,,6 | car,south,x,",
        "Item,Site,value | van,north,TRUE | van,south,FALSE | car,south,TRUE",
        "plant,van,car | north,1,0 | south,0,1",
        ",north,south,Total | van,✓,,1 | car,-,✓,1 | Total,1,1,2",
    ],
)
def test_flags_and_marks(folder, table):
    found = read(RELATION, folder(product="product | van | car", plant=SETS["plant"], makes=table))
    assert (found["Makes"], found["warnings"]) == ([("van", "north"), ("car", "south")], [])
    assert set(found["rate"]) <= set(found["Makes"])


def test_flags_under_another_heading_are_asked_about(folder):
    found = read(RELATION, folder(makes="product,plant,preferred | van,north,yes | van,south,no"))
    assert len(found["Makes"]) == 2
    assert 'where = { preferred = "yes" }' in found["warnings"][0]


def test_a_mark_that_is_neither_yes_nor_no(folder):
    with pytest.raises(caplang.CapError, match=r"column `south`.*a yes or a no here, not `\?`"):
        read(RELATION, folder(plant=SETS["plant"], makes="product,north,south | van,x,?"))


@pytest.mark.parametrize("tables", [{"plant": "plant,big | a,1 | b,0"}, {"big": "plant,big | a,yes | b,no"}])
def test_a_subset_as_a_column_of_flags(folder, tables):
    assert read("set Plant  set Big within Plant", folder(**tables))["Big"] == ["a"]


def test_a_grid_of_one_set(folder):
    found = read("set Node  set Arc within Node * Node", folder(arc=",a,b,c | a,,x,x | b,,,x"))
    assert found["Arc"] == [("a", "b"), ("a", "c"), ("b", "c")]


NUMBERS = "set Item  param x[Item]  param y[Item] default 0"


@pytest.mark.parametrize(
    ("x", "y", "value", "is_said"),
    [
        ("item;x | a;1.200", "item;y | a;0,5", 1200, False),
        ("item;x | a;1,200", "item;y | a;0,5", 1.2, False),
        ('item,x | a,"1,200"', "item,y | a,0.5 | b,5000", 1200, False),
        ("item,x | a,1.200", "item;y | a;0,5", 1200, True),
        ("item,x | a,1.125", "item;y | a;0,5", 1.125, True),
        ("item,x | a,1.200", "item,y | a,1", 1.2, True),
        ("item,x | a,1.234 | b,800", "item,y | a,1", 1.234, True),
        ("item,x | a,1.125 | b,2", "item,y | a,1", 1.125, False),
        ("item,x | a,1.200 | b,5000", "item,y | a,1", 1.2, False),
        ("item,x | a,1.200", "item,y | a,0.5", 1.2, False),
        ("item,x | a,1.200", 'item,unread | a,"0,5"', 1200, False),
    ],
)
def test_the_decimal_mark_comes_from_the_whole_data_set(folder, x, y, value, is_said):
    found = read(NUMBERS, folder(x=x, other=y))
    assert (found["x"]["a"], bool(found["warnings"])) == (value, is_said)


def test_the_date_order_comes_from_the_whole_data_set(folder):
    spec = "set Day ordered  set Due  param x[Day]  param y[Due]"
    for evidence, order in (
        ("13/02/2016", ["02/01/2016", "01/02/2016"]),
        ("02/13/2016", ["01/02/2016", "02/01/2016"]),
    ):
        assert (
            read(spec, folder(x="day,x | 01/02/2016,1 | 02/01/2016,2", y=f"due,y | {evidence},1"))["Day"]
            == order
        )


def test_tables_with_different_date_orders_are_not_joined_by_their_text(folder):
    tables = {"x": "day,x | 01/02/2016,1 | 13/02/2016,2", "y": "day,y | 02/01/2016,1 | 02/13/2016,2"}
    found = read("set Day ordered  param x[Day]  param y[Day]", folder(**tables))
    assert found["x"] == found["y"] == {"01/02/2016": 1, "13/02/2016": 2}
