"""The sources file, and the lines of one that a refusal prints."""

import re
import textwrap
from datetime import datetime

import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

import caplang
from caplang.compiler.data.dataset import open_data
from caplang.compiler.data.files.bundled import bundled_data
from caplang.compiler.pipeline import bind, compile_model
from caplang.spec.loader import load_program
from support.data_reading import contents, program_of, read

SPEC = """
set Product  set Plant  set Month ordered  set Makes within Product * Plant
param demand[Product, Month]
param budget default 0
"""
FORECAST = [
    ["Forecast, in thousands"],
    [],
    [None, "old", 1],
    [None, "SKU", "Name", datetime(2027, 1, 1), datetime(2027, 2, 1), "Price"],
    [None, "van", "A van", 1.1, 2, 30],
    [None, "car", "A car", 3, 4, 20],
    [None, "checked", None, 7, 7, 7],
]
ROUTING = [
    ["Item", "Site", "Active"],
    ["van", "north", "yes"],
    ["van", "south", "no"],
    ["car", "south", "Yes"],
]
DEMAND = {
    ("van", "2027-01"): 1100,
    ("van", "2027-02"): 2000,
    ("car", "2027-01"): 3000,
    ("car", "2027-02"): 4000,
}
SOURCES = """
[demand]
table = "Forecast 2027"
range = "{}"
keys = {{ Product = "SKU" }}
across = "Month"
scale = 1000

[Makes]
table = "Routing"
keys = {{ Product = "Item", Plant = "Site" }}
where = {{ Active = "yes" }}

[budget]
table = "data.xlsx!Forecast 2027"
range = "F5"
"""


@pytest.fixture
def plan(workbook):
    def edit(book):
        book["Routing"].sheet_state = "hidden"
        book.defined_names["Figures"] = DefinedName("Figures", attr_text="'Forecast 2027'!$B$4:$E$6")

    return workbook(edit, **{"Forecast 2027": FORECAST, "Routing": ROUTING})


@pytest.mark.parametrize("cells", ["B4:E6", "$b$4:$e$6", "figures"])
@pytest.mark.parametrize("home", ["beside the workbook", "in the folder", "beside one in a folder", "given"])
def test_a_planners_workbook_as_it_is(plan, cells, home):
    name = {"in the folder": "sources.toml", "given": "other.toml"}.get(home, "data.sources.toml")
    plan.with_name(name).write_text(SOURCES.format(cells))
    found = read(
        SPEC, plan.parent if "folder" in home else plan, plan.with_name(name) if home == "given" else None
    )
    assert (found["demand"], found["budget"], found["warnings"]) == (DEMAND, {(): 30}, [])
    assert found["Makes"] == [("van", "north"), ("car", "south")]


def test_an_excel_table(workbook):
    rows = [["Orders"], ["SKU", "Qty"], ["van", 1], ["van", 1], ["Total", 99]]
    source = workbook(
        lambda book: book["a"].add_table(Table(displayName="Lines", ref="A2:B5", totalsRowCount=1)), a=rows
    )
    said = {"keys": {"Item": "SKU"}, "value": "Qty", "repeats": "sum"}
    for where in ({"range": "Lines"}, {"table": "Lines"}, {"table": "a", "range": "Lines"}):
        assert read("set Item  param x[Item]", source, {"x": where | said})["x"] == {"van": 2}


ORDERS = "No.,Item,Year,Qty | 1,a,2026,5 | 2,a,2027,2 | 3,a,2027,4 | 4,b,2027,1 | 5,c,2028,9"


@pytest.mark.parametrize(
    ("said", "values"),
    [
        ({"repeats": "sum"}, {"a": 11, "b": 1, "c": 9}),
        ({"repeats": "mean", "where": {"Year": 2027}}, {"a": 3, "b": 1}),
        ({"repeats": "min", "where": {"Year": [2026, 2027], "Item": "A"}}, {"a": 2}),
        ({"repeats": "max", "range": "B1:D4"}, {"a": 5}),
        ({"repeats": "first", "range": "A1:D", "scale": 0.1}, {"a": 0.5, "b": 0.1, "c": 0.9}),
        ({"repeats": "last", "value": "C", "keys": {"Item": "B"}}, {"a": 2027, "b": 2027, "c": 2028}),
    ],
)
def test_order_lines(folder, said, values):
    found = read(
        "set Item  param x[Item]", folder(orders=ORDERS), {"x": {"table": "orders", "value": "Qty"} | said}
    )
    assert (found["x"], found["Item"], found["warnings"]) == (values, list(values), [])


