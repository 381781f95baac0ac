"""What a plant unit remembers, and how a state file gives it."""

from dataclasses import dataclass

from twin.case.settings.assets import Plant
from twin.case.settings.fields import Section
from twin.errors import InputError
from twin.inputs.faults import quoted, suggestion
from twin.inputs.holdings import ROUNDING, Held, HoursSoFar
from twin.inputs.yaml_file import Document


class UnitEntry(Section):
    mode: str
    hours_in_mode: HoursSoFar
    tons_per_hour: Held = 0
    previous_mode: str | None = None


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


def read_unit(name: str, unit: UnitEntry | None, plant: Plant, document: Document) -> UnitState:
    if unit is None:
        raise InputError(
            f"{document.where('units')}: the unit {quoted(name)} is missing. Add its mode and hours_in_mode."
        )
    modes = plant.modes
    for key, mode in (("mode", unit.mode), ("previous_mode", unit.previous_mode)):
        if mode is not None and mode not in modes:
            raise InputError(f"{document.where('units', name, key)}: no mode {quoted(mode)}. {suggestion(mode, modes)}")
    low, high = modes[unit.mode].min_tons_per_hour, modes[unit.mode].max_tons_per_hour
    if not low - ROUNDING * high <= unit.tons_per_hour <= high * (1 + ROUNDING):
        raise InputError(
            f"{document.where('units', name, 'tons_per_hour')}: {unit.tons_per_hour:g} is not a rate of "
            f"{quoted(unit.mode)}. Give {low:g} to {high:g}."
        )
    return UnitState(unit.mode, unit.hours_in_mode, min(max(unit.tons_per_hour, low), high) + 0.0, unit.previous_mode)
