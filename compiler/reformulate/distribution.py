"""Multiply out the sums that are factors: x * (y_1 + ... + y_n) = x * y_1 + ... + x * y_n."""

from ..ir.substitution import multiplied_out
from .parts.context import Context


def accepts(context: Context) -> bool:
    return bool(context.model.sums)


def apply(context: Context) -> None:
    model = context.model
    model.add_terms(multiplied_out(model, model.take_products(), model.row_span))
    model.sums = []
