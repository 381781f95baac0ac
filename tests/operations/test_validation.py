import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twin
from tests import sites
from tests.case.test_docs import run as run_page
from tests.operations.conftest import CHANGES, DESIGN
from tests.operations.small import ONE_KILN, YEAR, flat_days, rough_weather, small_case, write_plan
from tests.operations.test_cyclic_in_commands import printed
from twin.analysis import validation
from twin.analysis.attribution import Benchmarks, attribute
from twin.analysis.hindsight import hindsight_profit
from twin.analysis.operating_causes import operating_causes
from twin.analysis.verdict import sales_of, verdict
from twin.case.design import Design
from twin.case.hourly.history import history
from twin.case.periods import Periods
from twin.model.assemble import Investments, assemble
from twin.model.solver.problem import Settings
from twin.model.timeline import Timeline
from twin.operations.microgrid import Microgrid
from twin.operations.simulation.trial import _code_digest


def test_hindsight_takes_the_cheapest_hours_before_each_delivery():
    """100 t are due in January: 20 hours at 2 make 40 t, and the other 60 t cost 10 each."""
    case = small_case(prices=[2] * 20, demand={("town", "lime", 1): 100})
    assert hindsight_profit(Microgrid(case, ONE_KILN), history(case, YEAR).periods(case.spec)) == pytest.approx(
        9320, abs=0.1
    )


def test_hindsight_is_the_optimum_of_the_whole_lp():
    prices, wind = rough_weather(2, 12 * 60)
    month = np.repeat(np.arange(1, 13), 60)
    periods = Periods(month, month, month * 0, np.full(len(month), 12.0), prices, {("wind", "b"): wind})
    changes = {**CHANGES, "grid.line.resistance_ohm_per_km": 1.5}
    case = small_case(changes, demand={("town", "lime", m): 1500 + 100 * (m % 5) for m in range(1, 13)})
    optimum = (
        assemble(case, Investments.of(DESIGN), Timeline.of_days(periods))
        .problem("the year")
        .solve(Settings())
        .objective
    )
    assert optimum - 1e-3 <= hindsight_profit(Microgrid(case, DESIGN), periods) <= optimum * 1.0005


def test_causes_that_add_up_are_told_apart():
    """Year 2 has prices worth +30 and weather worth -10 against year 1, and pairing them across years costs 4. Year 2
    is half of those away from the mean of both."""
    known = Benchmarks(100, 101, None, [1, 2], {1: 95, 2: 115}, {(2, 1): 121, (1, 2): 81}, {2: 112})
    causes = attribute(2, 107, known)
    assert causes == {"representative_days": 4, "prices": 15, "weather": -5, "foresight": -5, "operating_detail": -2}
    assert attribute(2, 107, replace(known, comparable=99))["plan_assumptions"] == -2
    words = verdict(known, {2: 107}, {2: causes}, {2: operating_causes(115, 112, 112, 0, 0, -2)}, [1], 200, "USD")
    assert "was exceeded" in words
    assert "3.5% of sales" in words
    assert "not made from 2" in words


def judged(estimate, profits, planned, valued_on="hours", loss=0, whole=0, outages=0, unexplained=0):
    """The verdict where sales are 1,000, and hindsight earns `loss` more than each replay.

    Of that, `whole` units, `outages` and an `unexplained` part are lost even with perfect foresight.
    """
    best = {year: profit + loss for year, profit in (dict.fromkeys(planned, estimate) | profits).items()}
    relaxed = estimate + loss * (valued_on == "replays")
    perfect = {year: profit - whole - outages - unexplained for year, profit in best.items()}
    known = Benchmarks(estimate, relaxed, None, planned, best, {}, perfect, valued_on=valued_on)
    causes = {year: attribute(year, profit, known) for year, profit in profits.items()}
    assert all(sum(causes[year].values()) == pytest.approx(profits[year] - estimate) for year in profits)
    finer = {
        year: operating_causes(
            best[year], perfect[year] + outages, perfect[year], 0, whole, of_year["operating_detail"]
        )
        for year, of_year in causes.items()
    }
    assert all(sum(finer[year].values()) == pytest.approx(causes[year]["operating_detail"]) for year in profits)
    return verdict(known, profits, causes, finer, planned, 1000, "USD")


@pytest.mark.parametrize("estimate", [-300, 0, 1, 900])
def test_a_verdict_does_not_depend_on_how_near_zero_the_profit_is(estimate):
    assert " holds: " in judged(estimate, {2: estimate - 9}, [1])
    assert " was not reached: " in judged(estimate, {2: estimate - 11}, [1])


