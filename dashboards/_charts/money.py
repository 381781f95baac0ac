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
from dashboards._tables import estimate_by_account, estimate_by_month, table


def years(validation: twin.Validation) -> Chart:
    summary, profits = validation.summary, validation.years
    series = {
        "Estimate": (base.ESTIMATE, [validation.estimate] * len(profits)),
        "Realised": (base.REALISED, list(profits.values())),
        "Hindsight": (base.HINDSIGHT, [summary["hindsight"][str(year)] for year in profits]),
    }
    money = Money(summary, [amount for _, amounts in series.values() for amount in amounts])
    traces = []
    for name, (colour, amounts) in series.items():
        labels = {"texttemplate": "%{y:,.3r}", "textposition": "outside", "cliponaxis": False}
        values = money.series(amounts, digits=4) | (labels if len(profits) <= 5 else {})
        traces.append(bar(name, colour, x=[str(year) for year in profits], **values))
    return chart(summary, traces, 290, xaxis=base.categories("Year"), yaxis=axis(f"Profit ({money.unit} a year)"))


def waterfall(summary: Mapping[str, Any], steps: Mapping[str, float], total: str, title: str, **look: Any) -> Chart:
    """Bars that each start where the last one ended, and their sum."""
    amounts = [*steps.values(), sum(steps.values())]
    starts = [0.0, *accumulate(amounts[:-2]), 0.0]
    reached = [0.0, *accumulate(amounts[:-1])]
    money, places = Money(summary, reached), list(range(len(amounts)))
    colours = look.get("colours") or [base.GAIN if amount >= 0 else base.LOSS for amount in steps.values()]
    written = money.written(amounts, signed=True)
    bars = bar(title, [*colours, base.INK], x=money.scaled(amounts), base=money.scaled(starts), y=places)
    ends = money.scaled(max(start, start + amount) for start, amount in zip(starts, amounts, strict=True))
    labels = {"type": "scatter", "mode": "text", "x": ends, "y": places, "text": [f" {each}" for each in written]}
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
        290,
        xaxis=axis(f"{title} ({money.unit})", range=[low - 0.03 * room, high + 0.22 * room]),
        yaxis=base.rows([*steps, total]),
        showlegend=False,
        hovermode=False,
    )


def gap(replay: twin.Replay) -> Chart:
    if "attribution" not in replay.summary:
        raise twin.InputError(f"{replay.path}: its gap has not been explained. Give a year of `twin validate`.")
    causes = {_words.CAUSES.get(name, name): amount for name, amount in replay.summary["attribution"].items()}
    return waterfall(replay.summary, causes, "Whole gap", "Realised less estimate")


def accounts(run: twin.Plan | twin.Replay) -> Chart:
    steps = {label: run.breakdown[name] for name, label in _words.ACCOUNTS.items()}
    return waterfall(run.summary, steps, "Profit", "Profit", colours=list(base.ACCOUNT_COLOURS.values()))


def cumulative(replay: twin.Replay) -> Chart:
    days = table(replay, "days")
    earned, promised = days["profit"].cumsum(), days["estimate"].cumsum()
    total, ahead = Money(replay.summary, [*earned, *promised]), Money(replay.summary, earned - promised)
    dates: Trace = {"x": list(days["date"]), "mode": "lines" if len(days) > 14 else "lines+markers"}
    difference: Trace = {"yaxis": "y2", "fill": "tozeroy", "fillcolor": base.faded(base.INK, 0.1), "showlegend": False}
    traces = [
        line("Estimate", base.ESTIMATE, dash="dash", **dates, **total.series(promised)),
        line("Realised", base.REALISED, **dates, **total.series(earned)),
        line("Gap", base.INK, width=1.5, **dates, **difference, **ahead.series(earned - promised, signed=True)),
    ]
    upper, lower = base.panels(2, 1, gap=0.08)
    ticks = {"tickformat": "%b", "dtick": "M1"}
    if len(days) < 100:
        ticks = {"tickformat": "%d %b", "dtick": f"{86_400_000 * (1 + len(days) // 7)}"}
    return chart(
        replay.summary,
        traces,
        340,
        xaxis=axis("Date", type="date", anchor="y2", showgrid=False, hoverformat="%Y-%m-%d", **ticks),
        yaxis=axis(f"Profit so far ({total.unit})", domain=upper, rangemode="tozero"),
        yaxis2=axis(f"Gap ({ahead.unit})", domain=lower),
        hoversubplots="axis",
    )


def monthly_accounts(run: twin.Plan | twin.Replay) -> Chart:
    months = table(run, "accounts").set_index("month")[list(_words.ACCOUNTS)]
    money = Money(run.summary, [*months.clip(lower=0).sum(axis=1), *months.clip(upper=0).sum(axis=1)])
    names = base.month_names(months.index)
    traces = [
        bar(label, base.ACCOUNT_COLOURS[name], x=names, **money.series(months[name]))
        for name, label in _words.ACCOUNTS.items()
    ]
    traces.append(dots("Profit", base.INK, "diamond", 10, x=names, **money.series(months.sum(axis=1))))
    axes = {"xaxis": base.categories("Month"), "yaxis": axis(f"Amount ({money.unit} a month)")}
    return chart(run.summary, traces, 340, barmode="relative", **axes)


def monthly_profit(replay: twin.Replay) -> Chart:
    earned = table(replay, "accounts").set_index("month")["profit"]
    promised = estimate_by_month(replay).reindex(earned.index)
    return _beside_estimate(replay, base.month_names(earned.index), promised, earned, "Month", "Profit")


def account_profit(replay: twin.Replay) -> Chart:
    promised = pd.Series(estimate_by_account(replay) or {}, dtype=float)
    earned = pd.Series({name: replay.breakdown[name] for name in _words.ACCOUNTS})
    return _beside_estimate(replay, list(_words.ACCOUNTS.values()), promised, earned, "Account", "Amount")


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
