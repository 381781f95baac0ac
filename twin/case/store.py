"""A self-contained copy of a case."""

import json
import re
from collections.abc import Callable
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import pandas as pd

from twin.case.case import Case, Origin
from twin.case.design_file import write_design
from twin.case.hourly.market_series import LOAD_COLUMN, SYSTEM_LOAD
from twin.case.hourly.series import LOAD_KW
from twin.case.places import demand_of
from twin.inputs.yaml_file import write_yaml

ORIGIN_FILE = "origin.json"


def save_case(case: Case, file: Callable[[str], Path]) -> None:
    """Write `case` so that `load_case` reads it back the same anywhere. `file(name)` gives the path for a name."""
    data = case.spec.model_dump(mode="json", exclude_none=True)
    if case.spec.locations is not None:
        data["locations"] = "locations.csv"
        places = [(name, place.role, place.latitude, place.longitude) for name, place in case.locations.items()]
        pd.DataFrame(places, columns=["name", "role", "latitude", "longitude"]).to_csv(
            file("locations.csv"), index=False
        )
    if isinstance(case.spec.demand, str) or demand_of(case.spec.demand) != case.demand:
        data["demand"] = "demand.csv"
        demand = [(*key, tons) for key, tons in case.demand.items()]
        pd.DataFrame(demand, columns=["consumer", "chemical", "month", "tons"]).to_csv(file("demand.csv"), index=False)
    if case.spec.existing is not None:
        data["existing"] = "existing.yaml"
        write_design(case.existing, file("existing.yaml"))

    def write_series(table: pd.DataFrame, name: str) -> str:
        (table if table.index.nlevels > 1 else table.rename_axis("time")).reset_index().to_parquet(
            file(f"history/{name}.parquet"), index=False
        )
        return f"history/{name}.parquet"

    if case.spec.market.prices is not None:
        data["market"]["prices"] = write_series(case.prices.to_frame("price_per_mwh"), "prices")
    for *parents, name in case.spec.market.hourly_keys:
        if name in case._market_series:
            table = case._market_series[name].to_frame(LOAD_COLUMN if name == SYSTEM_LOAD else name)
            reduce(getitem, parents, data["market"])[name] = write_series(table, name.replace("_", "-"))
    if case.day_ahead_prices is not None:
        table = case.day_ahead_prices.to_frame("price_per_mwh")
        data["market"]["day_ahead_prices"] = write_series(table, "day-ahead-prices")
    for number, (name, table) in enumerate(case.capacity_factors.items(), start=1):
        section, _, key = case.spec.profile_keys[name]
        stem = f"{section[:-1]}-{number}-{re.sub(r'[^a-z0-9]+', '-', name.lower())[:40]}".rstrip("-")
        data[section][name][key] = write_series(table.set_axis([LOAD_KW], axis=1) if key == "kw" else table, stem)
        if name in case._forecasts:
            data[section][name]["forecasts"] = write_series(case._forecasts[name], f"{stem}-forecasts")
    write_yaml(data, file("case.yaml"))
    file(ORIGIN_FILE).write_text(json.dumps(_origin_as_json(case._origin), indent=2) + "\n", encoding="utf-8")


def _origin_as_json(origin: Origin) -> dict[str, Any]:
    notices = [{"keys": keys, "notices": texts} for keys, texts in origin.notices.items() if texts]
    return {"folders": [str(folder) for folder in origin.folders], "notices": notices}


def read_origin(folder: Path) -> Origin:
    """Where a stored case came from. This is only a hint, so a missing or damaged file gives an empty one."""
    try:
        stored = json.loads((folder / ORIGIN_FILE).read_text(encoding="utf-8"))
        notices = {tuple(map(str, item["keys"])): tuple(map(str, item["notices"])) for item in stored["notices"]}
        return Origin(tuple(Path(name) for name in stored["folders"]), notices=notices, stored=True)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return Origin()
