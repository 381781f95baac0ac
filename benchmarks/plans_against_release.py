"""Plans with this checkout and with the last release, side by side. Run it on a quiet machine.

python -m benchmarks.plans_against_release [NAME...] [--out FOLDER]
"""

from benchmarks.measure import CASES, report, side_by_side, twin
from benchmarks.plan_reference import CASE, PAPER, spread_case
from twin import load_plan
from twin.model.scale import sales

MOST_TIMES, MOST_WORSE = 1.5, 2e-4
PLANS = {
    "default": lambda _: [CASE],
    "paper": lambda _: PAPER,
    "spread": spread_case,
    **{
        name: lambda _, name=name: [CASES / "one-site" / f"{name}.yaml"]
        for name in ("ammonia-flexible", "ammonia", "hydrogen")
    },
}


def compare(name, out, old):
    words = PLANS[name](out)
    now, then = twin("plan", *words, out=out / name), twin("plan", *words, out=out / f"{name}-then", source=old)
    allowed = MOST_WORSE * sales(load_plan(now.path).case)
    (profit, gap), (old_profit, old_gap) = (
        (run.summary["profit"], run.summary["upper_bound"] - run.summary["profit"]) for run in (now, then)
    )
    report(f"{name}: profit", f"{profit:,.0f}", f"it was {old_profit:,.0f}", profit >= old_profit - allowed)
    report(f"{name}: gap", f"{gap:,.0f}", f"it was {old_gap:,.0f}", gap <= old_gap + allowed)
    is_quick = now.seconds <= MOST_TIMES * then.seconds
    report(f"{name}: time", f"{now.seconds:.0f} s", f"{MOST_TIMES} times {then.seconds:.0f} s", is_quick)
    report(f"{name}: memory", f"{now.gib:.2f} GiB")


if __name__ == "__main__":
    side_by_side(compare, PLANS, __doc__)
