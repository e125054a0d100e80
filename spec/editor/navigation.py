"""What the word at a place in a spec means. It works from tokens, so that half-typed text has answers too."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from .. import files
from ..checks.calls import FUNCTIONS, YIELDING
from ..diagnostics import CapError, Source, Span
from ..format.formatter import format_expression, format_statement
from ..loader import examine
from ..program import Program
from ..syntax import tokens, tree
from ..syntax.parser import parse
from ..typeset.text import prose

_HOVER_WIDTH = 80
_HOVER_LINES = 12


@dataclass(frozen=True)
class Meaning:
    """`kind` is a declaration's keyword, or index, function, keyword or file. `place` is the definition."""

    name: str
    kind: str
    code: str = ""
    description: str = ""
    place: Span | None = None

    @property
    def markdown(self) -> str:
        fence = "`" * (3 + self.code.count("`"))
        return f"{fence}cap\n{self.code}\n{fence}\n\n{prose(self.description, 'markdown')}".strip()


@dataclass
class Document:
    """The text in the editor, and as much of its program as could last be put together."""

    source: Source
    program: Program = field(default_factory=lambda: Program(""))

    def meaning_at(self, offset: int) -> Meaning | None:
        stream = self._tokens()
        touching = [at for at, token in enumerate(stream) if token.start <= offset <= token.end]
        at = next((at for at in touching if stream[at].kind in ("word", "text")), None)
        if at is None:
            return None
        token, before, after = stream[at], stream[at - 1].text, stream[at + 1].text
        if token.kind == "text":
            return self._file(token) if before == "include" else None
        if after == "(" and token.text in FUNCTIONS and not self._hides(token.text):
            return _function(token.text)
        program = self.program
        found: tree.Declaration | None
        if before in ("run", "strategy") and token.text in program.strategies:
            found = program.strategies[token.text]
        elif before == "report" and token.text in program.reports:
            found = program.reports[token.text]
        elif before in ("check", "warn") and token.text in program.checks:
            found = program.checks[token.text]
        elif index := self._indices(token.start).get(token.text):
            return index
        else:
            found = program.declarations().get(token.text)
        return _declared(found) if found else None

    def completions_at(self, offset: int) -> list[Meaning]:
        stream = [token for token in tokens.tokenize(self.source.text) if token.start < offset and token.text]
        if stream and stream[-1].end >= offset:
            if stream[-1].kind in ("comment", "text", "stray"):
                return []
            if stream[-1].kind == "word":
                stream.pop()
        before = stream[-1].text if stream else ""
        program = self.program
        if before == "run":
            own = program.strategies
            return [
                _declared(own[name]) if name in own else Meaning(name, "strategy")
                for name in program.runnable
            ]
        if before in ("in", "within") or [each.text for each in stream[-2:]] in (
            ["bound", "by"],
            ["search", "by"],
        ):
            return list(map(_declared, program.sets.values()))
        if before in ("fix", "relax", "free", "project", "carry", "firm"):
            return list(map(_declared, program.variables.values()))
        names = {name: _declared(each) for name, each in program.declarations().items()} | self._indices(
            offset
        )
        keywords = [Meaning(word, "keyword") for word in sorted(tokens.KEYWORDS - set(names))]
        return [*names.values(), *map(_function, FUNCTIONS), *keywords]

    def _hides(self, function: str) -> bool:
        return function in YIELDING and function in self.program.declarations()

    def _tokens(self) -> list[tokens.Token]:
        return [token for token in tokens.tokenize(self.source.text) if token.kind != "comment"]

    def _file(self, token: tokens.Token) -> Meaning | None:
        try:
            span = Span(self.source, token.start, token.end)
            path = files.find_include(tokens.unquote(token.text), Path(self.source.name).parent, span)
        except CapError:
            return None
        return Meaning(
            str(path), "file", f"include {token.text}", str(path), Span(Source(str(path), ""), 0, 0)
        )

    def _indices(self, offset: int) -> dict[str, Meaning]:
        """The indices in scope. Where the text does not parse, those that the statement binds anywhere."""
        found: dict[str, Meaning] = {}
        try:
            binders = [binder for each in parse(self.source) for binder in _binders_around(each, offset)]
        except CapError:
            binders = list(self._written_binders(offset))
        for binder in binders:
            for name in binder.names:
                found.setdefault(name, Meaning(name, "index", format_expression(binder), place=binder.span))
        return found

    def _written_binders(self, offset: int) -> Iterator[tree.Binder]:
        stream = self._tokens()
        starts = [at for at in range(len(stream)) if tokens.starts_statement(stream, at)]
        first = max((at for at in starts if stream[at].start <= offset), default=0)
        last = min((at for at in starts if at > first), default=len(stream) - 1)
        for at in range(first + 1, last):
            if stream[at].text != "in" or stream[at + 1].kind not in ("word", "number"):
                continue
            opening = at - 1
            while stream[at - 1].text == ")" and opening > first and stream[opening].text != "(":
                opening -= 1
            if stream[opening - 1].text in ("for", "[", ","):
                names = tuple(token.text for token in stream[opening:at] if token.kind == "word")
                span = Span(self.source, stream[opening].start, stream[at + 1].end)
                yield tree.Binder(names, tree.Ref(stream[at + 1].text, span=span), span=span)


def salvage(source: Source, unsaved: Mapping[str, str]) -> Program | None:
    """The program without the statements that do not parse, which are blanked so that no position moves."""
    stream = [token for token in tokens.tokenize(source.text) if token.kind != "comment"]
    starts = [0, *(stream[at].start for at in range(len(stream)) if tokens.starts_statement(stream, at))]
    pieces = [source.text[start:end] for start, end in pairwise([*starts, len(source.text)])]
    kept = "".join(piece if _parses(piece) else re.sub(r"\S", " ", piece) for piece in pieces)
    try:
        program, _ = examine(Source(source.name, kept), Path(source.name), unsaved)
    except CapError:
        return None
    return program


def _parses(text: str) -> bool:
    try:
        parse(Source("", text))
    except CapError:
        return False
    return True


def first_include(source: Source) -> Span:
    """Where to show an error that lies in another file."""
    for token, following in pairwise(tokens.tokenize(source.text)):
        if token.text == "include" and following.kind == "text":
            return Span(source, token.start, following.end)
    return Span(source, 0, 0)


def _binders_around(node: tree.Node, offset: int) -> Iterator[tree.Binder]:
    if node.span.start <= offset <= node.span.end:
        if domain := getattr(node, "domain", None):
            yield from domain.binders
        for child in tree.children(node):
            yield from _binders_around(child, offset)


def _function(name: str) -> Meaning:
    return Meaning(name, "function", FUNCTIONS[name].replace(" or ", "\n"))


def _declared(declaration: tree.Declaration) -> Meaning:
    lines = format_statement(declaration, _HOVER_WIDTH).splitlines()
    if len(lines) > _HOVER_LINES:
        lines[_HOVER_LINES:] = ["    ..."]
    keyword = lines[0].removeprefix("replace ").removeprefix("then ").split()[0]
    return Meaning(
        declaration.name, keyword, "\n".join(lines), declaration.description, declaration.name_span
    )
