"""The AC power flow on which every schedule is checked and all money is settled."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from power_grid_model import ComponentType, DatasetType, LoadGenType, PowerGridModel, initialize_array
from scipy.sparse.csgraph import connected_components

from twin.arrays import Floats
from twin.operations.microgrid import Microgrid, Service

WATTS = 1e6
BALANCED_MW = 1e-7
BALANCING_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Flows:
    """A power flow by hour. It is NaN in an hour that has no solution.

    `flow_mw` enters a route at its first end. `loading` is the power at the sending end over the capacity.
    `lacking_mw` is what an island's generators fall short by, at its reference bus.
    """

    generation_mw: Floats
    voltage_pu: Floats
    lacking_mw: Floats
    flow_mw: Floats
    loss_mw: Floats
    loading: Floats
    import_mw: Floats

    def __getitem__(self, hours: slice) -> "Flows":
        return Flows(*(getattr(self, field.name)[hours] for field in fields(self)))


class PowerFlow:
    """The network that is in service. Loads and generators have unity power factor.

    A part that is cut off from the grid is an island. Its bus with the most generating capacity is the `reference`
    that holds the coupling point's nominal voltage, and its generators together follow its load.
    """

    def __init__(self, microgrid: Microgrid, service: Service) -> None:
        self.microgrid, self.circuits = microgrid, np.array(service.circuits, dtype=float)
        self.live = np.flatnonzero(self.circuits)
        buses = len(microgrid.buses)
        self._ends = np.array(
            [[microgrid.buses.index(bus) for bus in route] for route in microgrid.routes], int
        ).reshape(-1, 2)
        linked = np.zeros((buses, buses))
        linked[tuple(self._ends[self.live].T)] = 1
        count, part = connected_components(linked, directed=False)
        self.islanded = (part != part[-1]) | (not service.connected)
        capacity = microgrid.available_mw(np.ones(len(microgrid.generators)), microgrid.service())
        members = [np.flatnonzero(part == label) for label in range(count)]
        self.islands = [group for group in members if self.islanded[group[0]]]
        self.references = [int(group[capacity[group].argmax()]) for group in self.islands]
        self._connected = service.connected
        self._model = PowerGridModel(self._network([*self.references, *[buses - 1] * service.connected]))

    def _network(self, sources: list[int]) -> dict[Any, Any]:
        case, buses = self.microgrid.case, len(self.microgrid.buses)
        grid, circuits = case.spec.grid, self.circuits[self.live]
        km = np.array([case.distance_km(*route) for route in self.microgrid.routes])[self.live]
        ends = self._ends[self.live]
        columns: dict[ComponentType, dict[str, Any]] = {
            ComponentType.node: {"u_rated": np.full(buses, grid.voltage_kv * 1000)},
            ComponentType.sym_load: {
                "node": np.arange(buses),
                **{"status": 1, "type": LoadGenType.const_power, "p_specified": 0, "q_specified": 0},
            },
            ComponentType.source: {"node": sources, "status": 1, "u_ref": grid.pcc_voltage_pu, "sk": 1e20},
            ComponentType.line: {
                "from_node": ends[:, 0],
                "to_node": ends[:, 1],
                "r1": np.maximum(grid.line.resistance_ohm_per_km * km / circuits, 1e-6),
                "x1": grid.line.reactance_ohm_per_km * km / circuits,
                **{"from_status": 1, "to_status": 1, "c1": 0, "tan1": 0},
            },
        }
        network, first_id = {}, 0
        for component, values in columns.items():
            size = len(next(iter(values.values())))
            network[component] = array = initialize_array(DatasetType.input, component, size)
            for name, value in {"id": np.arange(first_id, first_id + size), **values}.items():
                array[name] = value
            first_id += size
        return {component: array for component, array in network.items() if len(array)}

    def run(self, generation_mw: Floats, load_mw: Floats, available_mw: Floats) -> Flows:
        """Solve each hour. In islands, `generation_mw` is moved within what is available until it meets the load."""
        generation = generation_mw.copy()
        for _ in range(BALANCING_ROUNDS):
            voltage, entering, leaving, sources = self._solve(load_mw - generation)
            balanced = self._balance(generation, np.nan_to_num(sources), available_mw) if self.islands else generation
            if np.abs(balanced - generation).max() < BALANCED_MW:
                break
            generation = balanced
        lacking = np.zeros_like(generation)
        lacking[:, self.references] = sources[:, : len(self.references)]
        capacity_mw = self.microgrid.case.spec.grid.line.capacity_kw / 1000 * np.maximum(self.circuits, 1)
        loading = np.maximum(np.abs(entering), np.abs(leaving)) / capacity_mw
        import_mw = sources[:, -1] if self._connected else np.zeros(len(generation))
        return Flows(generation, voltage, lacking, entering, entering - leaving, loading, import_mw)

    @cached_property
    def shift_factors(self) -> Floats:
        """The lossless flow on each live route (a column) for one MW sent from each bus to the coupling point."""
        unit, ends = np.eye(len(self.microgrid.buses))[:, :-1], self._ends[self.live]
        incidence = unit[ends[:, 0]] - unit[ends[:, 1]]
        km = np.array([max(self.microgrid.case.distance_km(*route), 1e-6) for route in self.microgrid.routes])
        weighted = incidence.T * (self.circuits / km)[self.live]
        return np.pad(np.linalg.pinv(weighted @ incidence) @ weighted, ((0, 1), (0, 0)))

    def within_limits(self, flows: Flows) -> NDArray[np.bool_]:
        """For each hour, whether it has a solution that keeps every limit."""
        low, high = self.microgrid.case.spec.grid.voltage_limits_pu
        voltages = (flows.voltage_pu >= low - 1e-9) & (flows.voltage_pu <= high + 1e-9)
        balanced = np.abs(flows.lacking_mw) < 10 * BALANCED_MW
        return np.asarray((voltages & balanced).all(axis=1) & (flows.loading <= 1).all(axis=1))

    def _balance(self, generation: Floats, sources: Floats, available: Floats) -> Floats:
        balanced = generation.copy()
        for position, buses in enumerate(self.islands):
            lacking = sources[:, [position]]
            room = np.where(lacking > 0, available[:, buses] - generation[:, buses], generation[:, buses])
            balanced[:, buses] += room * np.clip(lacking / np.maximum(room.sum(axis=1, keepdims=True), 1e-12), -1, 1)
        return balanced

    def _solve(self, net_load_mw: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Voltages, the power that enters and leaves each route, and the power from each source."""
        wanted: dict[Any, Any] = {ComponentType.node: ["u_pu"]}
        if len(self.live):
            wanted[ComponentType.line] = ["p_from", "p_to"]
        result: Any = self._model.calculate_power_flow(
            update_data={ComponentType.sym_load: {"p_specified": np.ascontiguousarray(net_load_mw * WATTS)}},
            output_component_types=wanted,
            error_tolerance=1e-10,
            max_iterations=50,
            continue_on_batch_error=True,
        )
        entering, leaving = np.zeros((2, len(net_load_mw), len(self.circuits)))
        if len(self.live):
            entering[:, self.live] = result[ComponentType.line]["p_from"] / WATTS
            leaving[:, self.live] = -result[ComponentType.line]["p_to"] / WATTS
        voltage = result[ComponentType.node]["u_pu"]
        if self._model.batch_error is not None:
            failed = self._model.batch_error.failed_scenarios
            voltage[failed] = entering[failed] = leaving[failed] = np.nan
        # A stiff source's own reading is the small difference of two huge currents, so sum its bus's flows instead.
        unit = np.eye(len(self.microgrid.buses))
        supplied = net_load_mw + entering @ unit[self._ends[:, 0]] - leaving @ unit[self._ends[:, 1]]
        return voltage, entering, leaving, supplied[:, [*self.references, *[-1] * self._connected]]
