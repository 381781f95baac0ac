"""The bounds and costs of one solve, gathered before they go to the solver."""

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Flags
from twin.model.solver.matrix import Indices
from twin.model.solver.problem import Problem


class Draft:
    """It begins as the model was built, so nothing is left over from the last solve."""

    def __init__(self, problem: Problem) -> None:
        self._problem, matrix = problem, problem.matrix
        self.lower, self.upper, self.costs = matrix.lower.copy(), matrix.upper.copy(), matrix.costs.copy()

    def bound(self, columns: Indices, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower[columns], self.upper[columns] = lower, upper

    def fix(self, columns: Indices, values: ArrayLike) -> None:
        self.bound(columns, values, values)

    def switch_off(self, is_live: Flags) -> None:
        """Hold the columns of all other periods at zero, and free their rows."""
        problem, live = self._problem, np.append(is_live, True)  # The last is for what has no period.
        self.fix(np.flatnonzero(~live[problem.compiled.column_periods]).astype(np.int32), 0)
        kept, matrix = live[problem.compiled.row_periods], problem.matrix
        rows = np.arange(len(kept), dtype=np.int32)
        problem.set_row_bounds(
            rows, np.where(kept, matrix.row_lower, -np.inf), np.where(kept, matrix.row_upper, np.inf)
        )

    def apply(self) -> None:
        everything = np.arange(len(self.costs), dtype=np.int32)
        self._problem.set_bounds(everything, self.lower, self.upper)
        self._problem.set_costs(everything, self.costs)
