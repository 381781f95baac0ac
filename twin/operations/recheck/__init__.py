"""An audit of a replay from its folder alone.

Every rule here is written a second time on purpose: this package shares no code with the model or the simulator, and
has an AC power flow of its own, so that a mistake in either shows as a disagreement.
"""

from twin.operations.recheck.audit import Recheck, find_faults, recheck

__all__ = ["Recheck", "find_faults", "recheck"]
