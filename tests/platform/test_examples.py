import runpy
from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parents[2] / "data"
GENERATOR = runpy.run_path(str(DATA / "generate.py"))

RECIPES = GENERATOR["RECIPES"]


def stored(name, file):
    return pd.read_parquet(DATA / name / "history" / f"{file}.parquet")


@pytest.mark.parametrize("name", RECIPES)
def test_committed_files_are_what_the_seed_gives(name):
    """Another processor may round a last digit the other way."""
    for file, table in GENERATOR["history"](name).items():
        last_digit = 1 if file == "works" else 0.1 if "prices" in file else 0.001
        pd.testing.assert_frame_equal(stored(name, file), table, rtol=0, atol=1.01 * last_digit, check_dtype=False)
    if RECIPES[name].demand:
        pd.testing.assert_frame_equal(pd.read_csv(DATA / name / "demand.csv"), GENERATOR["demand"](name))


@pytest.mark.parametrize("name", [name for name, recipe in RECIPES.items() if recipe.market])
def test_history_has_spikes_negative_prices_and_cheap_windy_hours(name):
    price = stored(name, "prices").price_per_mwh
    assert len(price) == 8760 + 8760 + 8784
    assert price.max() > 10 * price.median()
    assert 0.005 < (price < 0).mean() < 0.1
    assert stored(name, "wind").drop(columns="time").mean(axis=1).corr(price) < -0.1
    assert stored(name, "day-ahead-prices").price_per_mwh.corr(price) > 0.5