def test_a_verdict_rests_on_the_unseen_years():
    """All four years average the estimate, but the two unseen ones are 50 below it."""
    words = judged(100, {1: 150, 2: 150, 3: 49, 4: 51}, [1, 2])
    assert "was not reached: over 2 unseen years, on average, the design earned 50" in words


def test_the_spread_excuses_a_gap_only_in_other_years_than_the_estimates_own():
    assert "holds within the spread" in judged(100, {3: 30, 4: 130}, [1, 2])
    assert "may be chance" in judged(100, {3: 50, 4: 90}, [1, 2])
    assert "was not reached:" in judged(100, {1: 30, 2: 130}, [1, 2])


def test_a_plan_on_hours_is_pointed_to_refine_and_a_refined_one_is_not_blamed_for_its_allowance():
    words = judged(100, {1: 60}, [1], loss=45)
    assert "representative" not in words
    assert "twin refine" in words
    assert "twin refine" not in (words := judged(100, {1: 100, 2: 90}, [1], "replays", loss=45))
    assert "gap is that year's prices" in words


@pytest.mark.parametrize(
    ("cause", "named", "advice"),
    [
        ({}, "foresight", ["forecast", "refine"]),
        ({"whole": 40}, "whole units", ["refine"]),
        ({"outages": 40}, "outages", ["refine"]),
        ({"unexplained": 40}, "scheduler", []),
    ],
)
def test_a_verdict_names_only_the_cause_that_there_is_and_advises_on_that(cause, named, advice):
    words = judged(100, {1: 60}, [1], loss=40, **cause)
    assert [one for one in ("foresight", "whole units", "outages", "lines", "scheduler") if one in words] == [named]
    assert [one for one in ("forecast", "refine") if one in words] == advice


def test_an_outage_and_the_lines_are_told_apart(tmp_path):
    """A turbine at half output sells 0.5 MW at 10, so a day without the grid costs 120."""
    design, outages = Design({("a", "wind"): 1}, {("a", "pcc"): 1}), tmp_path / "outages.csv"
    outages.write_text(f"kind,start,hours\ngrid,{YEAR}-03-01 00:00,24\n")
    case = small_case({"grid.line.resistance_ohm_per_km": 0.5}, wind=[0.5] * 8760)
    plan = write_plan(tmp_path / "plan", case, design, flat_days(10, 0.5), profit=43800)
    finer = twin.validate(plan, tmp_path / "out", outages=outages, jobs=1).summary["operating_causes"][str(YEAR)]
    table = printed("validate", plan, "--outages", outages, "--jobs", 1, "--out", tmp_path / "out")
    assert "Outages Lines" in table and "Detail" not in table
    assert finer["outages"] == pytest.approx(-120, rel=0.02)
    assert abs(finer["lines"]) > 0.1
    assert [finer["whole_units"], finer["scheduler"]] == pytest.approx([0, 0], abs=0.05 * abs(finer["lines"]))


