"""The stores of the daily MILP, of power and of followed chemicals, and what they are worth where it ends."""

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.model.algebra import Measure, Series, variable
from twin.model.assemble import Model
from twin.model.scale import COINS_AN_HOUR, sales
from twin.model.solver.problem import Problem
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.draft import Draft
from twin.operations.scheduling.lookahead import Lookahead

KEPT_POWER = 0.5
"""Of the worth of power, for what a battery holds where the look ahead ends."""
RESERVE_BONUS = 0.1
"""Of its worth, for what a store holds in its lower half at that end, where the months' averages see no calm."""
CROWDING = 0.25
"""Of its worth, taken off what a tank holds at that end: it leaves less room for the next windy or cheap day."""
CROWDING_HOURS = 48
"""A tank that takes longer to fill loses that much less."""
STORE_TIE, DISPOSAL_TIE = 0.004, 0.002
"""Coins for a unit of flow: cycle no battery for nothing, and dump nothing that there is room for."""
EARLY_DELIVERY = 0.001
"""Coins for a unit of tons that leaves today and not later, and up to twice that in an earlier hour."""


def _levels(model: Model, microgrid: Microgrid) -> list[tuple[Series, float]]:
    """Each store's level and room: the batteries first."""
    batteries = zip((model.stores[key].stored_mwh for key in microgrid.stores), microgrid.store_room_mwh, strict=True)
    stocks = ((model.supply.followed[microgrid.stocks[s]].tons, microgrid.room_tons[s]) for s in microgrid.followed)
    return [*batteries, *stocks]


def add_reserves(model: Model, microgrid: Microgrid, timeline: Lookahead) -> None:
    """reserve[store, leaf] <= the level there, and <= half the room."""
    levels = _levels(model, microgrid) if microgrid.looks_days_ahead else []
    model.pyomo.reserve = pyo.Block(range(len(levels)))
    for (s, block), (level, room) in zip(model.pyomo.reserve.items(), levels, strict=True):
        measure: Measure = "power" if s < len(microgrid.stores) else "tons"
        block.kept = variable(measure, timeline.leaves.tolist(), bounds=(0, room / 2 if np.isfinite(room) else 0))
        block.held = pyo.Constraint(timeline.leaves.tolist(), rule=lambda b, t, level=level: b.kept[t] <= level[t])


def worth_per_ton(microgrid: Microgrid) -> Floats:
    """A rough worth of each followed stock: its price, or that of what a ton of it is made into."""
    spec, ratios = microgrid.case.spec, microgrid.product_yields
    prices = np.array([spec.chemicals[name].price_per_ton for _, name in microgrid.stocks]).clip(min=0)
    made_into = [[row.clip(min=0) @ prices / -row[s] for row in ratios if row[s] < 0] for s in microgrid.followed]
    return np.array([max([prices[s], *own]) for s, own in zip(microgrid.followed, made_into, strict=True)])


