"""The compiler from end to end."""

from collections.abc import Mapping

from ..spec.diagnostics import CapError, error
from ..spec.program import Program
from .base.limits import explaining_memory_errors
from .bind.catalog import Catalog, Setting
from .bind.parameters import MissingValues
from .data.dataset import open_data
from .ground.grounding import ground
from .ground.survey import every_fault
from .ir.model import Form, GroundModel
from .reformulate.passes import linearize


def bind(
    program: Program, data: object, settings: Mapping[str, Setting] | None = None, sources: object = None
) -> Catalog:
    dataset = open_data(program, data, sources)
    catalog = Catalog(program, dataset, settings)
    if dataset.faults:
        raise every_fault(catalog, [*dataset.warnings, *dataset.faults])
    return catalog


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
