"""The matheuristic against the full model's proven optimum, on seeded random cases of 3 to 6 sites.

python -m benchmarks.plan_random [FIRST_SEED [LAST_SEED]]
"""

import sys
import time
from dataclasses import replace

from tests.tiny import random_problem
from twin.planning.direct import direct
from twin.planning.scope import Scope
from twin.planning.siting.matheuristic import matheuristic

TARGET = 0.001
DIRECT_SECONDS = 600


def main(first: int = 0, last: int = 19) -> int:
    misses = 0
    print("seed sites  matheuristic     s        direct     s status         bound  shortfall")
    for seed in range(first, last + 1):
        case, days = random_problem(seed)
        scope, started = Scope.of(case, days, "physical", 1), time.process_time()
        ours, halfway = matheuristic(scope, jobs=1), time.process_time()
        truth = direct(replace(scope, deadline=time.time() + DIRECT_SECONDS))
        found, best = ours.operated.profit, truth.operated.profit
        shortfall = (best - found) / abs(best)
        misses += shortfall > TARGET or truth.status != "optimal" or best > ours.upper_bound
        print(
            f"{seed:4} {len(case.sites):5} {found:13,.0f} {halfway - started:5.1f} {best:13,.0f} "
            f"{time.process_time() - halfway:5.1f} {truth.status:10} {ours.upper_bound:10,.0f} {shortfall:9.3%}",
            flush=True,
        )
    print(f"{misses} cases miss the target of {TARGET:.1%} from a proven optimum that lies under the bound.")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
