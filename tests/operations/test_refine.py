"""Refining, and the search and the margins that it is made of.

A year's replay takes many seconds. So the tests of the command replay one real day, and give it the year's profit from
a formula. The search is also tried on real replays of three days, and on profits that contradict its prior.
"""

import math
import shutil
import time
from dataclasses import replace
from datetime import date
from functools import cache
from statistics import mean

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from tests.case.test_docs import run as run_page
from tests.operations.small import ONE_KILN, YEAR, flat_days, rough_weather, small_case, write_plan
from tests.sites import FREE, OFF_GRID, ON, hindsight, load, replay, units
from twin.analysis.refine import workbench
from twin.analysis.refine.margins import Nearby
from twin.analysis.refine.outcome import gain_facts
from twin.analysis.refine.search import search
from twin.case.design import Design
from twin.case.load import with_overrides
from twin.cli.main import build_app
from twin.operations import means
from twin.operations.replay import simulate
from twin.parallel import as_completed

BATTERY = {"power_kw": 1000, "energy_kwh": 2000, "round_trip_efficiency": 0.9, "capital_cost": 10_000}
CHANGES = {"batteries": {"battery": BATTERY | {"lifetime_years": 10}}, "plants.kiln.available": 1}
DEMAND = {("town", "lime", month): 1000 for month in range(1, 13)}
PLANNED = Design({("a", "kiln"): 1, ("a", "battery"): 4}, {("a", "pcc"): 1})
FACTS = {"name": "Paper kiln", "currency": "USD", "synthetic": False, "method": "matheuristic", "bundle": 1}


def earned(design):
    """A battery costs 1,000 a year. Each 4 more halve a loss of 40,000, so 15 are best, and earn 23,054 more than 4."""
    more = design.total("battery") - 4
    return 1e6 - 1000 * more - 40_000 * 0.5 ** (more / 4)


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    facts = {"valued_on": "hours", "planning_years": [YEAR], "years": {str(YEAR): 1e6}, "upper_bound": 1.001e6}
    facts |= {"breakdown": {"materials": 1e6}, "days_estimate": 9e5}
    case = small_case(CHANGES, demand=DEMAND)
    return write_plan(tmp_path_factory.mktemp("refine") / "plan", case, PLANNED, **FACTS, **facts)


@pytest.fixture(scope="module")
def a_day(plan):
    trial = workbench.trial_of(twin.load_plan(plan), YEAR)
    return simulate(replace(trial, end=date(YEAR, 1, 1)))


@pytest.fixture
def replayed(a_day, monkeypatch):
    """The designs that the stand-in was asked for."""
    asked = []

    def stand_in(trial):
        asked.append(trial.design)
        money = {"profit": earned(trial.design), "breakdown": {"materials": earned(trial.design), "electricity": 0.0}}
        money["breakdown"]["capital"] = 0.0
        flows = {"delivered_tons": {"lime": 12_000}}
        return replace(a_day, summary={**a_day.summary, **money, "flows": flows, "seconds": 0.01})

    monkeypatch.setattr(means, "simulate", stand_in)
    monkeypatch.setattr(workbench, "hindsight_profit", lambda *_: 995_000.0)
    return asked


def test_refining_finds_the_buffer_that_pays_and_writes_a_plan(plan, replayed, tmp_path):
    printed = CliRunner().invoke(build_app(), ["refine", str(plan), "--out", str(tmp_path), "--jobs", "1"])
    assert "The plan's" in printed.stdout, printed.exception
    refined = twin.load_plan(tmp_path)
    summary, tried = refined.summary, refined.summary["refinement"]["tried"]
    assert refined._is_whole()
    assert refined.profit == earned(refined.design) > 960_000 + 22_500
    assert (summary["valued_on"], summary["relaxed_profit"], refined.upper_bound) == ("replays", 995_000, 1.001e6)
    first = {"units": {"kiln": 1, "battery": 4}, "promise": 1e6, "replayed": 960_000, "years": {str(YEAR): 960_000}}
    assert tried[0] == first | {"chosen": False}
    assert [one["replayed"] for one in tried if one["chosen"]] == [refined.profit]
    assert summary["refinement"]["gain"] == refined.profit - 960_000
    assert len(replayed) == len(set(replayed)) == len(tried)
    assert twin.refine(plan, tmp_path, jobs=1).summary == summary
    twin.export(tmp_path, tmp_path / "csv")
    assert pd.read_csv(tmp_path / "csv" / "tried.csv")["units.battery"].tolist() == [
        d.total("battery") for d in replayed
    ]


