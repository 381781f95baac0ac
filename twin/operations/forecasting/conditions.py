"""An hour's prices, fees and weather as one row of an array, so that they can be drawn and averaged together."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from twin.arrays import Floats, Ints
from twin.case.periods import Periods, Terms


class Column(IntEnum):
    """The price, then the prices among the `Terms`. From `WEATHER` on come the design's profiles."""

    PRICE, IMPORT_FEE, EXPORT_FEE, COINCIDENT, DAY_AHEAD, WEATHER = range(6)


def conditions(price_per_mwh: Floats, terms: Terms, factors: Floats) -> Floats:
    return np.column_stack([price_per_mwh, *terms.columns[: Column.WEATHER - 1], factors])


def as_periods(
    values: Floats, profiles: Sequence[tuple[str, str]], month: Ints, weight: Floats, in_window: Sequence[Floats]
) -> Periods:
    factors = {(name, site): column for (site, name), column in zip(profiles, values.T[Column.WEATHER :], strict=True)}
    terms = Terms.of([*values.T[Column.IMPORT_FEE : Column.WEATHER], *in_window])
    return Periods(month, 0 * month, 0 * month, weight, values[:, Column.PRICE], factors, terms)
