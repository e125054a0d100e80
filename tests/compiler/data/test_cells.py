"""Numbers and labels as people and spreadsheets spell them."""

import pytest

from caplang.spec.diagnostics import CapError
from support.data_reading import read

SPEC = "set Item  param x[Item]"


def values(folder, cells, delimiter=","):
    lines = [f"item{delimiter}x", *(f'i{at}{delimiter}"{cell}"' for at, cell in enumerate(cells))]
    return list(read(SPEC, folder(x=" | ".join(lines)))["x"].values())


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234,567", 1234567),
        ("1.234.567,5", 1234567.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.50", 1234.5),
        ("12,34,567", 1234567),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("$1,200", 1200),
        ("-$5.25", -5.25),
        ("12,50 €", 12.5),
        ("CHF 7", 7),
        ("(30)", -30),
        ("($1,200.00)", -1200),
        ("30-", -30),
        ("\u221230", -30),
        ("$ -", 0),
        ("7 %", 0.07),
        ("12,5%", 0.125),
        ("1,5E+03", 1500),
        ("+.5", 0.5),
        ("Inf", float("inf")),
        ("TRUE", 1),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_numbers_with_one_reading(folder, cell, value, delimiter):
    assert values(folder, [cell], delimiter) == [value]


@pytest.mark.parametrize(
    "cell", ["1,2,3", "1.2.3", "1 2", "1_000", "5 kg", "-", "1$2", "1e999", "3-4", "--1", "."]
)
def test_what_is_no_number(folder, cell):
    with pytest.raises(CapError, match="needs a number"):
        values(folder, [cell])


@pytest.mark.parametrize(
    ("cells", "delimiter", "first"),
    [
        (["1.234"], ",", 1.234),
        (["1.234"], "\t", 1.234),
        (["1,234", "1,000,000"], ",", 1234),
        (["1,234", "0.5"], ",", 1234),
        (["1,234", "0,5"], ";", 1.234),
        (["1.234", "0,5"], ";", 1234),
        (["1.234", "0,5"], "\t", 1234),
        (["1.234", "0.5"], ";", 1.234),
        (["1,234"], ",", None),
        (["1,234"], ";", None),
        (["1.234"], ";", None),
        (["1,234", "0.5", "5000"], ",", None),
        (["1,234", "0,5", "1,000,000"], ";", None),
    ],
)
def test_numbers_with_two_readings(folder, cells, delimiter, first):
    if first:
        assert values(folder, cells, delimiter)[0] == first
    else:
        with pytest.raises(CapError, match=r"row 2, column `x`: error: `1.234` is ambiguous"):
            values(folder, cells, delimiter)


def test_labels_are_no_evidence_of_the_decimal_mark(folder):
    with pytest.raises(CapError, match="ambiguous"):
        read(SPEC, folder(x="item;x | 1.1;1.234"))


def member(folder, members, cell):
    source = folder(item=" | ".join(["item", *members]), x=f'item,x | "{cell}",1')
    return next(iter(read(SPEC, source)["x"]))


@pytest.mark.parametrize(
    "cell",
    [
        "Feb-16",
        "16-Feb",
        "02/2016",
        "2/2016",
        "February 2016",
        "2016-02-01 00:00:00",
        "01.02.2016",
        "2/1/16",
        "42401",
    ],
)
def test_a_retyped_month(folder, cell):
    assert member(folder, ["2016-01", "2016-02"], cell) == "2016-02"


@pytest.mark.parametrize(
    ("members", "cell", "expected"),
    [
        (["80%", "100%"], "0.8", "80%"),
        (["80%", "100%"], "0,8", "80%"),
        (["80%", "100%"], "1", "100%"),
        (["0.8", "1"], "80%", "80%"),
        (["Jan-16", "Feb-16"], "2016-02", "2016-02"),
        (["7", "007"], "7.0", 7),
        (["7", "007"], "007", "007"),
        (["7.0", "8.0"], "7", 7),
        (["NA", "null"], "NA", "NA"),
        (["New York"], " new  YORK\xa0", "New York"),
        (["a", "A"], "A", "A"),
        (["1.1", "1.10"], "1.10", "1.10"),
        (["Café"], "Cafe\u0301", "Café"),
    ],
)
def test_a_retyped_label(folder, members, cell, expected):
    assert member(folder, members, cell) == expected


@pytest.mark.parametrize(
    ("members", "cell", "message"),
    [
        (["007"], "7", "did you mean `007`"),
        (["7"], "007", "not a member"),
        (["ab", "AB"], "Ab", "more than one member"),
        (["2016-01-02", "2016-02-01"], "01/02/2016", "the day or the month"),
        (["2016-01"], "2016-01-16", "not a member"),
    ],
)
def test_a_label_that_is_not_guessed(folder, members, cell, message):
    with pytest.raises(CapError, match=message):
        member(folder, members, cell)


def test_one_date_settles_the_order_for_its_column(folder):
    source = folder(
        item="item | 2016-01-02 | 2016-02-01 | 2016-02-13", x="item,x | 01/02/2016,1 | 13/02/2016,2"
    )
    assert read(SPEC, source)["x"] == {"2016-02-01": 1, "2016-02-13": 2}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(folder, encoding):
    assert read(SPEC, folder(x="item;x\r\nKöln;1,5 €\r\n".encode(encoding)))["x"] == {"Köln": 1.5}


def test_another_code_page_is_told_by_the_members(folder):
    found = read(SPEC, folder(item="item | Łódź", x="item,x\nŁódź,1\n".encode("cp1250")))
    assert found["x"] == {"Łódź": 1}
    assert "not UTF-8" in found["warnings"][0]


@pytest.mark.parametrize("row", ["i{0},{0}", '"i{0}","{0}"', 'i{0} , "{0}" '])
def test_a_large_file_keeps_its_row_numbers(folder, row):
    lines = ["item,x", "", *(row.format(number) for number in range(4000))]
    assert read(SPEC, folder(x=" | ".join(lines)))["x"] == {f"i{number}": number for number in range(4000)}
    with pytest.raises(CapError, match="row 4003, column `x`"):
        read(SPEC, folder(x=" | ".join([*lines, "last,oops"])))
