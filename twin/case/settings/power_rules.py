"""Rules on the generators, contracts and loads of `case.yaml`."""

from collections.abc import Collection, Iterator, Mapping

from twin.case.case import Location
from twin.case.settings.schema import Grid
from twin.inputs.faults import listing, quoted
from twin.inputs.yaml_file import Document


def power_faults(
    document: Document, locations: Mapping[str, Location] | None, supplied: Collection[str]
) -> Iterator[str]:
    """`supplied` are the chemicals that a partner sells or a plant makes."""
    for name in document.names("generators"):
        yield from _generator_faults(document, name, supplied)
    for section in ("generators", "contracts"):
        for name in document.names(section):
            if _has(document, section, name, "forecasts") and not _has(document, section, name, "capacity_factors"):
                where = document.where(section, name, "forecasts")
                yield f"{where}: there are no `capacity_factors` to forecast. Add them, or remove this."
    grid, sites = document.get(Grid, "grid"), [n for n, place in (locations or {}).items() if place.role == "site"]
    if grid and grid.is_off_grid:
        yield from _off_grid_faults(document)
    for name in document.names("loads"):
        if len(sites) > 1 and not _has(document, "loads", name, "site"):
            yield f"{document.where('loads', name, 'site')}: this is missing. Name one of {listing(sites)}."


def _has(document: Document, *keys: str) -> bool:
    return bool(document.get(object, *keys))


def _generator_faults(document: Document, name: str, supplied: Collection[str]) -> Iterator[str]:
    keys = ("generators", name)
    if _has(document, *keys, "capacity_factors") == _has(document, *keys, "fuel"):
        yield (
            f"{document.where(*keys, 'capacity_factors')}: a generator follows the weather or burns a fuel. "
            "Give exactly one of `capacity_factors` and `fuel`."
        )
    fuel = document.get(str, *keys, "fuel", "chemical")
    if fuel in document.names("chemicals") and fuel not in supplied:
        yield (
            f"{document.where(*keys, 'fuel', 'chemical')}: nobody sells or makes the fuel {quoted(fuel)}. "
            "List it under a partner in `suppliers`, or add a plant that makes it."
        )


def _off_grid_faults(document: Document) -> Iterator[str]:
    for name in document.names("contracts"):
        yield (
            f"{document.where('contracts', name)}: a contract is settled against the market, which an off-grid case "
            "does not reach. Make it one of the `generators`, or allow imports under `grid`."
        )
    generators = document.names("generators")
    are_engines = generators and all(_has(document, "generators", name, "fuel") for name in generators)
    if are_engines and not (_has(document, "planning", "years") or _has(document, "market", "prices")):
        yield f"{document.where('planning', 'years')}: no weather or prices say which years to plan on. Name one."
