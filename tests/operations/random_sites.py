"""What the tests of seeded random sites share."""

from tests.operations.small import YEAR
from tests.sites import hindsight, replay
from twin.operations.microgrid import Microgrid


def picker(random):
    """A function that returns one of its arguments at random."""
    return lambda *options: options[random.integers(len(options))]


def random_options(random, case, design, counts, hours=(2, 20)):
    """A forecast, and one of these `counts` of outages. Each begins on 31 January, and lasts one of these `hours`."""
    pick = picker(random)
    assets = [(kind, name) for kind, names in Microgrid(case, design).assets.items() for name in names]
    outages = [
        dict(zip(("kind", "name"), pick(*assets), strict=True), start=f"{YEAR}-01-31 {hour:02}:00", hours=pick(*hours))
        for hour in random.integers(24, size=pick(*counts))
    ]
    return {"outages": outages, "forecast": pick("same-day", "same-day", "persistence")}


def replay_below_hindsight(case, design, span, **options):
    """A replay's summary, and the profit of hindsight, which the replay must not exceed.

    At a negative price a replay is paid for its line losses, and hindsight is not.
    """
    data, best = replay(case, design, **span, **options), hindsight(case, design, **span)
    paid_losses = -data.tables["grid"]["loss_mw"] @ data.tables["grid"]["price_per_mwh"].clip(upper=0)
    assert data.summary["profit"] <= best + paid_losses + 1
    return data.summary, best


def assert_near_hindsight(case, design, span):
    """With foresight and no outages, only whole units and the scheduler's coarser future cost anything."""
    summary, best = replay_below_hindsight(case, design, span, perfect_foresight=True)
    assert summary["profit"] >= 0.95 * best
