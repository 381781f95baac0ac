"""Data that changes from one solve of a compiled model to the next: hourly values, and the opening state."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.case.periods import Periods
from twin.model.algebra import Expr

Name = tuple[Any, ...]
"""What a value is, and then whose it is, such as ("stored_mwh", site, asset)."""
Named = Mapping[Name, ArrayLike]


@dataclass(frozen=True, eq=False)
class Data:
    """All that one solve is given. A period without weight is switched off."""

    periods: Periods
    named: Named = field(default_factory=dict)


class Parameters:
    """A model's mutable parameters. Each run of them comes with the function that reads its values from `Data`."""

    def __init__(self) -> None:
        self._runs: list[tuple[Any, slice, Callable[[Data], ArrayLike]]] = []
        self._random = np.random.default_rng(0)
        self.position: dict[int, int] = {}
        """Where `values` has each parameter, by its `id`."""

    def add(self, count: int, read: Callable[[Data], ArrayLike]) -> list[Expr]:
        """The parameters start at random values, so that no term vanishes from the model as it is compiled."""
        first, starts = len(self.position), self._random.uniform(0.5, 1, count).tolist()
        run = pyo.Param(range(count), mutable=True, initialize=dict(enumerate(starts)))
        run.construct()
        self._runs.append((run, slice(first, first + count), read))
        self.position |= {id(one): first + k for k, one in enumerate(run.values())}
        return list(run.values())

    def values(self, data: Data) -> Floats:
        values = np.empty(len(self.position))
        for _, positions, read in self._runs:
            values[positions] = read(data)
        return values
