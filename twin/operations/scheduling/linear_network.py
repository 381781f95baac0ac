"""The network of the daily MILP: the model's balances and voltage drops, with losses linearised at the expected flows.

The loss in each balance is fixed, and a change of flow pays for the marginal loss. So no loss can be invented at a
negative price, and the simplex has no curve to walk along. An island has no grid to take up an error, so its losses
lie on chords above their curve. What error remains, the AC power flow finds and `tighten` takes out.
"""

from itertools import pairwise

import numpy as np

from twin.arrays import Flags, Floats
from twin.case.periods import Periods
from twin.model.algebra import hourly_rule
from twin.model.assemble import Model
from twin.model.network.lines import loss_free_limits, resistance_pu
from twin.model.solver.problem import Problem
from twin.operations.power_flow import Flows, PowerFlow
from twin.operations.scheduling.draft import Draft
from twin.operations.scheduling.network_columns import NetworkColumns

# Free power would leave curtailment arbitrary, so it is given costs, in coins, too small to change any other decision.
LEAST_PRICE, GENERATION_COST = 0.02, 0.002
MARGIN = 1e-4  # kept from each limit, as squared voltage and as a share of a flow
LOSS_ERROR = 1e-3  # of a flow
DIVERGED_SHARE = 0.8
"""Of its flow, that a line is held to in an hour whose AC power flow has no solution."""
CHORD_ENDS = (0, 0.08, 0.2, 0.4, 0.65, 1)  # shares of the most that a line in an island can have to carry


def _is_fed(grid: PowerFlow) -> Flags:
    """For each live route, whether the grid can take up an error in its losses."""
    microgrid = grid.microgrid
    return np.asarray(~grid.islanded[[microgrid.buses.index(microgrid.routes[route][0]) for route in grid.live]])


def add_island_losses(model: Model, grid: PowerFlow) -> None:
    """loss_mw[t] >= R (a + b) |flow_mw[t]| - R a b, for each chord from a to b, at the lowest voltage."""
    microgrid, case, flows = grid.microgrid, model.case, model.flows
    service, lowest = microgrid.service(), case.spec.grid.voltage_limits_pu[0]
    stores = sum(cells.power_mw * count for cells, count in zip(microgrid.cells, service.stores, strict=True))
    most = 1.2 * (float(microgrid.full_load_mw(service).sum()) + stores)
    chords = [
        (route, sign * resistance * most * (a + b), resistance * most**2 * a * b)
        for route, circuits, is_fed in zip(flows.flow_mw, grid.circuits[grid.live], _is_fed(grid), strict=True)
        if not is_fed and (resistance := resistance_pu(case, route) / circuits / lowest**2)
        for a, b in pairwise(CHORD_ENDS)
        for sign in (1, -1)
    ]
    model.pyomo.island_losses = hourly_rule(
        range(len(chords)),
        model.timeline.each,
        rule=lambda k, t: (
            flows.loss_mw[chords[k][0]][t] >= chords[k][1] * flows.flow_mw[chords[k][0]][t] - chords[k][2]
        ),
    )


