"""One unit's part of the daily MILP, as arrays of columns."""

from typing import Any

import numpy as np

from twin.arrays import Floats, Ints
from twin.model.chemistry import power_points
from twin.model.solver.problem import Problem
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.hourly_network import columns_by_hour
from twin.operations.state import UnitState

# Too small to cost anything, these make the optimum unique, and keep like units from swapping roles for nothing.
SWITCH_COST, TIE_COST = 0.05, 1e-3


class UnitColumns:
    """The columns of the block of a unit like `u`. Row 0 is the hour before midnight."""

    def __init__(self, problem: Problem, block: Any, microgrid: Microgrid, u: int, rank: int, hours: int) -> None:
        self.problem, self.plant, self.names = problem, microgrid.rules[u], microgrid.modes[u]
        modes, slots = self.plant.modes, range(hours + 1)
        self._producing = np.array([bool(mode.reaction) for mode in modes.values()])
        self._limits = np.array([(mode.min_tons_per_hour, mode.max_tons_per_hour) for mode in modes.values()])
        self._mode = columns_by_hour(problem, block.units_in_mode, self.names, slots)
        self._rate = columns_by_hour(problem, block.tons_per_hour, [n for n in modes if modes[n].reaction], slots)
        pieces = list(dict.fromkeys(key[:2] for key in block.units_on_piece))
        self._piece = columns_by_hour(problem, block.units_on_piece, pieces, slots)
        self._pieces = [
            (mode, power_points(microgrid.case.spec, microgrid.units[u].plant, mode)[k + 1][0]) for mode, k in pieces
        ]
        self.choices = np.hstack([self._mode, self._piece])[1:]
        tie = TIE_COST * np.sqrt(rank + 2) * np.sqrt(1 + np.arange(hours + 1) / hours)[:, None]
        problem.set_costs(self._mode, -tie * np.sqrt(np.arange(len(modes))))
        problem.set_costs(self._rate, -tie / max(self._limits.max(), 1e-9))
        problem.set_costs(problem.columns(block.switching.values()), -SWITCH_COST)

    def set_state(self, state: UnitState, now: int, in_service: bool) -> None:
        """Fix the hours up to `now` at `state`, and hold its mode for the rest of the stay or of an outage."""
        current = np.array([name == state.mode for name in self.names], float)
        slots = np.arange(len(self._mode))[:, None]
        held = slots <= (now + state.hours_held(self.plant) if in_service else np.inf)
        self.problem.set_bounds(self._mode, current * held, np.where(held, current, 1))
        rate, past = current[self._producing] * state.tons_per_hour, slots <= now
        self.problem.set_bounds(self._rate, rate * past, np.where(past, rate, np.inf))
        if self._pieces:
            fits = np.array([mode == state.mode and state.tons_per_hour <= top for mode, top in self._pieces])
            piece = fits & (np.cumsum(fits) == 1)
            self.problem.set_bounds(self._piece, piece * past, np.where(past, piece, 1))

    def fix_nearest_modes(self, values: Floats) -> None:
        """Fix each hour at the mode that has the largest share of it and the next hours, keeping minimum stays."""
        shares = values[self._mode].round(6)
        path, free_at = shares.argmax(axis=1), 0
        if shares.max(axis=1).min() < 1:
            for slot in range(1, len(path)):
                before, wanted = path[slot - 1], path[slot]
                stay = self.plant.modes[self.names[wanted]].stay_after(self.names[before])
                coming = shares[slot : slot + stay].sum(axis=0)
                if slot < free_at or (coming[wanted] <= coming[before] and shares[slot, wanted] < 1):
                    path[slot] = before
                elif wanted != before:
                    free_at = slot + stay
        chosen = np.eye(len(self.names))[path]
        self.problem.set_bounds(self._mode[1:], chosen[1:], chosen[1:])

    def read(self, values: Floats, hours: slice) -> tuple[Ints, Floats]:
        mode = values[self._mode[1:][hours]].argmax(axis=1)
        rate = values[self._rate[1:][hours]].sum(axis=1).round(9)
        return mode, np.clip(rate, *self._limits[mode].T) * self._producing[mode] + 0.0
