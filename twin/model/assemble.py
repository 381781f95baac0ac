"""The one builder. Sizing, the bound, hindsight, and the day's schedule differ only in its arguments."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.case.case import Case
from twin.case.design import Design, Route
from twin.case.settings.schema import CaseSpec
from twin.model import money
from twin.model.algebra import Block, Expr, Series, index_set, is_number, scaled, summed
from twin.model.clean import Claim, Claims, add_claim, claims_of
from twin.model.components import LEVEL_UNITS, kind_of
from twin.model.components.part import Group, Holder, Key, Part, Store, Units
from twin.model.market import Entries, Trade, add_trade, bill, loss_tie_per_mwh
from twin.model.network.circuits import Circuits, FixedCircuits
from twin.model.network.flows import BySite, Lines, NetworkVariables, add_network
from twin.model.network.lines import tangent_flows
from twin.model.scale import Scale
from twin.model.solver.matrix import Indices
from twin.model.solver.problem import Problem, building
from twin.model.supply.chain import Beyond, Supply, add_supply_chain
from twin.model.supply.monthly import ByMonth
from twin.model.supply.stocks import Counts, Stock, engines_by_fuel, made_and_used
from twin.model.timeline import Level, Timeline

HOLDING_TIE = 2e-5
"""The cost, in the objective's scale, of keeping a unit of tons in stock for a month.