def test_what_is_left_out_is_found_as_before(folder):
    spec = "set Plant  param size[Plant]  param wage[Plant]  param tax"
    source = folder(sites="Code,Open,size,wage | a,x,1,5 | b,,2,6", settings="name,value | tax,19")
    sources = {"Plant": {"table": "sites.csv", "keys": {"Plant": "Code"}, "where": {"Open": True}}}
    assert contents(read(spec, source, sources)) == {
        "Plant": ["a"],
        "size": {"a": 1},
        "wage": {"a": 5},
        "tax": {(): 19},
    }
    source = folder(sites="plant,size,wage | a,1,5")
    found = read(spec, source, {"size": {"scale": 10}, "tax": {"scale": 0.01}})
    assert (found["size"], found["wage"], found["tax"], found["unused"]) == (
        {"a": 10},
        {"a": 5},
        {(): 0.19},
        [],
    )


def test_a_parameter_from_several_tables_and_a_subfolder(folder):
    source = folder(one="item,a | p,1", x="item,x | p,99")
    (source / "more").mkdir()
    (source / "more" / "two.csv").write_text("item,b\nq,2\n")
    sources = {"x": [{"table": "one", "value": "a"}, {"table": "more/two.csv", "value": "b"}]}
    assert read("set Item  param x[Item]", source, sources)["x"] == {"p": 1, "q": 2}


def test_conventions_for_all_tables_or_for_one(folder):
    spec = "set Day ordered  set Town  param x[Day]  param y[Day]  param z[Town]"
    tables = {"x": "day,x | 01/02/2016,1.200 | 02/01/2016,1", "y": "day,y | 01/02/2016,1.200"}
    source = folder(**tables, z="town,z\nŁódź,1\n".encode("cp1250"))
    sources = {"decimal": ",", "dates": "day first", "y": {"decimal": ".", "dates": "month first"}}
    found = read(spec, source, sources | {"z": {"encoding": "cp1250"}})
    assert (found["Day"], found["Town"], found["warnings"]) == (["02/01/2016", "01/02/2016"], ["Łódź"], [])
    assert (found["x"]["01/02/2016"], found["y"]) == (1200, {"02/01/2016": 1.2})
    with pytest.raises(caplang.CapError, match=r"`0\.5` is no number with `,`"):
        read("param x", folder(x="x | 0.5"), {"decimal": ","})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[demand\n", "not TOML"),
        ('table = "x"', "outside any section"),
        ('decimal = ";"', 'give "." or ","'),
        ('encoding = "rot13"', "`encoding` cannot be"),
        ('[demand]\ntabel = "x"', "did you mean `table`"),
        ('[demnad]\ntable = "x"', r"write `\[demand\]`"),
        ('[demand]\nscale = "many"', "`scale` cannot be 'many'"),
        ("[demand]\nscale = nan", "`scale` cannot be"),
        ('[demand]\nvalue = "a"\nacross = "Month"', "both `across` and `value`"),
        ('[demand]\ntable = "Forcast 2027"', "did you mean `Forecast 2027`"),
        ('[demand]\ntable = "Forecast 2027"\nrange = "Figure"', "did you mean `Figures`"),
        ('[demand]\ntable = "Forecast 2027"\nrange = "X1:Z9"', "is empty"),
        ('[demand]\ntable = "Forecast 2027"\nkeys = { Product = "SKUs" }', "did you mean `SKU`"),
        ('[demand]\ntable = "Forecast 2027"\nkeys = { Item = "SKU" }', "has no index `Item`"),
        ('[demand]\nrange = "A1:B2"', "name its file or sheet"),
        ('[Makes]\ntable = "Routing"\nwhere = { Active = "oui" }', "no row has `oui`"),
        ('[Makes]\ntable = "Routing"\nscale = 2', "no values to scale"),
    ],
)
def test_faults(plan, text, message):
    plan.with_name("data.sources.toml").write_text(text)
    with pytest.raises(caplang.CapError, match=f"(?s)data.sources.toml.*{message}"):
        read(SPEC, plan)


