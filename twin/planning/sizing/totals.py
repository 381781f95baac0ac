"""How many of each asset to build, judged on whole years in order.

One site is modelled as it is, with its line. Many sites are put at one spot, which gives totals and a bound.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.design import Design
from twin.model import money
from twin.model.algebra import Block, Expr, variable
from twin.model.assemble import Detail, Investments
from twin.model.clean import Claims, claims_by_plant
from twin.model.components import kind_of
from twin.model.evaluate.relaxation import build, coarse, units_in_network
from twin.model.network.circuits import Circuits
from twin.model.scale import sales
from twin.model.timeline import Timeline
from twin.planning.bounds.one_bus import best_totals, refuse_endless, without_caps
from twin.planning.bounds.one_spot import at_one_spot
from twin.planning.scope import FEW_A_MONTH, Scope
from twin.planning.sizing.benders import EvaluatedCounts, Search
from twin.planning.sizing.master import Cuts, Space
from twin.planning.sizing.subproblem import YearProblem

GAP = 1.2e-4
"""Designs that are within this share of the money in play differ by less than any input is known."""
FIRST_RADIUS = 0.03
"""A share of the money in play: the trust region's radius in the first step."""
LONG_YEAR_PERIODS = 4000
"""A shorter year, of days or of long steps, is solved exactly and without a coarse model to guide it."""
MOST_CIRCUITS = 100_000
"""The search needs a range for the circuits of one site's line, and no case needs so many."""


