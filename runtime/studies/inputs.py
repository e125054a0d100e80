"""Where the inputs of two results differ, from the digests that each keeps."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...compiler.bind.digests import Digests
from ...compiler.explain.wording import number, some
from .differences import Summary

Digest = Mapping[str, Any]


def differing_data(base: Digests, other: Digests) -> dict[str, str]:
    """How each input that both specs have differs, by its name."""
    shared = [name for name in base if name in other and base[name]["digest"] != other[name]["digest"]]
    return {name: _described(base[name], other[name]) for name in shared}


def differing_requests(base: Summary, other: Summary) -> Iterator[tuple[str, str]]:
    """The model, and what was asked of it, as far as the summaries record that."""
    if base["model"] != other["model"]:
        yield "(model)", f"{base['model']} -> {other['model']}"
    for kind, lines in ("change", _changes), ("lock", _locks):
        old, new = lines(base), lines(other)
        yield from ((f"({kind})", line) for line in new if line not in old)
        yield from ((f"({kind})", f"without {line}") for line in old if line not in new)


def differing_settings(base: Summary, other: Summary) -> dict[str, str]:
    """For results that keep no digests."""
    old, new = base["settings"], other["settings"]
    names = (name for name in old | new if old.get(name) != new.get(name))
    return {name: f"{old.get(name, 'as in the data')} -> {new.get(name, 'as in the data')}" for name in names}


def _changes(summary: Summary) -> list[str]:
    return [*summary.get("data_changes", ()), *summary.get("changes", ())]


def _locks(summary: Summary) -> list[str]:
    return [
        each["source"] if "=" in each["source"] else f"{each['name']}, by {each['source']}"
        for each in summary.get("locks", ())
    ]


def _described(old: Digest, new: Digest) -> str:
    if "members" in old and "members" in new:
        added, gone = (
            [each for each in one["members"] if each not in set(two["members"])]
            for one, two in ((new, old), (old, new))
        )
        parts = [
            f"{word} {some(members)}" for word, members in (("with", added), ("without", gone)) if members
        ]
        return "; ".join(parts) or "in another order"
    if old["count"] == new["count"] == 1 and "sum" in old and "sum" in new:
        return f"{number(old['sum'])} -> {number(new['sum'])}"
    parts = [
        where
        for axis, labels in old.get("axes", {}).items()
        if (where := _where(axis, labels, new.get("axes", {}).get(axis)))
    ]
    parts = [f"at {' and '.join(parts)}"] if parts else []
    if old["count"] != new["count"]:
        parts.append(f"{old['count']:,} -> {new['count']:,} entries")
    before, after = old.get("sum"), new.get("sum")
    if isinstance(before, float) and isinstance(after, float) and before != after:
        share = f" ({after / before - 1:+.2%})" if before > 0 else ""
        parts.append(f"in all {number(before)} -> {number(after)}{share}")
    return "; ".join(parts) or "other values"


def _where(axis: str, old: Mapping[str, str], new: Mapping[str, str] | None) -> str:
    """Nothing, if every member of the axis has a difference."""
    labels = list({**old, **(new or {})})
    at = [k for k, label in enumerate(labels) if new and old.get(label) != new.get(label)]
    if not at or len(at) == len(labels):
        return ""
    if len(at) > 2 and at[-1] - at[0] < len(at):
        return f"{axis} {labels[at[0]]} to {labels[at[-1]]}"
    return f"{axis} {some([labels[k] for k in at])}"
