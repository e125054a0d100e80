"""A diagnosis in the spec's own terms: as data for JSON, and as lines to read."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...compiler.base.arrays import Ints, unique
from ...compiler.bind.catalog import Catalog
from ...compiler.bind.frame import Members, Tuples, spell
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
    members = [_member(catalog, rule, used[rule]) for rule in rules]
    size = counted(sum(map(len, constraints_of(used).values())), "constraint")
    proof = "minimal: none can be left out" if conflict.minimal else "not proven minimal"
    text = [f"These cannot all hold ({size}; {proof}):"]
    # What a variable's declaration asks of many entries, with no data in it, shares a line.
    brief = [
        each for each, _ in members if each["kind"] != "constraint" and each["count"] > 1 and not each["data"]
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
        changes = [_change(catalog, change) for change in relaxation.changes]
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
        lines = [f"  {title}  {note}", *wrapped(words(statement), 6)]
    else:
        lines = [f"  {title} {statement}  {note}"]
    lines += wrapped(listed([data_text(*each) for each in data.items()], "with"), 6)
    member = {
        "kind": rule.kind,
        "name": rule.name,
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
    if not change.subject:
        return account | {"text": f"leave out {spell(name, labels)}"}
    old, new = float(change.old), float(change.new) + 0.0
    shown = f"{_rounded_away(new, old):,.12g}"
    moved = f"{change.subject} from {old:,.12g} to {shown}"
    step = f"add {shown} on the right" if change.subject == ADDED else moved
    text = f"in {spell(name, labels)}, {step}"
    return account | {"subject": change.subject, "from": old, "to": new, "text": text}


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
