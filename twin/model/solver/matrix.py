"""A linear Pyomo model as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.repn.linear import LinearRepnVisitor
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from pyomo.repn.util import VarRecorder
from scipy import sparse

from twin.arrays import Flags, Floats, Ints
from twin.model.algebra import Block, Expr, is_number
from twin.model.scale import Scale
from twin.model.solver.mixture import Mixture

Indices = NDArray[np.int32]
NO_PERIOD = -1


@dataclass(frozen=True, eq=False)
class Matrix:
    """Maximise costs @ x + constant, with row_lower <= coefficients @ x <= row_upper and lower <= x <= upper.

    All is in the model's own units. The solver sees each column, each row and the objective divided by its `size`.
    """

    coefficients: sparse.csc_array
    costs: Floats
    constant: float
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    integers: Indices
    column_size: Floats
    row_size: Floats
    money_size: float
    seldom_binds: Flags


@dataclass(frozen=True, eq=False)
class Submatrix:
    """Some `columns` and `rows` of a matrix. The other columns must be held at zero, and the other rows be free.

    `entries` picks their coefficients, which `starts` and `entry_rows` lay out by column.
    """

    columns: Flags
    rows: Flags
    entries: Flags
    starts: Indices
    entry_rows: Indices

    @staticmethod
    def of(matrix: Matrix, columns: Flags | None = None, rows: Flags | None = None) -> "Submatrix":
        whole = matrix.coefficients
        columns = np.ones(whole.shape[1], bool) if columns is None else columns
        rows = np.ones(whole.shape[0], bool) if rows is None else rows
        entries = np.repeat(columns, np.diff(whole.indptr)) & rows[whole.indices]
        starts = np.append(0, np.cumsum(entries))[whole.indptr[np.append(columns, True)]]
        entry_rows = (np.cumsum(rows) - 1)[whole.indices[entries]]
        return Submatrix(columns, rows, entries, starts.astype(np.int32), entry_rows.astype(np.int32))

    @cached_property
    def _positions(self) -> list[Indices]:
        return [np.cumsum(is_seen, dtype=np.int32) - 1 for is_seen in (self.columns, self.rows)]

    def of_columns(self, columns: Indices, *values: NDArray[Any]) -> tuple[Any, ...]:
        """How many of these are in the part, their positions in it, and their values."""
        is_seen = self.columns[columns]
        return int(is_seen.sum()), self._positions[0][columns[is_seen]], *(one[is_seen] for one in values)

    def of_rows(self, rows: Indices, *values: NDArray[Any]) -> tuple[Any, ...]:
        is_seen = self.rows[rows]
        return int(is_seen.sum()), self._positions[1][rows[is_seen]], *(one[is_seen] for one in values)


@dataclass(frozen=True, eq=False)
class Forms:
    """Linear expressions, to be evaluated for a solution's values without the model."""

    coefficients: sparse.csr_array
    constants: Floats

    def __call__(self, values: Floats) -> Floats:
        return np.asarray(self.coefficients @ values + self.constants)


