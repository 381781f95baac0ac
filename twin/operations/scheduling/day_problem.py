"""The daily MILP: each unit's mode and rate, the stores and the power flow, in front of the rest of the year.

It is compiled once, and each solve changes only bounds and costs, so that it starts from the last one's basis.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Flags, Floats, Ints
from twin.case.periods import Periods
from twin.case.settings.assets import Plant
from twin.model.algebra import hourly_variable, scaled, summed
from twin.model.assemble import Detail, Investments, Model, assemble
from twin.model.assets.plant import PlantPart, is_pooled
from twin.model.clean import Claims
from twin.model.scale import COINS_AN_HOUR, LAST_RESORT_COINS
from twin.model.solver.problem import Solution
from twin.model.timeline import Span
from twin.operations.microgrid import Service
from twin.operations.power_flow import PowerFlow
from twin.operations.scheduling.banks import Banks, Shape
from twin.operations.scheduling.bill_columns import BillColumns, PeakOutlook, add_peak_levels
from twin.operations.scheduling.draft import Draft
from twin.operations.scheduling.linear_network import LinearNetwork, add_island_losses
from twin.operations.scheduling.lookahead import Lookahead
from twin.operations.scheduling.network_columns import live_circuits
from twin.operations.scheduling.overhang import Overhang, add_overhang
from twin.operations.scheduling.pacing import MonthsAhead, Pacing, add_rest_of_year
from twin.operations.scheduling.schedule import Cause, Setpoints
from twin.operations.scheduling.store_columns import StoreColumns, add_reserves, worth_per_ton
from twin.operations.scheduling.unit_columns import Columns, PoolColumns, UnitColumns, hold
from twin.operations.scheduling.whole import Effort, WholeSolver
from twin.operations.state import State

SHARE_MARGIN = 0.005
"""Kept above a minimum clean share, since the year's whole premium hangs on it."""
STUCK_COST = 3
"""Times the worth of the power or feed that a held unit would lack in a continuation, in place of its trip there."""
STOP_DREAD = 10.0
"""Times a later start's cost. A fraction of a unit can stop for a fraction of the cost, which a real one cannot, and
each continuation sees its own calm coming. Both make running dry look cheaper than it is."""
KEPT_RUNNING = 0.9
"""Of a start's cost, for each unit that is still running where the look ahead ends."""


@dataclass(frozen=True)
class Layout:
    """All that a compiled day depends on, beside its network. `stores` counts the batteries in service."""

    shape: Shape
    stores: tuple[int, ...]
    months: range
    weak: bool
    perfect: bool
    claims: tuple[tuple[str, float], ...]


@dataclass(frozen=True, eq=False)
class Prospect:
    """One solve's data. Arrays have a row for each period, and `next_month` one for each day.

    `now` is the slot of the hour that begins. `hours` has the prices and terms, and `due_per_hour` the orders' rates.
    """

    now: int
    is_live: Flags
    next_month: Flags
    hours: Periods
    available_mw: Floats
    due_per_hour: Floats
    future: MonthsAhead
    peaks: Mapping[Span, PeakOutlook]