def test_the_page_runs(plan, replayed, tmp_path, monkeypatch):
    shutil.copytree(plan, tmp_path / "runs" / "plan")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("twin.parallel.executor.cpu_count", lambda: 1)
    run_page("refine.md")
    shown = twin.compare(["runs/plan", "runs/refined"]).years.loc[YEAR, "refined"]
    assert shown == earned(twin.load_plan("runs/refined").design) > earned(PLANNED)


def test_a_refinement_that_ran_out_of_time_goes_on_without_replaying_anything_twice(
    plan, replayed, tmp_path, monkeypatch
):
    monkeypatch.setattr("twin.analysis.refine.run.LEAST_IMPROVEMENT", 0)
    nothing = twin.refine(plan, tmp_path, time_limit=1e-3, jobs=1)
    assert (nothing.design, nothing.summary["valued_on"], nothing.summary["status"]) == (PLANNED, "hours", "time limit")
    with monkeypatch.context() as slow:
        slow.setattr(workbench.Workbench, "seconds_for", lambda bench, _: 1e3 * (len(replayed) > 2))
        some = twin.refine(plan, tmp_path, time_limit=500, jobs=1)
    assert (len(replayed), some.summary["status"]) == (3, "time limit")
    assert some.profit > earned(PLANNED)
    assert twin.refine(plan, tmp_path, jobs=1).summary["status"] == "done"
    assert len(replayed) == len(set(replayed)) > 3


def test_a_design_that_cannot_be_run_is_passed_over(plan, replayed, tmp_path, monkeypatch):
    stand_in = means.simulate

    def fails_above_12(trial):
        data = stand_in(trial)
        return replace(
            data, summary={**data.summary, "recheck": {"faults": ["x"] * (trial.design.total("battery") > 12)}}
        )

    monkeypatch.setattr(means, "simulate", fails_above_12)
    refined = twin.refine(plan, tmp_path, jobs=1)
    assert 4 < refined.design.total("battery") <= 12 < max(design.total("battery") for design in replayed)
    assert refined.profit > earned(PLANNED) + 0.8 * 22_000  # Twelve batteries gain 22,000.


def test_where_nothing_is_to_gain_the_estimate_is_the_replay_of_the_same_design(tmp_path):
    """A turbine at half output earns 43,800 at 10, less 120 for a day without the grid."""
    design, outages = Design({("a", "wind"): 1}, {("a", "pcc"): 1}), tmp_path / "outages.csv"
    outages.write_text(f"kind,start,hours\ngrid,{YEAR}-03-01 00:00,24\n")
    case = small_case(wind=[0.5] * 8760)
    plan = write_plan(tmp_path / "plan", case, design, flat_days(10, 0.5), profit=43800, upper_bound=1, **FACTS)
    refined = twin.refine(plan, tmp_path / "refined", outages=outages, jobs=1)
    assert refined.design == design
    assert len(refined.summary["refinement"]["tried"]) == 1
    assert (refined.profit, refined.upper_bound) == pytest.approx((43680, 43800), abs=0.1)
    assert refined.table("accounts").drop(columns="month").sum().to_dict() == pytest.approx(refined.breakdown)
    assert refined.summary["planning_years"] == [YEAR]
    assert twin.replay(refined, YEAR, tmp_path / "again", outages=outages).profit == refined.profit


def test_bad_options_are_refused_before_anything_is_written(plan, tmp_path):
    for out, options, message in (
        (plan, {}, "another folder"),
        (tmp_path / "new", {"time_limit": 0}, "above zero"),
        (tmp_path / "new", {"forecast": "tea-leaves"}, "tea-leaves"),
    ):
        with pytest.raises(twin.InputError, match=message):
            twin.refine(plan, out, **options)
    assert not (tmp_path / "new").exists()
    assert twin.load_plan(plan).design == PLANNED


def test_work_is_given_up_at_its_deadline():
    with pytest.raises(TimeoutError):
        list(as_completed(time.sleep, [600, 600], 2, 2, "Sleeping", time.time() + 0.1))


