"""The sources file, in which a user says where things are, and the lines of one as text."""

import codecs
import json
import math
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ...spec.diagnostics import CapError, Diagnostic, did_you_mean, error

FILE_NAME = "sources.toml"
REPEATS = ("error", "sum", "mean", "min", "max", "first", "last")
ORDERS = ("day first", "month first")

Wanted = str | int | float | bool


@dataclass(frozen=True)
class Conventions:
    """How a file writes numbers, dates and letters. What is empty is left to the evidence."""

    decimal: str = ""
    dates: str = ""
    encoding: str = ""

    def over(self, general: "Conventions") -> "Conventions":
        return Conventions(*(getattr(self, each) or getattr(general, each) for each in _CONVENTIONS))


@dataclass(frozen=True)
class Statement:
    """What is said of one set or parameter. `within` is the workbook whose own sources file says it."""

    name: str
    place: str = ""
    table: str = ""
    range: str = ""
    keys: Mapping[str, str] = field(default_factory=dict)
    across: str = ""
    value: str = ""
    where: Mapping[str, Sequence[Wanted]] = field(default_factory=dict)
    scale: float | None = None
    repeats: str = ""
    conventions: Conventions = Conventions()
    within: str = ""
    # As the file has it.
    written: Mapping[str, Any] = field(default_factory=dict)

    @property
    def headings(self) -> list[str]:
        return [*self.keys.values(), *filter(None, [self.value]), *self.where]

    def fault(self, message: str, cure: str) -> CapError:
        return error(message, cure=cure, place=self.place)


@dataclass(frozen=True)
class Sources:
    """`home` says where lines are to be pasted. `conventions` are by file name, and under "" for all."""

    home: str = FILE_NAME
    conventions: Mapping[str, Conventions] = field(default_factory=dict)
    statements: Sequence[Statement] = ()

    def __or__(self, other: "Sources") -> "Sources":
        conventions = {**other.conventions, **self.conventions}
        return Sources(self.home, conventions, [*self.statements, *other.statements])

    def for_file(self, name: str) -> Conventions:
        return self.conventions.get(name, Conventions()).over(self.conventions.get("", Conventions()))

    def advice(self, name: str, entries: Mapping[str, Any], lead: str = "or say so") -> str:
        """Lines to paste, to end a cure with. Without a name they are for all tables."""
        earlier = next((each for each in self.statements if each.name == name), None)
        where = f"in {self.home}" if name else f"at the top of {self.home}"
        if earlier:
            where, entries = (
                f"{where}, in place of its `[{name}]`",
                {**entries, **earlier.written}
                | {key: value for key, value in entries.items() if key not in ("table", "range")},
            )
        return "\n    ".join([f"{lead} {where}:", *spell(name, entries)])


_CONVENTIONS = tuple(each.name for each in fields(Conventions))


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _is_heading(value: object) -> bool:
    return _is_text(value) or type(value) is int


def _is_encoding(value: Any) -> bool:
    try:
        return bool("a".encode(codecs.lookup(value).name))
    except (LookupError, TypeError, ValueError):
        return False


def _is_filter(value: object) -> bool:
    return isinstance(value, Mapping) and all(
        isinstance(one, Wanted) for each in value.values() for one in _listed(each)
    )


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [value]


# Each key, with its test and what to give for it.
_KEYS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "table": (_is_heading, 'a file or a sheet, such as "Forecast" or "plan.xlsx!Forecast"'),
    "range": (_is_text, 'cells such as "B4:N60", or the name of an Excel table or range'),
    "keys": (
        lambda value: isinstance(value, Mapping) and all(map(_is_heading, value.values())),
        'a heading for each index, such as { Product = "SKU" }',
    ),
    "across": (_is_text, 'the index whose members head the columns, such as "Month"'),
    "value": (_is_heading, 'the heading of the values, such as "Qty"'),
    "where": (_is_filter, 'a value or a list of them for each heading, such as { Active = "yes" }'),
    "scale": (lambda value: type(value) in (int, float) and 0 < abs(value) < 1e300, "a number such as 1000"),
    "repeats": (REPEATS.__contains__, f"one of {', '.join(map(json.dumps, REPEATS))}"),
    "decimal": ((".", ",").__contains__, '"." or ","'),
    "dates": (ORDERS.__contains__, " or ".join(map(json.dumps, ORDERS))),
    "encoding": (_is_encoding, 'an encoding such as "cp1250" or "utf-8"'),
}


def parse_sources(text: str, home: str, within: str = "") -> Sources:
    try:
        return sources_of(tomllib.loads(text), home, within)
    except (tomllib.TOMLDecodeError, RecursionError) as fault:
        cure = 'write text in quotes, as in `table = "Forecast"`, and give each name one section'
        raise error(f"this is not TOML: {fault}", cure=cure, place=home) from None


def sources_of(content: Mapping[str, Any], home: str, within: str = "") -> Sources:
    """A section is a table. A parameter that comes from several has a list of them."""
    general, sections, faults = {}, [], list[Diagnostic]()
    for name, value in content.items():
        if value and all(isinstance(each, Mapping) for each in _listed(value)):
            sections += [(str(name), f"{home}, [{name}]", each) for each in _listed(value)]
        elif name in _CONVENTIONS:
            general[name] = value
        elif value != {}:
            cure = (
                did_you_mean(name, _CONVENTIONS) or "put it under the name that it is about, as in [demand]"
            )
            faults.append(Diagnostic(f"`{name}` is outside any section", None, cure, home))
    for _, place, entries in (("", home, general), *sections):
        faults += _faults(entries, place)
    if faults:
        raise CapError(*faults)
    return Sources(home, {within: Conventions(**general)}, [_statement(*each, within) for each in sections])


def _faults(entries: Mapping[str, Any], place: str) -> list[Diagnostic]:
    faults = []
    for key, value in entries.items():
        if key not in _KEYS:
            cure = did_you_mean(str(key), _KEYS) or f"the keys are {', '.join(_KEYS)}"
            faults.append(Diagnostic(f"a sources file has no `{key}`", None, cure, place))
        elif not _KEYS[key][0](value):
            faults.append(Diagnostic(f"`{key}` cannot be {value!r}", None, f"give {_KEYS[key][1]}", place))
    if "across" in entries and "value" in entries:
        cure = "keep `across` if members head the columns, and `value` if one column has the values"
        faults.append(Diagnostic("this has both `across` and `value`", None, cure, place))
    return faults


def _statement(name: str, place: str, entries: Mapping[str, Any], within: str) -> Statement:
    return Statement(
        name,
        place,
        keys={str(index): str(heading) for index, heading in entries.get("keys", {}).items()},
        where={str(heading): _listed(wanted) for heading, wanted in entries.get("where", {}).items()},
        scale=entries.get("scale"),
        conventions=Conventions(*(entries.get(key, "") for key in _CONVENTIONS)),
        within=within,
        written=entries,
        **{key: str(entries.get(key, "")) for key in ("table", "range", "across", "value", "repeats")},
    )


def spell(name: str, entries: Mapping[str, Any], is_one_of_several: bool = False) -> list[str]:
    """A section's lines. What is empty is left out."""
    head = f"[[{_key(name)}]]" if is_one_of_several else f"[{_key(name)}]"
    return [head] * bool(name) + [f"{key} = {_value(entries[key])}" for key in _KEYS if entries.get(key)]


def _key(text: str) -> str:
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else _value(text)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {_value(each)}' for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    text = json.dumps(value, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in text)
