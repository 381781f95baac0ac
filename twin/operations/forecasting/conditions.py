"""An hour's prices, fees and weather as one row of an array, so that they can be drawn and averaged together."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from twin.arrays import Floats, Ints
from twin.case.periods import Periods, Terms


class Column(IntEnum):
    """The price, then the fields of `Terms`. From `WEATHER` on come the capacity factors of the design's generators."""

    PRICE, IMPORT_FEE, EXPORT_FEE, COINCIDENT, DAY_AHEAD, WEATHER = range(6)


def conditions(price_per_mwh: Floats, terms: Terms, factors: Floats) -> Floats:
    return np.column_stack([price_per_mwh, *vars(terms).values(), factors])


def as_periods(values: Floats, generators: Sequence[tuple[str, str]], month: Ints, weight: Floats) -> Periods:
    factors = {
        (name, site): column for (site, name), column in zip(generators, values.T[Column.WEATHER :], strict=True)
    }
    terms = Terms(*values.T[Column.IMPORT_FEE : Column.WEATHER])
    return Periods(month, 0 * month, 0 * month, weight, values[:, Column.PRICE], factors, terms)
