"""The network of the daily MILP: the model's balances and voltage drops, with losses linearised at the expected flows.

The loss in each balance is fixed, and a change of flow pays for the marginal loss. So no loss can be invented at a
negative price, and the simplex has no curve to walk along. What error remains, the AC power flow finds and `tighten`
takes out.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.model.network.lines import loss_free_limits, resistance_pu
from twin.model.solver.problem import Problem
from twin.operations.power_flow import Flows, PowerFlow
from twin.operations.scheduling.hourly_network import HourlyNetwork, add_hourly_network

# Free power would leave curtailment arbitrary, so it is given costs too small to change any other decision.
LEAST_PRICE, GENERATION_COST = 0.01, 0.001
MARGIN = 1e-4  # kept from each limit, as squared voltage and as a share of a flow
LOSS_ERROR = 1e-3  # of a flow
DIVERGED_SHARE = 0.8


def add_linear_network(model: Any, grid: PowerFlow, load: Mapping[str, Sequence[Any]], hours: int) -> None:
    add_hourly_network(model, grid, load, hours)
    for line in model.network.line.values():
        del line.mixture


class LinearNetwork(HourlyNetwork):
    def __init__(self, problem: Problem, block: Any, grid: PowerFlow) -> None:
        super().__init__(problem, block, grid)
        case, hours = grid.microgrid.case, range(len(self.import_mw))
        routes, circuits = [grid.microgrid.routes[route] for route in grid.live], grid.circuits[grid.live]
        self._flow, self._loss = (
            problem.columns(getattr(block.line[route], name)[t] for t in hours for route in routes).reshape(
                len(hours), -1
            )
            for name in ("flow_mw", "loss_mw")
        )
        self._flow_limits = np.array([loss_free_limits(case, route, "physical") for route in routes]).reshape(-1, 2).T
        self._flow_limits *= circuits * (1 - MARGIN)
        # An island's losses are left to `tighten`: a fixed loss could be more than its generators have.
        fed = ~grid.islanded[[grid.microgrid.buses.index(start) for start, _ in routes]]
        self._resistance = np.array([resistance_pu(case, route) for route in routes]) / circuits * fed
        low, high = problem.lower[self.squared_voltage[0]], problem.upper[self.squared_voltage[0]]
        self._nominal = case.spec.grid.pcc_voltage_pu**2
        self._voltage_limits = np.minimum(low + MARGIN, self._nominal), np.maximum(high - MARGIN, self._nominal)
        problem.set_costs(self.generation_mw, -GENERATION_COST * np.linspace(1, 2, self.generation_mw.shape[1]))

    def linearise(self, price_per_mwh: Floats, available_mw: Floats, full_load_mw: Floats) -> None:
        """Take new hours. Losses are those at full load; marginal losses are those halfway to it."""
        negative = price_per_mwh < 0
        price = np.where(negative, np.minimum(price_per_mwh, -LEAST_PRICE), np.maximum(price_per_mwh, LEAST_PRICE))
        self.set_hours(price, available_mw)
        generation = available_mw * ~negative[:, None]
        at_full, at_half = (
            ((generation - share * full_load_mw) @ self.grid.shift_factors).clip(*self._flow_limits)
            for share in (1, 0.5)
        )
        self._set_losses(at_full)
        self.problem.set_costs(self._flow, -price[:, None] * 2 * self._resistance * at_half)
        self.problem.set_bounds(self._flow, *self._flow_limits)
        self.problem.set_bounds(self.squared_voltage, *self._voltage_limits)

    def correct_losses(self, values: Floats) -> bool:
        """Where a limit binds and the losses are not those of the flows in `values`, set them. Say if any were."""
        flow, voltage, (low, high) = values[self._flow], values[self.squared_voltage], self._voltage_limits
        at_limit = (np.minimum(voltage - low, high - voltage) < 1e-7)[:, low < high].any(axis=1)
        at_limit |= (np.minimum(flow - self._flow_limits[0], self._flow_limits[1] - flow) < 1e-7).any(axis=1)
        error = np.abs(self._resistance * flow**2 - values[self._loss])
        if wrong := (at_limit & (error.sum(axis=1) > LOSS_ERROR * np.abs(flow).sum(axis=1))).any():
            self._set_losses(flow)
        return bool(wrong)

    def tighten(self, hours: slice, values: Floats, flows: Flows, attempt: int) -> None:
        """Move each limit that `flows` breaks inward by the error there, and further on each `attempt`."""
        problem, grid, margin = self.problem, self.grid, MARGIN * 3**attempt

        columns = self.squared_voltage[hours]
        low, high = np.square(grid.microgrid.case.spec.grid.voltage_limits_pu)
        actual, lower, upper = flows.voltage_pu**2, problem.lower[columns], problem.upper[columns]
        error = values[columns] - actual
        # Reactance adds to a drop with its square, so a smaller drop has a much smaller error.
        drop, allowed = (self._nominal - values[columns]).clip(min=1e-9), self._nominal - low
        by_square = self._nominal - 2 * allowed / (1 + np.sqrt(1 + 4 * error.clip(min=0) * allowed / drop**2))
        needed = np.minimum(low + error, by_square) if attempt < 2 else low + error
        lower = np.where(actual < low + margin / 2, np.clip(needed + margin, lower, self._nominal), lower)
        upper = np.where(actual > high - margin / 2, np.clip(high + error - margin, self._nominal, upper), upper)
        problem.set_bounds(columns, lower, upper)

        columns, loading = self._flow[hours], flows.loading[:, grid.live]
        share = np.where(np.isnan(loading), DIVERGED_SHARE, (1 - margin) / np.maximum(loading, 1e-9))
        most = np.where(share < 1, np.abs(values[columns]) * share, np.inf)
        problem.set_bounds(columns, np.maximum(problem.lower[columns], -most), np.minimum(problem.upper[columns], most))

        # Where an island's generators cannot cover its losses as well, some of their output is held back for them.
        columns, lacking = self.generation_mw[hours], np.nan_to_num(flows.lacking_mw).clip(min=0)
        for buses, reference in zip(grid.islands, grid.references, strict=True):
            island = columns[:, buses[buses < columns.shape[1]]]
            short, used = lacking[:, [reference]], values[island].clip(min=0)
            kept = 1 - margin - short / np.maximum(used.sum(axis=1, keepdims=True), 1e-9)
            problem.set_bounds(island, 0, np.where(short > 1e-6, used * kept.clip(0, 1), problem.upper[island]))

    def _set_losses(self, flow_mw: Floats) -> None:
        loss = self._resistance * flow_mw**2
        self.problem.set_bounds(self._loss, loss, loss)
