from support.small_models import compiled, objective


def test_squares_of_binaries_members_of_one_group_and_fixed_factors_need_no_column():
    text = """var a binary var b binary var x >= 2 <= 2 var y constraint one: a + b <= 1
        minimize c: a ** 3 + a * b * y + x * x * y"""
    model = compiled(text)
    assert (objective(model), model.columns) == ("a + 4 y", 4)


def test_a_repeated_binary_counts_once_wherever_it_stands():
    assert objective(compiled("var b binary var x >= 0 <= 2 minimize c: x * b * b")) == "[b * x]"
