"""Which designs the trial replays, and when a search for whole modes gives up."""

from dataclasses import replace

import pytest
from pytest import approx

from tests.operations.small import YEAR
from tests.sites import ON, first_days, load, units
from tests.tiny import random_problem
from twin.case.design import Design
from twin.case.hourly.history import history
from twin.model.evaluate import evaluate, whole_modes
from twin.planning import trial
from twin.planning.finding import OperatedDesign
from twin.planning.promise import value_on_hours
from twin.planning.scope import Scope


@pytest.mark.parametrize(
    ("sampled", "real", "replayed", "best"),
    [
        ((80, 10), (80, 10), [2], 80),
        ((80, 10), (8, 1), [2, 1], 92),
        ((80, 0), (80, 0), [], 90),
        ((20, 0), (2, 0), [1], 98),
        ((12, 0.5), (12, 3), [2, 1], 88),
    ],
    ids=[
        "the sample is right",
        "it overstates tenfold",
        "it leaves no doubt",
        "it leaves some",
        "the winner may lose too",
    ],
)
def test_a_design_is_replayed_only_if_it_could_still_win(tmp_path, monkeypatch, sampled, real, replayed, best):
    """One kiln earns 100 in fractions, and two earn 90. Their whole units lose some of that. All is in % of sales."""
    case = load(tmp_path)
    year, seen = history(case, YEAR), []
    scope = Scope.of(case, year.periods(case.spec), "physical", 1)
    percent, profits = trial.material_loss(scope), (100, 90)

    def replay(one):
        seen.append(kilns := one.design.total("kiln"))
        profit = (profits[kilns - 1] - real[kilns - 1]) * percent
        return {"profit": profit, "breakdown": {"materials": profit}}

    monkeypatch.setattr(trial, "replayed", replay)
    monkeypatch.setattr(trial, "mean_tables", lambda _: {})
    designs = [
        OperatedDesign(units(kiln=k + 1), {"materials": profit * percent}, 0, 0, {}, {"years": [YEAR]}, loss * percent)
        for k, (profit, loss) in enumerate(zip(profits, sampled, strict=True))
    ]
    found, beside = trial.try_contenders(scope, [year], designs, 1, [lambda: "done"])
    assert (seen, beside) == (replayed, ["done"])
    assert max(one.in_whole_units for one in found) == approx(best * percent)


def test_half_a_kiln_pays_half_of_its_start_and_a_whole_one_all(tmp_path):
    """1 t/h is due in two seasons, which half a kiln makes at its top rate. Each start costs 40,000."""
    changes = {
        f"{ON}.start_cost": 40_000,
        "chemicals.lime.delivery": "steady",
        "demand.town.lime": {"tons_per_month": [744, 672, 744, 0, 0, 0, 744, 744, 720, 0, 0, 0]},
        "plants.kiln.storage_tons": 0,
    }
    case = load(tmp_path, changes)
    year = history(case, YEAR)
    found = value_on_hours(Scope.of(case, first_days(case), "physical", 1), [year], units(kiln=1), 1)
    assert (found.profit, found.in_whole_units) == approx((4368 * 90 - 40_000, 4368 * 90 - 80_000))


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_on_the_loss_changes_no_schedule_that_keeps_it(monkeypatch, seed):
    monkeypatch.setattr(whole_modes, "SMALL_ENOUGH_TO_BRANCH", 0)
    scope = Scope.of(*random_problem(seed, sites=1, months=3, hours_a_day=24), "physical", 1)
    request = replace(scope.request(Design({("s0", "smelter"): 1}, {("s0", "pcc"): 4}), "whole"), tolerance=1e-6)
    found = evaluate(request)
    assert evaluate(replace(request, most_loss=found.whole_units_loss + 1e-3)).value == approx(found.value)
    assert evaluate(replace(request, most_loss=0)).value <= found.value + 1e-6
