"""What a unit may lack while its rules hold it in a mode: power, feed, or room for its product.

After the near hours a shortage has a price, in place of the trip that it would cause. In them it is a last resort,
which shows which unit must trip.
"""

import numpy as np

from twin.arrays import Floats
from twin.model.algebra import Block, hourly_variable, scaled, summed, weighted
from twin.model.assemble import Model
from twin.model.components.plant.fleet import Cause
from twin.model.horizon import Horizon
from twin.model.parameters import Named
from twin.model.scale import COINS_AN_HOUR, LAST_RESORT_COINS
from twin.model.solver.problem import Problem
from twin.operations.microgrid import Microgrid
from twin.operations.state import State


class Shortages:
    """`load_mw` and `tons` are what they add to each site's load and to each followed stock."""

    def __init__(self, model: Block, microgrid: Microgrid, horizon: Horizon, penalty: float) -> None:
        self.microgrid, self._horizon, scale, spec = microgrid, horizon, microgrid.scale, microgrid.case.spec
        plants, stocks = microgrid.plants, microgrid.stocks
        stuck = list(dict.fromkeys(site for site, name in plants.keys if spec.plants[name].may_be_stuck))
        followed = [s for s in stocks.followed if stocks.keys[s][0] in stuck]
        self._kinds: list[tuple[str, Cause, int | None]] = [(site, "power", None) for site in stuck]
        self._kinds += [(stocks.keys[s][0], cause, s) for s in followed for cause in ("feed", "room")]
        self._sizes = np.array([scale.power_mw if s is None else scale.tons for *_, s in self._kinds])
        most = horizon.named(("most shortage",), horizon.each) if stuck else ()
        model.lacking_mw = hourly_variable(
            "power", range(len(stuck)), horizon.each, bounds=lambda _, k, t: (0, most[t])
        )
        model.lacking_tons = hourly_variable(
            "tons", range(2 * len(followed)), horizon.each, bounds=lambda _, k, t: (0, most[t])
        )
        lacking = [*model.lacking_mw.values(), *model.lacking_tons.values()]
        self._series = [lacking[k * len(horizon) : (k + 1) * len(horizon)] for k in range(len(self._kinds))]
        self.load_mw = {site: scaled(-1, mw) for site, mw in zip(stuck, self._series, strict=False)}
        feed, room = self._series[len(stuck) :: 2], self._series[len(stuck) + 1 :: 2]
        self.tons = {stocks.keys[s]: summed([a, scaled(-1, b)]) for s, a, b in zip(followed, feed, room, strict=True)}

        # A shortage costs `penalty` times the most that any unit could turn over with what is lacking.
        later = penalty * (1 + spec.shortfall_penalty) * COINS_AN_HOUR * scale.coin
        self.penalty = 0.0
        for (site, _, s), series, size in zip(self._kinds, self._series, self._sizes, strict=True):
            costs = np.full(len(horizon), later / self._least_need(site, s, size))
            costs[horizon.near] = 10 * LAST_RESORT_COINS * scale.coin / size
            self.penalty += weighted(
                [cost * hours for cost, hours in zip(costs.tolist(), horizon.weights, strict=True)], series
            )

    def _least_need(self, site: str, s: int | None, size: float) -> float:
        """Of the site's units at their top rate: the least power that one draws, or tons of a stock that it moves."""
        plants, stocks = self.microgrid.plants, self.microgrid.stocks
        needs = [
            plants.top_mw[u] if s is None else abs(stocks.yields[u, m, s]) * mode.max_tons_per_hour
            for (at, _), (u, *_) in plants.groups.items()
            for m, mode in enumerate(plants.rules[u].modes.values())
            if at == site
        ]
        return float(min((need for need in needs if need > 0), default=size))

    def find_columns(self, problem: Problem, built: Model) -> None:
        stocks = self.microgrid.stocks
        self._near = problem.table(self._series, len(self._horizon))[self._horizon.near]
        limited = [key for key, room in zip(stocks.keys, stocks.room_tons, strict=True) if np.isfinite(room)]
        self._openings = problem.columns(tons for key, tons in built.supply.monthly.opening.items() if key in limited)

    def parameters(self, may_lack_now: bool) -> Named:
        is_later = np.arange(len(self._horizon)) >= len(self._horizon.near)
        return {("most shortage",): np.where(is_later | may_lack_now, np.inf, 0)}

    def allow_venting(self, problem: Problem) -> None:
        """Let the monthly stocks lose what their storage cannot hold, and no more."""
        problem.set_bounds(self._openings, -np.inf, problem.upper[self._openings])
        problem.set_costs(self._openings, LAST_RESORT_COINS * self.microgrid.scale.per_ton)

    def with_trip(self, state: State, values: Floats) -> State | None:
        """Trip the smallest bank that lacks something in a solution that allows it, if any does."""
        plants, stocks, units = self.microgrid.plants, self.microgrid.stocks, state.plants.units
        lacking, modes = values[self._near].sum(axis=0) / self._sizes, plants.mode_now(state.plants)
        banks = [bank for group in plants.members_of_banks(state.plants).values() for bank in group if bank]
        for k in np.argsort(-lacking, kind="stable")[: (lacking > 1e-7).sum()]:
            site, cause, s = self._kinds[k]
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
