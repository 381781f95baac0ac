"""Profit against the estimate: by year, cause, day, month and account."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import pandas as pd

import twin
from dashboards import _words
from dashboards._charts import base
from dashboards._charts.base import Chart, Money, Trace, axis, bar, chart, dots, line
from dashboards._tables import accounts_of, estimate_by_account, estimate_by_month, table
from dashboards._ton import cost_per_ton
from twin.amounts import decimals, largest

FEW_YEARS = 5
"""A chart of more years than this takes the whole width of the page."""


def years(validation: twin.Validation) -> Chart:
    """Years that the plan was made from are paler, where there are others beside them.

    The representative days can be off by many times the profit, so their estimate has no say in the scale.
    """
    summary, profits = validation.summary, validation.years
    hindsight = [summary["hindsight"][str(year)] for year in profits]
    amounts = [0.0, *profits.values(), *hindsight, validation.estimate]
    money, room = Money(summary, amounts), 0.1 * (max(amounts) - min(amounts)) or 1.0
    low, high = min(amounts) - room * (min(amounts) < 0), max(amounts) + room
    places, seen = list(range(len(profits))), [year in summary["planning_years"] for year in profits]
    colours = [base.SEEN if is_seen and not all(seen) else base.REALISED for is_seen in seen]
    labels: Trace = {"texttemplate": "%{y:,.3r}", "textposition": "inside", "insidetextanchor": "start", "textangle": 0}
    is_marked = any(seen) and not all(seen)
    traces = [
        bar(
            "Realised",
            colours,
            x=places,
            showlegend=not is_marked,
            **labels,
            **money.series(profits.values(), digits=4),
        )
    ]
    if is_marked:
        keys = {"Realised, seen": base.SEEN, "Realised, unseen": base.REALISED}
        traces += [dots(name, colour, "square", 13, x=[None], y=[None]) for name, colour in keys.items()]
    traces.append(dots("Hindsight", base.INK, "diamond", 11, x=places, **money.series(hindsight, digits=4)))
    across = [-0.6, *places, len(places) - 0.4]

    def level(amount: float) -> Trace:
        return {"x": across, **money.series([amount] * len(across), digits=4)}

    if (on_days := summary.get("days_estimate")) is not None:
        if low <= on_days <= high:
            traces.append(line("Days' estimate", base.PRICE, dash="dot", **level(on_days)))
        else:
            traces.append(line("Days' estimate, off scale", base.PRICE, dash="dot", x=[None], y=[None]))
    traces.append(line("Estimate", base.ESTIMATE, **level(validation.estimate)))
    names = [str(year) for year in profits]
    xaxis = base.labelled(names, "Year", tickangle=0)
    if summary["planning_years"]:
        xaxis["ticktext"] = [name + "<br>unseen" * (not is_seen) for name, is_seen in zip(names, seen, strict=True)]
    yaxis = axis(f"Profit ({money.unit} a year)", range=money.scaled([low, high]))
    return chart(
        summary,
        traces,
        290 if len(names) <= FEW_YEARS else 370,
        xaxis=xaxis,
        yaxis=yaxis,
        hovermode="closest",
        bargap=0.3 if len(names) > 2 else 0.6,
    )


def waterfall(summary: Mapping[str, Any], steps: Mapping[str, float], total: str, title: str, **look: Any) -> Chart:
    """Bars that each start where the last one ended, and their sum."""
    amounts = [*steps.values(), sum(steps.values())]
    starts = [0.0, *accumulate(amounts[:-2]), 0.0]
    reached = [0.0, *accumulate(amounts[:-1])]
    money, places = Money(summary, reached), list(range(len(amounts)))
    colours = look.get("colours") or [base.GAIN if amount >= 0 else base.LOSS for amount in steps.values()]
    written = look.get("written") or money.written(amounts, signed=True)
    bars = bar(title, [*colours, base.INK], x=money.scaled(amounts), base=money.scaled(starts), y=places)
    ends = money.scaled(max(start, start + amount) for start, amount in zip(starts, amounts, strict=True))
    labels = {"type": "scatter", "mode": "text", "x": ends, "y": places, "text": [f" {label}" for label in written]}
    joins = line(
        "",
        base.HINDSIGHT,
        width=1,
        x=[x for end in money.scaled(reached[1:]) for x in (end, end, None)],
        y=[y for place in places[:-1] for y in (place, place + 1, None)],
    )
    low, high = money.scaled([min(reached), max(reached)])
    room = (high - low) or 1
    return chart(
        summary,
        [
            bars | {"orientation": "h"},
            joins,
            labels | {"textposition": "middle right", "textfont": {"color": base.INK}, "cliponaxis": False},
        ],
        max(290, 90 + 27 * len(amounts)),
        xaxis=axis(f"{title} ({money.unit})", range=[low - 0.03 * room, high + 0.22 * room]),
        yaxis=base.rows([*steps, total]),
        showlegend=False,
        hovermode=False,
    )


def gap(replay: twin.Replay) -> Chart:
    if "attribution" not in replay.summary:
        raise twin.InputError(f"{replay.path}: its gap has not been explained. Give a year of `twin validate`.")
    spec, labels = replay.case.spec, dict(_words.CAUSES)
    lacks = {"prices": spec.grid.is_off_grid, "weather": not spec.profile_keys}
    lacks["representative_days"] = True  # A plan that was valued on real hours has nothing under this cause.
    labels["weather"] += " and load" * bool(spec.profile_keys.keys() & spec.loads.keys())
    causes = {
        labels.get(name, name): 0.0 if _words.is_nothing(amount, replay.profit) else amount
        for name, amount in replay.summary["attribution"].items()
        if not (lacks.get(name) and _words.is_nothing(amount, replay.profit))
    }
    return waterfall(replay.summary, causes, "Whole gap", "Realised less estimate")


def accounts(run: twin.Plan | twin.Replay) -> Chart:
    names = accounts_of(run)
    steps = {label: run.breakdown[name] for name, label in names.items()}
    return waterfall(run.summary, steps, "Profit", "Profit", colours=[base.ACCOUNT_COLOURS[name] for name in names])


def ton(plan: twin.Plan) -> Chart:
    """What a ton of the main product costs, by part."""
    if (found := cost_per_ton(plan)) is None:
        raise twin.InputError(f"{plan.path}: its design sells nothing, so it has no cost for a ton.")
    product, costs = found.product, found.costs
    amounts = [*costs.values(), sum(costs.values())]
    written = [base.text(_words.price(amount, plan.summary["currency"], "t")) for amount in amounts]
    colours = [base.HINDSIGHT if amount > 0 else base.GENERATION for amount in costs.values()]
    title = f"Cost of a ton of {base.text(product)}"
    return waterfall(plan.summary, costs, "In all", title, colours=colours, written=written)


def cumulative(replay: twin.Replay) -> Chart:
    """The estimate counts a ton in the month of its delivery, so the days' profit is moved to those months too."""
    days = table(replay, "days")
    month = pd.DatetimeIndex(days["date"]).month
    shipped = table(replay, "accounts").set_index("month")["profit"].reindex(month).to_numpy()
    moved = (shipped - days["profit"].groupby(month).transform("sum")) / days["profit"].groupby(month).transform("size")
    earned, promised = (days["profit"] + moved).cumsum(), days["estimate"].cumsum()
    lead = (earned - promised).round(decimals(largest([*earned, *promised])))
    total, ahead = Money(replay.summary, [*earned, *promised]), Money(replay.summary, lead)
    dates: Trace = {"x": list(days["date"]), "mode": "lines" if len(days) > 14 else "lines+markers"}
    difference: Trace = {"yaxis": "y2", "fill": "tozeroy", "fillcolor": base.faded(base.INK, 0.1), "showlegend": False}
    traces = [
        line("Estimate", base.ESTIMATE, dash="dash", **dates, **total.series(promised)),
        line("Realised", base.REALISED, **dates, **total.series(earned)),
        line("Gap", base.INK, width=1.5, **dates, **difference, **ahead.series(lead, signed=True)),
    ]
    upper, lower = base.panels(2, 1, gap=0.08)
    return chart(
        replay.summary,
        traces,
        340,
        xaxis=base.dates(len(days), anchor="y2"),
        yaxis=axis(f"Profit so far ({total.unit})", domain=upper, rangemode="tozero"),
        yaxis2=axis(f"Gap ({ahead.unit})", domain=lower),
        hoversubplots="axis",
    )


