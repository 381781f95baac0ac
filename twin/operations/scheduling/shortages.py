"""What a unit may lack while its rules hold it in a mode: power, feed, or room for its product.

After the near hours a shortage has a price, in place of the trip that it would cause. In them it is a last resort,
which shows which unit must trip.

A real unit trips only if nothing else will do, so a shortage must never be the cheaper way. It pays for the power that
would have averted it, and a penalty on top. That power also counts towards peaks and clean matching.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.case.periods import Periods
from twin.model.algebra import Block, Expr, Series, hourly_variable, scaled, summed
from twin.model.assemble import Model
from twin.model.components.plant.fleet import Cause
from twin.model.horizon import Horizon
from twin.model.market import IMPORT_LIMIT
from twin.model.parameters import Named
from twin.model.scale import LAST_RESORT_COST, TURNOVER_AN_HOUR
from twin.model.solver.problem import Problem
from twin.model.supply.stocks import Stock
from twin.operations.microgrid import Microgrid
from twin.operations.state import State

TRIP_COST = 10 * LAST_RESORT_COST
"""For a unit of power or tons that is lacking in the near hours. Venting a stock is the cheaper last resort."""


class Need(NamedTuple):
    """Power at a site, or feed or room in the stock at the position `stock`. Amounts are in MW or in tons an hour.

    The units that may be stuck need `most` together. The site's least demanding unit needs `least` at its top rate.
    Supplying one more MW or ton an hour takes up to `mw`.
    """

    site: str
    cause: Cause
    stock: int | None
    most: float
    least: float
    mw: float


def needs_of(microgrid: Microgrid) -> Iterator[Need]:
    """All that some unit may be stuck without. A ton may have to pass through each of its site's plants."""
    plants, stocks = microgrid.plants, microgrid.stocks
    for site in dict.fromkeys(site for site, _ in plants.keys):
        groups = [units for (at, _), units in plants.groups.items() if at == site]
        stuck = [u for units in groups for u in units if plants.rules[u].may_be_stuck]
        firsts, top_mw = [units[0] for units in groups], plants.top_mw.clip(min=0)
        if most := top_mw[stuck].sum():
            yield Need(site, "power", None, most, min(mw for mw in top_mw[firsts] if mw), 1.0)
        for s in (s for s in stocks.followed if stocks.keys[s][0] == site):
            gains = [
                [stocks.yields[u, m, s] * mode.max_tons_per_hour for m, mode in enumerate(plant.modes.values())]
                for u, plant in enumerate(plants.rules)
            ]
            sides: dict[Cause, int] = {"feed": -1, "room": 1}
            for cause, sign in sides.items():
                if most := sum(max(sign * tons for tons in gains[u]) for u in stuck):
                    least = min(abs(tons) for u in firsts for tons in gains[u] if tons)
                    yield Need(site, cause, s, most, least, top_mw[firsts].sum() / least)


class Shortages:
    """`load_mw` and `tons` are what they add to each site's load and to each followed stock.

    `import_mw` is the power that would have averted them, in the periods in which the grid can bring any.
    """

    def __init__(self, model: Block, microgrid: Microgrid, horizon: Horizon, penalty: float) -> None:
        self.microgrid, self._horizon, scale = microgrid, horizon, microgrid.scale
        self._needs = needs = list(needs_of(microgrid))
        self._sizes = np.array([scale.power_mw if need.stock is None else scale.tons for need in needs])
        may_lack = horizon.named(("may lack",), horizon.each)
        may_import = horizon.parameters.add(len(horizon), lambda data: np.sign(data.named[IMPORT_LIMIT,]))
        self._series: list[Series] = []
        self.load_mw, self.tons = dict[str, Series](), dict[Stock, Series]()
        self.penalty: Expr = 0.0
        # The penalty is a multiple of the most that any unit could turn over with what is lacking.
        per_hour = penalty * (1 + microgrid.case.spec.shortfall_penalty) * TURNOVER_AN_HOUR * scale.money
        for k, need in enumerate(needs):
            bounds = {t: (0, need.most * may_lack[t]) for t in horizon.each}
            lacking = hourly_variable("power" if need.stock is None else "tons", horizon.each, bounds=bounds)
            model.add_component(f"lacking_{k}", lacking)
            self._series.append(series := list(lacking.values()))
            self.penalty += horizon.total(series, partial(self._price, k, per_hour))
            if need.stock is None:
                self.load_mw[need.site] = scaled(-1, series)
            else:
                key, sign = microgrid.stocks.keys[need.stock], 1 if need.cause == "feed" else -1
                self.tons[key] = summed([self.tons.get(key, ()), scaled(sign, series)])
        averting_mw = summed(scaled(need.mw, series) for need, series in zip(needs, self._series, strict=True))
        self.import_mw = [is_open * mw for is_open, mw in zip(may_import, averting_mw, strict=False)]

    def _price(self, k: int, penalty_per_hour: float, periods: Periods) -> Floats:
        """The price of lacking one MW or ton for an hour. A store could sell the spared power in the dearest period."""
        microgrid, need = self.microgrid, self._needs[k]
        resale = periods.export_price_per_mwh.max(initial=0) if microgrid.stores_mwh else 0
        per_mwh = periods.import_price_per_mwh.clip(min=resale) * (not microgrid.case.spec.grid.is_off_grid)
        price = penalty_per_hour / need.least + need.mw * per_mwh
        price[self._horizon.near] = TRIP_COST * microgrid.scale.money / self._sizes[k]
        return np.asarray(price)

    def find_columns(self, problem: Problem, built: Model) -> None:
        stocks = self.microgrid.stocks
        self._near = problem.table(self._series, len(self._horizon))[self._horizon.near]
        limited = [key for key, room in zip(stocks.keys, stocks.room_tons, strict=True) if np.isfinite(room)]
        self._openings = problem.columns(tons for key, tons in built.supply.monthly.opening.items() if key in limited)

    def parameters(self, may_lack_now: bool) -> Named:
        return {("may lack",): (np.arange(len(self._horizon)) >= len(self._horizon.near)) | may_lack_now}

    def allow_venting(self, problem: Problem) -> None:
        """Let the monthly stocks lose what their storage cannot hold, and no more."""
        problem.set_bounds(self._openings, -np.inf, problem.upper[self._openings])
        problem.set_costs(self._openings, LAST_RESORT_COST * self.microgrid.scale.per_ton)

    def with_trip(self, state: State, values: Floats) -> State | None:
        """Trip the smallest bank that lacks something in a solution that allows it, if any does."""
        plants, stocks, units = self.microgrid.plants, self.microgrid.stocks, state.plants.units
        lacking, modes = values[self._near].sum(axis=0) / self._sizes, plants.mode_now(state.plants)
        banks = [bank for group in plants.members_of_banks(state.plants).values() for bank in group if bank]
        for k in np.argsort(-lacking, kind="stable")[: (lacking > 1e-7).sum()]:
            site, cause, s, *_ = self._needs[k]
            stuck = [
                bank
                for bank in banks
                if plants.units[u := bank[0]].site == site
                if units[u].needs_supply(plants.rules[u]) and units[u].mode != plants.rules[u].tripped_mode
                if s is None or stocks.yields[u, modes[u], s] * (1 if cause == "room" else -1) > 0
            ]
            if stuck:
                bank = min(stuck, key=lambda bank: (not units[bank[0]].hours_held(plants.rules[bank[0]]), len(bank)))
                return state.with_plants(plants.tripped(state.plants, bank, cause))
        return None
