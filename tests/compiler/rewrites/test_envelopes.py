from support.small_models import compiled, rows


def test_two_continuous_factors_get_an_envelope_and_are_left_for_the_runtime():
    model = compiled("var x >= 1 <= 2 var y >= 0 <= 3 minimize c: x * y")
    assert rows(model, named=False) == [
        "y - [x * y] <= 0",
        "3 x + 2 y - [x * y] <= 6",
        "- 2 y + [x * y] <= 0",
        "- 3 x - y + [x * y] <= -3",
    ]
    assert model.bilinear.product.tolist() == [2]
