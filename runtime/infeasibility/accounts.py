"""A diagnosis in the spec's own terms: as data for JSON, and as lines to read."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...compiler.base.arrays import Ints, unique
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.frame import Members, Tuples, spell
from ...compiler.bind.locks import LockedValues, exclusions_of, locks_of
from ...compiler.bind.tabulated import Tabulated
from ...compiler.explain.readings import data_text, readings
from ...compiler.explain.wording import counted, listed, number, place, some, words, wrapped
from ...compiler.ir.model import GroundModel
from ...spec.diagnostics import printable
from ...spec.format.formatter import format_expression
from ...spec.syntax import tree
from .feasibility_relaxation import ADDED, Change, FeasibilityRelaxation
from .iis import IIS, in_use
from .rays import Ray
from .submodels import Rule, body_of, constraints_of

Account = dict[str, Any]

_MOST_LISTED = 100
_MOST_SHOWN = 6


def of_conflict(catalog: Catalog, conflict: IIS) -> Account:
    used = in_use(catalog, conflict.selection)
    # A binary's bounds go without saying where its integrality is named.
    rules = [rule for rule in used if not _is_implied(catalog, rule, Rule("integer", rule.name) in used)]
    rules.sort(key=lambda rule: (rule.kind != "constraint", len(used[rule])))
    held = {
        *locks_of(catalog.program),
        *(f"{each.function}.otherwise" for each in exclusions_of(catalog.program)),
    }
    members = [
        member for rule in rules if rule.name in held for member in _locks(catalog, rule.name, used[rule])
    ]
    members += [_member(catalog, rule, used[rule]) for rule in rules if rule.name not in held]
    size = counted(sum(map(len, constraints_of(used).values())), "constraint")
    proof = "minimal: none can be left out" if conflict.minimal else "not proven minimal"
    text = [f"These cannot all hold ({size}; {proof}):"]
    # What a variable's declaration asks of many entries, with no data in it, shares a line.
    brief = [
        each
        for each, _ in members
        if each["kind"] not in ("constraint", "lock") and each["count"] > 1 and not each["data"]
    ]
    for member, lines in members:
        text += [] if member in brief else lines
    text += wrapped(listed([f"{each['name']} {each['statement']}" for each in brief], "given that"))
    return {
        "status": "infeasible",
        "conflict": [member for member, _ in members],
        "minimal": conflict.minimal,
        "mends": [],
        "text": list(map(printable, text)),
    }


def with_relaxations(catalog: Catalog, account: Account, found: Sequence[FeasibilityRelaxation]) -> Account:
    text, records = [], []
    for at, relaxation in enumerate(found):
        changes = [_change(catalog, change) for change in _one_for_each_cell(relaxation.changes)]
        names = some(list(dict.fromkeys(f"`{change['name']}`" for change in changes)))
        what = f"{'least' if relaxation.least else 'smallest found'} change to {names}"
        if not relaxation.checked:
            text.append(
                f"The {what} that ends this conflict (no plan for the whole model was found with it):"
            )
        else:
            text.append(f"Or the {what}:" if at else f"The {what} that gives a plan (checked by solving):")
        text += [f"  {line}" for line in _shortened([change.pop("text") for change in changes])]
        records.append({"least": relaxation.least, "checked": relaxation.checked, "changes": changes})
    return {**account, "mends": records, "text": [*account["text"], *map(printable, text)]}


def of_rays(model: GroundModel, rays: Sequence[Ray]) -> Account:
    text, records = [], []
    for at, ray in enumerate(rays):
        verb = "falls" if ray.gain < 0 else "rises"
        start = "It also" if at else f"`{model.row_name(-1)}`"
        text.append(
            f"{start} {verb} by {number(abs(ray.gain))} with each step of these, and nothing stops them:"
        )
        moves = [
            _move(model, int(column), float(step))
            for column, step in zip(ray.columns, ray.steps, strict=True)
        ]
        lines = [f"{spell(m['name'], m['labels'])}  {m['step']:+.6g}  ({m['source']})" for m in moves]
        text += [f"  {line}" for line in _shortened(lines)]
        rises = ray.steps[ray.columns == ray.leader][0] > 0
        bound = "an upper bound (`<= limit`)" if rises else "a lower bound (such as `>= 0`)"
        name = model.column_section(ray.leader).name
        cure = f"declare `{name}` with {bound}, or add the constraint that should limit it"
        text.append(f"  help: {cure}")
        records.append({"gain": ray.gain, "variables": moves[:_MOST_LISTED], "cure": cure})
    return {"status": "unbounded", "rays": records, "text": list(map(printable, text))}


def _move(model: GroundModel, column: int, step: float) -> Account:
    block = model.column_section(column)
    assert block.origin.keys and block.origin.span
    labels = list(block.origin.keys.labels(column - block.start))
    return {"name": block.name, "labels": labels, "step": step, "source": place(block.origin.span)}


def _is_implied(catalog: Catalog, rule: Rule, whole: bool) -> bool:
    is_unwritten = rule.kind in ("lower", "upper") and body_of(catalog.program, rule) is None
    return is_unwritten and whole and catalog.program.variables[rule.name].kind == "binary"


def _locks(catalog: Catalog, name: str, entries: Ints) -> Iterator[tuple[Account, list[str]]]:
    """One for each line or table that asked for some of these entries."""
    body, keys = catalog.program.constraints[name].body, catalog.layout_of(name).keys.take(entries)
    side = body.operands[-1] if isinstance(body, tree.Compare) else None
    assert isinstance(side, Tabulated)
    rows = side.keys.find_members(keys.parts, keys.size)
    is_lock = isinstance(side, LockedValues)
    sources = (
        [side.sources[at] for at in side.source[rows]] if isinstance(side, LockedValues) else ["the question"]
    )
    for source in dict.fromkeys(sources):
        own = [at for at, each in enumerate(sources) if each == source]
        texts = [
            f"{keys.spell(side.function, at)} {'=' if is_lock else '!='} {number(side.values[rows[at]])}"
            for at in own
        ]
        member = {
            "kind": "lock",
            "name": side.function,
            "description": catalog.declaration(side.function).description,
        }
        member |= {"statement": some(texts), "source": source}
        labels = [list(keys.labels(at)) for at in own[:_MOST_LISTED]]
        # A line that names one entry would only say the same again.
        is_own = re.sub(r'[ "]', "", source) == texts[0].replace(" ", "")
        lines = [f"  the lock {some(texts)}" + ("" if is_own else f"  ({source})")]
        yield {**member, "count": len(own), "labels": labels, "data": {}}, lines


def _member(catalog: Catalog, rule: Rule, entries: Ints) -> tuple[Account, list[str]]:
    declaration, layout = catalog.declaration(rule.name), catalog.layout_of(rule.name)
    body = body_of(catalog.program, rule)
    statement = format_expression(body) if body else str(int(rule.kind == "upper"))
    if isinstance(declaration, tree.VarDecl):
        forms = {"lower": f">= {statement}", "upper": f"<= {statement}", "integer": f"is {declaration.kind}"}
        statement = forms[rule.kind]
    data = readings(catalog, body, layout.frame().take(entries)).parameters if body else {}
    source = place(declaration.name_span)

    title = _grouped(rule.name, layout.keys.take(entries))
    note = f"({len(entries):,} entries, {source})" if len(entries) > 1 else f"({source})"
    if rule.kind == "constraint":
        lines = [
            f"  {title}  {note}",
            *wrapped(declaration.description.split(), 6),
            *wrapped(words(statement), 6),
        ]
    else:
        lines = [f"  {title} {statement}  {note}"]
    lines += wrapped(listed([data_text(*each) for each in data.items()], "with"), 6)
    member = {
        "kind": rule.kind,
        "name": rule.name,
        "description": declaration.description,
        "statement": statement,
        "source": source,
        "count": len(entries),
        "labels": [list(layout.keys.labels(entry)) for entry in entries[:_MOST_LISTED]],
        "data": {
            name: [{"labels": list(key), "value": _for_json(value)} for key, value in values.items()][
                :_MOST_LISTED
            ]
            for name, values in data.items()
        },
    }
    return member, lines


def _change(catalog: Catalog, change: Change) -> Account:
    kind, name = change.rule
    labels = catalog.layout_of(name).keys.labels(change.entry)
    account: Account = {"kind": kind, "name": name, "labels": list(labels)}
    if lock := locks_of(catalog.program).get(name):
        entry, account = spell(lock.function, labels), {**account, "kind": "lock", "name": lock.function}
        if not change.subject:
            return account | {"text": f"lift the lock on {entry}"}
        text = f"lock {entry} at {number(change.new)} and not {number(change.old)}, or lift that lock"
        return account | {
            "subject": entry,
            "from": float(change.old),
            "to": float(change.new) + 0.0,
            "text": text,
        }
    if not change.subject:
        return account | {"text": f"leave out {spell(name, labels)}"}
    old, new = float(change.old), float(change.new) + 0.0
    shown = f"{_rounded_away(new, old):,.12g}"
    moved = f"{change.subject} from {old:,.12g} to {shown}"
    step = f"add {shown} on the right" if change.subject == ADDED else moved
    text = f"in {spell(name, labels)}, {step}" + (f"  ({change.cell})" if change.cell else "")
    return account | {"subject": change.subject, "from": old, "to": new, "place": change.cell, "text": text}


def _one_for_each_cell(changes: Sequence[Change]) -> list[Change]:
    """Several rows may read one datum, or several data one cell. The farthest change then serves them all."""
    farthest: dict[object, Change] = {}
    for change in changes:
        key = (change.cell or change.subject, change.new > change.old) if change.is_datum else id(change)
        if key not in farthest or abs(change.new - change.old) > abs(farthest[key].new - farthest[key].old):
            farthest[key] = change
    return list(farthest.values())


def _rounded_away(new: float, old: float) -> float:
    """To nine digits, or up to twelve for a small change, and at least as far as is needed."""
    size = max(abs(new), abs(old))
    unit = 10.0 ** math.floor(math.log10(min(size / 10**8, max(abs(new - old) / 1000, size / 10**11))))
    steps = round(new / unit, 2)
    return (math.ceil(steps) if new > old else math.floor(steps)) * unit


def _for_json(value: float | str) -> float | str:
    return value if isinstance(value, str) or math.isfinite(value) else str(value)


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_SHOWN:
        return lines
    return [*lines[: _MOST_SHOWN - 1], f"and {len(lines) - _MOST_SHOWN + 1:,} more"]


def _grouped(name: str, keys: Tuples) -> str:
    """`balance[van, {north, south}, 2016-01..2016-12]`: the labels that occur in each position."""
    return spell(name, [_labels_of(part) for part in keys.parts])


def _labels_of(part: Members) -> str:
    codes = unique(part.codes)
    labels = [str(part.root.labels[code]) for code in codes]
    if len(labels) > 2 and (np.diff(codes) == 1).all():
        return f"{labels[0]}..{labels[-1]}"
    return labels[0] if len(labels) == 1 else f"{{{some(labels)}}}"
