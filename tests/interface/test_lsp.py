import argparse
import sys

import pytest

from caplang.interface.commands import lsp
from caplang.spec.diagnostics import CapError


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.delitem(sys.modules, "caplang.spec.editor.server", raising=False)
    monkeypatch.setitem(sys.modules, "pygls.lsp.server", None)
    with pytest.raises(CapError, match="install the `lsp` extra"):
        lsp.run(argparse.Namespace())
