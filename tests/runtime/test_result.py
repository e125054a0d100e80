import pytest

from support.results import awkward, no_plan, shop


def test_values_come_as_arrays_and_tables(tmp_path):
    result = shop(tmp_path)
    assert list(result) == ["make", "rent", "making", "rebate"]
    assert result["make"].sel(Item="bolt", Week=2) == 5.5
    assert result.table("make").iloc[2].tolist() == ["nut", 3, 3]
    assert result.breakdown == {"making": 46, "rebate": -5}
    assert result.gap == pytest.approx(1 / 48)


def test_a_wrong_name_or_a_missing_plan_says_so(tmp_path):
    result = shop(tmp_path)
    with pytest.raises(KeyError, match="did you mean `rent`"):
        result["rant"]
    with pytest.raises(KeyError, match="the status is infeasible"):
        no_plan(result._catalog)["rent"]


def test_a_diagnosis_is_in_the_summary_and_the_display_only_when_set(tmp_path):
    result = shop(tmp_path)
    diagnosis = {"text": ["x <= 1", "x >= 2"], "conflict": []}
    failed = no_plan(result._catalog, diagnosis=diagnosis)
    assert "diagnosis" not in result.summary()
    assert failed.summary()["diagnosis"] == diagnosis
    assert "x &lt;= 1\nx &gt;= 2" in failed._repr_html_()


def test_a_notebook_gets_the_outcome_and_reports_without_scripts(tmp_path):
    html = awkward(tmp_path)._repr_html_()
    assert "<dd>feasible</dd>" in html
    assert "&lt;b&gt;calendar&lt;/b&gt;" in html
    assert not any(tag in html for tag in ("<script", "<b>", "<img", "<body"))
