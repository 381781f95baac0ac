from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.operations.conftest import CHANGES, DESIGN
from tests.operations.small import flat_days, rates, rough_weather, run, small_case
from twin.errors import InputError
from twin.operations.forecasting.forecasts import FORECASTS, Knowledge, built_in


@pytest.mark.parametrize("forecast", FORECASTS)
def test_no_forecast_peeks(forecast):
    """From 1 February on, prices, day-ahead prices and wind are others. Nothing before changes, January's shipments
    included; and where hours arrive one by one, nothing changes before noon if the change comes at noon."""
    change = 31 * 24 + (12 if forecast in ("persistence", "learned") else 0)
    demand = {("town", "lime", month): 2000 for month in (1, 2)}
    prices, wind = rough_weather(1, 800)
    cases = [small_case(CHANGES, prices, wind, demand)]
    prices[change:], wind[change:] = 500 - prices[change:], 1 - wind[change:]
    cases.append(small_case(CHANGES, prices, wind, demand))
    one, other = (
        run(case, DESIGN, start="01-31", end="02-01", forecast=forecast, days=flat_days(60, 0.4)).tables
        for case in cases
    )
    for name in ("units", "buses", "grid"):
        before = one[name]["time"] < pd.Timestamp("2023-01-01", tz="UTC") + pd.Timedelta(hours=change)
        pd.testing.assert_frame_equal(one[name][before], other[name][before], check_exact=True)
    pd.testing.assert_frame_equal(one["shipments"].query("month == 1"), other["shipments"].query("month == 1"))
    assert not one["units"].equals(other["units"])


def test_a_users_forecast_sees_only_the_past_and_steers_the_schedule():
    """Told that prices will jump to 900 and stay there, a kiln with a stay of 3 hours never starts."""
    seen = []

    def gloomy(known):
        seen.append((known.past.index[-1], known.typical.index[0], known.past.notna().all(axis=None)))
        return known.typical.assign(price_per_mwh=900)

    data = run(small_case({"plants.kiln.modes.on.min_stay_hours": 3}), forecast=gloomy)
    assert rates(data)[:22] == [0] * 22
    assert data.summary["forecast"] == "gloomy"
    assert [(now.hour, first.hour, whole) for now, first, whole in seen] == [(h, h + 1, True) for h in range(23)]


@pytest.mark.parametrize(
    "answer", [lambda known: None, lambda known: known.typical[:2], lambda known: known.typical * np.nan]
)
def test_a_forecast_with_holes_is_refused(answer):
    with pytest.raises(InputError, match="The forecast"):
        run(small_case(), forecast=answer)


def knowledge(series, hours):
    table = pd.DataFrame(
        {"price_per_mwh": series}, pd.date_range("2023-01-01", periods=len(series), freq="h", tz="UTC")
    )
    return Knowledge(table[:hours], table[hours : hours + 24] * 0 + 7, None), series[hours : hours + 24]


def test_with_too_little_past_a_forecast_starts_from_the_plans_days():
    known, _ = knowledge(np.full(48, 7.0), 1)
    for name in ("persistence", "learned"):
        assert built_in(name)(known)["price_per_mwh"].tolist() == [7] * 24


def test_the_day_ahead_forecast_carries_the_latest_error_for_a_while():
    """2,000 was published and 1,000 came. Of that halving, the power 0.7 is left after an hour, and 0.49 after two."""
    known, _ = knowledge(np.full(48, 1000.0), 1)
    published = pd.Series(2000.0, pd.date_range("2023-01-01", periods=24, freq="h", tz="UTC"))
    predicted = built_in("day-ahead")(replace(known, day_ahead=published))["price_per_mwh"]
    assert predicted[:2].tolist() == pytest.approx([2000 / 2**0.7, 2000 / 2**0.49], rel=1e-3)


def test_the_learned_forecast_finds_a_cycle_that_persistence_cannot():
    known, truth = knowledge(50 + 20 * np.sin(np.arange(2000) * 2 * np.pi / 10), 1900)
    errors = {
        name: np.abs(built_in(name)(known)["price_per_mwh"] - truth).mean() for name in ("persistence", "learned")
    }
    assert errors["learned"] < 0.1 * errors["persistence"]
