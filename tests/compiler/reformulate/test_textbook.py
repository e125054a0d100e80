from support.small_models import compiled, objective, rows


def test_a_binary_times_a_signed_variable():
    model = compiled("var b binary var x >= -1 <= 4 minimize c: b * x", form="textbook")
    assert objective(model) == "[b * x]"
    assert rows(model, named=False) == [
        "- 4 b + [b * x] <= 0",
        "b + [b * x] >= 0",
        "4 b + x - [b * x] <= 4",
        "- b + x - [b * x] >= -1",
    ]


def test_a_product_of_binaries():
    model = compiled("var a binary var b binary var d binary minimize c: a * b * d", form="textbook")
    assert rows(model, named=False) == [
        "- b + [d * b * a] <= 0",
        "- a + [d * b * a] <= 0",
        "a + b + d - [d * b * a] <= 2",
        "d - [d * b * a] >= 0",
    ]