class LinearNetwork(NetworkColumns):
    def __init__(self, problem: Problem, model: Model, grid: PowerFlow) -> None:
        super().__init__(problem, model, grid)
        case, routes, circuits = model.case, list(model.flows.flow_mw), grid.circuits[grid.live]
        self._weight, self._scale, self._fed = model.timeline.periods.weight, grid.microgrid.scale, _is_fed(grid)
        self._flow_limits = np.array([loss_free_limits(case, route, "physical") for route in routes]).reshape(-1, 2).T
        self._flow_limits *= circuits * (1 - MARGIN)
        self._resistance = np.array([resistance_pu(case, route) for route in routes]) / circuits * self._fed
        self._nominal = case.spec.grid.pcc_voltage_pu**2

    def linearise(self, draft: Draft, hours: Periods, available_mw: Floats, full_load_mw: Floats) -> None:
        """Take new hours. Losses are those at full load; marginal losses are those halfway to it.

        A coincident peak's charge stops all imports, so it is no part of what a loss costs.
        """
        least, weight = LEAST_PRICE * self._scale.per_mwh, self._weight
        buying, selling = hours.import_price_per_mwh, hours.export_price_per_mwh
        buying, selling = (np.where(p < 0, np.minimum(p, -least), np.maximum(p, least)) for p in (buying, selling))
        self.set_hours(draft, weight * buying, weight * np.minimum(selling, buying), available_mw)
        ties = GENERATION_COST * self._scale.per_mwh * weight[:, None]
        draft.costs[self.generation_mw] -= ties * np.linspace(1, 2, len(self.generating))
        if not self.flow_mw.size:
            return
        lowest, highest = self.spec.grid.limits_mw
        generation = available_mw * (buying >= 0)[:, None]
        load = full_load_mw * _share_within(full_load_mw.sum(), generation.sum(axis=1) + highest)
        at_full, at_half = (
            (
                (generation * _share_within(generation.sum(axis=1), share * load.sum(axis=1) - lowest) - share * load)
                @ self.grid.shift_factors
            ).clip(*self._flow_limits)
            for share in (1, 0.5)
        )
        draft.fix(self.loss_mw[:, self._fed], (self._resistance * at_full**2)[:, self._fed])
        draft.costs[self.loss_mw] = -ties * ~self._fed
        lost_per_mwh = buying - hours.terms.coincident_per_mwh
        draft.costs[self.flow_mw] = -(weight * lost_per_mwh)[:, None] * 2 * self._resistance * at_half
        draft.bound(self.flow_mw, *self._flow_limits)
        low, high = draft.lower[self.squared_voltage[-1]], draft.upper[self.squared_voltage[-1]]
        self._voltage_limits = np.minimum(low + MARGIN, self._nominal), np.maximum(high - MARGIN, self._nominal)
        draft.bound(self.squared_voltage, *self._voltage_limits)

    def correct_losses(self, hours: slice, values: Floats, most_import_mw: float) -> bool:
        """Where a limit binds and the losses are not those of the flows in `values`, set them. Say if any were."""
        if not self._fed.any():
            return False
        flow, loss = values[self.flow_mw[hours]], values[self.loss_mw[hours]]
        voltage, (low, high), near = values[self.squared_voltage[hours]], self._voltage_limits, self.grid.tolerance_mw
        at_limit = (np.minimum(voltage - low, high - voltage) < 1e-7)[:, low < high].any(axis=1)
        at_limit |= (np.minimum(flow - self._flow_limits[0], self._flow_limits[1] - flow) < near).any(axis=1)
        at_limit |= self.import_mw(values)[hours] > most_import_mw - near
        real = self._resistance * flow**2
        error = np.abs(real - loss)[:, self._fed].sum(axis=1)
        if wrong := (at_limit & (error > LOSS_ERROR * np.abs(flow).sum(axis=1))).any():
            self.problem.set_bounds(self.loss_mw[hours][:, self._fed], real[:, self._fed], real[:, self._fed])
        return bool(wrong)

    def tighten(self, hours: slice, values: Floats, flows: Flows, attempt: int) -> None:
        """Move each limit that `flows` breaks inward by the error there, and further on each `attempt`."""
        margin = MARGIN * 3**attempt
        self._tighten_voltages(hours, values, flows, attempt, margin)
        self._tighten_lines(hours, values, flows, margin)
        self._tighten_import(hours, values, flows, attempt, margin)
        self._hold_back_for_islands(hours, values, flows, margin)

    def _tighten_voltages(self, hours: slice, values: Floats, flows: Flows, attempt: int, margin: float) -> None:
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

    def _tighten_lines(self, hours: slice, values: Floats, flows: Flows, margin: float) -> None:
        problem, columns, loading = self.problem, self.flow_mw[hours], flows.loading[:, self.grid.live]
        share = np.where(np.isnan(loading), DIVERGED_SHARE, (1 - margin) / np.maximum(loading, 1e-9))
        most = np.where(share < 1, np.abs(values[columns]) * share, np.inf)
        problem.set_bounds(columns, np.maximum(problem.lower[columns], -most), np.minimum(problem.upper[columns], most))

    def _tighten_import(self, hours: slice, values: Floats, flows: Flows, attempt: int, margin: float) -> None:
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

    def _hold_back_for_islands(self, hours: slice, values: Floats, flows: Flows, margin: float) -> None:
        """Where an island's generators cannot cover its losses as well, some of their output is held back for them."""
        problem, grid, lacking = self.problem, self.grid, np.nan_to_num(flows.lacking_mw).clip(min=0)
        for buses, reference in zip(grid.islands, grid.references, strict=True):
            island = self.generation_mw[hours][:, np.isin(self.generating, buses)]
            short, used = lacking[:, [reference]], values[island].clip(min=0)
            kept = 1 - margin - short / np.maximum(used.sum(axis=1, keepdims=True), grid.tolerance_mw)
            problem.set_bounds(
                island, 0, np.where(short > 10 * grid.tolerance_mw, used * kept.clip(0, 1), problem.upper[island])
            )


def _share_within(wanted: Floats | float, most: Floats) -> Floats:
    """For each period, the share of what is `wanted` that keeps within `most`, as a column."""
    return np.asarray(np.divide(most, wanted, out=np.ones(len(most)), where=wanted > most)[:, None])
