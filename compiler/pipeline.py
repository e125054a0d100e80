"""The compiler from end to end."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..spec.diagnostics import CapError, error
from ..spec.lines import read_changes
from ..spec.program import Program
from .base.limits import explaining_memory_errors
from .bind import locks
from .bind.bare_labels import with_quotes
from .bind.catalog import Catalog, Setting
from .bind.parameters import MissingValues
from .data.dataset import Dataset, open_data
from .data.lock_tables import as_plan
from .data.plans import PlanReader
from .data.sources import Sources
from .ground.grounding import ground
from .ground.survey import every_fault
from .ir.model import Form, GroundModel
from .reformulate.passes import linearize


def bind(
    program: Program,
    data: object,
    settings: Mapping[str, Setting] | None = None,
    sources: object = None,
    change: Sequence[str] = (),
    fix: Sequence[str] = (),
) -> Catalog:
    dataset = open_data(program, data, sources)
    catalog = Catalog(program, dataset, settings)
    if dataset.faults:
        raise every_fault(catalog, [*dataset.warnings, *dataset.faults])
    catalog = with_changes(catalog, [with_quotes(catalog, line) for line in change])
    if fix or dataset.lock_sheets:
        try:
            catalog.read_all()
        except CapError as fault:
            raise every_fault(catalog, fault.diagnostics) from None
    return with_locks(catalog, [with_quotes(catalog, line) for line in fix], dataset)


def with_changes(catalog: Catalog, lines: Sequence[str]) -> Catalog:
    if not lines:
        return catalog
    program = replace(catalog.program, alterations=read_changes(catalog.program, lines))
    return Catalog(program, catalog.data, catalog.settings)


def with_locks(catalog: Catalog, lines: Sequence[str], dataset: Dataset | None = None) -> Catalog:
    """Those of the data's tables, then those of the lines."""
    found: list[locks.Lock] = []
    for sheet, name in dataset.lock_sheets.items() if dataset else ():
        assert dataset
        alone = replace(dataset.opened, sheets=[as_plan(sheet, name)], sources=Sources())
        reader = PlanReader(alone, dataset.program)
        found += locks.from_table(catalog, name, reader.values(name, catalog.labels_of), sheet.origin)
        dataset.warnings += [each for each in reader.warnings if each not in dataset.warnings]
    return locks.locked(catalog, [*found, *locks.from_lines(catalog, lines)], lines)


@explaining_memory_errors()
def compile_model(catalog: Catalog, form: Form = "tight") -> GroundModel:
    if form not in ("tight", "textbook"):
        raise error(f"there is no linearization `{form}`", cure="choose `tight` or `textbook`")
    is_read = False
    try:
        catalog.read_all()
        is_read = True
        model = ground(catalog)
    except CapError as fault:
        is_about_data = not is_read or any(isinstance(each, MissingValues) for each in fault.diagnostics)
        if is_about_data and type(catalog) is Catalog:
            raise every_fault(catalog, fault.diagnostics) from None
        raise
    return linearize(model, form)
