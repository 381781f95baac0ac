"""A year's replay with this checkout and with the last release, side by side. Run it on a quiet machine.

python -m benchmarks.against_release [NAME...] [--out FOLDER]
"""

from statistics import mean

from benchmarks.measure import CASES, report, side_by_side, twin

TEXAS, ONE_SITE, AUSTRALIA = CASES / "west-texas", CASES / "one-site", CASES / "published" / "australia-off-grid"
TEXAN_HINDSIGHT, MOST_TIMES = 17_766_933, 1.5
LOSS_AWARE = TEXAS, "--design", TEXAS / "designs" / "loss-aware.yaml"
SIZED = AUSTRALIA, "--design", AUSTRALIA / "sized.yaml"


def one_site(case, design, *words):
    return ONE_SITE / f"{case}.yaml", "--design", ONE_SITE / "designs" / f"{design}.yaml", *words


GRID_ONLY = one_site("hydrogen", "hydrogen-grid-only", "--set=chemicals.H2.clean=null")
REPLAYS = {
    "west-texas": (LOSS_AWARE, "same-day", [2012], 0.998 * TEXAN_HINDSIGHT),
    "west-texas-persistence": (LOSS_AWARE, "persistence", [2012], 0.997 * TEXAN_HINDSIGHT),
    "ammonia": (one_site("ammonia", "ammonia-buffered"), "same-day", [2014, 2015, 2016], 5e6),
    "hydrogen": (one_site("hydrogen", "hydrogen"), "same-day", [2017, 2018], 17.2e6),
    "hydrogen-grid-only": (GRID_ONLY, "same-day", [2017, 2018], 0.95 * 5_763_668),
    "australia": (SIZED, "same-day", [2023], 2_600_973 - 55_188),
    "australia-persistence": (SIZED, "persistence", [2023], 2_600_973 - 55_188),
}
"""The plan's words, the forecast, the years, and the least mean profit."""


def compare(name, out, old):
    words, forecast, years, least = REPLAYS[name]
    if not ((plan := out / name / "plan") / "summary.json").exists():
        twin("plan", *words, out=plan, source=old)
    profits = []
    for year in years:
        replay = "replay", plan, "--year", year, "--forecast", forecast
        now, then = (
            twin(*replay, out=out / name / str(year)),
            twin(*replay, out=out / name / f"{year}-then", source=old),
        )
        found, is_quick = now.summary, now.seconds <= MOST_TIMES * then.seconds
        is_sound = found["recheck"]["passed"] and not found["fallback_days"]
        report(f"{name}, {year}: profit", f"{found['profit']:,.0f}", f"it was {then.summary['profit']:,.0f}", is_sound)
        report(f"{name}, {year}: time", f"{now.seconds:.0f} s", f"{MOST_TIMES} times {then.seconds:.0f} s", is_quick)
        if "bill" in found:
            report(f"{name}, {year}: coincident charge", f"{found['bill']['coincident']:z,.0f}")
        profits.append(found["profit"])
    report(f"{name}: mean", f"{mean(profits):,.0f}", f"at least {least:,.0f}", mean(profits) >= least)


if __name__ == "__main__":
    side_by_side(compare, REPLAYS, __doc__)
