import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from tests.operations.small import rough_weather
from tests.sites import BATTERY, ON, units, write_case
from twin.cli.main import build_app
from twin.inputs.yaml_file import read_yaml
from twin.operations.forecasting.forecasts import FORECASTS
from twin.operations.scheduling.scheduler import Scheduler


@pytest.fixture
def replay(replayed, tmp_path):
    return twin.load_replay(shutil.copytree(replayed.path, tmp_path / "replay"))


def test_chained_dispatches_repeat_the_replay_across_a_months_end(plan, replay, tmp_path):
    state, _ = replay.write_dispatch_inputs("2023-01-31")
    table = replay.table("units")
    for day in ("2023-01-31", "2023-02-01"):
        run = twin.dispatch(plan, state=state, forecast=replay.write_dispatch_inputs(day)[1], out=tmp_path / "today")
        expected = table[table["time"].dt.strftime("%F") == day].reset_index(drop=True)
        pd.testing.assert_frame_equal(run.schedule, expected[run.schedule.columns], atol=1e-6)
        state = run.next_state
    ours, theirs = (read_yaml(path).data for path in (state, replay.write_dispatch_inputs("2023-02-02")[0]))
    assert ours["stocks"]["a"] == pytest.approx(theirs["stocks"]["a"])
    assert (ours["time"], ours["due"], ours["recent_prices"]) == (
        theirs["time"],
        theirs["due"],
        theirs["recent_prices"],
    )
    assert len(pd.read_csv(tmp_path / "today" / "schedule.csv")) == 48
    assert twin.recheck(replay.path).passed


@pytest.mark.parametrize("forecast", FORECASTS)
def test_dispatch_gives_the_schedule_that_a_replay_made_on_each_forecast(tmp_path, monkeypatch, forecast):
    """The site is import-limited, so hours that are not known are derated, and the schedule depends on how many are."""
    changes = {
        **{"grid.import_limit_kw": 600, "market.day_ahead_prices": "prices.csv", "batteries.battery": BATTERY},
        **{f"{ON}.start_cost": 60, f"{ON}.min_stay_hours": 3, "planning": {"days_per_month": 1, "years": [2022]}},
    }
    case = write_case(tmp_path / "case", changes, *rough_weather(2, 2 * 8760), years=(2022, 2023))
    plan = twin.plan(case, tmp_path / "plan", design=units(kiln=1, wind=3, battery=1), valued_on="days", jobs=1)
    made, schedule = {}, Scheduler.schedule

    def noting(self, state, expected):
        return made.setdefault(state.hour, schedule(self, state, expected))

    with monkeypatch.context() as patched:
        patched.setattr(Scheduler, "schedule", noting)
        replay = twin.replay(plan, 2023, tmp_path / "replay", start="2023-03-01", end="2023-03-02", forecast=forecast)
    inputs, midnight = replay.write_dispatch_inputs("2023-03-02"), made[60 * 24].setpoints
    run = twin.dispatch(plan, *inputs, tmp_path / "today")
    charging = run.table("batteries").eval("charge_mw - discharge_mw")
    assert run.summary["known_hours"] == (24 if forecast == "same-day" else 1)
    assert run.schedule["tons_per_hour"].tolist() == pytest.approx(midnight.tons_per_hour[:, 0], abs=1e-6)
    assert charging.tolist() == pytest.approx(midnight.store_mw[:, 0], abs=1e-6)
    other = twin.dispatch(plan, *inputs, tmp_path / "other", known_hours=1 if forecast == "same-day" else 24)
    assert other.schedule["tons_per_hour"].tolist() != pytest.approx(midnight.tons_per_hour[:, 0], abs=0.01)


