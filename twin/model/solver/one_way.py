"""Pairs of flows of which only one may run in a period, such as a store's charge and its discharge."""

from collections.abc import Callable

import numpy as np

from twin.model.solver.matrix import Indices
from twin.model.solver.problem import Problem, Solution

FLOWING = 1e-7
"""A flow below this share of its column's size counts as none."""


def one_way(problem: Problem, solution: Solution, pairs: Indices, solve: Callable[[], Solution]) -> Solution:
    """Wherever both columns of a row of `pairs` run, shut the smaller and `solve` again. They stay shut.

    An LP runs both only where that burns power or launders it, which is rare, so this seldom solves at all.
    """
    while (both := (solution.values[pairs] > FLOWING * problem.matrix.column_size[pairs]).all(axis=1)).any():
        smaller = solution.values[pairs[both]].argmin(axis=1)
        problem.set_bounds(pairs[both][np.arange(len(smaller)), smaller], 0, 0)
        solution = solve()
    return solution
