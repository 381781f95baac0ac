"""From a solution's setpoints to a power flow that keeps the limits, and the stops in it that are forced."""

from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.operations.microgrid import Microgrid
from twin.operations.power_flow import Flows, PowerFlow
from twin.operations.scheduling.schedule import Cause, Setpoints, Trips
from twin.operations.state import State

TRIMMING_ROUNDS = 12
"""Trimming a battery changes the losses, so it is repeated until nothing moves."""


def run_flows(
    grid: PowerFlow, setpoints: Setpoints, generation_mw: Floats, available_mw: Floats, stored_mwh: Floats
) -> tuple[Setpoints, Flows]:
    """The AC power flow. Where losses are less than was allowed for and nothing takes the surplus, batteries give less.

    They then hold more, and take that much less when they are next full.
    """
    microgrid, store_mw = grid.microgrid, setpoints.store_mw.copy()
    for _ in range(TRIMMING_ROUNDS):
        flows = grid.run(generation_mw, microgrid.load_mw(setpoints.power_mw, store_mw), available_mw)
        before, surplus = store_mw.copy(), -np.nan_to_num(flows.lacking_mw).clip(max=0)
        for buses in grid.parts if microgrid.stores and surplus.max() > grid.tolerance_mw else ():
            giving = -store_mw.clip(max=0) * microgrid.bus_of_store[:, buses].any(axis=1)
            share = surplus[:, buses].sum(axis=1) / np.maximum(giving.sum(axis=1), grid.tolerance_mw)
            store_mw += giving * share.clip(max=1)[:, None]
        if (store_mw == before).all():
            break
        _keep_within_room(microgrid, store_mw, stored_mwh)
    return replace(setpoints, store_mw=before), flows


def _keep_within_room(microgrid: Microgrid, store_mw: Floats, stored_mwh: Floats) -> None:
    efficiency = np.array([cells.efficiency for cells in microgrid.cells])
    for flows in store_mw:
        np.minimum(flows, (microgrid.store_room_mwh - stored_mwh).clip(min=0) / efficiency, out=flows)
        stored_mwh = stored_mwh + microgrid.store_gain_mwh(flows)


def forced_stops(
    grid: PowerFlow, state: State, setpoints: Setpoints, available_mw: Floats, stores_working: tuple[int, ...]
) -> Trips:
    """The stops of units with a start cost or a stay that are in an island, and could not have run that hour.

    Even for their lowest rate, there is too little power in the generators and batteries, or too little feed in stock.
    """
    microgrid, trips = grid.microgrid, dict[tuple[int, int], Cause]()
    before = np.vstack(
        [
            [names.index(unit.mode) for names, unit in zip(microgrid.modes, state.units, strict=True)],
            setpoints.mode[:-1],
        ]
    ).astype(int)
    for t, u in np.argwhere(before != setpoints.mode).tolist() if grid.islands else ():
        plant, names = microgrid.rules[u], microgrid.modes[u]
        mode = plant.modes[names[before[t, u]]]
        has_stopped = mode.reaction and names[setpoints.mode[t, u]] == plant.tripped_mode
        if not has_stopped or not (plant.has_start_cost or plant.longest_stay > 1):
            continue
        lowest = max(mode.min_tons_per_hour, 1e-6 * mode.max_tons_per_hour)
        needed = microgrid.power_mw(before[[t]], np.full((1, len(before[t])), lowest))[0, u]
        stored = state.stored_mwh + microgrid.store_gain_mwh(setpoints.store_mw[:t]).sum(axis=0)
        giving = [
            min(c.power_mw * n, c.efficiency * mwh)
            for c, n, mwh in zip(microgrid.cells, stores_working, stored, strict=True)
        ]
        supply = available_mw[t] + np.array(giving) @ microgrid.bus_of_store
        island = next(
            (buses for buses in grid.islands if microgrid.buses.index(microgrid.units[u].site) in buses), None
        )
        stocks = state.stocks + microgrid.net_tons(setpoints.mode[: t + 1], setpoints.tons_per_hour[: t + 1]).sum(
            axis=0
        )
        stocks[microgrid.followed] += setpoints[: t + 1].shipped_tons(microgrid).sum(axis=0)
        if island is not None and supply[island].sum() < needed:
            trips[state.hour + t, u] = "power"
        elif (
            island is not None
            and (stocks + lowest * microgrid.yields[u][before[t, u]] < -1e-9 * microgrid.scale.tons)[
                microgrid.feedstocks
            ].any()
        ):
            trips[state.hour + t, u] = "feed"
    return trips
