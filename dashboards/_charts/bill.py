"""The power bill by month, and the peaks behind it."""

from __future__ import annotations

from itertools import cycle

import twin
from dashboards._charts import base, money
from dashboards._charts.base import Chart, axis, bar, chart, dots, line, measured
from dashboards._tables import bill_parts, table
from dashboards._windows import windows_of


def charges(replay: twin.Replay) -> Chart:
    parts = bill_parts(replay)
    return money.stacked_by_month(replay, table(replay, "bill"), parts, base.BILL_COLOURS, "Whole bill")


def parts(run: twin.Plan | twin.Replay) -> Chart:
    names = bill_parts(run)
    steps = {label: run.summary["bill"][name] for name, label in names.items()}
    return money.waterfall(run.summary, steps, "Whole bill", "Amount", colours=[base.BILL_COLOURS[n] for n in names])


def peaks(replay: twin.Replay) -> Chart:
    """Each month's highest import, its highest in each peak window, and its import at the system's peak."""
    bill_parts(replay)
    months, limit_kw = table(replay, "bill"), replay.case.spec.grid.import_limit_kw
    names, system = base.month_names(months["month"]), months.dropna(subset="coincident_mw")
    traces = [bar("Highest import", base.GRID, x=names, **measured(months["peak_mw"], "MW"))]
    for window, symbol in zip(windows_of(replay), cycle(("circle", "square", "triangle-up"))):
        if len(highest := window.peaks(replay)):
            at = measured(highest["mw"], "MW") | {"x": base.month_names(highest.index), "cliponaxis": False}
            traces.append(dots(window.name, base.WINDOW, symbol, 12, **at))
    if len(system):
        at_peak = measured(system["coincident_mw"], "MW") | {
            "x": base.month_names(system["month"]),
            "cliponaxis": False,
        }
        traces.append(dots("Import at the system's peak", base.LOSS, "diamond", 12, **at_peak))
    if limit_kw:
        limit = measured([limit_kw / 1000] * len(names), "MW")
        traces.append(line("Import limit", base.INK, dash="dash", width=1.2, x=names, **limit))
    axes = {"xaxis": base.categories("Month"), "yaxis": axis("Import (MW)", rangemode="tozero")}
    return chart(replay.summary, traces, 90 + 30 * max(len(names), 7), showlegend=True, **axes)
