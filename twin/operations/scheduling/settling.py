"""From a solution's setpoints to a power flow that keeps the limits, and the stops in it that are forced."""

import numpy as np

from twin.arrays import Floats, Hourly
from twin.model.components.plant.fleet import CAUSES
from twin.operations.microgrid import Service
from twin.operations.power_flow import AcFlows, PowerFlow
from twin.operations.state import State

TRIMMING_ROUNDS = 12
"""Trimming what a store gives changes the losses, so it is repeated until nothing moves."""


def run_flows(
    grid: PowerFlow, state: State, setpoints: Hourly, generation_mw: Floats, available_mw: Floats
) -> tuple[Hourly, AcFlows]:
    """The AC power flow. Where losses are less than was allowed for and nothing takes the surplus, stores give less."""
    microgrid = grid.microgrid
    for rounds_left in reversed(range(TRIMMING_ROUNDS)):
        flows = grid.run(generation_mw, microgrid.drawn_mw(setpoints), available_mw)
        surplus = -np.nan_to_num(flows.lacking_mw).clip(max=0)
        if surplus.max() <= grid.tolerance_mw or not rounds_left:
            break
        given, share = 0 * surplus + sum(fleet.given_mw(setpoints) for fleet in microgrid.fleets), 0 * surplus
        for buses in grid.parts:
            share[:, buses] = (
                surplus[:, buses].sum(axis=1) / np.maximum(given[:, buses].sum(axis=1), grid.tolerance_mw)
            )[:, None]
        if not (share * given).any():
            break
        for fleet, fleet_state in zip(microgrid.fleets, state.fleets, strict=True):
            setpoints = fleet.giving_less(setpoints, share.clip(max=1), fleet_state)
    return setpoints, flows


def mark_forced_stops(grid: PowerFlow, state: State, setpoints: Hourly, available_mw: Floats, service: Service) -> None:
    """Mark as trips the stops of units with a start cost or a stay that are in an island, and could not have run on.

    Even for the lowest rate that their ramp reaches, the generators and stores have too little power, or the stocks too
    little feed.
    """
    microgrid, plants, stocks = grid.microgrid, grid.microgrid.plants, grid.microgrid.stocks
    stiff = (
        [u for u, plant in enumerate(plants.rules) if plant.has_start_cost or plant.longest_stay > 1]
        if grid.islands
        else []
    )
    before, first = (
        np.vstack([plants.mode_now(state.plants), setpoints.mode[:-1]]) if stiff else setpoints.mode,
        state.hour,
    )
    for t, k in np.argwhere((before != setpoints.mode)[:, stiff]).tolist():
        u = stiff[k]
        plant, names, bus = plants.rules[u], plants.modes[u], microgrid.buses.index(plants.units[u].site)
        mode = plant.modes[names[before[t, u]]]
        if not (mode.reaction and names[setpoints.mode[t, u]] == plant.tripped_mode and grid.islanded[bus]):
            continue
        while state.hour < first + t:
            state = state.after_hour(microgrid, setpoints[state.hour - first : state.hour - first + 1])
        ramp = np.inf if mode.ramp_tons_per_hour is None else mode.ramp_tons_per_hour
        lowest = max(mode.min_tons_per_hour, 1e-6 * mode.max_tons_per_hour, state.plants.units[u].tons_per_hour - ramp)
        needed = plants.power_mw(before[[t]], np.full((1, len(before[t])), lowest))[0, u]
        each = zip(microgrid.fleets, state.fleets, service.working, strict=True)
        supply = available_mw[t] + sum(fleet.reserve_mw(fleet_state, working) for fleet, fleet_state, working in each)
        left = state.tons + stocks.gain_tons(setpoints[t : t + 1])[0] + lowest * stocks.yields[u, before[t, u]]
        if supply[next(buses for buses in grid.islands if bus in buses)].sum() < needed:
            setpoints.trip[t, u] = CAUSES.index("power") + 1
        elif (left[~stocks.is_bought] < -1e-9 * microgrid.scale.tons).any():
            setpoints.trip[t, u] = CAUSES.index("feed") + 1
