"""What one more MWh or ton would add to a schedule's profit, and the power price at which each plant breaks even.

Say that a ton of lime is worth 100, its stone 10, and that it takes 2 MWh. A MWh is then worth 45 to the kiln. With a
fee of 5 on imports, it breaks even at a market price of 40.

The values are the duals of the day's LP with its whole modes held, so they hold for small changes only.
"""

import numpy as np

from twin.arrays import Floats, Hourly
from twin.case.periods import Periods
from twin.model.algebra import Series
from twin.model.assemble import Model
from twin.model.chemistry import power_points
from twin.model.horizon import TODAY
from twin.model.solver.problem import Problem, Solution
from twin.operations.microgrid import Microgrid

MOVABLE = 1e-7
"""A column that is within this share of its size from a bound cannot move that way."""


class _Balances:
    """The hourly balances of some stores, in today's slots.

    Where nothing flows, a balance's dual may be anything from what one more unit would earn up to what making it would
    cost. The marginal value is the first of these: the best that any one column of the row could do with the unit.
    """

    def __init__(self, problem: Problem, balances: list[Series], levels: list[Series]) -> None:
        self._problem, self._shape = problem, (TODAY, len(balances))
        self._rows = problem.rows(rows[t] for t in range(TODAY) for rows in balances)
        entries = problem.matrix.coefficients.tocsr()[self._rows].tocoo()
        self._row, self._column, self._coefficient = entries.row, entries.col, entries.data
        self._keeps = self._column == problem.columns(one[t] for t in range(TODAY) for one in levels)[self._row]

    def values(self, solution: Solution, duals: Floats) -> Floats:
        if not len(self._rows):
            return np.zeros(self._shape)
        problem, column = self._problem, self._column
        bound = np.where(self._coefficient > 0, problem.upper[column], problem.lower[column])
        can_take = np.abs(bound - solution.values[column]) > MOVABLE * problem.matrix.column_size[column]
        loss = np.where(can_take, -solution.reduced_costs[column] / self._coefficient, np.inf).clip(min=0)
        if_kept, if_used = np.full((2, len(self._rows)), np.inf)
        np.minimum.at(if_kept, self._row[self._keeps], loss[self._keeps])
        np.minimum.at(if_used, self._row[~self._keeps], loss[~self._keeps])
        if_kept, least, later = if_kept.reshape(self._shape), if_used.reshape(self._shape), np.zeros(self._shape[1])
        for t in reversed(range(TODAY)):
            least[t] = later = np.nan_to_num(np.minimum(least[t], if_kept[t] + later), posinf=0)
        return np.asarray(duals[self._rows].reshape(self._shape) - least)


