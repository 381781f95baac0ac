"""A design's cash flows, year by year.

A run's profit already pays an annuity on capital. Here that annuity is left out, and assets are paid for when they
are bought. At the case's interest rate the two views agree: the NPV is the present value of the yearly profit.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from twin.case.case import Case
from twin.case.design import Design
from twin.model.money import annuity


def purchases(case: Case, design: Design) -> Iterator[tuple[float, float]]:
    """The capital cost and lifetime in years of each kind of asset that the design holds."""
    for name, asset in case.spec.assets.items():
        if count := design.total(name):
            yield count * asset.capital_cost, asset.lifetime_years
    if design.circuits:
        circuit_km = sum(case.distance_km(*route) * count for route, count in design.circuits.items())
        yield circuit_km * case.spec.grid.line.capital_cost_per_km, case.spec.grid.line.lifetime_years


def default_horizon(case: Case, design: Design) -> int:
    """The life of the longest-lived plant that is built; without one, of the longest-lived asset."""
    plants = [plant.lifetime_years for name, plant in case.spec.plants.items() if design.total(name)]
    return math.ceil(max(plants or [life for _, life in purchases(case, design)], default=1))


def cash_flows(case: Case, design: Design, operations: float, horizon: int, discount_rate: float) -> pd.DataFrame:
    """Year 0 is the purchase; each later year's cash falls at its end.

    An asset that wears out before the horizon is bought again. One that outlives it is worth the annuities that
    remain of its life.
    """
    interest = case.spec.interest_rate
    year = np.arange(horizon + 1)
    investment, residual = np.zeros(horizon + 1), np.zeros(horizon + 1)
    for cost, life in purchases(case, design):
        lives = math.ceil(round(horizon / life, 9))
        bought = life * np.arange(lives)
        booked = np.ceil(bought.round(9)).astype(int)
        np.subtract.at(investment, booked, cost * (1 + interest) ** (booked - bought))
        if (left := round(lives * life - horizon, 9)) > 0:
            residual[-1] += cost * annuity(interest, life) / annuity(interest, left)
    flows = pd.DataFrame(
        {
            "year": year,
            "investment": investment,
            "operations": np.where(year, operations, 0),
            "residual_value": residual,
        }
    )
    flows["net"] = flows["investment"] + flows["operations"] + flows["residual_value"]
    flows["discounted"] = flows["net"] / (1 + discount_rate) ** year
    flows["cumulative"] = flows["net"].cumsum()
    return flows


def payback_years(flows: pd.DataFrame, discount_rate: float = 0) -> float | None:
    """When operations last turn the balance positive, or None.

    Residual value is not cash in hand, so it repays nothing. But a replacement near the horizon does not undo a payback
    if what is left of it covers the debt.
    """
    factor = (1 + discount_rate) ** flows["year"].to_numpy()
    cash = (flows["investment"] + flows["operations"]).to_numpy() / factor
    balance = cash.cumsum()
    turns = np.flatnonzero((balance[:-1] < 0) & (balance[1:] >= 0))
    if not len(turns) or balance[-1] + flows["residual_value"].iloc[-1] / factor[-1] < 0:
        return None
    return float(turns[-1] - balance[turns[-1]] / cash[turns[-1] + 1])
