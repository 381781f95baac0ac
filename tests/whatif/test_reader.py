import numpy as np
import pytest

import twin
from twin.analysis.whatif.inputs import Builder
from twin.analysis.whatif.reader import read_scenarios

BAD = {
    "scenarios: {a: {prices: {scael: 2}}}": "Did you mean 'scale'",
    "scenarios: {a: {prices: {scale: .nan}}}": "prices.scale",
    "scenarios: {a: {prices: {year: 1999}}}": "no history for 1999",
    "scenarios: {a: {prices: {file: absent.csv}}}": "absent.csv",
    "scenarios: {a: {prices: {floor: 9, cap: 1}}}": "above the cap",
    "scenarios: {a: {prices: {by_hour: {24: 2}}}}": "hours from 0 to 23",
    "scenarios: {a: {prices: {by_hour: {7-9: 2, 8: 3}}}}": "each of them once",
    "scenarios: {a: {prices: {spikes: {dates: 2021-02-15, price_per_mwh: 9}}}}": "2021-02-15 is not in 2023",
    "scenarios: {a: {prices: {spikes: {dates: 02-29, price_per_mwh: 9}}}}": "no 29 February",
    "scenarios: {a: {prices: {spikes: {start: 02-15, price_per_mwh: 9}}}}": "`start` and `end`",
    "scenarios: {a: {weather: {scale: {wnd: 2}}}}": "Did you mean 'wind'",
    "scenarios: {a: {demand: {scale: -1}}}": "demand.scale",
    "scenarios: {a: {set: {chemicals.lim.price_per_ton: 1}}}": "Did you mean 'lime'",
    "scenarios: {a: {set: {generators.wind.available: 0}}}": "exceed the 0 available",
    "scenarios: {a: {forecast: oracle}}": "oracle",
    "scenarios: {a: {forecast: day-ahead}}": "day_ahead_prices",
    "scenarios: {a: {outages: absent.csv}}": "absent.csv",
    "scenarios: {a: {year: null}}": "no year",
    "scenarios: {a: {}, a: {}}": "twice",
    "scenarios: {a: {}, A: {}}": "share a folder",
    "scenarios: {}": "no scenario",
    "sweeps: {a: {vary: interest_rate, values: [0, 1]}}": "set.interest_rate",
    "sweeps: {a: {vary: prices.scale, values: [1, x]}}": "'x'",
    "sweeps: {a: {vary: prices.scale, values: [1]}}": "two or more",
    "sweeps: {a: {vary: prices.scale, values: {from: 0, to: 1, step: 0}}}": "step",
    "sweeps: {a: {vary: prices.scale, values: {from: 0, to: 1e9, step: 1}}}": "10,000 steps",
    "risk: {a: {samples: 5}}": "method",
    "risk: {a: {method: resample, years: [2023]}}": "two or more years",
    **{
        f'scenarios: {{"{name}": {{}}}}': "cannot name a folder"
        for name in ("../up", "/tmp/x", "a/b", "..\\\\up", "..", ".", "", "summary.json", "NUL", "a\\0b", "x" * 300)
    },
}


@pytest.mark.parametrize("text", BAD, ids=lambda text: text[:70])
def test_a_bad_file_is_refused_before_anything_is_written(kiln, tmp_path, text):
    (tmp_path / "bad.yaml").write_text(f"year: 2023\n{text}\n")
    with pytest.raises(twin.InputError) as refusal:
        twin.whatif(kiln, tmp_path / "bad.yaml", tmp_path / "out")
    assert "bad.yaml" in str(refusal.value)
    assert BAD[text] in str(refusal.value)
    assert [path.name for path in tmp_path.iterdir()] == ["bad.yaml"]


def test_names_stay_text(kiln, tmp_path):
    (tmp_path / "names.yaml").write_text("year: 2023\nscenarios: {007: , NO: , 1.50: , año seco: , =1+1: }", "utf-8")
    assert twin.check_scenarios(kiln, tmp_path / "names.yaml") == ["007", "NO", "1.50", "año seco", "=1+1"]


def trials(plan, source):
    study = read_scenarios(source, plan.case)
    return [Builder(plan, study.folder).inputs(member).trial for member in study.members]


def test_a_file_beside_the_scenarios_comes_before_the_cases_own(kiln, tmp_path):
    (tmp_path / "demand.csv").write_text((kiln.path / "case/demand.csv").read_text().replace("1000", "7"))
    (tmp_path / "file.yaml").write_text("year: 2023\nscenarios: {a: {set: {demand: demand.csv}}}")
    assert set(trials(kiln, tmp_path / "file.yaml")[0].case.demand.values()) == {7}


def test_the_scheduler_knows_of_lasting_changes_but_not_of_spikes(kiln):
    prices = {"scale": 2, "spikes": {"dates": "02-29", "price_per_mwh": 900}}
    (trial,) = trials(kiln, {"year": 2024, "scenarios": {"a": {"prices": prices}}})
    assert trial.days.price_per_mwh == pytest.approx(80)
    assert set(trial.past.price_per_mwh) == {80}
    assert set(trial.history.time[trial.history.price_per_mwh == 900].strftime("%m-%d")) == {"02-29"}


@pytest.mark.parametrize("block", ["month", "week", "day"])
def test_resamples_keep_prices_and_weather_together_and_follow_the_seed(kiln, block):
    def years(samples, seed):
        risk = {"method": "resample", "samples": samples, "seed": seed, "block": block}
        return [trial.history for trial in trials(kiln, {"risk": {"a": risk}})]

    first, second = years(2, seed=1)
    assert set(zip(first.price_per_mwh, first.capacity_factors["wind", "hill"], strict=True)) == {(40, 0.5), (60, 0.25)}
    changes = first.time[1:][np.diff(first.price_per_mwh) != 0]
    assert (changes.hour == 0).all()
    assert {"month": changes.day == 1, "week": changes.day_of_year % 7 == 1, "day": changes.day > 0}[block].all()
    assert (first.price_per_mwh != second.price_per_mwh).any()
    assert (first.price_per_mwh == years(1, seed=1)[0].price_per_mwh).all()
    assert (first.price_per_mwh != years(1, seed=2)[0].price_per_mwh).any()
