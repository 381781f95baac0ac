"""A site's other loads: power that it draws whatever its plants do, or sheds at a cost."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from twin.arrays import Flags, Floats, Hourly
from twin.case.periods import Periods
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, Series, cap, hourly_variable
from twin.model.components.fleet import LESSER_TIE, Controls, Fleet, HourlyTable
from twin.model.components.part import Group, Kind, Part
from twin.model.horizon import Horizon
from twin.model.solver.problem import Problem

ROUNDING = 1e-9
"""Below this share of the largest unit's power, a load that is not served is the solver's rounding."""


class LoadFleet(Fleet):
    """Its setpoint is `served_mw`. What a load needs is known by the time that its hour is scheduled."""

    follows_prices = True

    @cached_property
    def _mw_per_factor(self) -> Floats:
        """A load's profile is in kW. A flat load has none, and so a factor of 1."""
        sizes = (self.spec.loads[name].kw for _, name in self.keys)
        return np.array([1.0 if isinstance(kw, str) else kw for kw in sizes]) / 1000

    def _each_mw(self, factors: Floats) -> Floats:
        return self.profile(factors) * self._mw_per_factor

    def _lost_mw(self, log: Hourly) -> Floats:
        lost = self._each_mw(log.factors) - log.served_mw
        return np.where(lost > ROUNDING * self.scale.power_mw, lost, 0.0)

    def ties(self, parts: Sequence[Part], lateness: Floats) -> Iterator[tuple[Floats, Series]]:
        """Serve a load now, and shed it later if need be."""
        return (((lateness - 2) * LESSER_TIE / self.scale.power_mw, part.drawn_mw) for part in parts)

    def controls(self, problem: Problem, parts: Sequence[Part], horizon: Horizon) -> Controls:
        served = problem.table((part.drawn_mw for part in parts), len(horizon))[horizon.near]
        return Controls(lambda values, slots, _: Hourly(served_mw=values[served[slots]].clip(min=0)))

    def resting(self, factors: Floats, served: float) -> Hourly:
        return Hourly(served_mw=served * self._each_mw(factors))

    def needed_mw(self, factors: Floats) -> Floats:
        return self._each_mw(factors) @ self.at_bus

    def drawn_mw(self, setpoints: Hourly) -> Floats:
        return np.asarray(setpoints.served_mw @ self.at_bus)

    def costs(self, log: Hourly) -> Floats:
        return self._lost_mw(log) @ np.array([self.spec.loads[name].lost_per_mwh for _, name in self.keys])

    def alerts(self, log: Hourly) -> Iterator[tuple[str, str, Flags, str]]:
        for (_, name), lost in zip(self.keys, self._lost_mw(log).T, strict=True):
            yield "shed", name, lost > 0, f"The load {name} is shed, in whole or in part."

    def grid_columns(self, log: Hourly) -> dict[str, Floats]:
        return {"other_load_mw": log.served_mw.sum(axis=1), "lost_load_mw": self._lost_mw(log).sum(axis=1)}

    def energy(self, log: Hourly) -> Iterator[tuple[str, str, float]]:
        for what, mw in (("drawn", log.served_mw), ("shed", self._lost_mw(log))):
            yield from ((what, name, mwh) for (_, name), mwh in zip(self.keys, mw.sum(axis=0).tolist(), strict=True))

    def tables(self, log: Hourly) -> dict[str, HourlyTable]:
        return {
            "loads": HourlyTable(
                ("site", "load"), self.keys, {"served_mw": log.served_mw, "lost_mw": self._lost_mw(log)}
            )
        }


class Loads(Kind):
    section, fleet = "loads", LoadFleet

    def add(self, block: Block, group: Group) -> Part:
        """Serve any part of the load, and pay for the rest.

        0 <= served_mw[t] <= needed_mw[t], at a cost of lost_per_mwh * (needed_mw[t] - served_mw[t])
        """
        needed = group.timeline.given(lambda periods: load_mw(group.spec, group.key, periods))
        block.served_mw = hourly_variable("power", group.timeline.each)
        served, per_mwh = list(block.served_mw.values()), group.spec.loads[group.name].lost_per_mwh
        cap(block, "need", served, needed)
        costs = [per_mwh * (mw - part) for mw, part in zip(needed, served, strict=True)]
        return Part(costs=costs, drawn_mw=served, needed_mw=needed)

    def has_variable_costs(self, spec: CaseSpec, name: str) -> bool:
        return True


def load_mw(spec: CaseSpec, key: tuple[str, str], periods: Periods) -> Floats:
    kw = spec.loads[key[1]].kw
    return (periods.capacity_factors[key[1], key[0]] if isinstance(kw, str) else np.full(len(periods), kw)) / 1000
