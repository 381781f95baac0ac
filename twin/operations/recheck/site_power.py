"""Contracts, loads, engines, and what each generator produced."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from twin.operations.recheck.books import SAME_SPOT_KM, Array, Books, close
from twin.operations.recheck.power import EXACT, METERED


def contracted_mw(books: Books) -> dict[str, Array]:
    weather, found = books.hourly("weather"), {}
    for place, name in books.contracts:
        rules = books.case["contracts"][name]
        factor = weather[f"{name}:{place}"] if rules["capacity_factors"] else np.ones(len(books.time))
        found[name] = books.counts[place, name] * rules["capacity_kw"] / 1000 * factor
    return found


def settled(books: Books) -> dict[str, Array]:
    """The market's price less the contract's, on all of its output."""
    price, contracts = books.hourly("grid")["price_per_mwh"], books.case.get("contracts", {})
    return {name: mw * (price - contracts[name]["price_per_mwh"]) for name, mw in contracted_mw(books).items()}


def produced_mw(books: Books) -> dict[tuple[str, str], Array]:
    """Engines as they are recorded. The rest of a site's generation comes from its cheapest and cleanest first."""
    found = {key: books.hourly("engines")["output_mw"][:, e] for e, key in enumerate(books.engines)}

    def merit(key: tuple[str, str]) -> tuple[float, ...]:
        return tuple(books.case["generators"][key[1]].get(rate) or 0 for rate in ("cost_per_mwh", "carbon_kg_per_mwh"))

    for place, name in sorted(books.renewables, key=merit):
        left = books.hourly("buses")["generation_mw"][:, books.sites.index(place)]
        left = left - sum(mw for (at, _), mw in found.items() if at == place)
        found[place, name] = np.clip(left, 0, books.available_mw(place, name))
    return found


def bought_fuel_mw(books: Books) -> Array:
    """Where a fuel is made too, the tons that are bought count as burnt first, in the site's best engine."""
    total = np.zeros(len(books.time))
    for stock, burnt in books.burnt.items():
        engines = [e for e, (at, name) in enumerate(books.engines) if (at, _fuel(books, name)["chemical"]) == stock]
        if stock in books.followed:
            bought = books.hourly("stocks")["purchased_tons"][:, books.followed.index(stock)]
            total += np.minimum(bought, burnt) / min(_fuel(books, books.engines[e][1])["tons_per_mwh"] for e in engines)
        else:
            total += books.hourly("engines")["output_mw"][:, engines].sum(axis=1)
    return total


def _fuel(books: Books, name: str) -> Any:
    return books.case["generators"][name]["fuel"]


def contract_faults(books: Books) -> Iterator[str]:
    if not books.case.get("contracts"):
        return
    output, small = contracted_mw(books), EXACT * books.size_mw
    total = close(books.hourly("grid")["contracted_mw"], sum(output.values()), small)
    yield from books.unless(total, ["grid"], "contracted_mw is not what the contracts' weather gives")
    for c, (name, amount) in enumerate(settled(books).items()):
        table = books.hourly("contracts")
        holds = close(table["output_mw"][:, c], output[name], small)
        holds &= close(table["settled"][:, c], amount, 1e-9 * np.abs(amount).max())
        yield from books.unless(holds, [name], "its output or its settlement is not the contract's")


def load_faults(books: Books) -> Iterator[str]:
    if not books.loads:
        return
    table, grid, small = books.hourly("loads"), books.hourly("grid"), EXACT * books.size_mw
    for n, (place, name) in enumerate(books.loads):
        kw, served, lost = books.case["loads"][name]["kw"], table["served_mw"][:, n], table["lost_mw"][:, n]
        kw = books.hourly("weather")[f"{name}:{place}"] if isinstance(kw, str) else kw
        holds = close(served + lost, kw / 1000, small) & (np.minimum(served, lost) >= 0)
        yield from books.unless(holds, [name], "what is served and what is lost are not the load")
    for total, column in (("other_load_mw", "served_mw"), ("lost_load_mw", "lost_mw")):
        yield from books.unless(
            close(grid[total], table[column].sum(axis=1), small), ["grid"], f"{total} is not the loads'"
        )


def may_spill(books: Books, place: str, spilt_mw: Array) -> Array:
    """For each hour, whether the engines that are linked to `place` may give `spilt_mw` (by engine) below their fuel.

    They do so where the lines lose less than was planned, and neither an export nor curtailing takes the rest. A
    schedule puts a line's loss, r * flow^2, on chords that end at the line's largest flow, at the lowest voltage. In an
    island the chords meet at zero, so it plans at most r * largest * |flow| / lowest^2. With the export at its limit a
    chord may pass over zero, and the largest flow takes the place of |flow|.
    """
    rules, routes, lines, circuits = books.case["grid"], books.site["circuits"], books.hourly("lines"), books.circuits
    if not routes:
        return np.zeros(len(books.time), bool)

    def are_linked(places: Sequence[str]) -> Array:
        return np.asarray(
            books.parts[:, [*map(books.buses.index, places)]] == books.parts[:, [books.buses.index(place)]]
        )

    engines = are_linked([at for at, _ in books.engines])
    spilt, from_fuel = ((mw * engines).sum(axis=1) for mw in (spilt_mw, books.hourly("engines")["output_mw"]))
    from_weather = (books.hourly("buses")["generation_mw"] * are_linked(books.sites)).sum(axis=1) - from_fuel
    has_grid = books.connected & are_linked([books.pcc])[:, 0]
    metered = METERED * books.size_mw
    could_export = books.hourly("grid")["import_mw"] + books.limit_mw("export") > metered

    low, high = np.square(rules["voltage_limits_pu"])
    ohms = [rules["line"]["resistance_ohm_per_km"] * max(books.km(a, b), SAME_SPOT_KM) for a, b, _ in routes]
    resistance = np.array(ohms) / rules["voltage_kv"] ** 2 / np.maximum(circuits, 1)
    largest = np.minimum(circuits * rules["line"]["capacity_kw"] / 1000, (high - low) / 2 / resistance)
    flow = np.where(has_grid[:, None], largest, np.abs(lines["flow_mw"]) + spilt[:, None])
    unspent = (resistance * largest * flow / low - lines["loss_mw"]) * are_linked([a for a, _, _ in routes])
    is_needed = ~(has_grid & could_export) & (from_weather <= spilt) & (spilt <= unspent.sum(axis=1))
    return np.asarray(is_needed | (spilt <= metered))  # A power flow finds the surplus only to within its tolerance.


def engine_faults(books: Books) -> Iterator[str]:
    """Engines give what their fuel yields, less any power that was planned for losses which did not occur."""
    if not books.engines:
        return
    table, small = books.hourly("engines"), EXACT * books.size_mw
    output, names = table["output_mw"], ["/".join(key) for key in books.engines]
    from_fuel = table["fuel_tons"] / [_fuel(books, name)["tons_per_mwh"] for _, name in books.engines]
    capacity = np.column_stack([books.capacity_mw(*key) for key in books.engines])
    spilt = from_fuel - output
    is_excused = np.column_stack([may_spill(books, place, spilt) for place, _ in books.engines])
    for holds, problem in (
        ((output >= 0) & (from_fuel <= capacity + small), "runs beyond the capacity in service, or below zero"),
        ((spilt >= -small) & ((spilt <= small) | is_excused), "its output is not its fuel's"),
    ):
        yield from books.unless(holds, names, problem)
    holds = close(books.hourly("grid")["engine_mw"], output.sum(axis=1), small)
    yield from books.unless(holds, ["grid"], "engine_mw is not the engines'")
