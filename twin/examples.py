"""The bundled example cases."""

import shutil
from pathlib import Path

from twin.errors import InputError
from twin.inputs.faults import quoted, suggestion
from twin.runs.folder import check_writable, is_vacant

DEFAULT = "chlor-alkali"


def example_folder(name: str) -> Path:
    package = Path(__file__).parent
    # A wheel has the examples inside the package, and a checkout has them beside it.
    root = package / "_data" if (package / "_data").is_dir() else package.parent / "data"
    known = sorted(case.parent.name for case in root.glob("*/case.yaml"))
    if name not in known:
        raise InputError(f"There is no example {quoted(name)}. {suggestion(name, known)}")
    return root / name


def init(folder: Path | str, *, example: str = DEFAULT) -> Path:
    """Write a synthetic example case into a new or empty folder, and return the path of its `case.yaml`.

    The history is written as CSV on the case's clock, to show the layout for your own.
    """
    import pandas as pd

    from twin.inputs.yaml_file import read_yaml
    from twin.inputs.zones import parse_zone

    source, target = example_folder(example), Path(folder)
    check_writable(target)
    if not is_vacant(target):
        raise InputError(f"{target}: holds other files. Give a new or empty folder.")
    clock = parse_zone(read_yaml(source / "case.yaml").data["timezone"])
    (target / "history").mkdir(parents=True)
    for file in source.glob("history/*.parquet"):
        table = pd.read_parquet(file)
        table["time"] = [hour.isoformat() for hour in table["time"].dt.tz_convert(clock)]
        table.to_csv(target / "history" / f"{file.stem}.csv", index=False)
    for file in source.glob("*.*"):
        shutil.copyfile(file, target / file.name)
    case = target / "case.yaml"
    case.write_text(case.read_text(encoding="utf-8").replace(".parquet", ".csv"), encoding="utf-8")
    return case
