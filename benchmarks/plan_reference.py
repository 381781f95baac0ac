"""The planner on the reference cases, beside its targets. Run it on a quiet machine.

python -m benchmarks.plan_reference NAME [FOLDER TO KEEP THE RUNS IN]

NAME is paper, physical, fifty, spread, limited, study, direct or estimate.
"""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import CASES, Measured, need_reference_data, report, twin
from twin import load_plan

CASE = CASES / "west-texas"
STUDY_DAYS = (CASE, "--days", CASE / "study-days.csv")
PAPER = (*STUDY_DAYS, "--network", "mccormick", "--bundle", 20)
HINDSIGHT = (19_818_467, 17_766_933, 17_767_845)
SPREAD_PROFIT = 37.22e6


def cost(run: Measured, gib: float = 2, seconds: float = 180) -> None:
    report("Time", f"{run.seconds:.0f} s", f"at most {seconds:.0f} s", run.seconds <= seconds)
    report("Peak memory", f"{run.gib:.2f} GiB", f"at most {gib} GiB", run.gib <= gib)


def at_least(run: Measured, profit: float, gap: float | None = None) -> None:
    found = run.summary
    report("Profit", f"{found['profit']:,.0f}", f"at least {profit:,.0f}", found["profit"] >= profit)
    report("Bound", f"{found['upper_bound']:,.0f}")
    report("Gap", f"{found['gap']:.2%}", *(() if gap is None else (f"at most {gap:.1%}", found["gap"] <= gap)))


def default_seconds(out: Path) -> float:
    """The yardstick of the other times, measured in the same run."""
    seconds = twin("plan", CASE, out=out / "default").seconds
    report("Time of the default plan", f"{seconds:.0f} s")
    return seconds


def paper(out: Path) -> None:
    run = twin("plan", *PAPER, out=out / "paper")
    at_least(run, 18.99e6, gap=0.004)
    cost(run)


def physical(out: Path) -> None:
    run = twin("plan", *STUDY_DAYS, out=out / "physical")
    worth, claimed = run.summary["relaxed_profit"], run.summary["profit"]
    report("Worth with modes relaxed", f"{worth:,.0f}", "at least 18,885,000", worth >= 18.885e6)
    report("Claimed profit", f"{claimed:,.0f}", "within 0.15% of the worth", abs(claimed / worth - 1) <= 0.0015)
    report("Gap", f"{run.summary['gap']:.2%}")
    cost(run)


def fifty(out: Path) -> None:
    small, large = (twin("plan", CASES / name, out=out / name) for name in ("west-texas", "west-texas-50"))
    kept = twin("plan", CASES / "west-texas-50", "--design", out / "west-texas" / "design.yaml", out=out / "kept")
    share = large.summary["profit"] / kept.summary["profit"]
    report("20 sites", f"{small.summary['profit']:,.0f}", f"{small.seconds:.0f} s, {small.gib:.2f} GiB")
    report("50 sites", f"{large.summary['profit']:,.0f}")
    report("Share of the 20-site design's profit there", f"{share:.2%}", "at least 99.9%", share >= 0.999)
    cost(large, gib=4, seconds=4 * small.seconds)


def spread_case(out: Path) -> tuple[object, ...]:
    """Twice the demand, lines eight times as dear, and little land: everything must spread over many sites."""
    out.mkdir(parents=True, exist_ok=True)
    header, *rows = (CASE / "demand.csv").read_text().splitlines()
    doubled = [f"{start},{2 * float(tons)}" for start, tons in (row.rsplit(",", 1) for row in rows)]
    (out / "demand.csv").write_text("\n".join([header, *doubled]))
    changes = {
        "demand": (out / "demand.csv").resolve(),
        "grid.line.capital_cost_per_km": 20_000,
        "plants.chlor-alkali.max_per_site": 1,
        "generators.solar.max_per_site": 2,
        "generators.wind.max_per_site": 20,
    }
    return *STUDY_DAYS, *(f"--set={key}={value}" for key, value in changes.items())


def spread(out: Path) -> None:
    yardstick, run = default_seconds(out), twin("plan", *spread_case(out), out=out / "spread")
    report("Sites", str(len(load_plan(out / "spread").design.sites)))
    at_least(run, SPREAD_PROFIT, gap=0.007)
    cost(run, seconds=5 * yardstick)


def limited(out: Path) -> None:
    """`spread` in twice the default plan's time."""
    limit = round(2 * default_seconds(out))
    run = twin("plan", *spread_case(out), "--time-limit", limit, out=out / "limited")
    report("Profit", f"{run.summary['profit']:,.0f}", f"a gap of {run.summary['gap']:.2%}")
    cost(run, seconds=1.15 * limit)
    says = run.summary["status"] == "done" or any("approximate" in note for note in run.summary["notes"])
    report("Status", run.summary["status"], "notes say what is approximate", says)


def study(out: Path) -> None:
    run = twin("study", *PAPER, out=out / "study")
    summary, solar = run.summary, load_plan(out / "study" / "0-day").design.total("solar")
    best = max(summary["centralised"].values())
    report("Profit", f"{summary['profit']:,.0f}", f"{run.seconds:.0f} s")
    report("Solar units in the 0-day design", str(solar), "none", solar == 0)
    report("VMM", f"{summary['vmm']:,.0f}", "near 420,000", abs(summary["vmm"] - 420_000) <= 100_000)
    report("VSS", f"{summary['vss']:,.0f}")
    report("Best centralised design", f"{best:,.0f}", "at most the plan's", best <= summary["profit"])
    report("Mean centralised design", f"{statistics.mean(summary['centralised'].values()):,.0f}")


def direct(out: Path) -> None:
    ours = twin("plan", *PAPER, out=out / "paper")
    theirs = twin("plan", *PAPER, "--method", "direct", "--time-limit", round(10 * ours.seconds), out=out / "direct")
    profit = theirs.summary["profit"]
    report("Matheuristic", f"{ours.summary['profit']:,.0f}", f"{ours.seconds:.0f} s")
    report("Direct", f"{profit:,.0f}", f"no better; {theirs.seconds:.0f} s", profit <= ours.summary["profit"])


def estimate(out: Path) -> None:
    for method in ("duration", "kmeans"):
        design = CASE / "designs" / "loss-aware.yaml"
        run = twin("plan", CASE, "--design", design, "--days-method", method, out=out / method)
        error = run.summary["profit"] / statistics.mean(HINDSIGHT) - 1
        target = ("within 0.5%", abs(error) <= 0.005) if method == "duration" else ()
        report(f"Estimate against hindsight, {method}", f"{error:+.2%}", *target)


if __name__ == "__main__":
    need_reference_data()
    comparisons = {f.__name__: f for f in (paper, physical, fifty, spread, limited, study, direct, estimate)}
    if len(sys.argv) < 2 or sys.argv[1] not in comparisons:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        comparisons[sys.argv[1]](Path(sys.argv[2] if len(sys.argv) > 2 else scratch))
