"""Forecasts. They are handed what is known at an hour, and so cannot see what will happen."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.errors import InputError
from twin.inputs.faults import quoted, suggestion

PRICE = "price_per_mwh"
FORECASTS = ("same-day", "persistence", "day-ahead", "learned")
PROFILE_DAYS = 7
# The share of a departure from the expected that is left an hour later.
PRICE_MEMORY, DAY_AHEAD_MEMORY, WEATHER_MEMORY = 0.6, 0.7, 0.85


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What a forecast may use. Tables have the column `price_per_mwh`, then profiles as `name:site`.

    A generator's or a contract's profile is its capacity factor, and a load's is in kW.

    `past` has a row for every hour up to the one that has just begun. `typical` has a row for each hour to predict,
    from the plan's representative days. `day_ahead` has the day-ahead prices published for today, if the case has any.
    `weather_forecast` has what was forecast for today the day before, for the profiles that have `forecasts`.
    """

    past: pd.DataFrame
    typical: pd.DataFrame
    day_ahead: pd.Series | None
    weather_forecast: pd.DataFrame | None = None


class Forecast(Protocol):
    """Any function of `Knowledge` that returns a table with the rows and columns of its `typical`."""

    def __call__(self, known: Knowledge, /) -> pd.DataFrame: ...


def built_in(name: str) -> Forecast:
    """The forecast called `name`. `same-day` is persistence for the hours after the day that it is shown."""
    if name not in FORECASTS:
        raise InputError(f"There is no forecast {quoted(name)}. {suggestion(name, FORECASTS)}")
    if name == "learned":
        from twin.operations.forecasting.learned import Learned

        return Learned()
    return day_ahead if name == "day-ahead" else persistence


def persistence(known: Knowledge) -> pd.DataFrame:
    """The last week's median for each hour of the day, plus the latest departure from it, which fades."""
    past, typical = known.past.to_numpy(), known.typical.to_numpy()
    if len(past) <= 24:
        usual, departure = typical, past[-1] - typical[0] if len(past) else 0.0
    else:
        week = past[len(past) % 24 :][-24 * PROFILE_DAYS :].reshape(-1, 24, past.shape[1])
        usual = np.median(week, axis=0)[np.arange(len(typical)) % 24]
        departure = past[-1] - np.median(past[-25::-24][:PROFILE_DAYS], axis=0)
    memory = np.array([PRICE_MEMORY, *[WEATHER_MEMORY] * (typical.shape[1] - 1)])
    return like_typical(known, usual + departure * memory ** np.arange(1, len(typical) + 1)[:, None])


def day_ahead(known: Knowledge) -> pd.DataFrame:
    """Today's day-ahead prices and weather forecast, and the latest departure from them, which fades.

    A price's departure is a difference among usual prices and a ratio among high ones, where day-ahead prices hold a
    premium. All that was not published is as in `persistence`.
    """
    values, latest = persistence(known).to_numpy(copy=True), known.past.iloc[-1]

    def fading(published: pd.Series, real: float, memory: float) -> Floats:
        now, later = int(published.index.searchsorted(known.past.index[-1])), published.to_numpy()
        ahead = later[now + 1 :][: len(values)]
        return np.asarray(ahead + (real - later[now]) * memory ** np.arange(1, len(ahead) + 1))

    if known.day_ahead is not None:
        usual = float(known.typical[PRICE].abs().median()) or 1.0
        ahead = fading((known.day_ahead / usual).pipe(np.arcsinh), np.arcsinh(latest[PRICE] / usual), DAY_AHEAD_MEMORY)
        values[: len(ahead), 0] = usual * np.sinh(ahead)
    for name, published in () if known.weather_forecast is None else known.weather_forecast.items():
        ahead = fading(published, latest[str(name)], WEATHER_MEMORY)
        values[: len(ahead), known.typical.columns.get_loc(name)] = ahead
    return like_typical(known, values)


def like_typical(known: Knowledge, values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values, known.typical.index, known.typical.columns)


def checked(predicted: object, known: Knowledge, top_factors: Floats) -> Floats:
    """A forecast's answer as an array, with profiles between 0 and their top."""
    wanted = known.typical
    advice = (
        f"Return a DataFrame with a number for each row and column of `typical`, which starts at {wanted.index[0]}."
    )
    if not isinstance(predicted, pd.DataFrame):
        raise InputError(f"The forecast returned a {type(predicted).__name__}. {advice}")
    try:
        if not (predicted.index.equals(wanted.index) and predicted.columns.equals(wanted.columns)):
            predicted = predicted.reindex(index=wanted.index, columns=wanted.columns)
        values = predicted.to_numpy(float, copy=True)
    except (ValueError, TypeError) as error:
        raise InputError(f"The forecast's table cannot be read ({error}). {advice}") from error
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"The forecast has no {quoted(wanted.columns[column])} for {wanted.index[row]}. {advice}")
    values[:, 1:] = values[:, 1:].clip(0, top_factors)
    return values
