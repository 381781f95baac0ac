"""The mean of several years' replays, in the form that a plan has."""

from collections.abc import Mapping, Sequence
from statistics import mean
from typing import Any

import pandas as pd

from twin.errors import SolverError
from twin.operations.replay import simulate
from twin.operations.simulation.trial import Trial

Replayed = dict[str, Any]
"""A replay's summary, with its monthly `tables` as lists by column."""
FACTS = (
    *("profit", "breakdown", "bill", "clean", "emissions", "flows"),
    *("shortfall_tons", "shortfall_cost", "spot_sales", "opening", "end_charge", "loads_alone_cost"),
)
KEYS = {
    "shipments": ["month", "site", "partner", "chemical", "direction"],
    "shortfalls": ["month", "consumer", "chemical"],
    "inventory": ["month", "site", "chemical"],
}


def replayed(trial: Trial) -> Replayed:
    """Run a trial, and keep what a mean is taken of. Raises SolverError if it fails its recheck."""
    data = simulate(trial)
    check_passed(trial, data.summary["recheck"]["faults"])
    kept = (*FACTS, "fallback_days", "seconds")
    tables = {name: data.tables[name].to_dict("list") for name in ("accounts", *KEYS)}
    return {**{key: data.summary[key] for key in kept if key in data.summary}, "tables": tables}


def check_passed(trial: Trial, faults: Sequence[str]) -> None:
    if faults:
        replay = f"The replay of {trial.year}{' with perfect foresight' * trial.perfect_foresight}"
        raise SolverError("\n".join([f"{replay} failed its recheck.", *faults]))


def mean_facts(years: Sequence[Replayed]) -> dict[str, Any]:
    """The money and the flows. A share is the mean of the years' shares, as in a plan on hours."""
    return {key: mean_by_key([year[key] for year in years]) for key in FACTS if key in years[0]}


def mean_by_key(values: Sequence[Any]) -> Any:
    """The mean of numbers, or of nested mappings of them. A key that one of them lacks counts as zero there."""
    if not isinstance(values[0], Mapping):
        return float(mean(values))
    keys: dict[str, Any] = {
        key: {} if isinstance(item, Mapping) else 0.0 for value in values for key, item in value.items()
    }
    return {key: mean_by_key([value.get(key, nothing) for value in values]) for key, nothing in keys.items()}


def mean_tables(years: Sequence[Replayed]) -> dict[str, pd.DataFrame]:
    """The monthly tables. A row that a year lacks counts as zero there."""

    def averaged(name: str, keys: list[str]) -> pd.DataFrame:
        rows = pd.concat([pd.DataFrame(year["tables"][name]) for year in years])
        rows = rows.astype({column: "str" if column in keys[1:] else float for column in rows} | {"month": int})
        return (rows.groupby(keys).sum() / len(years)).reset_index()

    # The column `tons` comes before a shipment's direction, as in a replay's table.
    tables = {name: averaged(name, keys)[[*keys[:4], "tons", *keys[4:]]] for name, keys in KEYS.items()}
    return tables | {"accounts": averaged("accounts", ["month"]).drop(columns="profit")}
