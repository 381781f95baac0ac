"""Clean tons, and the premium on them.

clean tons == tons delivered or used - unmatched MWh / the fewest MWh in which a ton is made, and not below zero

A period's unmatched MWh are its imports that are not exempt, plus its *offset*, less its exports, and not below zero.
The offset is the power from bought fuel, less the output of contracts.

A floor at zero and a minimum share both make the premium all or nothing. So a model either claims it, under the
share's rule, or does not, and the better of the two is the optimum.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Flags, Floats, Ints
from twin.case.case import Case
from twin.case.periods import Periods
from twin.case.settings.schema import CaseSpec, Clean
from twin.model.algebra import FREE, Block, Expr, Series, hourly_rule, hourly_variable, scaled, summed, variable
from twin.model.chemistry import fewest_mwh_per_ton
from twin.model.market import Trade
from twin.model.scale import TURNOVER_AN_HOUR, Scale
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


@dataclass(frozen=True, eq=False)
class Claim:
    """One chemical's premium. The `penalty` is on what it lacks of its share, and `spare_tons` what it has over.

    It has `unmatched_mw` only where a contract or a bought fuel is matched by the hour.
    """

    premium: Expr
    penalty: Expr
    exempt_mw: Series
    spare_tons: Expr = 0.0
    unmatched_mw: Series = ()


class Matching(NamedTuple):
    """The year's own tons, the unmatched MWh of its closed periods, and the open one's imports less its exports.

    `net_mwh` is the year's imports, exempt or not, less its exports, with its offset.
    """

    tons: float = 0.0
    unmatched_mwh: float = 0.0
    open_mwh: float = 0.0
    net_mwh: float = 0.0


def claims_of(spec: CaseSpec, plants: Collection[str]) -> Claims:
    """Every premium that these plants could earn. The plant that needs the least power says how much spoils a ton."""
    return {name: min(makers.values()) for name, makers in _makers(spec, plants).items()}


def claims_by_plant(spec: CaseSpec, plants: Collection[str]) -> Iterator[tuple[Claims, set[str]]]:
    """Each set of claims that some design from these plants could make, with the plants that such a design lacks."""
    makers = _makers(spec, plants)
    for claims in choices_of(spec, claims_of(spec, plants)):
        each = [sorted(set(makers[name].values()))[: None if may_be_unmatched(spec) else 1] for name in claims]
        for chosen in (dict(zip(claims, mwh, strict=True)) for mwh in product(*each)):
            yield chosen, {plant for name in chosen for plant, mwh in makers[name].items() if mwh < chosen[name]}


def _makers(spec: CaseSpec, plants: Collection[str]) -> dict[str, dict[str, float]]:
    """For each chemical with a premium, the plants that make it, each with its fewest MWh a ton."""
    found = {}
    for name in (name for name, chemical in spec.chemicals.items() if chemical.clean):
        mwh = {plant: max(fewest_mwh_per_ton(spec, plant, name), LEAST_MWH_PER_TON) for plant in plants}
        if makers := {plant: least for plant, least in mwh.items() if least < math.inf}:
            found[name] = makers
    return found


def may_be_unmatched(spec: CaseSpec) -> bool:
    """Without imports and bought fuel, every ton is clean."""
    fuels = {generator.fuel.chemical for generator in spec.generators.values() if generator.fuel}
    return spec.grid.limits_mw[1] > 0 or any(fuels.intersection(sold) for sold in spec.suppliers.values())


def choices_of(spec: CaseSpec, claims: Claims) -> Iterator[Claims]:
    """Each set of claims that could be the best, the fullest first."""
    for size in range(len(claims), -1 if may_be_unmatched(spec) else len(claims) - 1, -1):
        yield from ({name: claims[name] for name in names} for names in combinations(claims, size))


def deficit_cost(spec: CaseSpec, chemical: str) -> float:
    """What each ton costs by which a claim misses its minimum share. No sale may outweigh it."""
    rules = spec.chemicals[chemical]
    premium = rules.clean.premium_per_ton if rules.clean else 0.0
    return DEFICIT_COST * max(premium, rules.price_per_ton, TURNOVER_AN_HOUR * Scale.of(spec).per_ton)


def is_exempt(rules: Clean, day_ahead_per_mwh: Floats) -> Flags:
    return day_ahead_per_mwh <= (-np.inf if rules.exempt_below_price is None else rules.exempt_below_price)


def counted_mw(rules: Clean, import_mw: Floats, offset_mw: Floats, day_ahead_per_mwh: Floats) -> Floats:
    """What each hour adds to its matching period: an export less than nothing, and an exempt import nothing."""
    return np.where(is_exempt(rules, day_ahead_per_mwh), np.minimum(import_mw, 0), import_mw) + offset_mw


def unmatched_mwh(rules: Clean, counted_mwh: Floats, month: Ints) -> float:
    """The sum over the matching periods of their imports less their exports, where that is above zero."""
    period = {"hour": np.arange(len(month)), "month": month, "year": 0 * month}[rules.matching]
    return float(np.bincount(period, counted_mwh).clip(min=0).sum())


def clean_summary(
    spec: CaseSpec,
    plants: Collection[str],
    tons: Mapping[str, float],
    periods: Periods,
    import_mw: Floats,
    offset_mw: Floats,
) -> dict[str, dict[str, float]]:
    """For each chemical with a premium: how many of its own `tons` are clean, and what they earn."""
    found, claims = {}, claims_of(spec, plants)
    for name, chemical in spec.chemicals.items():
        if rules := chemical.clean:
            counted = periods.weight * counted_mw(rules, import_mw, offset_mw, periods.terms.day_ahead_per_mwh)
            own_tons, unmatched = tons.get(name, 0.0), unmatched_mwh(rules, counted, periods.month)
            if rules.exempt_up_to_output:
                unmatched = max(unmatched, float(periods.weight @ (import_mw + offset_mw)))
            clean = max(0.0, own_tons - unmatched / claims[name]) if name in claims else 0.0
            has_share = clean >= (rules.min_share - SHARE_ROUNDING) * own_tons
            found[name] = {
                "tons": own_tons,
                "clean_tons": clean,
                "share": clean / own_tons if own_tons else 0.0,
                "unmatched_mwh": unmatched,
                "premium": rules.premium_per_ton * (own_tons if rules.on_all_tons else clean) * has_share,
            }
    return found


def emissions_summary(
    case: Case, imported_kg: float | None, generated_mwh: Mapping[str, float], tons: Mapping[str, float]
) -> dict[str, Any]:
    """The key `emissions` of a summary: all the CO2 of power, and all of it again against each product's own `tons`.

    A case has it if it states the carbon of its imports or of a generator.
    """
    rates = {name: kg for name, one in case.spec.generators.items() if (kg := one.carbon_kg_per_mwh) is not None}
    if imported_kg is None and not rates:
        return {}
    co2_tons = ((imported_kg or 0.0) + sum(kg * generated_mwh.get(name, 0.0) for name, kg in rates.items())) / 1000
    products = {key[1] for key in case.demand} | {
        name for name, rules in case.spec.chemicals.items() if rules.clean or rules.spot_by_month
    }
    per_kg = {name: co2_tons / made for name, made in tons.items() if made > 0 and name in products}
    return {"emissions": {"co2_tons": co2_tons, "kg_per_kg": per_kg}}


def add_claim(
    block: Block,
    spec: CaseSpec,
    chemical: str,
    mwh_per_ton: float,
    tons: Expr,
    timeline: Timeline,
    trade: Trade,
    load_mw: Series,
    offset_mw: Series,
    margin: float,
) -> Claim:
    """Earn the premium on the clean part of `tons`. Keep the minimum share, with a `margin` of those tons to spare.

    unmatched[p] >= the sum of counted_mw over the matching period p, and >= 0

    A running site that is behind its share also keeps `reserve_tons` to spare.
    """
    rules = spec.chemicals[chemical].clean
    assert rules is not None
    so_far = Matching(*(timeline.opening((name, chemical)) for name in Matching._fields))
    nets_exports = rules.matching != "hour" or bool(offset_mw)  # No hour has an export to make up for its import.
    exempt = add_exemption(block, rules, timeline, trade, load_mw if nets_exports else None)
    counted = summed(
        [trade.metered_mw, scaled(-1, exempt), offset_mw, scaled(-1, trade.sold_mw) if nets_exports else ()]
    )
    unmatched_mw: Series = ()
    if rules.matching == "hour" and offset_mw:
        block.unmatched_mw = hourly_variable("power", timeline.each)
        block.hourly = hourly_rule(timeline.each, rule=lambda t, mw=counted: block.unmatched_mw[t] >= mw[t])
        counted = unmatched_mw = list(block.unmatched_mw.values())
    periods = list(timeline.by_month(counted).values())
    if rules.matching == "hour":
        sure, periods = sum(periods), []
    else:
        sure, periods = 0, [sum(periods)] if rules.matching == "year" else periods
        periods[:1] = [so_far.open_mwh + sum(periods[:1])]
    block.unmatched_mwh = variable("power", range(len(periods)))
    block.matching = pyo.Constraint(range(len(periods)), rule=lambda b, p: b.unmatched_mwh[p] >= periods[p])
    unmatched = so_far.unmatched_mwh + sure + sum(block.unmatched_mwh.values())
    if rules.exempt_up_to_output:
        unmatched = add_output_limit(
            block, timeline, unmatched, summed([trade.metered_mw, scaled(-1, trade.sold_mw), offset_mw]), so_far
        )
    spoilt = unmatched / mwh_per_ton
    premium = rules.premium_per_ton * (so_far.tons + tons - (0 if rules.on_all_tons else spoilt))
    if not rules.min_share:
        return Claim(premium, 0.0, exempt)
    block.deficit_tons, block.spare_tons = variable("tons"), variable("tons", bounds=FREE)
    block.spare = pyo.Constraint(expr=block.spare_tons == (1 - rules.min_share) * (so_far.tons + tons) - spoilt)
    wanted = min(margin, 1 - rules.min_share) * tons + timeline.opening(("reserve_tons", chemical))
    block.share = pyo.Constraint(expr=block.spare_tons + block.deficit_tons >= wanted)
    return Claim(premium, -deficit_cost(spec, chemical) * block.deficit_tons, exempt, block.spare_tons, unmatched_mw)


def add_output_limit(block: Block, timeline: Timeline, unmatched: Expr, net_mw: Series, so_far: Matching) -> Expr:
    """Let an exemption waive only the timing: its imports must be met by the output that other periods have over.

    The periods' unmatched MWh, plus the exempt imports, less that surplus, is the year's net import. So:
    the year's unmatched MWh >= the periods', and >= the year's imports + offset - exports
    """
    block.year_mwh = variable("power")
    block.by_period = pyo.Constraint(expr=block.year_mwh >= unmatched)
    block.by_year = pyo.Constraint(expr=block.year_mwh >= so_far.net_mwh + sum(timeline.by_month(net_mw).values()))
    return block.year_mwh


def add_exemption(block: Block, rules: Clean, timeline: Timeline, trade: Trade, load_mw: Series | None) -> Series:
    """Leave out the imports of cheap hours.

    exempt_mw[t] <= bought_mw[t], and 0 in other hours

    Importing for the load while exporting the generation would make exports out of exempt power. The load, with
    its losses, limits that here, and `one_way` ends it. Where exports count for nothing, no `load_mw` is needed.
    """
    if rules.exempt_below_price is None or not trade.bought_mw:
        return ()
    most = timeline.given(lambda periods: np.where(is_exempt(rules, periods.terms.day_ahead_per_mwh), np.inf, 0))
    block.exempt_mw = hourly_variable("power", timeline.each, bounds=lambda _, t: (0, most[t]))
    exempt = list(block.exempt_mw.values())
    block.within_import = hourly_rule(timeline.each, rule=lambda t: exempt[t] <= trade.metered_mw[t])
    if load_mw is not None:
        block.within_load = hourly_rule(timeline.each, rule=lambda t: exempt[t] <= (load_mw[t] if load_mw else 0))
    return exempt
