import pytest

from caplang.spec.syntax import lalr


@pytest.fixture
def builds(tmp_path, monkeypatch):
    """Loads the tables afresh, with the cache in `tmp_path`, and says whether that had to build them."""
    known, built = lalr.tables(), []
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(lalr, "_build", lambda: built.append(True) or known)

    def builds():
        built.clear()
        assert lalr.tables.__wrapped__() == known
        return bool(built)

    return builds


def test_the_tables_are_built_once(builds):
    assert [builds(), builds()] == [True, False]


def test_a_damaged_cache_is_rebuilt(builds, tmp_path):
    builds()
    (cached,) = (tmp_path / "caplang").iterdir()
    cached.write_bytes(cached.read_bytes().replace(b":1", b":2"))
    assert [builds(), builds()] == [True, False]


def test_no_cache_is_needed(builds, tmp_path):
    (tmp_path / "caplang").write_text("not a folder")
    assert [builds(), builds()] == [True, True]


def test_lark_builds_the_rules_in_use():
    fresh, used = lalr._build(), lalr.tables()
    assert (fresh.rules, len(fresh.actions)) == (used.rules, len(used.actions))
