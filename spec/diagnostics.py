"""Source positions, and the errors and warnings that point at them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal

_WIDEST_EXCERPT = 160


@dataclass(frozen=True)
class Source:
    """The text of one spec file. `name` is the path as the user would type it."""

    name: str
    text: str = field(repr=False)


@dataclass(frozen=True)
class Span:
    """The characters `source.text[start:end]`."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"

    def excerpt(self) -> str:
        """The span's first line with the span marked, cut down where the line is very long."""
        before = self.column - 1
        line = self.source.text[self.start - before :].partition("\n")[0].rstrip("\r").replace("\t", " ")
        skipped = max(0, before - _WIDEST_EXCERPT // 2) if len(line) > _WIDEST_EXCERPT else 0
        line, before = line[skipped : skipped + _WIDEST_EXCERPT], before - skipped
        marks = "^" * max(1, min(self.end - self.start, len(line) - before))
        number = str(self.line)
        return f"  {number} | {line}\n  {' ' * len(number)} | {' ' * before}{marks}"


@dataclass(frozen=True)
class Diagnostic:
    """What is wrong, where, and what to do. `place` names a spot in the data: file, row and column."""

    message: str
    span: Span | None = None
    cure: str = ""
    place: str = ""
    severity: Literal["error", "warning"] = "error"

    @property
    def headline(self) -> str:
        """In one line, for a reader who has not the spec at hand."""
        return " ".join(self.message.replace("\n  ", ". ").split()) + (
            f" ({self.place})" if self.place else ""
        )

    def __str__(self) -> str:
        where = self.place or self.span
        lines = [f"{where}: {self.severity}: {self.message}" if where else f"{self.severity}: {self.message}"]
        if self.span:
            if self.place:
                lines.append(f"  see {self.span}")
            lines.append(self.span.excerpt())
        if self.cure:
            lines.append(f"  help: {self.cure}")
        return "\n".join(lines)


class CapError(Exception):
    """A fault in the spec, the data or the call."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


def error(message: str, span: Span | None = None, cure: str = "", place: str = "") -> CapError:
    return CapError(Diagnostic(message, span, cure, place))


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A cure that names the closest known word, or nothing where none is close."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), by_folded, n=1)
    return f"did you mean `{by_folded[close[0]]}`?" if close else ""


def printable(text: str, stand_in: str = "?") -> str:
    """Users' text, without the characters that would break a line or command a terminal."""
    return "".join(character if character.isprintable() else stand_in for character in text)