def test_dispatch_does_not_learn_from_the_price_year_of_the_replay_that_it_follows(tmp_path, monkeypatch):
    """Of 2021 to 2023, a replay of 2023 on the prices of 2022 learns from 2021 alone. So does each call after it."""
    case = write_case(tmp_path / "case", {"planning": {"days_per_month": 1, "years": [2021]}}, years=(2021, 2022, 2023))
    plan = twin.plan(case, tmp_path / "plan", design=units(kiln=1), jobs=1)
    learnt, init = [], Scheduler.__init__

    def noting(self, microgrid, calendar, days, years, *others):
        learnt.append([year.year for year in years])
        init(self, microgrid, calendar, days, years, *others)

    monkeypatch.setattr(Scheduler, "__init__", noting)
    replay = twin.replay(plan, 2023, tmp_path / "replay", start="2023-03-01", end="2023-03-02", price_year=2022)
    state, _ = replay.write_dispatch_inputs("2023-03-01")
    for day in ("2023-03-01", "2023-03-02"):
        state = twin.dispatch(plan, state, replay.write_dispatch_inputs(day)[1], tmp_path / day).next_state
    assert learnt == [[2021]] * 3


@pytest.fixture(scope="module")
def windy(tmp_path_factory):
    """Power costs 10 and a fee of 5. The wind gives 1.5 MW, on which a premium of 400 pays."""
    folder, clean = tmp_path_factory.mktemp("windy"), {"premium_per_ton": 400, "matching": "hour"}
    changes = {"chemicals.lime.clean": clean, "market.tariff.import_fee_per_mwh": 5, "planning.days_per_month": 1}
    return twin.plan(
        write_case(folder / "case", changes, 10, 0.75), folder / "plan", design=units(kiln=1, wind=2), jobs=1
    )


def call_at_six(plan, folder, state="", first_hour=0, **columns):
    """A call at 06:00 on 2 June, whose price in each hour is 10 plus that hour. Returns the next state."""
    hours = range(first_hour, 24)
    forecast = {"time": [f"2023-06-02 {hour:02}:00" for hour in hours], "price_per_mwh": [10 + hour for hour in hours]}
    state += "\ntime: 2023-06-02 06:00\nunits: {site/kiln/1: {mode: off, hours_in_mode: 1}}"
    inputs = write_inputs(folder, state, pd.DataFrame(forecast | {"wind:site": 0.75} | columns).to_csv(index=False))
    return read_yaml(twin.dispatch(plan, **inputs).next_state).data


def test_a_call_after_midnight_adds_the_whole_day_to_the_recent_prices(windy, tmp_path):
    """Hours that the forecast leaves out repeat the day before's."""
    state, yesterday = f"recent_prices: {list(range(50, 74))}", list(range(50, 74))
    assert call_at_six(windy, tmp_path, state)["recent_prices"] == [*yesterday, *range(10, 34)]
    assert call_at_six(windy, tmp_path, state, 4)["recent_prices"] == [*yesterday, *range(50, 54), *range(14, 34)]


@pytest.mark.parametrize(("last", "claimed"), [("2023-05-27", ["lime"]), ("2023-05-28", []), ("2023-06-02", [])])
def test_a_review_that_is_due_is_made_at_any_hour(windy, tmp_path, last, claimed):
    """The premium was given up. 28 May is the year's day 147, counted from 0, and so the last day of a review."""
    after = call_at_six(windy, tmp_path, f"claimed: []\nclaimed_on: {last}")
    assert (after["claimed"], after["claimed_on"]) == (claimed, "2023-06-02")


def test_a_forecasts_fees_must_not_sum_below_zero(windy, tmp_path):
    with pytest.raises(twin.InputError, match=r"forecast\.csv: .* is 5 and .* is -6 at 2023-06-02 06:00.*Raise one"):
        call_at_six(windy, tmp_path, export_fee_per_mwh=-6)


def test_a_misspelt_column_of_a_forecast_gets_a_notice(windy, tmp_path, monkeypatch):
    monkeypatch.setattr("twin.operations.forecast_file.notice", (notices := []).append)
    call_at_six(windy, tmp_path, import_fee=500)
    assert [text.partition(".csv: ")[2] for text in notices] == [
        "the column 'import_fee' is not read. Did you mean 'import_fee_per_mwh'?"
    ]


