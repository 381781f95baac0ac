"""The AC power flow on which every schedule is checked and all money is settled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from power_grid_model import ComponentType, DatasetType, LoadGenType, PowerGridModel, initialize_array
from scipy.sparse.csgraph import connected_components

from twin.arrays import Floats
from twin.operations.microgrid import Microgrid, Service

WATTS = 1e6
BALANCED = 1e-7
"""An island counts as balanced within this share of the largest unit's power."""
BALANCING_ROUNDS = 40
"""Moving generation changes the losses, so an island's balance is found by repeating the power flow."""


@dataclass(frozen=True, eq=False)
class AcFlows:
    """A power flow by hour. It is NaN in an hour that has no solution.

    `flow_mw` enters a route at its first end. `loading` is the power at the sending end over the capacity.
    `lacking_mw` is what an island's generators fall short by, at its reference bus. At the coupling point, it is how
    far the import is beyond its limits.
    """

    generation_mw: Floats
    voltage_pu: Floats
    lacking_mw: Floats
    flow_mw: Floats
    loss_mw: Floats
    loading: Floats
    import_mw: Floats

    def __getitem__(self, hours: slice) -> "AcFlows":
        return AcFlows(*(values[hours] for values in vars(self).values()))


class PowerFlow:
    """The network that is in service. Loads and generators have unity power factor.

    A part that is cut off from the grid is an island. Its bus with the most generating capacity is the `reference`
    that holds the nominal voltage, and its generators together follow its load. Off-grid, the coupling point is the
    reference of its island, as in a plan. Generators that are not in an island follow the load as far as the
    connection's limits need. Places at one spot are one node.
    """

    def __init__(self, microgrid: Microgrid, service: Service) -> None:
        self.microgrid, self.circuits = microgrid, np.array(service.circuits, dtype=float)
        self.live = np.flatnonzero(self.circuits)
        buses = len(microgrid.buses)
        self._node = np.array([microgrid.buses.index(bus) for bus in _first_at_spot(microgrid)])
        ends = np.array([[microgrid.buses.index(bus) for bus in route] for route in microgrid.routes], int)
        self._ends, self._to_node = self._node[ends.reshape(-1, 2)], np.eye(buses)[self._node]
        linked = self._to_node.copy()
        linked[tuple(self._ends[self.live].T)] = 1
        count, part = connected_components(linked, directed=False)
        self.islanded = (part != part[-1]) | (not service.connected)
        capacity = microgrid.available_mw(np.ones(len(microgrid.profiles))) + microgrid.firm_mw()
        members = [np.flatnonzero(part == label) for label in range(count)]
        self.islands = [group for group in members if self.islanded[group[0]]]
        self.references = [int(self._node[group[capacity[group].argmax()]]) for group in self.islands]
        if microgrid.case.spec.grid.is_off_grid:
            self.references[part[-1]] = buses - 1
        self._connected = service.connected
        self._sources = [*self.references, *[buses - 1] * service.connected]
        self.is_held = np.isin(self._node, self._sources)
        """For each bus, whether it is held at the nominal voltage."""
        self.parts = [*self.islands, *(group for group in members if not self.islanded[group[0]])]
        self.tolerance_mw = BALANCED * microgrid.scale.power_mw
        self._model = PowerGridModel(self._network(self._sources)) if len(self.live) else None

    def _network(self, sources: list[int]) -> dict[Any, Any]:
        case, buses = self.microgrid.case, len(self.microgrid.buses)
        grid, circuits = case.spec.grid, self.circuits[self.live]
        km = np.array([case.distance_km(*route) for route in self.microgrid.routes])[self.live]
        ends = self._ends[self.live]
        columns: dict[ComponentType, dict[str, Any]] = {
            ComponentType.node: {"u_rated": np.full(buses, 1000 * np.sqrt(grid.ohm_per_unit))},
            ComponentType.sym_load: {
                "node": np.arange(buses),
                **{"status": 1, "type": LoadGenType.const_power, "p_specified": 0, "q_specified": 0},
            },
            ComponentType.source: {"node": sources, "status": 1, "u_ref": grid.pcc_voltage_pu, "sk": 1e20},
            ComponentType.line: {
                "from_node": ends[:, 0],
                "to_node": ends[:, 1],
                "r1": np.maximum(grid.circuit.resistance_ohm_per_km * km / circuits, 1e-6),
                "x1": grid.circuit.reactance_ohm_per_km * km / circuits,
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

    def run(self, generation_mw: Floats, load_mw: Floats, available_mw: Floats) -> AcFlows:
        """Solve each hour. `generation_mw` is moved within what is available until islands balance and limits hold."""
        generation, rules = generation_mw.copy(), self.microgrid.case.spec.grid
        for _ in range(BALANCING_ROUNDS):
            voltage, entering, leaving, sources = self._solve(load_mw - generation)
            import_mw = sources[:, -1].copy() if self._connected else np.zeros(len(generation))
            if self._connected:
                sources[:, -1] -= import_mw.clip(*rules.limits_mw)
            balanced = self._balance(generation, np.nan_to_num(sources), available_mw)
            if np.abs(balanced - generation).max() < self.tolerance_mw:
                break
            generation = balanced
        lacking = np.zeros_like(generation)
        lacking[:, self._sources] = sources
        capacity_mw = rules.circuit.capacity_kw / 1000 * np.maximum(self.circuits, 1) if len(self.circuits) else 1
        loading = np.maximum(np.abs(entering), np.abs(leaving)) / capacity_mw
        return AcFlows(generation, voltage, lacking, entering, entering - leaving, loading, import_mw)

    @cached_property
    def shift_factors(self) -> Floats:
        """The lossless flow on each route (a column) for one MW sent from each bus to the coupling point."""
        unit, ends = np.eye(len(self.microgrid.buses))[:, :-1], self._ends
        incidence = unit[ends[:, 0]] - unit[ends[:, 1]]
        km = np.array([max(self.microgrid.case.distance_km(*route), 1e-6) for route in self.microgrid.routes])
        weighted = incidence.T * (self.circuits / km)
        return np.pad(np.linalg.pinv(weighted @ incidence) @ weighted, ((0, 1), (0, 0)))[self._node]

    def import_per_mwh(self, flows: AcFlows) -> Floats:
        """By hour and bus, the import that one more MWh of load takes. A line's loss grows with its flow's square."""
        flow = flows.flow_mw - flows.loss_mw / 2
        per_flow = np.divide(2 * flows.loss_mw, flow, out=0 * flow, where=np.abs(flow) > self.tolerance_mw)
        return np.asarray(1 - per_flow @ self.shift_factors.T)

    def within_limits(self, flows: AcFlows) -> NDArray[np.bool_]:
        """For each hour, whether it has a solution that keeps every limit."""
        low, high = self.microgrid.case.spec.grid.voltage_limits_pu
        voltages = (flows.voltage_pu >= low - 1e-9) & (flows.voltage_pu <= high + 1e-9)
        balanced = np.abs(flows.lacking_mw) < 10 * self.tolerance_mw
        return np.asarray((voltages & balanced).all(axis=1) & (flows.loading <= 1).all(axis=1))

    def _balance(self, generation: Floats, sources: Floats, available: Floats) -> Floats:
        balanced = generation.copy()
        for position, buses in enumerate(self.parts):
            if not (lacking := sources[:, [position]]).any():
                continue
            room = np.where(lacking > 0, available[:, buses] - generation[:, buses], generation[:, buses])
            balanced[:, buses] += room * np.clip(
                lacking / np.maximum(room.sum(axis=1, keepdims=True), 1e-5 * self.tolerance_mw), -1, 1
            )
        return balanced

    def _solve(self, net_load_mw: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Voltages, the power that enters and leaves each route, and the power from each source."""
        net_load_mw = net_load_mw @ self._to_node
        entering, leaving = np.zeros((2, len(net_load_mw), len(self.circuits)))
        if self._model is None:
            nominal = np.full(net_load_mw.shape, self.microgrid.case.spec.grid.pcc_voltage_pu)
            return nominal, entering, leaving, net_load_mw[:, self._sources]
        wanted: dict[Any, Any] = {ComponentType.node: ["u_pu"], ComponentType.line: ["p_from", "p_to"]}
        result: Any = self._model.calculate_power_flow(
            update_data={ComponentType.sym_load: {"p_specified": np.ascontiguousarray(net_load_mw * WATTS)}},
            output_component_types=wanted,
            error_tolerance=1e-10,
            max_iterations=50,
            continue_on_batch_error=True,
        )
        entering[:, self.live] = result[ComponentType.line]["p_from"] / WATTS
        leaving[:, self.live] = -result[ComponentType.line]["p_to"] / WATTS
        voltage = result[ComponentType.node]["u_pu"][:, self._node]
        if self._model.batch_error is not None:
            failed = self._model.batch_error.failed_scenarios
            voltage[failed] = entering[failed] = leaving[failed] = np.nan
        # A stiff source's own reading is the small difference of two huge currents, so sum its bus's flows instead.
        unit = np.eye(len(self.microgrid.buses))
        supplied = net_load_mw + entering @ unit[self._ends[:, 0]] - leaving @ unit[self._ends[:, 1]]
        return voltage, entering, leaving, supplied[:, self._sources]


def _first_at_spot(microgrid: Microgrid) -> list[str]:
    """For each bus, the one that stands for all at its spot. The coupling point stands for itself."""
    spots = [microgrid.case._bus_of[bus] for bus in microgrid.buses]
    first = dict(zip(spots[::-1], microgrid.buses[::-1], strict=True)) | {microgrid.case.pcc: microgrid.case.pcc}
    return [first[spot] for spot in spots]