def monthly_accounts(run: twin.Plan | twin.Replay) -> Chart:
    return stacked_by_month(run, table(run, "accounts"), accounts_of(run), base.ACCOUNT_COLOURS, "Profit")


def stacked_by_month(
    run: twin.Plan | twin.Replay, rows: pd.DataFrame, labels: Mapping[str, str], colours: Mapping[str, str], total: str
) -> Chart:
    """The columns that have `labels`, with income above the line and costs below, and their sum."""
    months = rows.set_index("month")[list(labels)]
    money = Money(run.summary, [*months.clip(lower=0).sum(axis=1), *months.clip(upper=0).sum(axis=1)])
    names = base.month_names(months.index)
    traces = [bar(label, colours[name], x=names, **money.series(months[name])) for name, label in labels.items()]
    traces.append(dots(total, base.INK, "diamond", 10, x=names, **money.series(months.sum(axis=1))))
    axes = {"xaxis": base.categories("Month"), "yaxis": axis(f"Amount ({money.unit} a month)")}
    return chart(run.summary, traces, 340, barmode="relative", **axes)


def monthly_profit(replay: twin.Replay) -> Chart:
    earned = table(replay, "accounts").set_index("month")["profit"]
    promised = estimate_by_month(replay).reindex(earned.index)
    return _beside_estimate(replay, base.month_names(earned.index), promised, earned, "Month", "Profit")


