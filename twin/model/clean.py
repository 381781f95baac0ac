"""Clean tons, and the premium on them.

clean tons == tons delivered or used - unmatched MWh / the fewest MWh in which a ton is made, and not below zero

A floor at zero and a minimum share both make the premium all or nothing. So a model either claims it, under the
share's rule, or does not, and the better of the two is the optimum.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Flags, Floats, Ints
from twin.case.case import Case
from twin.case.periods import Periods
from twin.case.settings.schema import CaseSpec, Clean
from twin.model.algebra import Block, Expr, Series, hourly_rule, hourly_variable, scaled, summed, variable
from twin.model.chemistry import fewest_mwh_per_ton
from twin.model.market import Trade
from twin.model.scale import COINS_AN_HOUR, Scale
from twin.model.timeline import Timeline

Claims = Mapping[str, float]
"""The chemicals whose premium is claimed, each with the MWh of unmatched power that spoil a ton of it."""
DEFICIT_COST = 50
"""Times a ton's worth, for each ton by which the minimum share is missed. It keeps every design feasible, and no claim
that misses its share then beats making none."""
LEAST_MWH_PER_TON = 1e-9
"""For a plant that draws no power, so that unmatched MWh can still be divided by it."""
SHARE_ROUNDING = 1e-6
"""A share that the solver holds at its minimum may fall this far below it."""


@dataclass(frozen=True)
class Share:
    """How a minimum share is kept: with a `margin` above it, and at a cost for each ton that it lacks."""

    margin: float
    cost_per_ton: float


@dataclass(frozen=True, eq=False)
class Claim:
    """One chemical's premium. The variables `so_far` hold what the year had before the timeline, and start at zero.

    They are the tons, the unmatched MWh of closed matching periods, and the open period's imports less its exports.
    """

    premium: Expr
    penalty: Expr
    exempt_mw: Series
    so_far: tuple[Expr, Expr, Expr]


def claims_of(spec: CaseSpec, plants: Collection[str], *, hopeful: bool = False) -> Claims:
    """Every premium that these plants could earn. A `hopeful` one takes the plant that makes it easiest."""
    claims = {}
    for name, chemical in spec.chemicals.items():
        makers = [mwh for plant in plants if (mwh := fewest_mwh_per_ton(spec, plant, name)) < math.inf]
        if chemical.clean and makers:
            claims[name] = max(max(makers) if hopeful else min(makers), LEAST_MWH_PER_TON)
    return claims


def choices_of(spec: CaseSpec, claims: Claims) -> Iterator[Claims]:
    """Each set of claims that could be the best, the fullest first. Off-grid, every ton is clean."""
    for size in range(len(claims), len(claims) - 1 if spec.grid.limits_mw[1] == 0 else -1, -1):
        yield from ({name: claims[name] for name in names} for names in combinations(claims, size))


def deficit_cost(spec: CaseSpec, chemical: str, is_booked: bool) -> float:
    """What each ton costs by which a claim misses its minimum share.

    Where the premium `is_booked` as the model has it, no sale may outweigh this. A schedule's is settled from the
    meter, so it may give up a small premium for the sales.
    """
    own = spec.chemicals[chemical]
    premium = own.clean.premium_per_ton if own.clean else 0.0
    sale = max(own.price_per_ton, COINS_AN_HOUR * Scale.of(spec).per_ton)
    return DEFICIT_COST * (max(premium, sale) if is_booked else premium)


def is_exempt(rules: Clean, day_ahead_per_mwh: Floats) -> Flags:
    return day_ahead_per_mwh <= (-np.inf if rules.exempt_below_price is None else rules.exempt_below_price)


def counted_mw(rules: Clean, import_mw: Floats, day_ahead_per_mwh: Floats) -> Floats:
    """What each hour adds to its matching period: an export less than nothing, and an exempt import nothing."""
    return np.where(is_exempt(rules, day_ahead_per_mwh), np.minimum(import_mw, 0), import_mw)


def unmatched_mwh(rules: Clean, counted_mwh: Floats, month: Ints) -> float:
    """The sum over the matching periods of their imports less their exports, where that is above zero."""
    period = {"hour": np.arange(len(month)), "month": month, "year": 0 * month}[rules.matching]
    return float(np.bincount(period, counted_mwh).clip(min=0).sum())


def clean_summary(
    spec: CaseSpec, plants: Collection[str], tons: Mapping[str, float], periods: Periods, import_mw: Floats
) -> dict[str, dict[str, float]]:
    """For each chemical with a premium: how many of its own `tons` are clean, and what they earn."""
    found, claims = {}, claims_of(spec, plants)
    for name, chemical in spec.chemicals.items():
        if rules := chemical.clean:
            counted = periods.weight * counted_mw(rules, import_mw, periods.terms.day_ahead_per_mwh)
            own, unmatched = tons.get(name, 0.0), unmatched_mwh(rules, counted, periods.month)
            clean = max(0.0, own - unmatched / claims[name]) if name in claims else 0.0
            has_share = clean >= (rules.min_share - SHARE_ROUNDING) * own
            found[name] = {
                "tons": own,
                "clean_tons": clean,
                "share": clean / own if own else 0.0,
                "unmatched_mwh": unmatched,
                "premium": rules.premium_per_ton * clean * has_share,
            }
    return found


def emissions_summary(case: Case, co2_tons: float, tons: Mapping[str, float]) -> dict[str, Any]:
    """All the CO2 of imported power, and all of it again against each product's own `tons`."""
    products = {key[1] for key in case.demand} | {name for name, own in case.spec.chemicals.items() if own.clean}
    per_kg = {name: co2_tons / own for name, own in tons.items() if own > 0 and name in products}
    return {"co2_tons": co2_tons, "kg_per_kg": per_kg}


