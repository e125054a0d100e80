"""Warn of what grounds without an error, and yet can hardly be meant: parts of a spec that come to nothing.

A variable without entries, or a condition on data, may switch a part off on purpose. That draws no warning.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ...spec.checks.declarations import idle_variable
from ...spec.checks.references import free_references, names_reached
from ...spec.diagnostics import Span
from ...spec.syntax import tree
from ..base.arrays import Ints
from ..bind.catalog import Catalog
from ..bind.locks import locks_of
from ..ir.model import GroundModel


@dataclass
class References:
    """The references to variables and named expressions that found an entry, and those that did not."""

    asked: dict[Span, tree.Ref] = field(default_factory=dict)
    found: dict[Span, tree.Ref] = field(default_factory=dict)
    # A sum never visits the entries that do not exist, so its references may not have been asked.
    sums: dict[Span, tree.Generator] = field(default_factory=dict)

    def note(self, ref: tree.Ref, entries: Ints) -> None:
        if len(entries) and ref.span not in self.found:
            (self.found if entries.max() >= 0 else self.asked)[ref.span] = ref

    def note_sum(self, generator: tree.Generator) -> None:
        self.sums[generator.span] = generator

    def copy(self) -> "References":
        return References(dict(self.asked), dict(self.found), dict(self.sums))


def review(model: GroundModel, references: References) -> None:
    catalog, program = model.catalog, model.program
    summed = [(ref, each) for each in references.sums.values() for ref in _summed(catalog, each)]
    asked = references.asked | {ref.span: ref for ref, _ in summed}
    filtered = {ref.span for ref, each in summed if each.domain.conditions}
    vain = [
        ref
        for span, ref in asked.items()
        if span not in references.found and catalog.layout_of(ref.name).size
    ]
    with_rows = {section.name for section in model.row_sections if not section.origin.rewrite}
    with_rows |= locks_of(program).keys()
    for constraint in (each for name, each in program.constraints.items() if name not in with_rows):
        own = [ref for ref in vain if _is_within(ref.span, constraint.span)]
        vain = [ref for ref in vain if not _is_within(ref.span, constraint.span)]
        message = f"the constraint `{constraint.name}` is left with no rows"
        if own:
            reason, cure = _in_vain(catalog, own[0], own[0].span in filtered)
            catalog.warn(f"{message}: {reason}", own[0].span, cure)
        elif _should_have_rows(catalog, constraint):
            is_empty = not catalog.layout(constraint.domain).size
            reason = "its index list is empty" if is_empty else "it holds whatever the variables are"
            catalog.warn(f"{message}: {reason}", constraint.name_span, "check its indices and conditions")
    for ref in vain:
        reason, cure = _in_vain(catalog, ref, ref.span in filtered)
        catalog.warn(f"{reason}, so it adds nothing", ref.span, cure)
    met = {ref.name for ref in (*references.found.values(), *asked.values())}
    if unmet := [each for name, each in program.variables.items() if name not in met and each.domain.clauses]:
        users = [*program.constraints.values(), *program.objectives.values()]
        for variable in unmet:
            own_users = [
                each for each in users if variable.name in names_reached([each], program.expressions)
            ]
            if (
                own_users
                and model.variables[variable.name].size
                and not any(_reads_data(catalog, each) for each in own_users)
            ):
                catalog.warn(*idle_variable(variable))


def _summed(catalog: Catalog, generator: tree.Generator) -> Iterator[tree.Ref]:
    """The one reference in each term that a sum over whole sets with members is sure to have tried."""
    overs, varying = [binder.over for binder in generator.domain.binders], catalog.program.varying
    if generator.domain.conditions and _reads_data(catalog, generator.domain):
        return
    if all(tree.is_name(over) and catalog.table(over.name).size for over in overs):
        for _, term in tree.signed_terms(generator.term):
            factors = term.factors if isinstance(term, tree.Multiply) else (term,)
            refs = [ref for ref in free_references(term) if ref.name in varying and ref.subscripts]
            if len(refs) == 1 and any(refs[0] is factor for factor in factors):
                yield refs[0]


def _should_have_rows(catalog: Catalog, constraint: tree.ConstraintDecl) -> bool:
    program = catalog.program
    has_variables = not names_reached([constraint], program.expressions).isdisjoint(program.variables)
    return has_variables and not _reads_data(catalog, constraint)


def _reads_data(catalog: Catalog, node: tree.Node) -> bool:
    """Whether it depends on data that could be a switch. A whole set is none, unless it is tiny."""
    program = catalog.program
    names = names_reached([node], program.declarations())
    return any(
        each.definition is None or name in catalog.settings
        for name, each in program.params.items()
        if name in names
    ) or any(
        each.definition is None and (each.within or catalog.table(name).size < 3)
        for name, each in program.sets.items()
        if name in names
    )


def _is_within(inner: Span, outer: Span) -> bool:
    return inner.source == outer.source and outer.start <= inner.start < outer.end


def _in_vain(catalog: Catalog, ref: tree.Ref, is_filtered: bool) -> tuple[str, str]:
    """Why a reference found nothing, and the cure."""
    declared = " ".join(catalog.declaration(ref.name).domain.span.text.split())
    subscripts = f"the subscripts and their order against the declaration, `{ref.name}{declared}`"
    if is_filtered:
        return f"no entry of `{ref.span.text}` meets its sum's condition", f"check that, and {subscripts}"
    return f"`{ref.span.text}` exists for none of the entries that it is used for", f"check {subscripts}"
