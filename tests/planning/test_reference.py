"""Figures from an independent model of the paper's case."""

from dataclasses import replace

import pytest
from pytest import approx

import twin
from twin.case.design_file import read_design
from twin.planning.plan import evaluate, read_inputs
from twin.planning.siting.valuation import value

pytestmark = pytest.mark.reference


def problem(reference, design, network, days="study-days.csv"):
    folder = reference / "cases" / "west-texas"
    inputs = read_inputs(folder, network, 1, days and folder / days, None, ())
    return inputs.scope, read_design(folder / "designs" / f"{design}.yaml", inputs.case)


@pytest.mark.parametrize(
    ("design", "network", "profit"),
    [
        ("central", "mccormick", 18_903_838),
        ("bundled", "mccormick", 18_996_518),
        ("loss-aware", "mccormick", 19_003_156),
        ("central", "physical", 18_806_540),
        ("bundled", "physical", 18_851_484),
        ("loss-aware", "physical", 18_896_830),
    ],
)
def test_relaxed_profit(reference, design, network, profit):
    assert value(*problem(reference, design, network)).profit == approx(profit, rel=0.0005)


def test_relaxed_profit_without_solar(reference):
    scope, design = problem(reference, "bundled", "mccormick")
    units = {key: count for key, count in design.units.items() if key[1] != "solar"}
    assert value(scope, replace(design, units=units)).profit == approx(18_538_971, rel=0.0005)


def test_whole_modes_and_their_accounts(reference):
    operated = evaluate(*problem(reference, "central", "mccormick")).operated
    assert operated.profit == approx(18_897_405, rel=0.0005)
    assert [amount / 1e6 for amount in operated.breakdown.values()] == approx(
        [28.2235, -0.3668, 3.1721, -5.9771, -6.1544], abs=0.003
    )


def test_the_default_estimate_is_near_the_mean_of_the_real_years(reference):
    operated = evaluate(*problem(reference, "loss-aware", "physical", days=None)).operated
    assert operated.profit == approx((19_818_467 + 17_766_933 + 17_767_845) / 3, rel=0.005)


def test_the_papers_problem(reference, tmp_path):
    folder = reference / "cases" / "west-texas"
    plan = twin.plan(folder, tmp_path, days=folder / "study-days.csv", network="mccormick", bundle=20)
    assert plan.profit >= 18.99e6
    assert plan.profit >= 0.996 * plan.upper_bound
