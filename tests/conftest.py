import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    """The folder of reference data, which is not part of the project."""
    folder = Path(os.environ.get("TWIN_REFERENCE_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "cases").is_dir():
        pytest.skip(f"no reference data in {folder}: set TWIN_REFERENCE_DATA")
    return folder
