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
    charges, bought = peak_charges(spec), pd.Series(import_mw.clip(min=0))
    by_month = bought.groupby(periods.month).transform("max").to_numpy() / hours_in_month[periods.month - 1]
    return np.asarray(
        -charges.get("month", 0) * by_month - charges.get("year", 0) * bought.max() / hours_in_month.sum()
    )


def bill_table(time: pd.DatetimeIndex, periods: Periods, import_mw: Floats, parts: pd.DataFrame) -> pd.DataFrame:
    """Each month's charges, its MWh, and the hours that set its own peak and the system's."""
    hours = pd.DataFrame({"time": time, "mw": import_mw.clip(min=0) + 0.0, "month": periods.month})
    peaks = hours.loc[hours.groupby("month")["mw"].idxmax()].set_index("month")
    system = hours[periods.terms.coincident_per_mwh > 0].set_index("month")
    sums = parts[list(money.BILL)].assign(imported_mwh=hours["mw"], exported_mwh=0.0 - import_mw.clip(max=0))
    table = sums.groupby(hours["month"]).sum()
    table = table.assign(
        peak_mw=peaks["mw"], peak_time=peaks["time"], coincident_mw=system["mw"], coincident_time=system["time"]
    )
    return table.astype({"coincident_time": time.dtype}).reset_index()