def test_margins_keep_what_stands_the_limits_and_lines_that_do():
    """A circuit carries 2 MW. Site b is full with 3 turbines, so a fourth goes to a."""
    wind = {"generators.wind.capital_cost": 10_000, "generators.wind.max_per_site": {"b": 3}}
    case = small_case(CHANGES | wind | {"generators.wind.available": 6, "grid.line.capacity_kw": 2000})
    case = replace(case, existing=Design({("a", "battery"): 3}, {("a", "pcc"): 1}))
    base = Design({**PLANNED.units, ("b", "wind"): 2}, {("a", "pcc"): 3, ("b", "a"): 1})
    nearby = Nearby.of(case, base, 1, 40_000, flat_days())
    assert [list(margin.units) for margin in nearby.margins] == [["battery"], ["wind"]]
    least, most = (nearby.design(np.array([m.levels[end] for m in nearby.margins])) for end in (0, -1))
    assert least == Design({("a", "kiln"): 1, ("a", "battery"): 3}, base.circuits)
    assert most.units == {("a", "kiln"): 1, ("a", "battery"): 20, ("a", "wind"): 3, ("b", "wind"): 3}
    assert most.circuits == {("a", "pcc"): 13, ("b", "a"): 2}


def test_a_new_tank_goes_beside_the_plant_that_fills_it():
    tank = {"tanks": {"silo": {"chemical": "lime", "tons": 10, "capital_cost": 80_000, "lifetime_years": 10}}}
    base = ONE_KILN._joined(Design({("b", "wind"): 1}, {("b", "a"): 1}))
    nearby = Nearby.of(small_case(tank), base, 1, 40_000, flat_days())
    assert nearby.design(np.eye(len(nearby.margins))[0]).units == {**base.units, ("a", "silo"): 1}


def test_contracts_and_engines_have_margins_of_their_own():
    """A contract of 100 kW at 10 pays 8,760 a year. No battery spills over to the coupling point, where it counts."""
    engine = {"capacity_kw": 100, "capital_cost": 80_000, "lifetime_years": 10}
    changes = CHANGES | {"generators.engine": engine | {"fuel": {"chemical": "lime", "tons_per_mwh": 1}}}
    changes |= {"contracts": {"ppa": {"capacity_kw": 100, "price_per_mwh": 10, "available": 5}}}
    case = small_case(changes | {"batteries": {"battery": BATTERY | {"lifetime_years": 10, "max_per_site": 6}}})
    nearby = Nearby.of(case, PLANNED._joined(Design({("pcc", "ppa"): 3})), 1, 40_000, flat_days())
    assert [list(margin.units) for margin in nearby.margins] == [["battery"], ["engine"], ["ppa"]]
    assert nearby.margins[2].cost == pytest.approx(16_000)
    most = nearby.design(nearby.others[-1]).units
    assert most == {("a", "kiln"): 1, ("a", "battery"): 6, ("a", "engine"): 4, ("pcc", "ppa"): 5}


def test_no_design_above_the_limit_on_capital_is_replayed():
    """15 batteries would be best, but the capital is enough for 9."""
    nearby = Nearby.of(small_case(CHANGES | {"planning": {"max_capital": 90_000}}), PLANNED, 1, 40_000, flat_days())
    tried, best, is_done = search(nearby, earned(PLANNED), 40_000, 600, lambda designs: {d: earned(d) for d in designs})
    assert is_done and 4 < best.total("battery") == max(design.total("battery") for design in tried) <= 9


def test_a_line_gains_circuits_for_more_plants_beside_a_load():
    """Two circuits of 2 MW carry a kiln and a load of 2 MW each. A second kiln needs a third."""
    changes = {"loads": {"works": {"kw": 2000, "lost_per_mwh": 500, "site": "a"}}, "grid.line.capacity_kw": 2000}
    case = small_case(changes | {"plants.kiln.available": 2})
    nearby = Nearby.of(case, Design({("a", "kiln"): 1}, {("a", "pcc"): 2}), 1, 40_000, flat_days())
    assert nearby.design(nearby.others[-1]) == Design({("a", "kiln"): 2}, {("a", "pcc"): 3})


@pytest.mark.parametrize("seed", range(4))
def test_the_search_sees_through_noise(seed):
    """Chance moves each replay by a tenth of the loss."""
    random, nearby = np.random.default_rng(seed), Nearby.of(small_case(CHANGES), PLANNED, 1, 40_000, flat_days())

    def noisy(designs):
        return {design: earned(design) + random.normal(0, 4000) for design in designs}

    assert earned(search(nearby, earned(PLANNED), 40_000, 600, noisy)[1]) > earned(PLANNED) + 0.85 * 23_054


