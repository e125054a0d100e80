"""Each way of finding and numbering keys, against a dictionary."""

from itertools import product

import numpy as np
import pytest

from caplang.compiler.base.arrays import KeyIndex, distinct, runs
from caplang.compiler.bind.frame import Members, Root, Tuples

# Keys that are dense, sparse, and too wide to pack into one number.
STEPS = [1, 1000, 2**40]


def keys(seed, size, step, low=-1, high=3):
    return np.random.default_rng(seed).integers(low, high, (size, 3)) * step


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("size", [0, 1, 40])
def test_an_index_finds_the_first_row_and_every_match(step, size):
    table, wanted = keys(0, size, step), np.vstack([keys(1, 200, step, -2, 4), keys(0, size, step)])
    rows = [[row for row, each in enumerate(table.tolist()) if each == key] for key in wanted.tolist()]
    index, query = KeyIndex(list(table.T), size), (list(wanted.T), len(wanted))
    assert index.find(*query).tolist() == [each[0] if each else -1 for each in rows]
    matches = np.column_stack(index.pairs(*index.locate(*query))).tolist()
    assert matches == [[at, row] for at, each in enumerate(rows) for row in each]


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("arrange", [np.asarray, lambda table: np.unique(table, axis=0)])
def test_distinct_keys_are_numbered_in_order(step, arrange):
    table = arrange(keys(0, 60, step))
    _, first, number = np.unique(table, axis=0, return_index=True, return_inverse=True)
    assert np.array_equal(np.hstack(distinct(list(table.T), len(table))), np.append(first, number))


@pytest.mark.parametrize("counts", [[1, 0, 1], [2, 0, 1], [0, 0, 0]])
def test_runs_spell_out_ranges(counts):
    expected = [[at, start + step] for at, start in enumerate([7, 3, 5]) for step in range(counts[at])]
    assert np.column_stack(runs(np.array([7, 3, 5]), np.array(counts))).tolist() == expected


def test_a_product_of_a_subset_a_set_and_a_relation_finds_its_rows():
    root, factors = Root("R", "abc"), [[(2,), (0,)], [(0,), (1,), (2,)], [(1, 2), (0, 0)]]
    tables = [Tuples([Members(root, codes) for codes in np.array(rows).T], len(rows)) for rows in factors]
    rows = [sum(parts, ()) for parts in product(*factors)]
    wanted, table = list(product(range(-1, 3), repeat=4)), Tuples.product(tables)
    assert list(zip(*(part.codes for part in table.parts), strict=True)) == rows
    found = table.find(list(np.array(wanted).T), len(wanted))
    assert found.tolist() == [rows.index(key) if key in rows else -1 for key in wanted]
