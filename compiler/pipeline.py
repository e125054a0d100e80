"""The compiler from end to end."""

from collections.abc import Mapping

from caplang.compiler.catalog import Catalog, Setting
from caplang.compiler.data.dataset import open_data
from caplang.compiler.grounding import ground
from caplang.compiler.limits import explaining_memory_errors
from caplang.compiler.linearization import Form, linearize
from caplang.compiler.model import Model
from caplang.spec.diagnostics import error
from caplang.spec.program import Program


def bind(program: Program, data: object, settings: Mapping[str, Setting] | None = None) -> Catalog:
    return Catalog(program, open_data(program, data), settings)


@explaining_memory_errors()
def compile_model(catalog: Catalog, form: Form = "tight") -> Model:
    if form not in ("tight", "textbook"):
        raise error(f"there is no linearization `{form}`", cure="choose `tight` or `textbook`")
    model = linearize(ground(catalog), form)
    return model
