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
    """What a forecast may use. Tables have the column `price_per_mwh`, then capacity factors as `generator:site`.

    `past` has a row for every hour up to the one that has just begun. `typical` has a row for each hour to predict,
    from the plan's representative days. `day_ahead` has the day-ahead prices published for today, if the case has any.
    """

    past: pd.DataFrame
    typical: pd.DataFrame
    day_ahead: pd.Series | None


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
    """Today's day-ahead prices and the latest departure from them, which fades. All else is as `persistence`.

    The departure is a difference among usual prices and a ratio among high ones, where day-ahead prices hold a premium.
    """
    assert known.day_ahead is not None
    values, usual = persistence(known).to_numpy(copy=True), float(known.typical[PRICE].abs().median()) or 1.0
    published = np.arcsinh(known.day_ahead.to_numpy() / usual)
    now = int(known.day_ahead.index.searchsorted(known.past.index[-1]))
    ahead = published[now + 1 :][: len(values)]
    departure = np.arcsinh(known.past[PRICE].iloc[-1] / usual) - published[now]
    values[: len(ahead), 0] = usual * np.sinh(ahead + departure * DAY_AHEAD_MEMORY ** np.arange(1, len(ahead) + 1))
    return like_typical(known, values)


def like_typical(known: Knowledge, values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values, known.typical.index, known.typical.columns)


def checked(predicted: object, known: Knowledge) -> Floats:
    """A forecast's answer as an array, with capacity factors between 0 and 1."""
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
    values[:, 1:] = values[:, 1:].clip(0, 1)
    return values
