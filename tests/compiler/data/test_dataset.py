"""The rules that say which cell is which value."""

import csv
import pickle

import pytest

from caplang.compiler.data.dataset import open_data
from caplang.compiler.data.files.bundled import bundled_data
from caplang.spec.diagnostics import CapError
from caplang.spec.loader import load_program
from support.data_reading import contents, program_of, read

SPEC = """
set Plant  set Month ordered
param demand[Plant, Month] default 0
param unit_cost[Plant] default 0
param budget default 0
"""
SETS = {"plant": "plant | north | south", "month": "month | 2016-01 | 2016-02"}
DEMAND = {("north", "2016-01"): 1, ("north", "2016-02"): 2, ("south", "2016-01"): 3, ("south", "2016-02"): 4}
WIDE = "plant,2016-01,2016-02 | north,1,2 | south,3,4"


def fault(spec, source):
    with pytest.raises(CapError) as caught:
        read(spec, source)
    return str(caught.value)


@pytest.mark.parametrize("model", ["capacity", "flexibility", "schedule", "pricing", "pricing_continuous"])
def test_the_case_draws_no_warning(model):
    program = load_program(model)
    for case in ("tiny", "swing", "small", "trucks"):
        assert open_data(program, case).warnings == []


def test_the_case_reads_as_its_files_say():
    found = read(load_program("pricing"), "trucks")
    with (bundled_data()["trucks"] / "demand.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert found["demand"] == {
        (row["product"], row["market"], month): float(row[month]) for row in rows for month in list(row)[2:]
    }
    assert found["Shift"] == [1, 2, 3]
    assert found["price_period"]["2016-04"] == "2016-Q2"
    assert found["ramp_loss"][1, found["Plant"][-1], "2017-12"] == 0.25
    assert found["shift_lead"] == {(): 3}


