"""A piecewise-linear relation that the solver wrapper writes straight into the matrix.

Line losses are four fifths of a model's coefficients, and every hour repeats the same ones. Declaring them once on a
block, instead of as Pyomo expressions for each hour, makes models about three times faster to build.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from twin.arrays import Floats


@dataclass(frozen=True, eq=False)
class Mixture:
    """In each period t, a count of items is spread over `corners`, and each output is what they add up to.

    at[t, k] >= 0, sum of at[t, k] <= count, outputs[j][t] == sum of corners[k, j] * at[t, k]

    The count is `groups`, a number or a variable, times `group_size`. Outputs are power. Set a mixture as the
    attribute `mixture` of a block.
    """

    corners: Floats
    outputs: Sequence[Sequence[Any]]
    groups: Any
    group_size: int

    @property
    def periods(self) -> int:
        return len(self.outputs[0])

    def own_matrix(self) -> sparse.csr_array:
        """The coefficients of `at`, by period: a row for the count, then one for each output."""
        period = np.vstack([np.ones(len(self.corners)), self.corners.T])
        return sparse.kron(sparse.eye_array(self.periods), sparse.csr_array(period), format="csr")
