"""The daily MILP: each unit's mode and rate and the power flow, hour by hour, in front of the rest of the year.

The window starts at midnight and runs some hours into the next day. It is compiled once, and each solve changes only
bounds and costs. Hours that have passed stay in it, fixed at the units' present state, so that solving again at noon
starts from the morning's basis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats, Ints
from twin.model.solver.problem import Problem, building
from twin.operations.microgrid import Microgrid
from twin.operations.power_flow import PowerFlow
from twin.operations.scheduling.banks import Banks, Shape
from twin.operations.scheduling.hourly_network import columns_by_hour
from twin.operations.scheduling.linear_network import LinearNetwork, add_linear_network
from twin.operations.scheduling.pacing import Pacing, add_rest_of_year, last_resort_cost
from twin.operations.scheduling.unit_columns import UnitColumns
from twin.operations.scheduling.whole import WholeSolver
from twin.operations.scheduling.window_blocks import SHORTEST_DAY, add_banks, add_feedstocks, add_loads, add_output
from twin.operations.state import UnitState

LEAST_LOOKAHEAD, MOST_LOOKAHEAD = 6, 72


def window_hours(microgrid: Microgrid) -> int:
    """A day, and enough of the next to see the end of any stay that begins in it."""
    return 24 + int(np.clip(microgrid.longest_stay, LEAST_LOOKAHEAD, MOST_LOOKAHEAD))


@dataclass(frozen=True)
class LiveHours:
    """Positions in the window: the hour that begins now, the first of the next month, and the first that is unused."""

    now: int
    month_end: int
    end: int


class DayProblem:
    """The MILP for one network and one shape of banks. A bank's block has the hour before midnight in front."""

    def __init__(self, grid: PowerFlow, shape: Shape, months: range, weak: bool) -> None:
        microgrid = grid.microgrid
        self.microgrid, self.hours = microgrid, window_hours(microgrid)
        model, hours = pyo.ConcreteModel(), range(self.hours)
        with building():
            banks = add_banks(model, microgrid, shape, hours)
            add_linear_network(model, grid, add_loads(model, microgrid, banks, hours), self.hours)
            add_feedstocks(model, microgrid, banks, hours)
            add_rest_of_year(model, microgrid, months, add_output(model, microgrid, banks, hours), weak)
        self.problem = problem = Problem(model, "the day's schedule")
        self.network = LinearNetwork(problem, model.network, grid)
        self.pacing = Pacing(problem, model, microgrid, months)
        self.unserved = columns_by_hour(problem, model.unserved_mw, microgrid.plant_sites, hours)
        self._feedstock = columns_by_hour(problem, model.feedstock, microgrid.feedstocks, range(-1, self.hours))
        self._borrowed = problem.columns(model.borrowed.values())
        late, kinds = hours[SHORTEST_DAY:], range(len(microgrid.products))
        self._this_month = columns_by_hour(problem, model.this_month, kinds, late)
        self._next_month = columns_by_hour(problem, model.next_month, kinds, late)
        self._unused = columns_by_hour(problem, model.unused, kinds, late)
        self._columns = [
            UnitColumns(problem, model.bank[b], microgrid, u, b, self.hours) for b, (u, _) in enumerate(shape)
        ]
        self.solver = WholeSolver(problem, self._columns)
        self._opening, self.span = np.zeros(len(microgrid.stocks)), LiveHours(0, 0, 0)
        self.banks: Banks = []

    def set_hours(self, span: LiveHours, price_per_mwh: Floats, available_mw: Floats, full_load_mw: Floats) -> None:
        """Give the prices and generation from `span.now` to `span.end`. In other hours, power is free and unlimited."""
        self.span, outside = span, (span.now, self.hours - span.end)
        price, available = np.pad(price_per_mwh, outside), np.pad(available_mw, (outside, (0, 0)))
        self.network.linearise(price, available, full_load_mw * self._is_live())
        late = np.arange(SHORTEST_DAY, self.hours)[:, None]
        belongs = (late >= span.month_end).astype(int) + (late >= span.end)
        for position, columns in enumerate((self._this_month, self._next_month, self._unused)):
            self.problem.set_bounds(columns, 0, np.where(belongs == position, np.inf, 0))

    def set_state(self, units: Sequence[UnitState], in_service: Sequence[bool], stocks: Floats) -> None:
        """Give each unit's state, once `banks` says who is in which bank."""
        now = self.span.now
        for columns, (u, *_) in zip(self._columns, self.banks, strict=True):
            columns.set_state(units[u], now, in_service[u])
        mode = np.array(
            [[names.index(unit.mode) for names, unit in zip(self.microgrid.modes, units, strict=True)]], int
        )
        # The fixed hours make product in the model, so they are taken out of the opening stocks.
        self._opening = (
            stocks - now * self.microgrid.net_tons(mode, np.array([[unit.tons_per_hour for unit in units]]))[0]
        )
        opening = self._opening[self.microgrid.feedstocks]
        self.problem.set_bounds(self._feedstock[0], opening, opening)
        self.problem.set_bounds(self._feedstock[1:], np.where(self._is_live(), 0, -np.inf), np.inf)
        self.allow()

    def allow(self, shortages: bool = False, venting: bool = False) -> None:
        """Let plants lack power and feedstock, or stocks overflow, at a cost that makes each a last resort."""
        cost, live = 10 * last_resort_cost(self.microgrid) * shortages, self._is_live()
        self.problem.set_bounds(self.unserved, np.where(live, 0, -np.inf), np.where(live & (not shortages), 0, np.inf))
        self.problem.set_costs(self.unserved, -cost * live)
        self.problem.set_bounds(self._borrowed, 0, np.inf if shortages else 0)
        self.problem.set_costs(self._borrowed, -cost)
        self.pacing.set_stocks(self._opening, venting)
        if shortages:
            feedstocks = self.pacing.opening[self.microgrid.feedstocks]
            self.problem.set_bounds(feedstocks, -np.inf, np.inf)
            self.problem.set_costs(feedstocks, 0)

    def short_sites(self) -> list[str]:
        """The sites at which units that are held in their mode would lack power or feedstock, the worst first."""
        self.allow(shortages=True, venting=True)
        values = self.solver.relaxed().values
        lacking = dict(
            zip(self.microgrid.plant_sites, (values[self.unserved] * self._is_live()).sum(axis=0), strict=True)
        )
        for position, tons in zip(self.microgrid.feedstocks, values[self._borrowed], strict=True):
            lacking[self.microgrid.stocks[position][0]] += tons
        self.allow()
        return sorted((name for name in lacking if lacking[name] > 1e-7), key=lambda name: -lacking[name])

    def setpoints(self, values: Floats) -> tuple[Ints, Floats]:
        """Each unit's mode and rate in the hours of the span."""
        live = slice(self.span.now, self.span.end)
        shape = self.span.end - self.span.now, len(self.microgrid.units)
        mode, rate = np.zeros(shape, np.int64), np.zeros(shape)
        for columns, bank in zip(self._columns, self.banks, strict=True):
            mode[:, bank], rate[:, bank] = (series[:, None] for series in columns.read(values, live))
        return mode, rate

    def _is_live(self) -> Any:
        hours = np.arange(self.hours)[:, None]
        return (hours >= self.span.now) & (hours < self.span.end)