@dataclass(frozen=True, eq=False)
class SizingVariables:
    """The counts that are searched: units by (site, asset), and last the bundles of the line to the coupling point."""

    scope: Scope
    units: Sequence[tuple[str, str]]

    @staticmethod
    def of(scope: Scope) -> "SizingVariables":
        scope = without_caps(scope)
        places = ((site, name) for name in scope.case.spec.assets for site in scope.case._places_of(name))
        return SizingVariables(scope, [key for key in places if scope.limit(*key)])

    @property
    def is_one_site(self) -> bool:
        return len(self.scope.case.sites) == 1

    @property
    def route(self) -> tuple[str, str]:
        case = self.scope.case
        return min(case.sites, key=lambda site: case.distance_km(site, case.pcc)), case.pcc

    def space(self) -> Space:
        scope, case, standing = self.scope, self.scope.case, self.scope.case.existing
        lower = [standing.units.get(key, 0) for key in self.units]
        upper = [scope.limit(*key) for key in self.units]
        outlays = (kind_of(case.spec, key[1]).yearly_outlay(case.spec, key, scope.periods) for key in self.units)
        costs = [
            money.yearly_cost(case, {key: 1}, {}) + outlay for key, outlay in zip(self.units, outlays, strict=True)
        ]
        circuits = (0.0, 0.0)
        if case._is_line(self.route):
            circuits = max(sum(standing.circuits.values()) // scope.bundle, 1), MOST_CIRCUITS
        costs.append(money.yearly_cost(case, {}, {self.route: scope.bundle}))
        sums = [
            (np.array([key[1] == name for key in self.units] + [False]), float(scope.most[name]))
            for name in dict.fromkeys(name for _, name in self.units)
        ]
        sunk, least = -money.new_capital(case, {}, {}), np.array([*lower, circuits[0]], float)
        capital = np.array([case.spec.assets[name].capital_cost for _, name in self.units] + [0.0])
        capital[-1] = money.new_capital(case, {}, {self.route: scope.bundle}) + sunk
        budget = math.inf if case.spec.planning.max_capital is None else case.spec.planning.max_capital + sunk
        return Space(
            least,
            np.array([*upper, circuits[1]], float),
            np.array([self.is_one_site or name not in case.spec.generators for _, name in self.units] + [True]),
            np.maximum(costs, scope.tolerance),
            sums,
            capital,
            max(budget, float(capital @ least)),
        )

    def add(self, model: Block) -> tuple[Investments, Detail, list[Expr]]:
        """The investments, and the variables among them that stand for the counts."""
        model.bundles = variable("count")
        model.given = variable(
            "count", range(len(self.units)), bounds=lambda _, k: (0, self.scope.limit(*self.units[k]))
        )
        units = dict(zip(self.units, model.given.values(), strict=True))
        investments = Investments(units, {self.route: Circuits(model.bundles, self.scope.bundle)})
        detail = self.scope.detail("fractions" if self.is_one_site else units_in_network(self.scope.case.spec))
        return investments, detail, [*units.values(), model.bundles]

    def first_counts(self, space: Space) -> Floats:
        """What slices of the representative days would build, with each generator spread over its best sites."""
        scope = self.scope
        found = next(best_totals(scope.by_month(FEW_A_MONTH).coarse()))
        wanted: dict[str, float] = {**found.plants, **found.others}
        refuse_endless(scope, {name: wanted[name] for name in (*scope.case.spec.plants, *scope.case.spec.generators)})
        counts, factors = space.lower.copy(), scope.periods.capacity_factors
        for k in np.argsort(
            [-factors[name, site].mean() if (name, site) in factors else 0 for site, name in self.units], kind="stable"
        ):
            name = self.units[k][1]
            others = sum(n for key, n in zip(self.units, counts, strict=False) if key[1] == name) - counts[k]
            counts[k] = np.clip(round(wanted[name] - others), space.lower[k], space.upper[k])
        counts[-1] = np.clip(np.ceil(found.circuits / scope.bundle), space.lower[-1], space.upper[-1])
        return space.within_budget(counts)

    def totals(self, counts: Floats) -> dict[str, float]:
        names = self.scope.case.spec.assets
        return {
            name: sum(n for key, n in zip(self.units, counts.tolist(), strict=False) if key[1] == name)
            for name in names
        }

    def design(self, counts: Floats) -> Design:
        """The design of one site, or of many at one spot."""
        *units, bundles = counts.round().astype(int).tolist()
        return Design(dict(zip(self.units, units, strict=True)), {self.route: bundles * self.scope.bundle})


@dataclass(frozen=True, eq=False)
class Sized:
    """The best counts that were found, the most that any design earns, and the search with its compiled years."""

    variables: SizingVariables
    best: EvaluatedCounts
    bound: float
    rounds: int
    search: Search
    choices: Sequence[Claims]
    is_finished: bool


def size(
    scope: Scope,
    years: Sequence[Timeline],
    jobs: int | None,
    label: str,
    start: Floats | None = None,
    loose_gap: float = 0.0,
) -> Sized:
    """Search the counts that earn most on the mean of `years`. With a `start`, time may run out before it is valued.

    With a `loose_gap`, only the bound is wanted, so modes are relaxed.
    """
    scope, left_out = (scope, 0.0) if len(scope.case.sites) == 1 else at_one_spot(scope)
    variables, spec = SizingVariables.of(scope), scope.case.spec
    space = variables.space()
    choices, barred = zip(
        *claims_by_plant(spec, {name for _, name in variables.units if name in spec.plants}), strict=True
    )
    builders = {
        (y, c): partial(_build, variables, year, claims, bool(loose_gap))
        for y, year in enumerate(years)
        for c, claims in enumerate(choices)
    }
    without = [np.array([name in plants for _, name in variables.units] + [False]) for plants in barred]
    cuts = Cuts(space, len(years), GAP * scope.turnover, without)
    search = Search(space, builders, cuts, lambda best: loose_gap or _gap(scope, space, best), scope.deadline, jobs)
    radius = FIRST_RADIUS * scope.turnover * (1 if start is None else 0.1)
    best, bound, rounds = search.run(
        variables.first_counts(space) if start is None else start, radius, label, start is None
    )
    refuse_endless(scope, variables.totals(best.counts))
    return Sized(variables, best, bound + left_out, rounds, search, choices, scope.seconds_left > 0)


def with_less_capital(sized: Sized, less: float) -> Sized:
    """The best counts that invest so much `less` than the best did. The cuts and the bound still hold."""
    search, counts = sized.search, sized.best.counts
    budget = max(float(search.space.capital @ counts) - less, float(search.space.capital @ search.space.lower))
    cuts = copy.copy(search.cuts)
    cuts.space = replace(search.space, budget=budget)
    search = replace(search, space=cuts.space, cuts=cuts)
    radius = FIRST_RADIUS * sized.variables.scope.turnover
    return replace(sized, search=search, best=search.run(cuts.best()[0], radius, "Keeping to the capital", True)[0])


def _gap(scope: Scope, space: Space, best: EvaluatedCounts) -> float:
    """Demand far beyond what is worth building says nothing of the money in play, so the design's own caps it."""
    gained = best.profit + scope.case.spec.shortfall_penalty * sales(scope.case)
    in_design = float(space.yearly_cost @ best.counts) + abs(gained)
    return GAP * min(scope.turnover, max(in_design, 0.01 * scope.turnover))


def _build(variables: SizingVariables, year: Timeline, claims: Claims, is_relaxed: bool) -> YearProblem:
    """The totals of many sites are only where their placing starts, so a near bound on each year will do for them."""
    case = variables.scope.case

    def problem_on(timeline: Timeline) -> YearProblem:
        model = pyo.ConcreteModel()
        investments, detail, counts = variables.add(model)
        detail = replace(detail, claims=claims, units="relaxed" if is_relaxed else detail.units)
        built = build(case, investments, timeline, detail, model)
        return YearProblem.of(built, counts, is_read=variables.is_one_site and timeline is year)

    problem = problem_on(year)
    is_long = len(year) >= LONG_YEAR_PERIODS and len(problem.balances)
    if not (is_long and (guide := coarse(year, case.spec, variables.units))):
        return problem
    return replace(problem, guide=problem_on(guide), bound_will_do=not variables.is_one_site)
