"""Series are joined by time. In the small case, a price spells its own local month, day and hour."""

import pickle
import shutil

import numpy as np
import pandas as pd
import pytest

import twin
from tests.case.small import assert_same_data, drop, edit
from twin.case.hourly.history import complete_years, history, planning_years, price_years, weather_years
from twin.case.load import with_overrides
from twin.case.store import save_case


def on(hours, date, values=None):
    return (hours.price_per_mwh if values is None else values)[
        hours.time.tz_localize(None).normalize() == date
    ].tolist()


def test_days_have_23_and_25_hours(small):
    hours = history(small, 2024)
    assert len(hours.time) == 8784
    assert on(hours, "2024-03-10")[:3] == [310.0, 310.01, 310.03]
    assert on(hours, "2024-11-03")[:4] == [1103.0, 1103.01, 1103.01, 1103.02]
    assert on(hours, "2024-11-03", hours.periods(small.spec).hour) == list(range(25))
    assert on(hours, "2024-03-10", hours.periods(small.spec).hour) == list(range(23))


def test_another_years_prices_keep_their_date_and_hour_and_their_index(small):
    hours = history(small, 2024, price_year=2023)
    assert on(hours, "2024-07-04")[13] == 2 * 704.13
    assert on(hours, "2024-02-29") == on(hours, "2024-02-28")
    assert on(hours, "2024-03-12")[1:4] == [2 * 312.01, 2 * 312.03, 2 * 312.03]  # 2023's clock skipped 02:00 here
    assert on(hours, "2024-11-03")[1:4] == [2 * 1103.01, 2 * 1103.01, 2 * 1103.02]
    assert "2024-02-29 uses the prices of 2023-02-28" in hours.notices[0]
    assert on(history(small, 2023, price_year=2024), "2023-03-01")[0] == 301


def test_a_year_without_history_is_named(small):
    with pytest.raises(twin.InputError, match=r"solar.csv: no history for 1999. Its whole years are: 2023 to 2024"):
        history(small, 1999, price_year=2023)


def test_weather_without_29_february_takes_the_28th(folder):
    drop(folder / "solar.csv", "2024-02-29")
    hours = history(twin.load_case(folder), 2024)
    east = hours.capacity_factors["solar", "east"]
    assert on(hours, "2024-02-29", east) == on(hours, "2024-02-28", east) != on(hours, "2024-03-01", east)
    assert on(hours, "2024-03-01", east)[11] == pytest.approx(0.51 * np.sin(5.5 / 12 * np.pi), abs=1e-4)
    assert "has no 29 February" in hours.notices[0]


def test_six_missing_hours_are_filled_and_seven_refused(folder):
    drop(folder / "prices.csv", *(f"2024-06-30T0{hour}" for hour in range(1, 7)))
    case = twin.load_case(folder)
    assert on(history(case, 2024), "2024-06-30")[:8] == pytest.approx([630 + hour / 100 for hour in range(8)])
    assert "2024-06-30 01:00 to 2024-06-30 06:00" in case.notices[0]
    drop(folder / "prices.csv", "2024-06-30T07")
    with pytest.raises(twin.InputError, match="7 hours, in 2024-06"):
        twin.load_case(folder)


def test_weather_cut_on_another_clock_borrows_its_last_hours(folder):
    drop(folder / "solar.csv", "2024", *(f"2023-12-31T{hour}" for hour in range(14, 24)))
    case = twin.load_case(folder, ["planning.years=[]"])
    assert (price_years(case), weather_years(case)) == ((2023, 2024), (2023,))
    assert complete_years(case) == planning_years(case) == (2023,)
    hours = history(case, 2023)
    east = hours.capacity_factors["solar", "east"]
    assert on(hours, "2023-12-31", east)[14:] == on(hours, "2023-12-30", east)[14:]
    assert "2023-12-31 14:00 to 2023-12-31 23:00" in hours.notices[0]


def test_a_case_needs_no_generator_and_a_barred_site_no_weather(folder):
    assert history(twin.load_case(folder, ["generators={}"]), 2024).capacity_factors == {}
    pd.read_csv(folder / "solar.csv").drop(columns="west").to_csv(folder / "solar.csv", index=False)
    case = twin.load_case(folder, ["generators.solar.max_per_site.west=0"])
    assert not case.capacity_factors["solar"]["west"].any() and not case.notices


def stored(case, folder):
    (folder / "history").mkdir(parents=True)
    save_case(case, lambda name: folder / name)
    return folder


@pytest.mark.parametrize("name", ["NO", "off", "NA", "007", "1.50", "null", "Île d'Yeu: a.b, c", "=1+1", "#1"])
def test_awkward_names_survive_loading_overriding_and_storing(name, folder, tmp_path):
    edit(folder / "locations.csv", "east", f'"{name}"')
    edit(folder / "solar.csv", "east", f'"{name}"')
    edit(folder / "demand.csv", "H2", f'"{name}"')
    edit(folder / "case.yaml", "H2", name if name[0] in "No01" else f'"{name}"')
    case = twin.load_case(folder, [f"chemicals.{name}.price_per_ton=7"] if "=" not in name else [])
    assert name in case.sites and case.spec.plants["electrolyser"].base_chemical == name
    assert case.spec.chemicals[name].price_per_ton == (4000 if "=" in name else 7)
    again = twin.load_case(stored(case, tmp_path / "copy"))
    assert_same_data(case, again)
    assert (again.spec.plants, again.spec.chemicals) == (case.spec.plants, case.spec.chemicals)


def test_a_stored_case_moves_and_finds_the_files_of_its_origin(folder, tmp_path):
    drop(folder / "prices.csv", "2023-06-30T01")
    shutil.copy(folder / "prices.csv", folder / "ahead.csv")
    case = twin.load_case(folder, {"interest_rate": 1 / 7})
    moved = stored(case, tmp_path / "copy").rename(tmp_path / "moved")
    hours = history(twin.load_case(moved, ["market.day_ahead_prices=ahead.csv"]), 2023)
    assert hours.day_ahead_per_mwh.tolist() == hours.price_per_mwh.tolist()
    shutil.rmtree(folder)
    again = twin.load_case(moved)
    assert_same_data(case, again)
    assert (again.spec.interest_rate, again.notices) == (1 / 7, case.notices)


def test_overrides_in_memory_read_no_file_and_are_checked(folder):
    case = pickle.loads(pickle.dumps(twin.load_case(folder)))
    shutil.rmtree(folder)
    curve = [{"tons_per_hour": 0, "kw": 1}, (1, 5)]
    changes = {"grid.voltage_limits_pu.0": np.float64(0.9), "plants.electrolyser.modes.on.power_curve": curve}
    changed = with_overrides(case, changes | {"plants.electrolyser.modes.on.kwh_per_ton": None})
    assert changed.spec.grid.voltage_limits_pu == (0.9, 1.05) != case.spec.grid.voltage_limits_pu
    assert changed.spec.plants["electrolyser"].modes["on"].power_curve == ((0, 1), (1, 5))
    assert changed.prices is case.prices
    with pytest.raises(twin.InputError, match="nobody supplies"):
        with_overrides(case, ["suppliers={}"])


def test_an_override_finds_a_file_in_the_working_folder(folder, tmp_path, monkeypatch):
    (folder / "prices.csv").rename(tmp_path / "mine.csv")
    monkeypatch.chdir(tmp_path)
    case = twin.load_case(
        folder, ["market.prices=mine.csv", "grid.voltage_limits_pu=[0.9, 1.1]", "planning.clusters=2"]
    )
    assert (len(case.prices), case.spec.planning.clusters) == (8760 + 8784, 2)
