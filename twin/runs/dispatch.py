"""The dispatch folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from twin.case.case import Case
from twin.case.design import Design
from twin.inputs.files import move_into_place
from twin.inputs.yaml_file import write_yaml
from twin.runs.folder import RunFolder, partial_path, read_summary
from twin.runs.operated import OPTIONAL_TABLES, WHY_TABLES, OperatedRun, save_tables

STATE_FILE, SCHEDULE_FILE = "state.yaml", "schedule.csv"
SCHEDULE_COLUMNS = ["time", "unit", "site", "plant", "mode", "tons_per_hour", "power_mw"]
STATE_COMMENT = """The site as the hour at `time` begins, for `twin dispatch --state`.
stocks: tons on hand. due: tons still to deliver this month. batteries: MWh stored.
bill: the peaks so far. clean: the year's tons and unmatched MWh. recent_prices: hourly, up to last midnight.
end_levels: what a cyclic year is to end with."""


class Dispatch(OperatedRun):
    """One day's schedule for a running site."""

    _tables = (
        *("units", "buses", "lines", "grid", "events", "shipments", "batteries", "stocks"),
        *(*OPTIONAL_TABLES, *WHY_TABLES),
    )

    @property
    def schedule(self) -> pd.DataFrame:
        """Each unit's mode, rate and power in each hour."""
        return self.table("units")[SCHEDULE_COLUMNS]

    @property
    def next_state(self) -> Path:
        """The state file for the next call, if the site keeps to this schedule."""
        return self.path / STATE_FILE


def load_dispatch(folder: Path | str) -> Dispatch:
    """Open a dispatch folder."""
    return Dispatch(Path(folder), read_summary(Path(folder), "dispatch"))


def write_state(state: Mapping[str, Any], path: Path) -> None:
    write_yaml(state, path, STATE_COMMENT)


def save_dispatch(
    folder: RunFolder,
    case: Case,
    design: Design,
    tables: Mapping[str, pd.DataFrame],
    next_state: Mapping[str, Any],
    summary: Mapping[str, Any],
) -> Dispatch:
    """Write the run. The state is written last and in one step, since it may replace the file that this call read."""
    save_tables(folder, case, design, tables)
    schedule = tables["units"][SCHEDULE_COLUMNS].round({"tons_per_hour": 6, "power_mw": 6})
    schedule = schedule.assign(time=[time.isoformat() for time in schedule["time"]])
    schedule.to_csv(folder.file(SCHEDULE_FILE), index=False)
    path = folder.file(STATE_FILE)
    partial_path(path).unlink(missing_ok=True)
    write_state(next_state, partial_path(path))
    move_into_place(partial_path(path), path)
    return Dispatch(folder.path, folder.finish(summary))
