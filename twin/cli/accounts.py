"""What a plan and a replay both print: their money, and what else their summaries have in common."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from twin.amounts import amount, largest, money
from twin.cli.output import heading, print_table, say

BILL = {
    "energy": "energy",
    "fees": "fees",
    "peaks": "peak charges",
    "coincident": "coincident peak",
    "contracts": "contracts",
}
MATERIALS = {"shortfall_cost": "penalty on tons short", "end_charge": "stores that ended low"}
FLOWS = {
    "sold_tons": ("Sold at the gate", "t of"),
    "contracted_mwh": ("Contracted output", "MWh of"),
    "burnt_tons": ("Burnt as fuel", "t of"),
    "shed_mwh": ("Load shed", "MWh of"),
}
FIGURES = {
    "spot_sales": "Spot sales, {currency}",
    "contracts_settled": "Contracts against the market, {currency}",
    "contracted_mwh": "Contracted output, MWh",
    "shed_mwh": "Load shed, MWh",
    "sold_tons": "Sold at the gate, t of {name}",
    "burnt_tons": "Burnt as fuel, t of {name}",
}
DECIMALS = 6
"""The decimals of a ton or a MWh that count. Less than a gram or a watt-hour is the solver's rounding."""
NOISE = 1e-7
"""Below this share of the largest account, or of the tons that are due, an amount is the solver's rounding."""


def is_short(summary: Mapping[str, Any]) -> bool:
    return bool(summary["shortfall_tons"] > NOISE * sum(summary["flows"]["delivered_tons"].values()))


def say_shortfall(summary: Mapping[str, Any], short: str, met: str) -> None:
    """Print `short`, with the tons in its braces, or else `met`. A plan of an earlier release has no such tons."""
    if "shortfall_tons" in summary:
        cost = summary["shortfall_cost"]
        penalty = f"Their penalty, {money(cost, summary['currency'])}, is a part of materials."
        said = f"{short.format(amount(summary['shortfall_tons']))} {penalty if cost else 'They bear no penalty.'}"
        say(f"{said if is_short(summary) else met}\n")


def _shows(summary: Mapping[str, Any], key: str) -> bool:
    return bool(abs(summary.get(key, 0)) > NOISE * largest(summary["breakdown"].values()))


def account_rows(summary: Mapping[str, Any]) -> list[tuple[str, float]]:
    """Each account, and under materials and electricity those of their parts that the run has."""
    rows = []
    for name, value in summary["breakdown"].items():
        rows.append((heading(name), value))
        if name == "materials":
            rows += [("  of which spot sales", summary["spot_sales"])] if _shows(summary, "spot_sales") else []
            rows += [(f"  of which {part}", -summary[key]) for key, part in MATERIALS.items() if _shows(summary, key)]
        if name == "electricity":
            rows += [(f"  of which {BILL[part]}", paid) for part, paid in summary.get("bill", {}).items() if paid]
    return rows


def say_opening(summary: Mapping[str, Any]) -> None:
    """Each chemical's and each battery's level, for all sites together. A stock includes what its tanks hold."""
    if "opening" in summary:
        totals = defaultdict[str, float](float)
        for key, unit in (("stocks", "t of"), ("batteries", "MWh in")):
            for name, held in (item for names in summary["opening"].get(key, {}).values() for item in names.items()):
                totals[f"{unit} {name}"] += held
        levels = [f"{amount(held)} {what}" for what, held in totals.items() if held > NOISE * max(totals.values())]
        say(f"The year is cyclic, and opens with {', '.join(levels) or 'empty stores'}.")


def say_flows(flows: Mapping[str, Any]) -> None:
    """What is sold at the gate, contracted, burnt and shed. The `flows` are as a summary has them."""
    for key, (sentence, unit) in FLOWS.items():
        if listed := [f"{amount(n)} {unit} {name}" for name, n in flows.get(key, {}).items() if round(n, DECIMALS)]:
            say(f"{sentence}: {', '.join(listed)}.")


def print_figures(corner: str, columns: Mapping[Any, Mapping[Any, float]], currency: str) -> None:
    """The `further_figures` of several runs or years. One that is nothing in all of them is left out."""
    rows = []
    for figure in dict.fromkeys(name for figures in columns.values() for name in figures):
        (key, _, name), values = figure.partition(":"), [figures.get(figure, 0.0) for figures in columns.values()]
        if round(scale := largest(values), DECIMALS):
            rows.append([FIGURES[key].format(name=name, currency=currency), *(amount(n, scale) for n in values)])
    if rows:
        print_table([corner, *map(str, columns)], rows)
        say()


def say_clean(summary: Mapping[str, Any]) -> None:
    for name, clean in summary.get("clean", {}).items():
        is_lost = clean["clean_tons"] > 0 and not clean["premium"]
        earns = "no premium" if is_lost else f"a premium of {money(clean['premium'], summary['currency'])}"
        tons = " of ".join(amount(clean[key], clean["tons"]) for key in ("clean_tons", "tons"))
        say(f"{name} is {clean['share']:.1%} clean ({tons} t), and earns {earns}.")
    if emissions := summary.get("emissions"):
        each = ", or ".join(f"{kg:,.2f} kg for each kg of {name}" for name, kg in emissions["kg_per_kg"].items())
        say(f"The site's power carries {amount(emissions['co2_tons'])} t of CO2{f': {each}' if each else ''}.")


def say_addition(summary: Mapping[str, Any]) -> None:
    if alone := summary.get("existing"):
        scale, gain = largest([summary["profit"], alone["profit"]]), summary["profit"] - alone["profit"]
        before, more = (money(value, summary["currency"], scale) for value in (alone["profit"], abs(gain)))
        effect = f"the profit is {more} {'lower' if gain < 0 else 'higher'}, after its own capital cost"
        say(f"What stands already would earn {before} alone. With the addition, {effect}.")
