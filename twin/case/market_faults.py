"""Faults that show only once a case's files have been read: in its fees, its carbon and its negative prices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.hourly.history import clock
from twin.case.hourly.market_series import CARBON, EXPORT_FEE, IMPORT_FEE, at_times_of_use, is_time_of_use
from twin.inputs.faults import quoted
from twin.inputs.yaml_file import Document
from twin.inputs.zones import hours_of_year

AT_HOUR = " at %Y-%m-%d %H:%M"
_ANY_YEAR = 2024
"""A year in which to try fees by time of use. Any would do, since each has every month, weekday and hour."""


def market_faults(case: Case, document: Document) -> Iterator[str]:
    yield from _fee_faults(case, document)
    carbon = case._market_series.get(CARBON, case.spec.market.carbon_kg_per_mwh)
    if carbon is not None and np.min(carbon) < 0:
        yield f"{document.where('market', CARBON)}: {np.min(carbon):g} is negative. Give 0 or more."
    for name in sorted({key[1] for key, tons in case.demand.items() if tons}):
        if case.spec.chemicals[name].price_per_ton < 0:
            yield (
                f"{document.where('chemicals', name, 'price_per_ton')}: only an input may have a negative price, but "
                f"there is demand for {quoted(name)}. For a product that costs money, use disposal_per_ton."
            )


def _fee_faults(case: Case, document: Document) -> Iterator[str]:
    if (tariff := case.spec.market.tariff) is None:
        return
    fees = [case._market_series.get(name, getattr(tariff, name)) for name in (IMPORT_FEE, EXPORT_FEE)]
    dated = [fee.index for fee in fees if isinstance(fee, pd.Series) and not is_time_of_use(fee)]
    time = pd.DatetimeIndex(dated[0]).tz_convert(clock(case)) if dated else hours_of_year(_ANY_YEAR, clock(case))
    into, out = (_values(fee, time) for fee in fees)
    when = (AT_HOUR if dated else " on %As in %B at %H:%M") * any(isinstance(fee, pd.Series) for fee in fees)
    yield from fee_sum_faults(document.where("market", "tariff"), into, out, time, when)


def fee_sum_faults(where: str, into: Floats, out: Floats, time: pd.DatetimeIndex, when: str = AT_HOUR) -> Iterator[str]:
    """The two fees of an hour must not sum to less than zero. The message gives its `time` in the format `when`."""
    for first in np.flatnonzero(into + out < 0)[:1]:
        yield (
            f"{where}: {IMPORT_FEE} is {into[first]:g} and {EXPORT_FEE} is {out[first]:g}{time[first].strftime(when)}, "
            "which would pay for importing and exporting at once. Raise one until their sum is at least 0."
        )


def _values(fee: pd.Series | float, time: pd.DatetimeIndex) -> Floats:
    if not isinstance(fee, pd.Series):
        return np.full(len(time), float(fee))
    return at_times_of_use(fee, time) if is_time_of_use(fee) else fee.reindex(time.tz_convert("UTC")).to_numpy(float)
