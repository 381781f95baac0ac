"""A linear Pyomo model as arrays."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from twin.model.mixture import Mixture


class Matrix:
    """Maximise costs @ x + constant, with row_lower <= coefficients @ x <= row_upper and lower <= x <= upper.

    `column` and `row` find a Pyomo variable or constraint by its id. The columns of mixtures come last.
    """

    def __init__(self, model: Any) -> None:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=pyo.maximize
        )
        used = {id(variable) for variable in form.columns}
        unused = [v for v in model.component_data_objects(pyo.Var) if id(v) not in used and not v.fixed]
        self.variables = [*form.columns, *unused]
        self.column = {id(variable): column for column, variable in enumerate(self.variables)}
        self.row = {id(entry.constraint): row for row, entry in enumerate(form.rows)}
        self.integers = np.flatnonzero([variable.is_integer() for variable in self.variables]).astype(np.int32)
        bounds = np.array([variable.bounds for variable in self.variables], dtype=float).reshape(-1, 2)
        self.lower = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        self.upper = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        sense, rhs = np.array([entry.bound_type for entry in form.rows]), np.asarray(form.rhs, dtype=float)
        self.row_lower, self.row_upper = np.where(sense <= 0, rhs, -np.inf), np.where(sense >= 0, rhs, np.inf)
        self.mixture_columns: dict[Mixture, NDArray[np.int32]] = {}

        mixtures = [block.mixture for block in model.block_data_objects() if hasattr(block, "mixture")]
        own = sparse.coo_array(form.A)
        entries = [(own.row, own.col, own.data), *(entry for mixture in mixtures for entry in self._expand(mixture))]
        rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        self.coefficients = sparse.csc_array((values, (rows, columns)), shape=(len(self.row_lower), len(self.lower)))
        self.costs = np.pad(form.c.toarray()[0], (0, len(self.lower) - len(form.columns)))
        self.constant = float(form.c_offset[0])

    def _expand(self, mixture: Mixture) -> list[tuple[Any, Any, Any]]:
        """Add a mixture's rows and columns, and return its coefficients as (rows, columns, values)."""
        first_row, first_column, periods = len(self.row_lower), len(self.lower), mixture.periods
        own = mixture.own_matrix().tocoo()
        rows = first_row + np.arange(own.shape[0]).reshape(periods, -1)
        self.mixture_columns[mixture] = first_column + np.arange(own.shape[1], dtype=np.int32).reshape(periods, -1)
        entries = [(first_row + own.row, first_column + own.col, own.data)]
        for j, output in enumerate(mixture.outputs, start=1):
            entries.append((rows[:, j], [self.column[id(variable)] for variable in output], np.full(periods, -1.0)))
        row_lower, row_upper = np.zeros(rows.shape), np.zeros(rows.shape)
        row_lower[:, 0] = -np.inf
        if isinstance(mixture.groups, int | float):
            row_upper[:, 0] = mixture.groups * mixture.group_size
        else:
            count = np.full(periods, self.column[id(mixture.groups)])
            entries.append((rows[:, 0], count, np.full(periods, -float(mixture.group_size))))
        self.row_lower, self.row_upper = np.append(self.row_lower, row_lower), np.append(self.row_upper, row_upper)
        self.lower = np.append(self.lower, np.zeros(own.shape[1]))
        self.upper = np.append(self.upper, np.tile(np.where(mixture.opened, np.inf, 0), periods))
        return entries
