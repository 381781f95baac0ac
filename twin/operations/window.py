"""The daily MILP: each unit's mode and rate and the power flow, hour by hour, in front of the rest of the year.

The window starts at midnight and runs some hours into the next day. It is compiled once, and each solve changes only
bounds and costs. Hours that have passed stay in it, fixed at the units' present state, so that solving again at noon
starts from the morning's basis.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.case.periods import Floats, Ints
from twin.model.plants import Operation, add_whole_units
from twin.model.solver import Problem, building
from twin.model.supply import Output
from twin.operations.hourly_network import columns_by_hour
from twin.operations.linear_network import LinearNetwork, add_linear_network
from twin.operations.pacing import Pacing, add_rest_of_year, last_resort_cost
from twin.operations.power_flow import PowerFlow
from twin.operations.site import Site
from twin.operations.state import UnitState
from twin.operations.unit_columns import UnitColumns
from twin.operations.whole import WholeSolver

SHORTEST_DAY = 23
LEAST_LOOKAHEAD, MOST_LOOKAHEAD = 6, 72


def window_hours(site: Site) -> int:
    """A day, and enough of the next to see the end of any stay that begins in it."""
    return 24 + int(np.clip(site.longest_stay, LEAST_LOOKAHEAD, MOST_LOOKAHEAD))


@dataclass(frozen=True)
class Span:
    """Positions in the window: the hour that begins now, the first of the next month, and the first that is unused."""

    now: int
    month_end: int
    end: int


class Window:
    """The MILP for one network. A unit's block has the hour before midnight in front."""

    def __init__(self, grid: PowerFlow, months: range, weak: bool) -> None:
        site = grid.site
        self.site, self.hours = site, window_hours(site)
        model, hours = pyo.ConcreteModel(), range(self.hours)
        with building():
            model.unit = pyo.Block(range(len(site.units)))
            units = [
                add_whole_units(model.unit[u], site.case.spec, unit.plant, 1, [False] + [True] * self.hours)
                for u, unit in enumerate(site.units)
            ]
            add_linear_network(model, grid, add_loads(model, site, units, hours), self.hours)
            add_feedstocks(model, site, units, hours)
            add_rest_of_year(model, site, months, add_output(model, site, units, hours), weak)
        self.problem = problem = Problem(model, "the day's schedule")
        self.network = LinearNetwork(problem, model.network, grid)
        self.pacing = Pacing(problem, model, site, months)
        self.unserved = columns_by_hour(problem, model.unserved_mw, site.plant_sites, hours)
        self._feedstock = columns_by_hour(problem, model.feedstock, site.feedstocks, range(-1, self.hours))
        self._borrowed = problem.columns(model.borrowed.values())
        late, kinds = hours[SHORTEST_DAY:], range(len(site.products))
        self._this_month = columns_by_hour(problem, model.this_month, kinds, late)
        self._next_month = columns_by_hour(problem, model.next_month, kinds, late)
        self._unused = columns_by_hour(problem, model.unused, kinds, late)
        self._units = [UnitColumns(problem, model.unit[u], site, u, self.hours) for u in range(len(units))]
        self.solver = WholeSolver(problem, self._units)
        self._opening, self.span = np.zeros(len(site.stocks)), Span(0, 0, 0)

    def set_hours(self, span: Span, price_per_mwh: Floats, available_mw: Floats, full_load_mw: Floats) -> None:
        """Give the prices and generation from `span.now` to `span.end`. In other hours, power is free and unlimited."""
        self.span, outside = span, (span.now, self.hours - span.end)
        price, available = np.pad(price_per_mwh, outside), np.pad(available_mw, (outside, (0, 0)))
        self.network.linearise(price, available, full_load_mw * self._is_live())
        late = np.arange(SHORTEST_DAY, self.hours)[:, None]
        belongs = (late >= span.month_end).astype(int) + (late >= span.end)
        for position, columns in enumerate((self._this_month, self._next_month, self._unused)):
            self.problem.set_bounds(columns, 0, np.where(belongs == position, np.inf, 0))

    def set_state(self, units: Sequence[UnitState], in_service: Sequence[bool], stocks: Floats) -> None:
        now = self.span.now
        for columns, unit, works in zip(self._units, units, in_service, strict=True):
            columns.set_state(unit, now, works)
        mode = np.array([[names.index(unit.mode) for names, unit in zip(self.site.modes, units, strict=True)]], int)
        # The fixed hours make product in the model, so they are taken out of the opening stocks.
        self._opening = stocks - now * self.site.net_tons(mode, np.array([[unit.tons_per_hour for unit in units]]))[0]
        opening = self._opening[self.site.feedstocks]
        self.problem.set_bounds(self._feedstock[0], opening, opening)
        self.problem.set_bounds(self._feedstock[1:], np.where(self._is_live(), 0, -np.inf), np.inf)
        self.allow()

    def allow(self, shortages: bool = False, venting: bool = False) -> None:
        """Let plants lack power and feedstock, or stocks overflow, at a cost that makes each a last resort."""
        cost, live = 10 * last_resort_cost(self.site) * shortages, self._is_live()
        self.problem.set_bounds(self.unserved, np.where(live, 0, -np.inf), np.where(live & (not shortages), 0, np.inf))
        self.problem.set_costs(self.unserved, -cost * live)
        self.problem.set_bounds(self._borrowed, 0, np.inf if shortages else 0)
        self.problem.set_costs(self._borrowed, -cost)
        self.pacing.set_stocks(self._opening, venting)
        if shortages:
            feedstocks = self.pacing.opening[self.site.feedstocks]
            self.problem.set_bounds(feedstocks, -np.inf, np.inf)
            self.problem.set_costs(feedstocks, 0)

    def short_sites(self) -> list[str]:
        """The sites at which units that are held in their mode would lack power or feedstock, the worst first."""
        self.allow(shortages=True, venting=True)
        values = self.solver.relaxed().values
        lacking = dict(zip(self.site.plant_sites, (values[self.unserved] * self._is_live()).sum(axis=0), strict=True))
        for position, tons in zip(self.site.feedstocks, values[self._borrowed], strict=True):
            lacking[self.site.stocks[position][0]] += tons
        self.allow()
        return sorted((name for name in lacking if lacking[name] > 1e-7), key=lambda name: -lacking[name])

    def setpoints(self, values: Floats) -> tuple[Ints, Floats]:
        """Each unit's mode and rate in the hours of the span."""
        live = slice(self.span.now, self.span.end)
        shape = self.span.end - self.span.now, len(self._units)
        mode, rate = np.zeros(shape, np.int64), np.zeros(shape)
        for u, columns in enumerate(self._units):
            mode[:, u], rate[:, u] = columns.read(values, live)
        return mode, rate

    def _is_live(self) -> Any:
        hours = np.arange(self.hours)[:, None]
        return (hours >= self.span.now) & (hours < self.span.end)


