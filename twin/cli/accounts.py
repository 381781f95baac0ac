"""What a plan and a replay both print: their money, and what else their summaries have in common."""

from collections.abc import Mapping
from typing import Any

from twin.amounts import amount, largest, money
from twin.cli.output import heading, say

BILL = {"energy": "energy", "fees": "fees", "peaks": "peak charges", "coincident": "coincident peak"}


def account_rows(summary: Mapping[str, Any]) -> list[tuple[str, float]]:
    """Each account, and under electricity those parts of the bill that the tariff has."""
    rows = []
    for name, value in summary["breakdown"].items():
        rows.append((heading(name), value))
        if name == "electricity":
            rows += [(f"  of which {BILL[part]}", own) for part, own in summary.get("bill", {}).items() if own]
    return rows


def say_clean(summary: Mapping[str, Any]) -> None:
    for name, own in summary.get("clean", {}).items():
        is_lost = own["clean_tons"] > 0 and not own["premium"]
        earns = "no premium" if is_lost else f"a premium of {money(own['premium'], summary['currency'])}"
        tons = " of ".join(amount(own[key], own["tons"]) for key in ("clean_tons", "tons"))
        say(f"{name} is {own['share']:.1%} clean ({tons} t), and earns {earns}.")
    if emissions := summary.get("emissions"):
        each = ", or ".join(f"{kg:,.2f} kg for each kg of {name}" for name, kg in emissions["kg_per_kg"].items())
        say(f"Imported power carries {amount(emissions['co2_tons'])} t of CO2{f': {each}' if each else ''}.")


def say_addition(summary: Mapping[str, Any]) -> None:
    if alone := summary.get("existing"):
        scale, gain = largest([summary["profit"], alone["profit"]]), summary["profit"] - alone["profit"]
        before, more = (money(value, summary["currency"], scale) for value in (alone["profit"], abs(gain)))
        effect = f"the profit is {more} {'lower' if gain < 0 else 'higher'}, after its own capital cost"
        say(f"What stands already would earn {before} alone. With the addition, {effect}.")
