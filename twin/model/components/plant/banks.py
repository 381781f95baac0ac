"""Banks: like units that are scheduled as one, so that the daily MILP does not grow with their number.

Every member keeps every rule, since each does the same. Only the steps in which a site can change mode get coarser.
A plant without memory is one *pool* of all its units, which may be in different modes.
"""

import numpy as np

from twin.arrays import Floats, Ints
from twin.case.settings.assets import Plant
from twin.model.components.plant.rules import Operation
from twin.model.solver.problem import Problem
from twin.model.solver.whole import FRACTION, Way, WholeColumns


class UnitChoices(WholeColumns):
    """The columns of a bank or a pool, with a row for each near slot."""

    is_final = True

    def __init__(self, problem: Problem, operation: Operation, plant: Plant) -> None:
        self.plant, self.names, modes = plant, list(plant.modes), plant.modes.values()
        self._producing = np.array([bool(mode.reaction) for mode in modes])
        self._limits = np.array([(mode.min_tons_per_hour, mode.max_tons_per_hour) for mode in modes])
        slots = len(operation.units_in_mode[self.names[0]])
        self._mode = problem.table(operation.units_in_mode.values(), slots)
        self._rate = problem.table(operation.tons_per_hour.values(), slots)
        super().__init__(np.hstack([self._mode, problem.table(operation.units_on_piece.values(), slots)]))

    def read(self, values: Floats, slots: slice, members: int) -> tuple[Ints, Floats]:
        """Each member's mode and rate."""
        raise NotImplementedError

    def _tidy(self, mode: Ints, rate: Floats) -> Floats:
        top = self._limits.max()
        return np.asarray(np.clip((rate / top).round(10) * top, self._limits[mode, 0], self._limits[mode, 1]) + 0.0)


class Bank(UnitChoices):
    """One unit, which all the members of its bank follow."""

    def round(self, problem: Problem, values: Floats, way: Way) -> None:
        """Fix each hour at the mode that has the largest share of it and the next hours, keeping the unit's rules.

        Rounding up, it runs in every hour in which any share of it does. Rounding down, it rests in the same way.
        """
        live = np.flatnonzero(values[self._mode].round(6).any(axis=1))
        columns, shares = self._mode[live], values[self._mode[live]].round(6)
        if way != "nearest":
            favoured = self._producing == (way == "up")
            shares[np.ix_(shares[:, favoured].any(axis=1), ~favoured)] = 0
            shares /= shares.sum(axis=1, keepdims=True)
        path, free_at = shares.argmax(axis=1), 0
        for slot in range(1, len(path) if shares.max(axis=1).min() < 1 else 0):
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
        problem.set_bounds(columns, chosen, chosen)

    def read(self, values: Floats, slots: slice, members: int) -> tuple[Ints, Floats]:
        mode = values[self._mode[slots]].argmax(axis=1)
        rate = self._tidy(mode, values[self._rate[slots]].sum(axis=1))
        return np.repeat(mode[:, None], members, axis=1), np.repeat(rate[:, None], members, axis=1)


class Pool(UnitChoices):
    """Units without memory, counted by mode. The fewest units that can make a mode's rate share it equally."""

    def levels(self, values: Floats) -> Floats:
        """Where hours in a mode cost nothing, any count will do that can make the rates."""
        shares = values[self._mode]
        if any(mode.base_kw or mode.cost_per_hour for mode in self.plant.modes.values()):
            return shares
        counts, fits = self._enough(values)
        return np.where(fits[:, None], counts, shares)

    def repeat(self, problem: Problem, earlier: Floats, values: Floats) -> None:
        """Without memory, there is nothing to keep to."""
        self.round(problem, values, "nearest")

    def _enough(self, values: Floats) -> tuple[Floats, np.ndarray]:
        """The fewest units in each mode for its rate, the others at rest, and whether they keep their lowest rates."""
        rates, (low, high) = values[self._rate], self._limits[self._producing].T
        counts, units = np.zeros(self._mode.shape), values[self._mode].sum(axis=1).round()
        counts[:, self._producing] = running = np.ceil(rates / high - FRACTION) + 0.0
        counts[:, self.names.index(self.plant.tripped_mode)] = resting = units - running.sum(axis=1)
        return counts, (running * low <= rates + FRACTION * high).all(axis=1) & (resting >= 0)

    def round(self, problem: Problem, values: Floats, way: Way) -> None:
        """Round each count up if the rate then keeps its lowest, and down otherwise, as far as there are units."""
        shares, enough = self.levels(values), self._enough(values)[0]
        rates, low = values[self._rate], self._limits[self._producing, 0]
        counts, spare = np.floor(shares + FRACTION), values[self._mode].sum(axis=1).round()
        wanted = np.where(enough[:, self._producing] * low <= rates * (1 + FRACTION), enough[:, self._producing], 0)
        spare -= counts.sum(axis=1)
        for column, mode in enumerate(np.flatnonzero(self._producing)):
            more = np.clip(wanted[:, column] - counts[:, mode], 0, spare)
            counts[:, mode], spare = counts[:, mode] + more, spare - more
        counts[:, self.names.index(self.plant.tripped_mode)] += spare
        broken = (np.abs(shares - shares.round()) > FRACTION).any(axis=1)
        problem.set_bounds(self._mode[broken], counts[broken], counts[broken])

    def read(self, values: Floats, slots: slice, members: int) -> tuple[Ints, Floats]:
        counts, totals = self.levels(values)[slots].round(), np.zeros(self._mode[slots].shape)
        totals[:, self._producing] = values[self._rate[slots]]
        order = np.argsort(~self._producing, kind="stable")  # The first units are those that run.
        mode = order[(np.arange(members)[None, :, None] >= counts[:, order].cumsum(axis=1)[:, None, :]).sum(axis=2)]
        return mode, self._tidy(mode, np.take_along_axis(totals / np.maximum(counts, 1), mode, axis=1))
