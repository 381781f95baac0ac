"""A safe schedule that needs no solver. Batteries rest in it."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TypeVar

import numpy as np

from twin.arrays import Floats
from twin.errors import SolverError
from twin.model.supply.stocks import nearest_supplier
from twin.operations.microgrid import Microgrid, Service
from twin.operations.power_flow import Flows, PowerFlow
from twin.operations.scheduling.schedule import Cause, Schedule, Setpoints
from twin.operations.state import State, UnitState

GENERATION_SHARES = np.linspace(1, 0, 11)
"""Of what is available, tried in turn until the network keeps its limits."""
Choice = list[tuple[str, float]]
"""Each unit's mode and rate."""
Hourly = TypeVar("Hourly", Flows, Setpoints)


def safe_schedule(
    grid: PowerFlow,
    state: State,
    service: Service,
    price_per_mwh: Floats,
    available_mw: Floats,
    due_per_hour: Floats,
    reason: str,
) -> Schedule:
    """Keep every unit as it is for as long as stocks and the network allow. Else wind down, and at worst trip."""
    microgrid, units, stocks = grid.microgrid, list(state.units), state.stocks.copy()
    due = np.array([state.due.get(order, 0.0) for order in microgrid.orders])
    hours, trips = [], dict[tuple[int, int], Cause]()
    for t, (price, available) in enumerate(zip(price_per_mwh, available_mw, strict=True)):
        hour = _Hour(
            grid,
            stocks,
            np.where(microgrid.is_steady, np.minimum(due, due_per_hour), due),
            price,
            available,
            np.array(service.units, bool),
        )
        choice = [(unit.mode, unit.tons_per_hour) for unit in units]
        found = hour.attempt(choice, microgrid.longest_stay)
        while isinstance(found, str) and isinstance(
            found := hour.attempt(choice := _wind_down(microgrid, units), 0), str
        ):
            u = hour.first_to_trip(units, found)
            hour.powered[u] = units[u].mode != microgrid.rules[u].tripped_mode  # One that is stopped already goes dark.
            units[u], trips[state.hour + t, u] = units[u].tripped(microgrid.rules[u]), found
        units = [unit.after(*chosen) for unit, chosen in zip(units, choice, strict=True)]
        stocks = stocks + microgrid.net_tons(found[0].mode, found[0].tons_per_hour)[0]
        stocks[microgrid.followed] += found[0].shipped_tons(microgrid)[0]
        np.subtract.at(due, microgrid.order_of_outlet, found[0].delivered_tons[0])
        hours.append(found)
    setpoints, flows = _joined([hour[0] for hour in hours]), _joined([hour[1] for hour in hours])
    return Schedule(state.hour, setpoints, price_per_mwh, available_mw, flows, 0 * price_per_mwh, trips, reason)


def _joined(hours: Sequence[Hourly]) -> Hourly:
    return type(hours[0])(*(np.concatenate([getattr(hour, item.name) for hour in hours]) for item in fields(hours[0])))


def _wind_down(microgrid: Microgrid, units: Sequence[UnitState]) -> Choice:
    """Stop each unit that may stop, and slow the others as fast as they can."""
    choice = []
    for unit, plant in zip(units, microgrid.rules, strict=True):
        mode = plant.modes[unit.mode]
        idle = [b for a, b in plant.switches if a == unit.mode and not plant.modes[b].reaction]
        if unit.needs_supply(plant) and unit.mode != plant.tripped_mode and idle and not unit.hours_held(plant):
            choice.append((plant.tripped_mode if plant.tripped_mode in idle else idle[0], 0.0))
        else:
            ramp = np.inf if mode.ramp_tons_per_hour is None else mode.ramp_tons_per_hour
            choice.append((unit.mode, max(mode.min_tons_per_hour, unit.tons_per_hour - ramp)))
    return choice


