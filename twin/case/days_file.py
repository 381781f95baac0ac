"""The days file: representative days, an hour to a row."""

from pathlib import Path

import pandas as pd

from twin.case.case import Case
from twin.case.periods import Periods


def read_days(path: Path | str, case: Case) -> Periods:
    table = pd.read_csv(path, float_precision="round_trip")
    factors = {(g, site): table[f"{g}:{site}"].to_numpy(float) for g in case.spec.generators for site in case.sites}
    whole = [table[name].to_numpy("int64") for name in ("month", "day", "hour")]
    return Periods(*whole, table["weight"].to_numpy(float), table["price_per_mwh"].to_numpy(float), factors)


def write_days(periods: Periods, path: Path | str) -> None:
    """Write days that `read_days` reads back to the last digit."""
    columns = {name: getattr(periods, name) for name in ("month", "day", "weight", "hour", "price_per_mwh")}
    columns |= {f"{generator}:{site}": values for (generator, site), values in periods.capacity_factors.items()}
    pd.DataFrame(columns).to_csv(path, index=False)
