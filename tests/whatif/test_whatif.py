"""Whole studies on the kiln of conftest.py, for a day at a time."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import twin
from twin.analysis.whatif import run

approx = lambda value: pytest.approx(value, abs=0.5)  # noqa: E731


def test_each_kind_of_change_earns_what_it_does_on_paper(kiln, one_day, tmp_path):
    time = pd.date_range("2030-01-01", periods=8760, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"time": time, "price_per_mwh": 10}).to_csv(tmp_path / "forward.csv", index=False)
    per_hour = {
        "same": ({}, 65),
        "doubled": ({"prices": {"scale": 2}}, 100 - 0.5 * 80 - 15),
        "the kiln stops and the wind is sold": ({"prices": {"scale": 5}}, 0.5 * 200 - 15),
        "the turbine stops and power is paid for": ({"prices": {"shift": -60}}, 100 + 20 - 15),
        "a spike": ({"prices": {"spikes": {"dates": "2023-01-01", "hours": "0-11", "price_per_mwh": 1000}}}, 275),
        "other prices": ({"prices": {"year": 2024}}, 100 - 0.5 * 60 - 15),
        "index, then cap": ({"prices": {"year": 2024, "cap": 70}, "set": {"market.price_index.2024": 1.5}}, 50),
        "a file": ({"prices": {"file": tmp_path / "forward.csv"}}, 100 - 0.5 * 10 - 15),
        "other weather": ({"weather": {"year": 2024}}, 100 - 0.75 * 40 - 15 * 8760 / 8784),
        "no more than nameplate": ({"weather": {"scale": {"wind": 3}}}, 100 - 15),
        "little demand": ({"demand": {"scale": 0.372}}, 0.5 * 100 - 15),
        "cheap lime": ({"set": {"chemicals.lime.price_per_ton": 70}}, 35),
        "no wind": ({"outages": [{"kind": "generator", "name": "hill/wind", "start": "2023-01-01", "hours": 24}]}, 45),
    }
    scenarios = {name: scenario for name, (scenario, _) in per_hour.items()}
    study = twin.whatif(kiln, {**one_day, "scenarios": scenarios}, tmp_path / "out", jobs=1)
    assert study.scenarios == approx({name: 24 * profit for name, (_, profit) in per_hour.items()})
    assert study.table("scenarios").set_index("scenario").profit.to_dict() == study.scenarios


def test_no_change_equals_a_replay_whatever_the_jobs(kiln, one_day, tmp_path):
    file = {**one_day, "forecast": "persistence", "scenarios": {"same": None, "moved": {"prices": {"year": 2024}}}}
    one, two = (twin.whatif(kiln, file, tmp_path / str(jobs), jobs=jobs) for jobs in (1, 2))
    assert one.scenarios == two.scenarios
    for name, price_year in (("same", None), ("moved", 2024)):
        options = {"year": 2023, "end": "2023-01-01", "forecast": "persistence", "price_year": price_year}
        alone = twin.replay(kiln, out=tmp_path / name, **options)
        assert (alone.profit, alone.summary["fingerprint"]) == (
            one.scenarios[name],
            two.replay(name).summary["fingerprint"],
        )


def test_sweeps_are_ranked_and_give_the_break_even(kiln, one_day, tmp_path):
    """Lime at p earns p - 35 an hour, and never less than the 5 from selling the wind. 30 an hour needs p = 65."""
    sweeps = {
        "power": {"vary": "prices.scale", "values": {"from": 0.9, "to": 1.1, "step": 0.1}},
        "lime": {"vary": "set.chemicals.lime.price_per_ton", "values": [100, 50], "target": 24 * 30},
    }
    study = twin.whatif(kiln, {**one_day, "sweeps": sweeps}, tmp_path, jobs=1)
    assert list(study.scenarios) == ["power_0.9", "power_1", "power_1.1", "lime_100", "lime_50"]
    ranking = study.table("sensitivity")
    assert ranking.sweep.tolist() == ["lime", "power"]
    assert ranking.swing.tolist() == approx([24 * 50, 24 * 4])
    assert ranking.break_even[0] == pytest.approx(65, abs=0.01)
    assert study.summary["sweeps"]["power"]["break_even"] is None


def test_risk_crosses_every_price_year_with_every_weather_year(kiln, tmp_path):
    """The hour's power costs 20, 30, 30 or 45. With 65 of standing costs, only the last makes a loss."""
    file = {"end": "01-01", "risk": {"all": {"set": {"plants.=kiln.fixed_cost_per_year": 50 * 8760}}}}
    risk = twin.whatif(kiln, file, tmp_path, jobs=1).summary["risk"]["all"]
    leap = 65 * 8760 / 8784
    profits = [24 * hourly for hourly in (80 - 65, 70 - leap, 70 - 65, 55 - leap)]
    assert list(risk["profits"].values()) == approx(profits)
    assert (risk["samples"], risk["chance_of_loss"]) == (4, 0.25)
    assert (risk["mean"], risk["cvar"]) == approx((sum(profits) / 4, profits[3]))
    assert risk["worst_month"] == {"scenario": "all_prices-2024_weather-2024", "month": 1, "profit": approx(profits[3])}


