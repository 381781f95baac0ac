import numpy as np
import pandas as pd
import pytest

import twin
from twin.case.days_file import read_days, write_days
from twin.case.design import Design
from twin.case.design_file import read_design, write_design
from twin.case.load import with_overrides
from twin.case.periods import DAYS_IN_MONTH, Periods

LINE = "lines: [{from: east, to: gate, circuits: 1}]\n"
MESH = Design({("west", "solar"): 5}, {("west", "east"): 1, ("gate", "east"): 2, ("west", "gate"): 1})


@pytest.mark.parametrize("design", [Design(), MESH, Design(MESH.units, {("west", "east"): 1, ("east", "gate"): 1})])
def test_a_design_reads_back(design, small, tmp_path):
    write_design(design, tmp_path / "design.yaml")
    assert read_design(tmp_path / "design.yaml", small) == design


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (LINE + "units: {easr: {solar: 1}}", "line 2.*Did you mean 'east'"),
        (LINE + "units: {east: {sollar: 1}}", "Did you mean 'solar'"),
        (LINE + "unit: {}", "Did you mean 'units'"),
        (LINE + "units: {east: {solar: -1}}", "greater than or equal to 0"),
        (LINE + "units: {east: {solar: 1.5}}", "whole number"),
        (LINE + "units: {east: {solar: 6}}", "6 units of 'solar' exceed the 5 available"),
        (LINE + "units: {east: {electrolyser: 3}}", "max_per_site of 2"),
        (LINE + "units: {west: {solar: 1}}", "'west' has units but no path"),
        ("units: {east: {solar: 1}}\n" + LINE.replace("1", "0"), "no path"),
        (LINE.replace("}", "}, {from: gate, to: east, circuits: 2}"), "stands twice"),
        (LINE.replace("east", "well"), "'well' is not a site"),
        (LINE.replace("gate", "east"), "starts and ends"),
        (LINE.replace("from", "form"), "Did you mean 'from'"),
    ],
)
def test_a_wrong_design_is_refused(text, problem, small, write):
    with pytest.raises(twin.InputError, match=problem):
        read_design(write(text), with_overrides(small, {"plants.electrolyser.max_per_site": 2}))


def days(hours):
    month, random = np.repeat(np.arange(1, 13), hours), np.random.default_rng(0)
    weight = np.array([DAYS_IN_MONTH[number] * 24 / hours for number in month])
    factors = {("solar", site): random.random(len(month)) / 3 for site in ("east", "west")}
    return Periods(month, month * 0 + 1, np.tile(np.arange(hours), 12), weight, random.normal(size=len(month)), factors)


@pytest.mark.parametrize("hours", [1, 24])
def test_days_read_back_exactly_in_any_order(hours, small, tmp_path):
    written, path = days(hours), tmp_path / "days.csv"
    write_days(written, path)
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *sorted(rows, key=lambda row: row[-5:])]))
    np.testing.assert_equal(vars(read_days(path, small)), vars(written))


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda table: table[table.month != 6], "no day in month 6"),
        (lambda table: table.drop(index=5), "line 7: day 1 of month 1 has hour 6 where 5 should be"),
        (lambda table: table.assign(weight=table.weight / 365), "month 1 add up to 0.0849315 days, but it has 31"),
        (lambda table: table.assign(weight=table.weight + (table.hour == 3) / 100), "differ in weight"),
        (lambda table: table.drop(columns="solar:west"), "no column 'solar:west'"),
        (lambda table: table.assign(**{"solar:east": 900}), "not a capacity factor"),
        (lambda table: table[:0], "no day in month 1"),
    ],
)
def test_wrong_days_are_refused(change, problem, small, tmp_path):
    write_days(days(24), tmp_path / "days.csv")
    change(pd.read_csv(tmp_path / "days.csv")).to_csv(tmp_path / "days.csv", index=False)
    with pytest.raises(twin.InputError, match=problem):
        read_days(tmp_path / "days.csv", small)
