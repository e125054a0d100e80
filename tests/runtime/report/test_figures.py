import pytest

from caplang.runtime.report.figures import spell, spell_column


@pytest.mark.parametrize(
    ("value", "format", "text"),
    [
        (1234567.8, "number", "1,234,568"),
        (51.9, "number", "51.9"),
        (100.0, "number", "100"),
        (-0.0, "number", "0"),
        (0.00123456, "number", "0.00123"),
        (float("inf"), "number", "inf"),
        (2016, "label", "2016"),
        (0.05, "percent_change", "+5%"),
        (None, "percent", ""),
    ],
)
def test_a_figure(value, format, text):
    assert spell(value, format) == text


def test_a_column_lines_up_and_hides_no_small_number():
    assert spell_column([1.5, 20.0, 0.0001, 0.0, None], "number") == ["1.5", "20.0", "0.0001", "0", ""]
    assert spell_column([3e10, -3e-7], "change") == ["+30,000,000,000", "0"]
