"""The years of a project. Year 0 is the first payment, and each later year's cash falls at its end."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints


@dataclass(frozen=True)
class ProjectYears:
    """Operation starts at the end of the year `start`, and lasts `horizon` years."""

    start: int
    horizon: int
    inflation: float
    discount_rate: float

    @property
    def end(self) -> int:
        return self.start + self.horizon

    @property
    def year(self) -> Ints:
        return np.arange(self.end + 1)

    @property
    def operating_year(self) -> Ints:
        """1 in the first year of operation, and 0 before it."""
        return np.maximum(self.year - self.start, 0)

    @property
    def price_level(self) -> Floats:
        """What turns the case's money into that of each year."""
        return np.power(1 + self.inflation, self.year, dtype=np.float64)

    def zeros(self) -> Floats:
        return np.zeros(self.end + 1)

    def discounted(self, cash: Floats) -> Floats:
        return cash / (1.0 + self.discount_rate) ** self.year


def with_inflation(rate: float, inflation: float) -> float:
    """The nominal rate that a real one comes to: (1 + rate) (1 + inflation) - 1."""
    return rate + inflation + rate * inflation
