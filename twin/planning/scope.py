"""One planning problem, as every step sees it."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import mean

from twin.case.case import Case
from twin.case.design import Design
from twin.case.periods import Periods
from twin.model import money
from twin.model.assemble import Detail
from twin.model.chemistry import fits_steps
from twin.model.clean import Claims
from twin.model.components.part import Units
from twin.model.evaluate import Request
from twin.model.evaluate.relaxation import units_in_network
from twin.model.network.lines import COARSE, FINE, Network, tangent_flows
from twin.model.scale import TURNOVER_AN_HOUR, Scale, sales
from twin.model.slices import monthly_slices, yearly_demand, yearly_slices
from twin.model.solver.problem import NoSolution
from twin.model.timeline import Timeline
from twin.planning.siting.routes import tidy

FEW_A_MONTH, SOME_A_MONTH = 4, 8
"""Slices: for a first guess, and for counting plants, which must see each month's dear hours."""
SEARCH_SHARE, LAST_SEARCH_SHARE = 0.4, 0.75
"""The share of the time that is left which a search may use: one that others follow, and the last."""
LONG_STEP_HOURS = 4
"""Short enough to show the night, and a year in such steps takes a fraction of the time."""
FINE_A_YEAR = 160
"""Slices for the last resizing of units and lines, which must see the windiest hours."""


@dataclass(frozen=True, eq=False)
class Scope:
    """A case without its history, the periods to plan on, and the options that change the model.

    `most` caps the total of each asset, where the case itself does not. `fixed` has the totals that are settled
    already, and `claims` the premiums that are, if not all. The search stops at the `deadline`, and the plan is due at
    the `end`. Each is a `time.time()`. The periods are representative days or slices.
    """

    case: Case
    periods: Periods
    network: Network
    bundle: int
    tangents: tuple[float, ...]
    most: Mapping[str, int] = field(default_factory=dict)
    deadline: float = math.inf
    fixed: Mapping[str, int] = field(default_factory=dict)
    claims: Claims | None = None
    end: float = math.inf

    @staticmethod
    def of(case: Case, days: Periods, network: Network, bundle: int) -> "Scope":
        return Scope(case._without_history(), days, network, bundle, tangent_flows(case, FINE))

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.time()

    @cached_property
    def turnover(self) -> float:
        """The size of the money in play, on which tolerances are based: demand's worth and the generators' cost."""
        spec = self.case.spec
        generators = {
            ("", name): asset.available or sum(asset.limit_at(site) or 0 for site in self.case.sites)
            for name, asset in spec.generators.items()
        }
        # With spot sales, it is at least a tenth of what the largest unit turns over in a year.
        hours = 876 if any(chemical.spot_by_month for chemical in spec.chemicals.values()) else 1
        least = hours * TURNOVER_AN_HOUR * Scale.of(spec).money
        return max(sales(self.case), 0.1 * money.yearly_cost(self.case, generators, {}), least)

    @property
    def tolerance(self) -> float:
        """A difference in profit that is too small to search for."""
        return 4e-5 * self.turnover

    @property
    def baselines(self) -> list[Design]:
        """Building nothing, unless totals are fixed."""
        return [] if self.fixed else [tidy(self.case, Design(), self.bundle)]

    def detail(self, units: Units = "relaxed") -> Detail:
        return Detail(units, self.network, self.tangents, claims=self.claims)

    @property
    def timeline(self) -> Timeline:
        return Timeline.of_days(self.periods)

    def request(self, design: Design, units: Units = "relaxed", timeline: Timeline | None = None) -> Request:
        """The design on these periods, or on another `timeline`."""
        timeline = timeline or self.timeline
        return Request(self.case, design, timeline, self.detail(units), self.tolerance, self.deadline)

    def in_order(self, design: Design, hours: Periods) -> Request:
        """The design in hindsight of real hours, or of longer steps of them, in fractions of units."""
        if len(self.case.sites) == 1:
            return self.request(design, "fractions", Timeline.of_hours(hours))
        return self.coarse().request(design, units_in_network(self.case.spec), Timeline.of_hours(hours))

    def without_repeats(self, hours: Periods) -> Periods:
        """Real hours in the longest steps that lose nothing in fractions of units, as where prices come in blocks.

        Where the data hold for a step, the step means of a schedule earn as much as it does, and keep its rules.
        """
        plants = self.case.spec.plants.values()
        for length in range(LONG_STEP_HOURS, 1, -1):
            if hours.holds_for(length) and all(fits_steps(plant, length) for plant in plants):
                return hours.in_steps(length)
        return hours

    def until(self, share: float) -> "Scope":
        """The same problem for a step that may use this `share` of the time that is left."""
        return (
            replace(self, deadline=self.end - (1 - share) * (self.end - time.time())) if self.end < math.inf else self
        )

    def limit(self, site: str, asset: str) -> int:
        """The most units of an asset at a site."""
        at_site = self.case.spec.assets[asset].limit_at(site)
        return self.most[asset] if at_site is None else min(at_site, self.most[asset])

    def by_month(self, slices: int, price_emphasis: float = 1.0) -> "Scope":
        """The same problem on a few slices a month."""
        return replace(self, periods=monthly_slices(self.periods, slices, price_emphasis))

    def by_year(self, slices: int) -> "Scope":
        """The same problem on a few slices of the year. Demand is yearly, so it cannot count plants."""
        spec = self.case.spec
        spot = {
            name: c.model_copy(update={"spot_per_ton": mean(c.spot_by_month)})
            for name, c in spec.chemicals.items()
            if c.spot_by_month
        }
        spec = spec.model_copy(update={"chemicals": spec.chemicals | spot})
        case = replace(self.case, spec=spec, demand=yearly_demand(self.case.demand))
        return replace(self, case=case, periods=yearly_slices(self.periods, slices))

    def coarse(self) -> "Scope":
        """The same problem with fewer tangents on the loss curve."""
        return replace(self, tangents=tangent_flows(self.case, COARSE))


@contextmanager
def until_time_is_up() -> Iterator[None]:
    """Leave the block quietly if a solve or a worker runs out of time."""
    try:
        yield
    except TimeoutError:
        pass
    except NoSolution as error:
        if not error.timed_out:
            raise