It breaks ties in favour of delivering now and buying later.
"""


@dataclass(frozen=True, eq=False)
class Investments:
    """Counts by (site, asset), each a number or a variable, and the circuits on each route."""

    units: Counts
    circuits: Mapping[Route, Circuits] = field(default_factory=dict)

    @staticmethod
    def of(design: Design) -> "Investments":
        return Investments(design.units, {route: FixedCircuits(count) for route, count in design.circuits.items()})


@dataclass(frozen=True, eq=False)
class Detail:
    """How closely the units and the network are modelled.

    With a `hub`, everything runs at that site's bus, in the `totals` of each asset, which relaxes every design. `banks`
    and `departure_penalty` are those of each `Group`. `claims` default to every premium, and keep their minimum share
    with `share_margin`. Without `supply`, what the plants make is given no value.
    """

    units: Units = "relaxed"
    lines: Lines = "physical"
    tangents: tuple[float, ...] | None = None
    hub: str | None = None
    totals: Mapping[str, Expr] = field(default_factory=dict)
    banks: Mapping[Key, tuple[int, ...]] = field(default_factory=dict)
    departure_penalty: float = 0.0
    claims: Claims | None = None
    share_margin: float = 0.0
    supply: bool = True


@dataclass(frozen=True, eq=False)
class Model:
    """A built model. `load_mw` is that of the plants at each site. `entries` add up to the profit.

    `offset_mw` is what clean matching counts beside imports and exports.
    """

    case: Case
    timeline: Timeline
    pyomo: Block
    parts: Mapping[Key, Part]
    load_mw: BySite
    available_mw: BySite
    trade: Trade
    flows: NetworkVariables
    supply: Supply
    claims: Mapping[str, Claim]
    entries: Entries
    offset_mw: Series

    @property
    def stores(self) -> dict[Key, Store]:
        return {key: part.store for key, part in self.parts.items() if part.store}

    @property
    def levels(self) -> dict[Holder, Level]:
        """The levels of every stock, and of the stores that the timeline follows."""
        return self.supply.levels | {
            holder: level for part in self.parts.values() for holder, level in part.levels.items()
        }

    def problem(self, name: str) -> Problem:
        return Problem.of(self.pyomo, name, Scale.of(self.case.spec))

    def traded_pairs(self, problem: Problem, periods: int | None = None) -> Indices:
        """Pairs of columns in the first `periods` that would launder power for a premium, if both ran.

        They are an exempt import and the export, and bought tons that are fed while the site's own are burnt.
        """
        flows = [(claim.exempt_mw, self.trade.sold_mw) for claim in self.claims.values()]
        flows += [(stock.bought_fed, stock.own_burnt) for stock in self.supply.followed.values() if self.claims]
        pairs = [problem.table(pair, len(self.timeline))[:periods] for pair in flows if pair[0]]
        return np.vstack([np.zeros((0, 2), np.int32), *pairs])


def assemble(
    case: Case,
    investments: Investments,
    timeline: Timeline,
    detail: Detail = Detail(),
    *,
    demand: ByMonth | None = None,
    beyond: Beyond | None = None,
    other_load_mw: BySite | None = None,
    other_metered_mw: Series = (),
    other_tons: Mapping[Stock, Series] | None = None,
    model: Block = None,
) -> Model:
    """Maximise the profit (equation 34). Pass the `model` that holds any variables among the arguments.

    `other_metered_mw` counts towards peaks and clean matching as if it were imported.
    `demand` stands in for the case's. `other_load_mw` is drawn at sites beside their assets' power, and
    `other_tons` an hour are added to followed stocks. If the case's year is cyclic, so is the timeline, unless a
    running site's state opens it.
    """
    model, spec = pyo.ConcreteModel() if model is None else model, case.spec
    timeline = timeline.as_cycle() if spec.is_cyclic and not timeline.parameters else timeline
    with building():
        running = _at_hub(case, investments.units, detail) if detail.hub else investments.units
        parts = add_assets(model, case, {**running, **case._signed, **case._loads}, timeline, detail)

        def by_site(flows: Callable[[Part], Series]) -> dict[str, Series]:
            return _by_site(((site, flows(part)) for (site, _), part in parts.items()), detail)

        load, available = by_site(lambda part: part.load_mw), by_site(lambda part: part.available_mw)
        taken = by_site(lambda part: summed([part.load_mw, part.drawn_mw, part.store.charge_mw if part.store else ()]))
        giving = by_site(lambda part: scaled(-1, part.given_mw))
        drawn = _by_site([*taken.items(), *giving.items(), *(other_load_mw or {}).items()], detail)

        model.market, model.network, model.supply = pyo.Block(), pyo.Block(), pyo.Block()
        top_mw = _top_import_mw(spec, running, parts, timeline) if spec.market.peak_windows else ()
        trade = add_trade(model.market, spec, timeline, other_metered_mw, top_mw)
        tangents = tangent_flows(case) if detail.tangents is None else detail.tangents
        offered = by_site(lambda part: part.offered_mw or part.available_mw)
        lines = investments.circuits, offered, drawn, trade.import_mw, timeline.each, detail.lines, tangents
        flows = add_network(model.network, case, *lines)
        demand = case.demand if demand is None else demand
        shipped = (investments.units, running, parts, timeline, demand) if detail.supply else ({}, {}, {}, timeline, {})
        supply = add_supply_chain(model.supply, case, *shipped, beyond, other_tons or {})
        every_load, offset_mw = summed([*taken.values(), flows.total_loss_mw]), _offset_mw(spec, parts, supply)
        claims = add_claims(model, case, running, timeline, detail, supply, trade, every_load, offset_mw)

        loss_mw = flows.total_loss_mw
        entries = [*bill(spec, timeline, trade, loss_mw), *_entries(case, investments, timeline, parts, supply, claims)]
        aside = sum(claim.penalty for claim in claims.values()) + sum(part.aside for part in parts.values())
        aside -= timeline.total(loss_mw, lambda periods: loss_tie_per_mwh(spec, periods)) + holding_tie(case, supply)
        built = Model(case, timeline, model, parts, load, available, trade, flows, supply, claims, entries, offset_mw)
        aside -= opening_tie(case, built.levels) if timeline.is_cyclic else 0
        model.profit = pyo.Objective(expr=sum(amount for _, _, amount in entries) + aside, sense=pyo.maximize)
    return built


def add_assets(model: Block, case: Case, units: Counts, timeline: Timeline, detail: Detail) -> dict[Key, Part]:
    """A block for each group of like units."""
    model.assets, parts = pyo.Block(index_set(units, 2)), {}
    for key, count in units.items():
        group = Group(case.spec, *key, count, timeline, detail.units, detail.banks.get(key), detail.departure_penalty)
        parts[key] = kind_of(case.spec, key[1]).add(model.assets[key], group)
    return parts


def add_claims(
    model: Block,
    case: Case,
    units: Counts,
    timeline: Timeline,
    detail: Detail,
    supply: Supply,
    trade: Trade,
    load_mw: Series,
    offset_mw: Series,
) -> dict[str, Claim]:
    """A block for each premium that is claimed. `load_mw` is all that imports could feed, the lines' losses too."""
    spec = case.spec
    plants = {name for _, name in units if name in spec.plants and detail.supply}
    claims = claims_of(spec, plants) if detail.claims is None else detail.claims
    model.clean, margin = pyo.Block(list(claims)), detail.share_margin
    return {
        name: add_claim(
            model.clean[name], spec, name, mwh, supply.own_tons(name), timeline, trade, load_mw, offset_mw, margin
        )
        for name, mwh in claims.items()
    }