class StoreColumns:
    def __init__(self, problem: Problem, model: Model, microgrid: Microgrid, timeline: Lookahead) -> None:
        self.microgrid, self.timeline, count = microgrid, timeline, len(timeline)
        batteries = [model.stores[key] for key in microgrid.stores]
        stocks = [model.supply.followed[microgrid.stocks[s]] for s in microgrid.followed]
        self._levels = problem.table((level for level, _ in _levels(model, microgrid)), count)
        self._charge = problem.table((store.charge_mw for store in batteries), count)
        self._discharge = problem.table((store.discharge_mw for store in batteries), count)
        site_of = [microgrid.stocks[s][0] for s in microgrid.followed]
        self._delivered = problem.table((stocks[f].delivered[site_of[f], to] for f, to in microgrid.outlets), count)
        self._disposed = problem.table((stock.disposed for stock in stocks), count)
        self._purchased = problem.table((tons for stock in stocks for tons in stock.purchased.values()), count)
        self._may_dispose, self._may_buy = (
            [f for f, s in enumerate(stocks) if getattr(s, flow)] for flow in ("disposed", "purchased")
        )
        self._steady = [microgrid.orders.index(order) for order in model.supply.met]
        self._met = problem.table(model.supply.met.values(), count)
        self._reserves = problem.table(
            (block.kept.values() for block in model.pyomo.reserve.values()), len(timeline.leaves)
        )
        self._worth_per_ton = worth_per_ton(microgrid)
        filling = np.zeros(len(microgrid.stocks))
        for tons, plant in zip(microgrid.yields, microgrid.rules, strict=True):
            filling += (tons.T * [mode.max_tons_per_hour for mode in plant.modes.values()]).max(axis=1)
        filled = (CROWDING_HOURS * filling)[microgrid.followed]
        self._crowding = CROWDING * filled / np.maximum(microgrid.room_tons[microgrid.followed], filled)
        whole = slice(timeline.whole_periods)
        self.exclusive = np.column_stack([self._charge[whole].ravel(), self._discharge[whole].ravel()])

    def add_ties(self, costs: Floats) -> None:
        scale, weight = self.microgrid.scale, self.timeline.periods.weight[:, None]
        costs[self._discharge] -= STORE_TIE * scale.per_mwh * weight
        costs[self._disposed] -= DISPOSAL_TIE * scale.per_ton * weight
        earliness = (self.timeline.day == 0) * (1 - self.timeline.offset / 24)
        costs[self._delivered] += EARLY_DELIVERY * scale.per_ton * weight * earliness[:, None]

    def set_hours(self, draft: Draft, due_per_hour: Floats, selling: Floats) -> None:
        """Give what is due of each order in each period's hours, and the export price that stored power may fetch."""
        draft.upper[self._met] = due_per_hour[:, self._steady]
        if self._reserves.size:
            shares, batteries = self.timeline.shares[:, None], len(self.microgrid.stores)
            power = self._worth_of_power(selling) * np.array([cells.efficiency for cells in self.microgrid.cells])
            draft.costs[self._levels[self.timeline.leaves, :batteries]] += KEPT_POWER * shares * power
            draft.costs[self._levels[self.timeline.leaves, batteries:]] -= shares * self._crowding * self._worth_per_ton
            draft.costs[self._reserves] += RESERVE_BONUS * shares * np.concatenate([power, self._worth_per_ton])

    def _worth_of_power(self, selling: Floats) -> float:
        """Where it cannot be bought, that of the product that it makes."""
        microgrid, later = self.microgrid, self.timeline.branch >= 0
        if microgrid.case.spec.grid.limits_mw[1] > 0 or not microgrid.units:
            return max(0.0, float(np.average(selling[later], weights=self.timeline.periods.weight[later])))
        full = max(float(microgrid.full_load_mw(microgrid.service()).sum()), microgrid.scale.power_mw)
        return min(sales(microgrid.case) / (8760 * full), COINS_AN_HOUR * microgrid.scale.per_mwh)

    def set_state(self, draft: Draft, stored_mwh: Floats, stocks: Floats, now: int) -> None:
        draft.fix(self._levels[now - 1], np.concatenate([stored_mwh, stocks[self.microgrid.followed]]))

    def read(self, values: Floats, slots: slice) -> tuple[Floats, Floats, Floats, Floats]:
        """The flow into each battery, and the tons delivered, purchased and disposed of."""
        scale = self.microgrid.scale

        def tidy(columns: np.ndarray, size: float) -> Floats:
            return np.asarray(np.where(values[columns[slots]] > 1e-9 * size, values[columns[slots]], 0.0))

        purchased, disposed = np.zeros((2, len(self._levels[slots]), len(self.microgrid.followed)))
        purchased[:, self._may_buy], disposed[:, self._may_dispose] = (
            tidy(own, scale.tons) for own in (self._purchased, self._disposed)
        )
        store_mw = tidy(self._charge, scale.power_mw) - tidy(self._discharge, scale.power_mw)
        return store_mw, tidy(self._delivered, scale.tons), purchased, disposed
