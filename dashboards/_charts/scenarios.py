"""What-if results: scenarios side by side, sensitivity and risk."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import twin
from dashboards._charts import base
from dashboards._charts.base import Chart, Money, axis, bar, chart, dots, line, text

Outcome = tuple[str, float, float]
"""A scenario's name, its profit, and the plan's estimate for as many hours."""


def side_by_side(summary: Mapping[str, Any], outcomes: Sequence[Outcome]) -> Chart:
    names, profits, estimates = ([outcome[part] for outcome in outcomes] for part in range(3))
    amounts: list[Any] = [*profits, *estimates]
    money, places = Money(summary, amounts), list(range(len(outcomes)))
    earned = money.series(amounts[: len(places)], "x")
    promised = dots("The plan's estimate", base.ESTIMATE, "diamond", 12, y=places)
    traces = [
        bar("Profit", base.REALISED, y=places, orientation="h", **earned),
        promised | money.series(amounts[len(places) :], "x"),
    ]
    axes = {"xaxis": axis(f"Profit ({money.unit})"), "yaxis": base.rows(names)}
    return chart(summary, traces, max(170, 90 + 30 * len(places)), hovermode="closest", **axes)


def sensitivity(whatif: twin.WhatIf) -> Chart:
    """The range of profit that each sweep spans, the widest first."""
    sweeps = {name: sweep["points"] for name, sweep in whatif.summary["sweeps"].items() if sweep["points"]}
    money = Money(whatif.summary, [point["profit"] for points in sweeps.values() for point in points])
    traces = []
    for row, points in enumerate(sweeps.values()):
        ranked = sorted(points, key=lambda point: point["profit"])
        profits = [point["profit"] for point in ranked]
        values = [text(_value(point["value"])) for point in ranked]
        place: dict[str, Any] = {"x": money.scaled(profits), "y": [row] * len(ranked)}
        traces.append(line("", base.faded(base.REALISED, 0.3), width=14, hoverinfo="skip", **place))
        traces.append(
            dots("", base.REALISED, **place)
            | {
                "mode": "markers+text",
                "text": [value if index in (0, len(values) - 1) else "" for index, value in enumerate(values)],
                "textposition": "top center",
                "cliponaxis": False,
                "hovertext": [f"{v}: {profit}" for v, profit in zip(values, money.written(profits), strict=True)],
                "hoverinfo": "text",
            }
        )
    axes = {"xaxis": axis(f"Profit ({money.unit})"), "yaxis": base.rows(list(sweeps))}
    return chart(whatif.summary, traces, max(190, 80 + 52 * len(sweeps)), showlegend=False, hovermode="closest", **axes)


def risk(whatif: twin.WhatIf, name: str) -> Chart:
    """The share of a risk study's samples that earn at most each profit."""
    if name not in whatif.summary["risk"]:
        known = ", ".join(whatif.summary["risk"]) or "none"
        raise twin.InputError(f"{whatif.path}: has no risk study {name!r}. It has: {known}.")
    study = whatif.summary["risk"][name]
    ranked = sorted(study["profits"].items(), key=lambda sample: sample[1])
    profits = [profit for _, profit in ranked]
    money = Money(whatif.summary, profits)
    curve = line(
        "Samples",
        base.REALISED,
        shape="hv",
        mode="lines+markers" if len(ranked) <= 60 else "lines",
        x=money.scaled(profits),
        y=[100 * (rank + 1) / len(ranked) for rank in range(len(ranked))],
        hovertext=[f"{text(sample)}: {said}" for (sample, _), said in zip(ranked, money.written(profits), strict=True)],
        hoverinfo="text",
    )
    marks = [
        line(
            key.upper(),
            base.MUTED,
            dash=dash,
            width=1.2,
            x=money.scaled([study[key]] * 2),
            y=[0, 100],
            hoverinfo="skip",
        )
        for key, dash in (("p10", "dot"), ("p50", "solid"), ("p90", "dash"))
        if ranked
    ]
    axes = {"xaxis": axis(f"Profit ({money.unit})"), "yaxis": axis("Samples at or below (%)", range=[0, 104])}
    return chart(whatif.summary, [curve, *marks], 300, hovermode="closest", **axes)


def _value(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"
