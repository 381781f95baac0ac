"""Rules that tie the values of `case.yaml` together.

They read the document and not the schema's objects, so that one misspelt key does not hide the other faults.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from twin.case.case import SAME_SPOT_KM, Location, great_circle_km
from twin.case.settings.assets import Mode, Plant
from twin.case.settings.fields import Names, Reaction
from twin.case.settings.power_rules import power_faults
from twin.case.settings.schema import ASSET_SECTIONS, Grid
from twin.inputs.faults import closest, listing, quoted, suggestion
from twin.inputs.yaml_file import Document, Keys


def broken_rules(document: Document, locations: Mapping[str, Location] | None) -> Iterator[str]:
    """Every fault among the values that could be read. `locations` is None if its file could not be."""
    for section in ("chemicals", "plants"):
        if document.get(dict, section) == {}:
            yield f"{document.where(section)}: this is empty. Add at least one."
    for plant in document.names("plants"):
        yield from _plant_faults(document, ("plants", plant))
    yield from _asset_faults(document)
    yield from _product_faults(document)
    yield from power_faults(document, locations, _supplied(document))
    for supplier in document.names("suppliers"):
        yield from _unknown_chemicals(document, ("suppliers", supplier), document.get(Names, "suppliers", supplier))
    yield from _unsupplied_inputs(document)
    yield from _grid_faults(document, locations)
    years = document.get(tuple[int, ...], "planning", "years") or ()
    if len(set(years)) < len(years):
        yield f"{document.where('planning', 'years')}: a year stands twice. List each year once."
    if locations is not None:
        yield from _unknown_places(document, locations)


def _unknown_chemicals(document: Document, keys: Keys, names: Iterable[str] | None) -> Iterator[str]:
    known = document.names("chemicals")
    for name in names or ():
        if known and name not in known:
            where = document.where(*keys, *([name] if name in document.names(*keys) else []))
            yield f"{where}: {quoted(name)} is not under `chemicals`. {suggestion(name, known)}"


def _reactions(document: Document, plant: Keys) -> dict[str, dict[str, float]]:
    modes = document.names(*plant, "modes")
    return {mode: document.get(Reaction, *plant, "modes", mode, "reaction") or {} for mode in modes}


def _plant_faults(document: Document, plant: Keys) -> Iterator[str]:
    base, reactions = document.get(str, *plant, "base_chemical"), _reactions(document, plant)
    yield from _unknown_chemicals(document, (*plant, "base_chemical"), [base] if base is not None else [])
    for by_chemical in ((*plant, "handling_kwh_per_ton"), (*plant, "storage_tons")):
        yield from _unknown_chemicals(document, by_chemical, document.names(*by_chemical))
    for name, reaction in reactions.items():
        keys = (*plant, "modes", name)
        yield from _unknown_chemicals(document, (*keys, "reaction"), reaction)
        if reaction and base in document.names("chemicals") and base not in reaction:
            yield f"{document.where(*keys, 'reaction')}: lacks the base chemical {quoted(base)}. Add it."
        named = [
            ((key, other), other) for key in ("min_stay_hours", "start_cost") for other in document.names(*keys, key)
        ]
        for place, previous in [*named, *((("after",), other) for other in document.get(Names, *keys, "after") or ())]:
            if previous not in reactions:
                where = document.where(*keys, *place)
                yield f"{where}: the plant has no mode {quoted(previous)}. {suggestion(previous, reactions)}"
        if mode := document.get(Mode, *keys):
            yield from (f"{document.where(*keys, key)}: {text}" for key, text in _mode_faults(mode))

    where = document.where(*plant, "modes")
    if reactions and all(reactions.values()):
        yield f"{where}: no mode is idle. Add one without a reaction, such as `off: {{}}`."
    modes = document.get(dict[str, Mode], *plant, "modes")
    if modes is not None and not any(reactions.values()):
        yield f"{where}: no mode makes anything. Add one with a reaction."
    if modes and (rules := document.get(Plant, *plant)) and not all(reactions.values()):
        yield from (f"{where}: {text}" for text in _order_faults(rules, document.get(Grid, "grid")))
    used, made = _sides(reactions.values())
    for chemical in sorted(used & made):
        yield f"{where}: {quoted(chemical)} is an input of one mode and a product of another. Check the signs."


def _order_faults(plant: Plant, grid: Grid | None) -> Iterator[str]:
    """Every mode must be reachable from where a unit begins or trips to, and a way must lead back."""

    def reached(start: str) -> set[str]:
        found = {start}
        for _ in plant.modes:
            found |= {b for a, b in plant.switches if a in found}
        return found

    idle = {name for name, mode in plant.modes.items() if not mode.reaction}
    if never := sorted(set(plant.modes) - reached(plant.idle_mode)):
        yield f"`after` lets no unit get from {quoted(plant.idle_mode)}, its first, to {listing(never)}. Allow it."
    elif stuck := [name for name in plant.modes if not reached(name) & idle]:
        yield f"`after` lets no unit get from {listing(stuck)} to an idle mode. Allow it."
    if grid and grid.import_limit_kw == 0 and plant.modes[plant.tripped_mode].base_kw:
        yield "every idle mode draws power, which a site without imports may lack. Add one that does not: `off: {}`."


def _asset_faults(document: Document) -> Iterator[str]:
    owners: dict[str, str] = {}
    for section in (*ASSET_SECTIONS, "loads"):
        for name in document.names(section):
            if owners.setdefault(name, section) != section:
                yield f"{document.where(section, name)}: one of the {owners[name]} has this name too. Rename either."
    naming: list[Keys] = [("tanks", name, "chemical") for name in document.names("tanks")]
    for keys in naming + [("generators", name, "fuel", "chemical") for name in document.names("generators")]:
        if chemical := document.get(str, *keys):
            yield from _unknown_chemicals(document, keys, [chemical])


def _product_faults(document: Document) -> Iterator[str]:
    reactions = [one for plant in document.names("plants") for one in _reactions(document, ("plants", plant)).values()]
    for name in (name for name in document.names("chemicals") if reactions and name not in _sides(reactions)[1]):
        for key in (key for key in ("clean", "spot_per_ton") if document.get(object, "chemicals", name, key)):
            yield f"{document.where('chemicals', name, key)}: no plant makes {quoted(name)}. Put this on a product."


def _mode_faults(mode: Mode) -> Iterator[tuple[str, str]]:
    low, high, curve = mode.min_tons_per_hour, mode.max_tons_per_hour, mode.power_curve
    if not mode.reaction:
        if low or high or mode.kwh_per_ton or curve:
            yield "reaction", "this is missing, but the mode has a rate or draws power. Add it, or remove those."
        return
    if not high:
        yield "max_tons_per_hour", "a mode with a reaction needs a highest rate above 0. Give one."
    elif low > high:
        yield "min_tons_per_hour", f"{low:g} is above max_tons_per_hour, {high:g}. Are they swapped?"
    if (mode.kwh_per_ton is None) == (curve is None):
        yield "kwh_per_ton", "a mode with a reaction needs either kwh_per_ton or power_curve. Give exactly one."
    elif curve is not None:
        rates = [rate for rate, _ in curve]
        if len(rates) < 2 or any(a >= b for a, b in pairwise(rates)):
            yield "power_curve", "needs two or more points [tons_per_hour, kw]. Give them with rising rates."
        elif rates[0] > low or rates[-1] < high:
            yield "power_curve", f"covers {rates[0]:g} to {rates[-1]:g} t/h. Extend it to cover {low:g} to {high:g}."


def _sides(reactions: Iterable[dict[str, float]]) -> tuple[set[str], set[str]]:
    """The chemicals that some reaction uses, and those that some reaction makes."""
    terms = [term for reaction in reactions for term in reaction.items()]
    return {name for name, moles in terms if moles < 0}, {name for name, moles in terms if moles > 0}


def _supplied(document: Document) -> set[str]:
    """The chemicals that a partner sells or a plant makes."""
    sold = {
        name for supplier in document.names("suppliers") for name in document.get(Names, "suppliers", supplier) or ()
    }
    reactions = (one for plant in document.names("plants") for one in _reactions(document, ("plants", plant)).values())
    return sold | _sides(reactions)[1]


def _unsupplied_inputs(document: Document) -> Iterator[str]:
    plants = {plant: _reactions(document, ("plants", plant)) for plant in document.names("plants")}
    lacking = set(document.names("chemicals")) - _supplied(document)
    for plant, reactions in plants.items():
        for mode, reaction in reactions.items():
            for name in sorted(lacking.intersection(reaction)):
                lacking.remove(name)
                yield (
                    f"{document.where('plants', plant, 'modes', mode, 'reaction', name)}: nobody supplies the input "
                    f"{quoted(name)}. List it under a partner in `suppliers`, or add a plant that makes it."
                )


def _grid_faults(document: Document, locations: Mapping[str, Location] | None) -> Iterator[str]:
    if grid := Grid() if document.data.get("grid") is None else document.get(Grid, "grid"):
        yield from _connection_faults(document, grid, locations)
        low, high = grid.voltage_limits_pu
        where = document.where("grid", "voltage_limits_pu")
        if not low < high < 2:
            yield f"{where}: give the lowest and then the highest voltage as fractions, such as [0.95, 1.05]."
        elif not low < grid.pcc_voltage_pu < high:
            yield f"{where}: pcc_voltage_pu, {grid.pcc_voltage_pu:g}, must lie strictly between these. Change one."


def _connection_faults(document: Document, grid: Grid, locations: Mapping[str, Location] | None) -> Iterator[str]:
    buses = [place for place in (locations or {}).values() if place.role != "partner"]
    if any(great_circle_km(place, buses[0]) >= SAME_SPOT_KM for place in buses):
        for key in ("voltage_kv", "line"):
            if getattr(grid, key) is None:
                yield f"{document.where('grid', key)}: this is missing. Add it, for the lines to the sites."
    market = document.data.get("market") or {}
    if grid.is_off_grid and not document.names("generators"):
        yield f"{document.where('grid')}: an off-grid case has no power without `generators`. Add one."
    if (
        not grid.is_off_grid
        and isinstance(market, dict)
        and not any(closest(key, ["prices"]) for key in market if market[key])
    ):
        yield (
            f"{document.where('market', 'prices')}: this is missing. Add it, or go off-grid by setting "
            "grid.import_limit_kw and grid.export_limit_kw to 0."
        )


def not_a(role: str, name: str, locations: Mapping[str, Location]) -> str | None:
    """What is wrong, if the locations have no `name` with this role."""
    if name not in locations:
        known = [other for other, place in locations.items() if place.role == role]
        return f"{quoted(name)} is not among the locations. Add it as a {role}, or change it. {suggestion(name, known)}"
    if locations[name].role != role:
        return f"{quoted(name)} is a {locations[name].role} in the locations. Name a {role}."
    return None


def _unknown_places(document: Document, locations: Mapping[str, Location]) -> Iterator[str]:
    sections: list[tuple[Keys, str]] = [(("suppliers",), "partner")]
    for kind in ASSET_SECTIONS:
        sections += [((kind, name, "max_per_site"), "site") for name in document.names(kind)]
    for keys, role in sections:
        for name in document.names(*keys):
            if problem := not_a(role, name, locations):
                yield f"{document.where(*keys, name)}: {problem}"
    for load in document.names("loads"):
        if (site := document.get(str, "loads", load, "site")) and (problem := not_a("site", site, locations)):
            yield f"{document.where('loads', load, 'site')}: {problem}"
