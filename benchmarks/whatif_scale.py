"""What-if on the reference case: two jobs against one on eight scenarios, and memory against their number.

python benchmarks/whatif_scale.py [--end MM-DD]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

CASE = Path(os.environ.get("TWIN_REFERENCE_DATA", Path(__file__).parents[2] / "shared")) / "cases" / "west-texas"


def measure(*arguments):
    """Run twin. Return its summary, its seconds, and the peak MiB of all its processes together."""
    started, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "twin", *map(str, arguments), "--json"]
    with tempfile.TemporaryFile() as output, psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL) as twin:
        while twin.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in [twin, *twin.children(recursive=True)]))
            time.sleep(0.25)
        if twin.returncode:
            sys.exit(f"Failed: {' '.join(command)}")
        output.seek(0)
        return json.load(output), time.perf_counter() - started, peak / 2**20


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--end", default="12-31", help="replay only up to this day, for a quick look")
    end = parser.parse_args().end
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        measure("plan", CASE, "--design", CASE / "designs" / "loss-aware.yaml", "--out", folder / "plan")

        def study(count, jobs, end):
            values = [round(0.8 + 0.7 * index / count, 4) for index in range(count)]
            file = {"year": 2013, "end": end, "sweeps": {"power": {"vary": "prices.scale", "values": values}}}
            (folder / "scenarios.yaml").write_text(json.dumps(file))
            out = tempfile.mkdtemp(dir=folder)
            return measure("whatif", folder / "plan", folder / "scenarios.yaml", "--out", out, "--jobs", jobs)

        (one, slow, _), (two, fast, whole) = study(8, 1, end), study(8, 2, end)
        print(f"Eight scenarios: {slow:.0f} s with one job, {fast:.0f} s and {whole:.0f} MiB with two")
        print(f"Speed-up: {slow / fast:.2f} (target: at least 1.7)")
        print(f"The same profits: {one['scenarios'] == two['scenarios']} (target: True)")
        few, many = (study(count, 2, "01-07")[2] for count in (8, 64))
        print(f"Peak memory, a week each: {few:.0f} MiB for 8 scenarios, {many:.0f} MiB for 64 (target: no growth)")


if __name__ == "__main__":
    main()
