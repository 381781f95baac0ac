"""What a site's other loads would cost if nothing were built. Finance sets a project against that."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from twin.arrays import Flags, Floats
from twin.case.case import Case
from twin.case.periods import Periods
from twin.model.components.load import load_mw
from twin.model.market import peak_charges
from twin.operations.results.bill import energy_charges, peak_shares

LOADS_ALONE = "loads_alone_cost"


def loads_alone_summary(
    case: Case, periods: Periods, hours_in_month: Floats | None = None, connected: Flags | bool = True
) -> dict[str, float]:
    """The key `loads_alone_cost` of a summary: the loads' own power bill, and the cost of what they would shed.

    They shed what the connection cannot bring, and whatever costs more to import, for each peak charge in turn.
    Lines lose nothing. A site that cannot import has no such key, since its loads cannot run alone. Periods that
    cover only a part of a year need the calendar's `hours_in_month`, for their share of the peak charges.
    """
    spec, limit_mw = case.spec, case.spec.grid.limits_mw[1]
    if not spec.loads or not limit_mw:
        return {}
    keys = sorted(case._loads, key=lambda key: -spec.loads[key[1]].lost_per_mwh)
    needed = np.array([load_mw(spec, key, periods) for key in keys])
    lost_per_mwh = np.array([[spec.loads[name].lost_per_mwh] for _, name in keys])
    import_per_mwh = -sum(energy_charges(periods.price_per_mwh, periods.terms, np.ones(len(periods))).values())
    saved_per_mw = (lost_per_mwh - import_per_mwh) * periods.weight
    stacked = np.minimum((needed * (saved_per_mw > 0) * connected).cumsum(axis=0), limit_mw)

    # A typical hour may lie in a window on only some of its days, and a load draws on those too.
    terms = replace(periods.terms, in_window=tuple(np.ceil(share) for share in periods.terms.in_window))
    for charge, per_mw in peak_charges(spec).items():
        bill = periods.month * (charge.span == "month")
        for number in np.unique(bill):
            hours = (bill == number) & (charge.window is None or terms.in_window[charge.window] > 0)
            stacked[:, hours] = stacked[:, hours].clip(
                max=_best_peak(stacked[:, hours], saved_per_mw[:, hours], per_mw)
            )
    in_month = np.bincount(periods.month - 1).astype(float) if hours_in_month is None else hours_in_month
    peaks = peak_shares(spec, replace(periods, given_terms=terms), stacked[-1], in_month)
    saved = (saved_per_mw * np.diff(stacked, axis=0, prepend=0)).sum()
    return {LOADS_ALONE: float((lost_per_mwh * needed * periods.weight).sum() - saved - peaks.sum())}


def _best_peak(stacked: Floats, saved_per_mw: Floats, charge_per_mw: float) -> float:
    """The lowest import above which a further MW saves no more than its charge.

    `stacked` has a row for each load, the dearest to shed first, with what it and those before it import.
    """
    levels, below = np.unique(np.append(stacked, 0)), np.vstack([0 * stacked[:1], stacked[:-1]])

    def is_enough(mw: float) -> bool:
        return bool(saved_per_mw[(below <= mw) & (mw < stacked)].sum() <= charge_per_mw)

    return float(levels[bisect_left(levels, True, key=is_enough)])
