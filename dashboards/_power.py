"""A site's power apart from its plants' and the grid's: engines, other loads, compressors and contracts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

import twin
from dashboards._tables import during

_NEGLIGIBLE = 1e-6
"""Shed load below this share of what was served is a solver's noise."""


def balance(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex) -> pd.DataFrame:
    """The `grid` table in these hours, regrouped so that no MW stands in two columns of the balance.

    generation_mw + engine_mw + the batteries' output + import_mw == load_mw + loss_mw

    `generation_mw` and `available_mw` are the renewables' alone. `load_mw` includes `other_load_mw` and `tank_mw`.
    """
    grid = during(run, "grid", hours)
    engines = grid.get("engine_mw", 0.0)
    return grid.assign(
        generation_mw=grid["generation_mw"] - engines,
        available_mw=grid["available_mw"] - engines,
        load_mw=grid["load_mw"] + grid.get("other_load_mw", 0.0) + grid.get("tank_mw", 0.0),
    )


def load_by_site(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex) -> pd.Series:
    """The MWh of each site's plants, other loads and compressors."""
    columns = {"buses": "load_mw", "loads": "served_mw", "tanks": "power_mw"}
    parts = [during(run, name, hours).set_index("site")[column].astype(float) for name, column in columns.items()]
    return pd.concat(parts).groupby("site").sum()


def renewable_mwh(run: twin.Plan | twin.Replay) -> float:
    """What the weather made available. Only this can be curtailed."""
    available = run.summary.get("flows", {}).get("available_mwh", {})
    return float(sum(mwh for name, mwh in available.items() if not run.case.spec.generators[name].fuel))


def bought_fuel_tons(summary: Mapping[str, Any]) -> dict[str, float]:
    """The tons of each fuel that were bought and burnt. If a fuel is also made, the bought tons burn first."""
    flows = summary.get("flows", {})
    burnt = flows.get("burnt_tons", {})
    return {name: min(tons, flows["purchased_tons"].get(name, 0)) for name, tons in burnt.items()}


def shed_mwh(summary: Mapping[str, Any]) -> dict[str, float]:
    """The MWh shed by each load that a plan or a replay did not serve in full."""
    flows = summary.get("flows", {})
    shed = flows.get("shed_mwh", {})
    return {name: mwh for name, mwh in shed.items() if mwh > _NEGLIGIBLE * flows["drawn_mwh"].get(name, 0)}
