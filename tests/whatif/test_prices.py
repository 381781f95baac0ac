import numpy as np
import pandas as pd
import pytest

from twin.analysis.whatif.prices import PriceTimes, edit_prices
from twin.analysis.whatif.schema import Prices
from twin.case.periods import Periods

TIME = pd.DatetimeIndex(["2024-01-31 06:00", "2024-01-31 18:00", "2024-02-01 06:00", "2024-02-01 18:00"], tz="UTC")
PRICE = np.array([40.0, 20, -10, 110])


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ({}, [40, 20, -10, 110]),
        ({"scale": 2, "shift": 5}, [85, 45, -15, 225]),
        ({"scale": 2, "floor": 0, "cap": 100}, [80, 40, 0, 100]),
        ({"volatility": 0}, [30, 30, 50, 50]),
        ({"volatility": 2}, [50, 10, -70, 170]),
        ({"by_month": {"2-3": 0.5}, "shift": 1}, [41, 21, -4, 56]),
        ({"by_hour": {"0-6": 0.5}, "shift": 10}, [25, 30, 0, 120]),
        ({"by_hour": {"6": 0.5}, "peak": {"hours": [18], "multiple": 1.5}}, [20, 60, -5, 165]),
        ({"scale": 2, "spikes": {"dates": "2024/02/01", "price_per_mwh": 900}}, [80, 40, 900, 900]),
        (
            {"spikes": [{"start": "01-31", "end": "02-01", "hours": 6, "price_per_mwh": 900}], "cap": 500},
            [500, 20, 500, 110],
        ),
    ],
)
def test_edits_apply_in_the_documented_order(edits, expected):
    price = PRICE.copy()
    assert edit_prices(price, PriceTimes.of_hours(TIME), Prices(**edits)) == pytest.approx(expected)
    assert (price == PRICE).all()


def test_volatility_keeps_the_weighted_mean_of_representative_days():
    """Weights 3 and 1 on prices 10 and 50 give a mean of 20."""
    days = Periods(np.array([1, 1]), np.array([1, 2]), np.array([0, 0]), np.array([3.0, 1]), np.array([10.0, 50]), {})
    assert edit_prices(days.price_per_mwh, PriceTimes.of_days(days), Prices(volatility=2)) == pytest.approx([0, 80])


def test_hours_are_those_of_the_clock_on_a_day_of_23_hours():
    time = pd.date_range("2024-03-31", periods=23, freq="h", tz="Europe/Madrid")
    edited = edit_prices(np.ones(23), PriceTimes.of_hours(time), Prices(by_hour={18: 2}))
    assert [str(hour) for hour in time[edited == 2]] == ["2024-03-31 18:00:00+02:00"]
