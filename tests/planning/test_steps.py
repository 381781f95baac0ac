from dataclasses import replace

import numpy as np
from pytest import approx

from tests.tiny import hours, place, random_problem, tiny_case
from twin.case.design import Design
from twin.planning.bounds.one_bus import without_caps
from twin.planning.finding import Steps
from twin.planning.scope import Scope
from twin.planning.siting.aggregation import Clustering, cluster
from twin.planning.siting.matching import match_lines
from twin.planning.siting.matheuristic import choose_design
from twin.planning.siting.routes import safe_shares, tidy
from twin.planning.study import folder_names, mean_days, mean_months

# a and b form the near cluster, c and d the far one.
CASE = tiny_case(
    {"generators.wind.max_per_site": 2},
    places={"b": place("site", 12), "c": place("site", 30), "d": place("site", 33)},
)
PARTS = {"near": ["a", "b"], "far": ["c", "d"]}


def test_a_cluster_has_its_sites_centre_limits_and_mean_output():
    days = hours([10], {"a": [0.2], "b": [0.4], "c": [1], "d": [1]})
    clustering, (near, _) = cluster(Clustering(without_caps(Scope.of(CASE, days, "physical", 1)), {}), CASE.sites, 2)
    assert clustering.members[near] == ("a", "b")
    assert clustering.scope.case.distance_km(near, "pcc") == approx(11)
    assert clustering.scope.limit(near, "wind") == 4
    assert clustering.scope.periods.capacity_factors["wind", near] == approx([0.3])


def test_a_request_goes_to_the_nearest_site_that_leads_somewhere():
    """b is nearest to d, but a line to an empty b with no line onward would be a dead end (35f, 35g)."""
    assert match_lines(CASE, {("d", "near"): 3}, PARTS, "abd", []) == {("d", "b"): 3}
    assert match_lines(CASE, {("d", "near"): 3}, PARTS, "ad", []) == {("d", "a"): 3}
    assert match_lines(CASE, {("d", "near"): 3}, PARTS, "ad", [("b", "pcc")]) == {("d", "b"): 3}


def test_sites_that_ask_for_each_other_are_joined():
    """One line of 23 km serves both requests (35c); d's third circuit takes the 21 km to b."""
    assert match_lines(CASE, {("d", "near"): 3, ("a", "far"): 2}, PARTS, "abcd", []) == {("d", "a"): 2, ("d", "b"): 1}


def test_safe_shares_sum_to_one_along_each_path():
    """The longest path is 33 km. The spur to b may use all that the trunk leaves."""
    shares = safe_shares(CASE, [("a", "pcc"), ("d", "a"), ("b", "a")])
    assert shares == approx({("a", "pcc"): 10 / 33, ("d", "a"): 23 / 33, ("b", "a"): 23 / 33})


def test_tidy_drops_dead_ends_and_joins_stranded_sites():
    design = Design({("a", "wind"): 1, ("b", "wind"): 1}, {("a", "pcc"): 4, ("c", "a"): 2, ("d", "c"): 2})
    assert tidy(CASE, design, 2).circuits == {("a", "pcc"): 4, ("b", "a"): 2}


def test_large_clusters_are_disaggregated_level_by_level():
    case, days = random_problem(2, sites=24, months=1, hours_a_day=3)
    case = replace(
        case, spec=case.spec.model_copy(update={"planning": case.spec.planning.model_copy(update={"clusters": 1})})
    )
    steps = Steps()
    design = choose_design(Scope.of(case, days, "physical", 1), 1, steps).design
    names = [step["step"] for step in steps.entries]
    assert names[1:7] == ["cluster", "aggregate", "disaggregate", "match lines", "disaggregate", "match lines"]
    assert set(design.sites) <= set(case.sites)
    assert all(count <= case.spec.assets[asset].limit_at(site) for (site, asset), count in design.units.items())


def test_the_simple_models_average_by_weight():
    days = replace(hours([10, 20, 50, 60], [0, 1, 1, 1], hour=[0, 1, 0, 1]), weight=np.array([3.0, 3, 1, 1]))
    assert (mean_days(days).price_per_mwh, mean_days(days).weight) == (approx([20, 30]), approx([4, 4]))
    month = mean_months(days)
    assert (month.price_per_mwh[0], month.weight[0], month.capacity_factors["wind", "a"][0]) == approx((25, 8, 0.625))


def test_site_names_give_safe_and_distinct_folders():
    names = folder_names(("../up", "A", "a", "Río Sur"))
    assert list(names.values()) == ["centralised-___up", "centralised-A", "centralised-a_", "centralised-Río_Sur"]
