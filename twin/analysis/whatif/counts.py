"""A scenario's changes to the counts in the design."""

from collections.abc import Iterator, Mapping
from typing import Any

from twin.analysis.whatif.schema import Counts
from twin.case.case import Case
from twin.case.design import Design
from twin.errors import InputError
from twin.inputs.faults import Faults, listing, quoted, suggestion


def edit_design(design: Design, edits: Counts, case: Case) -> Design:
    """`design` with the new counts. The case's upper limits and the lines are left to `check_design`."""
    units, faults, changed = dict(design.units), Faults(), set()
    for section, counts in (("units", edits.units), ("add", edits.add)):
        for where, site, asset, count in _entries(f"design.{section}", counts):
            if (key := faults.attempt(_place, where, site, asset, design, case)) is None:
                continue
            held, standing = design.units.get(key, 0), case.existing.units.get(key, 0)
            units[key] = count + held * (section == "add")
            if key in changed:
                faults.append(f"{where}: this count is changed twice. Keep one of the two.")
            elif standing and units[key] < standing:
                faults.append(f"{where}: {standing} of these stand already, and a design keeps them. Leave as many.")
            elif units[key] < 0:
                faults.append(f"{where}: the design has only {held} of these. Take no more than that away.")
            changed.add(key)
    faults.refuse()
    return Design(units, design.circuits)


def changes(before: Design, after: Design) -> list[dict[str, Any]]:
    """Each count that differs, for a summary."""
    return [
        {"site": key[0], "asset": key[1], "planned": before.units.get(key, 0), "count": after.units.get(key, 0)}
        for key in {**before.units, **after.units}
        if before.units.get(key) != after.units.get(key)
    ]


def _entries(section: str, counts: Mapping[str, int | dict[str, int]]) -> Iterator[tuple[str, str | None, str, int]]:
    """The place in the file, the site if one is named, the asset and the number."""
    for name, value in counts.items():
        if isinstance(value, dict):
            yield from ((f"{section}.{name}.{asset}", name, asset, count) for asset, count in value.items())
        else:
            yield f"{section}.{name}", None, name, value


def _place(where: str, site: str | None, asset: str, design: Design, case: Case) -> tuple[str, str]:
    """The site of a count.

    One that names none is for the one site that has the asset, or else for the only one in use.
    """
    if asset in case.spec.contracts:
        if site not in (None, place := case._places_of(asset)[0]):
            raise InputError(f"{where}: a contract is counted at {quoted(place)}. Leave out the site.")
        return place, asset
    if site is not None and site not in case.sites:
        raise InputError(f"{where}: the case has no site {quoted(site)}. {suggestion(site, case.sites)}")
    if asset not in case.spec.assets:
        raise InputError(f"{where}: the case has no asset {quoted(asset)}. {suggestion(asset, case.spec.assets)}")
    holders = [place for place, name in design.units if name == asset]
    in_use = [place for place in design.sites if place in case.sites]
    sites = [site] if site is not None else holders or in_use or case.sites
    if len(sites) > 1:
        raise InputError(f"{where}: could be at {listing(sites)}. Name the site, as in {{{sites[0]}: {{{asset}: 1}}}}.")
    return sites[0], asset
