"""A model in HiGHS.

A Pyomo model is compiled to a matrix once. After that, data changes as arrays, and each solve starts from the last
one's basis.

Everything that goes in or comes out is in the model's own units. HiGHS sees it scaled by the size of the case.
"""

import gc
import math
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.arrays import Flags, Floats
from twin.errors import SolverError
from twin.model.algebra import Block, Expr
from twin.model.scale import Scale
from twin.model.solver.matrix import NO_PERIOD, Compiled, Indices, Matrix, Submatrix

Basis = tuple[NDArray[np.int8], NDArray[np.int8]]
"""The status of each column and row, which another process can start from."""
_Status = highspy.HighsModelStatus
_LIMITS = (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kIterationLimit)


class NoSolution(SolverError):
    """The problem is infeasible, or a limit came before any feasible point."""

    def __init__(self, message: str, timed_out: bool = False, bound: float = math.inf) -> None:
        super().__init__(message)
        self.timed_out, self.bound = timed_out, bound


@dataclass(frozen=True)
class Settings:
    """How to solve. The gap is in the objective's own unit, as a relative one is loose beside a large constant.

    A `brief` LP takes milliseconds, and is believed at once if it is infeasible.
    """

    relax: bool = False
    brief: bool = False
    absolute_gap: float = 0.0
    seconds: float = math.inf
    nodes: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Solution:
    """`bound` is proven. `duals` (by row) and `reduced_costs` (by column) mean something only for an LP."""

    status: Literal["optimal", "time limit", "node limit"]
    objective: float
    bound: float
    values: Floats
    _raw: Any = field(repr=False)
    _matrix: Matrix = field(repr=False)
    _part: Submatrix = field(repr=False)

    @property
    def duals(self) -> Floats:
        return _filled(self._raw.row_dual, self._part.rows) * self._matrix.money_size / self._matrix.row_size

    @cached_property
    def reduced_costs(self) -> Floats:
        return _filled(self._raw.col_dual, self._part.columns) * self._matrix.money_size / self._matrix.column_size


