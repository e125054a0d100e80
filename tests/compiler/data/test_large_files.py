from caplang.compiler.data.files import delimited
from caplang.compiler.data.files.bundled import bundled_data


def test_arrow_splits_a_file_as_the_csv_module_does(monkeypatch):
    def cells():
        table = delimited.read_delimited(path := bundled_data()["vans"] / "demand.csv", path.read_bytes())
        return [[table.cells[code] for code in row] for row in table.grid]

    plain = cells()
    monkeypatch.setattr(delimited, "_WORTH_ARROW", 0)
    monkeypatch.setattr(delimited, "_split", None)
    assert cells() == plain
