"""The LALR tables that Lark builds from grammar.lark, as plain data.

Importing Lark and building them takes longer than all the rest of `cap check`, so they are kept in the user's
cache folder. A cache that is missing, stale, damaged or read-only only costs that time again.
"""

import json
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from zlib import crc32

from ..diagnostics import CapError
from ..writing import write_atomically

if TYPE_CHECKING:
    import lark.grammar

_GRAMMAR = Path(__file__).with_name("grammar.lark")


class Production(NamedTuple):
    """Replaces `length` symbols by `symbol`. Its parts are the symbols at `picks`, None for an absent one.

    `method` of the builder makes the value. With no method the parts are spliced into the enclosing rule's,
    and an `inline` rule with a single part is that part.
    """

    symbol: str
    length: int
    picks: list[int | None]
    method: str
    inline: bool


class Tables(NamedTuple):
    """`actions[state][symbol]` is the state to shift to, or `~n` to reduce by rule `n`."""

    actions: list[dict[str, int]]
    rules: list[Production]
    start: int
    end: int
    # The grammar's name for each keyword and symbol.
    terminals: dict[str, str]


@cache
def tables() -> Tables:
    path = _cache_file()
    content = _read(path) if path else None
    if content is None:
        content = json.dumps(_build(), separators=(",", ":")).encode()
        if path:
            with suppress(OSError, CapError):
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                write_atomically(path, _checksum(content) + b"\n" + content)
    actions, rules, *rest = json.loads(content)
    return Tables(actions, [Production(*rule) for rule in rules], *rest)


def _cache_file() -> Path | None:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or ""
    home = home if os.path.isabs(home) else os.path.expanduser("~/.cache")
    key = _checksum(_GRAMMAR.read_bytes() + Path(__file__).read_bytes()).decode()
    return Path(home, "caplang", f"grammar-{key}") if os.path.isabs(home) else None


def _checksum(content: bytes) -> bytes:
    return b"%08x" % crc32(content)


def _read(path: Path) -> bytes | None:
    try:
        if hasattr(os, "getuid") and path.stat().st_uid != os.getuid():
            return None
        checksum, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if checksum == _checksum(content) else None


def _build() -> Tables:
    import lark

    grammar = lark.Lark(_GRAMMAR.read_text(encoding="utf-8"), parser="lalr", lexer="basic", start="file")
    table = grammar.parse_interactive().parser_state.parse_conf.parse_table
    numbers = {rule: number for number, rule in enumerate(grammar.rules)}
    actions = [
        {
            symbol: target if isinstance(target, int) else ~numbers[target]
            for symbol, (_, target) in table.states[state].items()
        }
        for state in range(len(table.states))
    ]
    terminals = {terminal.pattern.value: terminal.name for terminal in grammar.terminals}
    rules = list(map(_rule, grammar.rules))
    return Tables(actions, rules, table.start_states["file"], table.end_states["file"], terminals)


def _rule(rule: "lark.grammar.Rule") -> Production:
    """Picks a rule's parts as Lark would for a tree of its own."""
    symbols = iter(enumerate(rule.expansion))
    picks: list[int | None] = []
    for absent in rule.options.empty_indices or [False] * len(rule.expansion):
        position, symbol = (None, None) if absent else next(symbols)
        if rule.options.keep_all_tokens or not getattr(symbol, "filter_out", False):
            picks.append(position)
    name = str(rule.origin.name)
    method = rule.alias or ("" if name.startswith("_") else name)
    return Production(name, len(rule.expansion), picks, method, rule.options.expand1 and not rule.alias)