def account_profit(replay: twin.Replay) -> Chart:
    names, planned = accounts_of(replay), estimate_by_account(replay)
    promised = pd.Series({name: planned[name] for name in names} if planned else {}, dtype=float)
    earned = pd.Series({name: replay.breakdown[name] for name in names})
    return _beside_estimate(
        replay, [label.replace(" ", "<br>") for label in names.values()], promised, earned, "Account", "Amount"
    )


def _beside_estimate(
    replay: twin.Replay, names: list[str], promised: pd.Series, earned: pd.Series, across: str, up: str
) -> Chart:
    money = Money(replay.summary, [*promised, *earned])
    traces = [
        bar("Estimate", base.ESTIMATE, x=names, **money.series(promised)),
        bar("Realised", base.REALISED, x=names, **money.series(earned)),
    ]
    return chart(replay.summary, traces, 290, xaxis=base.categories(across), yaxis=axis(f"{up} ({money.unit})"))


def cash(finance: twin.Finance) -> Chart:
    summary = {"currency": finance.currency, "synthetic": finance.synthetic}
    flows = finance.cash_flows
    money, when = Money(summary, [*flows["net"], *flows["cumulative"]]), flows["year"].tolist()
    traces = [
        bar("Net cash", base.HINDSIGHT, x=when, **money.series(flows["net"])),
        line("So far", base.INK, x=when, **money.series(flows["cumulative"])),
        line("So far, discounted", base.GAIN, dash="dash", x=when, **money.series(flows["discounted"].cumsum())),
    ]
    across = axis("Years from the investment", showgrid=False, zeroline=False)
    return chart(summary, traces, 290, xaxis=across, yaxis=axis(f"Cash ({money.unit})"))
