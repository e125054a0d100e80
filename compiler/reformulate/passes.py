"""The passes that make a ground model linear, in their order."""

from typing import Protocol

from ..base import memory
from ..ir.model import Form, GroundModel
from . import (
    aggregation,
    big_m,
    chains,
    complements,
    cones,
    convexity,
    coupling,
    disaggregation,
    distribution,
    division,
    domains,
    enclosure,
    epigraphs,
    factoring,
    functions,
    integer_rlt,
    integers,
    pairing,
    powers,
    presolve,
    rlt,
    textbook,
    thresholds,
)
from .parts.context import Context

# From this many columns, the temporaries of a compile are worth handing back.
_LARGE = 200_000


class Pass(Protocol):
    """A module of this folder. The model that it leaves has the same plans, at the same least cost."""

    def accepts(self, context: Context) -> bool:
        """Whether the form calls for the pass, and the model has anything of the kind that it looks for."""

    def apply(self, context: Context) -> None:
        """Rewrite the model in place."""


ORDER: list[Pass] = [
    complements,
    factoring,
    distribution,
    epigraphs,
    convexity,
    cones,
    powers,
    domains,
    division,
    functions,
    big_m,
    aggregation,
    presolve,
    chains,
    integer_rlt,
    integers,
    pairing,
    coupling,
    enclosure,
    disaggregation,
    textbook,
    rlt,
    thresholds,
    complements,
]


def linearize(model: GroundModel, form: Form = "tight") -> GroundModel:
    """Rewrite the model in place until it is linear. Only what `model.nonlinear` lists is relaxed."""
    model.form = form
    run(ORDER, Context(model, tight=form == "tight"))
    if model.columns > _LARGE:
        memory.release()
    return model


def run(passes: list[Pass], context: Context) -> None:
    for each in passes:
        if each.accepts(context):
            each.apply(context)
