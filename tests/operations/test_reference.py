"""The targets of operation, on the reference case with its loss-aware design."""

import pytest

import twin

pytestmark = pytest.mark.reference

HINDSIGHT = {2011: 19_818_467, 2012: 17_766_933, 2013: 17_767_845}


@pytest.fixture(scope="module")
def west_texas(reference, tmp_path_factory):
    case = reference / "cases" / "west-texas"
    return twin.plan(
        case, design=case / "designs" / "loss-aware.yaml", out=tmp_path_factory.mktemp("reference") / "plan"
    )


def test_each_year_comes_close_to_hindsight(west_texas, tmp_path):
    run = twin.validate(west_texas, out=tmp_path)
    for year, expected in HINDSIGHT.items():
        summary = run.replay(year).summary
        assert summary["hindsight"] == pytest.approx(expected, rel=0.0015)
        assert 0.995 * expected <= summary["profit"] <= summary["hindsight"]
        assert sum(summary["attribution"].values()) == pytest.approx(summary["profit"] - summary["estimate"], abs=0.01)
        assert summary["fallback_days"] == []
        assert twin.recheck(tmp_path / str(year)).passed


@pytest.mark.parametrize("year", HINDSIGHT)
def test_persistence_comes_close_to_hindsight(west_texas, tmp_path, year):
    assert twin.replay(west_texas, year=year, forecast="persistence", out=tmp_path).profit >= 0.985 * HINDSIGHT[year]


def test_day_ahead_prices_beat_persistence(west_texas, tmp_path):
    options = {"year": 2013, "price_year": 2023, "overrides": ["market.day_ahead_prices=history/day-ahead-prices.csv"]}
    told, guessing = (
        twin.replay(west_texas, forecast=name, out=tmp_path / name, **options) for name in ("day-ahead", "persistence")
    )
    assert told.profit > guessing.profit
