"""Generation, and an AC power flow of the recorded injections."""

from collections.abc import Iterator

import numpy as np

from twin.operations.recheck.books import Array, Books, close

SMALL, VOLTAGE_PU, LOADING = 1e-6, 1e-5, 1e-3
EXACT, METERED = 3e-7, 1e-4
"""The tolerances of a sum and of two power flows' difference, as shares of the largest unit's power."""
ITERATIONS = 2000


def generation_faults(books: Books) -> Iterator[str]:
    buses, sites = books.hourly("buses"), books.sites
    available, from_fuel, load = np.zeros((3, len(books.time), len(sites)))
    for place, name in books.renewables:
        available[:, sites.index(place)] += books.available_mw(place, name)
    for e, (place, _) in enumerate(books.engines):
        from_fuel[:, sites.index(place)] += books.hourly("engines")["output_mw"][:, e]
    for (_, place, _), power in zip(books.units, books.hourly("units")["power_mw"].T, strict=True):
        load[:, sites.index(place)] += power
    generation, small = buses["generation_mw"] - from_fuel, EXACT * books.size_mw
    for holds, problem in (
        (close(buses["available_mw"], available + from_fuel, small), "available_mw is not what the weather gives"),
        ((generation >= -small) & (generation <= available + small), "generates more than is available, or below zero"),
        (close(buses["load_mw"], load, small), "load_mw is not the sum of its units' power"),
    ):
        yield from books.unless(holds, sites, problem)


def network_faults(books: Books) -> Iterator[str]:
    buses, lines, grid, rules = books.hourly("buses"), books.hourly("lines"), books.hourly("grid"), books.case["grid"]
    names, routes = books.buses, [f"{a}/{b}" for a, b, _ in books.site["circuits"]]
    circuits, connected, metered = books.circuits, books.connected, METERED * books.size_mw
    injected = np.pad(buses["generation_mw"] - buses["load_mw"], ((0, 0), (0, 1)))
    for b, (place, _) in enumerate(books.batteries):
        stores = books.hourly("batteries")
        injected[:, names.index(place)] += stores["discharge_mw"][:, b] - stores["charge_mw"][:, b]
    for table, column, keys in (("loads", "served_mw", books.loads), ("tanks", "power_mw", books.vessels)):
        for k, (place, _) in enumerate(keys):
            injected[:, names.index(place)] -= books.hourly(table)[column][:, k]
    claimed = np.column_stack([buses["voltage_pu"], np.full(len(books.time), rules["pcc_voltage_pu"])])

    voltage, unbalanced = np.zeros((2, *injected.shape))
    sent, received = np.zeros((2, *circuits.shape))
    layouts, which = np.unique(np.column_stack([circuits, connected]), axis=0, return_inverse=True)
    for number, layout in enumerate(layouts):
        hours = which.ravel() == number
        solved = _power_flow(
            books, books.parts[hours][0], layout[:-1], bool(layout[-1]), injected[hours], claimed[hours]
        )
        voltage[hours], unbalanced[hours], sent[hours], received[hours] = solved
    imported = np.where(connected, unbalanced[:, -1], 0)
    unbalanced[connected, -1] = 0

    low, high = rules["voltage_limits_pu"]
    capacity = (rules["line"]["capacity_kw"] / 1000 if routes else 1) * np.maximum(circuits, 1)
    loading = np.maximum(np.abs(sent), np.abs(received)) / capacity
    for holds, subjects, problem in (
        (close(grid["import_mw"], imported, metered), ["grid"], "import_mw is not the AC power flow's"),
        (
            close(grid["loss_mw"], (sent - received).sum(axis=1), metered),
            ["grid"],
            "loss_mw is not the AC power flow's",
        ),
        (imported <= books.limit_mw("import") + 0.1 * metered, ["grid"], "the import is above its limit"),
        (-imported <= books.limit_mw("export") + 0.1 * metered, ["grid"], "the export is above its limit"),
        (close(unbalanced, 0, metered), names, "its island's generation does not meet load and losses"),
        ((voltage >= low - SMALL) & (voltage <= high + SMALL), names, "the voltage is outside its limits"),
        (close(claimed, voltage, VOLTAGE_PU)[:, :-1], books.sites, "voltage_pu is not the AC power flow's"),
        (loading <= 1 + SMALL, routes, "the line is overloaded"),
        (close(lines["loading"], loading, LOADING), routes, "loading is not the AC power flow's"),
        (close(lines["flow_mw"], sent, metered), routes, "flow_mw is not the AC power flow's"),
        (close(lines["loss_mw"], sent - received, metered), routes, "loss_mw is not the AC power flow's"),
    ):
        yield from books.unless(holds, subjects, problem)


def _power_flow(
    books: Books, part: Array, circuits: Array, connected: bool, injected: Array, claimed: Array
) -> tuple[Array, Array, Array, Array]:
    """Solve V = V0 + Z conj(S / V) by iteration, on a base of 1 MW.

    Returns voltages, the power that each bus lacks, and the power that enters and leaves each route. The grid holds
    the coupling point's voltage. In an island, the site whose recorded voltage is nominal does. Off-grid, if there is
    none, it is the coupling point. Places at one spot are one bus: the last of them, which has all their power.
    """
    rules, names, spot = books.case["grid"], books.buses, books.spots
    injected = injected @ np.eye(len(names))[spot]
    start, end = np.zeros((2, len(circuits), len(names)))
    admittance = np.zeros(len(circuits), complex)
    for position, (a, b, _) in enumerate(books.site["circuits"]):
        ohm_per_km = complex(rules["line"]["resistance_ohm_per_km"], rules["line"]["reactance_ohm_per_km"])
        start[position, spot[names.index(a)]] = end[position, spot[names.index(b)]] = 1
        admittance[position] = circuits[position] * rules["voltage_kv"] ** 2 / (ohm_per_km * max(books.km(a, b), 1e-6))
    off_nominal = np.full(len(names), np.inf)
    np.minimum.at(off_nominal, spot[:-1], np.abs(claimed[:, :-1] - rules["pcc_voltage_pu"]).sum(axis=0))
    if books.is_off_grid:
        off_nominal[-1] = min(off_nominal[-1], SMALL)
    slack = np.array([min(np.flatnonzero(part == label), key=off_nominal.__getitem__) for label in part])
    if connected:
        slack[part == part[-1]] = len(names) - 1
    free = (slack != spot) & (spot == np.arange(len(names)))
    matrix = (start - end).T * admittance @ (start - end)
    impedance = np.linalg.inv(matrix[np.ix_(free, free)])
    flat = np.full(claimed.shape, complex(rules["pcc_voltage_pu"]))
    voltage, moving = flat.copy(), np.arange(len(flat))
    with np.errstate(all="ignore"):
        for _ in range(ITERATIONS):
            cells = np.ix_(moving, np.flatnonzero(free))
            better = flat[cells] + np.conj(injected[cells] / voltage[cells]) @ impedance
            moving, voltage[cells] = moving[(np.abs(better - voltage[cells]) > 1e-13).any(axis=1)], better
            if not len(moving):
                break
        current = voltage @ (start - end).T * admittance
        sent, received = ((voltage @ side.T * np.conj(current)).real for side in (start, end))
    return np.abs(voltage)[:, spot], sent @ start - received @ end - injected, sent, received
