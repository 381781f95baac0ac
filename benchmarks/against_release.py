"""West Texas with this checkout and with the first release, side by side. Run it on a quiet machine.

python -m benchmarks.against_release
"""

import tempfile
from pathlib import Path

from benchmarks.measure import CASES, need_reference_data, released, report, twin

CASE = CASES / "west-texas"
YEAR = 2012


def compare(what, now, then, seconds=None, most=1.1):
    profits = now.summary["profit"], then.summary["profit"]
    report(f"{what}: profit", f"{profits[0]:,.0f}", f"{profits[1]:,.0f} less 0.02%", profits[0] >= profits[1] * 0.9998)
    seconds = seconds or then.seconds
    report(f"{what}: time", f"{now.seconds:.1f} s", f"{most:g} times {seconds:.1f} s", now.seconds <= most * seconds)


def main(out: Path) -> None:
    old = released(out)

    def both(name, *words):
        return twin(*words, out=out / name), twin(*words, out=out / f"released-{name}", source=old)

    compare("Plan", *both("plan", "plan", CASE))
    twin("plan", CASE, "--design", CASE / "designs" / "loss-aware.yaml", out=out / "design", source=old)
    now, then = both("replay", "replay", out / "design", "--year", YEAR)
    compare("Replay of loss-aware", now, then)
    realistic = both("persistence", "replay", out / "design", "--year", YEAR, "--forecast", "persistence")
    compare("The same on persistence", *realistic, seconds=then.seconds, most=2)
    report("The release on persistence", f"{realistic[1].seconds:.1f} s")


if __name__ == "__main__":
    need_reference_data()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
