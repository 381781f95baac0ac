"""Every value that the scheduler was tuned to. All else that it knows comes from the case and its history."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Policy:
    days_ahead: int = 3
    first_steps: tuple[int, ...] = (2,) * 6
    step_hours: int = 4
    scenario_likelihoods: tuple[float, ...] = (0.02, 0.04, 0.09, 0.2, 0.3, 0.35)
    typical_days: int = 3
    typical_hours: int = 10
    caution: float = 1.0
    lasting_price_share: float = 0.7
    departure_penalty: float = 2.0
    shortage_penalty: float = 3.0
    share_margin: float = 0.005
    review_days: int = 7
    price_surprise: float = 0.1
    firm_share: float = 0.85
    gap: float = 2e-3
    later_gaps: float = 10
    regret: float = 0.05
    tie: float = 0.2


POLICY = Policy()