def test_a_figure_is_not_reused_once_the_planner_has_changed(tmp_path, monkeypatch):
    copy = shutil.copytree(Path(twin.__file__).parent, tmp_path / "twin", ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(twin, "__file__", str(copy / "__init__.py"))
    before = _code_digest.__wrapped__()
    (copy / "planning" / "scope.py").write_text("")
    assert _code_digest.__wrapped__() != before


def test_demand_far_beyond_a_design_is_not_its_sales():
    case, accounts = small_case(demand={("town", "lime", 1): 100}), {"electricity": -5, "capital": -7}
    for tons, sales in ((90, 10_000), (10, 1000), (0, 7)):
        assert sales_of(case, [{"flows": {"delivered_tons": {"lime": tons}}, "breakdown": accounts}]) == sales


def test_validate_explains_each_year_and_resumes(tmp_path, monkeypatch):
    """A turbine at half output earns 43,800 at 10 in 2023, as planned. In 2022, prices were twice that."""
    case = small_case(wind=[0.5] * 8760)
    time = case.prices.index.shift(-8760, "h")
    case = replace(
        case,
        prices=pd.concat([pd.Series(20.0, time), case.prices]),
        capacity_factors={
            "wind": pd.concat([case.capacity_factors["wind"].set_axis(time), case.capacity_factors["wind"]])
        },
    )
    design = Design({("a", "wind"): 1}, {("a", "pcc"): 1})
    plan = write_plan(tmp_path / "runs" / "plan", case, design, flat_days(10, 0.5), profit=43800, planning_years=[YEAR])
    monkeypatch.chdir(tmp_path)
    run_page("validation.md")

    run = twin.load_validation("runs/validation-2022")
    summary = run.replay(2022).summary
    assert run.years == pytest.approx({2022: 87600}, abs=0.1)
    assert summary["attribution"] == pytest.approx(
        {**dict.fromkeys(summary["attribution"], 0), "prices": 43800}, abs=0.1
    )
    assert sum(summary["attribution"].values()) == pytest.approx(summary["profit"] - summary["estimate"], abs=1e-6)
    assert run.table()[["year", "in_plan"]].to_numpy().tolist() == [[2022, False]]
    split = [run.summary[key] for key in ("seen_years", "unseen_years", "mean_seen", "mean_unseen")]
    assert split == [[], [2022], None, run.years[2022]]

    monkeypatch.setattr(validation, "call", lambda task: pytest.fail("solved again"))
    assert twin.validate(plan, out="runs/validation-2022", years=[2022], jobs=1).verdict == run.verdict

    monkeypatch.undo()
    out = tmp_path / "runs" / "validation-2022"
    assert list(twin.validate(plan, out=out, years=[2023], jobs=1).years) == [2023]
    assert twin.load_replay(out / "2022").profit == run.years[2022]
    twin.validate(plan, out=out, years=[2023], jobs=1, overrides=["interest_rate=0.1"])
    assert not (out / "2022").exists()


def test_other_prices_by_set_are_not_blamed_on_the_representative_days(tmp_path):
    """The plan's days are exact: 43,800 at 10. The prices are then doubled."""
    design = Design({("a", "wind"): 1}, {("a", "pcc"): 1})
    plan = write_plan(tmp_path / "plan", small_case(wind=[0.5] * 8760), design, flat_days(10, 0.5), profit=43800)
    run = twin.validate(plan, out=tmp_path / "out", overrides=[f"market.price_index.{YEAR}=2"], jobs=1)
    causes = run.summary["attribution"][str(YEAR)]
    assert causes == pytest.approx({**dict.fromkeys(causes, 0), "plan_assumptions": 43800}, abs=0.1)
    assert "plan again" not in run.verdict


def test_the_causes_sum_to_the_gap_for_one_site_with_a_battery(tmp_path):
    """A battery moves 2 MWh a day from 10 to 50 in 2022, as planned, and from 10 to 80 in 2023: 365 x 60 more."""

    def prices(time):
        return np.where(time.hour < 12, 10, np.where(time.year == YEAR, 80, 50))

    changes = {"batteries.battery": sites.BATTERY, "planning": {"days_per_month": 1, "years": [YEAR - 1]}}
    case = sites.write_case(tmp_path / "case", changes, prices, years=(YEAR - 1, YEAR))
    plan = twin.plan(case, tmp_path / "plan", design=sites.units(battery=1), jobs=1)
    summary = twin.validate(plan, tmp_path / "out", years=[YEAR], jobs=1).summary
    causes = summary["attribution"][str(YEAR)]
    assert (summary["valued_on"], summary["estimate"]) == ("hours", pytest.approx(365 * 80))
    assert sum(causes.values()) == pytest.approx(summary["mean_unseen"] - summary["estimate"], abs=1e-6)
    assert causes == pytest.approx({**dict.fromkeys(causes, 0), "prices": 365 * 60}, abs=1)


def test_a_tariff_that_is_set_with_other_prices_is_not_blamed_on_the_representative_days(tmp_path):
    """The kiln's 2 MW cost 10 a MWh more by the index and 5 by the fee, and the system's peak costs 6."""
    load = {"load.csv": {"load_mw": lambda time: 1000 + (time.hour == 17)}}
    case = sites.write_case(tmp_path / "case", {"planning.days_per_month": 1}, hourly=load)
    peak = {"per_kw_year": 0.003, "months": [1], "system_load": "load.csv"}
    overrides = {f"market.price_index.{YEAR}": 2, "market.tariff": {"import_fee_per_mwh": 5, "coincident_peak": peak}}
    plan = twin.load_plan(twin.plan(case, tmp_path / "plan", design=sites.ONE_KILN, jobs=1).path, overrides)
    tasks = validation._benchmarks(plan, {}, [YEAR])
    on_days, as_planned = tasks["days",](), tasks["as planned", YEAR]()
    assert [on_days, as_planned] == pytest.approx([plan.profit - 8760 * 2 * 5 - 6] * 2, abs=1)
