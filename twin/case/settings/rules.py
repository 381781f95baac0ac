"""Rules that tie the values of `case.yaml` together.

They read the document and not the schema's objects, so that one misspelt key does not hide the other faults.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from twin.case.case import Location
from twin.case.settings.fields import Names, Reaction
from twin.case.settings.schema import Grid, Mode
from twin.inputs.faults import quoted, suggestion
from twin.inputs.yaml_file import Document, Keys


def broken_rules(document: Document, locations: Mapping[str, Location] | None) -> Iterator[str]:
    """Every fault among the values that could be read. `locations` is None if its file could not be."""
    for section in ("chemicals", "plants"):
        if document.get(dict, section) == {}:
            yield f"{document.where(section)}: this is empty. Add at least one."
    for plant in document.names("plants"):
        yield from _plant_faults(document, ("plants", plant))
        if plant in document.names("generators"):
            yield f"{document.where('generators', plant)}: a plant has this name too. Rename one of them."
    for supplier in document.names("suppliers"):
        yield from _unknown_chemicals(document, ("suppliers", supplier), document.get(Names, "suppliers", supplier))
    yield from _unsupplied_inputs(document)
    yield from _grid_faults(document)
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
    handling = (*plant, "handling_kwh_per_ton")
    yield from _unknown_chemicals(document, handling, document.names(*handling))
    for name, reaction in reactions.items():
        keys = (*plant, "modes", name)
        yield from _unknown_chemicals(document, (*keys, "reaction"), reaction)
        if reaction and base in document.names("chemicals") and base not in reaction:
            yield f"{document.where(*keys, 'reaction')}: lacks the base chemical {quoted(base)}. Add it."
        for previous in document.names(*keys, "min_stay_hours"):
            if previous not in reactions:
                where = document.where(*keys, "min_stay_hours", previous)
                yield f"{where}: the plant has no mode {quoted(previous)}. {suggestion(previous, reactions)}"
        if mode := document.get(Mode, *keys):
            yield from (f"{document.where(*keys, key)}: {text}" for key, text in _mode_faults(mode))

    where = document.where(*plant, "modes")
    if reactions and all(reactions.values()):
        yield f"{where}: no mode is idle. Add one without a reaction, such as `off: {{}}`."
    modes = document.get(dict[str, Mode], *plant, "modes")
    if modes is not None and not any(reactions.values()):
        yield f"{where}: no mode makes anything. Add one with a reaction."
    used, made = _sides(reactions.values())
    for chemical in sorted(used & made):
        yield f"{where}: {quoted(chemical)} is an input of one mode and a product of another. Check the signs."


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


def _unsupplied_inputs(document: Document) -> Iterator[str]:
    sold = {
        name for supplier in document.names("suppliers") for name in document.get(Names, "suppliers", supplier) or ()
    }
    plants = {plant: _reactions(document, ("plants", plant)) for plant in document.names("plants")}
    _, made = _sides(reaction for reactions in plants.values() for reaction in reactions.values())
    lacking = set(document.names("chemicals")) - sold - made
    for plant, reactions in plants.items():
        for mode, reaction in reactions.items():
            for name in sorted(lacking.intersection(reaction)):
                lacking.remove(name)
                yield (
                    f"{document.where('plants', plant, 'modes', mode, 'reaction', name)}: nobody supplies the input "
                    f"{quoted(name)}. List it under a partner in `suppliers`, or add a plant that makes it."
                )


def _grid_faults(document: Document) -> Iterator[str]:
    if grid := document.get(Grid, "grid"):
        low, high = grid.voltage_limits_pu
        where = document.where("grid", "voltage_limits_pu")
        if not low < high < 2:
            yield f"{where}: give the lowest and then the highest voltage as fractions, such as [0.95, 1.05]."
        elif not low < grid.pcc_voltage_pu < high:
            yield f"{where}: pcc_voltage_pu, {grid.pcc_voltage_pu:g}, must lie strictly between these. Change one."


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
    for kind in ("plants", "generators"):
        sections += [((kind, name, "max_per_site"), "site") for name in document.names(kind)]
    for keys, role in sections:
        for name in document.names(*keys):
            if problem := not_a(role, name, locations):
                yield f"{document.where(*keys, name)}: {problem}"