class Compiled:
    """A model's `matrix`, and where its variables and constraints are in it. The columns of mixtures come last."""

    def __init__(self, model: Block, scale: Scale) -> None:
        self._model = model  # Variables refer to their blocks only weakly, and their periods are asked for later.
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=pyo.maximize
        )
        used = {id(variable) for variable in form.columns}
        unused = [v for v in model.component_data_objects(pyo.Var) if id(v) not in used and not v.fixed]
        self.variables, self.constraints = [*form.columns, *unused], [entry.constraint for entry in form.rows]
        self._column = {id(variable): column for column, variable in enumerate(self.variables)}
        bounds = np.array([variable.bounds for variable in self.variables], dtype=float).reshape(-1, 2)
        sense, rhs = np.array([entry.bound_type for entry in form.rows]), np.asarray(form.rhs, dtype=float)
        self._row_lower, self._row_upper = np.where(sense <= 0, rhs, -np.inf), np.where(sense >= 0, rhs, np.inf)
        self._mixed_columns: list[Ints] = []
        self._mixed_rows: list[Ints] = []

        mixtures = [block.mixture for block in model.block_data_objects() if hasattr(block, "mixture")]
        declared = sparse.coo_array(form.A)
        entries = [
            (declared.row, declared.col, declared.data),
            *(entry for mixture in mixtures for entry in self._expand(mixture)),
        ]
        rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        extra = sum(map(len, self._mixed_columns))
        sizes = {"power": scale.power_mw, "tons": scale.tons}
        measured = np.array([sizes.get(getattr(v.parent_component(), "measure", ""), 0.0) for v in self.variables])
        measured, row_size = np.pad(measured, (0, extra)), np.zeros(len(self._row_lower))
        np.maximum.at(row_size, rows, measured[columns])  # A row of counts alone keeps its size of 1.
        seldom = np.array([getattr(row.parent_component(), "seldom_binds", False) for row in self.constraints], bool)
        self.matrix = Matrix(
            sparse.csc_array((values, (rows, columns)), shape=(len(row_size), len(measured))),
            np.pad(form.c.toarray()[0], (0, len(measured) - len(form.columns))),
            float(form.c_offset[0]),
            np.pad(np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]), (0, extra)),
            np.pad(np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]), (0, extra), constant_values=np.inf),
            self._row_lower,
            self._row_upper,
            np.flatnonzero([variable.is_integer() for variable in self.variables]).astype(np.int32),
            np.where(measured > 0, measured, 1.0),
            np.where(row_size > 0, row_size, 1.0),
            scale.money,
            np.pad(seldom, (0, len(row_size) - len(seldom))),
        )

    def columns(self, variables: Iterable[Expr]) -> Indices:
        return np.array([self._column[id(variable)] for variable in variables], dtype=np.int32)

    def rows(self, constraints: Iterable[Any]) -> Indices:
        """The rows of one-sided constraints or equalities."""
        return np.array([self._row[id(constraint)] for constraint in constraints], dtype=np.int32)

    def forms(self, expressions: Iterable[Expr]) -> Forms:
        visitor = LinearRepnVisitor({}, var_recorder=VarRecorder({}, pyo.SortComponents.unsorted))
        starts, columns, values, constants = [0], list[int](), list[float](), []
        for expression in expressions:
            terms = None if is_number(expression) else visitor.walk_expression(expression)
            constants.append(expression if terms is None else terms.constant)
            columns += map(self._column.__getitem__, terms.linear) if terms else ()
            values += terms.linear.values() if terms else ()
            starts.append(len(columns))
        shape = len(constants), len(self.matrix.costs)
        return Forms(sparse.csr_array((values, columns, starts), shape=shape, dtype=float), np.array(constants, float))

    @cached_property
    def _row(self) -> dict[int, int]:
        return {id(constraint): row for row, constraint in enumerate(self.constraints)}

    @cached_property
    def column_periods(self) -> Ints:
        """The period of each hourly column, and `NO_PERIOD` for the others."""
        return np.concatenate([_periods(self.variables), *self._mixed_columns])

    @cached_property
    def row_periods(self) -> Ints:
        return np.concatenate([_periods(self.constraints), *self._mixed_rows])

    def _expand(self, mixture: Mixture) -> list[tuple[Any, Any, Any]]:
        """Add a mixture's rows and columns, and return its coefficients as (rows, columns, values)."""
        first_row, periods = len(self._row_lower), mixture.periods
        first_column = len(self.variables) + sum(map(len, self._mixed_columns))
        local = mixture.own_matrix().tocoo()
        rows = first_row + np.arange(local.shape[0]).reshape(periods, -1)
        entries = [(first_row + local.row, first_column + local.col, local.data)]
        for j, output in enumerate(mixture.outputs, start=1):
            entries.append((rows[:, j], self.columns(output), np.full(periods, -1.0)))
        row_lower, row_upper = np.zeros(rows.shape), np.zeros(rows.shape)
        row_lower[:, 0] = -np.inf
        if is_number(mixture.groups):
            row_upper[:, 0] = mixture.groups * mixture.group_size
        else:
            count = np.full(periods, self._column[id(mixture.groups)])
            entries.append((rows[:, 0], count, np.full(periods, -float(mixture.group_size))))
        self._row_lower, self._row_upper = np.append(self._row_lower, row_lower), np.append(self._row_upper, row_upper)
        self._mixed_columns.append(np.repeat(np.arange(periods), len(mixture.corners)))
        self._mixed_rows.append(np.repeat(np.arange(periods), rows.shape[1]))
        return entries


def _periods(components: Iterable[Any]) -> Ints:
    found = (one.index() if getattr(one.parent_component(), "is_hourly", False) else NO_PERIOD for one in components)
    return np.array([index[-1] if isinstance(index, tuple) else index for index in found], dtype=np.int64)
