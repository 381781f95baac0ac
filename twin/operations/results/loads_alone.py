"""What a site's other loads would cost if nothing were built. Finance sets a project against that."""

from dataclasses import replace

import numpy as np

from twin.arrays import Flags, Floats
from twin.case.case import Case
from twin.case.periods import Periods
from twin.model.components.load import load_mw
from twin.operations.results.bill import energy_charges, peak_shares

LOADS_ALONE = "loads_alone_cost"


def loads_alone_summary(
    case: Case, periods: Periods, hours_in_month: Floats | None = None, connected: Flags | bool = True
) -> dict[str, float]:
    """The key `loads_alone_cost` of a summary: the loads' own power bill, and the cost of what they would shed.

    A load is served in each hour in which an import costs less than shedding it, as far as the connection allows.
    Lines lose nothing. A site that cannot import has no such key, since its loads cannot run alone. Periods that
    cover only a part of a year need the calendar's `hours_in_month`, for their share of the peak charges.
    """
    spec, limit_mw = case.spec, case.spec.grid.limits_mw[1]
    if not spec.loads or not limit_mw:
        return {}
    per_mwh = -sum(energy_charges(periods.price_per_mwh, periods.terms, np.ones(len(periods))).values())
    import_mw, cost = np.zeros((2, len(periods)))
    for key in sorted(case._loads, key=lambda key: -spec.loads[key[1]].lost_per_mwh):
        needed, lost_per_mwh = load_mw(spec, key, periods), spec.loads[key[1]].lost_per_mwh
        served = np.minimum(needed, limit_mw - import_mw) * (per_mwh < lost_per_mwh) * connected
        import_mw += served
        cost += per_mwh * served + lost_per_mwh * (needed - served)
    # A typical hour may lie in a window on only some of its days, and a load draws on those too.
    terms = replace(periods.terms, in_window=tuple(np.ceil(share) for share in periods.terms.in_window))
    in_month = np.bincount(periods.month - 1).astype(float) if hours_in_month is None else hours_in_month
    peaks = peak_shares(spec, replace(periods, given_terms=terms), import_mw, in_month)
    return {LOADS_ALONE: float(periods.weight @ cost - peaks.sum())}
