"""The charge on what the stores lack of their opening levels when a cyclic year ends."""

from collections.abc import Iterator

import numpy as np

from twin.operations.recheck.books import Books
from twin.operations.recheck.units import fewest_mwh

Reaction = dict[str, float]


def end_charge(books: Books) -> float:
    if not books.is_cyclic:
        return 0.0
    inventory, charge = books.tables["inventory"], 0.0
    for row in inventory[inventory["month"] == books.month[-1]].to_dict("records"):
        lacking = books.opening("stocks", row["site"], row["chemical"]) - row["tons"]
        charge += max(lacking, 0) * _per_ton(books, row["chemical"], frozenset())
    for b, battery in enumerate(books.batteries):
        lacking = books.opening("batteries", *battery) - books.hourly("batteries")["stored_mwh"][-1, b]
        charge += max(lacking, 0) * _per_mwh(books)
    return float(charge)


def _is_product(books: Books, chemical: str) -> bool:
    return any(name == chemical and tons for _, name, _, tons in books.site["demand"])


def _reactions(books: Books, chemical: str, sign: int) -> Iterator[tuple[str, Reaction]]:
    """Each plant and reaction that makes (1) or uses (-1) the chemical, for one ton of it."""
    for plant in books.plants:
        for mode in books.case["plants"][plant]["modes"]:
            reaction = books.tons_per_base_ton(plant, mode)
            if (size := sign * reaction.get(chemical, 0)) > 0:
                yield plant, {name: tons / size for name, tons in reaction.items()}


def _per_ton(books: Books, chemical: str, passed: frozenset[str]) -> float:
    """A product's price, penalty and premium, or the charge on what it would make. A spot sale is the floor."""
    rules = books.case["chemicals"][chemical]
    premium = rules["clean"]["premium_per_ton"] if rules["clean"] else 0
    spot = 0.0 if rules.get("spot_per_ton") is None else float(np.max(rules["spot_per_ton"]) + premium)
    if _is_product(books, chemical):
        return float(max(spot, rules["price_per_ton"] * (1 + books.case["shortfall_penalty"]) + premium))
    uses = () if chemical in passed else _reactions(books, chemical, -1)
    return max([spot, *(_on_output(books, reaction, passed | {chemical}) for _, reaction in uses)])


def _on_output(books: Books, reaction: Reaction, passed: frozenset[str]) -> float:
    return sum(tons * _per_ton(books, name, passed) for name, tons in reaction.items() if tons > 0)


def _per_mwh(books: Books) -> float:
    """The mean cost of an import. Off-grid, it is the charge on the products that a MWh would make."""
    if not books.is_off_grid:
        grid = books.hourly("grid")
        return max(0.0, float((grid["price_per_mwh"] + grid.get("import_fee_per_mwh", 0)).mean()))
    found = [0.0]
    chemicals = books.case["chemicals"].items()
    for product in (
        name for name, rules in chemicals if _is_product(books, name) or rules.get("spot_per_ton") is not None
    ):
        for plant, reaction in _reactions(books, product, 1):
            if (mwh := _mwh(books, plant, reaction, [product])) > 0:
                found.append(_on_output(books, reaction, frozenset()) / mwh)
    return max(found)


def _mwh(books: Books, plant: str, reaction: Reaction, chain: list[str]) -> float:
    """The MWh for a ton of the last chemical of the `chain`, and for those of its inputs that the design makes."""
    inputs = {name: -tons for name, tons in reaction.items() if tons < 0 and name not in chain}
    return fewest_mwh(books, plant, chain[-1]) + sum(
        tons * min((_mwh(books, *way, [*chain, name]) for way in _reactions(books, name, 1)), default=0.0)
        for name, tons in inputs.items()
    )
