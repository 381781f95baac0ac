"""All that the scheduler needs to know about the past."""

from collections.abc import Mapping
from dataclasses import dataclass

from twin.arrays import Floats
from twin.case.settings.assets import Plant
from twin.operations.microgrid import Failure
from twin.operations.tally import Tally


@dataclass(frozen=True)
class UnitState:
    """A unit in the hour that has just ended. Without a `previous_mode`, the mode's longest stay applies."""

    mode: str
    hours_in_mode: int
    tons_per_hour: float = 0.0
    previous_mode: str | None = None

    @staticmethod
    def at_rest(plant: Plant) -> "UnitState":
        """Idle, and free to start."""
        return UnitState(plant.idle_mode, UnitState(plant.idle_mode, 0).hours_held(plant))

    def hours_held(self, plant: Plant) -> int:
        """For how many more hours the minimum stay keeps the unit in its mode."""
        origins = plant.modes if self.previous_mode is None else [self.previous_mode]
        return max(0, max(map(plant.modes[self.mode].stay_after, origins)) - self.hours_in_mode)

    def is_running(self, plant: Plant) -> bool:
        return bool(plant.modes[self.mode].reaction)

    def needs_supply(self, plant: Plant) -> bool:
        return self.is_running(plant) or plant.modes[self.mode].base_kw > 0

    def after(self, mode: str, tons_per_hour: float) -> "UnitState":
        """The state after one more hour."""
        if mode == self.mode:
            return UnitState(mode, self.hours_in_mode + 1, tons_per_hour, self.previous_mode)
        return UnitState(mode, 1, tons_per_hour, self.mode)

    def tripped(self, plant: Plant) -> "UnitState":
        """Stopped this instant, whatever its minimum stay. The idle mode's own stay starts now."""
        return self if self.mode == plant.tripped_mode else UnitState(plant.tripped_mode, 0, 0.0, self.mode)


@dataclass(frozen=True, eq=False)
class State:
    """The site as the hour at position `hour` of its calendar begins.

    `stocks` follows `Microgrid.stocks`. `due` has the tons still to deliver this month, by consumer and chemical.
    `recent_prices` are those of the hours before today, the latest last. `stored_mwh` follows `Microgrid.stores`.
    """

    hour: int
    units: tuple[UnitState, ...]
    stocks: Floats
    due: Mapping[tuple[str, str], float]
    recent_prices: Floats
    failures: tuple[Failure, ...]
    stored_mwh: Floats
    tally: Tally