@pytest.mark.parametrize(
    "table",
    [
        WIDE,
        "month,north,south | 2016-01,1,3 | 2016-02,2,4",
        ",2016-01,2016-02 | north,1,2 | south,3,4",
        ",north,south | 2016-01,1,3 | 2016-02,2,4",
        "Plant \\ Month,2016-01,2016-02 | north,1,2 | south,3,4",
        "2016-02,2016-01,plant | 2,1,north | 4,3,south",
        ",plant,2016-01,2016-02 | 0,north,1,2 | 1,south,3,4",
        "plant,2016-01,2016-02,remark | north,1,2,firm | south,3,4,",
        "plant,2016-01,2016-02,Total | north,1,2,3 | south,3,4,7 | Total,4,6,10",
        ",2016-01,2016-02,Total | north,1,2,3 | south,3,4,7 | Total,4,6,10",
        f"Demand | Exported,2024-03-01 |  | {WIDE} |  | Source: the sales office",
        "Demand,,, | ,,, | ,plant,2016-01,2016-02 | ,north,1,2 | ,,, | ,south,3,4",
        "Demand, by plant |  | ,2016-01,2016-02 | north,1,2 | south,3,4",
        "plant,2016-01,2016-02 | north,1,2,,ask Ann | south,3,4",
        "plant,2016-01,2016-02 | north,1,2 | plant,2016-01,2016-02 | south,3,4",
        "PLANT , Month,Value | north,2016-01,1 | north,2016-02,2 | south,2016-01,3 | south,2016-02,4",
        "plant,month,demand | north,2016-01,1 | ,2016-02,2 | south,2016-01,3 | ,2016-02,4 | Total,,10",
        "plant,month,demand | north,2016-01,1 | ,2016-02,2 | north Total,,3 | south,2016-01,3 | ,2016-02,4",
        "plant,month,demand | north,2016-01,1 | ,2016-02,2 | ,Total,3 | south,2016-01,3 | ,2016-02,4",
    ],
)
@pytest.mark.parametrize("sets", [SETS, {"plant": SETS["plant"]}])
def test_layouts(folder, table, sets):
    found = read(SPEC, folder(**sets, demand=table))
    assert (found["demand"], found["Month"], found["warnings"]) == (DEMAND, ["2016-01", "2016-02"], [])


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"demand": "plant,2016-01 | nort,1"}, ["demand.csv, row 2, column `plant`", "did you mean `north`"]),
        (
            {"demand": "plant,2016-01,2016-03 | north,1,2"},
            ["row 1, column `2016-03`", "not a member of `Month`"],
        ),
        ({"demand": "month,north,suoth | 2016-01,1,2"}, ["did you mean `south`"]),
        ({"demand": "plant,2016-01 | north,lots | south,NA"}, ["row 2", "`lots`", "row 3", "`NA`"]),
        ({"demand": "plant,2016-01 | north,nan"}, ["needs a number"]),
        ({"demand": "plant,2016-01 | north,#REF!"}, ["spreadsheet error"]),
        (
            {"demand": "plant,2016-01 | north,1 | north,2"},
            ["`demand[north, 2016-01]` is given twice", "row 3"],
        ),
        ({"demand": "plant,2016-01,2016-01 | north,1,2"}, ["given twice"]),
        (
            {"demand": WIDE, "extra": "plant,demand | north,1"},
            ["demand[north, 2016-02]", "extra.csv", "demand.csv"],
        ),
        ({"costs": "plant,month,unit_cost | north,2016-01,1 | north,2016-02,2"}, ["given twice"]),
        ({"demand": "site,2016-01,2016-02 | east,1,2 | west,3,4"}, ["given twice", "head that key `plant`"]),
        ({"demand": "plant,month,amount | north,2016-01,1"}, ["`demand` or `value`, not `amount`"]),
        ({"demand": "plant,amount | north,1"}, ["`demand` or `value`"]),
        ({"demand": "north,2016-01,1 | south,2016-01,3"}, ["demand.csv"]),
        ({"demand": "plant,month,demand | north,2016-01,1 | south,,2"}, ["row 3", "has no `month`"]),
        ({"unit_cost": "plant,unit_cost | north,1 | ,2"}, ["row 3", "has no `plant`"]),
        ({"unit_cost": "plant,unit_cost | north,1,234 | south,2"}, ["row 2", "under no heading"]),
        ({"unit_cost": 'plant,unit_cost | "north,1 | south,2'}, ["row 2", "quotation mark"]),
        ({"plant": "north | south"}, ["has no column `plant`"]),
        ({"plant": "plant | north | #N/A"}, ["row 3", "spreadsheet error"]),
        ({"settings": "value | 5"}, ["`name` and `value`"]),
        ({"demand": b"plant,demand\nnorth\0,1\n"}, ["row 2", "NUL"]),
        ({"settings": "budget,5"}, ["`name` and `value`"]),
        ({"settings": "name,value | budget,5 | Budget,6"}, ["given twice"]),
        (
            {"demand": WIDE, "Demand.tsv": WIDE.replace(",", "\t")},
            ["given twice", "demand.csv", "Demand.tsv"],
        ),
        ({"demand.xls": b"\xd0\xcf\x11\xe0"}, ["not a readable workbook"]),
        ({"demand.xlsx": b"not a zip"}, ["not a readable workbook"]),
        ({"demand.parquet": b"not arrow"}, ["not a readable Parquet"]),
        ({"demand": b"\x00\x00\x00\x00\x01"}, ["not text"]),
    ],
)
def test_faults(folder, tables, expected):
    message = fault(SPEC, folder(**SETS | tables))
    assert [part for part in expected if part not in message] == []


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"plant": "plant,unit_cots | north,1"}, "did you mean `unit_cost`"),
        ({"plant": "plant,Unit cost (2015) | north,1"}, "did you mean `unit_cost`"),
        ({"demnad": WIDE}, "did you mean `demand`"),
        ({"settings": "name,value | budjet,5"}, "did you mean `budget`"),
        ({"setting": "name,value | budget,5"}, "did you mean `settings`"),
        ({"demand": "plant,period,demand | north,2016-01,1"}, "`period` as the key `Month`"),
        ({"demand": "plant,period,demand | north,spring,1"}, "same for every `Month`"),
        ({"demand": "plant,2016-01 | north,1 | north,1"}, "repeats row 2, and counts once"),
        ({"costs": "site,unit_cost | east,1"}, "same for every `Plant`"),
        ({"plant": "plant | north | south | north"}, "listed twice"),
        ({"plant": "plant | north | south | Total"}, "read as a label"),
        ({"demand": "plant,2016-01,2016-02 | north,1 | south,3,4"}, "shorter than the header"),
        ({"demand": "plant,2016-01,forecast | north,1,2"}, "`forecast` is not read"),
        ({"demand": b""}, "gives no values for `demand`"),
        ({"plant": "plant"}, "`Plant` has no members"),
        ({"costs.ods": b"PK"}, "left out"),
    ],
)
def test_warnings(folder, tables, expected):
    (warning,) = read(SPEC, folder(**SETS | tables))["warnings"]
    assert expected in warning


