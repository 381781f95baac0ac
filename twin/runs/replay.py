"""The replay folder."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from twin.case.case import Case
from twin.case.design import Design
from twin.errors import InputError, SolverError
from twin.inputs.faults import quoted
from twin.runs.dispatch import write_state
from twin.runs.folder import RunFolder, read_summary
from twin.runs.operated import OPTIONAL_TABLES, WHY_TABLES, OperatedRun, save_tables

CHECKPOINT = "checkpoint.npz"


@dataclass(frozen=True, eq=False)
class ReplayData:
    """A replay in memory."""

    case: Case
    design: Design
    tables: Mapping[str, pd.DataFrame]
    summary: Mapping[str, Any]


class Replay(OperatedRun):
    """A finished replay: its money, and its tables by hour, day and month."""

    _tables = (
        *("units", "buses", "lines", "grid", "shipments", "shortfalls", "inventory", "production", "accounts", "days"),
        *("events", "outages", "weather", "forecasts", "states", "plan_accounts", "plan_prices"),
        *("batteries", "stocks", "bill", *OPTIONAL_TABLES, *WHY_TABLES),
    )

    @property
    def year(self) -> int:
        return int(self.summary["year"])

    @property
    def profit(self) -> float:
        return float(self.summary["profit"])

    @property
    def breakdown(self) -> dict[str, float]:
        return dict(self.summary["breakdown"])

    @property
    def estimate(self) -> float:
        """The plan's estimate for the months, or the parts of them, that were replayed."""
        return float(self.summary["estimate"])

    def write_dispatch_inputs(self, day: date | str) -> tuple[Path, Path]:
        """Write the state and the forecast that `day` began with into this folder, and return their paths."""
        states, forecasts, day = self.table("states"), self.table("forecasts"), str(day)
        if not (found := states.loc[states["date"] == day, "state"].tolist()):
            span = f"{self.summary['start']} to {self.summary['end']}"
            raise InputError(f"{self.path}: has no day {quoted(day)}. Give a date from {span}.")
        forecast = forecasts[forecasts["date"] == day].drop(columns="date")
        folder = RunFolder(self.path, "replay")
        state_path, forecast_path = (folder.file(f"dispatch/{day}/{name}") for name in ("state.yaml", "forecast.csv"))
        state, price_year = json.loads(found[0]), self.summary["price_year"]
        state |= {"unseen_years": [price_year]} if price_year != self.summary["year"] else {}
        try:
            write_state(state, state_path)
            forecast.assign(time=[time.isoformat() for time in forecast["time"]]).to_csv(forecast_path, index=False)
        finally:
            folder.finish(self.summary)
        return state_path, forecast_path


def load_replay(folder: Path | str) -> Replay:
    """Open a replay folder."""
    return Replay(Path(folder), read_summary(Path(folder), "replay"))


def passes_recheck(summary: Mapping[str, Any]) -> bool:
    """Whether the run passed its recheck. A kind of run that has none counts as passed."""
    return bool(summary.get("recheck", {}).get("passed", True))


def save_replay(folder: RunFolder, data: ReplayData, **extra: Any) -> Replay:
    """Write the run, with `extra` keys in its summary. A run that failed its recheck is written, and then raised."""
    folder.begin()
    if not (folder.path / CHECKPOINT).exists():
        folder.clear()
    save_tables(folder, data.case, data.design, data.tables)
    folder.remove(CHECKPOINT)
    saved = Replay(folder.path, folder.finish({**data.summary, **extra}))
    if faults := data.summary["recheck"]["faults"]:
        raise SolverError(
            "\n".join([f"{folder.path}: the replay failed its recheck. Do not rely on its figures.", *faults])
        )
    return saved