def _offset_mw(spec: CaseSpec, parts: Mapping[Key, Part], supply: Supply) -> Series:
    """The power from bought fuel, less the output of contracts. A product that is not followed counts as the site's."""
    flows, products = [scaled(-1, part.contracted_mw) for part in parts.values()], made_and_used(spec, parts)[0]
    for stock, engines in engines_by_fuel(spec, parts).items():
        if stock not in products:
            flows += [parts[key].given_mw for key in engines]
        elif (tons := supply.followed.get(stock)) and tons.purchased:
            bought = summed([tons.burnt, scaled(-1, tons.own_burnt)])
            flows.append(scaled(1 / min(engines.values()), bought))
    return summed(flows)


def _top_import_mw(spec: CaseSpec, units: Counts, parts: Mapping[Key, Part], timeline: Timeline) -> Series:
    most = sum(
        n * kind_of(spec, name).most_mw(spec, name) for (_, name), n in units.items() if name not in spec.generators
    )
    most = min(most, spec.grid.limits_mw[1]) if is_number(most) else most
    return summed([[most] * len(timeline), *(part.needed_mw for part in parts.values())])


def _at_hub(case: Case, units: Counts, detail: Detail) -> Counts:
    """Generators keep their own site's weather. Everything else is one group of each asset."""
    tied = {key: count for key, count in units.items() if kind_of(case.spec, key[1]).is_tied_to_site}
    return {(str(detail.hub), name): detail.totals[name] for site, name in units if (site, name) not in tied} | tied


def _by_site(series: Iterable[tuple[str, Series]], detail: Detail) -> dict[str, Series]:
    found = defaultdict(list)
    for site, values in series:
        if len(values):
            found[detail.hub or site].append(values)
    return {site: summed(values) for site, values in found.items()}


def _entries(
    case: Case,
    investments: Investments,
    timeline: Timeline,
    parts: Mapping[Key, Part],
    supply: Supply,
    claims: Mapping[str, Claim],
) -> Entries:
    """Every account but the bill for the power at the meter."""
    circuits = {route: built.count for route, built in investments.circuits.items()}
    entries: Entries = [
        (name, None, cost) for name, cost in money.standing_costs(case, investments.units, circuits).items()
    ]
    entries += [("premium", None, claim.premium) for claim in claims.values()]
    for part in parts.values():
        entries += [("variable_operating", month, -cost) for month, cost in timeline.by_month(part.costs).items()]
        entries += [("contracts", *item) for item in timeline.by_month(part.settled).items()]
    return entries + supply_entries(case, supply)


def holding_tie(case: Case, supply: Supply) -> Expr:
    return HOLDING_TIE * Scale.of(case.spec).per_ton * sum(supply.monthly.closing.values())


def opening_tie(case: Case, levels: Mapping[Holder, Level]) -> Expr:
    """Of equally good cyclic years, take the one that opens with least. That counts as held for twelve months."""
    scale = Scale.of(case.spec)
    held = (
        (scale.per_ton if LEVEL_UNITS[h[0]] == "t" else scale.per_mwh) * level.opening for h, level in levels.items()
    )
    return 12 * HOLDING_TIE * sum(held)


def supply_entries(case: Case, supply: Supply) -> Entries:
    """What buying, delivering, selling and letting go add to the accounts."""
    entries: Entries = []
    flows: list[Mapping[Any, Expr]] = [
        supply.delivered,
        supply.purchased,
        supply.shortfall,
        supply.disposed,
        supply.sold,
    ]
    for month in sorted({key[-1] for flow in flows for key in flow}):
        delivered, purchased, shortfall, disposed, sold = (
            {k: v for k, v in flow.items() if k[-1] == month} for flow in flows
        )
        entries += [
            (
                "materials",
                month,
                money.materials(case, delivered, purchased, shortfall) + money.spot_sales(supply.spot_prices, sold),
            ),
            ("transport", month, money.transport(case, delivered, purchased)),
            ("variable_operating", month, money.disposal(case, disposed)),
        ]
    return entries
