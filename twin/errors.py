"""The errors that users see."""


class InputError(Exception):
    """Bad input. Each fault names the file, the place and the fix. The command line exits with status 2."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class SolverError(Exception):
    """The solver gave no usable answer. The command line exits with status 1."""
