from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import twin
from twin.case.hourly.history import history
from twin.case.periods import DAYS_IN_MONTH
from twin.planning.days import representative_days


@pytest.fixture(scope="module")
def years():
    """Years with clock changes, one of them a leap year."""
    case = twin.load_case(Path(__file__).parents[2] / "data" / "hydrogen-ammonia")
    return [history(case, year) for year in (2023, 2024)]


@pytest.fixture(scope="module")
def days(years):
    return {method: representative_days(years, 3, method) for method in ("duration", "kmeans")}


def july(years, series):
    return np.concatenate([series(year)[year.time.month == 7] for year in years])


@pytest.mark.parametrize("method", ["duration", "kmeans"])
def test_weights_sum_to_the_calendar_and_means_are_kept(years, days, method):
    chosen = days[method]
    assert np.bincount(chosen.month, chosen.weight)[1:] == approx([24 * n for n in DAYS_IN_MONTH.values()])
    mean = np.average(chosen.price_per_mwh, weights=chosen.weight * (chosen.month == 7))
    assert mean == approx(july(years, lambda year: year.price_per_mwh).mean())


def test_the_default_keeps_the_spikes_that_kmeans_averages_away(years, days):
    real = np.concatenate([year.price_per_mwh for year in years])
    high = np.quantile(real, 0.95)
    excess = {name: np.average((d.price_per_mwh - high).clip(0), weights=d.weight) for name, d in days.items()}
    assert excess["duration"] == approx((real - high).clip(0).mean(), rel=0.05)
    assert excess["kmeans"] < 0.8 * excess["duration"]


def test_the_default_keeps_what_each_generator_earns(years, days):
    chosen = days["duration"]
    for key, factors in chosen.capacity_factors.items():
        earned = np.average(factors * chosen.price_per_mwh.clip(0), weights=chosen.weight * (chosen.month == 7))
        real = july(years, lambda year, key=key: year.capacity_factors[key] * year.price_per_mwh.clip(0)).mean()
        assert earned == approx(real, rel=1e-3)
        assert 0 <= factors.min() <= factors.max() <= 1
        if key[0] == "solar":
            assert not factors[chosen.hour == 1].any()


def test_more_days_than_the_history_has(years):
    assert len(representative_days(years[:1], 31, "kmeans")) == 8760