def test_what_the_spec_does_not_use_is_only_listed(folder):
    others = {
        "other": "plant,wage | nowhere,#REF!",
        "~$demand.xlsx": b"lock",
        ".demand.csv": b"\0",
        "a.json": b"{}",
    }
    source = folder(
        **others, plant="plant,colour | north,red", month=SETS["month"], settings="name,value | tax,x"
    )
    found = read(SPEC, source)
    assert found["warnings"] == []
    assert [line.removeprefix(f"{source}/") for line in found["unused"]] == [
        "other.csv",
        "plant.csv: column `colour`",
        "settings.csv: setting `tax`",
    ]


def test_a_missing_key_spreads_and_tables_may_overlap(folder):
    found = read(SPEC, folder(**SETS, a="plant,demand | north,7", b="month,plant,demand | 2016-01,north,7"))
    assert found["demand"] == {("north", "2016-01"): 7, ("north", "2016-02"): 7}


def test_an_extra_key_is_fine_where_the_values_agree(folder):
    table = "plant,month,unit_cost | north,2016-01,1 | north,2016-02,1 | south,2016-01,"
    assert read(SPEC, folder(**SETS, costs=table))["unit_cost"] == {"north": 1}


@pytest.mark.parametrize("table", ["budget | 1.5", "value | 1.5", "Budget | budget | 1.5", "budget | 1,5"])
def test_a_scalar_in_a_table_of_one_cell(folder, table):
    assert read(SPEC, folder(**SETS, budget=table))["budget"] == {(): 1.5}


def test_a_total_in_a_sets_own_table_is_told_by_its_sum(folder):
    month = SETS["month"]
    assert read(SPEC, folder(month=month, plant="plant,unit_cost | a,1 | b,2 | Total,3"))["Plant"] == [
        "a",
        "b",
    ]
    found = read(
        SPEC, folder(plant="plant,unit_cost | Shell,1 | Total,5 | BP,2", demand="plant,demand | Total,4")
    )
    assert (found["unit_cost"]["Total"], found["demand"]["Total", "2016-01"]) == (5, 4)


NETWORK = "set Node  set Arc within Node * Node  param cost[Arc]  var flow[(tail, head) in Arc]"


@pytest.mark.parametrize(
    "tables",
    [
        {"arc": "node,node2,cost | a,b,1 | b,c,2"},
        {"arc": "node,node,cost | a,b,1 | b,c,2"},
        {"arc": "head,tail,cost | b,a,1 | c,b,2"},
        {"arc": "from,to,cost | a,b,1 | b,c,2"},
        {"arc": "id,to,from,cost | 1,b,a,1 | 2,c,b,2"},
        {"arc": "from,to | a,b | b,c | a,b", "cost": "to,from,value | b,a,1 | c,b,2"},
        {"arc": "from,to | a,b | b,c", "cost": ",a,b,c | a,,1, | b,,,2"},
    ],
)
@pytest.mark.parametrize("nodes", [{}, {"node": "node | a | b | c"}])
def test_a_relation_that_repeats_a_set(folder, tables, nodes):
    found = read(NETWORK, folder(**nodes, **tables))
    assert found["Arc"] == [("a", "b"), ("b", "c")]
    assert (found["cost"], found["warnings"]) == ({("a", "b"): 1, ("b", "c"): 2}, [])


def test_a_relation_needs_its_table_but_may_be_empty(folder):
    assert "no table for `Arc`" in fault(NETWORK, folder(node="node | a"))
    assert read(NETWORK, folder(arc="tail,head"))["Arc"] == []
    assert "has no column" in fault(NETWORK, folder(arc="a,a"))


def test_a_first_row_of_labels_is_not_taken_for_a_header(folder):
    assert "has no column" in fault(NETWORK, folder(arc="a,b | b,c"))


