"""The mean of several years' replays, in the form that a plan has."""

import math
from collections.abc import Mapping, Sequence
from statistics import mean, stdev
from typing import Any

import pandas as pd
from scipy.stats import t as student

from twin.analysis.refine.workbench import Replayed

CONFIDENCE = 0.95
"""That a gain is above zero, for it to be called clear."""
KEYS = {
    "shipments": ["month", "site", "partner", "chemical", "direction"],
    "shortfalls": ["month", "consumer", "chemical"],
    "inventory": ["month", "site", "chemical"],
}


def mean_facts(years: Sequence[Replayed]) -> dict[str, Any]:
    """The money and the flows. A share is the mean of the years' shares, as in a plan on hours."""
    keys = ("profit", "breakdown", "bill", "clean", "emissions", "flows")
    return {key: _mean([year[key] for year in years]) for key in keys if key in years[0]}


def _mean(values: Sequence[Any]) -> Any:
    if not isinstance(values[0], Mapping):
        return float(mean(values))
    keys: dict[str, Any] = {
        key: {} if isinstance(own, Mapping) else 0.0 for value in values for key, own in value.items()
    }
    return {key: _mean([value.get(key, nothing) for value in values]) for key, nothing in keys.items()}


def mean_tables(years: Sequence[Replayed]) -> dict[str, pd.DataFrame]:
    """The monthly tables. A row that a year lacks counts as zero there."""

    def averaged(name: str, keys: list[str]) -> pd.DataFrame:
        rows = pd.concat([pd.DataFrame(year["tables"][name]) for year in years])
        rows = rows.astype({column: "str" if column in keys[1:] else float for column in rows} | {"month": int})
        return (rows.groupby(keys).sum() / len(years)).reset_index()

    tables = {
        name: averaged(name, keys)[[*keys[:4], "tons", *keys[4:]]] for name, keys in KEYS.items()
    }  # A shipment's direction comes last.
    return tables | {"accounts": averaged("accounts", ["month"]).drop(columns="profit")}


def gain_facts(own: Sequence[Replayed], chosen: Sequence[Replayed]) -> dict[str, Any]:
    """The mean gain, and whether it stands out from its differences between years. One year has none to tell by."""
    gains = [new["profit"] - old["profit"] for old, new in zip(own, chosen, strict=True)]
    error = stdev(gains) / math.sqrt(len(gains)) if len(gains) > 1 else None
    is_clear = error is not None and bool(mean(gains) > student.ppf(CONFIDENCE, len(gains) - 1) * error)
    return {"gain": mean(gains), "standard_error": error, "is_clear": is_clear}
