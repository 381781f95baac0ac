"""`twin check`: what a sound case holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from twin.case.case import Case
from twin.case.hourly.coverage import covered_years, take_year
from twin.case.hourly.history import clock, complete_years, history, planning_years, price_years, weather_years
from twin.case.load import load_case
from twin.case.settings.overrides import Overrides
from twin.case.settings.schema import ASSET_SECTIONS
from twin.inputs.limits import SHORT_GAP_HOURS, ZONE_SHIFT_HOURS


@dataclass(frozen=True, eq=False)
class CaseCheck:
    """A case without faults. `summary` is what `twin check --json` prints, with the warnings under `notices`.

    `years` has a row for each whole year of prices: their mean, range and negative hours, index included, and each
    generator's and contract's mean capacity factor and each load's mean where the year has them.
    """

    case: Case = field(repr=False)
    summary: Mapping[str, Any] = field(repr=False)
    years: pd.DataFrame = field(repr=False)


def check_case(path: Path | str, overrides: Overrides = ()) -> CaseCheck:
    """Check a case as every command does, and summarise it. An InputError lists all of its faults."""
    case = load_case(path, overrides)
    spec, notices, rows = case.spec, list(case.notices), {}
    whole, has_prices = complete_years(case), spec.market.prices is not None
    for year in price_years(case):
        factors = {}
        if year in whole:
            hours = history(case, year)
            notices += hours.notices
            for name in spec.profile_keys:
                means = [hours.capacity_factors[name, place].mean() for place in case._places_of(name)]
                factors[f"{'mean_kw' if name in spec.loads else 'capacity_factor'}:{name}"] = np.mean(means)
        prices = np.zeros(1)
        if has_prices:
            prices = take_year(case.prices, case._label("market", "prices"), year, clock(case), notices)[0]
            prices = prices * spec.market.price_index.get(year, 1)
        spread = {"mean_price": prices.mean(), "lowest_price": prices.min(), "highest_price": prices.max()}
        rows[year] = {**spread, "negative_hours": int((prices < 0).sum()), **factors}
    demand: dict[str, float] = {}
    for (_, chemical, _), tons in case.demand.items():
        demand[chemical] = demand.get(chemical, 0) + tons
    ahead = case.day_ahead_prices
    summary = {
        "name": spec.name,
        "synthetic": spec.synthetic,
        "currency": spec.currency,
        "timezone": spec.timezone,
        "sites": list(case.sites),
        "partners": [name for name, place in case.locations.items() if place.role == "partner"],
        "plants": {name: list(plant.modes) for name, plant in spec.plants.items()},
        **{section: list(getattr(spec, section)) for section in (*ASSET_SECTIONS[1:], "loads")},
        "off_grid": spec.grid.is_off_grid,
        "demand_tons_per_year": dict(sorted(demand.items())),
        "price_years": list(rows) if has_prices else [],
        "day_ahead_years": [] if ahead is None else list(covered_years(ahead, clock(case), SHORT_GAP_HOURS)),
        "weather_years": list(weather_years(case)) if spec.profile_keys else [],
        "forecast_years": {
            name: list(covered_years(table, clock(case), ZONE_SHIFT_HOURS)) for name, table in case._forecasts.items()
        },
        "planning_years": list(planning_years(case)),
        "notices": list(dict.fromkeys(notices)),
    }
    return CaseCheck(case, summary, pd.DataFrame.from_dict(rows, orient="index").rename_axis("year"))
