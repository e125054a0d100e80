"""Multiply parameters by factors, whether their values are given, set, defaulted or computed."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from ....compiler.bind.catalog import Catalog
from ....compiler.data.provider import Entries, LabelsOf, Provider
from ....spec.diagnostics import did_you_mean, error
from ....spec.syntax import tree
from ..providers import Relay


def scaled(catalog: Catalog, factors: Mapping[str, float]) -> Catalog:
    params, settings = dict(catalog.program.params), dict(catalog.settings)
    for name, factor in factors.items():
        if name not in params:
            cure = did_you_mean(name, params) or "only a `param` of the spec can be scaled"
            raise error(f"there is no parameter `{name}` to scale", cure=cure)
        old = params[name]
        if old.holds_labels:
            raise error(f"`{name}` holds labels, which cannot be scaled", old.name_span, "use `set`")
        params[name] = replace(
            old, default=_times(factor, old.default), definition=_times(factor, old.definition)
        )
        # A setting that is no number is left for the catalog to refuse.
        with suppress(KeyError, ValueError):
            settings[name] = factor and float(settings[name]) * factor
    return Catalog(replace(catalog.program, params=params), _Scaled(catalog.data, factors), settings)


def _times(factor: float, formula: tree.Expr | None) -> tree.Expr | None:
    if formula is None:
        return None
    if isinstance(formula, tree.InlineTable):
        pairs = (replace(pair, value=_times(factor, cast(tree.Expr, pair.value))) for pair in formula.pairs)  # type: ignore[arg-type]
        return replace(formula, pairs=tuple(pairs))
    number = tree.Number(float(factor), span=formula.span)
    return tree.Multiply((number, formula), ("*",), span=formula.span) if factor else number


class _Scaled(Relay):
    def __init__(self, source: Provider, factors: Mapping[str, float]) -> None:
        super().__init__(source)
        self._factors = factors

    def parameter(self, name: str, labels_of: LabelsOf) -> list[Entries]:
        factor = self._factors.get(name, 1)
        return [
            replace(each, values=each.values * factor if factor else np.zeros_like(each.values))
            for each in self.source.parameter(name, labels_of)
        ]