class MarginalValues:
    """Reads them from the solutions of one compiled day."""

    def __init__(self, built: Model, problem: Problem, microgrid: Microgrid) -> None:
        self.microgrid, case, stocks, today = microgrid, microgrid.case, microgrid.stocks, range(TODAY)
        followed = [built.supply.followed[key] for key in stocks.followed_keys]
        self._stocks = _Balances(problem, [one.balance for one in followed], [one.tons for one in followed])
        stores = [built.parts[key] for key in microgrid.stores]
        levels = [level.after for part in stores for level in part.levels.values()]
        self._stores = _Balances(problem, [part.store.balance for part in stores if part.store], levels)
        self._monthly = [s for s in range(len(stocks.keys)) if s not in stocks.followed]
        self._monthly_rows = problem.rows(built.supply.monthly.balance[*stocks.keys[s], 0] for s in self._monthly)
        self._bought_at = {
            s: case.spec.chemicals[name].price_per_ton
            + case.spec.chemicals[name].transport_per_ton_km * case.distance_km(site, supplier)
            for s, ((site, name), supplier) in enumerate(zip(stocks.keys, stocks.suppliers, strict=True))
            if supplier and not stocks.is_made[s]
        }
        balances = [built.flows.balance.get(case._bus_of[bus], ()) for bus in microgrid.buses]
        self._live = [b for b, rows in enumerate(balances) if rows]
        self._bus_rows = problem.rows(balances[b][t] for t in today for b in self._live).reshape(TODAY, -1)
        self._bought = problem.columns(built.trade.bought_mw[:TODAY])
        self._peak_rows = problem.rows(rows[t] for t in today for rows in built.trade.highest).reshape(TODAY, -1)
        claimed = {name: clean.premium_per_ton for name in built.claims if (clean := case.spec.chemicals[name].clean)}
        self._premium_on_use = stocks.is_made * np.array([claimed.get(name, 0.0) for _, name in stocks.keys])
        self._find_running_points()

    def _find_running_points(self) -> None:
        """For each way to run a unit that draws power: its group, and its tons and costs for each MWh."""
        plants, points = self.microgrid.plants, []
        for g, (unit, *_) in enumerate(plants.groups.values()):
            for m, (name, mode) in enumerate(plants.rules[unit].modes.items()):
                points += [
                    (g, rate / mw * self.microgrid.stocks.yields[unit, m], (mode.cost_per_hour or 0) / mw)
                    for rate, mw in power_points(self.microgrid.case.spec, plants.units[unit].plant, name)
                    if rate > 0 and mw > 0
                ]
        self._group = np.array([g for g, _, _ in points], int)
        self._tons = np.array([tons for _, tons, _ in points]).reshape(len(points), len(self._premium_on_use))
        self._costs = np.array([cost for _, _, cost in points]) + self._tons.clip(max=0) @ self._premium_on_use

    def read(self, solution: Solution, now: int, periods: Periods, import_per_mwh: Floats) -> Hourly:
        """From the slot `now` to midnight. `import_per_mwh` is the import that one more MWh at each bus takes."""
        microgrid, duals = self.microgrid, solution.duals
        per_ton, per_mwh = np.zeros((TODAY, len(microgrid.stocks.keys))), np.full((TODAY, len(microgrid.buses)), np.nan)
        per_ton[:, microgrid.stocks.followed] = self._stocks.values(solution, duals)
        per_ton[:, self._monthly] = duals[self._monthly_rows]
        per_ton[:, list(self._bought_at)] = list(self._bought_at.values())
        per_mwh[:, self._live] = -duals[self._bus_rows]
        to_plant = np.full((len(microgrid.plants.keys), TODAY), np.nan)
        np.fmax.at(to_plant, self._group, self._tons @ per_ton.T - self._costs[:, None])
        peak, break_even = duals[self._peak_rows].sum(axis=1), np.full((TODAY - now, len(to_plant)), np.nan)
        if len(self._bought):
            # An import's reduced cost is what it is worth, less its price, its peak charges and all other costs.
            price, least = periods.price_per_mwh[:TODAY], periods.import_price_per_mwh[:TODAY]
            cost = np.maximum(per_mwh[:, -1] - solution.reduced_costs[self._bought] - peak, least)
            break_even = to_plant.T[now:] / (import_per_mwh @ microgrid.plants.at_bus.T) - (cost - price)[now:, None]
        return Hourly(
            marginal_per_mwh=per_mwh[now:],
            marginal_per_ton=per_ton[now:],
            marginal_per_stored_mwh=self._stores.values(solution, duals)[now:],
            marginal_peak_per_mwh=peak[now:],
            plant_value_per_mwh=to_plant.T[now:],
            break_even_per_mwh=break_even,
        )


def unknown_values(microgrid: Microgrid, hours: int) -> Hourly:
    """Those of a schedule that no solver made."""
    plants = (len(microgrid.plants.keys),)
    shapes = {
        "marginal_per_mwh": (len(microgrid.buses),),
        "marginal_per_ton": (len(microgrid.stocks.keys),),
        "marginal_per_stored_mwh": (len(microgrid.stores),),
        "marginal_peak_per_mwh": (),
        "plant_value_per_mwh": plants,
        "break_even_per_mwh": plants,
    }
    return Hourly(**{name: np.full((hours, *shape), np.nan) for name, shape in shapes.items()})
