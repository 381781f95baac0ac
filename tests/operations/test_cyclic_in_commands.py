"""A cyclic year in replay, resume, dispatch, the recheck, what-if, refine, validation and finance.

January wants 2,000 t, of which one kiln makes 1,488. So a cyclic year opens with 512 t, and one from rest is short of
them, at a penalty of 50 each.
"""

import shutil

import pytest
from pytest import approx
from typer.testing import CliRunner

import twin
from tests.operations.small import YEAR
from tests.paper.test_cyclic_year import JANUARY_ONLY
from tests.sites import ON, ONE_KILN, write_case
from tests.summaries import changed_summary
from twin.cli.main import build_app
from twin.inputs.yaml_file import read_yaml, write_yaml
from twin.operations.replay import simulate
from twin.operations.results.logbook import Logbook
from twin.operations.simulation.trial import trial_of

CHANGES = JANUARY_ONLY | {"shortfall_penalty": 0.5, "plants.kiln.capital_cost": 148_800, f"{ON}.min_tons_per_hour": 0}
CAPITAL, SPAN = 14_880, {"year": YEAR, "start": f"{YEAR}-01-30", "end": f"{YEAR}-02-02"}


def printed(*words):
    result = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())


def lime(run):
    return run.summary["opening"]["stocks"]["site"]["lime"]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return write_case(tmp_path_factory.mktemp("cyclic") / "case", CHANGES)


@pytest.fixture(scope="module")
def plan(case):
    return twin.plan(case, case.parent / "plan", design=ONE_KILN, overrides=["year=cyclic"], jobs=1)


@pytest.fixture(scope="module")
def from_rest(case):
    return twin.plan(case, case.parent / "rest", design=ONE_KILN, jobs=1)


@pytest.fixture(scope="module")
def replayed(plan):
    return twin.replay(plan, out=plan.path.parent / "replay", **SPAN)


def test_a_validation_earns_the_plan_and_ends_where_it_began(plan, tmp_path):
    run = twin.validate(plan, tmp_path, jobs=1)
    assert [plan.profit, run.years[YEAR], run.summary["hindsight"][str(YEAR)]] == approx([180_000 - CAPITAL] * 3)
    assert run.replay(YEAR).table("inventory").query("month == 12")["tons"].sum() == approx(512)
    assert twin.finance(run).operating_cash_per_year == approx(180_000)


def test_a_refined_plan_keeps_its_opening(plan, tmp_path):
    refined = twin.refine(plan, tmp_path, jobs=1)
    assert [lime(refined), refined.summary["shortfall_tons"], refined.profit] == approx([512, 0, plan.profit])


def test_the_opening_is_found_anew_for_another_year_or_design_only(plan, from_rest, tmp_path):
    """Two kilns need no stock. A larger demand leaves the plan's opening, and smaller storage caps it."""
    assert lime(twin.replay(from_rest, out=tmp_path / "a", overrides=["year=cyclic"], **SPAN)) == approx(512)
    assert "opening" not in twin.replay(plan, out=tmp_path / "b", overrides=["year=from-rest"], **SPAN).summary
    scenarios = {
        "two": {"design": {"units": {"site": {"kiln": 2}}}},
        "more": {"demand": {"scale": 2}, "replan": True},
        "small": {"set": {"plants.kiln.storage_tons": 100}},
    }
    twin.whatif(plan, {"scenarios": {name: SPAN | edits for name, edits in scenarios.items()}}, tmp_path / "c", jobs=1)
    found = [lime(twin.load_replay(tmp_path / "c" / name)) for name in (*scenarios, "more/replan-replay")]
    assert found == approx([0, 512, 100, lime(twin.load_plan(tmp_path / "c/more/replan"))])


def test_a_resumed_replay_keeps_the_end_levels(plan, replayed, tmp_path):
    trial = trial_of(plan, **SPAN)
    simulate(trial, after_month=lambda logbook: logbook.save(tmp_path / "checkpoint", "same"))
    resumed = simulate(trial, Logbook.load(tmp_path / "checkpoint", "same"))
    assert [resumed.summary[key] for key in ("profit", "opening")] == [replayed.profit, replayed.summary["opening"]]
    assert replayed.table("inventory").query("month == 2")["tons"].sum() == approx(512)


def test_a_dispatch_aims_for_the_states_end_levels_or_else_the_plans(plan, replayed, tmp_path):
    """On the last day nothing is due, and 500 t are in stock."""
    path, forecast = twin.load_replay(shutil.copytree(replayed.path, tmp_path / "run")).write_dispatch_inputs(
        SPAN["end"]
    )
    state = read_yaml(path).data | {"stocks": {"site": {"lime": 500}}}

    def made(end_levels):
        write_yaml(state | {"end_levels": end_levels}, path)
        return twin.dispatch(plan, path, forecast, tmp_path / "today").summary["tons"]["kiln"]

    assert [made({"stocks": {"site": {"lime": 530}}}), made(None), made({})] == approx([30, 12, 0], abs=1e-6)
    with pytest.raises(twin.InputError, match=r"state.yaml, line \d+: end_levels.stocks.site.lim: no 'lim' there"):
        made({"stocks": {"site": {"lim": 1}}})


def test_the_first_days_dispatch_repeats_the_replay(plan, replayed, tmp_path):
    path, forecast = twin.load_replay(shutil.copytree(replayed.path, tmp_path / "run")).write_dispatch_inputs(
        SPAN["start"]
    )
    today = twin.dispatch(plan, path, forecast, tmp_path / "today")
    assert today.schedule["tons_per_hour"].tolist() == approx(replayed.table("units")["tons_per_hour"][:24].tolist())
    assert read_yaml(path).data["free_start"] and "free_start" not in read_yaml(today.next_state).data
    write_yaml(read_yaml(today.next_state).data | {"free_start": True}, path)
    with pytest.raises(twin.InputError, match="free_start: `units` gives the modes already"):
        twin.dispatch(plan, path, forecast, tmp_path / "today")


def test_the_recheck_catches_another_opening(replayed, tmp_path):
    with changed_summary(copy := shutil.copytree(replayed.path, tmp_path / "run")) as summary:
        summary["opening"]["stocks"]["site"]["lime"] += 1
    faults = " ".join(twin.recheck(copy).faults)
    assert "the flows leave" in faults and "materials: summary.json says" in faults


def test_every_command_prints_tons_short_before_its_money(case, from_rest, tmp_path):
    """A ton costs 10 in power and 10 in capital. The penalty of 25,600 adds 17.20 to each of the 1,488."""
    said = "512 t{}. Their penalty, 25,600 USD, is a part of materials."
    plan = printed("plan", case, "--design", from_rest.path / "design.yaml", "--out", tmp_path / "plan")
    assert 0 < plan.find(said.format(" a year")) < plan.find("of which penalty on tons short -25,600 USD")
    replay = printed("replay", from_rest.path, "--year", YEAR, "--end", f"{YEAR}-01-31", "--out", tmp_path / "replay")
    assert 0 < replay.find(said.format("")) < replay.find("Materials")
    validation = printed("validate", from_rest.path, "--jobs", 1, "--out", tmp_path / "validation")
    assert 0 < validation.find(f"{YEAR} 512.00 25,600") < validation.find("Each year's profit")
    assert f"Year Tons short of Jan {YEAR} lime 512 " in validation
    finance = printed("finance", tmp_path / "validation")
    assert "Value Tons short a year 512 Their penalty a year 25,600 USD" in finance
    assert finance.endswith("lime 1,488 100 37.204 37.204 20")
