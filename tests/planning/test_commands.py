"""`twin plan` and `twin study` on the second example, with days of three hours to keep them quick."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import twin
from twin.case.days_file import write_days
from twin.case.hourly.history import history
from twin.case.periods import Periods
from twin.model.evaluate.relaxation import relax
from twin.planning.bounds.one_bus import upper_bound
from twin.planning.days import representative_days
from twin.planning.scope import Scope

EXAMPLE = Path(__file__).parents[2] / "data" / "hydrogen-ammonia"
NO_TANK = ["tanks={}", "plants.electrolyser.storage_tons=null"]
"""With unlimited storage the order of the hours does not matter, and the example plans in seconds."""
SET = [f"--set={setting}" for setting in NO_TANK]


def run(*words):
    return subprocess.run([sys.executable, "-m", "twin", *map(str, words)], capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def days_file(tmp_path_factory):
    days = representative_days([history(twin.load_case(EXAMPLE), 2023)], 1, "duration")
    kept = np.isin(days.hour, (4, 12, 20))
    factors = {key: values[kept] for key, values in days.capacity_factors.items()}
    short = Periods(
        days.month[kept], days.day[kept], days.hour[kept] // 8, 8 * days.weight[kept], days.price_per_mwh[kept], factors
    )
    path = tmp_path_factory.mktemp("days") / "days.csv"
    write_days(short, path)
    return path


@pytest.fixture(scope="module")
def study(days_file, tmp_path_factory):
    out = tmp_path_factory.mktemp("study") / "out"
    done = run("study", EXAMPLE, "--days", days_file, "--out", out, "--jobs", 2, *SET)
    assert done.returncode == 0, done.stderr
    assert "VMM" in done.stdout
    return twin.load_study(out)


def test_a_study_compares_plans_that_open(study):
    assert study.vmm >= 0
    assert study.vss >= 0
    assert len(study.summary["centralised"]) == 5
    for row in study.table.itertuples():
        plan = twin.load_plan(study.path / row.folder)
        assert plan.profit == approx(study.profit - row.given_up)
        assert row.given_up >= 0
        if row.kind == "centralised":
            assert plan.design.sites == (row.site,)


def scope_of(plan):
    return Scope.of(plan.case, plan._days, "physical", 1)


def profit_from_tables(plan):
    """From the shipments, the grid's hours and the design, by the formulas of docs/model.md."""
    case, spec, grid = plan.case, plan.case.spec, plan.table("grid")
    profit = -(grid.weight * grid.price_per_mwh * grid.import_mw).sum()
    for row in plan.table("shipments").itertuples():
        chemical = spec.chemicals[row.chemical]
        freight = chemical.transport_per_ton_km * case.distance_km(row.site, row.partner)
        profit += row.tons * (chemical.price_per_ton * (1 if row.direction == "delivery" else -1) - freight)
    for row in plan.table("shortfalls").itertuples():
        profit -= row.tons * spec.chemicals[row.chemical].price_per_ton * spec.shortfall_penalty
    km = sum(count * case.distance_km(*route) for route, count in plan.design.circuits.items())
    line = spec.grid.line
    bought = [(km * line.capital_cost_per_km, km * line.fixed_cost_per_km_year, line.lifetime_years)]
    for name, asset in spec.assets.items():
        count = plan.design.total(name)
        bought.append((count * asset.capital_cost, count * asset.fixed_cost_per_year, asset.lifetime_years))
    rate = spec.interest_rate
    return profit - sum(fixed + capital * rate / (1 - (1 + rate) ** -life) for capital, fixed, life in bought)


def test_a_plan_adds_up_and_can_be_moved(study, tmp_path):
    plan = twin.load_plan(shutil.copytree(study.path / "plan", tmp_path / "moved"))
    assert plan.design.total("electrolyser") > 0
    assert plan.profit == approx(profit_from_tables(plan))
    assert plan.profit <= plan.summary["relaxed_profit"] + 1 < plan.upper_bound < upper_bound(scope_of(plan))
    assert plan.table("accounts").drop(columns="month").sum().to_dict() == approx(plan.breakdown)
    grid, buses = plan.table("grid"), plan.table("buses")
    net = buses.assign(net=buses.load_mw - buses.generation_mw).groupby(["month", "hour"]).net.sum()
    assert (grid.import_mw - grid.loss_mw).to_numpy() == approx(net.to_numpy(), abs=1e-6)
    assert plan.table("modes").groupby(["month", "hour"]).units.sum().nunique() == 1


def test_one_job_gives_the_plan_that_two_gave(study, days_file, tmp_path):
    plan = twin.plan(EXAMPLE, tmp_path, days=days_file, jobs=1, overrides=NO_TANK)
    other = twin.load_plan(study.path / "plan")
    assert (plan.design, plan.profit, plan.upper_bound) == (other.design, other.profit, other.upper_bound)


def test_a_given_design_is_evaluated(study, days_file, tmp_path):
    design = study.path / "0-day" / "design.yaml"
    done = run("plan", EXAMPLE, "--days", days_file, "--design", design, "--out", tmp_path, "--json", *SET)
    summary = json.loads(done.stdout)
    assert summary["profit"] == approx(study.profit - study.vmm)
    plan = twin.load_plan(tmp_path)
    best_schedule = relax(scope_of(plan).request(plan.design, "whole")).solution.objective
    assert summary["profit"] - 1 <= best_schedule <= summary["relaxed_profit"] + 1


def test_an_empty_plan_says_why(days_file, tmp_path):
    dear = [f"--set={key}.capital_cost=1e9" for key in ("plants.electrolyser", "generators.wind", "generators.solar")]
    done = run("plan", EXAMPLE, "--days", days_file, "--out", tmp_path, "--jobs", 1, *SET, *dear)
    assert "Nothing pays" in done.stdout
    assert twin.load_plan(tmp_path).design == twin.Design()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"network": "dc"}, "--network dc"),
        ({"method": "guess"}, "--method guess"),
        ({"design": twin.Design({("nowhere", "wind"): 1})}, "nowhere"),
        ({"bundle": 0}, "--bundle 0"),
        ({"time_limit": -1}, "--time-limit -1"),
        ({"days": "absent.csv"}, "absent.csv"),
        ({"days": "any.csv", "days_method": "kmeans"}, "--days-method"),
        ({"overrides": ["planning.years=[1999]"]}, "1999"),
    ],
)
def test_bad_options_are_named_and_nothing_is_written(options, named, tmp_path):
    with pytest.raises(twin.InputError, match=named):
        twin.plan(EXAMPLE, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_other_files_in_out_are_left_alone(tmp_path):
    (tmp_path / "design.yaml").write_text("mine")
    done = run("plan", EXAMPLE, "--out", tmp_path)
    assert (done.returncode, (tmp_path / "design.yaml").read_text()) == (2, "mine")
    assert str(tmp_path) in done.stderr
