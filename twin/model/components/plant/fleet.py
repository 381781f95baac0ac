"""A design's plant units as a running site has them: one by one, in a fixed order."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple, get_args

import numpy as np

from twin.arrays import Floats, Hourly, Ints
from twin.case.case import Case
from twin.inputs.faults import Faults, quoted, suggestion
from twin.inputs.yaml_file import Document
from twin.model.algebra import Expr, Series
from twin.model.chemistry import power_points
from twin.model.components.fleet import LESSER_TIE, Controls, Fleet, HourlyTable, Working
from twin.model.components.part import Key, Levels, Part
from twin.model.components.plant.banks import Bank, Pool
from twin.model.components.plant.commitment import PlantPart, is_pooled
from twin.model.components.plant.rules import FREE_START
from twin.model.components.plant.state import UnitEntry, UnitState, read_unit
from twin.model.horizon import Horizon
from twin.model.parameters import Name, Named
from twin.model.solver.problem import Problem
from twin.model.solver.whole import WholeColumns

MOST_BANKS = 12
"""The most banks of units whose rules link hours. Each bank has integer columns of its own in the daily MILP."""
Cause = Literal["outage", "power", "feed", "room"]
"""Why a unit trips: it fails, or it lacks power, feed, or room for its product."""
CAUSES: tuple[Cause, ...] = get_args(Cause)


class Unit(NamedTuple):
    name: str
    site: str
    plant: str


@dataclass(frozen=True)
class UnitStates:
    """Each unit's state, and whether it works. A unit in `trips` has just tripped, for that cause.

    At a `free_start`, each unit counts as having long been in the mode and at the rate of its next hour.
    """

    units: tuple[UnitState, ...]
    working: Working
    trips: tuple[tuple[int, Cause], ...] = ()
    free_start: bool = False


class PlantFleet(Fleet):
    """Its setpoints are each unit's `mode`, `tons_per_hour`, `power_mw` and `trip`.

    A mode is a position among the plant's `modes`. A trip is 1 + a position in `CAUSES`, or 0.
    """

    outage_kind, is_always_there = "unit", True
    outage_message = "{name} is out of service."
    state_keys: ClassVar[Mapping[str, Any]] = {"units": dict[str, UnitEntry] | None, "free_start": bool | None}

    def __init__(self, case: Case, counts: Mapping[Key, int], buses: Sequence[str], profiles: Sequence[Key]) -> None:
        super().__init__(case, counts, buses, profiles)
        self.units = [Unit(f"{key[0]}/{key[1]}/{n + 1}", *key) for key, count in counts.items() for n in range(count)]
        self.members = {unit.name: 1 for unit in self.units}
        self.rules = [self.spec.plants[unit.plant] for unit in self.units]
        self.modes = [list(plant.modes) for plant in self.rules]
        self.longest_stay = max((self.spec.plants[name].longest_stay for _, name in counts), default=1)
        self.groups = {key: [u for u, unit in enumerate(self.units) if unit[1:] == key] for key in counts}
        self._pooled = {key for key in counts if is_pooled(self.spec.plants[key[1]])}
        self._unit_at_bus = np.repeat(self.at_bus, list(counts.values()), axis=0)
        self._stopped = np.array([list(plant.modes).index(plant.tripped_mode) for plant in self.rules], np.int64)
        self._curves = {
            name: [np.array(power_points(self.spec, name, mode)).T for mode in self.spec.plants[name].modes]
            for _, name in counts
        }
        self.top_mw = np.array([max(mw.max() for _, mw in self._curves[unit.plant]) for unit in self.units])

    def at_start(self, levels: Levels) -> UnitStates:
        idle = tuple(map(UnitState.at_rest, self.rules))
        return UnitStates(idle, (1,) * len(self.units), free_start=self.spec.is_cyclic)

    def with_service(self, state: UnitStates, working: Working) -> UnitStates:
        failed = [
            u for u, works in enumerate(working) if not works and state.units[u].mode != self.rules[u].tripped_mode
        ]
        return self.tripped(replace(state, working=working), failed, "outage")

    def tripped(self, state: UnitStates, units: Sequence[int], cause: Cause) -> UnitStates:
        after = list(state.units)
        for u in units:
            after[u] = after[u].tripped(self.rules[u])
        return replace(state, units=tuple(after), trips=(*state.trips, *((u, cause) for u in units)))

    def state_as_data(self, state: UnitStates) -> dict[str, Any]:
        if state.free_start:
            return {"free_start": True}
        entries = ({key: value for key, value in vars(unit).items() if value is not None} for unit in state.units)
        return {"units": dict(zip(self.members, entries, strict=True))}

    def state_from(self, content: Any, working: Working, document: Document, faults: Faults) -> UnitStates:
        given = content.units or {}
        if content.free_start:
            if given:
                faults.append(f"{document.where('free_start')}: `units` gives the modes already. Remove one of them.")
            return replace(self.at_start({}), working=working, free_start=True)
        units = [
            faults.attempt(read_unit, name, given.get(name), plant, document)
            for name, plant in zip(self.members, self.rules, strict=True)
        ]
        faults.extend(
            f"{document.where('units', name)}: the design has no unit {quoted(name)}. {suggestion(name, self.members)}"
            for name in given
            if name not in self.members
        )
        return UnitStates(tuple(unit for unit in units if unit), working)

    def members_of_banks(self, state: UnitStates) -> dict[Key, list[list[int]]]:
        """The units in service: singly in a small design. In a large one, a few banks of each plant, split by state."""
        counts = [count for key, count in self.counts.items() if key not in self._pooled]
        most = MOST_BANKS if sum(counts) <= MOST_BANKS else max(2, MOST_BANKS // len(counts))
        found: dict[Key, list[list[int]]] = {}
        for key, members in self.groups.items():
            found[key] = [[u for u in members if state.working[u]]] if key in self._pooled else []
            for part in () if key in self._pooled else np.array_split(members, min(len(members), most)):
                alike = defaultdict(list)
                for u in (u for u in part.tolist() if state.working[u]):
                    unit = state.units[u]
                    alike[unit.mode, unit.tons_per_hour, unit.hours_held(self.rules[u])].append(u)
                found[key] += sorted(alike.values(), key=len, reverse=True)
        return found

    def banks(self, state: UnitStates) -> dict[Key, tuple[int, ...]]:
        banks = self.members_of_banks(state)
        return {key: (1,) if key in self._pooled else tuple(map(len, banks[key])) for key in banks}

    def parameters(self, state: UnitStates, working: Floats, horizon: Horizon, now: int) -> Named:
        found: dict[Name, Any] = {("in service", *key): working[:, us].sum(axis=1) for key, us in self.groups.items()}
        found[FREE_START] = state.free_start
        hours_from_now = np.where(
            np.arange(len(horizon)) < horizon.tail.min(), horizon.offset - horizon.offset[now], np.inf
        )
        for key, banks in self.members_of_banks(state).items():
            plant = self.spec.plants[key[1]]
            for mode in () if key in self._pooled else plant.modes:
                found["held", *key, mode] = np.zeros(len(horizon))
                in_mode = [state.units[u] for bank in banks for u in bank if state.units[u].mode == mode]
                found["held until", *key, mode] = [horizon.offset[now] + unit.hours_held(plant) for unit in in_mode]
                for b, bank in enumerate(banks):
                    unit = state.units[bank[0]]
                    held = (unit.mode == mode) & (hours_from_now < unit.hours_held(plant))
                    found["units_in_mode", *key, b, mode] = unit.mode == mode
                    found["tons_per_hour", *key, b, mode] = (unit.mode == mode) * unit.tons_per_hour
                    found["held", *key, b, mode] = held[: len(horizon.near)]
                    found["held", *key, mode] += len(bank) * held
        return found

    def ties(self, parts: Sequence[Part], lateness: Floats) -> Iterator[tuple[Floats, Series]]:
        """Make early what is to be made anyway, and change no mode for nothing."""
        for (_, name), part in zip(self.keys, parts, strict=True):
            assert isinstance(part, PlantPart)
            top = max(mode.max_tons_per_hour for mode in self.spec.plants[name].modes.values())
            yield from ((lateness / top, tons) for tons in part.tons_per_hour.values())
            switches = (list(units.values()) for bank in part.banks for units in bank.switching.values())
            yield from ((np.full(len(units), LESSER_TIE), units) for units in switches)

    def controls(self, problem: Problem, parts: Sequence[Part], horizon: Horizon) -> Controls:
        banks, later, campaigns = list[Bank | Pool](), list[WholeColumns](), list[Expr]()
        for key, part in zip(self.keys, parts, strict=True):
            assert isinstance(part, PlantPart)
            kind = Pool if key in self._pooled else Bank
            banks += [kind(problem, bank, self.spec.plants[key[1]]) for bank in part.banks]
            later.append(WholeColumns(problem.columns(part.commitment)))
            campaigns += part.campaigns

        def read(values: Floats, slots: slice, state: UnitStates) -> Hourly:
            """A unit that is in no bank is out of service, and draws nothing."""
            found = self.resting(np.zeros((slots.stop - slots.start, 0)), 0)
            members = (bank for group in self.members_of_banks(state).values() for bank in group)
            for columns, bank in zip(banks, members, strict=True):
                found.mode[:, bank], found.tons_per_hour[:, bank] = columns.read(values, slots, len(bank))
            return self.running(found.mode, found.tons_per_hour, state)

        return Controls(read, [*banks, *later], problem.columns(campaigns))

    def resting(self, factors: Floats, served: float) -> Hourly:
        mode = np.tile(self._stopped, (len(factors), 1))
        return Hourly(mode=mode, tons_per_hour=0.0 * mode, power_mw=0.0 * mode, trip=0 * mode)

    def running(self, mode: Ints, tons_per_hour: Floats, state: UnitStates) -> Hourly:
        """The setpoints of these modes and rates, whose first hour begins with the `state`."""
        trip = 0 * mode
        for u, cause in state.trips:
            trip[0, u] = CAUSES.index(cause) + 1
        power = self.power_mw(mode, tons_per_hour) * state.working
        return Hourly(mode=mode, tons_per_hour=tons_per_hour, power_mw=power, trip=trip)

    def mode_now(self, state: UnitStates) -> Ints:
        return np.array([names.index(unit.mode) for names, unit in zip(self.modes, state.units, strict=True)], np.int64)

    def mode_before(self, state: UnitStates, log: Hourly) -> Ints:
        """Each unit's mode in the hour before the `log`, which begins with the `state`."""
        return np.asarray(log.mode[0]) if state.free_start else self.mode_now(state)

    def power_mw(self, mode: Ints, tons_per_hour: Floats) -> Floats:
        """What each unit draws."""
        power = np.zeros(mode.shape)
        for (_, name), units in self.groups.items():
            for position, (rates, mw) in enumerate(self._curves[name]):
                power[:, units] += (mode[:, units] == position) * np.interp(tons_per_hour[:, units], rates, mw)
        return power

    def drawn_mw(self, setpoints: Hourly) -> Floats:
        return np.asarray(setpoints.power_mw @ self._unit_at_bus)

    def most_mw(self, working: Working) -> tuple[Floats, float]:
        return (self.top_mw.clip(min=0) * working) @ self._unit_at_bus, 0.0

    def after_hour(self, state: UnitStates, hour: Hourly) -> UnitStates:
        each = zip(
            state.units,
            self.rules,
            self.modes,
            *(a[0].tolist() for a in (hour.mode, hour.tons_per_hour, hour.trip)),
            strict=True,
        )
        units = (
            UnitState(names[m], plant.longest_stay, rate)
            if state.free_start
            else (unit.tripped(plant) if trip else unit).after(names[m], rate)
            for unit, plant, names, m, rate, trip in each
        )
        return UnitStates(tuple(units), state.working)

    def meters(self, state: UnitStates, working: Working) -> Hourly:
        return Hourly(out=np.logical_not([working]))

    def costs(self, log: Hourly) -> Floats:
        """The costs of starts and of hours in a mode."""
        costs, before = np.zeros(len(log.mode)), self.mode_before(self.at_start({}), log)
        for u, (plant, names) in enumerate(zip(self.rules, self.modes, strict=True)):
            modes = plant.modes.items()
            table = np.array(
                [[(to.cost_per_hour or 0) + (a != b) * to.cost_after(a) for b, to in modes] for a in names]
            )
            costs += table[np.append(before[u], log.mode[:-1, u]), log.mode[:, u]]
        return costs

    def energy(self, log: Hourly) -> Iterator[tuple[str, str, float]]:
        return (("drawn", name, float(log.power_mw[:, units].sum())) for (_, name), units in self.groups.items())

    def tables(self, log: Hourly) -> dict[str, HourlyTable]:
        mode = np.empty(log.mode.shape, object)
        for u, names in enumerate(self.modes):
            mode[:, u] = np.array(names, object)[log.mode[:, u]]
        columns = {"mode": mode, "tons_per_hour": log.tons_per_hour, "power_mw": log.power_mw}
        return {
            "units": HourlyTable(
                ("unit", "site", "plant"), self.units, {**columns, "out": log.out, "tripped": log.trip > 0}
            )
        }
