"""However a spec is damaged, the outcome is a model or a diagnostic."""

from collections import Counter

import pytest

from caplang.interface.api import load
from caplang.spec.diagnostics import CapError, Source
from caplang.spec.format.formatter import format_source
from caplang.spec.loader import load_text
from caplang.spec.syntax.parser import parse
from caplang.spec.typeset.render import render_latex
from support.spec_mangling import Mangler
from support.spec_samples import IN_PLACE, PLANS, WORKSHOP


def outcomes(text, seeds, process):
    mangler, counts = Mangler(text), Counter()
    for seed in seeds:
        mangled = mangler.mangled(seed)
        try:
            process(mangled)
            counts["model"] += 1
        except CapError as failure:
            # A file with a NUL is taken for binary, and has no lines to point at.
            where = "place" if "\0" in mangled and "not a text file" in str(failure) else "span"
            assert all(getattr(each, where) and each.cure for each in failure.diagnostics[:25]), failure
            assert "error: " in str(failure)
            counts["diagnostic"] += 1
        except Exception as crash:
            crash.add_note(f"seed {seed}:\n{mangled}")
            raise
    return counts


@pytest.mark.parametrize(
    ("sample", "least"), [(WORKSHOP + PLANS, 15), (IN_PLACE, 5)], ids=["plans", "in place"]
)
def test_checking_formatting_and_rendering(sample, least):
    def process(text):
        render_latex(load_text(text))
        assert parse(Source("", format_source(Source("", text)))) == parse(Source("", text))

    counts = outcomes(sample, range(120), process)
    assert min(counts["model"], counts["diagnostic"]) >= least


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
@pytest.mark.parametrize(
    ("sample", "linearize", "seeds"),
    [
        (WORKSHOP, "tight", range(120)),
        (WORKSHOP, "textbook", range(120, 180)),
        (IN_PLACE, "tight", range(200)),
    ],
    ids=["tight", "textbook", "in place"],
)
def test_compiling(sample, linearize, seeds, tmp_path):
    def process(text):
        path = tmp_path / "mangled.cap"
        path.write_text(text, encoding="utf-8")
        load(path).compile({"weeks": 2} if sample is WORKSHOP else None, linearize=linearize)

    process(sample)
    counts = outcomes(sample, seeds, process)
    assert min(counts["model"], counts["diagnostic"]) >= 5
