"""The time axis of every model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Floats, Ints

DAYS_IN_MONTH = {1: 31, 2: 28, 3: 31, 4: 30, 5: 31, 6: 30, 7: 31, 8: 31, 9: 30, 10: 31, 11: 30, 12: 31}


@dataclass(frozen=True, eq=False)
class Periods:
    """Weighted hours: representative days, slices of a month, or a real year. Arrays have one entry a period.

    `weight` is the number of real hours that a period stands for. `day` numbers the days within a month from 1, and
    `hour` counts from 0 within a day. Prices are final. `capacity_factors` is keyed by (generator, site).
    """

    month: Ints
    day: Ints
    hour: Ints
    weight: Floats
    price_per_mwh: Floats
    capacity_factors: Mapping[tuple[str, str], Floats]

    def __len__(self) -> int:
        return len(self.month)

    @property
    def months(self) -> list[int]:
        return sorted(set(self.month.tolist()))

    @property
    def follows(self) -> Flags:
        """Whether each period is the hour after the one before it. Stays and ramps bind only across these."""
        return np.concatenate([[False], np.diff(self.hour) == 1])
