"""What the scheduler is told about the coming hours."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from twin.arrays import Floats
from twin.case.hourly.market_series import EXPORT_FEE, IMPORT_FEE, SYSTEM_LOAD
from twin.case.periods import Terms
from twin.case.settings.schema import CaseSpec
from twin.operations.forecasting.conditions import conditions
from twin.operations.forecasting.forecasts import PRICE

DAY_AHEAD = "day_ahead_per_mwh"
COLUMNS = {IMPORT_FEE: IMPORT_FEE, EXPORT_FEE: EXPORT_FEE, SYSTEM_LOAD: "system_load_mw", DAY_AHEAD: DAY_AHEAD}
"""The columns that the series of `HourlyForecast.market` have in tables."""
ALL_DAY = 25
"""The hours of the longest day."""


@dataclass(frozen=True, eq=False)
class HourlyForecast:
    """The forecast for the hours from now on. `market` has whichever of `COLUMNS` the case has a use for.

    The first `known_hours` are sure, but never tomorrow's. Only perfect foresight knows the `coincident_per_mwh`.
    """

    price_per_mwh: Floats
    factors: Floats
    market: Mapping[str, Floats] = field(default_factory=dict)
    known_hours: int = ALL_DAY
    coincident_per_mwh: Floats | None = None

    def __len__(self) -> int:
        return len(self.price_per_mwh)

    def terms(self) -> Terms:
        zeros = np.zeros(len(self))
        fees = (self.market.get(name, zeros) for name in (IMPORT_FEE, EXPORT_FEE))
        coincident = zeros if self.coincident_per_mwh is None else self.coincident_per_mwh
        return Terms(next(fees), next(fees), coincident, self.market.get(DAY_AHEAD, self.price_per_mwh))

    def conditions(self) -> Floats:
        return conditions(self.price_per_mwh, self.terms(), self.factors)

    def columns(self, weather_columns: list[str]) -> dict[str, Floats]:
        """The columns of a forecast file for `twin dispatch`, all but `time`."""
        weather = dict(zip(weather_columns, self.factors.T, strict=True))
        return {PRICE: self.price_per_mwh, **weather, **{COLUMNS[k]: v for k, v in self.market.items()}}


def market_names(spec: CaseSpec) -> list[str]:
    """Which of `COLUMNS` a schedule depends on."""
    names = [keys[-1] for keys in spec.market.hourly_keys if keys[-1] in COLUMNS]
    return names + [DAY_AHEAD] * (spec.has_exemption and bool(spec.market.day_ahead_prices or spec.market.price_index))
