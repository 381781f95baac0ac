"""What-if on the reference case: two jobs against one on eight scenarios, and memory against their number.

python -m benchmarks.whatif_scale [--end MM-DD]
"""

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.measure import CASES, need_reference_data, report, twin

CASE = CASES / "west-texas"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--end", default="12-31", help="replay only up to this day, for a quick look")
    end = parser.parse_args().end
    need_reference_data()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        twin("plan", CASE, "--design", CASE / "designs" / "loss-aware.yaml", out=folder / "plan")

        def study(count, jobs, end):
            values = [round(0.8 + 0.7 * index / count, 4) for index in range(count)]
            file = {"year": 2013, "end": end, "sweeps": {"power": {"vary": "prices.scale", "values": values}}}
            (folder / "scenarios.yaml").write_text(json.dumps(file))
            out = Path(tempfile.mkdtemp(dir=folder))
            return twin("whatif", folder / "plan", folder / "scenarios.yaml", "--jobs", jobs, out=out)

        one, two = study(8, 1, end), study(8, 2, end)
        speed_up, same = one.seconds / two.seconds, one.summary["scenarios"] == two.summary["scenarios"]
        report("Eight scenarios, one job and two", f"{one.seconds:.0f} s, {two.seconds:.0f} s")
        report("Speed-up", f"{speed_up:.2f}", "at least 1.7", speed_up >= 1.7)
        report("The same profits", str(same), "True", same)
        for count in (8, 64):
            report(f"Peak memory, {count} scenarios of a week", f"{study(count, 2, '01-07').gib:.2f} GiB", "no growth")


if __name__ == "__main__":
    main()
