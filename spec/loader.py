"""A model's name, path or text to a checked program, by way of everything that it includes."""

import os
from collections.abc import Mapping
from pathlib import Path

from . import additions, files, limits
from .checks.declarations import check
from .diagnostics import CapError, Diagnostic, Source, error
from .merge import Module, merge
from .program import Program
from .syntax import tree
from .syntax.parser import parse


def load_program(model: str | os.PathLike[str]) -> Program:
    """Loads the file at a path, or else the bundled model of that name."""
    path = files.find_model(model)
    return _accepted(*examine(files.read_source(path), path))


def load_text(text: str, name: str = "<text>") -> Program:
    """Loads a spec from its text. Includes are found beside `name`, taken as a path."""
    return _accepted(*examine(files.text_source(text, name), None))


def examine(
    source: Source, path: Path | None, unsaved: Mapping[str, str] | None = None
) -> tuple[Program, list[Diagnostic]]:
    """The program, sound or not, and its errors. Raises `CapError` if a file does not parse.

    `unsaved` holds, by real path, texts that stand in for files.
    """
    modules = _modules(source, path, unsaved or {}, set())
    if taken := additions.taken(modules):
        modules = _modules(source, path, unsaved or {}, taken)
    modules = additions.with_lenient_checks(modules)
    program, problems = _merged(source, modules)
    remaining = problems
    while remaining and (fewer := additions.without_the_faulty(modules, remaining)) != modules:
        trial, remaining = _merged(source, modules := fewer)
        program, problems = (program, problems) if remaining else (trial, remaining)
    order = {each.name: rank for rank, each in enumerate(program.sources)}
    problems.sort(key=lambda each: (order[each.span.source.name], each.span.start) if each.span else (-1, 0))
    return program, problems


def _modules(source: Source, path: Path | None, unsaved: Mapping[str, str], taken: set[str]) -> list[Module]:
    reader = _Reader(unsaved, taken)
    reader.read(source, os.path.realpath(path) if path else "")
    if reader.problems:
        raise CapError(*reader.problems[: limits.ERRORS_SHOWN])
    return list(reader.modules.values())


def _merged(source: Source, modules: list[Module]) -> tuple[Program, list[Diagnostic]]:
    program, problems = merge(Path(source.name).stem, modules)
    return program, problems + check(program)


def _accepted(program: Program, problems: list[Diagnostic]) -> Program:
    if (hidden := len(problems) - limits.ERRORS_SHOWN) > 1:
        problems[limits.ERRORS_SHOWN :] = [Diagnostic(f"{hidden} more errors are not shown")]
    if problems:
        raise CapError(*problems)
    return program


class _Reader:
    """Reads each file once. `modules` lists a file after all that it includes."""

    def __init__(self, unsaved: Mapping[str, str], taken: set[str]) -> None:
        self.modules: dict[str, Module] = {}
        self.problems: list[Diagnostic] = []
        self._unsaved, self._taken = unsaved, taken
        self._reading: dict[str, str] = {}

    def read(self, source: Source, key: str) -> None:
        source = additions.renamed(source, self._taken)
        statements: tuple[tree.Statement, ...] = ()
        try:
            statements = parse(source)
        except CapError as failure:
            self.problems += failure.diagnostics
        self._reading[key] = source.name
        included: set[str] = set()
        for statement in statements:
            if isinstance(statement, tree.Include):
                try:
                    module = self._include(statement, Path(source.name).parent)
                    included |= {module.source.name, *module.included}
                except CapError as failure:
                    self.problems += failure.diagnostics
        del self._reading[key]
        self.modules[key] = Module(source, statements, frozenset(included))

    def _include(self, statement: tree.Include, folder: Path) -> Module:
        path = files.find_include(statement.path, folder, statement.span)
        key = os.path.realpath(path)
        if key in self._reading:
            cycle = [*list(self._reading.values())[list(self._reading).index(key) :], self._reading[key]]
            cure = "move what the files share into one that both include"
            if len(cycle) == 2:
                cure = "remove this line; to build on a bundled model, give your own file another name"
            raise error(f"include cycle: {' -> '.join(cycle)}", statement.span, cure)
        if key not in self.modules:
            if len(self._reading) > limits.INCLUDE_DEPTH:
                message = f"this is deeper than the include depth limit of {limits.INCLUDE_DEPTH} files"
                raise error(message, statement.span, "include the files side by side from one of them")
            if key in self._unsaved:
                self.read(files.text_source(self._unsaved[key], str(path)), key)
            else:
                self.read(files.read_source(path, statement.span), key)
        return self.modules[key]
