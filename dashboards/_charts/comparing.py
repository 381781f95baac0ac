"""Plans or validations side by side."""

from __future__ import annotations

from typing import Any

import pandas as pd

import twin
from dashboards._charts import base
from dashboards._charts.base import Chart, Money, axis, bar, chart
from dashboards._words import ACCOUNTS


def shown_accounts(comparison: twin.Comparison) -> pd.DataFrame:
    """The accounts that any of the runs has money in, and the profit."""
    table = comparison.accounts
    return table.loc[[*(name for name in ACCOUNTS if name in table.index and table.loc[name].any()), "profit"]]


def accounts(comparison: twin.Comparison) -> Chart:
    """How far each later run lies from the first, in each account and in profit."""
    table = shown_accounts(comparison)
    ahead = table.sub(table[comparison.labels[0]], axis=0).iloc[:, 1:]
    names = [ACCOUNTS.get(name, "Profit").replace(" ", "<br>") for name in table.index]
    return _grouped(comparison, ahead, names, "Account", "Against the first", signed=True)


def years(comparison: twin.Comparison) -> Chart:
    if comparison.years.empty:
        raise twin.InputError("These runs share no year. Validate each design on the same years.")
    profits = comparison.years[list(comparison.labels)]
    return _grouped(comparison, profits, [str(year) for year in profits.index], "Year", "Profit", digits=4)


def _grouped(
    comparison: twin.Comparison, table: pd.DataFrame, names: list[str], across: str, up: str, **style: Any
) -> Chart:
    summary = {"currency": comparison.currency, "synthetic": comparison.synthetic}
    money, colours = Money(summary, table.to_numpy().ravel()), base.series_colours(comparison.labels)
    traces = [bar(label, colours[label], x=names, **money.series(table[label], **style)) for label in map(str, table)]
    axes = {"xaxis": base.categories(across), "yaxis": axis(f"{up} ({money.unit} a year)")}
    return chart(summary, traces, 320, showlegend=True, **axes)
