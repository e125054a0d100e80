"""A model's name, path or text to a checked program, by way of everything that it includes."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from . import files, limits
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
    program, problems = _examine(source, path, _Reader(unsaved or {}))
    if problems and not files.is_bundled(source) and any(map(files.is_bundled, program.sources)):
        # The bundled files may have gained a name that it uses, or a use for something that it drops.
        earlier, faults = _examine(source, path, _Reader(unsaved or {}, earlier=True))
        if not faults:
            message = "the bundled model is used in its earlier form, without announced changes or checks"
            message += f", since {problems[0].message}"
            earlier.warnings.append(Diagnostic(message, problems[0].span, problems[0].cure, "", "warning"))
            return earlier, []
    return program, problems


def _examine(source: Source, path: Path | None, reader: "_Reader") -> tuple[Program, list[Diagnostic]]:
    reader.read(source, os.path.realpath(path) if path else "")
    if reader.problems:
        raise CapError(*reader.problems[: limits.ERRORS_SHOWN])
    program, problems = merge(Path(source.name).stem, list(reader.modules.values()))
    problems += check(program)
    _soften_checks(program, list(reader.modules.values()))
    order = {each.name: rank for rank, each in enumerate(program.sources)}
    problems.sort(key=lambda each: (order[each.span.source.name], each.span.start) if each.span else (-1, 0))
    return program, problems


def _soften_checks(program: Program, modules: list[Module]) -> None:
    """A spec that replaces or drops a bundled variable may allow data that the bundled model does not."""
    bundled = (each for module in modules if files.is_bundled(module.source) for each in module.statements)
    own = (each for module in modules if not files.is_bundled(module.source) for each in module.statements)
    variables = {each.name for each in bundled if isinstance(each, tree.VarDecl)}
    if any(isinstance(each, tree.Drop | tree.Declaration) and each.name in variables for each in own):
        for name, each in program.checks.items():
            if files.is_bundled(each.span.source):
                program.checks[name] = replace(each, severity="warn")


def _accepted(program: Program, problems: list[Diagnostic]) -> Program:
    if (hidden := len(problems) - limits.ERRORS_SHOWN) > 1:
        problems[limits.ERRORS_SHOWN :] = [Diagnostic(f"{hidden} more errors are not shown")]
    if problems:
        raise CapError(*problems)
    return program


class _Reader:
    """Reads each file once. `modules` lists a file after all that it includes."""

    def __init__(self, unsaved: Mapping[str, str], earlier: bool = False) -> None:
        self.modules: dict[str, Module] = {}
        self.problems: list[Diagnostic] = []
        self._unsaved, self._earlier = unsaved, earlier
        self._reading: dict[str, str] = {}

    def read(self, source: Source, key: str) -> None:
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
        path = files.find_include(statement.path, folder, statement.span, self._earlier)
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
