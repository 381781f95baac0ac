"""A bank's or a pool's part of the daily MILP, as arrays of columns with a row for each slot."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats, Ints
from twin.model.assets.unit_rules import Operation
from twin.model.solver.matrix import Indices
from twin.model.solver.problem import Problem
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.draft import Draft
from twin.operations.scheduling.lookahead import Lookahead
from twin.operations.state import UnitState

# In coins. Too small to cost anything, these make the optimum unique, and keep like units from swapping roles.
SWITCH_COST, TIE_COST = 0.05, 1e-3
FRACTION = 1e-6
"""A count this near a whole number is whole."""


class Columns:
    """What the solver of whole units needs of either. `choices` are the whole columns, in the whole periods."""

    choices: Indices

    def __init__(
        self, problem: Problem, operation: Operation, microgrid: Microgrid, plant: str, timeline: Lookahead
    ) -> None:
        self.problem, self.plant, self.timeline = problem, microgrid.case.spec.plants[plant], timeline
        self.names, modes, self._coin = list(self.plant.modes), self.plant.modes.values(), microgrid.scale.coin
        self._producing = np.array([bool(mode.reaction) for mode in modes])
        self._limits = np.array([(mode.min_tons_per_hour, mode.max_tons_per_hour) for mode in modes])
        self._slots = slots = len(operation.units_in_mode[self.names[0]])
        self._mode = problem.table(operation.units_in_mode.values(), slots)
        self._rate = problem.table(operation.tons_per_hour.values(), slots)

    def add_ties(self, costs: Floats, rank: int) -> None:
        whole = self.timeline.whole_periods
        tie = TIE_COST * self._coin * np.sqrt(rank + 2) * np.sqrt(1 + np.arange(whole) / whole)[:, None]
        costs[self._mode[:whole]] -= tie * np.sqrt(np.arange(len(self.names)))
        costs[self._rate[:whole]] -= tie / self._limits.max()

    def set_state(self, draft: Draft, states: Sequence[UnitState], now: int) -> None:
        """Put the members' states into the slot before `now`."""

    def whole_values(self, values: Floats) -> Floats:
        """The `choices` in a solution, made whole wherever that changes nothing else."""
        return values[self.choices]

    def keeps_running(self, values: Floats, slots: slice) -> bool:
        shares = values[self._mode[slots.start - 1 : slots.stop]]
        return bool(np.ptp(shares, axis=0).max() < FRACTION and shares[0, ~self._producing].sum() < FRACTION)

    def fix_nearest_modes(self, values: Floats) -> None:
        raise NotImplementedError

    def read(self, values: Floats, slots: slice, members: int) -> tuple[Ints, Floats]:
        """Each member's mode and rate."""
        raise NotImplementedError

    def _tidy(self, mode: Ints, rate: Floats) -> Floats:
        top = self._limits.max()
        return np.asarray(np.clip((rate / top).round(10) * top, self._limits[mode, 0], self._limits[mode, 1]) + 0.0)


class UnitColumns(Columns):
    """One unit, which all the members of its bank follow."""

    def __init__(
        self, problem: Problem, operation: Operation, microgrid: Microgrid, plant: str, timeline: Lookahead
    ) -> None:
        super().__init__(problem, operation, microgrid, plant, timeline)
        self._piece = problem.table(operation.units_on_piece.values(), self._slots)
        self._switching = problem.table((own.values() for own in operation.switching.values()), self._slots)
        self.choices = np.hstack([self._mode, self._piece])[: timeline.whole_periods]

    def add_ties(self, costs: Floats, rank: int) -> None:
        super().add_ties(costs, rank)
        costs[self._switching[: self.timeline.whole_periods]] -= SWITCH_COST * self._coin

    def set_state(self, draft: Draft, states: Sequence[UnitState], now: int) -> None:
        """Also hold the mode for the rest of its stay."""
        state = states[0]
        current = np.array([name == state.mode for name in self.names], float)
        draft.fix(self._mode[now - 1], current)
        draft.fix(self._rate[now - 1], current[self._producing] * state.tons_per_hour)
        hold(draft, self._mode, self.timeline, now, self.names.index(state.mode), [state.hours_held(self.plant)])

    def fix_nearest_modes(self, values: Floats) -> None:
        """Fix each hour at the mode that has the largest share of it and the next hours, keeping the unit's rules."""
        columns = self._mode[: self.timeline.whole_periods]
        shares = values[columns].round(6)
        live = np.flatnonzero(shares.any(axis=1))
        columns, shares = columns[live], shares[live]
        path, free_at = shares.argmax(axis=1), 0
        if shares.max(axis=1).min() < 1:
            for slot in range(1, len(path)):
                before, wanted = path[slot - 1], path[slot]
                mode = self.plant.modes[self.names[wanted]]
                stay = mode.stay_after(self.names[before])
                coming = shares[slot : slot + stay].sum(axis=0)
                is_barred = slot < free_at or not mode.may_follow(self.names[before])
                if is_barred or (coming[wanted] <= coming[before] and shares[slot, wanted] < 1):
                    path[slot] = before
                elif wanted != before:
                    free_at = slot + stay
        chosen = np.eye(len(self.names))[path]
        self.problem.set_bounds(columns[1:], chosen[1:], chosen[1:])

    def read(self, values: Floats, slots: slice, members: int) -> tuple[Ints, Floats]:
        mode = values[self._mode[slots]].argmax(axis=1)
        rate = self._tidy(mode, values[self._rate[slots]].sum(axis=1))
        return np.repeat(mode[:, None], members, axis=1), np.repeat(rate[:, None], members, axis=1)


