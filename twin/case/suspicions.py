"""What is allowed in a case, but is more often a mistake than not."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

import numpy as np
import pandas as pd

from twin.case.case import Case
from twin.case.hourly.history import clock, planning_years, price_years
from twin.case.places import FAR_KM
from twin.case.settings.schema import CaseSpec
from twin.inputs.faults import listing, quoted, year_ranges
from twin.inputs.yaml_file import Document
from twin.inputs.zones import HOUR, as_seconds, standard_time

_MASS_TOLERANCE = 0.02
_NOON_TOLERANCE_HOURS = 0.75


def suspicions(case: Case, document: Document) -> Iterator[str]:
    yield from _reactions(case, document)
    yield from _demand(case, document)
    yield from by_products(case)
    yield from _tanks(case, document)
    yield from _empty_start(case, document)
    if case.spec.locations is not None:
        yield from _places(case, document)
    if case.spec.market.prices is not None:
        yield from _prices(case, document)
    for name, table in case.capacity_factors.items():
        yield from _weather(case, name, table) if name in case.spec.generators else ()


def _reactions(case: Case, document: Document) -> Iterator[str]:
    chemicals = case.spec.chemicals
    for name, plant in case.spec.plants.items():
        for mode_name, mode in plant.modes.items():
            masses = [moles * chemicals[chemical].molar_mass for chemical, moles in mode.reaction.items()]
            used, made = -sum(mass for mass in masses if mass < 0), sum(mass for mass in masses if mass > 0)
            if abs(made - used) > _MASS_TOLERANCE * max(used, made):
                yield (
                    f"{document.where('plants', name, 'modes', mode_name, 'reaction')}: does not conserve mass: "
                    f"{used:g} g go in and {made:g} g come out. Check the moles and the molar masses."
                )


def by_products(case: Case) -> Iterator[str]:
    """Products that nobody takes and that may not be let go, so that their plant must stop once its storage is full."""
    spec = case.spec
    taken = {chemical for (_, chemical, _), tons in case.demand.items() if tons}
    taken |= {name for name, chemical in spec.chemicals.items() if chemical.spot_by_month}
    taken |= {generator.fuel.chemical for generator in spec.generators.values() if generator.fuel}
    taken |= {c for p in spec.plants.values() for mode in p.modes.values() for c, n in mode.reaction.items() if n < 0}
    for name, plant in spec.plants.items():
        made = dict.fromkeys(c for mode in plant.modes.values() for c, moles in mode.reaction.items() if moles > 0)
        for chemical in made if taken.intersection(made) else ():
            room = plant.room_for(chemical)
            if chemical not in taken and room is not None and spec.chemicals[chemical].disposal_per_ton is None:
                fate = f"must stop making it once its {room:g} t of storage are full"
                fate = "cannot make any in a cyclic year" if spec.is_cyclic else fate
                yield (
                    f"Nobody takes the by-product {quoted(chemical)}, so a unit of {quoted(name)} {fate}. "
                    f"To let it go, set chemicals.{chemical}.disposal_per_ton."
                )


def _tanks(case: Case, document: Document) -> Iterator[str]:
    for name, tank in case.spec.tanks.items():
        for plant, rules in case.spec.plants.items():
            handles = any(tank.chemical in mode.reaction for mode in rules.modes.values())
            if handles and rules.room_for(tank.chemical) is None:
                yield (
                    f"{document.where('tanks', name)}: {quoted(plant)} stores any amount of {quoted(tank.chemical)} "
                    f"for nothing, so no tank will pay beside it. Set plants.{plant}.storage_tons."
                )


def _empty_start(case: Case, document: Document) -> Iterator[str]:
    """Where a year is likely to draw on what the last one left, unless the case says how its year starts."""
    spec, wanted = case.spec, defaultdict[str, np.ndarray](lambda: np.zeros(12))
    if "year" in spec.model_fields_set:
        return
    for (_, chemical, month), tons in case.demand.items():
        wanted[chemical][month - 1] += tons
    products = {name: tons for name, tons in wanted.items() if tons.any() and _may_be_stored(spec, name)}
    # Demand is early if it runs a whole month ahead of an even pace.
    early = [name for name, tons in products.items() if (tons - tons.mean()).cumsum().max() > tons.mean()]
    early = [name for name in early if spec.chemicals[name].delivery != "yearly"]
    mean_kw = sum(tons.sum() * _least_kwh_per_ton(spec, name) for name, tons in wanted.items()) / 8760
    needs_weather = spec.grid.import_limit_kw is not None and spec.grid.import_limit_kw <= mean_kw
    if spec.generators and needs_weather and (products or spec.tanks or spec.batteries):
        reason = "the grid cannot carry the plants until the weather has filled the stores"
    elif early:
        reason = f"much of the demand for {listing(early)} comes early in the year"
    else:
        return
    yield (
        f"{document.where('year')}: a year starts empty, and {reason}. That can understate the profit and the storage "
        "that pays. Set `year: cyclic` to end each year as it began, or `year: from-rest` to keep the empty start."
    )


def _may_be_stored(spec: CaseSpec, chemical: str) -> bool:
    makers = (p for p in spec.plants.values() if any(mode.reaction.get(chemical, 0) > 0 for mode in p.modes.values()))
    has_tank = any(tank.chemical == chemical for tank in spec.tanks.values())
    return has_tank or any(plant.room_for(chemical) != 0 for plant in makers)


def _least_kwh_per_ton(spec: CaseSpec, chemical: str) -> float:
    """The least kWh a ton of the plants with this base chemical, among the modes that state one figure."""
    modes = (mode for plant in spec.plants.values() if plant.base_chemical == chemical for mode in plant.modes.values())
    return min((mode.kwh_per_ton for mode in modes if mode.reaction and mode.kwh_per_ton), default=0.0)


def _demand(case: Case, document: Document) -> Iterator[str]:
    label = case._label("demand") if isinstance(case.spec.demand, str) else document.where("demand")
    modes = [mode for plant in case.spec.plants.values() for mode in plant.modes.values()]
    made = {chemical for mode in modes for chemical, moles in mode.reaction.items() if moles > 0}
    wanted = {chemical for (_, chemical, _), tons in case.demand.items() if tons}
    if not wanted:
        if not any(chemical.spot_by_month for chemical in case.spec.chemicals.values()):
            yield f"{label}: nobody wants anything, so no plant will pay."
        return
    if wanted - made:
        yield f"{label}: no plant makes {listing(sorted(wanted - made))}, so all demand for it is a shortfall."
    if silent := sorted(set(range(1, 13)) - {month for _, _, month in case.demand}):
        yield f"{label}: has no row for the months {listing(silent)}, so their demand is 0."


def _places(case: Case, document: Document) -> Iterator[str]:
    label = case._label("locations")
    if far := [site for site in case.sites if case.distance_km(site, case.pcc) > FAR_KM]:
        yield f"{label}: {listing(far)}: more than {FAR_KM} km from {quoted(case.pcc)}. Check the coordinates' signs."
    pcc = case.locations[case.pcc]
    offset = standard_time(clock(case), 2020).utcoffset(datetime(2020, 1, 1))
    ahead = offset.total_seconds() / HOUR if offset else 0
    off, if_swapped = (abs(_within_half_day(ahead - degrees / 15)) for degrees in (pcc.longitude, pcc.latitude))
    if ahead and (off > 3.5 or (off > 2 and if_swapped < 1)):
        yield (
            f"{document.where('timezone')}: this clock is {off:.0f} hours from the sun at longitude {pcc.longitude:g}. "
            f"Check the sign of each, and that latitude and longitude are not swapped in {label}."
        )


def _prices(case: Case, document: Document) -> Iterator[str]:
    label = case._label("market", "prices")
    if 0 < (typical := float(case.prices.abs().median())) < 1:
        yield f"{label}: a typical price is {typical:.3g}. Check that prices are per MWh, not per kWh."
    ends = {end.tz_convert(clock(case)).year for end in case.prices.index[[min(24, len(case.prices) - 1), -1]]}
    last_day = case.prices.index[-1].tz_convert(clock(case))
    if part := ends - set(price_years(case)) - ({last_day.year} if last_day.day_of_year == 1 else set()):
        first, last = (f"{end.tz_convert(clock(case)):%Y-%m-%d}" for end in case.prices.index[[0, -1]])
        yield f"{label}: runs from {first} to {last}, so {year_ranges(part)} is not whole and cannot be used."
    index = case.spec.market.price_index
    if unlisted := {year for year in planning_years(case) if year not in index and year < max(index, default=0)}:
        where = document.where("market", "price_index")
        yield f"{where}: has no factor for {year_ranges(unlisted)}, so plans take those prices as they are."


def _weather(case: Case, name: str, table: pd.DataFrame) -> Iterator[str]:
    label, generator = case._label("generators", name, "capacity_factors"), case.spec.generators[name]
    hour = (as_seconds(pd.DatetimeIndex(table.index)) // HOUR % 24).astype(np.int64)
    profiles = table.groupby(hour).mean()
    middle = profiles.index.to_numpy() + 0.5 + table.index[0].minute / 60
    is_named_solar = re.search(r"solar|photovolt|(?<![a-z])pv(?![a-z])", name.lower())
    dead, at_night, shifted = [], [], {}
    for site in case.sites:
        place, profile = case.locations[site], np.nan_to_num(profiles[site].to_numpy())
        if not profile.any():
            dead += [site] if generator.limit_at(site) != 0 else []
        elif case.spec.locations and (is_named_solar or np.sort(profile)[:4].sum() < 0.01 * profile.max()):
            from_noon = _within_half_day(middle + place.longitude / 15 - 12)
            if abs(place.latitude) < 63 and profile[np.abs(from_noon) > 10.5].sum() > 1e-5:
                at_night.append(site)
            late = np.angle((profile * np.exp(2j * np.pi * from_noon / 24)).sum()) * 24 / (2 * np.pi)
            if abs(late) > _NOON_TOLERANCE_HOURS:
                shifted[site] = late
    if dead:
        yield f"{label}: {quoted(name)} never produces at {listing(dead)}. Check these columns."
    if at_night:
        yield f"{label}: {quoted(name)} has solar output around midnight at {listing(at_night)}. Check the time zone."
    if shifted:
        late = next(iter(shifted.values()))
        yield (
            f"{label}: the output of {quoted(name)} centres {abs(late):.1f} hours {'after' if late > 0 else 'before'} "
            f"solar noon at {listing(shifted)}. Check the time zone and the longitude, and that times start the hour."
        )


def _within_half_day(hours: np.ndarray | float) -> np.ndarray:
    return (np.asarray(hours) + 12) % 24 - 12