def test_on_real_replays_the_search_buys_the_buffer_that_hindsight_does_without(tmp_path):
    """An off-grid kiln with a start cost runs three gusty days, on persistence. A battery costs 250 in that time.

    Hindsight sees each calm coming, and earns most with two batteries. The operator does not, and needs more.
    """
    battery, cost = {**FREE, "power_kw": 500, "energy_kwh": 500}, 250
    changes = OFF_GRID | {f"{ON}.start_cost": 300, "batteries.battery": battery}
    changes |= {"plants.kiln.available": 1, "generators.wind.available": 4}
    case, end = load(tmp_path, changes, wind=rough_weather(3, 96)[1]), f"{YEAR}-01-03"

    @cache
    def operated(design):
        return replay(case, design, end=end, forecast="persistence").summary["profit"] - cost * design.total("battery")

    promised = {n: hindsight(case, units(kiln=1, wind=4, battery=n), end=end) - cost * n for n in (1, 2, 3)}
    assert max(promised, key=promised.get) == 2
    planned = units(kiln=1, wind=4, battery=2)
    loss = promised[2] - operated(planned)
    priced = with_overrides(case, {"batteries.battery.fixed_cost_per_year": cost})
    nearby = Nearby.of(replace(priced, existing=units(kiln=1, wind=4)), planned, 1, loss, flat_days())
    _, best, is_done = search(nearby, operated(planned), loss, loss / 50, lambda some: {d: operated(d) for d in some})
    assert is_done and best.total("battery") > 2
    assert 0.05 * loss < operated(best) - operated(planned) < loss


@pytest.mark.parametrize(
    "gain",
    [
        pytest.param(lambda more: -3000 * more, id="fewer batteries are better"),
        pytest.param(lambda more: 1000 * more, id="the gain does not fade"),
        pytest.param(lambda more: 40_000 * (more >= 8) - 1000 * more, id="only a large step pays"),
    ],
)
def test_the_search_wins_half_of_a_gain_that_contradicts_its_prior(gain):
    """The prior is a gain that fades within a few steps. The search reaches from 4 batteries fewer to 16 more."""
    nearby = Nearby.of(small_case(CHANGES), PLANNED, 1, 40_000, flat_days())
    _, best, _ = search(nearby, 0, 40_000, 600, lambda designs: {d: gain(d.total("battery") - 4) for d in designs})
    assert gain(best.total("battery") - 4) >= max(map(gain, range(-4, 17))) / 2


def test_buffer_that_the_replays_never_use_is_not_kept():
    """The first further battery wins the whole loss back, and each one costs its price."""
    nearby = Nearby.of(small_case(CHANGES), PLANNED, 1, 10_000, flat_days())
    (cost,) = (margin.cost / margin.units["battery"] for margin in nearby.margins)

    def replays(designs):
        return {one: 10_000 * ((more := one.total("battery") - 4) > 0) - cost * more for one in designs}

    tried, best, _ = search(nearby, 0, 10_000, 150, replays)
    larger = [count for one in tried if (count := one.total("battery")) > 4]
    assert best.total("battery") == min(larger) < max(larger)


def test_the_plans_design_is_kept_where_every_other_earns_less():
    nearby = Nearby.of(small_case(CHANGES), PLANNED, 1, 40_000, flat_days())
    found = search(nearby, 0, 40_000, 600, lambda designs: {one: -abs(one.total("battery") - 4) for one in designs})
    assert found[1:] == (PLANNED, True)


def test_the_search_goes_on_only_while_a_replay_is_expected_to_pay():
    nearby = Nearby.of(small_case(CHANGES), PLANNED, 1, 40_000, flat_days())

    def replays(least):
        return len(search(nearby, earned(PLANNED), 40_000, least, lambda designs: {d: earned(d) for d in designs})[0])

    assert replays(40_000) == 1 < replays(2_000) <= replays(1) <= len(nearby.margins[0].levels)


def test_a_gain_is_clear_only_if_the_years_agree():
    def facts(*gains):
        return gain_facts(
            [{"profit": 100 * n} for n in range(3)], [{"profit": 100 * n + g} for n, g in enumerate(gains)]
        )

    assert facts(9, 10, 11) == {"gain": 10, "standard_error": pytest.approx(1 / math.sqrt(3)), "is_clear": True}
    assert not facts(-5, 10, 25)["is_clear"]
    assert not facts(0, 0, 0)["is_clear"]


def test_a_row_that_a_year_lacks_counts_as_zero(a_day):
    tables = {name: a_day.tables[name].to_dict("list") for name in ("accounts", *means.KEYS)}
    none = tables | {"shipments": {column: [] for column in tables["shipments"]}}
    shipments = means.mean_tables([{"tables": tables}, {"tables": none}])["shipments"]
    assert list(shipments) == list(a_day.tables["shipments"])
    assert shipments["tons"].sum() == pytest.approx(mean([a_day.tables["shipments"]["tons"].sum(), 0])) != 0
    assert pd.api.types.is_integer_dtype(shipments["month"])
