"""How a plan was found: its steps, and the designs that refining tried."""

from __future__ import annotations

from typing import Any

from dash import html

import twin
from dashboards import _widgets as ui
from dashboards import _words
from dashboards._charts import maps, planning
from dashboards._view import View
from dashboards._words import NOTHING


def step_parts(view: View, plan: twin.Plan) -> dict[str, Any]:
    if not (steps := _drawn_steps(plan)):
        return {}
    step = plan.summary["steps"][int(view.choose("step", steps)) - 1]
    return {"step": maps.design(plan, step["design"], height=400)}


def _drawn_steps(plan: twin.Plan) -> dict[str, str]:
    steps = enumerate(plan.summary["steps"] if plan.case._has_network else (), start=1)
    return {str(place): f"{place}. {step['step'].capitalize()}" for place, step in steps if step["design"]}


def steps_section(view: View, plan: twin.Plan, pieces: dict[str, Any]) -> list[Any]:
    summary, drawn, rows = plan.summary, _drawn_steps(plan), []
    for place, step in enumerate(summary["steps"], start=1):
        profit = NOTHING if step["profit"] is None else ui.amount(step["profit"], summary["currency"], digits=5)
        name = f"{place}. {step['step'].capitalize()}"
        rows.append([name, step["valued_on"] or NOTHING, profit, _words.duration(step["seconds"])])
    method = "a given design" if summary["method"] == "design" else summary["method"]
    note = f"Method: {method}. Network: {summary['network']}. " if plan.case._has_network else ""
    steps = ui.card(
        "The steps",
        ui.table(["Step", "Valued on", "Profit", "Time"], rows, left=2),
        note=f"{note}Only profits valued on the same hours compare.",
    )
    designs = None
    if view.live and len(drawn) > 1:
        chooser = ui.stepper("step", ui.select("step", drawn, view.chosen["step"], "Step"), "step")
        designs = ui.card("The design after each step", chooser, ui.part(view, "step", pieces, "A map of that design"))
    return [ui.heading("How the plan was found"), ui.cards(steps, designs)]


def refinement_section(plan: twin.Plan) -> list[Any]:
    if not (refinement := plan.summary.get("refinement")):
        return []
    currency, tried = plan.summary["currency"], refinement["tried"]
    assets = [name for name in plan.case.spec.assets if any(design["units"].get(name) for design in tried)]
    rows = []
    for place, design in enumerate(tried):
        roles = ["the plan's"] * (place == 0) + ["chosen"] * design["chosen"]
        name = f"{place + 1}" + (f" ({', '.join(roles)})" if roles else "")
        amounts = [
            NOTHING
            if design[key] is None
            else ui.amount(design[key], currency, f"refinement.tried.{place}.{key}", digits=4)
            for key in ("promise", "replayed")
        ]
        cells = [name, *amounts, *(design["units"].get(asset, 0) for asset in assets)]
        rows.append([html.Strong(cell) for cell in cells] if design["chosen"] else cells)
    return [
        ui.heading("The designs tried"),
        ui.cards(
            ui.card(
                "Promise against replay",
                ui.graph(planning.tried(plan), "Each design's profit in hindsight and in replays"),
                note="A promise is the mean hindsight, with perfect foresight. Replays are what a real plant earns. "
                "Only the plan's own design and the chosen one are valued both ways.",
                wide=True,
            ),
            ui.card(
                "Each design",
                ui.table(["Design", "Promise", "Replayed", *assets], rows),
                note="Its profit a year, and its units.",
            ),
        ),
    ]
