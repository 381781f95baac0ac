"""The bounds and costs of one solve, gathered before they go to the solver."""

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Flags
from twin.model.solver.matrix import NO_PERIOD, Indices
from twin.model.solver.problem import Problem


class Draft:
    """It begins as the model was built, so nothing is left over from the last solve."""

    def __init__(self, problem: Problem) -> None:
        self._problem, matrix = problem, problem.matrix
        self.lower, self.upper, self.costs = matrix.lower.copy(), matrix.upper.copy(), matrix.costs.copy()
        self._is_live: Flags | None = None

    def bound(self, columns: Indices, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower[columns], self.upper[columns] = lower, upper

    def fix(self, columns: Indices, values: ArrayLike) -> None:
        self.bound(columns, values, values)

    def switch_off(self, is_live: Flags) -> None:
        """Hold the columns of all other periods at zero, and free their rows.

        Such a column may then be fixed to hold the state. Live hours see it there, but no sum over hours does.
        """
        self._is_live = np.append(is_live, True)  # The last is for what has no period.
        self.fix(np.flatnonzero(~self._is_live[self._problem.compiled.column_periods]).astype(np.int32), 0)

    def apply(self) -> None:
        if self._is_live is not None:
            self._set_rows(self._is_live)
        everything = np.arange(len(self.costs), dtype=np.int32)
        self._problem.set_bounds(everything, self.lower, self.upper)
        self._problem.set_costs(everything, self.costs)

    def _set_rows(self, is_live: Flags) -> None:
        problem, matrix, periods = self._problem, self._problem.matrix, self._problem.compiled.row_periods
        state = np.where(is_live[problem.compiled.column_periods], 0, self.lower)
        shift, kept = (matrix.coefficients @ state) * (periods == NO_PERIOD), is_live[periods]
        problem.set_row_bounds(
            np.arange(len(kept), dtype=np.int32),
            np.where(kept, matrix.row_lower + shift, -np.inf),
            np.where(kept, matrix.row_upper + shift, np.inf),
        )
