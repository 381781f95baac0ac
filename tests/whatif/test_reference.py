"""What-if on the reference case, with the loss-aware design and the weather of 2013."""

import os
import signal
import threading
from contextlib import suppress
from pathlib import Path

import pytest

import twin
from twin.analysis.whatif import run

pytestmark = pytest.mark.reference


@pytest.fixture(scope="module")
def plan_of(reference, tmp_path_factory):
    case = reference / "cases" / "west-texas"
    design = case / "designs" / "loss-aware.yaml"
    return lambda days=None: twin.plan(case, tmp_path_factory.mktemp("plan"), design=design, days=days and case / days)


def test_no_change_equals_the_replay_and_extreme_prices_pass_the_recheck(plan_of, tmp_path):
    plan = plan_of()
    scenarios = {"same": {}, "storm": {"prices": {"year": 2021}}, "negative": {"prices": {"shift": -100, "cap": -1}}}
    study = twin.whatif(plan, {"year": 2013, "scenarios": scenarios}, tmp_path / "whatif")
    assert not study.failed
    assert study.scenarios["same"] == twin.replay(plan, year=2013, out=tmp_path / "replay").profit
    assert study.replay("storm").table("grid").price_per_mwh.max() > 8900
    assert study.replay("negative").table("grid").price_per_mwh.max() < 0
    for name in scenarios:
        assert twin.recheck(study.path / name).passed
        assert study.summary["details"][name]["fallback_count"] == 0


def test_one_job_two_jobs_and_dask_with_a_killed_worker_agree(plan_of, scheduler, tmp_path, monkeypatch):
    plan, file = plan_of(), {"year": 2013, "scenarios": {"same": {}, "dearer": {"prices": {"scale": 1.5}}}}
    one, two = (twin.whatif(plan, file, tmp_path / str(jobs), jobs=jobs).scenarios for jobs in (1, 2))

    def die_once(trial, simulate=run._replay, mark=tmp_path / "killed"):
        with suppress(FileExistsError):
            mark.touch(exist_ok=False)
            threading.Timer(5, os.kill, [os.getpid(), signal.SIGKILL]).start()
        return simulate(trial)

    monkeypatch.setattr(run, "_replay", die_once)
    assert one == two == twin.whatif(plan, file, tmp_path / "dask", scheduler=scheduler).scenarios
    assert (tmp_path / "killed").exists()


def test_section_7_1_3_matches_the_independent_figure(plan_of, tmp_path):
    """That figure has modes relaxed, which is worth about 0.03% more than whole modes."""
    file = Path(__file__).parents[2] / "data" / "scenarios" / "more-renewables.yaml"
    replan = twin.whatif(plan_of("study-days.csv"), file, tmp_path).summary["replans"]["more-renewables"]
    assert replan["kept_estimate"] == pytest.approx(20_972_228, rel=0.0005)
    assert replan["regret"] >= 0
