"""What if things change?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import twin
from dashboards import _widgets as ui
from dashboards import _words
from dashboards._catalogue import Entry
from dashboards._charts import scenarios as charts
from dashboards._jobs import FOLDER_PREFIX
from dashboards._pages.form import FORECASTS, form
from dashboards._pages.investment import finance_of
from dashboards._view import Page, View
from dashboards._words import NOTHING, counted, money, percent

MOST_SHOWN = 40


@dataclass(frozen=True)
class _Scenario:
    name: str
    profit: float
    details: Mapping[str, Any]
    replay: Entry | None

    @property
    def gap(self) -> float:
        return float(self.profit - self.details["estimate"])


def body(view: View) -> list[Any]:
    plan = view.runs.plan_of(view.entry)
    studies = _studies(view, plan)
    scenarios = [scenario for study in studies for scenario in _scenarios(view, study)]
    content = [_answer(view.entry, scenarios)]
    for study in studies:
        for name, reason in list(study.summary["failed"].items())[:MOST_SHOWN]:
            content.append(ui.notice(reason, "bad", f"The scenario {name} failed."))
        content += ui.replay_warnings(study.summary)
    for scenario in [scenario for scenario in scenarios if scenario.details["fallback_count"]][:MOST_SHOWN]:
        days = counted(scenario.details["fallback_count"], "day")
        content.append(
            ui.notice(f"{days} ran on a safe schedule, so its profit is too low.", "warn", f"{scenario.name}:")
        )
    if single := [scenario for scenario in scenarios if scenario.details["group"] is None]:
        content.append(_side_by_side(view.entry.summary, [*single, *_as_it_happened(view, plan, single)]))
    for study in studies:
        where = f" in {study.title}" if study != view.entry else ""
        content += [*_replans(view, study), *_sensitivity(study.open(), where), *_risk(study.open(), where)]
    return [*content, *(form(view, plan) if view.live else ())]


def _studies(view: View, plan: Entry | None) -> list[Entry]:
    """A study shows with its plan's scenarios from the form. A plan, or one of those, shows all of the plan's."""

    def is_from_form(entry: Entry) -> bool:
        return entry.name.startswith(FOLDER_PREFIX)

    opened = [view.entry] if view.entry.kind == "whatif" else []
    others = [
        run for run in view.runs.finished(["whatif"]) if plan and run not in opened and view.runs.plan_of(run) == plan
    ]
    return opened + [run for run in others if is_from_form(run) or not opened or is_from_form(view.entry)]


def _scenarios(view: View, study: Entry) -> list[_Scenario]:
    return [
        _Scenario(name, profit, study.summary["details"][name], view.runs.child(study, name))
        for name, profit in study.summary["scenarios"].items()
    ]


def _as_it_happened(view: View, plan: Entry | None, scenarios: list[_Scenario]) -> list[_Scenario]:
    """The plan's validated years that whole-year scenarios start from, to tell a scenario's effect from its year's."""
    years, found = {scenario.details["year"] for scenario in scenarios if _words.is_whole_year(scenario.details)}, {}
    for entry in view.runs.finished(["replay"]):
        year, summary = entry.summary.get("year"), entry.summary
        if year in years and _is_plain_history(summary) and plan and view.runs.plan_of(entry) == plan:
            finance = finance_of(entry.open())
            details = {**summary, "description": f"From {entry.title}", "npv": finance.npv if finance else None}
            found[year] = _Scenario(f"{year}, as validated", summary["profit"], details, entry)
    return list(found.values())


def _is_plain_history(summary: Mapping[str, Any]) -> bool:
    is_changed = summary.get("overrides") or summary.get("outages") or summary.get("forecast") != FORECASTS[0]
    return "attribution" in summary and not is_changed


