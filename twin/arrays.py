"""Names for the arrays that everything passes around."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Hourly(SimpleNamespace):
    """Named arrays, each with a row for every one of the same hours."""

    def __getitem__(self, hours: slice | Flags) -> "Hourly":
        return Hourly(**{name: values[hours] for name, values in vars(self).items()})

    def __or__(self, other: "Hourly") -> "Hourly":
        return Hourly(**vars(self) | vars(other))

    @staticmethod
    def joined(parts: Sequence["Hourly"]) -> "Hourly":
        """The hours of all the parts, one after another."""
        return Hourly(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})
