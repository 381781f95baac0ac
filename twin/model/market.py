"""The coupling point: imports and exports within their limits, and the bill for them (equation 29)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.periods import Periods
from twin.case.settings.schema import CaseSpec
from twin.model import money
from twin.model.algebra import Block, Expr, Series, hourly_rule, hourly_variable, variable
from twin.model.scale import Scale
from twin.model.timeline import Span, Timeline

Entries = list[tuple[str, int | None, Expr]]
"""Amounts of money, each with its account or part of the bill, and its month: None for the whole year's."""
LOSS_TIE = 1e-3
"""Coins for a unit of lost power that would otherwise cost nothing, so that no more is lost than must be."""


@dataclass(frozen=True, eq=False)
class Trade:
    """Power at the coupling point; empty off-grid. `peaks` has the highest import of each of `Timeline.bills`."""

    bought_mw: Series
    sold_mw: Series
    import_mw: Series
    peaks: Mapping[Span, Sequence[Expr]]


def peak_charges(spec: CaseSpec) -> dict[Span, float]:
    """What a MW of peak costs, for each span that has a charge."""
    monthly, yearly = spec.market.peak_per_mw
    charges: dict[Span, float] = {"month": monthly, "year": yearly}
    return {span: charge for span, charge in charges.items() if charge and not spec.grid.is_off_grid}


def with_peak_charges(case: Case, monthly_per_mw: float, yearly_per_mw: float) -> Case:
    """The case with these charges on its own peaks, for a model of less than its year."""
    market = case.spec.market
    if market.tariff is None:
        return case
    tariff = market.tariff.model_copy(
        update={"monthly_peak_per_kw": monthly_per_mw / 1000, "yearly_peak_per_kw": yearly_per_mw / 1000}
    )
    return replace(case, spec=case.spec.model_copy(update={"market": market.model_copy(update={"tariff": tariff})}))


def add_trade(block: Block, spec: CaseSpec, timeline: Timeline) -> Trade:
    """Buy and sell within the connection's limits. The fees never pay for doing both at once."""
    if spec.grid.is_off_grid:
        return Trade((), (), (), {})
    lowest, highest = (None if math.isinf(mw) else abs(mw) for mw in spec.grid.limits_mw)
    block.bought_mw = hourly_variable("power", timeline.each, bounds=(0, highest))
    block.sold_mw = hourly_variable("power", timeline.each, bounds=(0, lowest))
    bought, sold = list(block.bought_mw.values()), list(block.sold_mw.values())
    block.peak = pyo.Block(list(peak_charges(spec)))
    peaks = {span: add_peaks(own, bought, timeline, span) for span, own in block.peak.items()}
    return Trade(bought, sold, [into - out for into, out in zip(bought, sold, strict=True)], peaks)


def add_peaks(block: Block, bought: Series, timeline: Timeline, span: Span) -> Sequence[Expr]:
    """Find each bill's highest import.

    peak_mw[b] >= bought_mw[t], for each period t of the bill b
    """
    bills = timeline.bills(span)
    block.peak_mw = variable("power", range(len(bills)))
    bill_of = {t: b for b, (_, periods, _) in enumerate(bills) for t in periods}
    block.highest = hourly_rule(list(bill_of), rule=lambda t: bought[t] <= block.peak_mw[bill_of[t]])
    return list(block.peak_mw.values())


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
    periods, entries = timeline.periods, Entries()
    paid = periods.weight * (unearned_per_mwh(spec, periods.import_price_per_mwh) > 0)
    for part, (bought, sold) in money.bill_rates(periods.price_per_mwh, periods.terms).items():
        flows = (
            (periods.weight * bought, trade.bought_mw),
            (periods.weight * sold, trade.sold_mw),
            (-paid * bought, loss_mw),
        )
        for weights, series in flows:
            if weights.any():
                entries += [(part, *item) for item in timeline.monthly_sums(weights, series).items()]
    for span, peaks in trade.peaks.items():
        for (month, _, share), peak in zip(timeline.bills(span), peaks, strict=True):
            entries.append(("peaks", month, -share * peak_charges(spec)[span] * peak))
    return entries