def _answer(entry: Entry, scenarios: list[_Scenario]) -> Any:
    currency = entry.summary["currency"]
    key = "estimate" if entry.kind == "whatif" else "profit"
    estimate = ui.tile("The plan's estimate", ui.amount(entry.summary[key], currency, key), "profit a year")
    if not scenarios:
        return ui.answer("No scenario of this plan has finished yet.", estimate)
    lengths = {scenario.details["estimate"] for scenario in scenarios}
    is_part = not all(_words.is_whole_year(scenario.details) for scenario in scenarios)
    is_mixed = is_part and max(lengths) - min(lengths) > 0.01 * max(map(abs, lengths))
    worst, best = (
        pick(scenarios, key=lambda scenario: scenario.gap if is_mixed else scenario.profit) for pick in (min, max)
    )
    if is_part and not is_mixed:
        part = ui.amount(best.details["estimate"], currency)
        estimate = ui.tile("The plan's estimate", part, "for the days replayed")
    across = f"Across {counted(len(scenarios), 'scenario')}"
    if len(scenarios) == 1:
        against = f"{money(best.gap, currency, signed=True, scale=best.profit)} on the estimate"
        sentence = f"Under {best.name}, the profit is {money(best.profit, currency)}, {against}."
    elif is_mixed:
        low, high = (money(scenario.gap, currency, signed=True, scale=scenario.profit) for scenario in (worst, best))
        sentence = f"{across} of different lengths, profit lies from {low} to {high} on the estimate."
    else:
        sentence = f"{across}, profit ranges from {money(worst.profit, currency)} to {money(best.profit, currency)}."

    def extreme(label: str, scenario: _Scenario) -> Any:
        if is_mixed:
            return ui.tile(
                label,
                ui.amount(scenario.gap, currency, signed=True, scale=scenario.profit),
                f"on the estimate, under {scenario.name}",
            )
        return ui.tile(label, ui.amount(scenario.profit, currency), scenario.name)

    losses = sum(scenario.profit < 0 for scenario in scenarios)
    return ui.answer(
        sentence,
        estimate,
        extreme("Worst", worst),
        extreme("Best", best),
        ui.tile("Losses", f"{losses:,} of {len(scenarios):,}", "scenarios lose money"),
        more="Where a scenario covers part of a year, its profit and its estimate are for that part."
        if is_part
        else None,
    )


