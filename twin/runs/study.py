"""The study folder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from twin.runs.folder import read_summary


@dataclass(frozen=True, eq=False)
class Study:
    """A finished study. Each comparison is a plan folder inside `path`."""

    path: Path
    summary: Mapping[str, Any] = field(repr=False)

    @property
    def profit(self) -> float:
        return float(self.summary["profit"])

    @property
    def vmm(self) -> float:
        """The profit that the 0-day model's design gives up."""
        return float(self.summary["vmm"])

    @property
    def vss(self) -> float:
        """The profit that the 1-day model's design gives up."""
        return float(self.summary["vss"])

    @property
    def table(self) -> pd.DataFrame:
        """A row for each comparison: comparison, kind, site, profit, given_up, folder."""
        return pd.DataFrame(self.summary["comparisons"])


def load_study(folder: Path | str) -> Study:
    """Open a folder that `twin study` wrote."""
    return Study(Path(folder), read_summary(Path(folder), "study"))