class DayProblem:
    """The MILP for one network and one layout."""

    def __init__(self, grid: PowerFlow, layout: Layout) -> None:
        self.microgrid = microgrid = grid.microgrid
        self.timeline = timeline = Lookahead.of(microgrid, layout.perfect)
        model, each, stuck = pyo.ConcreteModel(), timeline.each, microgrid.may_be_stuck
        sites, stocks = microgrid.plant_sites * stuck, [microgrid.stocks[s] for s in microgrid.followed * stuck]
        model.unserved_mw = hourly_variable("power", range(len(sites)), each)
        model.borrowed, model.spilt = (hourly_variable("tons", range(len(stocks)), each) for _ in range(2))
        unserved, borrowed, spilt = (
            [[own[k, t] for t in each] for k in range(len(keys))]
            for own, keys in ((model.unserved_mw, sites), (model.borrowed, stocks), (model.spilt, stocks))
        )
        rest = add_rest_of_year(model, microgrid, layout.months, layout.weak)
        built = assemble(
            microgrid.case,
            Investments(microgrid.design.units, live_circuits(grid)),
            timeline,
            self._detail(layout),
            demand=rest.demand,
            beyond=rest.beyond,
            other_load_mw={site: scaled(-1, mw) for site, mw in zip(sites, unserved, strict=True)},
            other_tons={key: summed([a, scaled(-1, b)]) for key, a, b in zip(stocks, borrowed, spilt, strict=True)},
            model=model,
        )
        add_island_losses(built, grid)
        add_reserves(built, microgrid, timeline)
        add_peak_levels(built)
        add_overhang(built, rest, microgrid, timeline)
        self.problem = problem = built.problem("the day's schedule")
        self.network, self.pacing = LinearNetwork(problem, built, grid), Pacing(problem, built, rest, microgrid)
        self._stores = StoreColumns(problem, built, microgrid, timeline)
        self._bill = BillColumns(problem, built, timeline.whole_periods)
        self._overhang = Overhang(problem, built, microgrid)
        self._unserved, self._borrowed, self._spilt = (
            problem.table(own, len(each)) for own in (unserved, borrowed, spilt)
        )
        parts = [(day, month, part) for block in timeline.routes for (day, month), part in block.part.items()]
        self._routes = problem.columns(part for *_, part in parts)
        self._route_day, self._route_month = np.array([part[:2] for part in parts], int).reshape(-1, 2).T
        self._balances = problem.rows(built.supply.monthly.balance[*stock, 0] for stock in microgrid.stocks)
        self._find_units(built)

    def _detail(self, layout: Layout) -> Detail:
        microgrid = self.microgrid
        banks = {
            key: tuple(n for p, n in layout.shape if p == position) for position, key in enumerate(microgrid.plants)
        }
        working = {key: sum(sizes) for key, sizes in banks.items()} | dict(
            zip(microgrid.stores, layout.stores, strict=True)
        )
        claims: Claims = dict(layout.claims)
        return Detail(
            lines="given losses",
            banks=banks,
            whole_periods=self.timeline.whole_periods,
            working=working,
            claims=claims,
            share_margin=SHARE_MARGIN,
        )

    def _find_units(self, built: Model) -> None:
        """The banks' columns, those of the groups that carry on from them, and what starts cost after today."""
        microgrid, problem, timeline = self.microgrid, self.problem, self.timeline
        self.units: list[Columns] = []
        self._groups: dict[tuple[str, str], tuple[np.ndarray, np.ndarray]] = {}
        self._ties, self._later_starts = np.zeros((2, len(problem.costs)))
        for key in microgrid.plants:
            part, plant = built.parts[key], microgrid.case.spec.plants[key[1]]
            assert isinstance(part, PlantPart)
            kind = PoolColumns if is_pooled(plant) else UnitColumns
            self.units += [kind(problem, bank, microgrid, key[1], timeline) for bank in part.banks]
            carrying = [own for own in (part.together, *part.banks) if own and own.switching]
            for own in (own for own in carrying if len(own.units_in_mode[plant.idle_mode]) > timeline.whole_periods):
                in_mode = problem.table(own.units_in_mode.values(), len(timeline))
                if own is part.together:
                    self._groups[key] = in_mode, problem.table(own.tons_per_hour.values(), len(timeline))
                later = problem.table((units.values() for units in own.switching.values()), len(timeline))[
                    timeline.branch >= 0
                ]
                self._later_starts[later] = problem.costs[later]
                self._later_starts[in_mode[timeline.leaves]] = (
                    KEPT_RUNNING * timeline.shares[:, None] * _starts_saved(plant)
                )
                self._ties[in_mode[timeline.leaves]] = self._later_starts[in_mode[timeline.leaves]]
        for rank, unit in enumerate(self.units):
            unit.add_ties(self._ties, rank)
        self._stores.add_ties(self._ties)

    @property
    def dreads_stops(self) -> bool:
        return bool(self._later_starts.any()) and len(self.timeline.shares) > 1

    def set(
        self,
        prospect: Prospect,
        state: State,
        banks: Banks,
        service: Service,
        *,
        venting: bool = False,
        shortages: bool = False,
    ) -> None:
        """Take a solve's data. With `venting`, monthly stocks may overflow. With `shortages`, units may go without."""
        microgrid, draft, hours, now = self.microgrid, Draft(self.problem), prospect.hours, prospect.now
        draft.costs += self._ties
        self.network.linearise(draft, hours, prospect.available_mw, microgrid.full_load_mw(service))
        self._stores.set_hours(draft, prospect.due_per_hour, hours.export_price_per_mwh)
        self._bill.set_hours(draft, prospect.peaks, state.tally, hours.terms.day_ahead_per_mwh)
        draft.fix(self._routes[prospect.next_month[self._route_day] != self._route_month], 0)
        self.pacing.set_future(draft, prospect.future)
        self._overhang.set_future(draft, prospect.future)
        monthly = state.stocks.copy()
        monthly[microgrid.followed] = 0
        self.pacing.set_stocks(draft, monthly, venting or shortages)
        self._allow_shortages(draft, shortages)
        draft.switch_off(prospect.is_live)
        self._stores.set_state(draft, state.stored_mwh, state.stocks, now)
        for unit, bank in zip(self.units, banks, strict=True):
            unit.set_state(draft, [state.units[u] for u in bank], now)
        self._set_groups(draft, state, banks, now)
        draft.apply()

    def dread_stops(self, dread: bool) -> None:
        """Count later starts at `STOP_DREAD` times their cost, or go back to their cost."""
        columns = np.flatnonzero(self._later_starts).astype(np.int32)
        extra = (STOP_DREAD - 1) * self._later_starts[columns] * dread
        self.problem.set_costs(columns, self.problem.matrix.costs[columns] + self._ties[columns] + extra)

    def switches_today(self, values: Floats, slots: slice) -> bool:
        """Whether any unit with a start cost does anything but keep running in its mode."""
        return any(not unit.keeps_running(values, slots) for unit in self.units if unit.plant.has_start_cost)

    def keep_modes(self, values: Floats) -> None:
        """Fix the modes of the units with a start cost as they are in a whole solution."""
        for columns in (unit.choices for unit in self.units if unit.plant.has_start_cost):
            self.problem.set_bounds(columns, values[columns].round(), values[columns].round())

    def _set_groups(self, draft: Draft, state: State, banks: Banks, now: int) -> None:
        microgrid = self.microgrid
        for key, (in_mode, rates) in self._groups.items():
            plant = microgrid.case.spec.plants[key[1]]
            units = [state.units[u] for bank in banks for u in bank if microgrid.units[u][1:] == key]
            producing = [name for name, mode in plant.modes.items() if mode.reaction]
            draft.fix(in_mode[now - 1], [sum(unit.mode == name for unit in units) for name in plant.modes])
            draft.fix(rates[now - 1], [sum(u.tons_per_hour for u in units if u.mode == name) for name in producing])
            for mode, name in enumerate(plant.modes):
                hold(draft, in_mode, self.timeline, now, mode, [u.hours_held(plant) for u in units if u.mode == name])

    def _allow_shortages(self, draft: Draft, today: bool) -> None:
        """Held units may lack power, feed or room in a continuation, at a price. `today`, it is the last resort."""
        microgrid, scale, timeline = self.microgrid, self.microgrid.scale, self.timeline
        if not microgrid.may_be_stuck:
            return
        is_later, weight = (timeline.branch >= 0)[:, None], timeline.periods.weight[:, None]
        stuck = STUCK_COST * (1 + microgrid.case.spec.shortfall_penalty)
        per_ton = np.maximum(worth_per_ton(microgrid), COINS_AN_HOUR * scale.per_ton)
        full = microgrid.full_load_mw(microgrid.service())[[microgrid.buses.index(s) for s in microgrid.plant_sites]]
        for columns, most, later, size in (
            (self._unserved, full, COINS_AN_HOUR * scale.per_mwh, scale.per_mwh),
            (self._borrowed, np.inf, per_ton, scale.per_ton),
            (self._spilt, np.inf, per_ton, scale.per_ton),
        ):
            draft.upper[columns] = np.where(is_later | today, most, 0)
            draft.costs[columns] = -weight * np.where(is_later, stuck * later, 10 * LAST_RESORT_COINS * size * today)

    def solver(self, effort: Effort) -> WholeSolver:
        return WholeSolver(self.problem, self.units, np.vstack([self._stores.exclusive, self._bill.exclusive]), effort)

    def shortages(self, values: Floats) -> list[tuple[str, Cause, int | None]]:
        """In a solution that allows them: each site that lacks something today, the worst first, and of which stock."""
        microgrid, whole = self.microgrid, slice(self.timeline.whole_periods)
        stocks = [(microgrid.stocks[s][0], s) for s in microgrid.followed]
        kinds: list[tuple[np.ndarray, Cause, Sequence[tuple[str, int | None]], float]] = [
            (self._unserved, "power", [(site, None) for site in microgrid.plant_sites], microgrid.scale.power_mw),
            (self._borrowed, "feed", stocks, microgrid.scale.tons),
            (self._spilt, "room", stocks, microgrid.scale.tons),
        ]
        found = [
            (lacking / size, (site, cause, stock))
            for columns, cause, places, size in kinds
            for lacking, (site, stock) in zip(values[columns[whole]].sum(axis=0), places, strict=False)
        ]
        return [what for share, what in sorted(found, key=lambda pair: -pair[0]) if share > 1e-7]

    def worth_per_ton(self, solution: Solution) -> Floats | None:
        """What one more ton of each stock would add this month. None where that depends on the hour."""
        is_monthly = not (self.microgrid.looks_days_ahead or self.microgrid.followed)
        return solution.duals[self._balances] if is_monthly else None

    def setpoints(self, values: Floats, slots: slice, banks: Banks, service: Service) -> Setpoints:
        """A unit that is in no bank is out of service, and draws nothing."""
        microgrid = self.microgrid
        resting = [
            names.index(plant.tripped_mode) for names, plant in zip(microgrid.modes, microgrid.rules, strict=True)
        ]
        mode: Ints = np.tile(np.array(resting, np.int64), (slots.stop - slots.start, 1))
        rate = np.zeros(mode.shape)
        for unit, bank in zip(self.units, banks, strict=True):
            mode[:, bank], rate[:, bank] = unit.read(values, slots, len(bank))
        return Setpoints(mode, rate, microgrid.power_mw(mode, rate) * service.units, *self._stores.read(values, slots))


def _starts_saved(plant: Plant) -> Floats:
    """For each mode, how much less it costs to get from it to a producing mode than from the dearest one."""
    to_run = {name: 0.0 if mode.reaction else np.inf for name, mode in plant.modes.items()}
    for _ in plant.modes:
        for a, b in plant.switches:
            to_run[a] = min(to_run[a], plant.modes[b].cost_after(a) + to_run[b])
    costs = np.nan_to_num(np.array(list(to_run.values())), posinf=0)
    return np.asarray(costs.max() - costs)
