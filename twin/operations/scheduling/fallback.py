"""A safe schedule that needs no solver."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from twin.arrays import Floats, Ints
from twin.errors import SolverError
from twin.model.supply import storage_tons
from twin.operations.microgrid import Microgrid
from twin.operations.power_flow import Flows, PowerFlow
from twin.operations.scheduling.schedule import Schedule
from twin.operations.state import State, UnitState

GENERATION_SHARES = np.linspace(1, 0, 11)
Setpoints = list[tuple[str, float]]


def safe_schedule(
    microgrid: Microgrid, grid: PowerFlow, state: State, price_per_mwh: Floats, available_mw: Floats, reason: str
) -> Schedule:
    """Keep every unit as it is for as long as stocks and the network allow. Else wind down, and at worst trip."""
    units, stocks = list(state.units), state.stocks
    limits = [storage_tons(microgrid.case, microgrid.plants, *key) for key in microgrid.stocks]
    room = np.array([np.inf if tons is None else tons for tons in limits])
    hours, trips = [], set()
    for t, (price, available) in enumerate(zip(price_per_mwh, available_mw, strict=True)):
        setpoints = [(unit.mode, unit.tons_per_hour) for unit in units]
        net = microgrid.net_tons(*_arrays(microgrid, setpoints))[0]
        has_room = ((stocks + microgrid.longest_stay * net <= room) | (net <= 0)).all()
        flows = _try(microgrid, grid, setpoints, stocks, price, available) if has_room else None
        while flows is None:
            setpoints = _wind_down(microgrid, units)
            if (flows := _try(microgrid, grid, setpoints, stocks, price, available)) is None:
                u = _first_to_trip(microgrid, grid, setpoints)
                units[u] = units[u].tripped(microgrid.rules[u])
                trips.add((state.hour + t, u))
        units = [unit.after(*setpoint) for unit, setpoint in zip(units, setpoints, strict=True)]
        stocks = stocks + microgrid.net_tons(*_arrays(microgrid, setpoints))[0]
        hours.append((*_arrays(microgrid, setpoints), flows))
    modes, rates, solved = zip(*hours, strict=True)
    mode, rate = np.vstack(modes), np.vstack(rates)
    joined = Flows(*(np.concatenate([getattr(hour, field.name) for hour in solved]) for field in fields(Flows)))
    power = microgrid.power_mw(mode, rate)
    return Schedule(state.hour, mode, rate, power, price_per_mwh, available_mw, joined, frozenset(trips), reason)


def _arrays(microgrid: Microgrid, setpoints: Setpoints) -> tuple[Ints, Floats]:
    mode = [names.index(name) for names, (name, _) in zip(microgrid.modes, setpoints, strict=True)]
    return np.array([mode], np.int64), np.array([[rate for _, rate in setpoints]], float)


def _wind_down(microgrid: Microgrid, units: Sequence[UnitState]) -> Setpoints:
    """Stop each unit that may stop, and slow the others as fast as they can."""
    setpoints = []
    for unit, plant in zip(units, microgrid.rules, strict=True):
        mode = plant.modes[unit.mode]
        if not unit.is_running(plant):
            setpoints.append((unit.mode, 0.0))
        elif unit.hours_held(plant):
            ramp = np.inf if mode.ramp_tons_per_hour is None else mode.ramp_tons_per_hour
            setpoints.append((unit.mode, max(mode.min_tons_per_hour, unit.tons_per_hour - ramp)))
        else:
            setpoints.append((plant.idle_mode, 0.0))
    return setpoints


def _try(
    microgrid: Microgrid, grid: PowerFlow, setpoints: Setpoints, stocks: Floats, price: float, available: Floats
) -> Flows | None:
    """The hour's power flow with the least curtailment (the most, at a negative price), if any keeps the limits."""
    mode, rate = _arrays(microgrid, setpoints)
    net = microgrid.net_tons(mode, rate)[0]
    if ((stocks + net < -1e-9) & (net < 0))[microgrid.feedstocks].any():
        return None
    shares = GENERATION_SHARES[:: -1 if price < 0 else 1, None]
    load, everything = microgrid.load_mw(microgrid.power_mw(mode, rate)), np.ones_like(shares)
    flows = grid.run(shares * available, everything * load, everything * available)
    safe = np.flatnonzero(grid.within_limits(flows))
    return flows[safe[0] : safe[0] + 1] if len(safe) else None


def _first_to_trip(microgrid: Microgrid, grid: PowerFlow, setpoints: Setpoints) -> int:
    """The running unit that draws most, taking those in islands first."""
    power = microgrid.power_mw(*_arrays(microgrid, setpoints))[0]
    running = [u for u, (name, _) in enumerate(setpoints) if microgrid.mode(u, name).reaction]
    if not running:
        raise SolverError("The network breaks its limits even without load or generation. Check grid.pcc_voltage_pu.")
    return max(running, key=lambda u: (grid.islanded[microgrid.buses.index(microgrid.units[u].site)], power[u]))