class _Hour:
    """One hour, with the tons of each order that may be delivered in it. A unit that is not `powered` draws nothing."""

    def __init__(
        self, grid: PowerFlow, stocks: Floats, due: Floats, price: float, available: Floats, powered: np.ndarray
    ) -> None:
        self.grid, self.stocks, self.due, self.price, self.available, self.powered = (
            grid,
            stocks,
            due,
            price,
            available,
            powered,
        )

    def attempt(self, choice: Choice, spare_hours: int) -> tuple[Setpoints, Flows] | Cause:
        """The hour with the least curtailment (the most, at a negative price), or what it lacks.

        Stocks that cannot be let go must have room for `spare_hours` more of it.
        """
        microgrid, case, noise = self.grid.microgrid, self.grid.microgrid.case, 1e-9 * self.grid.microgrid.scale.tons
        mode = np.array(
            [[names.index(name) for names, (name, _) in zip(microgrid.modes, choice, strict=True)]], np.int64
        )
        rate = np.array([[rate for _, rate in choice]], float)
        net = microgrid.net_tons(mode, rate)[0]
        closing, due = self.stocks + net, self.due.copy()
        if ((closing < -noise) & (net < 0))[microgrid.feedstocks].any():
            return "feed"
        purchased, delivered = (-closing[microgrid.followed]).clip(min=0), np.zeros(len(microgrid.outlets))
        purchased *= [nearest_supplier(case, *microgrid.stocks[s]) is not None for s in microgrid.followed]
        for k, ((f, _), order) in enumerate(zip(microgrid.outlets, microgrid.order_of_outlet, strict=True)):
            delivered[k] = np.clip(due[order], 0, max(closing[microgrid.followed[f]], 0))
            closing[microgrid.followed[f]], due[order] = (
                closing[microgrid.followed[f]] - delivered[k],
                due[order] - delivered[k],
            )
        may_go = np.array(
            [case.spec.chemicals[name].disposal_per_ton is not None for _, name in microgrid.stocks], bool
        )
        is_checked = np.isin(np.arange(len(net)), microgrid.followed) | (spare_hours > 0)
        rise = closing - self.stocks
        if (
            is_checked
            & ~may_go
            & (rise > noise)
            & (self.stocks + max(spare_hours, 1) * rise > microgrid.room_tons + noise)
        ).any():
            return "room"
        disposed = ((closing - microgrid.room_tons).clip(min=0) * may_go)[microgrid.followed]
        power = microgrid.power_mw(mode, rate) * self.powered
        shares = GENERATION_SHARES[:: -1 if self.price < 0 else 1, None]
        flows = self.grid.run(
            shares * self.available, microgrid.load_mw(power) + 0 * shares, self.available + 0 * shares
        )
        if not len(safe := np.flatnonzero(self.grid.within_limits(flows))):
            return "power"
        resting = np.zeros((1, len(microgrid.stores)))
        return Setpoints(mode, rate, power, resting, delivered[None], purchased[None], disposed[None]), flows[
            safe[0] : safe[0] + 1
        ]

    def first_to_trip(self, units: Sequence[UnitState], cause: Cause) -> int:
        """Of the units that need what is lacking, the one that draws most, taking those in islands first."""
        microgrid = self.grid.microgrid
        mode = np.array(
            [[names.index(unit.mode) for names, unit in zip(microgrid.modes, units, strict=True)]], np.int64
        )
        power = microgrid.power_mw(mode, np.array([[unit.tons_per_hour for unit in units]]))[0]
        sign, stocks = (-1, microgrid.feedstocks) if cause == "feed" else (1, microgrid.followed)
        needy = [
            u
            for u, unit in enumerate(units)
            if self.powered[u] and unit.needs_supply(microgrid.rules[u])
            if cause == "power" or (sign * microgrid.yields[u][mode[0, u], stocks] > 0).any()
        ]
        if not needy:
            raise SolverError(
                "The network breaks its limits even without load or generation. Check grid.pcc_voltage_pu."
            )
        return max(needy, key=lambda u: (self.grid.islanded[microgrid.buses.index(microgrid.units[u].site)], power[u]))
