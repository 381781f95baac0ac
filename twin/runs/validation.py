"""The validation folder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from twin.errors import InputError
from twin.inputs.faults import listing
from twin.runs.folder import read_summary
from twin.runs.replay import Replay, load_replay


@dataclass(frozen=True, eq=False)
class Validation:
    """A finished validation: a replay for each year, and the causes of its gap to the estimate."""

    path: Path
    summary: Mapping[str, Any] = field(repr=False)

    @property
    def estimate(self) -> float:
        return float(self.summary["estimate"])

    @property
    def years(self) -> dict[int, float]:
        """Each year's realised profit."""
        return {int(year): float(profit) for year, profit in self.summary["years"].items()}

    @property
    def verdict(self) -> str:
        return str(self.summary["verdict"])

    def replay(self, year: int) -> Replay:
        if year not in self.years:
            raise InputError(f"{self.path}: {year} was not validated. Choose from {listing(self.years)}.")
        return load_replay(self.path / str(year))

    def table(self) -> pd.DataFrame:
        """A row for each year: `year`, `in_plan`, `estimate`, `profit`, `hindsight`, and a column for each cause."""
        return pd.DataFrame(
            {
                "year": year,
                "in_plan": year in self.summary["planning_years"],
                "estimate": self.estimate,
                "profit": profit,
                "hindsight": self.summary["hindsight"][str(year)],
                **self.summary["attribution"][str(year)],
            }
            for year, profit in self.years.items()
        )


def load_validation(folder: Path | str) -> Validation:
    """Open a validation folder."""
    return Validation(Path(folder), read_summary(Path(folder), "validation"))
