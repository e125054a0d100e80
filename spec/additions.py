"""What the bundled files have gained since they were released gives way to a spec that includes them.

Such a spec may use the same names for things of its own, or have dropped what an addition reads.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from .diagnostics import Diagnostic, Source
from .files import BUNDLED
from .merge import Module
from .syntax import tree

ADDED = frozenset(
    """
    announced_shifts announced_rate months_since_shift_change months_since_rate_change firm_shifts firm_rate
    month_has_demand max_share_is_a_share overtime_limit_is_a_share overtime_premium_is_a_share
    cover_is_a_range flow_costs_are_costs required_down_fits workdays_fit rate_ratio_is_a_multiple
    lever_costs_are_costs shifts_announced_in_time rate_announced_in_time price_ratio_is_a_multiple
    demand_falls_with_price changes_to_make at_a_glance shortage_by_product early_costs product_lines
    plant_flows tooling_at_a_glance nearest_levels
    """.split()  # noqa: SIM905
)


def is_bundled(source: Source) -> bool:
    return BUNDLED in Path(source.name).parents


def taken(modules: Iterable[Module]) -> set[str]:
    """The added names that the user's files declare anew, as data would spell them."""
    own = (each for module in modules if not is_bundled(module.source) for each in module.statements)
    names = {_folded(each.name) for each in own if isinstance(each, tree.Declaration) and not each.replaces}
    return {name for name in ADDED if _folded(name) in names}


def renamed(source: Source, names: Iterable[str]) -> Source:
    if not (pattern := "|".join(names)) or not is_bundled(source):
        return source
    return Source(source.name, re.sub(rf"\b({pattern})\b", r"bundled_\1", source.text))


def without_the_faulty(modules: Sequence[Module], problems: Sequence[Diagnostic]) -> list[Module]:
    spans = [each.span for each in problems if each.span]

    def is_faulty(statement: tree.Statement) -> bool:
        own = statement.span
        return is_added(statement) and any(
            each.source == own.source and own.start <= each.start < own.end for each in spans
        )

    return [
        replace(module, statements=tuple(each for each in module.statements if not is_faulty(each)))
        for module in modules
    ]


def with_lenient_checks(modules: Sequence[Module]) -> list[Module]:
    """A spec that has replaced or dropped a variable may allow what the bundled model does not."""
    variables = {
        each.name
        for module in modules
        if is_bundled(module.source)
        for each in module.statements
        if isinstance(each, tree.VarDecl)
    }
    own = (each for module in modules if not is_bundled(module.source) for each in module.statements)
    if not any(isinstance(each, tree.Drop | tree.Declaration) and each.name in variables for each in own):
        return list(modules)

    def lenient(statement: tree.Statement) -> tree.Statement:
        return (
            replace(statement, severity="warn")
            if isinstance(statement, tree.Check) and is_added(statement)
            else statement
        )

    return [replace(module, statements=tuple(map(lenient, module.statements))) for module in modules]


def is_added(statement: tree.Statement) -> bool:
    is_named = isinstance(statement, tree.Declaration) and statement.name.removeprefix("bundled_") in ADDED
    return is_named and is_bundled(statement.span.source)


def _folded(name: str) -> str:
    return name.casefold().replace("_", "")
