"""What a solved model says about its year, in a form that outlives the model and can be averaged over years."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.periods import Periods
from twin.case.settings.schema import CaseSpec
from twin.model import money
from twin.model.algebra import Expr, Series, scaled, weighted
from twin.model.assemble import Model
from twin.model.components.part import Holder
from twin.model.components.plant.commitment import PlantPart
from twin.model.scale import Scale
from twin.model.solver.matrix import Forms
from twin.model.solver.problem import Problem, Solution
from twin.model.supply.chain import Supply
from twin.model.supply.monthly import ByMonth, chemical_flows
from twin.model.timeline import Level

NEGLIGIBLE = 1e-7
"""Below this share of the largest unit's hourly tons, an amount is the solver's rounding."""
Amounts = Mapping[tuple[Any, ...], float]
"""By a word for what is counted, and then its own keys:

money: account or part of the bill, month | delivered, purchased: site, partner, chemical, month |
shortfall: consumer, chemical, month | stock, disposed, sold, made, used, burnt: site, chemical, month | own: chemical |
available, drawn, discharged, contracted, shed (MWh): asset or load | produced (MWh): a generator with a cost, a fuel or
carbon | generated, lost, imported, exported (MWh): nothing more |
opening, in a cyclic year: a `Holder` | starts, where they have a cost: site, plant, the mode before, mode, month
"""


@dataclass(frozen=True, eq=False)
class Readings:
    """The `amounts` of a solution, and its import and its offset for clean matching in each period.

    The solver's `objective` is the profit, less any penalty for a rule that could not be kept.
    """

    amounts: Amounts
    objective: float
    import_mw: Floats
    offset_mw: Floats

    @property
    def profit(self) -> float:
        return sum(part(self.amounts, "money").values())


@dataclass(frozen=True, eq=False)
class Meters:
    """Turns a solution's values into readings. It holds no part of Pyomo, so it is quick to send to a worker."""

    keys: Sequence[tuple[Any, ...]]
    totals: Forms
    import_mw: Forms
    offset_mw: Forms
    periods: Periods

    @staticmethod
    def of(model: Model, problem: Problem) -> "Meters":
        keys, expressions = zip(*_expressions(model), strict=True)
        forms, zeros = problem.compiled.forms, [0.0] * len(model.timeline)
        imports, offset = forms(model.trade.import_mw or zeros), forms(model.offset_mw or zeros)
        return Meters(keys, forms(expressions), imports, offset, model.timeline.periods)

    def read(self, solution: Solution) -> Readings:
        """Money that belongs to the whole year is shared among the months by their hours."""
        periods, values, imports = self.periods, solution.values, self.import_mw(solution.values)
        shares = {
            month: periods.weight[periods.month == month].sum() / periods.weight.sum() for month in periods.months
        }
        amounts: dict[tuple[Any, ...], float] = defaultdict(float)
        for key, amount in zip(self.keys, self.totals(values).tolist(), strict=True):
            if key[0] == "money" and key[2] is None:
                for month, share in shares.items():
                    amounts[*key[:2], month] += float(share) * amount
            else:
                amounts[key] += amount
        amounts["imported",], amounts["exported",] = (
            float(periods.weight @ np.maximum(s * imports, 0)) for s in (1, -1)
        )
        return Readings(dict(amounts), solution.objective, imports, self.offset_mw(values))


def part(amounts: Amounts, what: str) -> dict[tuple[Any, ...], float]:
    """The amounts of one kind, by their own keys."""
    return {key[1:]: amount for key, amount in amounts.items() if key[0] == what}


def totals(amounts: Amounts, what: str, by: int = 0) -> dict[Any, float]:
    """The amounts of one kind, summed by one of their keys."""
    found: dict[Any, float] = defaultdict(float)
    for key, amount in part(amounts, what).items():
        found[key[by]] += amount
    return dict(found)


def mean_of(years: Sequence[Amounts]) -> Amounts:
    keys = dict.fromkeys(key for year in years for key in year)
    return {key: sum(year.get(key, 0.0) for year in years) / len(years) for key in keys}


def flows_summary(spec: CaseSpec, amounts: Amounts) -> dict[str, Any]:
    """The key `flows` of a summary: the year's MWh by asset and in all, and its tons by chemical.

    An engine has as available what it generated. The keys of contracts, loads, fuel and spot sales need any of those.
    `sold_for` is the income from `sold_tons`.
    """
    available = totals(amounts, "available")
    mwh = {what: amounts.get((what,), 0.0) for what in ("generated", "imported", "exported", "lost")}
    by_chemical = {"made": 1, "used": 1, "delivered": 2, "purchased": 2, "disposed": 1, "shortfall": 1}
    further = {f"{what}_mwh": totals(amounts, what) for what in ("contracted", "shed", "produced")}
    further |= {f"{what}_tons": totals(amounts, what, 1) for what in ("sold", "burnt")}
    prices, sold = money.spot_prices(spec), part(amounts, "sold")
    further["sold_for"] = {
        name: float(money.spot_sales(prices, {key: tons for key, tons in sold.items() if key[1] == name}))
        for name in further["sold_tons"]
    }
    return {
        **{f"{what}_mwh": totals(amounts, what) for what in ("available", "drawn", "discharged")},
        **{f"{what}_mwh": amount for what, amount in mwh.items()},
        "curtailed_mwh": max(0.0, sum(available.values()) - mwh["generated"]),
        **{f"{what}_tons": totals(amounts, what, by) for what, by in by_chemical.items()},
        **{key: found for key, found in further.items() if found},
    }


