"""linopy by hand, with a mask over the product of the sets. The sourcing model has too many cells for one."""

from benchmarks.contenders import with_linopy
from benchmarks.contenders.with_linopy import load

__all__ = ["capacity", "load"]


class MaskedLines:
    """The pairs of product and plant, as a mask over both dimensions."""

    def __init__(self, data):
        self.coords = [data.product.index, data.plant.index]
        self._pairs = data.makes.index
        self.mask = self.column(data.makes.max_share.notna().astype(float)) > 0

    def column(self, series):
        cells = series.reindex(self._pairs).to_xarray()
        return cells.reindex({index.name: index for index in self.coords}).fillna(0)

    def spread(self, array, key):
        return array

    def total(self, expression, key):
        return expression.sum("plant" if key == "product" else "product")


def capacity(folder):
    return with_linopy.capacity(folder, MaskedLines)