def test_regret_is_what_a_second_turbine_would_have_earned(kiln, one_day, tmp_path):
    """At 80 a MWh it earns 40 an hour and costs 5. The plan's days say so when edited; 2024's say 15 less 5."""
    scenarios = {"dear": {"prices": {"scale": 2}, "replan": True}, "2024": {"weather": {"year": 2024}, "replan": True}}
    scenarios["2024"]["prices"] = {"year": 2024}
    replans = twin.whatif(kiln, {**one_day, "scenarios": scenarios}, tmp_path, jobs=1).summary["replans"]
    assert replans["dear"]["regret"] == pytest.approx(35 * 8760, rel=1e-3)
    assert replans["dear"]["realised_regret"] == approx(35 * 24)
    assert replans["2024"]["regret"] == pytest.approx(10 * 8760, rel=1e-3)
    assert twin.load_plan(tmp_path / "dear/replan").design.total("wind") == 2

    written = (tmp_path / "dear/replan/summary.json").stat().st_mtime_ns
    scenarios["2024"]["replan"] = False
    twin.whatif(kiln, {**one_day, "scenarios": scenarios}, tmp_path, jobs=1)
    assert (tmp_path / "dear/replan/summary.json").stat().st_mtime_ns == written
    assert not (tmp_path / "2024/replan").exists()


def test_other_prices_give_the_same_regret_by_set_as_in_the_file(kiln, one_day, tmp_path):
    """At 200 a MWh the kiln only costs its 10 an hour, and a second turbine earns 100 less 5."""
    time = pd.date_range("2023-01-01", periods=8760, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"time": time, "price_per_mwh": 200}).to_csv(tmp_path / "dear.csv", index=False)
    change, file = {"market.prices": tmp_path / "dear.csv"}, {**one_day, "scenarios": {"a": {"replan": True}}}
    study = twin.whatif(kiln, file, tmp_path / "out", jobs=1, overrides=change)
    assert study.summary["replans"]["a"]["regret"] == pytest.approx(105 * 8760, rel=1e-3)
    assert study.summary["overrides"] == [f"market.prices={tmp_path / 'dear.csv'}"]
    seen = [twin.load_replay(study.path / run).table("plan_prices").price_per_mwh for run in ("a", "a/replan-replay")]
    assert [prices.mean() for prices in seen] == approx([40, 200])

    with pytest.raises(twin.InputError, match="would replace this plan"):
        twin.whatif(study.path / "a/replan", {**one_day, "scenarios": {"a": {}}}, study.path, jobs=1)
    assert twin.load_plan(study.path / "a/replan").design.total("wind") == 2


def test_a_scenario_keeps_the_prices_that_the_plan_saw(kiln, one_day, tmp_path):
    study = twin.whatif(kiln, {**one_day, "scenarios": {"a": {"prices": {"scale": 3}}}}, tmp_path, jobs=1)
    assert set(study.replay("a").table("plan_prices").price_per_mwh) == {40}


