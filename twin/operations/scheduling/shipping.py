"""The shipments at a month's end: what to deliver, buy and store, with an eye on the months to come."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.model.solver.problem import Problem, Settings, building
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.pacing import MonthsAhead, Pacing, add_rest_of_year

HOLDING_COST = 1e-4  # a ton and month: where it makes no other difference, deliver now and buy later


@dataclass(frozen=True, eq=False)
class Shipments:
    """One month's tons, keyed as in the supply chain's model. `stocks` and `vented` follow `Microgrid.stocks`."""

    delivered: Mapping[tuple[str, str, str, int], float]
    purchased: Mapping[tuple[str, str, str, int], float]
    shortfall: Mapping[tuple[str, str, int], float]
    stocks: Floats
    vented: Floats


class Shipping:
    def __init__(self, microgrid: Microgrid, months: range, weak: bool) -> None:
        model = pyo.ConcreteModel()
        with building():
            model.made = pyo.Var(range(len(microgrid.products)))
            made = {(*key, 0): model.made[k] for k, key in enumerate(microgrid.products)}
            add_rest_of_year(model, microgrid, months, made, weak)
        self._supply, self._problem = model.supply, Problem(model, "the month's shipments")
        self._pacing = Pacing(self._problem, model, microgrid, months)
        self._made = self._problem.columns(model.made.values())
        self._closing = self._problem.columns(model.supply.stock[*key, 0] for key in microgrid.stocks)
        self._problem.set_costs(self._problem.columns(model.supply.stock.values()), -HOLDING_COST)

    def ship(self, month: int, opening: Floats, made: Floats, reserve: Floats, future: MonthsAhead) -> Shipments:
        """Settle `month`, which `made` these tons of each of `Microgrid.products`. Keep `reserve` in stock."""
        problem, supply = self._problem, self._supply
        self._pacing.set_future(future)
        self._pacing.set_stocks(opening, may_vent=True)
        problem.set_bounds(self._made, made, made)
        problem.set_bounds(self._closing, np.minimum(reserve, room := problem.upper[self._closing]), room)
        problem.forget()
        values = problem.solve(Settings()).values

        def tons(variable: Any) -> dict[Any, float]:
            keys = [key for key in variable if key[-1] == 0]
            amounts = _tidy(values[problem.columns(variable[key] for key in keys)]).tolist()
            return {(*key[:-1], month): amount for key, amount in zip(keys, amounts, strict=True)}

        stocks, vented = _tidy(values[self._closing]), _tidy(opening - values[self._pacing.opening])
        return Shipments(tons(supply.delivered), tons(supply.purchased), tons(supply.shortfall), stocks, vented)


def _tidy(tons: Floats) -> Floats:
    return np.where(tons > 1e-6, tons, 0.0)
