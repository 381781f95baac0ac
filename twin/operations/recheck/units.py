"""Each unit's rate limits, ramps, minimum stays, order of modes and power."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from twin.operations.recheck.books import Array, Books, close

SHARE = 2e-6
"""The tolerance, as a share of the largest unit's output or power."""


def unit_faults(books: Books) -> Iterator[str]:
    table, tons = books.hourly("units"), SHARE * books.size_tons
    for u, (name, _, plant) in enumerate(books.units):
        modes = books.case["plants"][plant]["modes"]
        mode, rate, power, tripped = (
            table[column][:, u] for column in ("mode", "tons_per_hour", "power_mw", "tripped")
        )
        if unknown := list(books.unless(np.isin(mode, list(modes)), [name], "is in a mode that its plant lacks")):
            yield from unknown
            continue
        low, high, ramp, needed = np.zeros((4, len(mode)))
        running = np.zeros(len(mode), bool)
        for label, rules in modes.items():
            needed[mode == label] = rules.get("base_kw", 0) / 1000
            if rules["reaction"] and (inside := mode == label).any():
                running |= inside
                low[inside], high[inside] = rules["min_tons_per_hour"], rules["max_tons_per_hour"]
                ramp[inside] = np.inf if rules["ramp_tons_per_hour"] is None else rules["ramp_tons_per_hour"]
                needed[inside] += kilowatts(books, plant, label, rate[inside]) / 1000
        is_out, has_no_dark_mode = (
            books.lost("unit", name) > 0,
            all(m["reaction"] or m.get("base_kw") for m in modes.values()),
        )
        needed[is_out | (tripped & ~running & has_no_dark_mode & (power == 0))] = 0
        switched, before = np.concatenate([[True], mode[1:] != mode[:-1]]), previous_modes(books, modes, mode)
        for holds, problem in (
            ((rate >= low - tons) & (rate <= high + tons), "runs outside its mode's rate limits"),
            (switched | (np.abs(np.diff(rate, prepend=0)) <= ramp + tons), "changes its rate faster than its ramp"),
            (_stays_kept(modes, mode, before, tripped & ~running), "leaves a mode before its minimum stay"),
            (close(power, needed, SHARE * books.size_mw), "draws other power than its rate needs"),
            (
                _order_kept(modes, mode, before) | (tripped & ~running),
                "enters a mode from one that `after` does not allow",
            ),
            (~running | ~is_out, "runs during its outage"),
        ):
            yield from books.unless(holds, [name], problem)
    if (trips := int(table["tripped"].sum())) != books.summary["trips"]:
        yield f"units.parquet marks {trips} trips, but the summary counts {books.summary['trips']}."


def kilowatts(books: Books, plant: str, mode: str, rate: Array) -> Array:
    rules, handling = books.case["plants"][plant]["modes"][mode], books.case["plants"][plant]["handling_kwh_per_ton"]
    curve = rules["power_curve"]
    cell = np.interp(rate, *np.array(curve).T) if curve else rate * (rules["kwh_per_ton"] or 0)
    moved = books.tons_per_base_ton(plant, mode)
    return np.asarray(cell + sum(kwh * abs(moved.get(name, 0)) * rate for name, kwh in handling.items()))


def fewest_mwh(books: Books, plant: str, chemical: str) -> float:
    """The fewest MWh for a ton of the chemical. A mode's best rate is at an end or a bend of its curve."""
    found = [np.inf]
    for name, mode in books.case["plants"][plant]["modes"].items():
        if (ratio := books.tons_per_base_ton(plant, name).get(chemical, 0)) > 0:
            ends = [mode["min_tons_per_hour"], mode["max_tons_per_hour"]]
            rates = np.clip([*ends, *(rate for rate, _ in mode["power_curve"] or ())], *ends)
            rates = rates[rates > 0]
            found += list((kilowatts(books, plant, name, rates) + mode.get("base_kw", 0)) / 1000 / (rates * ratio))
    return float(min(found))


def previous_modes(books: Books, modes: Mapping[str, Any], mode: Array) -> Array:
    """Each hour's mode in the hour before. Units start in their first idle mode, and in a cyclic year in any."""
    idle = next(name for name, rules in modes.items() if not rules["reaction"])
    return np.concatenate([[mode[0] if books.is_cyclic else idle], mode[:-1]])


def _order_kept(modes: Mapping[str, Any], mode: Array, before: Array) -> Array:
    kept = np.ones(len(mode), bool)
    for name, rules in modes.items():
        if rules.get("after") is not None:
            kept &= (mode != name) | np.isin(before, [name, *rules["after"]])
    return kept


def _stays_kept(modes: Mapping[str, Any], mode: Array, before: Array, tripped: Array) -> Array:
    """False where a unit leaves a mode too soon, unless it is marked as tripped. No stay binds at the start."""
    kept, free_at = np.ones(len(mode), bool), 0
    for hour in np.flatnonzero(mode != before):
        kept[hour] = hour >= free_at or tripped[hour]
        stay = modes[mode[hour]]["min_stay_hours"]
        free_at = hour + (stay.get(before[hour], 1) if isinstance(stay, dict) else stay)
    return kept
