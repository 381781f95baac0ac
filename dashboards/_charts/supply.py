"""One chemical's deliveries, production and stocks by month, and where the tons go."""

from __future__ import annotations

from itertools import cycle

import pandas as pd

import twin
from dashboards import _tables
from dashboards._charts import base
from dashboards._charts.base import Chart, Trace, axis, bar, chart, measured, text
from dashboards._words import tons


def deliveries(run: twin.Plan | twin.Replay, chemical: str) -> Chart:
    served, shipped = (_of(run, rows, chemical) for rows in (_tables.service(run), _tables.table(run, "shipments")))
    bought, sold = (shipped[shipped["direction"] == direction] for direction in ("purchase", "spot"))
    traces = []
    if len(served):
        traces += [
            _bars(run, served, "delivered", "Delivered", base.GAIN),
            _bars(run, served, "short", "Short", base.LOSS),
        ]
    if len(sold):
        traces.append(_bars(run, sold, "tons", "Spot sales", base.SPOT))
    if len(bought):
        traces.append(_bars(run, bought, "tons", "Bought", base.HINDSIGHT) | {"offsetgroup": "bought"})
    if (kept := _of(run, _tables.table(run, "inventory"), chemical)).get("disposed_tons", pd.Series()).any():
        traces.append(_bars(run, kept, "disposed_tons", "Disposed of", base.IDLE) | {"offsetgroup": "disposed"})
    return _by_month(run, traces, f"{text(chemical)} (t a month)")


def shortfalls(replay: twin.Replay) -> Chart:
    """The tons short of each chemical by month. The chart stands below that of the months' profit."""
    short = _tables.tons_short(replay).reindex(_tables.months_of(replay), fill_value=0)
    months = base.month_names(short.index)
    traces = [
        bar(f"{chemical} short", colour, x=months, **measured(short[chemical], "t", 1))
        for chemical, colour in zip(short, cycle((base.LOSS, base.PRICE, base.BATTERY)))
    ]
    axes = {"xaxis": base.categories("Month"), "yaxis": axis("Short (t)", tickformat=",~r")}
    return chart(replay.summary, traces, 190, barmode="relative", showlegend=True, **axes)


def production(run: twin.Plan | twin.Replay, chemical: str) -> Chart:
    return _by_site(run, _of(run, _tables.production(run), chemical), f"{text(chemical)} made less used (t a month)")


def stocks(run: twin.Plan | twin.Replay, chemical: str) -> Chart:
    return _by_site(run, _of(run, _tables.table(run, "inventory"), chemical), f"{text(chemical)} in stock (t)")


def flows(run: twin.Plan | twin.Replay, chemical: str) -> Chart:
    """From suppliers to sites, and from sites to customers and the spot market."""
    shipped = _of(run, _tables.table(run, "shipments"), chemical)
    totals = shipped.groupby(["direction", "site", "partner"], as_index=False)[["tons"]].sum().to_dict("records")
    colours = base.series_colours(run.design.sites)
    links = []
    for row in totals:
        ends = [
            ("site", row["site"]),
            (row["direction"], "Spot sales" if row["direction"] == "spot" else row["partner"]),
        ]
        links.append(ends[::-1] if row["direction"] == "purchase" else ends)
    nodes = list(dict.fromkeys(end for link in links for end in link))
    through = {
        node: sum(row["tons"] for row, link in zip(totals, links, strict=True) if node in link) for node in nodes
    }
    filled = min(1, 0.15 + 0.2 * len(links))
    diagram = base.sankey(
        [f"{text(node[1])}: {tons(through[node])}" for node in nodes],
        [colours.get(name, base.INK) if role == "site" else base.MUTED for role, name in nodes],
        [
            (nodes.index(start), nodes.index(end), row["tons"], base.faded(colours.get(row["site"], base.INK), 0.3))
            for row, (start, end) in zip(totals, links, strict=True)
        ],
        [tons(row["tons"]) for row in totals],
    )
    diagram["domain"] = {"y": [0.5 - filled / 2, 0.5 + filled / 2]}
    return chart(run.summary, [diagram], max(300, 18 * len(nodes)), hovermode="closest")


def _of(run: twin.Plan | twin.Replay, rows: pd.DataFrame, chemical: str) -> pd.DataFrame:
    if chemical not in run.case.spec.chemicals:
        known = ", ".join(run.case.spec.chemicals)
        raise twin.InputError(f"{run.path}: its case has no chemical {chemical!r}. Choose from {known}.")
    return rows[rows["chemical"] == chemical]


def _bars(run: twin.Plan | twin.Replay, rows: pd.DataFrame, column: str, name: str, colour: str) -> Trace:
    sums = rows.groupby("month")[column].sum().reindex(_tables.months_of(run), fill_value=0)
    return bar(name, colour, x=base.month_names(sums.index), **measured(sums.astype(float).round(3), "t", 1))


def _by_site(run: twin.Plan | twin.Replay, rows: pd.DataFrame, title: str) -> Chart:
    colours = base.series_colours(run.design.sites)
    by_site = {site: rows[rows["site"] == site] for site in colours}
    return _by_month(
        run,
        [_bars(run, by_site[site], "tons", site, colour) for site, colour in colours.items() if len(by_site[site])],
        title,
        bool(run.case.spec.locations),
    )


def _by_month(run: twin.Plan | twin.Replay, traces: list[Trace], title: str, has_legend: bool = True) -> Chart:
    is_flat = not any(value for trace in traces for value in trace["y"])
    axes = {
        "xaxis": base.categories("Month"),
        "yaxis": axis(title, tickformat=",~r", range=[0, 1] if is_flat else None),
    }
    return chart(run.summary, traces, 300, barmode="relative", showlegend=has_legend, **axes)
