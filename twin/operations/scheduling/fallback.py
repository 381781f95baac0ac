"""A safe schedule that needs no solver. All but the plants rest in it."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats, Hourly
from twin.errors import SolverError
from twin.model.components.plant.fleet import Cause, PlantFleet, UnitStates
from twin.operations.orders import OrderBook
from twin.operations.power_flow import AcFlows, PowerFlow
from twin.operations.state import State

SHARES = np.linspace(1, 0, 11)
"""These shares of the generation and of the other loads are tried in turn, until the network keeps its limits."""
Choice = list[tuple[str, float]]
"""Each unit's mode and rate."""


def safe_hours(
    grid: PowerFlow, state: State, price_per_mwh: Floats, factors: Floats, available_mw: Floats, orders: OrderBook
) -> tuple[Hourly, AcFlows]:
    """Keep every unit as it is for as long as stocks and the network allow. Else wind down, and at worst trip.

    Engines rest, and other loads are shed last.
    """
    microgrid, plants, hours = grid.microgrid, grid.microgrid.plants, []
    working = state.plants.working
    for price, profiles, available in zip(price_per_mwh, factors, available_mw, strict=True):
        due = orders.open_in(state.hour, state.due, state.delivered_today)
        hour = _Hour(grid, state.shared_tons(microgrid), due, price, profiles, available)
        units = replace(state.plants, working=working)
        found = hour.attempt(units, [(unit.mode, unit.tons_per_hour) for unit in units.units], plants.longest_stay)
        while isinstance(found, str) and isinstance(found := hour.wound_down(units), str):
            u = hour.first_to_trip(units, found)
            if units.units[u].mode == plants.rules[u].tripped_mode:  # One that is stopped already goes dark.
                units = replace(units, working=(*units.working[:u], 0, *units.working[u + 1 :]))
            units = plants.tripped(units, [u], found)
        state = state.after_hour(microgrid, found[0])
        hours.append(found)
    flows = Hourly.joined([Hourly(**vars(flows)) for _, flows in hours])
    return Hourly.joined([setpoints for setpoints, _ in hours]), AcFlows(**vars(flows))


def _wind_down(plants: PlantFleet, units: UnitStates) -> Choice:
    """Stop each unit that may stop, and slow the others as fast as they can."""
    choice = []
    for unit, plant in zip(units.units, plants.rules, strict=True):
        mode = plant.modes[unit.mode]
        idle = [b for a, b in plant.switches if a == unit.mode and not plant.modes[b].reaction]
        if unit.needs_supply(plant) and unit.mode != plant.tripped_mode and idle and not unit.hours_held(plant):
            choice.append((plant.tripped_mode if plant.tripped_mode in idle else idle[0], 0.0))
        else:
            ramp = np.inf if mode.ramp_tons_per_hour is None else mode.ramp_tons_per_hour
            choice.append((unit.mode, max(mode.min_tons_per_hour, unit.tons_per_hour - ramp)))
    return choice


@dataclass(frozen=True, eq=False)
class _Hour:
    """One hour, with the `tons` that it begins with outside vessels, and those of each order that are `due` in it."""

    grid: PowerFlow
    tons: Floats
    due: Floats
    price: float
    factors: Floats
    available: Floats

    def wound_down(self, units: UnitStates) -> tuple[Hourly, AcFlows] | Cause:
        """Loads are shed only if no unit that could trip still draws power."""
        plants = self.grid.microgrid.plants
        choice = _wind_down(plants, units)
        may_trip = any(
            works and unit.needs_supply(plant)
            for works, unit, plant in zip(units.working, units.units, plants.rules, strict=True)
        )
        for served in (1.0,) if may_trip else SHARES:
            if (found := self.attempt(units, choice, 0, served)) != "power":
                break
        return found

    def attempt(
        self, units: UnitStates, choice: Choice, spare_hours: int, served: float = 1.0
    ) -> tuple[Hourly, AcFlows] | Cause:
        """The hour with the least curtailment (the most, at a negative price), or what it lacks.

        Stocks that cannot be let go must have room for `spare_hours` more of it.
        """
        microgrid, stocks, noise = (
            self.grid.microgrid,
            self.grid.microgrid.stocks,
            1e-9 * self.grid.microgrid.scale.tons,
        )
        mode = np.array(
            [[names.index(name) for names, (name, _) in zip(microgrid.plants.modes, choice, strict=True)]], np.int64
        )
        hour = Hourly()
        for fleet in microgrid.fleets:
            hour |= fleet.resting(self.factors[None], served)
        hour |= microgrid.plants.running(mode, np.array([[rate for _, rate in choice]], float), units)
        net = np.subtract(*stocks.made_and_used(hour))[0]
        closing, due, delivered = self.tons + net, self.due.copy(), np.zeros(len(stocks.outlets))
        if ((closing < -noise) & (net < 0) & ~stocks.is_bought).any():
            return "feed"
        purchased = ((-closing).clip(min=0) * stocks.is_bought)[stocks.followed]
        for k, (f, o) in enumerate(stocks.outlets):
            delivered[k] = np.clip(due[o], 0, max(closing[stocks.followed[f]], 0))
            closing[stocks.followed[f]] -= delivered[k]
            due[o] -= delivered[k]
        is_checked, rise = np.isin(np.arange(len(net)), stocks.followed) | (spare_hours > 0), closing - self.tons
        overflows = (rise > noise) & (self.tons + max(spare_hours, 1) * rise > stocks.shared_room + noise)
        if (is_checked & overflows & ~stocks.may_dispose & ~stocks.may_sell).any():
            return "room"
        surplus = (closing - stocks.shared_room).clip(min=0)
        sold, disposed = (
            (surplus * may)[stocks.followed] for may in (stocks.may_sell, stocks.may_dispose & ~stocks.may_sell)
        )
        shares = SHARES[:: -1 if self.price < 0 else 1, None]
        flows = self.grid.run(
            shares * self.available, microgrid.drawn_mw(hour) + 0 * shares, self.available + 0 * shares
        )
        if not len(safe := np.flatnonzero(self.grid.within_limits(flows))):
            return "power"
        hour |= Hourly(delivered_tons=delivered[None], purchased_tons=purchased[None])
        hour |= Hourly(sold_tons=sold[None], disposed_tons=disposed[None])
        return hour, flows[safe[0] : safe[0] + 1]

    def first_to_trip(self, units: UnitStates, cause: Cause) -> int:
        """Of the units that need what is lacking, the one that draws most, taking those in islands first."""
        microgrid, plants, stocks = self.grid.microgrid, self.grid.microgrid.plants, self.grid.microgrid.stocks
        mode = plants.mode_now(units)
        power = plants.power_mw(mode[None], np.array([[unit.tons_per_hour for unit in units.units]]))[0]
        sign, scarce = (-1, ~stocks.is_bought) if cause == "feed" else (1, stocks.followed)
        needy = [
            u
            for u, unit in enumerate(units.units)
            if units.working[u] and unit.needs_supply(plants.rules[u])
            if cause == "power" or (sign * stocks.yields[u, mode[u]][scarce] > 0).any()
        ]
        if not needy:
            raise SolverError(
                "The network breaks its limits even without load or generation. Check grid.pcc_voltage_pu."
            )
        return max(needy, key=lambda u: (self.grid.islanded[microgrid.buses.index(plants.units[u].site)], power[u]))
