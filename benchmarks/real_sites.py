"""Contracts, loads, engines and terms of sale on real histories, beside the targets.

python -m benchmarks.real_sites [denmark] [fuel_cell] [ptx_boa] [dtu] [--out FOLDER]

The reference figures are an independent model's, but for PtX BOA's, which is published.
"""

from statistics import mean

from benchmarks.measure import CASES, is_sound, report, run_parts, twin
from twin import load_case
from twin.model.scale import sales

DENMARK, ONE_SITE, PUBLISHED = CASES / "denmark", CASES / "one-site", CASES / "published"
DENMARK_HINDSIGHT = {2019: 1_913_865, 2020: 1_353_579, 2021: 2_370_026}
FUEL_CELL_HINDSIGHT, PTX_BOA_PER_KW = 8_519_955, 309.23


def hindsight(out, case, design, year):
    return twin("plan", case, "--design", design, "--set", f"planning.years={year}", out=out)


def show(what, run, right, worth, share):
    profit = run.summary["relaxed_profit"]
    report(f"{what}, in {run.seconds:.0f} s", f"{profit:,.0f}", f"{right:,.0f}", abs(profit - right) <= share * worth)


def denmark(out):
    worth, later = sales(load_case(DENMARK)), (2020, 2021)
    for year, right in DENMARK_HINDSIGHT.items():
        show(
            f"Denmark's hindsight of {year}",
            hindsight(out / f"denmark-{year}", DENMARK, DENMARK / "best.yaml", year),
            right,
            worth,
            0.001,
        )
    show("Denmark, planned", twin("plan", DENMARK, out=out / "denmark"), DENMARK_HINDSIGHT[2019], worth, 0.001)
    misses = {}
    for forecast in ("persistence", "day-ahead"):
        runs = [
            twin("replay", out / "denmark-2019", "--year", y, "--forecast", forecast, out=out / f"{forecast}-{y}")
            for y in later
        ]
        for year, run in zip(later, runs, strict=True):
            short = f"{run.summary['shortfall_tons']:.1f} t short"
            report(
                f"{year} on {forecast}, in {run.seconds:.0f} s", f"{run.summary['profit']:,.0f}", short, is_sound(run)
            )
        misses[forecast] = (mean(r.summary["profit"] for r in runs) - mean(DENMARK_HINDSIGHT[y] for y in later)) / worth
    is_met = misses["day-ahead"] >= max(-0.03, misses["persistence"])
    report(
        "On day-ahead, against hindsight",
        f"{misses['day-ahead']:+.2%}",
        f"-3%, and {misses['persistence']:+.2%}",
        is_met,
    )


def fuel_cell(out):
    for name, design in (("ammonia-fuel-cell", "ammonia-fuel-cell"), ("ammonia", "ammonia-buffered")):
        case, built = ONE_SITE / f"{name}.yaml", ONE_SITE / "designs" / f"{design}.yaml"
        if design == "ammonia-fuel-cell":
            run = hindsight(out / "fuel-cell-2014", case, built, 2014)
            show("The fuel cells' hindsight of 2014", run, FUEL_CELL_HINDSIGHT, sales(load_case(case)), 0.001)
        plan = twin("plan", case, "--design", built, "--valued-on", "days", out=out / design).path
        for year in (2014, 2015, 2016):
            run = twin("replay", plan, "--year", year, out=out / f"{design}-{year}")
            events = f"{run.summary['trips']} trips, {run.summary['starts']} starts"
            report(f"{design}, {year}, in {run.seconds:.0f} s", f"{run.summary['profit']:,.0f}", events, is_sound(run))


def ptx_boa(out):
    run = twin("plan", PUBLISHED / "ptx-boa", out=out / "ptx-boa")
    per_kw = (sales(load_case(PUBLISHED / "ptx-boa")) - run.summary["profit"]) / 100_000
    is_met = abs(per_kw / PTX_BOA_PER_KW - 1) <= 0.002
    report(f"PtX BOA, planned in {run.seconds:.0f} s", f"{per_kw:.2f} USD/kW", f"{PTX_BOA_PER_KW}", is_met)


def dtu(out):
    plan = hindsight(out / "dtu", PUBLISHED / "dtu", PUBLISHED / "dtu" / "published.yaml", 2019)
    run = twin("replay", plan.path, "--year", 2019, out=out / "dtu-2019")
    best, short = plan.summary["relaxed_profit"], plan.summary["shortfall_tons"]
    report(f"DTU's hindsight, in {plan.seconds:.0f} s", f"{best:,.0f}", f"{short:.1f} t short")
    miss, more = run.summary["profit"] / best - 1, run.summary["shortfall_tons"] - short
    report(f"Its replay, in {run.seconds:.0f} s", f"{miss:+.2%}", "at least -1%", miss >= -0.01 and is_sound(run))
    report("Its further tons short", f"{more:.1f} t", "at most 5", more <= 5)


if __name__ == "__main__":
    run_parts([denmark, fuel_cell, ptx_boa, dtu], __doc__)