def add_claim(
    block: Block,
    rules: Clean,
    mwh_per_ton: float,
    tons: Expr,
    timeline: Timeline,
    trade: Trade,
    load_mw: Series,
    later_import_mwh: Mapping[int, Expr],
    share: Share,
) -> Claim:
    """Earn the premium on the clean part of `tons`, keeping the minimum `share`.

    unmatched[p] >= the sum of counted_mw over the matching period p, and >= 0
    """
    block.tons_so_far, block.closed_mwh = variable("tons", bounds=(0, 0)), variable("power", bounds=(0, 0))
    block.open_mwh = variable("power", bounds=(0, 0))
    exempt = add_exemption(block, rules, timeline, trade, load_mw)
    flows = [trade.bought_mw, scaled(-1, exempt), scaled(-1, trade.sold_mw) if rules.matching != "hour" else ()]
    by_month = timeline.by_month(block, "power", summed(flows))
    if rules.matching == "hour":  # An hour's imports are all unmatched, and later ones are guessed by the month.
        sure, periods = sum(by_month.values()), list(later_import_mwh.values())
    else:
        months = sorted({*by_month, *later_import_mwh})
        sure, periods = 0, [by_month.get(month, 0) + later_import_mwh.get(month, 0) for month in months]
        periods = [sum(periods)] if rules.matching == "year" else periods
        periods[:1] = [block.open_mwh + sum(periods[:1])]
    block.unmatched_mwh = variable("power", range(len(periods)))
    block.matching = pyo.Constraint(range(len(periods)), rule=lambda b, p: b.unmatched_mwh[p] >= periods[p])
    spoilt = (block.closed_mwh + sure + sum(block.unmatched_mwh.values())) / mwh_per_ton
    tons, penalty = block.tons_so_far + tons, 0.0
    if rules.min_share:
        block.deficit_tons = variable("tons")
        allowed = max(0, 1 - rules.min_share - share.margin) * tons
        block.share = pyo.Constraint(expr=spoilt <= allowed + block.deficit_tons)
        penalty = -share.cost_per_ton * block.deficit_tons
    so_far = block.tons_so_far, block.closed_mwh, block.open_mwh
    return Claim(rules.premium_per_ton * (tons - spoilt), penalty, exempt, so_far)


def add_exemption(block: Block, rules: Clean, timeline: Timeline, trade: Trade, load_mw: Series) -> Series:
    """Leave out the imports of cheap hours.

    exempt_mw[t] <= bought_mw[t], and 0 in other hours

    Importing for the load while exporting the generation would make exports out of exempt power. The load, with
    its losses, limits that here, and `one_way` ends it.
    """
    if rules.exempt_below_price is None or not trade.bought_mw:
        return ()
    cheap = is_exempt(rules, timeline.periods.terms.day_ahead_per_mwh).tolist()
    block.exempt_mw = hourly_variable("power", timeline.each, bounds=lambda _, t: (0, None if cheap[t] else 0))
    exempt = list(block.exempt_mw.values())
    block.within_import = hourly_rule(timeline.each, rule=lambda t: exempt[t] <= trade.bought_mw[t])
    if rules.matching != "hour":
        block.within_load = hourly_rule(timeline.each, rule=lambda t: exempt[t] <= (load_mw[t] if load_mw else 0))
    return exempt
