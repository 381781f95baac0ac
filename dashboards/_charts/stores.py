"""A store's level through the year."""

from __future__ import annotations

import pandas as pd

import twin
from dashboards._charts import base
from dashboards._charts.base import Chart, axis, chart, text
from dashboards._stores import Store
from twin.amounts import decimals


def heat_map(replay: twin.Replay, store: Store) -> Chart:
    """A column for each day, and a row for each hour of the clock. An hour that comes twice shows its second."""
    clock = pd.DatetimeIndex(store.level.index).tz_localize(None)
    full = store.room or float(store.level.max()) or 1.0
    places = decimals(full, 3)
    sheet = store.level.groupby([clock.hour, clock.normalize()]).last().unstack().round(places)
    cells = {
        "type": "heatmap",
        "name": text(store.name),
        "x": pd.DatetimeIndex(sheet.columns).strftime("%Y-%m-%d").tolist(),
        "y": sheet.index.tolist(),
        "z": sheet.astype(object).where(sheet.notna(), None).to_numpy().tolist(),
        "zmin": 0,
        "zmax": full,
        "colorscale": base.EMPTY_TO_FULL,
        "colorbar": base.colour_scale(f"Stored ({store.unit})"),
        "hoverongaps": False,
        "hovertemplate": f"%{{x|%Y-%m-%d}}, after hour %{{y}}: %{{z:,.{places}f}} {store.unit}<extra></extra>",
    }
    return chart(
        replay.summary,
        [cells],
        260,
        xaxis=base.dates(sheet.shape[1]),
        yaxis=axis("Hour of the day", range=[23.5, -0.5], dtick=6, showgrid=False, zeroline=False),
        hovermode="closest",
    )