@contextmanager
def building() -> Iterator[None]:
    """Pause garbage collection, which otherwise takes half the time of building a model."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Problem:
    """A linear model with one objective to maximise, held by one HiGHS instance.

    `lower`, `upper`, `row_lower`, `row_upper` and `costs` are as they were last set.
    """

    def __init__(self, matrix: Matrix, name: str, compiled: Compiled | None = None) -> None:
        self.name, self._compiled = name, compiled
        self.integers: Indices = matrix.integers
        self._highs = highspy.Highs()
        self._highs.silent()
        self._part = Submatrix.of(matrix)
        self.load(matrix)

    def load(self, matrix: Matrix, part: Submatrix | None = None) -> None:
        """Take a matrix of the same shape as the last. HiGHS sees only a `part` of it, and keeps its basis for that."""
        part, basis = part or self._part, self._highs.getBasis()
        is_warm = basis.valid and part is self._part
        self.matrix, self._part, self._whole = matrix, part, False
        self.lower, self.upper = _numbers(matrix.lower.copy()), _numbers(matrix.upper.copy())
        self.row_lower, self.row_upper = _numbers(matrix.row_lower.copy()), _numbers(matrix.row_upper.copy())
        self.costs: Floats = _finite(matrix.costs.copy())
        columns, rows = matrix.column_size[part.columns], matrix.row_size[part.rows]
        values = (
            matrix.coefficients.data[part.entries] * np.repeat(columns, np.diff(part.starts)) / rows[part.entry_rows]
        )
        status = self._highs.passModel(
            *(len(columns), len(rows), len(values)),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize)),
            *(matrix.constant / matrix.money_size, self.costs[part.columns] * columns / matrix.money_size),
            *(self.lower[part.columns] / columns, self.upper[part.columns] / columns),
            *(self.row_lower[part.rows] / rows, self.row_upper[part.rows] / rows),
            part.starts,
            part.entry_rows,
            _finite(values),
            np.zeros(len(columns), np.int32),
        )
        self._check(status, "load the model")
        if is_warm:
            self._check(self._highs.setBasis(basis), "start from a basis")

    @staticmethod
    def of(model: Block, name: str, scale: Scale = Scale()) -> "Problem":  # noqa: B008
        with building():
            compiled = Compiled(model, scale)
        return Problem(compiled.matrix, name, compiled)

    @property
    def compiled(self) -> Compiled:
        assert self._compiled is not None
        return self._compiled

    def columns(self, variables: Iterable[Expr]) -> Indices:
        return self.compiled.columns(variables)

    def table(self, series: Iterable[Iterable[Expr]], periods: int) -> Indices:
        """The columns of several series of variables, with a row for each period."""
        return self.columns(variable for one in series for variable in one).reshape(-1, periods).T.copy()

    def rows(self, constraints: Iterable[Any]) -> Indices:
        return self.compiled.rows(constraints)

    def set_bounds(self, columns: Indices, lower: ArrayLike, upper: ArrayLike) -> None:
        flat, low, high = columns.ravel(), _spread(lower, columns), _spread(upper, columns)
        if (changed := (self.lower[flat] != low) | (self.upper[flat] != high)).any():
            flat, low, high = flat[changed], low[changed], high[changed]
            self.lower[flat], self.upper[flat], size = low, high, self.matrix.column_size[flat]
            self._check(
                self._highs.changeColsBounds(*self._part.of_columns(flat, low / size, high / size)), "change bounds"
            )

    def set_row_bounds(self, rows: Indices, lower: ArrayLike, upper: ArrayLike) -> None:
        flat, low, high = rows.ravel(), _spread(lower, rows), _spread(upper, rows)
        if (changed := (self.row_lower[flat] != low) | (self.row_upper[flat] != high)).any():
            flat, low, high = flat[changed], low[changed], high[changed]
            self.row_lower[flat], self.row_upper[flat], size = low, high, self.matrix.row_size[flat]
            change = self._highs.changeRowsBounds  # type: ignore[attr-defined]  # highspy's stubs lack it
            self._check(change(*self._part.of_rows(flat, low / size, high / size)), "change rows' bounds")

    def set_costs(self, columns: Indices, profits: ArrayLike) -> None:
        """Set what one unit of each column adds to the objective."""
        flat, costs = columns.ravel(), _finite(_spread(profits, columns))
        if (changed := self.costs[flat] != costs).any():
            flat, costs = flat[changed], costs[changed]
            self.costs[flat], size = costs, self.matrix.column_size[flat] / self.matrix.money_size
            self._check(self._highs.changeColsCost(*self._part.of_columns(flat, costs * size)), "change costs")

    @contextmanager
    def priced(self, rows: Indices, duals: Floats) -> Iterator[float]:
        """Within the block, these equalities are priced at `duals` and not enforced. Add the value to an objective."""
        everything, true_costs = np.arange(len(self.costs), dtype=np.int32), self.costs.copy()
        lower, upper = self.row_lower[rows], self.row_upper[rows]
        self.set_costs(everything, true_costs - self.matrix.coefficients.tocsr()[rows].T @ duals)
        self.set_row_bounds(rows, -np.inf, np.inf)
        try:
            yield float(duals @ np.where(np.isfinite(upper), upper, lower))
        finally:
            self.set_row_bounds(rows, lower, upper)
            self.set_costs(everything, true_costs)

    def ease_in(self, settings: Settings) -> None:
        """Find a good basis without the rows that seldom bind. A year with stays then takes 3 s in place of 60."""
        if len(rows := np.flatnonzero(self.matrix.seldom_binds).astype(np.int32)):
            lower, upper = self.row_lower[rows], self.row_upper[rows]
            self.set_row_bounds(rows, -np.inf, np.inf)
            try:
                self.solve(replace(settings, relax=True))
            finally:
                self.set_row_bounds(rows, lower, upper)

    def with_hours_priced(self, solution: Solution) -> tuple[Matrix, Indices]:
        """A small relaxation: every row that holds an hourly column is priced at its dual, and no longer enforced.

        The hourly columns then stay at the values of the LP's `solution`, where they are best. Returns the matrix of
        the other columns, and those columns. Its optimum is the LP's, until some of them are made whole or restricted.
        """
        matrix, hourly = self.matrix, self.compiled.column_periods != NO_PERIOD
        priced = np.asarray(abs(matrix.coefficients) @ hourly) > 0
        rows, columns = np.flatnonzero(~priced), np.flatnonzero(~hourly).astype(np.int32)
        costs = (self.costs - matrix.coefficients.T @ (solution.duals * priced))[columns]
        smaller = Matrix(
            matrix.coefficients[:, columns].tocsr()[rows].tocsc(),
            costs,
            solution.objective - float(costs @ solution.values[columns]),
            *(self.lower[columns], self.upper[columns], self.row_lower[rows], self.row_upper[rows]),
            np.flatnonzero(np.isin(columns, self.integers)).astype(np.int32),
            *(matrix.column_size[columns], matrix.row_size[rows], matrix.money_size, matrix.seldom_binds[rows]),
        )
        return smaller, columns

    def restricted(self, is_free: Flags, values: Floats) -> tuple["Problem", Indices]:
        """The problem in some of its columns, with the others held at `values`. Also returns those columns."""
        matrix, columns, held = self.matrix, np.flatnonzero(is_free).astype(np.int32), np.where(is_free, 0, values)
        coefficients, moved = matrix.coefficients[:, columns], matrix.coefficients @ held
        rows = np.unique(coefficients.indices)
        smaller = Matrix(
            coefficients.tocsr()[rows].tocsc(),
            self.costs[columns],
            matrix.constant + float(self.costs @ held),
            *(self.lower[columns], self.upper[columns], (self.row_lower - moved)[rows], (self.row_upper - moved)[rows]),
            np.flatnonzero(np.isin(columns, self.integers)).astype(np.int32),
            *(matrix.column_size[columns], matrix.row_size[rows], matrix.money_size, matrix.seldom_binds[rows]),
        )
        return Problem(smaller, self.name), columns

    @property
    def basis(self) -> Basis:
        """The last LP's basis."""
        basis = self._highs.getBasis()
        columns, rows = (np.fromiter((s.value for s in side), np.int8) for side in (basis.col_status, basis.row_status))
        return columns, rows

    def start_from(self, basis: Basis) -> None:
        given, statuses = highspy.HighsBasis(), [highspy.HighsBasisStatus(code) for code in range(5)]
        given.col_status, given.row_status = ([statuses[code] for code in side.tolist()] for side in basis)
        given.valid = True
        self._check(self._highs.setBasis(given), "start from a basis")

    @contextmanager
    def basis_kept(self) -> Iterator[None]:
        """Go back to the last LP's basis after the block. A MILP leaves none, so the next LP would start cold."""
        basis = self._highs.getBasis()
        try:
            yield
        finally:
            if basis.valid:
                self._check(self._highs.setBasis(basis), "start from a basis")

    def forget(self) -> None:
        """Drop the basis, so that the next answer does not depend on earlier solves."""
        self._highs.clearSolver()

    def solve(self, settings: Settings, start: tuple[Indices, Floats] | None = None) -> Solution:
        """Solve, or raise SolverError. `start` gives values for some or all columns of a MILP."""
        highs = self._highs
        whole = bool(len(self.integers)) and not settings.relax
        if whole != self._whole:
            kinds = np.full(len(self.integers), int(whole), dtype=np.uint8)
            highs.changeColsIntegrality(*self._part.of_columns(self.integers, kinds))
            self._whole = whole
        self._configure(settings)
        if whole and start is not None:
            highs.setSolution(*self._part.of_columns(start[0], start[1] / self.matrix.column_size[start[0]]))
        self._run(time.monotonic() + settings.seconds if whole else math.inf)
        settled = (_Status.kOptimal, _Status.kModelEmpty, *_LIMITS, *[_Status.kInfeasible] * settings.brief)
        if not whole and highs.getModelStatus() not in settled:
            self.forget()  # A stale basis can end in numerical trouble that a cold start does not meet.
            self._run()
        return self._solution()

    def _configure(self, settings: Settings) -> None:
        self._highs.resetOptions()
        spent = 0 if self._whole else self._highs.getRunTime()  # An LP's clock counts all earlier solves.
        options = {
            "output_flag": False,
            "threads": 1,
            "simplex_dual_edge_weight_strategy": 1,  # Devex: a third faster here than steepest edge.
            "mip_rel_gap": 0.0,
            "mip_abs_gap": max(float(settings.absolute_gap) / self.matrix.money_size, 1e-6),
            "time_limit": spent + max(float(settings.seconds), 1e-3),
            **({} if settings.nodes is None else {"mip_max_nodes": settings.nodes}),
            **settings.options,
        }
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value), f"set {name} to {value!r}")

    def _run(self, deadline: float = math.inf) -> None:
        """Solve in a thread of its own, and tell it to stop at the `deadline`, or if Ctrl-C reaches the caller.

        HiGHS fixes its number of threads for the thread that first calls it, so the user's own solves in this process
        and ours must never share one. Its own limit is no deadline for a MILP: it first completes a start, which may
        take all the time, and then sets its clock back.
        """
        worker = threading.Thread(target=self._highs.run, daemon=True)
        worker.start()
        try:
            while worker.is_alive():
                worker.join(0.2)
                if time.monotonic() > deadline:
                    self._highs.setOptionValue("time_limit", 1e-3)
        except BaseException:
            self._highs.setOptionValue("time_limit", 1e-3)
            raise

    def _solution(self) -> Solution:
        highs, matrix = self._highs, self.matrix
        status, info, raw = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if status == _Status.kModelEmpty:
            return Solution(
                "optimal", matrix.constant, matrix.constant, np.zeros(len(matrix.costs)), raw, matrix, self._part
            )
        bound = info.mip_dual_bound * matrix.money_size
        message = f"HiGHS found no solution to {self.name}: {highs.modelStatusToString(status).lower()}."
        if status in _LIMITS and not (self._whole and info.primal_solution_status == highspy.kSolutionStatusFeasible):
            raise NoSolution(message, status == _Status.kTimeLimit, bound if self._whole else math.inf)
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            raise NoSolution(message)
        if status != _Status.kOptimal and status not in _LIMITS:
            raise SolverError(message)
        objective = info.objective_function_value * matrix.money_size
        return Solution(
            "optimal" if status == _Status.kOptimal else "time limit" if status == _Status.kTimeLimit else "node limit",
            objective,
            bound if self._whole else objective,
            _filled(raw.col_value, self._part.columns) * matrix.column_size,
            raw,
            matrix,
            self._part,
        )

    def _check(self, status: highspy.HighsStatus, action: str) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused to {action} for {self.name}.")


def _filled(values: list[float], is_seen: Flags) -> Floats:
    """With zeros for what HiGHS does not see."""
    filled = np.zeros(len(is_seen))
    filled[is_seen] = values
    return filled


def _spread(values: ArrayLike, columns: Indices) -> Floats:
    return _numbers(np.broadcast_to(np.asarray(values, dtype=float), columns.shape).ravel())


def _numbers(values: Floats) -> Floats:
    if np.isnan(values).any():
        raise SolverError("A bound or cost given to the solver is not a number.")
    return values


def _finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise SolverError("A coefficient given to the solver is not a finite number.")
    return values
