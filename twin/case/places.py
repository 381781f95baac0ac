"""The tables of locations and of demand."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Literal, get_args

import numpy as np

from twin.case.case import ONE_PCC, ONE_SITE, Demand, Location, great_circle_km
from twin.case.periods import DAYS_IN_MONTH
from twin.case.settings.fields import check_name
from twin.case.settings.rules import not_a
from twin.case.settings.schema import Orders
from twin.errors import InputError
from twin.inputs import limits
from twin.inputs.faults import Faults, listing, quoted, suggestion
from twin.tables.read import read_table

Role = Literal["site", "pcc", "partner"]
ROLES: dict[str, Role] = {role: role for role in get_args(Role)}
FAR_KM = 300
"""Further than this from the others, a place is unlikely to belong to the same microgrid."""


def natural_order(name: str) -> tuple[list[str], str]:
    """A sort key under which r2 comes before r10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())], name


def read_locations(path: Path, faults: Faults) -> dict[str, Location] | None:
    """Sites, the coupling point and partners, each in order of name, so that the order of rows changes no result.

    Wrong coordinates go to `faults` and still give a result, against which other files' names can be checked.
    """
    table, found = read_table(path, ("name", "role", "latitude", "longitude")), Faults()
    names, roles = table.text("name"), [role.lower() for role in table.text("role")]
    if len(table) > limits.LOCATIONS or roles.count("site") > limits.SITES:
        raise InputError(
            f"{table.label}: beyond the limit of {limits.SITES:,} sites or {limits.LOCATIONS:,} locations. Keep fewer."
        )
    rows: dict[str, int] = {}
    for row, (name, role) in enumerate(zip(names, roles, strict=True)):
        if role not in ROLES:
            found.append(f"{table.where(row)}: {quoted(role)} is not a role. {suggestion(role, ROLES)}")
        if rows.setdefault(name, row) != row:
            faults.append(
                f"{table.where(row)}: {quoted(name)} stands on line {table.lines[rows[name]]} too. Rename one."
            )
        if problem := site_name_fault(name):
            faults.append(f"{table.where(row)}: {problem}")
    if not found and (roles.count("pcc") != 1 or "site" not in roles):
        faults.append(
            f"{table.label}: has {roles.count('pcc')} rows with the role pcc, and {roles.count('site')} with the role "
            "site. Give exactly one pcc, the point of common coupling, and at least one site."
        )
    coordinates = [faults.attempt(table.numbers, name, most=360) for name in ("latitude", "longitude")]
    latitude, longitude = (np.zeros(len(table)) if column is None else column for column in coordinates)
    if found:
        faults.extend(found)
        return None
    ordered = sorted(rows.items(), key=lambda item: (list(ROLES).index(roles[item[1]]), natural_order(item[0])))
    places = {name: Location(ROLES[roles[row]], float(latitude[row]), float(longitude[row])) for name, row in ordered}
    if places and all(column is not None for column in coordinates):
        faults.extend(_coordinate_faults(places, lambda name: table.where(rows[name])))
    return places


def site_name_fault(name: str) -> str | None:
    try:
        check_name(name)
    except ValueError as error:
        return f"{quoted(name)} will not do: {error}."
    return "a location cannot be called 'time', which is a column of every series." if name.lower() == "time" else None


def _coordinate_faults(places: Mapping[str, Location], where: Callable[[str], str]) -> Iterator[str]:
    centre = Location("pcc", median(p.latitude for p in places.values()), median(p.longitude for p in places.values()))
    swapped = []
    for name, place in places.items():
        mirrored = Location(place.role, place.longitude, place.latitude)
        is_far = great_circle_km(place, centre) > FAR_KM > 3 * great_circle_km(mirrored, centre)
        if abs(place.longitude) <= 90 and (90 < abs(place.latitude) <= 180 or is_far):
            swapped.append(name)
        elif abs(place.latitude) > 90 or abs(place.longitude) > 180:
            yield (
                f"{where(name)}: {quoted(name)} is not on Earth. Give decimal degrees: latitude from -90 to 90, "
                "longitude from -180 to 180."
            )
    if swapped:
        first = places[swapped[0]]
        others = f" Likewise for {listing(swapped[1:], 30)}." if swapped[1:] else ""
        yield (
            f"{where(swapped[0])}: {quoted(swapped[0])} has latitude {first.latitude:g} and longitude "
            f"{first.longitude:g}, which look swapped. Swap them.{others}"
        )


def one_site(partners: Iterable[str]) -> dict[str, Location]:
    """The places of a case without `locations`: all at one spot, so that there are no lines and no transport."""
    roles: dict[str, Role] = {ONE_SITE: "site", ONE_PCC: "pcc"}
    roles |= dict.fromkeys(sorted(set(partners) - set(roles), key=natural_order), "partner")
    return {name: Location(role, 0.0, 0.0) for name, role in roles.items()}


def demand_of(orders: Orders) -> Demand:
    """Demand as it is written in `case.yaml`, in the order that `read_demand` gives."""
    demand: dict[tuple[str, str, int], float] = {}
    for consumer in sorted(orders, key=natural_order):
        for chemical, order in sorted(orders[consumer].items()):
            by_days = np.array(list(DAYS_IN_MONTH.values())) / 365 * (order.tons_per_year or 0)
            months = by_days if order.tons_per_month is None else np.broadcast_to(order.tons_per_month, 12)
            demand |= {(consumer, chemical, month): float(tons) for month, tons in enumerate(months, start=1)}
    return demand


def read_demand(path: Path, locations: Mapping[str, Location] | None, chemicals: Sequence[str]) -> Demand:
    """Tons by consumer, chemical and month. Names are checked against `locations` and `chemicals`, where known."""
    table, faults = read_table(path, ("consumer", "chemical", "month", "tons")), Faults()
    consumers, wanted = table.text("consumer"), table.text("chemical")
    faults.extend(unknown_demand(consumers, wanted, locations, chemicals, table.where))
    months, tons = faults.attempt(table.months, "month"), faults.attempt(table.numbers, "tons")
    if tons is not None:
        faults.attempt(table.refuse, tons < 0, "tons", "is negative. List what partners sell under `suppliers`.")
    rows: dict[tuple[str, str, int], int] = {}
    for row, key in enumerate(zip(consumers, wanted, [] if months is None else months.tolist(), strict=False)):
        if rows.setdefault(key, row) != row and len(faults) < 50:
            faults.append(
                f"{table.where(row)}: the demand of {quoted(key[0])} for {quoted(key[1])} in month {key[2]} stands on "
                f"line {table.lines[rows[key]]} too. Keep one row, with the month's whole demand."
            )
    if faults or tons is None:
        raise faults.error()
    return {key: float(tons[rows[key]]) for key in sorted(rows, key=lambda key: (natural_order(key[0]), key[1:]))}


def unknown_demand(
    consumers: Sequence[str],
    wanted: Sequence[str],
    locations: Mapping[str, Location] | None,
    chemicals: Sequence[str],
    where: Callable[[int], str],
) -> Iterator[str]:
    """A fault at the first row of each unknown consumer and each unknown chemical, for up to 50 of either."""
    if locations is not None:
        partners = {name for name, place in locations.items() if place.role == "partner"}
        for name in [name for name in dict.fromkeys(consumers) if name not in partners][:50]:
            yield f"{where(consumers.index(name))}: the consumer {not_a('partner', name, locations)}"
    for name in [name for name in dict.fromkeys(wanted) if chemicals and name not in chemicals][:50]:
        yield f"{where(wanted.index(name))}: {quoted(name)} is not under `chemicals`. {suggestion(name, chemicals)}"
