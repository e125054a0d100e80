"""Puts the statements of several files together, applying `replace` and `drop`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from .diagnostics import Diagnostic, Source, did_you_mean
from .program import Program
from .syntax import tree

_NAMESPACES = {tree.Strategy: "strategy", tree.Report: "report", tree.Rolling: "rolling", tree.Check: "check"}

# A namespace and a name.
Key = tuple[str, str]


@dataclass(frozen=True)
class Module:
    """One file. `included` names the files that it includes, directly or not."""

    source: Source
    statements: tuple[tree.Statement, ...]
    included: frozenset[str]


def merge(name: str, modules: Sequence[Module]) -> tuple[Program, list[Diagnostic]]:
    """Takes each module after those that it includes."""
    merger = _Merger()
    for module in modules:
        merger.add(module)
    program = Program(name, [module.source for module in modules])
    mappings: dict[type[tree.Declaration], dict[str, Any]] = {
        tree.SetDecl: program.sets,
        tree.ParamDecl: program.params,
        tree.VarDecl: program.variables,
        tree.ExprDecl: program.expressions,
        tree.ConstraintDecl: program.constraints,
        tree.Check: program.checks,
        tree.Strategy: program.strategies,
        tree.Report: program.reports,
    }
    for _, declaration in sorted(merger.entries.values(), key=lambda entry: entry[0]):
        match declaration:
            case tree.Objective(follows=True):
                program.later_objectives.append(declaration)
            case tree.Objective() if program.objective:
                merger.problems.append(_second("objective", declaration, program.objective))
            case tree.Objective():
                program.objective = declaration
            case tree.Rolling() if program.rolling:
                merger.problems.append(_second("rolling horizon", declaration, program.rolling))
            case tree.Rolling():
                program.rolling = declaration
            case _:
                mappings[type(declaration)][declaration.name] = declaration
    if program.later_objectives and not program.objective:
        program.objective = first = program.later_objectives.pop(0)
        cure = "remove `then` from the objective that matters most"
        merger.problems.append(Diagnostic(f"`{first.name}` follows no objective", first.name_span, cure))
    return program, merger.problems


def _second(noun: str, declaration: tree.Declaration, first: tree.Declaration) -> Diagnostic:
    same_file = first.span.source is declaration.span.source
    cure = "keep one of them" if same_file else "put `replace` before this one"
    return Diagnostic(
        f"a model has one {noun}, and this one already has `{first.name}` at {first.name_span}",
        declaration.name_span,
        f"{cure}, or rank them with `then`" if isinstance(first, tree.Objective) else cure,
    )


def _is_sole(declaration: tree.Declaration) -> bool:
    """Whether a model has just one of its kind, whatever the name."""
    return isinstance(declaration, tree.Rolling) or (
        isinstance(declaration, tree.Objective) and not declaration.follows
    )


def _key(declaration: tree.Declaration) -> Key:
    return _NAMESPACES.get(type(declaration), "model"), declaration.name


class _Merger:
    def __init__(self) -> None:
        # Each declaration with its rank in the order of the program.
        self.entries: dict[Key, tuple[int, tree.Declaration]] = {}
        self.problems: list[Diagnostic] = []
        self._ranks = count()
        # The file that declared each dropped name, and the file that dropped it.
        self._dropped: dict[Key, tuple[str, str]] = {}

    def add(self, module: Module) -> None:
        """Drops, then replaces, then declares, so that the order of the statements does not matter."""
        for statement in module.statements:
            if isinstance(statement, tree.Drop):
                self._drop(statement, module)
        declarations = [each for each in module.statements if isinstance(each, tree.Declaration)]
        inherited = {
            key: entry for key, entry in self.entries.items() if entry[1].span.source.name in module.included
        }
        ranks = {}
        for position, declaration in enumerate(declarations):
            if declaration.replaces:
                for key in self._replaced(declaration, inherited):
                    self.entries.pop(key, None)
                    ranks[position] = inherited[key][0]
        for position, declaration in sorted(enumerate(declarations), key=lambda each: each[0] not in ranks):
            if earlier := self.entries.get(_key(declaration)):
                if not declaration.replaces or position in ranks:
                    self._duplicate(declaration, earlier[1], module)
            else:
                rank = ranks[position] if position in ranks else next(self._ranks)
                self.entries[_key(declaration)] = rank, declaration

    def _replaced(
        self, declaration: tree.Declaration, inherited: dict[Key, tuple[int, tree.Declaration]]
    ) -> list[Key]:
        key = _key(declaration)
        found = [key] if key in inherited else []
        if _is_sole(declaration):
            rivals = ((other, old) for other, (_, old) in inherited.items() if type(old) is type(declaration))
            found += [other for other, old in rivals if _is_sole(old)]
        if not found:
            message = f"no included file declares `{declaration.name}`, so there is nothing to replace"
            cure = did_you_mean(declaration.name, (name for space, name in inherited if space == key[0]))
            if key in self.entries:
                rival = self.entries[key][1].name_span
                message = f"`{declaration.name}` comes from {rival}, which this file does not include"
                cure = f"include {rival.source.name} here"
            self.problems.append(Diagnostic(message, declaration.name_span, cure or "remove `replace`"))
        return found

    def _drop(self, drop: tree.Drop, module: Module) -> None:
        for key in ((space, drop.name) for space in ("model", *_NAMESPACES.values())):
            if key in self.entries and self.entries[key][1].span.source.name in module.included:
                self._dropped[key] = self.entries.pop(key)[1].span.source.name, module.source.name
                return
            # Two files side by side may both drop a name from a third.
            origin, dropper = self._dropped.get(key, ("", ""))
            if origin in module.included and dropper not in (module.source.name, *module.included):
                return
        message = f"no included file declares `{drop.name}`, so there is nothing to drop"
        cure = did_you_mean(drop.name, (name for _, name in self.entries if name != drop.name))
        self.problems.append(Diagnostic(message, drop.span, cure or "remove this line"))

    def _duplicate(self, declaration: tree.Declaration, earlier: tree.Declaration, module: Module) -> None:
        included = earlier.span.source.name in module.included
        self.problems.append(
            Diagnostic(
                f"`{declaration.name}` is already declared at {earlier.name_span}",
                declaration.name_span,
                "put `replace` before this declaration, or rename it" if included else "rename one of them",
            )
        )