def shortfall_summary(spec: CaseSpec, amounts: Amounts) -> dict[str, float]:
    """The keys `shortfall_tons` and `shortfall_cost` of a summary. The cost is the penalty, a part of `materials`."""
    least = NEGLIGIBLE * Scale.of(spec).tons
    short = [(key[1], tons) for key, tons in part(amounts, "shortfall").items() if tons > least]
    return {
        "shortfall_tons": float(sum(tons for _, tons in short)),
        "shortfall_cost": float(sum(spec.penalty_per_ton(name) * tons for name, tons in short)),
    }


def spot_summary(spec: CaseSpec, amounts: Amounts) -> dict[str, float]:
    """The key `spot_sales` of a summary: a part of `materials`, in a case that allows them."""
    income = float(money.spot_sales(money.spot_prices(spec), part(amounts, "sold")))
    return {"spot_sales": income} if any(chemical.spot_by_month for chemical in spec.chemicals.values()) else {}


def _expressions(model: Model) -> Iterator[tuple[tuple[Any, ...], Expr]]:
    supply, periods = model.supply, model.timeline.periods
    yield from ((("money", account, month), amount) for account, month, amount in model.entries)
    last = {int(month): t for t, month in enumerate(periods.month)}
    closing = {
        (*key, month): stock.level.after[t] for key, stock in supply.followed.items() for month, t in last.items()
    }
    yield from shipped_tons(model.case, supply, closing)
    if model.timeline.is_cyclic:
        yield from openings(model.levels).items()
    yield from _starts(model)
    power: list[tuple[tuple[str, ...], Series]] = [(("lost",), model.flows.total_loss_mw)]
    power += [(("generated",), mw) for mw in model.flows.generation_mw.values()]
    for (_, name), group in model.parts.items():
        drawn, discharged = (
            (group.store.charge_mw, group.store.discharge_mw) if group.store else (group.load_mw or group.drawn_mw, ())
        )
        power += [
            (("drawn", name), drawn),
            (("discharged", name), discharged),
            (("contracted", name), group.contracted_mw),
        ]
        power += [(("available", name), group.available_mw or group.engine_mw), (("generated",), group.engine_mw)]
        power += [(("produced", name), group.offered_mw or group.engine_mw)]
        power += [(("shed", name), mw) for mw in (group.needed_mw, scaled(-1, group.drawn_mw)) if group.needed_mw]
    yield from ((key, weighted(periods.weight, mw)) for key, mw in power if len(mw))


def _starts(model: Model) -> Iterator[tuple[tuple[Any, ...], Expr]]:
    timeline = model.timeline
    for (site, name), group in model.parts.items():
        switching = group.together.switching if isinstance(group, PlantPart) and group.together else {}
        for (before, mode), units in switching.items():
            if model.case.spec.plants[name].modes[mode].cost_after(before):
                an_hour = [units.get(t, 0.0) / hours for t, hours in enumerate(timeline.hours.tolist())]
                for month, count in timeline.by_month(an_hour).items():
                    yield ("starts", site, name, before, mode, month), count


def openings(levels: Mapping[Holder, Level]) -> dict[tuple[Any, ...], Expr]:
    return {("opening", *holder): level.opening for holder, level in levels.items()}


def shipped_tons(case: Case, supply: Supply, closing: ByMonth) -> Iterator[tuple[tuple[Any, ...], Expr]]:
    """The amounts in tons. `closing` has the stocks that are followed by the hour."""
    made, used = chemical_flows(case, supply.output)
    tons: dict[str, Mapping[Any, Expr]] = {
        "delivered": supply.delivered,
        "purchased": supply.purchased,
        "shortfall": supply.shortfall,
        "disposed": supply.disposed,
        "sold": supply.sold,
        "burnt": chemical_flows(case, {k: tons for k, tons in supply.output.items() if k[1] not in case.spec.plants})[
            1
        ],
        "stock": {**supply.monthly.closing, **closing},
        "made": made,
        "used": used,
        "own": {(name,): supply.own_tons(name) for name in dict.fromkeys(key[1] for key in made)},
    }
    yield from (((what, *key), amount) for what, amounts in tons.items() for key, amount in amounts.items())
