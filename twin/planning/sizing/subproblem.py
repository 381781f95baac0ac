"""The Benders subproblem: a year's operation as one LP in fractions of units, for any counts of the assets."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from twin.arrays import Floats
from twin.errors import SolverError
from twin.model.algebra import Expr
from twin.model.assemble import Model
from twin.model.evaluate import Evaluation
from twin.model.evaluate.relaxation import warm_up
from twin.model.readings import Meters
from twin.model.solver.matrix import Indices
from twin.model.solver.one_way import one_way
from twin.model.solver.parametric import Parametric
from twin.model.solver.problem import Basis, NoSolution, Problem, Settings, Solution

WARM_PIVOTS = 20_000
"""From a far-off design's basis, pivots grow dense and slow. After so many, starting afresh is quicker."""


@dataclass(frozen=True, eq=False)
class Solved:
    """The optimum at some counts, its `slopes` in them, and the `basis` from which to solve for others."""

    profit: float
    slopes: Floats
    basis: Basis


@dataclass(frozen=True, eq=False)
class YearProblem:
    """Only arrays, so that any worker can solve it, and the answer depends on nothing but the counts and the basis.

    A `guide` is the same problem on slices, which finds the duals of the monthly stocks' `balances` for a first solve.
    If a `bound_will_do`, pricing them stands in for every solve: at any duals, the optimum is an upper bound (a
    Lagrangian one), and here a near one.
    """

    parametric: Parametric
    meters: Meters | None
    traded_pairs: Indices
    balances: Indices
    guide: "YearProblem | None" = None
    bound_will_do: bool = False

    @staticmethod
    def of(built: Model, counts: Sequence[Expr], is_read: bool) -> "YearProblem":
        """`counts` are the model's variables that will be given."""
        problem = built.problem("a year's operation")
        parametric = Parametric.of(problem.matrix, problem.columns(counts))
        return YearProblem(
            parametric,
            Meters.of(built, problem) if is_read else None,
            built.traded_pairs(problem),
            parametric.rows(problem.rows(built.supply.monthly.balance.values())),
        )

    def solve(self, counts: Floats, basis: Basis | None = None, seconds: float = math.inf) -> Solved:
        """An upper bound on what these counts can earn, which is reached unless exempt imports meet exports."""
        if self.bound_will_do and self.guide:
            with suppress(SolverError):  # The guide's rounding can leave the untied problem without a bound.
                return self._bound(counts, basis, self.guide)
        problem, solution = self._solve(counts, basis, seconds)
        return Solved(solution.objective, self.parametric.slopes(solution), problem.basis)

    def read(self, counts: Floats, basis: Basis) -> Evaluation:
        assert self.meters is not None
        problem, root = self._solve(counts, basis, math.inf)
        best = one_way(problem, root, self.traded_pairs, lambda: problem.solve(Settings()))
        return Evaluation(self.meters.read(best), best.objective, root.objective, ())

    def duals(self, counts: Floats) -> Floats:
        """The duals of the `balances`."""
        return self._solve(counts, None, math.inf)[1].duals[self.balances]

    def _bound(self, counts: Floats, basis: Basis | None, guide: "YearProblem") -> Solved:
        problem = self.parametric.at(counts, "a year's operation")
        with problem.priced(self.balances, guide.duals(counts)) as constant:
            if basis is not None:
                problem.start_from(basis)
            solution = problem.solve(Settings())
            return Solved(solution.objective + constant, self.parametric.slopes(solution), problem.basis)

    def _solve(self, counts: Floats, basis: Basis | None, seconds: float) -> tuple[Problem, Solution]:
        problem, deadline = self.parametric.at(counts, "a year's operation"), time.monotonic() + seconds
        if basis is not None:
            problem.start_from(basis)
            try:
                return problem, problem.solve(
                    Settings(seconds=seconds, options={"simplex_iteration_limit": WARM_PIVOTS})
                )
            except NoSolution as error:
                if error.timed_out:
                    raise
            problem.forget()
        duals = self.guide.duals(counts) if self.guide else None
        warm_up(problem, self.balances, duals, Settings(seconds=deadline - time.monotonic()))
        return problem, problem.solve(Settings(seconds=deadline - time.monotonic()))