def test_a_section_that_the_spec_has_no_use_for(folder):
    (warning,) = read("param x", folder(x="x | 1"), {"Forecast": {"table": "x"}})["warnings"]
    assert "takes no `Forecast`" in warning


def pasted(message):
    """The first lines that a message offers."""
    return textwrap.dedent(re.search(r"toml[^:\n]*:\n((?:    .*\n?)+)", message)[1])


USED = """
set Plant  set Week ordered  set Big within Plant
param demand[Plant, Week]  param size[Plant]  param tax
var x >= tax + sum(demand[p, w] + size[p] for p in Plant for w in Week)
"""
SOUND = {
    "plant": "plant,size | a,5 | b,6",
    "big": "plant | a",
    "demand": "plant,2016-01-02,2016-02-03 | a,1200,2 | b,3,4",
    "tax": "tax | 7",
}


@pytest.mark.parametrize(
    "tables",
    [
        {"plant": "Site,size | a,5 | b,6"},
        {"plant": "plant,Floor area | a,5 | b,6"},
        {"big": None, "Large plants": "Site | a"},
        {"demand": None, "Forecast": "Site,2016-01-02,2016-02-03,2016-03-04 | a,1200,2,0 | b,3,4,0"},
        {"demand": "plant,week,Qty | a,1,1200 | a,2,2 | b,1,3 | b,2,4"},
        {"demand": "plant,week,demand | a,1,1000 | a,1,200 | a,2,2 | b,1,3 | b,2,4"},
        {"demand": 'plant,1,2 | a,"1,200",2 | b,3,4'},
        {"demand": "plant,02/01/2016,03/02/2016,01/03/2016 | a,1200,2,0 | b,3,4,0"},
        {"demand": "plant,spring,autumn | a,1200,2 | b,3,4"},
        {"week": "week | 1 | 2", "demand": "plant,1,2,2015 | a,1200,2,9 | b,3,4,9"},
        {"tax": None, "Assumptions": "What,How much | Tax (EUR),7"},
        {"tax": None, "settings": "tax,7"},
    ],
)
def test_the_lines_that_a_refusal_prints_cure_it(folder, tables):
    source = folder(**{name: text for name, text in (SOUND | tables).items() if text})
    with pytest.raises(caplang.CapError) as refusal:
        compile_model(bind(program_of(USED), source))
    (source / "sources.toml").write_text(pasted(str(refusal.value)))
    catalog = bind(program_of(USED), source)
    assert compile_model(catalog).lower[0] == 7 + 1209 + 11 * len(catalog.labels_of("Week"))
    assert catalog.labels_of("Plant") == ["a", "b"]


@pytest.mark.parametrize(
    ("model", "case"), [("pricing", "small"), ("flexibility", "tiny"), ("pooling", "pooling")]
)
def test_what_was_found_reads_the_same_when_it_is_stated(tmp_path, model, case):
    program = load_program(model)
    (tmp_path / "found.toml").write_text(open_data(program, case).as_sources())
    stated, found = read(program, case, tmp_path / "found.toml"), read(program, case)
    assert (contents(stated), stated["warnings"]) == (contents(found), [])
    assert set(stated["unused"]) == set(found["unused"])


def test_a_bundled_model_on_renamed_tables(tmp_path):
    for path in bundled_data()["tiny"].glob("*.csv"):
        text = path.read_text().replace("product,", "SKU,", path.stem == "demand")
        (tmp_path / path.name.replace("demand.csv", "Forecast.csv")).write_text(text)
    spec, sources = caplang.load("capacity"), {"demand": {"table": "Forecast", "keys": {"Product": "SKU"}}}
    assert (
        spec.compile(tmp_path, sources=sources).solve(relax=True).objective
        == spec.compile("tiny").solve(relax=True).objective
    )
