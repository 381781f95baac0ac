"""Wind and solar: power that comes with the weather, and may be curtailed."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from twin.arrays import Floats, Hourly
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, cap, hourly_variable, is_zero, scaled
from twin.model.components.fleet import Fleet, Working
from twin.model.components.part import Group, Kind, Part
from twin.model.scale import Scale

CARBON_TIE = 1e-3
"""The cost, in the objective's scale, of a unit of the power with most carbon. It has that power curtailed first."""


def merit(spec: CaseSpec, name: str) -> tuple[float, float]:
    """The cost and the carbon of a MWh. A site's generators run in this order, and are curtailed in the reverse."""
    return spec.generators[name].cost_per_mwh or 0.0, spec.generators[name].carbon_kg_per_mwh or 0.0


class RenewableFleet(Fleet):
    """It has no setpoints of its own: the network curtails each bus's generation."""

    outage_kind, is_always_there = "generator", True
    outage_message = "{count} of {of} generators at {name} are out of service."

    @cached_property
    def _capacity_mw(self) -> Floats:
        return np.array([Renewables().most_mw(self.spec, name) for _, name in self.keys])

    @cached_property
    def _merits(self) -> list[tuple[float, float]]:
        return [merit(self.spec, name) for _, name in self.keys]

    @property
    def follows_prices(self) -> bool:  # type: ignore[override]
        return any(cost for cost, _ in self._merits)

    def available_mw(self, factors: Floats, working: Working | Floats) -> Floats:
        return (self.profile(factors) * working * self._capacity_mw) @ self.at_bus

    def meters(self, state: Any, working: Working) -> Hourly:
        return Hourly(capacity_mw=(self._capacity_mw * working)[None])

    def _produced_mw(self, log: Hourly) -> Floats:
        """Each bus's generation, shared among its generators in their order of merit."""
        available, left = self.profile(log.factors) * log.capacity_mw, log.generation_mw.copy()
        for g in sorted(range(len(self.keys)), key=self._merits.__getitem__):
            bus = self.at_bus[g].argmax()
            available[:, g] = left[:, bus].clip(0, available[:, g])
            left[:, bus] -= available[:, g]
        return np.asarray(available)

    def costs(self, log: Hourly) -> Floats | float:
        return self._produced_mw(log) @ [cost for cost, _ in self._merits] if self.follows_prices else 0.0

    def energy(self, log: Hourly) -> Iterator[tuple[str, str, float]]:
        available = (self.profile(log.factors) * log.capacity_mw).sum(axis=0)
        for g, produced in enumerate(self._produced_mw(log).sum(axis=0).tolist()):
            yield "available", self.keys[g][1], float(available[g])
            if any(self._merits[g]):
                yield "produced", self.keys[g][1], produced


class Generators(Kind):
    """What renewables and engines have in common."""

    section = "generators"

    def has_variable_costs(self, spec: CaseSpec, name: str) -> bool:
        return spec.generators[name].cost_per_mwh is not None

    def most_mw(self, spec: CaseSpec, name: str) -> float:
        return spec.generators[name].capacity_kw / 1000


class Renewables(Generators):
    fleet = RenewableFleet
    is_tied_to_site = True

    def has(self, spec: CaseSpec, name: str) -> bool:
        return name in spec.generators and spec.generators[name].fuel is None

    def add(self, block: Block, group: Group) -> Part:
        """What the group could give (equation 13). Where a MWh has a cost or carbon, it offers only what is used.

        offered_mw[t] <= available_mw[t] == count in service[t] * capacity * capacity factor[t]
        """
        spec, timeline, capacity_mw = group.spec, group.timeline, self.most_mw(group.spec, group.name)
        each = timeline.given(lambda periods: capacity_mw * periods.capacity_factors[group.name, group.site])
        available = [0.0 if is_zero(mw) else mw * count for mw, count in zip(each, group.in_service(), strict=True)]
        cost, carbon = merit(spec, group.name)
        if not (cost or carbon):
            return Part(available_mw=available)
        block.offered_mw = hourly_variable("power", timeline.each)
        cap(block, "availability", offered := list(block.offered_mw.values()), available)
        tie = carbon and CARBON_TIE * Scale.of(spec).per_mwh * carbon / max(merit(spec, g)[1] for g in spec.generators)
        aside = timeline.total(offered, lambda periods: np.full(len(periods), -tie))
        return Part(
            available_mw=available, offered_mw=offered, costs=scaled(cost, offered) if cost else (), aside=aside
        )
