"""An LP whose optimum is wanted for many values of a few columns, such as a year's operation for many designs.

As variables, those columns are dense and make each pivot dear. Here they leave the matrix and move its bounds, so that
a solve takes seconds, and its duals give the slope of the optimum in each of them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twin.arrays import Floats
from twin.model.solver.matrix import Indices, Matrix
from twin.model.solver.problem import Problem, Solution


@dataclass(frozen=True, eq=False)
class Parametric:
    """`matrix` has the `given` columns empty. A unit of each adds `row_shift` to its rows' bounds.

    A row that only capped one column has become its upper bound: `caps`, plus `cap_shift` for each unit.
    """

    matrix: Matrix
    given: Indices
    row_shift: sparse.csr_array
    capped: Indices
    caps: Floats
    cap_shift: sparse.csr_array
    kept_rows: Indices

    @staticmethod
    def of(matrix: Matrix, given: Indices) -> "Parametric":
        shift = sparse.csr_array(-matrix.coefficients[:, given])
        free = np.ones(len(matrix.costs))
        free[given] = 0
        rest = sparse.csr_array(matrix.coefficients @ sparse.diags_array(free))
        rest.eliminate_zeros()
        single = np.flatnonzero(np.diff(rest.indptr) == 1)
        column, factor = rest.indices[rest.indptr[single]], rest.data[rest.indptr[single]]
        low, high = matrix.row_lower[single], matrix.row_upper[single]
        limit, other = np.where(factor > 0, high, low), np.where(factor > 0, low, high)
        chosen = np.flatnonzero(np.isinf(other) & np.isinf(matrix.upper[column]))
        chosen = chosen[np.unique(column[chosen], return_index=True)[1]]
        kept = np.setdiff1d(np.arange(rest.shape[0]), single[chosen])
        smaller = replace(
            matrix,
            coefficients=sparse.csc_array(rest[kept]),
            row_lower=matrix.row_lower[kept],
            row_upper=matrix.row_upper[kept],
            row_size=matrix.row_size[kept],
            seldom_binds=matrix.seldom_binds[kept],
            integers=np.zeros(0, np.int32),
        )
        cap_shift = sparse.csr_array(sparse.diags_array(1 / factor[chosen]) @ shift[single[chosen]])
        return Parametric(
            smaller,
            given,
            shift[kept],
            column[chosen].astype(np.int32),
            (limit / factor)[chosen],
            cap_shift,
            kept.astype(np.int32),
        )

    def rows(self, original: Indices) -> Indices:
        """Where rows of the first matrix are now. They must not be caps."""
        return np.searchsorted(self.kept_rows, original).astype(np.int32)

    def at(self, values: Floats, name: str) -> Problem:
        """The LP for these values of the given columns."""
        matrix, moved = self.matrix, self.row_shift @ values
        lower, upper = matrix.lower.copy(), matrix.upper.copy()
        lower[self.given] = upper[self.given] = values
        upper[self.capped] = self.caps + self.cap_shift @ values
        row_lower, row_upper = matrix.row_lower + moved, matrix.row_upper + moved
        return Problem(replace(matrix, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper), name)

    def slopes(self, solution: Solution) -> Floats:
        """What one more of each given column adds to the optimum, at most. The optimum is concave in them."""
        reduced = solution.reduced_costs
        through_caps = self.cap_shift.T @ reduced[self.capped].clip(min=0)
        return np.asarray(self.matrix.costs[self.given] + self.row_shift.T @ solution.duals + through_caps)
