"""The batteries and the stocks that a run follows by the hour."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

import twin
from dashboards._assets import room_tons
from dashboards._tables import table


@dataclass(frozen=True, eq=False)
class Store:
    """One type of battery, or one chemical, at all sites together. `level` is by hour, as each one ends.

    `room` is None if it has no limit. Only a battery has `output_mw`, which is negative while it charges.
    """

    name: str
    unit: str
    room: float | None
    level: pd.Series
    output_mw: pd.Series | None = None


@lru_cache(maxsize=32)
def stores_of(run: twin.Replay | twin.Dispatch) -> list[Store]:
    """Batteries first. A stock without any room stores nothing, and is left out."""
    found = []
    for name, rows in table(run, "batteries").groupby("battery", sort=False):
        hours = rows.groupby("time")[["stored_mwh", "charge_mw", "discharge_mw"]].sum()
        room = run.design.total(str(name)) * run.case.spec.batteries[str(name)].energy_kwh / 1000
        found.append(Store(str(name), "MWh", room, hours["stored_mwh"], hours["discharge_mw"] - hours["charge_mw"]))
    for name, rows in table(run, "stocks").groupby("chemical", sort=False):
        if (tons := room_tons(run.case, run.design, set(rows["site"]), str(name))) != 0:
            found.append(Store(str(name), "t", tons, rows.groupby("time")["tons"].sum()))
    return found
