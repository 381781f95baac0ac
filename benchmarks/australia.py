"""A published study of off-grid hydrogen in South Australia, beside the targets. Run it on a quiet machine.

python -m benchmarks.australia [from_rest] [cyclic] [--out FOLDER]

A cost is the demand's worth less the profit, for each kg.
"""

from benchmarks.measure import CASES, is_sound, report, run_parts, twin
from twin import load_case
from twin.model.scale import sales

CASE = CASES / "published" / "australia-off-grid"
HINDSIGHT = {2021: 582_543, 2023: 2_600_973}
"""Of the design that is sized for a year from rest, by an independent model."""
PUBLISHED_PER_KG = 5.30
"""The independent model's cost of the published design, whose sizes are rounded up to whole units."""


def from_rest(out):
    plan = twin("plan", CASE, "--design", CASE / "sized.yaml", out=out / "sized").path
    for year, best in HINDSIGHT.items():
        for forecast in ("same-day", "persistence"):
            run = twin("replay", plan, "--year", year, "--forecast", forecast, out=out / f"sized-{year}-{forecast}")
            miss = (run.summary["profit"] - best) / sales(load_case(CASE))
            what = f"From rest, {year}, {forecast}, in {run.seconds:.0f} s"
            report(what, f"{miss:+.3%}", "at least -0.5%", miss >= -0.005 and is_sound(run))


def cyclic(out):
    case, options = load_case(CASE), ("--set", "year=cyclic")

    def per_kg(run):
        return (sales(case) - run.summary["profit"]) / (1000 * sum(case.demand.values()))

    def show(what, run, target, met):
        report(f"{what}, in {run.seconds:.0f} s", f"{per_kg(run):.4f} USD/kg", target, met)

    theirs = twin("plan", CASE, "--design", CASE / "published.yaml", *options, out=out / "published")
    show(
        "The published design, cyclic", theirs, f"{PUBLISHED_PER_KG:.2f}", round(per_kg(theirs), 2) == PUBLISHED_PER_KG
    )
    run = twin("replay", theirs.path, "--year", 2023, out=out / "published-2023")
    show("Its replay of 2023", run, "at most 0.04 more", per_kg(run) <= per_kg(theirs) + 0.04 and is_sound(run))
    own = twin("plan", CASE, *options, out=out / "own")
    show("twin's own cyclic design", own, "no more than theirs", per_kg(own) <= per_kg(theirs))


if __name__ == "__main__":
    run_parts([from_rest, cyclic], __doc__)
