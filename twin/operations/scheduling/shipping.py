"""The shipments at a month's end: what to deliver, buy and store, with an eye on the months to come."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.model.algebra import Expr, variable
from twin.model.assemble import HOLDING_TIE, Detail, Investments, assemble
from twin.model.assets import kind_of
from twin.model.solver.problem import Settings
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.draft import Draft
from twin.operations.scheduling.network_columns import blank_timeline
from twin.operations.scheduling.pacing import MonthsAhead, Pacing, add_rest_of_year

DISPOSAL_TIE = 20 * HOLDING_TIE
"""More than a year of holding: keep what there is room for."""
NEGLIGIBLE = 1e-6
"""Of the case's size in tons."""


@dataclass(frozen=True, eq=False)
class Shipments:
    """One month's tons, keyed as in the supply chain's model. The arrays follow `Microgrid.stocks`."""

    delivered: Mapping[tuple[str, str, str, int], float]
    purchased: Mapping[tuple[str, str, str, int], float]
    shortfall: Mapping[tuple[str, str, int], float]
    stocks: Floats
    vented: Floats
    disposed: Floats


class Shipping:
    """Followed stocks have been shipped hour by hour, so here they only carry on."""

    def __init__(self, microgrid: Microgrid, months: range, weak: bool) -> None:
        self.microgrid, model, spec = microgrid, pyo.ConcreteModel(), microgrid.case.spec
        model.made = variable("tons", range(len(microgrid.products)))
        made = {(*key, 0): model.made[k] for k, key in enumerate(microgrid.products)}
        rest = add_rest_of_year(model, microgrid, months, weak, made)
        holding = {key: n for key, n in microgrid.design.units.items() if kind_of(spec, key[1]).room_tons(spec, key[1])}
        timeline, detail = blank_timeline(microgrid, 0), Detail(claims={})
        built = assemble(
            microgrid.case, Investments(holding), timeline, detail, demand=rest.demand, beyond=rest.beyond, model=model
        )
        self._supply, self._problem = built.supply, built.problem("the month's shipments")
        self._pacing, self._made = (
            Pacing(self._problem, built, rest, microgrid),
            self._problem.columns(model.made.values()),
        )

    def ship(self, month: int, stocks: Floats, made: Floats, future: MonthsAhead) -> Shipments:
        """Settle `month`, which `made` these tons of each of `Microgrid.products`, and so left these `stocks`."""
        microgrid, problem, monthly, scale = self.microgrid, self._problem, self._supply.monthly, self.microgrid.scale
        draft, opening = Draft(problem), stocks - made @ microgrid.product_yields
        self._pacing.set_future(draft, future)
        self._pacing.set_stocks(draft, opening, may_vent=True)
        draft.fix(self._made, made)
        draft.costs[problem.columns(monthly.disposed.values())] -= DISPOSAL_TIE * scale.per_ton
        followed = [microgrid.stocks[position] for position in microgrid.followed]
        flows: list[Mapping[Any, Expr]] = [monthly.delivered, monthly.purchased, monthly.disposed]
        for flow in flows:
            draft.fix(
                problem.columns(tons for key, tons in flow.items() if (key[0], key[-2]) in followed and not key[-1]), 0
            )
        draft.apply()
        problem.forget()
        values = problem.solve(Settings()).values

        def tidy(tons: Floats) -> Floats:
            return np.where(tons > NEGLIGIBLE * scale.tons, tons, 0.0)

        def tons(flow: Mapping[Any, Expr]) -> dict[Any, float]:
            keys = [key for key in flow if key[-1] == 0]
            amounts = tidy(values[problem.columns(flow[key] for key in keys)]).tolist()
            return {(*key[:-1], month): amount for key, amount in zip(keys, amounts, strict=True)}

        closing, disposed = (
            np.array([found.get((*stock, month), 0.0) for stock in microgrid.stocks])
            for found in (tons(monthly.closing), tons(monthly.disposed))
        )
        closing[microgrid.followed] = stocks[microgrid.followed]
        vented = tidy(opening - values[self._pacing.opening])
        return Shipments(
            tons(monthly.delivered), tons(monthly.purchased), tons(self._supply.shortfall), closing, vented, disposed
        )
