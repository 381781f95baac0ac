"""The coupling point: imports and exports within their limits, and the bill for them (equation 29)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Flags, Floats
from twin.case.periods import Periods
from twin.case.settings.market import PeakCharge
from twin.case.settings.schema import CaseSpec
from twin.model import money
from twin.model.algebra import (
    Block,
    Expr,
    Series,
    cap,
    hourly_rule,
    hourly_variable,
    index_set,
    is_zero,
    summed,
    variable,
)
from twin.model.parameters import Named
from twin.model.scale import Scale
from twin.model.timeline import Bill, Timeline

Entries = list[tuple[str, int | None, Expr]]
"""Amounts of money, each with its account or part of the bill, and its month: None for the whole year's."""
LIMITS = EXPORT_LIMIT, IMPORT_LIMIT = "export_limit_mw", "import_limit_mw"
LOSS_TIE = 1e-3
"""The cost, in the objective's scale, of a unit of lost power that would otherwise be free. It keeps losses least."""


@dataclass(frozen=True, eq=False)
class Trade:
    """Power at the coupling point; empty off-grid. `peaks` has each bill with its highest import.

    `metered_mw` is the import that counts towards peaks and clean matching.
    """

    bought_mw: Series
    sold_mw: Series
    import_mw: Series
    metered_mw: Series
    peaks: Mapping[PeakCharge, Sequence[tuple[Bill, Expr]]]
    highest: Sequence[Mapping[int, Expr]] = ()
    """For each peak charge, the rule that ties each period of the first bill to its peak."""


def peak_charges(spec: CaseSpec) -> dict[PeakCharge, float]:
    """What a MW of each peak costs."""
    return spec.market.tariff.peak_charges if spec.market.tariff and not spec.grid.is_off_grid else {}


def add_trade(block: Block, spec: CaseSpec, timeline: Timeline, other_metered_mw: Series, top_mw: Series) -> Trade:
    """Buy and sell within the connection's limits. The fees never pay for doing both at once.

    `top_mw` is the most that the site could import. Only peak windows need it, and a horizon is given a closer figure.
    """
    if spec.grid.is_off_grid:
        return Trade((), (), (), (), {})
    block.bought_mw, block.sold_mw = (hourly_variable("power", timeline.each) for _ in range(2))
    bought, sold = list(block.bought_mw.values()), list(block.sold_mw.values())
    for name, flow, limit in zip(LIMITS, (sold, bought), spec.grid.limits_mw, strict=True):
        cap(block, name, flow, timeline.named((name,), [abs(limit)] * len(timeline)))
    block.peak = pyo.Block(range(len(peak_charges(spec))))
    top_mw = timeline.named(("top_import_mw",), top_mw) if top_mw else ()
    metered, each = summed([bought, other_metered_mw]), zip(block.peak.values(), peak_charges(spec), strict=True)
    peaks = {charge: add_peaks(part, metered, timeline, charge, top_mw) for part, charge in each}
    highest = [{t: rule for (b, t), rule in part.highest.items() if not b} for part in block.peak.values()]
    return Trade(bought, sold, [into - out for into, out in zip(bought, sold, strict=True)], metered, peaks, highest)


def connection_limits(spec: CaseSpec, is_connected: Flags) -> Named:
    """The parameters of a connection that is out in some periods."""
    return {(name,): np.where(is_connected, abs(mw), 0) for name, mw in zip(LIMITS, spec.grid.limits_mw, strict=True)}


def add_peaks(
    block: Block, bought: Series, timeline: Timeline, charge: PeakCharge, top_mw: Series
) -> list[tuple[Bill, Expr]]:
    """Find each bill's highest import within the charge's window.

    bought_mw[t] <= peak_mw[b], for each period t of the bill b that lies in the window

    A long step or a typical hour may lie in it for only a share of its hours, and is free in the others:
    bought_mw[t] <= share[t] * peak_mw[b] + (1 - share[t]) * top_mw[t]
    """
    bills, window = timeline.bills(charge), charge.window
    block.peak_mw = peak = variable("power", range(len(bills)), bounds=lambda _, b: (bills[b].so_far_mw, None))
    share = () if window is None else timeline.given(lambda periods: periods.terms.in_window[window])
    touches = () if window is None else timeline.given(lambda periods: periods.terms.in_window[window] > 0)

    def highest(b: int, t: int) -> Expr:
        counted = bills[b].periods[t] * bought[t]
        if window is None:
            return counted <= peak[b]
        free = (touches[t] - share[t]) * top_mw[t]
        return None if is_zero(touches[t]) else touches[t] * counted <= share[t] * peak[b] + free

    members = index_set(((b, t) for b, bill in enumerate(bills) for t in bill.periods), 2)
    block.highest = hourly_rule(members, rule=highest)
    wider = [b for b, bill in enumerate(bills) if bill.includes is not None]
    block.includes = pyo.Constraint(wider, rule=lambda _, b: peak[bills[b].includes] <= peak[b])
    return list(zip(bills, peak.values(), strict=True))


def unearned_per_mwh(spec: CaseSpec, import_price_per_mwh: Floats) -> Floats:
    """What a MWh of loss is charged so that it earns nothing: its price, where importing is paid for.

    An optimiser would otherwise invent losses there. Such an hour counts as lossless in money, while its losses still
    take up room on the lines and within the import limit.
    """
    return np.maximum(-import_price_per_mwh, 0) * (spec.grid.limits_mw[1] > 0)


def loss_tie_per_mwh(spec: CaseSpec, periods: Periods) -> Floats:
    is_limited = any(map(math.isfinite, spec.grid.limits_mw))
    return np.where((periods.export_price_per_mwh <= 0) | is_limited, LOSS_TIE * Scale.of(spec).per_mwh, 0.0)


def bill(spec: CaseSpec, timeline: Timeline, trade: Trade, loss_mw: Series) -> Entries:
    """The parts of the bill, by month."""

    def rate(part: str, flow: int, periods: Periods) -> Floats:
        """What a MWh earns in this part if it is bought, sold or lost."""
        bought, sold = money.bill_rates(periods.price_per_mwh, periods.terms)[part]
        return (
            (bought, sold)[flow] if flow < 2 else -bought * (unearned_per_mwh(spec, periods.import_price_per_mwh) > 0)
        )

    entries = Entries()
    for part in money.BILL_BY_MWH:
        for flow, series in enumerate((trade.bought_mw, trade.sold_mw, loss_mw)):
            entries += [(part, *item) for item in timeline.by_month(series, partial(rate, part, flow)).items()]
    for charge, peaks in trade.peaks.items():
        entries += [("peaks", bill.month, -bill.share * peak_charges(spec)[charge] * peak) for bill, peak in peaks]
    return entries