def _side_by_side(summary: Mapping[str, Any], scenarios: list[_Scenario]) -> Any:
    currency, ranked = summary["currency"], sorted(scenarios, key=lambda scenario: -scenario.profit)
    shown = ranked if len(ranked) <= MOST_SHOWN else ranked[: MOST_SHOWN // 2] + ranked[-MOST_SHOWN // 2 :]
    rows, is_traded = list[list[Any]](), any(scenario.details["breakdown"]["electricity"] for scenario in shown)
    for scenario in shown:
        details = scenario.details
        prices = f", prices of {details['price_year']}" if details["price_year"] != details["year"] else ""
        rows.append(
            [
                ui.link(scenario.name, "validation", scenario.replay),
                "; ".join(filter(None, [details["description"], *map(_change, details.get("design", ()))])) or NOTHING,
                ui.unbroken(_words.span(details) + prices),
                ui.amount(scenario.profit, currency, f"scenarios.{scenario.name}" if "group" in details else None),
                ui.amount(scenario.gap, currency, signed=True, scale=scenario.profit),
                *[ui.amount(details["breakdown"]["electricity"], currency, scale=scenario.profit)] * is_traded,
                _words.tons(details["shortfall_tons"]),
                NOTHING if details["npv"] is None else ui.amount(details["npv"], currency),
            ]
        )
    figure = charts.side_by_side(
        summary, [(scenario.name, scenario.profit, scenario.details["estimate"]) for scenario in shown]
    )
    header = ["Scenario", "Description", "Period", "Profit", "Gap", *["Electricity"] * is_traded, "Short", "NPV"]
    filled = [place for place in range(len(header)) if any(row[place] != NOTHING for row in rows)]
    header, rows = [header[place] for place in filled], [[row[place] for place in filled] for row in rows]
    cut = f" These are the {len(shown)} best and worst of {len(ranked):,}." if len(shown) < len(ranked) else ""
    return ui.cards(
        ui.card(
            "Side by side",
            ui.graph(figure, "Each scenario's profit beside the estimate"),
            ui.table(header, rows, left=header.index("Profit")),
            note=f"Each scenario is a full replay, of the plan's design unless it says otherwise.{cut}",
            wide=True,
        )
    )


def _change(count: Mapping[str, Any]) -> str:
    where = "" if count["site"] == "site" else f" at {count['site']}"
    return f"{count['asset']}{where} from {count['planned']} to {count['count']}"


def _replans(view: View, study: Entry) -> list[Any]:
    currency, rows = study.summary["currency"], []
    for name, replan in study.summary["replans"].items():
        figures = [replan[key] for key in ("kept_estimate", "replanned_estimate", "regret", "realised_regret")]
        cells = [NOTHING if value is None else ui.amount(value, currency, scale=figures[0]) for value in figures]
        rows.append([ui.link(name, "plan", view.runs.child(study, f"{name}/replan")), *cells])
    header = ["Scenario", "Design kept", "Planned again", "Regret", "Regret in the replay"]
    note = "Regret is the profit that keeping the design gives up. A name opens the new design."
    card = ui.card("Would another design be better?", ui.table(header, rows), note=note, wide=True)
    return [ui.cards(card)] if rows else []


def _sensitivity(whatif: twin.WhatIf, where: str) -> list[Any]:
    currency = whatif.summary["currency"]
    rows = [
        [
            name,
            sweep["vary"],
            ui.amount(sweep["swing"], currency, scale=sweep["highest_profit"]),
            _break_even(sweep),
            money(sweep["target"], currency),
        ]
        for name, sweep in whatif.summary["sweeps"].items()
    ]
    if not rows:
        return []
    return [
        ui.heading(f"Sensitivity{where}"),
        ui.cards(
            ui.card(
                "What moves profit the most",
                ui.graph(charts.sensitivity(whatif), "The range of profit in each sweep"),
                note="Each dot is a replay. The ends show the values that gave them.",
            ),
            ui.card(
                "Break-even",
                ui.table(["Sweep", "Varies", "Swing", "Break-even", "Target"], rows, left=2),
                note="The value at which profit meets the target.",
            ),
        ),
    ]


def _break_even(sweep: Mapping[str, Any]) -> str:
    if sweep["break_even"] is None:
        return "not in range" if sweep.get("is_scale", True) else "does not apply"
    rounded = float(f"{sweep['break_even']:.4g}")
    return f"{rounded:,.15g}"


def _risk(whatif: twin.WhatIf, where: str) -> list[Any]:
    currency, content = whatif.summary["currency"], []
    labels = {"mean": "Mean", "p10": "P10 (low)", "p50": "P50", "p90": "P90 (high)", "cvar": "CVaR (worst tenth)"}
    for name, study in whatif.summary["risk"].items():
        if not study["samples"]:
            continue
        worst = study["worst_month"]
        rows: list[list[Any]] = [
            [label, ui.amount(study[key], currency, f"risk.{name}.{key}")] for key, label in labels.items()
        ]
        rows += [
            ["Chance of a loss", percent(study["chance_of_loss"])],
            [
                f"Worst month: {_words.MONTHS[worst['month']]} of {worst['scenario']}",
                ui.amount(worst["profit"], currency),
            ],
        ]
        method = (
            "the years of history, and any pairs of their prices and weather"
            if study["method"] == "years"
            else "resamples of history"
        )
        content += [
            ui.heading(f"Risk{where}: {name}"),
            ui.cards(
                ui.card(
                    "How profit is distributed",
                    ui.graph(charts.risk(whatif, name), "The cumulative distribution of profit"),
                    note=f"From {counted(study['samples'], 'sample')}: {method}.",
                ),
                ui.card("The risk in figures", ui.table(["Measure", "Value"], rows)),
            ),
        ]
    return content


PAGE = Page(
    "whatif",
    "What-if",
    "What if things change?",
    ("whatif", "plan"),
    "twin plan CASE --out DIR/plan",
    body,
)
