"""Planning on the real hours: size in fractions, place, and search on if whole units earn clearly less."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.case.design import Design
from twin.case.design_file import without_ties
from twin.case.hourly.history import History
from twin.case.periods import Periods
from twin.model.evaluate import Evaluation, evaluate
from twin.model.scale import sales
from twin.model.supply.stocks import followed_stocks
from twin.model.timeline import Timeline
from twin.parallel import run_all
from twin.planning.finding import LOOSE_BOUND, Finding, OperatedDesign, Steps
from twin.planning.promise import value_on_hours
from twin.planning.scope import LAST_SEARCH_SHARE, LONG_STEP_HOURS, SEARCH_SHARE, Scope, until_time_is_up
from twin.planning.sizing.designs import better_design, design_of, is_misjudged, record
from twin.planning.sizing.totals import Sized, size
from twin.planning.trial import estimate_on_hours, material_loss, on_sample, tried_in_time, try_contenders

HOURS, LONG_STEPS = "hours", f"steps of {LONG_STEP_HOURS} hours"
ON_LONG_STEPS = (
    f"The profit, its bound and all yearly amounts are approximate: they rest on {LONG_STEPS}, which hide short calms "
    "and price spikes. `twin plan --design` values the design on the hours."
)


def plan_on_hours(scope: Scope, years: Sequence[History], jobs: int | None) -> Finding:
    """Long steps find the neighbourhood, and the hours the counts.

    Where whole units earn clearly less than the best fractions do, the hours would only refine a design that is not
    to be built, and at great cost. The search in whole units then takes their place.
    """
    planner = _Planner(scope, years, jobs)
    rough = planner.size_on_long_steps()
    if rough and rough.variables.is_one_site:
        with until_time_is_up():
            bound = planner.search_from_long_steps(rough)
            if planner.known and rough.best.profit - planner.best.in_whole_units > material_loss(scope):
                return planner.finding(bound)
    sized = planner.size_on_hours(rough)
    planner.try_sized(sized)
    return planner.finding(sized.bound)


@dataclass(eq=False)
class _Planner:
    """The `known` designs have been tried in whole units. Time may run out, and leave `step_hours` longer than one."""

    scope: Scope
    years: Sequence[History]
    jobs: int | None
    steps: Steps = field(default_factory=Steps)
    known: list[OperatedDesign] = field(default_factory=list)
    sampled: dict[Design, Evaluation] = field(default_factory=dict)
    step_hours: int = 1
    is_finished: bool = True

    @cached_property
    def hours(self) -> list[Periods]:
        return [year.periods(self.scope.case.spec) for year in self.years]

    @cached_property
    def timelines(self) -> list[Timeline]:
        return [Timeline.of_hours(self.scope.without_repeats(year)) for year in self.hours]

    @property
    def best(self) -> OperatedDesign:
        return max(self.known, key=lambda one: one.in_whole_units)

    def size_on_long_steps(self) -> Sized | None:
        """Slices give a first design. Without stocks in order, that is near enough for many sites."""
        case = self.scope.case
        if len(case.sites) > 1 and not followed_stocks(case.spec, [(case.sites[0], name) for name in case.spec.plants]):
            return None
        if all(timeline.hours.min() == LONG_STEP_HOURS for timeline in self.timelines):
            return None
        timelines = [Timeline.of_hours(one.in_steps(LONG_STEP_HOURS)) for one in self.hours]
        rough = size(self.scope.until(SEARCH_SHARE), timelines, self.jobs, "Sizing on long steps")
        record(self.steps, rough, "size on long steps", LONG_STEPS)
        return rough

    def size_on_hours(self, rough: Sized | None) -> Sized:
        scope = self.scope.until(LAST_SEARCH_SHARE if len(self.scope.case.sites) == 1 else SEARCH_SHARE)
        start = rough.best.counts if rough else None
        with until_time_is_up():
            sized = size(scope, self.timelines, self.jobs, "Sizing on the hours", start)
            record(self.steps, sized, "size on the hours", HOURS)
            return sized
        assert rough is not None
        self.step_hours = LONG_STEP_HOURS
        return rough

    def search_from_long_steps(self, rough: Sized) -> float:
        """Search in whole units if a sample calls for it. Returns a bound from the hours, with modes relaxed."""
        design = design_of(self.scope, rough, self.jobs, self.steps)
        sample = self.sampled[design] = evaluate(on_sample(self.scope, design, self.hours))
        if (loss := sample.whole_units_loss) <= material_loss(self.scope):
            return math.inf
        if abs(self._sampled_on_long_steps(design) - sample.in_fractions) > material_loss(self.scope):
            return math.inf  # The long steps hide swings, so their design may only lack what the hours will add.
        scope = replace(self.scope, end=self.scope.until(LAST_SEARCH_SHARE).deadline)
        designs = [design, *self._better_design(scope, rough, loss)]
        value = partial(value_on_hours, scope, self.years, jobs=self.jobs, end=scope.end, sampled=self.sampled)
        valued = run_all(value, designs, self.jobs, "Valuing the designs", scope.end)
        self.steps.add("value on the hours", scope.case, design, valued[0].profit, HOURS)
        (bound,) = self._try(scope, valued, [partial(_loose_bound, scope.until(1), self.timelines, rough.best.counts)])
        return float(bound)

    def try_sized(self, sized: Sized) -> None:
        """Place and value the sized design, and search on from it if that has not been done and is called for."""
        scope, placing = self.scope, self.scope.until(SEARCH_SHARE)
        design = design_of(placing, sized, self.jobs, self.steps)
        self.is_finished &= sized.is_finished and (sized.variables.is_one_site or placing.seconds_left > 0)
        if without_ties(design, scope.case) in (one.design for one in self.known):
            return
        first = self._value_in_time(design, _solved_years(sized))
        self.steps.add("value on the hours", scope.case, design, first.profit, self._valued_on)
        with until_time_is_up():
            is_due = not self.known and is_misjudged(scope, first.whole_units_loss, first.simultaneous_trade_gain)
            others = (
                self._better_design(scope, sized, first.whole_units_loss + first.simultaneous_trade_gain)
                if is_due
                else []
            )
            self._try(scope, [first, *(self._value(other, end=scope.end) for other in others)])
            return
        self.known.append(first)
        self.is_finished = False

    def finding(self, bound: float) -> Finding:
        """The best design, or what stands already if that earns more. It is valued unless it plainly earns less."""
        scope, case, standing = self.scope, self.scope.case, self.scope.baselines[0]
        nothing = next((one for one in self.known if one.design == without_ties(standing, case)), None)
        if not nothing and (standing.units or self.best.in_whole_units <= -case.spec.shortfall_penalty * sales(case)):
            self.known.append(nothing := tried_in_time(scope, self.years, self._value(standing), self.jobs))
        bound = max(bound, nothing.profit if nothing else -math.inf)
        if self.step_hours > 1:
            return Finding(self.best, max(bound, self.best.profit), "time limit", self.steps, nothing, (ON_LONG_STEPS,))
        if not self.is_finished:
            return Finding(self.best, bound, "time limit", self.steps, nothing, (LOOSE_BOUND,))
        return Finding(self.best, bound, "done", self.steps, nothing)

    @property
    def _valued_on(self) -> str:
        return HOURS if self.step_hours == 1 else LONG_STEPS

    def _value(self, design: Design, **options: Any) -> OperatedDesign:
        options = {"step_hours": self.step_hours, "sampled": self.sampled, **options}
        return value_on_hours(self.scope, self.years, design, self.jobs, **options)

    def _value_in_time(self, design: Design, solved: Sequence[Callable[[], Evaluation]]) -> OperatedDesign:
        """Hours that are still to be solved may not fit into a time limit, so a value on long steps is held."""
        if solved or self.step_hours > 1 or math.isinf(self.scope.end):
            return self._value(design, solved=solved)
        held = self._value(design, step_hours=LONG_STEP_HOURS)
        with until_time_is_up():
            return self._value(design, end=self.scope.end)
        self.step_hours = LONG_STEP_HOURS
        return held

    def _sampled_on_long_steps(self, design: Design) -> float:
        """What the sample earns in fractions if each hour has its long step's mean."""
        steps = [year.in_steps(LONG_STEP_HOURS) for year in self.hours]
        smoothed = [year.take(np.repeat(np.arange(len(year)), year.weight.astype(int))) for year in steps]
        request = on_sample(self.scope, design, smoothed)
        return evaluate(replace(request, detail=replace(request.detail, units="fractions"))).value

    def _better_design(self, scope: Scope, sized: Sized, loss: float) -> list[Design]:
        estimate = partial(estimate_on_hours, sized.variables.scope, self.hours, self.sampled)
        found, is_finished = better_design(scope, sized, estimate, loss, self.jobs, self.steps)
        self.is_finished &= is_finished
        return found

    def _try(
        self, scope: Scope, designs: Sequence[OperatedDesign], beside: Sequence[Callable[[], Any]] = ()
    ) -> list[Any]:
        found, others = try_contenders(scope, self.years, designs, self.jobs, beside)
        self.known += found
        self.steps.add("try whole units", scope.case, self.best.design, self.best.in_whole_units, self._valued_on)
        return others


def _loose_bound(scope: Scope, years: Sequence[Timeline], start: Floats) -> float:
    return size(scope, years, 1, "Bounding on the hours", start, loose_gap=material_loss(scope) / 2).bound


def _solved_years(sized: Sized) -> list[Callable[[], Evaluation]]:
    """The years that the search has solved for one site, so that they need only be read.

    None are reused if they may export beside an exempt import, since another choice of claims may then be better.
    """
    best, clean = sized.best, [one.clean for one in sized.variables.scope.case.spec.chemicals.values() if one.clean]
    may_trade_both_ways = any(rules.matching != "hour" and rules.exempt_below_price is not None for rules in clean)
    if not sized.variables.is_one_site or not best.counts[:-1].any() or may_trade_both_ways:
        return []
    years = sorted({year for year, _ in best.solved})
    chosen = [max((b for b in best.solved if b[0] == year), key=lambda b: best.solved[b].profit) for year in years]
    return [partial(sized.search.problems[branch].read, best.counts, best.solved[branch].basis) for branch in chosen]
