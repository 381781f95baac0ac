"""The one executor for planning, validation and what-if: processes on this machine, or a Dask cluster.

Tasks and results travel by value, so workers need no shared disk. Private: programs import from `twin` itself.
"""

from twin.parallel.executor import Outcome, as_completed, call, cluster, run_all
from twin.parallel.processes import stop_workers

__all__ = ["Outcome", "as_completed", "call", "cluster", "run_all", "stop_workers"]
