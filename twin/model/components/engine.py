"""Engines and fuel cells: generators that burn a fuel, at any output up to their capacity."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from twin.arrays import Floats, Hourly
from twin.case.settings.assets import Fuel
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, Series, cap, hourly_variable, scaled
from twin.model.chemistry import BURNING
from twin.model.components.fleet import LESSER_TIE, Controls, Fleet, HourlyTable, Working
from twin.model.components.part import Group, Part
from twin.model.components.renewable import Generators, RenewableFleet
from twin.model.horizon import Horizon
from twin.model.solver.problem import Problem


def fuel_of(spec: CaseSpec, name: str) -> Fuel:
    fuel = spec.generators[name].fuel
    assert fuel is not None
    return fuel


class EngineFleet(Fleet):
    """Its setpoints are each group's `engine_mw` and `fuel_tons`."""

    outage_kind, outage_message = RenewableFleet.outage_kind, RenewableFleet.outage_message
    follows_prices = True

    @cached_property
    def _capacity_mw(self) -> Floats:
        return np.array([Engines().most_mw(self.spec, name) for _, name in self.keys])

    def ties(self, parts: Sequence[Part], lateness: Floats) -> Iterator[tuple[Floats, Series]]:
        """Burn nothing that is not needed, and that as late as can be."""
        return (((2 - lateness) * LESSER_TIE / self.scale.power_mw, part.engine_mw) for part in parts)

    def controls(self, problem: Problem, parts: Sequence[Part], horizon: Horizon) -> Controls:
        output = problem.table((part.engine_mw for part in parts), len(horizon))[horizon.near]
        tons_per_mwh = [fuel_of(self.spec, name).tons_per_mwh for _, name in self.keys]

        def read(values: Floats, slots: slice, _: Any) -> Hourly:
            mw = np.where(values[output[slots]] > 1e-9 * self.scale.power_mw, values[output[slots]], 0.0)
            return Hourly(engine_mw=mw, fuel_tons=mw * tons_per_mwh)

        return Controls(read)

    def resting(self, factors: Floats, served: float) -> Hourly:
        return Hourly(**{name: np.zeros((len(factors), len(self.keys))) for name in ("engine_mw", "fuel_tons")})

    def burnt(self, setpoints: Hourly) -> Iterator[tuple[tuple[str, str], Floats, Floats]]:
        for (site, name), tons, mw in zip(self.keys, setpoints.fuel_tons.T, setpoints.engine_mw.T, strict=True):
            yield (site, fuel_of(self.spec, name).chemical), tons, mw

    def drawn_mw(self, setpoints: Hourly) -> Floats:
        return -self.given_mw(setpoints)

    def firm_mw(self, working: Working | Floats) -> Floats:
        return (self._capacity_mw * working) @ self.at_bus

    def most_mw(self, working: Working) -> tuple[float, Floats]:
        return 0.0, self.firm_mw(working)

    def reserve_mw(self, state: Any, working: Working) -> Floats:
        return self.firm_mw(working)

    def given_mw(self, setpoints: Hourly) -> Floats:
        return np.asarray(setpoints.engine_mw @ self.at_bus)

    def giving_less(self, setpoints: Hourly, share: Floats, state: Any) -> Hourly:
        """Give less power. The fuel is burnt all the same, since its stock may have no room to keep it."""
        return setpoints | Hourly(engine_mw=setpoints.engine_mw * (1 - share @ self.at_bus.T))

    def generated_mw(self, log: Hourly) -> Floats:
        return self.given_mw(log)

    def costs(self, log: Hourly) -> Floats:
        return np.asarray(log.engine_mw @ [self.spec.generators[name].cost_per_mwh or 0.0 for _, name in self.keys])

    def grid_columns(self, log: Hourly) -> dict[str, Floats]:
        return {"engine_mw": log.engine_mw.sum(axis=1)}

    def energy(self, log: Hourly) -> Iterator[tuple[str, str, float]]:
        for (_, name), mwh in zip(self.keys, log.engine_mw.sum(axis=0).tolist(), strict=True):
            yield from (("available", name, mwh), ("produced", name, mwh))

    def tables(self, log: Hourly) -> dict[str, HourlyTable]:
        columns = {"output_mw": log.engine_mw, "fuel_tons": log.fuel_tons}
        return {"engines": HourlyTable(("site", "generator"), self.keys, columns)}


class Engines(Generators):
    fleet = EngineFleet

    def has(self, spec: CaseSpec, name: str) -> bool:
        return name in spec.generators and spec.generators[name].fuel is not None

    def add(self, block: Block, group: Group) -> Part:
        """0 <= engine_mw[t] <= count in service[t] * capacity, which burns tons_per_mwh * engine_mw[t]"""
        block.engine_mw = hourly_variable("power", group.timeline.each)
        output, per_mwh = list(block.engine_mw.values()), group.spec.generators[group.name].cost_per_mwh
        cap(block, "capacity", output, scaled(self.most_mw(group.spec, group.name), group.in_service()))
        burnt = {BURNING: scaled(fuel_of(group.spec, group.name).tons_per_mwh, output)}
        return Part(tons_per_hour=burnt, costs=scaled(per_mwh, output) if per_mwh else (), engine_mw=output)
