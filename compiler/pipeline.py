"""The compiler from end to end."""

from collections.abc import Mapping

from ..spec.diagnostics import error
from ..spec.program import Program
from .base.limits import explaining_memory_errors
from .bind.catalog import Catalog, Setting
from .data.dataset import open_data
from .ground.grounding import ground
from .ir.model import GroundModel
from .reformulate.passes import Form, linearize


def bind(program: Program, data: object, settings: Mapping[str, Setting] | None = None) -> Catalog:
    return Catalog(program, open_data(program, data), settings)


@explaining_memory_errors()
def compile_model(catalog: Catalog, form: Form = "tight") -> GroundModel:
    if form not in ("tight", "textbook"):
        raise error(f"there is no linearization `{form}`", cure="choose `tight` or `textbook`")
    return linearize(ground(catalog), form)