def test_an_outages_date_follows_the_replayed_year_and_an_idle_edit_is_told(kiln, one_day, tmp_path, caplog):
    """Six hours without 2024's wind cost 6 * 0.25 * 40."""
    moved = {"weather": {"year": 2024}}
    scenarios = {"none": moved, "idle": {"prices": {"spikes": {"dates": "01-02", "price_per_mwh": 900}}}}
    for name, day in (("dated", "2023/01/01"), ("undated", "1-1")):
        outage = {"kind": "generator", "name": "hill/wind", "start": f"{day} 06:00", "end": f"{day} 12:00"}
        scenarios[name] = {**moved, "outages": [outage]}
    profits = twin.whatif(kiln, {**one_day, "scenarios": scenarios}, tmp_path, jobs=1).scenarios
    assert [profits["none"] - profits[name] for name in ("dated", "undated")] == approx([60, 60])
    (said,) = [message for message in caplog.messages if "falls on" in message]
    assert "scenarios.idle: no spike" in said


def test_each_pair_of_years_draws_its_own_outages(kiln, tmp_path):
    outages = [{"kind": "generator", "failures_per_year": 1000, "mean_hours": 1}]
    study = twin.whatif(kiln, {"end": "01-02", "outages": outages, "risk": {"all": {}}}, tmp_path, jobs=1)
    drawn = {tuple(study.replay(name).table("outages").start.dt.strftime("%d %H")) for name in study.scenarios}
    assert len(drawn) == 4


def test_a_rerun_does_only_what_is_missing_changed_or_damaged(kiln, one_day, tmp_path):
    scenarios = {name: {} for name in ("kept", "changed", "damaged", "garbled", "dropped")}
    twin.whatif(kiln, {**one_day, "scenarios": scenarios}, tmp_path, jobs=1)
    (tmp_path / "damaged/grid.parquet").unlink()
    (tmp_path / "garbled/accounts.parquet").write_text("not a table")
    scenarios |= {"kept": {"description": "new words"}, "changed": {"prices": {"scale": 2}}, "new": {}}
    del scenarios["dropped"]
    study = twin.whatif(kiln, {**one_day, "scenarios": scenarios}, tmp_path, jobs=1)
    assert study.summary["reused"] == ["kept"]
    assert study.scenarios == approx({"kept": 1560, "changed": 1080, "damaged": 1560, "garbled": 1560, "new": 1560})
    assert twin.recheck(tmp_path / "damaged").passed


def test_a_failure_keeps_no_old_figure_and_is_tried_again(kiln, one_day, tmp_path, monkeypatch):
    def fail_when_dear(trial, simulate=run._replay):
        if trial.history.price_per_mwh[0] > 50:
            raise twin.SolverError("no answer")
        return simulate(trial)

    twin.whatif(kiln, {**one_day, "scenarios": {"bad": {}}}, tmp_path, jobs=1)
    file = {**one_day, "scenarios": {"bad": {"prices": {"scale": 2}}, "good": {}}}
    with monkeypatch.context() as patch:
        patch.setattr(run, "_replay", fail_when_dear)
        study = twin.whatif(kiln, file, tmp_path, jobs=1)
    assert list(study.scenarios) == ["good"]
    assert "no answer" in study.failed["bad"]
    assert not (tmp_path / "bad/summary.json").exists()
    again = twin.whatif(kiln, file, tmp_path, jobs=1)
    assert (again.failed, again.summary["reused"]) == ({}, ["good"])


def test_the_command_names_a_failed_scenario_and_exits_with_1(kiln, one_day, tmp_path):
    """A folder has taken the place of one scenario's table, so that scenario cannot be saved."""
    out, file = tmp_path / "out", tmp_path / "scenarios.yaml"
    twin.whatif(kiln, {**one_day, "scenarios": {"blocked": {}}}, out, jobs=1)
    (out / "blocked/grid.parquet").unlink()
    (out / "blocked/grid.parquet").mkdir()
    file.write_text(json.dumps({**one_day, "scenarios": {"blocked": {}, "fine": {}}}))
    command = [sys.executable, "-m", "twin", "whatif", kiln.path, file, "--out", out, "--jobs", "1", "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    summary = json.loads(done.stdout)
    assert (done.returncode, list(summary["scenarios"]), list(summary["failed"])) == (1, ["fine"], ["blocked"])
    assert "The scenario blocked failed" in done.stderr
