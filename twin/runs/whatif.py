"""The what-if folder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from twin.errors import InputError
from twin.inputs.faults import quoted, suggestion
from twin.runs.folder import RunFolder, read_summary
from twin.runs.replay import Replay, load_replay

TABLES = ("scenarios", "sensitivity", "risk")


@dataclass(frozen=True, eq=False)
class WhatIf:
    """A finished what-if study. Scenarios that failed are in `failed` alone."""

    path: Path
    summary: Mapping[str, Any] = field(repr=False)

    @property
    def scenarios(self) -> dict[str, float]:
        """Profit by scenario."""
        return dict(self.summary["scenarios"])

    @property
    def failed(self) -> dict[str, str]:
        """What went wrong, by scenario."""
        return dict(self.summary["failed"])

    def replay(self, name: str) -> Replay:
        """One scenario's replay."""
        if name not in self.scenarios:
            raise InputError(f"{self.path}: no finished scenario {quoted(name)}. {suggestion(name, self.scenarios)}")
        return load_replay(self.path / name)

    def table(self, name: str) -> pd.DataFrame:
        """`scenarios` has a row for each scenario, `sensitivity` for each sweep by rank, and `risk` for each study."""
        if name not in TABLES:
            raise InputError(f"A what-if study has no table {quoted(name)}. {suggestion(name, TABLES)}")
        return _tables(self.summary)[name]


def load_whatif(folder: Path | str) -> WhatIf:
    """Open a what-if folder."""
    return WhatIf(Path(folder), read_summary(Path(folder), "whatif"))


def save_whatif(folder: RunFolder, summary: Mapping[str, Any]) -> WhatIf:
    folder.clear()
    for name, table in _tables(summary).items():
        if len(table):
            table.to_parquet(folder.file(f"{name}.parquet"), index=False)
    return WhatIf(folder.path, folder.finish(summary))


def _tables(summary: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    def scalars(figures: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in figures.items() if not isinstance(value, dict | list)}

    scenarios = [
        {
            "scenario": name,
            "profit": summary["scenarios"][name],
            **details["breakdown"],
            **scalars(details),
            **summary["replans"].get(name, {}),
        }
        for name, details in summary["details"].items()
    ]
    risk = [
        {"study": name, **scalars(study), **{f"worst_month_{k}": v for k, v in (study["worst_month"] or {}).items()}}
        for name, study in summary["risk"].items()
    ]
    return {
        "scenarios": pd.DataFrame(scenarios),
        "sensitivity": pd.DataFrame([{"sweep": name, **scalars(one)} for name, one in summary["sweeps"].items()]),
        "risk": pd.DataFrame(risk),
    }