STATE = """
time: 2023-12-31 20:00
units:
  a/kiln/1: {mode: off, hours_in_mode: 1}
  a/kiln/2: {mode: on, hours_in_mode: 9, tons_per_hour: 1}
"""
FORECAST = "time,price_per_mwh,wind:b\n" + "".join(f"2023-12-31 {hour}:00,10,0\n" for hour in range(20, 24))


def write_inputs(folder, state=STATE, forecast=FORECAST):
    (folder / "state.yaml").write_text(state)
    (folder / "forecast.csv").write_text(forecast)
    return {"state": folder / "state.yaml", "forecast": folder / "forecast.csv", "out": folder / "today"}


def test_a_written_state_is_obeyed_and_the_year_rolls_over(plan, tmp_path):
    """The first kiln must stay off for two more hours. The second is at 1 t/h, and may climb by 0.3 an hour."""
    options = [f"--{name}={path}" for name, path in write_inputs(tmp_path).items()]
    result = CliRunner().invoke(build_app(), ["dispatch", str(plan), *options])
    assert "on 1.3" in result.output
    run = twin.load_dispatch(tmp_path / "today")
    assert run.schedule["tons_per_hour"].tolist() == pytest.approx([0, 1.3, 0, 1.6, 2, 1.9, 2, 2])
    assert run.table("shipments")["tons"].tolist() == pytest.approx([10.8])
    after = read_yaml(run.next_state).data
    assert (after["time"], after["due"]) == ("2024-01-01T00:00:00+00:00", {"town": {"lime": 2000}})
    assert after["units"]["a/kiln/1"] == {"mode": "on", "hours_in_mode": 2, "tons_per_hour": 2, "previous_mode": "off"}


def test_a_months_last_day_tells_what_is_short_lost_and_to_buy(plan, tmp_path):
    """The kilns make 10.8 t of the 2,000 due, from as much stone, of which 4 t are there. Storage holds 1,000 t."""
    short = twin.dispatch(plan, **write_inputs(tmp_path, STATE + "stocks: {a: {stone: 4}}"))
    assert short.table("events")["message"].tolist() == ["town is short of 1,989.20 t of lime in 2023-12."]
    assert short.summary["to_buy"] == {"a": {"stone": pytest.approx(6.8)}}
    full = twin.dispatch(plan, **write_inputs(tmp_path, STATE + "stocks: {a: {lime: 9000}}"))
    assert full.table("events")["kind"].tolist() == ["vented"]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("mode: off", "mode: of", "line 4.*Did you mean 'off'"),
        ("a/kiln/2", "a/kiln/3", "'a/kiln/2' is missing"),
        ("tons_per_hour: 1}", "tons_per_hour: 7}", "Give 1 to 2"),
        ("20:00\nunits", "20:30\nunits", "not the start of an hour"),
        ("units:", "stocks: {a: {slime: 3}}\nunits:", "Did you mean 'lime'"),
        ("units:", "stock: {}\nunits:", "Did you mean 'stocks'"),
        ("units:", "outages: [{kind: line, name: a/c}]\nunits:", "no line 'a/c'"),
        ("units:", "known_hours: 0\nunits:", "known_hours"),
        ("units:", "since: 2022-12-01\nunits:", "give a day from 2023-01-01 to 2023-12-31"),
        ("units:", "until: 30/06/2023\nunits:", "line 3: until: .* written as 2023-06-30"),
        ("units:", "claimed: [lime]\nunits:", "'lime' has no clean premium"),
        ("2023-12-31 22:00,10,0\n", "", "no row for 2023-12-31 22:00"),
        ("22:00,10,0", "22:00,10,750", "no capacity factor"),
        ("22:00,10,0", "21:00,11,0", "stands twice"),
        ("22:00,10,0", "22:15,10,0", "does not start an hour"),
        ("wind:b", "wind", "wind:b"),
    ],
)
def test_bad_inputs_are_refused_by_name(plan, tmp_path, old, new, named):
    with pytest.raises(twin.InputError, match=named):
        twin.dispatch(plan, **write_inputs(tmp_path, STATE.replace(old, new), FORECAST.replace(old, new)))