@pytest.mark.parametrize("corner", ["", "a", "site", "from/to"])
def test_members_may_have_the_names_of_indices(folder, corner):
    spec = "set Site  param km[a in Site, b in Site]"
    found = read(spec, folder(km=f"{corner},a,b | a,0,1 | b,2,0"))
    assert found["km"] == {("a", "a"): 0, ("a", "b"): 1, ("b", "a"): 2, ("b", "b"): 0}


def test_a_matrix_that_fits_both_ways_round_says_how_it_is_read(folder):
    spec = "set Job = 1..2  set Worker = 1..2  param hours[Job, Worker]"
    found = read(spec, folder(hours=",1,2 | 1,5,6 | 2,7,8"))
    assert found["hours"][1, 2] == 6
    assert "read as `Job` by `Worker`" in found["warnings"][0]


def test_subsets_and_parts_of_a_union_head_keys(folder):
    spec = (
        "set Mill  set Shop  set Big within Mill  set Node = Mill | Shop  param net[Node]  param size[Mill]"
    )
    found = read(spec, folder(mill="mill,net | m,1 | n,2", shop="shop,net | s,-3", big="big,size | n,9"))
    assert (found["net"], found["Big"], found["size"]) == ({"m": 1, "n": 2, "s": -3}, ["n"], {"n": 9})


def test_a_set_and_a_parameter_may_share_a_name(folder):
    spec = "set Rate  set Plant  param rate[Plant]  param wage[Plant, Rate]"
    found = read(spec, folder(rate="plant,rate | p,5", wage="plant,rate,wage | p,low,1"))
    assert (found["Rate"], found["rate"], found["wage"]) == (["low"], {"p": 5}, {("p", "low"): 1})


@pytest.mark.parametrize(
    ("labels", "ordered"),
    [
        ("10 9 1", [1, 9, 10]),
        ("2017-01 2016-12", ["2016-12", "2017-01"]),
        ("Feb-16 Jan-17 Jan-16", ["Jan-16", "Feb-16", "Jan-17"]),
        ("2016-Q2 2016-Q1", ["2016-Q1", "2016-Q2"]),
        ("13/01/2016 01/02/2016", ["13/01/2016", "01/02/2016"]),
        ("01/02/2016 02/01/2016", None),
        ("spring autumn", None),
        ("Jan Feb", None),
    ],
)
def test_an_ordered_set_without_a_table(folder, labels, ordered):
    spec, source = (
        "set T ordered  param x[T]",
        folder(x=" | ".join(["t,x", *(f"{t},1" for t in labels.split())])),
    )
    if ordered:
        assert read(spec, source)["T"] == ordered
    else:
        assert "not beyond doubt" in fault(spec, source)


def test_a_set_without_a_table_takes_keys_and_values(folder):
    spec = "set Depot  set Shop  param home[Shop] in Depot  param rent[Depot]"
    found = read(spec, folder(rent="depot,rent | East,1", shop="shop,home | s,EAST | t,West"))
    assert (found["Depot"], found["home"]) == (["East", "West"], {"s": "East", "t": "West"})
    assert "no members for `Depot`" in fault(spec, None)


def test_places(folder):
    source = folder(**SETS, demand="Demand |  | plant,2016-01,2016-02 | north,1, | ,, | south,3,4")
    data = open_data(program_of(SPEC), source)
    (entries,) = data.parameter("demand", data.labels)
    assert entries.place(2) == f"{source}/demand.csv, row 6, column `2016-02`"
    assert (
        data.where_expected("demand", ["north", "2016-02"]) == f"{source}/demand.csv, row 4, column `2016-02`"
    )
    assert data.where_expected("unit_cost", ["north"]) == ""


def test_open_data_travels_without_its_files(folder):
    source = folder(**SETS, demand=WIDE)
    expected, sent = read(SPEC, source), pickle.dumps(open_data(program_of(SPEC), source))
    for file in source.iterdir():
        file.unlink()
    assert contents(read(SPEC, pickle.loads(sent))) == contents(expected)


def test_a_path_wins_over_a_bundled_name(folder, monkeypatch):
    source = folder()
    (source / "tiny").mkdir()
    (source / "tiny" / "plant.csv").write_text("plant\nmine\n")
    monkeypatch.chdir(source)
    assert read("set Plant", "tiny")["Plant"] == ["mine"]
    assert "did you mean `vans`" in fault("set Plant", "vanz")
