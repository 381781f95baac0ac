"""The power bill, from the meter."""

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.periods import Periods, Terms
from twin.case.settings.schema import CaseSpec
from twin.model import money
from twin.model.market import peak_charges


def energy_charges(price_per_mwh: Floats, terms: Terms, import_mw: Floats) -> dict[str, Floats]:
    """The parts of the bill that go by the MWh, in each hour."""
    rates = money.bill_rates(price_per_mwh, terms)
    return {
        part: bought * import_mw.clip(min=0) - sold * import_mw.clip(max=0) for part, (bought, sold) in rates.items()
    }


def peak_shares(spec: CaseSpec, periods: Periods, import_mw: Floats, hours_in_month: Floats) -> Floats:
    """Each hour's equal share of the charges on its month's and its year's peak, so part of either pays its part."""
    shares = np.zeros(len(import_mw))
    for charge, per_mw in peak_charges(spec).items():
        if charge.span == "year":
            shares -= per_mw * import_mw.max(initial=0) / hours_in_month.sum()
        else:
            peaks = _within(charge.window, periods, import_mw).groupby(periods.month).transform("max")
            shares -= per_mw * peaks.to_numpy() / hours_in_month[periods.month - 1]
    return shares


def _within(window: int | None, periods: Periods, import_mw: Floats) -> pd.Series:
    return pd.Series(import_mw.clip(min=0) * (1 if window is None else periods.terms.in_window[window]) + 0.0)


def bill_table(time: pd.DatetimeIndex, periods: Periods, import_mw: Floats, parts: pd.DataFrame) -> pd.DataFrame:
    """Each month's charges, its MWh, and the hours that set its own peak and the system's."""
    hours = pd.DataFrame({"time": time, "mw": import_mw.clip(min=0) + 0.0, "month": periods.month})
    peaks = hours.loc[hours.groupby("month")["mw"].idxmax()].set_index("month")
    system = hours[periods.terms.coincident_per_mwh > 0].set_index("month")
    sums = parts.assign(imported_mwh=hours["mw"], exported_mwh=0.0 - import_mw.clip(max=0))
    table = sums.groupby(hours["month"]).sum()
    table = table.assign(
        peak_mw=peaks["mw"], peak_time=peaks["time"], coincident_mw=system["mw"], coincident_time=system["time"]
    )
    for n in range(len(periods.terms.in_window)):
        table[f"window_{n + 1}_peak_mw"] = _within(n, periods, import_mw).groupby(hours["month"]).max()
    return table.astype({"coincident_time": time.dtype}).reset_index()