def add_loads(model: Any, site: Site, units: Sequence[Operation], hours: range) -> dict[str, list[Any]]:
    """Each site's load: its units' power, less `unserved_mw`, which bounds hold at zero in the hours that count."""
    model.unserved_mw = pyo.Var(site.plant_sites, hours)
    return {
        name: [
            sum(
                operation.power_mw[t + 1]
                for unit, operation in zip(site.units, units, strict=True)
                if unit.site == name
            )
            - model.unserved_mw[name, t]
            for t in hours
        ]
        for name in site.plant_sites
    }


def add_feedstocks(model: Any, site: Site, units: Sequence[Operation], hours: range) -> None:
    """Follow, hour by hour, each input that only the site itself makes, so that it is never used before it is made.

    feedstock[s, t] == feedstock[s, t - 1] + made[s, t] - used[s, t] >= 0
    """
    model.feedstock = pyo.Var(site.feedstocks, range(-1, len(hours)))
    model.borrowed = pyo.Var(site.feedstocks)

    def balance(m: Any, stock: int, t: int) -> Any:
        net = sum(
            float(table[names.index(mode), stock]) * rates[t + 1]
            for operation, table, names in zip(units, site.yields, site.modes, strict=True)
            for mode, rates in operation.tons_per_hour.items()
        )
        return m.feedstock[stock, t] == m.feedstock[stock, t - 1] + net + (0 if t else m.borrowed[stock])

    model.feedstock_balance = pyo.Constraint(site.feedstocks, hours, rule=balance)


def add_output(model: Any, site: Site, units: Sequence[Operation], hours: range) -> Output:
    """The window's tons in this month and the next. Bounds say to which of them each late hour belongs, if any."""
    rates = defaultdict(list)
    for unit, operation in zip(site.units, units, strict=True):
        for mode, tons in operation.tons_per_hour.items():
            rates[unit.site, unit.plant, mode].append(tons[1:])
    late, kinds = hours[SHORTEST_DAY:], range(len(site.products))
    model.this_month, model.next_month, model.unused = (pyo.Var(kinds, late) for _ in range(3))
    model.made, model.output_rules = pyo.Var(kinds, range(2)), pyo.ConstraintList()
    for k, key in enumerate(site.products):
        for t in late:
            shared = model.this_month[k, t] + model.next_month[k, t] + model.unused[k, t]
            model.output_rules.add(shared == sum(tons[t] for tons in rates[key]))
        early = sum(rate for tons in rates[key] for rate in tons[:SHORTEST_DAY])
        model.output_rules.add(model.made[k, 0] == early + sum(model.this_month[k, t] for t in late))
        model.output_rules.add(model.made[k, 1] == sum(model.next_month[k, t] for t in late))
    return {(*site.products[k], month): tons for (k, month), tons in model.made.items()}