class PoolColumns(Columns):
    """Units without memory, counted by mode. The fewest units that can make a mode's rate share it equally."""

    def __init__(
        self, problem: Problem, operation: Operation, microgrid: Microgrid, plant: str, timeline: Lookahead
    ) -> None:
        super().__init__(problem, operation, microgrid, plant, timeline)
        self.choices = self._mode
        self._is_free = not any(mode.base_kw or mode.cost_per_hour for mode in self.plant.modes.values())

    def whole_values(self, values: Floats) -> Floats:
        """Where hours in a mode cost nothing, any count will do that can make the rates."""
        shares = values[self._mode]
        if not self._is_free:
            return shares
        counts, fits = self._enough(values)
        return np.where(fits[:, None], counts, shares)

    def _enough(self, values: Floats) -> tuple[Floats, np.ndarray]:
        """The fewest units in each mode for its rate, the others at rest, and whether they keep their lowest rates."""
        rates, (low, high) = values[self._rate], self._limits[self._producing].T
        counts, units = np.zeros(self._mode.shape), values[self._mode].sum(axis=1).round()
        counts[:, self._producing] = running = np.ceil(rates / high - FRACTION) + 0.0
        counts[:, self.names.index(self.plant.tripped_mode)] = resting = units - running.sum(axis=1)
        return counts, (running * low <= rates + FRACTION * high).all(axis=1) & (resting >= 0)

    def fix_nearest_modes(self, values: Floats) -> None:
        """Round each count up if the rate then keeps its lowest, and down otherwise, as far as there are units."""
        shares, enough = self.whole_values(values), self._enough(values)[0]
        rates, low = values[self._rate], self._limits[self._producing, 0]
        counts, spare = np.floor(shares + FRACTION), values[self._mode].sum(axis=1).round()
        wanted = np.where(enough[:, self._producing] * low <= rates * (1 + FRACTION), enough[:, self._producing], 0)
        spare -= counts.sum(axis=1)
        for column, mode in enumerate(np.flatnonzero(self._producing)):
            more = np.clip(wanted[:, column] - counts[:, mode], 0, spare)
            counts[:, mode], spare = counts[:, mode] + more, spare - more
        counts[:, self.names.index(self.plant.tripped_mode)] += spare
        broken = (np.abs(shares - shares.round()) > FRACTION).any(axis=1)
        self.problem.set_bounds(self._mode[broken], counts[broken], counts[broken])

    def read(self, values: Floats, slots: slice, members: int) -> tuple[Ints, Floats]:
        counts, totals = self.whole_values(values)[slots].round(), np.zeros(self._mode[slots].shape)
        totals[:, self._producing] = values[self._rate[slots]]
        order = np.argsort(~self._producing, kind="stable")  # The first units are those that run.
        mode = order[(np.arange(members)[None, :, None] >= counts[:, order].cumsum(axis=1)[:, None, :]).sum(axis=2)]
        return mode, self._tidy(mode, np.take_along_axis(totals / np.maximum(counts, 1), mode, axis=1))


def hold(draft: Draft, in_mode: Indices, timeline: Lookahead, now: int, mode: int, hours: Sequence[int]) -> None:
    """Keep one unit in a mode for each of these `hours` from the slot `now` on."""
    slots = len(in_mode)
    ahead = (timeline.offset - timeline.offset[now])[:slots]
    held = ((ahead[:, None] < np.array(hours)) & (ahead[:, None] >= 0)).sum(axis=1)
    columns = in_mode[held > 0, mode]
    draft.lower[columns] = np.minimum(held[held > 0], draft.upper[columns])
