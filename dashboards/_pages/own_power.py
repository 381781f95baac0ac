"""The Bill page's cards on contracts, and on the costs of power that stand in other accounts than the bill."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import twin
from dashboards import _assets, _power
from dashboards import _widgets as ui
from dashboards._words import NOTHING, energy, price, significant
from twin.amounts import largest


class Line(NamedTuple):
    """A row of the table of generators, fuels and loads. `kind` says what its `cost`, if any, is paid for."""

    name: str
    amount: str
    rate: str = NOTHING
    cost: float | None = None
    kind: str = ""


def cards(run: twin.Plan | twin.Replay) -> list[Any]:
    return [card for card in (_contracts(run), _beside_the_bill(run)) if card is not None]


def lines_of(run: twin.Plan | twin.Replay) -> Iterator[Line]:
    """Generators, fuels and loads."""
    spec, flows = run.case.spec, run.summary["flows"]

    def at_rate(name: str, mwh: float, per_mwh: float | None, kind: str) -> Line:
        rated = (price(per_mwh, spec.currency, "MWh"), per_mwh * mwh, kind) if per_mwh else ()
        return Line(name, energy(mwh), *rated)

    for name, mwh in flows.get("produced_mwh", {}).items():
        if run.design.total(name):
            yield at_rate(f"{name}, generated", mwh, spec.generators[name].cost_per_mwh, "running its generators")
    for name, bought in _power.bought_fuel_tons(run.summary).items():
        made, per_ton = flows["burnt_tons"][name] - bought, spec.chemicals[name].price_per_ton
        if bought > 0:
            rate = price(per_ton, spec.currency, "t")
            yield Line(f"{name}, bought and burnt", f"{significant(bought)} t", rate, per_ton * bought, "fuel")
        if made > 0 and flows["made_tons"].get(name):
            yield Line(f"{name}, made and burnt", f"{significant(made)} t")
    shed = _power.shed_mwh(run.summary)
    for name, load in spec.loads.items():
        yield Line(f"{name}, served", energy(flows["drawn_mwh"].get(name, 0)))
        yield at_rate(f"{name}, shed", shed.get(name, 0), load.lost_per_mwh, "shed load")


def _beside_the_bill(run: twin.Plan | twin.Replay) -> Any:
    if not (lines := list(lines_of(run))):
        return None
    currency = run.summary["currency"]
    rows = [[*line[:3], NOTHING if line.cost is None else ui.amount(-line.cost, currency)] for line in lines]
    note = "Fuel stands in the materials account, and the other charges in variable operating."
    return ui.card("Generators, fuel and other loads", ui.table(["What", "Amount", "Rate", "Charge"], rows), note=note)


def _contracts(run: twin.Plan | twin.Replay) -> Any:
    case, currency = run.case, run.summary["currency"]
    if not (counts := _assets.contracts_among(case, _assets.built(case, run.design))):
        return None
    output, settled = run.summary["flows"]["contracted_mwh"], run.summary["bill"]["contracts"]
    paid = {name: case.spec.contracts[name].price_per_mwh * output.get(name, 0) for name in counts}
    received, scale = settled + sum(paid.values()), largest([settled, *paid.values()])

    def row(label: str, mwh: float, amount: float, sign: int) -> list[Any]:
        rate = price(amount / mwh, currency, "MWh") if mwh else NOTHING
        return [label, energy(mwh), rate, ui.amount(sign * amount, currency, digits=4, scale=scale)]

    rows = [row(f"Paid for {name}", output.get(name, 0), paid[name], -1) for name in counts]
    rows.append(row("From the market", sum(output.values()), received, 1))
    rows.append(["Settled", "", "", ui.amount(settled, currency, "bill.contracts", digits=4, scale=scale)])
    note = "The site pays a contract's price on all of its output, and receives the market's price for it."
    return ui.card("Contracts", ui.table(["What", "Output", "Mean price", "Amount"], rows, total=True), note=note)
