"""The lines of the daily MILP: the model's balances and voltage drops, with losses on a few chords.

The chords meet the loss's parabola at the flows that each period is likely to have, so a line needs two of them where a
plan needs twenty. An island has no grid to take up an error, so its lines get more. What error remains, the AC power
flow finds and `tighten` takes out.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.case.design import Route
from twin.model.algebra import hourly_rule
from twin.model.assemble import Model
from twin.model.horizon import Horizon
from twin.model.network.circuits import Circuits, CircuitsInService
from twin.model.network.lines import loss_free_limits, resistance_pu
from twin.model.parameters import Name, Named
from twin.model.solver.problem import Problem
from twin.operations.microgrid import Microgrid, Service
from twin.operations.power_flow import AcFlows, PowerFlow
from twin.operations.scheduling.outlook import Outlook

MARGIN = 1e-4
"""Kept from each limit, as squared voltage and as a share of a flow."""
DIVERGED_SHARE = 0.8
"""A line is held to this share of its flow in an hour whose AC power flow has no solution."""
ISLAND_CHORDS = 10


def circuits_in_service(microgrid: Microgrid, horizon: Horizon) -> Mapping[Route, Circuits]:
    return {
        route: CircuitsInService(count, in_service=horizon.named(("circuits", route), horizon.each))
        for route, count in microgrid.design.circuits.items()
        if microgrid.case._is_line(route)
    }


class Network:
    def __init__(self, model: Model, microgrid: Microgrid, horizon: Horizon, has_islands: bool) -> None:
        """loss_mw[t] >= slope[k, t] * flow_mw[t] - offset[k, t], for each chord k"""
        self.microgrid, self.spec, self._model, self._has_islands = microgrid, microgrid.case.spec, model, has_islands
        case, flows, routes = model.case, model.flows, list(model.flows.flow_mw)
        self._routes, self._lines = routes, [microgrid.routes.index(route) for route in routes]
        self._whole, self._nominal = PowerFlow(microgrid, microgrid.service()), self.spec.grid.pcc_voltage_pu**2
        self._limits = np.array([loss_free_limits(case, route, "physical") for route in routes]).reshape(-1, 2).T
        self._resistance = np.array([resistance_pu(case, route) for route in routes])
        self._near, self._chords = horizon.near, range(ISLAND_CHORDS if has_islands else 2)

        def named(*name: object) -> list[object]:
            return list(horizon.named(name, horizon.each))

        chords = {
            (r, k): (named("slope", r, k), named("offset", r, k)) for r in range(len(routes)) for k in self._chords
        }
        model.pyomo.losses = hourly_rule(
            range(len(routes)),
            self._chords,
            horizon.each,
            rule=lambda r, k, t: (
                flows.loss_mw[routes[r]][t] >= chords[r, k][0][t] * flows.flow_mw[routes[r]][t] - chords[r, k][1][t]
            ),
        )
        for what, each in (("flow", flows.flow_mw.values()), ("voltage", flows.squared_voltage.values())):
            for k, series in enumerate(each):
                for one, low, high in zip(series, named("lowest", what, k), named("highest", what, k), strict=True):
                    one.bounds = low, high

    def find_columns(self, problem: Problem) -> None:
        """Each table has a row for each period. `generating` and `with_voltage` are the buses of two of them."""
        model, buses, flows, count = self._model, self.microgrid.buses, self._model.flows, len(self._model.timeline)
        self.problem = problem
        self.generating, self.with_voltage = (
            list(map(buses.index, by)) for by in (flows.generation_mw, flows.squared_voltage)
        )
        self.bought_mw, self.sold_mw = (
            problem.table([mw], count) for mw in (model.trade.bought_mw, model.trade.sold_mw)
        )
        self.generation_mw, self.squared_voltage, self.flow_mw = (
            problem.table(by.values(), count) for by in (flows.generation_mw, flows.squared_voltage, flows.flow_mw)
        )

    def parameters(self, outlook: Outlook, grid: PowerFlow, service: Service) -> Named:
        self.grid = grid
        if not self._routes:
            return {}
        circuits = outlook.circuits[:, self._lines]
        limits = self._limits[:, None] * circuits * (1 - MARGIN)
        resistance = self._resistance / np.maximum(circuits, 1) / self.spec.grid.voltage_limits_pu[0] ** 2
        knots = self._likely_flows(outlook, service)
        if not self._has_islands:  # A line carries losses too, so the bend must lie a little beyond the full load.
            knots[1] += np.sign(knots[0] - knots[2]) * resistance * knots[1] ** 2
        knots = np.sort(knots.clip(*limits), axis=0)
        slopes, offsets = resistance * (knots[:-1] + knots[1:]), resistance * knots[:-1] * knots[1:]
        named: dict[Name, ArrayLike] = {}
        for r, route in enumerate(self._routes):
            named["circuits", route] = circuits[:, r]
            named["lowest", "flow", r], named["highest", "flow", r] = limits[..., r]
            for k in self._chords:
                named["slope", r, k], named["offset", r, k] = slopes[k, :, r], offsets[k, :, r]
        low, high = np.square(self.spec.grid.voltage_limits_pu)
        voltages = np.empty((2, len(circuits), len(self.microgrid.buses)))
        voltages[0], voltages[1] = min(low + MARGIN, self._nominal), max(high - MARGIN, self._nominal)
        for periods, network in ((slice(len(self._near)), grid), (slice(len(self._near), None), self._whole)):
            voltages[:, periods, network.is_held] = self._nominal
        for k, bus in enumerate(self.with_voltage):
            named["lowest", "voltage", k], named["highest", "voltage", k] = voltages[..., bus]
        return named

    def _likely_flows(self, outlook: Outlook, service: Service) -> Floats:
        """By knot, period and line: at full load without generation and with it, and with generation alone."""
        drawn, given = self.microgrid.most_mw(service)
        drawn = drawn + outlook.needed_mw
        if self._has_islands:
            shares = np.linspace(-1, 1, ISLAND_CHORDS + 1)
            most = np.maximum(
                drawn.sum(axis=1),
                (outlook.available_mw + self.microgrid.firm_mw())
                .sum(axis=1)
                .clip(max=drawn.sum(axis=1) - self.spec.grid.limits_mw[0]),
            )
            return np.asarray(shares[:, None, None] * most[:, None] * np.ones(len(self._routes)))
        (lowest, highest), available = self.spec.grid.limits_mw, outlook.available_mw
        plants = self.microgrid.plants.most_mw(service.working[0])[0] + outlook.needed_mw
        injections = []
        for generation, load in ((0 * available, drawn), (available, plants), (available + given, 0 * drawn)):
            load = load * _share_within(load.sum(axis=1), generation.sum(axis=1) + highest)
            injections.append(generation * _share_within(generation.sum(axis=1), load.sum(axis=1) - lowest) - load)
        return np.asarray((np.array(injections) @ self.grid.shift_factors)[..., self._lines])

    def import_mw(self, values: Floats) -> Floats:
        return np.asarray(values[self.bought_mw].sum(axis=1) - values[self.sold_mw].sum(axis=1))

    def generation(self, values: Floats) -> Floats:
        """By bus."""
        generation = np.zeros((len(self.generation_mw), len(self.microgrid.buses)))
        generation[:, self.generating] = values[self.generation_mw]
        return generation

    def tighten(self, hours: slice, values: Floats, flows: AcFlows, attempt: int) -> None:
        """Move each limit that `flows` breaks inward by the error there, and further on each `attempt`."""
        margin = MARGIN * 3**attempt
        self._tighten_voltages(hours, values, flows, attempt, margin)
        self._tighten_lines(hours, values, flows, margin)
        self._tighten_import(hours, values, flows, attempt, margin)
        self._hold_back_for_islands(hours, values, flows, margin)

    def _tighten_voltages(self, hours: slice, values: Floats, flows: AcFlows, attempt: int, margin: float) -> None:
        problem, columns = self.problem, self.squared_voltage[hours]
        low, high = np.square(self.spec.grid.voltage_limits_pu)
        actual, lower, upper = (
            flows.voltage_pu[:, self.with_voltage] ** 2,
            problem.lower[columns],
            problem.upper[columns],
        )
        error = values[columns] - actual
        # Reactance adds to a drop with its square, so a smaller drop has a much smaller error.
        drop, allowed = (self._nominal - values[columns]).clip(min=1e-9), self._nominal - low
        by_square = self._nominal - 2 * allowed / (1 + np.sqrt(1 + 4 * error.clip(min=0) * allowed / drop**2))
        needed = np.minimum(low + error, by_square) if attempt < 2 else low + error
        lower = np.where(actual < low + margin / 2, np.clip(needed + margin, lower, self._nominal), lower)
        upper = np.where(actual > high - margin / 2, np.clip(high + error - margin, self._nominal, upper), upper)
        problem.set_bounds(columns, lower, upper)

    def _tighten_lines(self, hours: slice, values: Floats, flows: AcFlows, margin: float) -> None:
        problem, columns, loading = self.problem, self.flow_mw[hours], flows.loading[:, self._lines]
        share = np.where(np.isnan(loading), DIVERGED_SHARE, (1 - margin) / np.maximum(loading, 1e-9))
        most = np.where(share < 1, np.abs(values[columns]) * share, np.inf)
        problem.set_bounds(columns, np.maximum(problem.lower[columns], -most), np.minimum(problem.upper[columns], most))

    def _tighten_import(self, hours: slice, values: Floats, flows: AcFlows, attempt: int, margin: float) -> None:
        """From the second attempt on, every hour gives way, or the load would only move to the next one."""
        excess = np.nan_to_num(flows.lacking_mw[:, -1]).clip(min=0)
        if self.grid.islanded[-1] or not (over := excess > self.grid.tolerance_mw).any():
            return
        problem, bought, sold = self.problem, self.bought_mw[hours, 0], self.sold_mw[hours, 0]
        spare = margin * np.nan_to_num(flows.loss_mw).sum(axis=1) + 0.1 * margin * self.spec.grid.limits_mw[1]
        most = np.where(over, self.import_mw(values)[hours] - excess - spare, np.inf)
        most = np.minimum(most, max(most.min(), 0) if attempt and most.min() > 0 else np.inf)
        problem.set_bounds(bought, 0, np.minimum(problem.upper[bought], most.clip(min=0)))
        problem.set_bounds(sold, np.clip(-most, problem.lower[sold], problem.upper[sold]), problem.upper[sold])

    def _hold_back_for_islands(self, hours: slice, values: Floats, flows: AcFlows, margin: float) -> None:
        """Where an island's generators cannot cover its losses as well, some of their output is held back for them."""
        problem, grid, lacking = self.problem, self.grid, np.nan_to_num(flows.lacking_mw).clip(min=0)
        for buses, reference in zip(grid.islands, grid.references, strict=True):
            island = self.generation_mw[hours][:, np.isin(self.generating, buses)]
            short, used = lacking[:, [reference]], values[island].clip(min=0)
            kept = 1 - margin - short / np.maximum(used.sum(axis=1, keepdims=True), grid.tolerance_mw)
            problem.set_bounds(
                island, 0, np.where(short > 10 * grid.tolerance_mw, used * kept.clip(0, 1), problem.upper[island])
            )


def _share_within(wanted: Floats, most: Floats) -> Floats:
    """For each period, the share of what is `wanted` that keeps within `most`, as a column."""
    return np.asarray(np.divide(most, wanted, out=np.ones(len(most)), where=wanted > most)[:, None])
