"""The design file: units by site, and circuits by route."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import Field

from twin.case.case import Case
from twin.case.design import Design
from twin.case.settings.fields import Count, Section
from twin.inputs.faults import Faults, quoted, suggestion
from twin.inputs.yaml_file import Document, read_yaml, write_yaml


class _Line(Section):
    start: str = Field(alias="from")
    to: str
    circuits: Count


class _DesignFile(Section):
    units: dict[str, dict[str, Count] | None] | None = None
    lines: tuple[_Line, ...] | None = None


def read_design(path: Path | str, case: Case) -> Design:
    """Read a design and check it against the names and limits of `case`."""
    return _checked(read_yaml(path, typed=False), case)


def check_design(design: Design, case: Case, label: str = "the design") -> Design:
    """Give a design that a program made the checks of one from a file."""
    return _checked(Document(label, _content(design)), case)


def _checked(document: Document, case: Case) -> Design:
    content = document.validate(_DesignFile)
    units = {(site, asset): n for site, held in (content.units or {}).items() for asset, n in (held or {}).items()}
    lines = content.lines or ()
    faults = Faults([*_unit_faults(units, case, document), *_line_faults(lines, case, document)])
    routes = {(line.start, line.to): line.circuits for line in lines}
    design = Design(units, routes) if faults else without_ties(Design(units, routes), case)
    if not faults and not design._holds(case.existing):
        faults.append(
            f"{document.label}: lacks some of what stands already. A design counts everything, so add the units and "
            f"lines of {case._label('existing')}."
        )
    faults.extend(
        f"{document.where('units', site)}: {quoted(site)} has {'units' if site in design.sites else 'a load'} "
        f"but no path to {quoted(case.pcc)}. Add a line."
        for site in _stranded(design, case)
        if site in case.sites
    )
    faults.refuse()
    return design


def without_ties(design: Design, case: Case) -> Design:
    """Drop the routes between places at one spot, which are joined anyway."""
    return Design(design.units, {route: count for route, count in design.circuits.items() if case._is_line(route)})


def write_design(design: Design, path: Path | str) -> None:
    write_yaml(_content(design), Path(path))


def _content(design: Design) -> dict[str, object]:
    units: dict[str, dict[str, int]] = {}
    for (site, asset), count in design.units.items():
        units.setdefault(str(site), {})[str(asset)] = int(count)
    lines = [{"from": str(a), "to": str(b), "circuits": int(count)} for (a, b), count in design.circuits.items()]
    return {"units": units, "lines": lines} if lines else {"units": units}


def _unit_faults(units: dict[tuple[str, str], int], case: Case, document: Document) -> Iterator[str]:
    assets, sites = case.spec.assets, case.sites
    for (site, name), count in units.items():
        where = document.where("units", site, name)
        if name in case.spec.contracts:
            if site != (place := case._places_of(name)[0]):
                yield f"{where}: a contract is counted at {quoted(place)}. Move it there."
        elif site not in sites:
            yield f"{document.where('units', site)}: the case has no site {quoted(site)}. {suggestion(site, sites)}"
        if name not in assets:
            yield f"{where}: the case has no asset {quoted(name)}. {suggestion(name, assets)}"
        elif (limit := assets[name].limit_at(site)) is not None and limit != assets[name].available and count > limit:
            yield f"{where}: {count} units exceed the max_per_site of {limit}. Build fewer here, or raise the limit."
    for name, asset in assets.items():
        total = Design(units).total(name)
        if asset.available is not None and total > asset.available:
            yield (
                f"{document.where('units')}: {total} units of {quoted(name)} exceed the {asset.available} available. "
                "Build fewer, or raise `available`."
            )


def _line_faults(lines: tuple[_Line, ...], case: Case, document: Document) -> Iterator[str]:
    buses, seen = (*case.sites, case.pcc), set()
    for position, line in enumerate(lines):
        where, route = document.where("lines", position), frozenset((line.start, line.to))
        for end in sorted(route.difference(buses)):
            yield f"{where}: {quoted(end)} is not a site or the coupling point. {suggestion(end, buses)}"
        if len(route) == 1:
            yield f"{where}: the line starts and ends at {quoted(line.to)}. Change one end."
        elif route in seen:
            yield f"{where}: the route {quoted(line.start)} to {quoted(line.to)} stands twice. Add up its circuits."
        seen.add(route)


def _stranded(design: Design, case: Case) -> list[str]:
    """The sites with units or loads that no circuits lead to."""
    routes = [{case._bus_of.get(end, end) for end in route} for route in design.circuits]
    reached, size = {case.pcc}, 0
    while size < len(reached):
        size = len(reached)
        reached.update(*(ends for ends in routes if not reached.isdisjoint(ends)))
    occupied = dict.fromkeys([*design.sites, *(site for site, _ in case._loads)])
    return [site for site in occupied if case._bus_of.get(site) not in reached]
