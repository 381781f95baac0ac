"""Reading a case."""

import json
from pathlib import Path

import pandas as pd

from twin.case.case import Case, Location, Origin
from twin.case.faults import Faults
from twin.case.overrides import Overrides, apply_overrides
from twin.case.schema import CaseSpec
from twin.case.yaml_file import Document, read_yaml


def load_case(path: Path | str, overrides: Overrides = ()) -> Case:
    """Read and check a case: a folder holding `case.yaml`, or that file."""
    path = Path(path) / "case.yaml" if Path(path).is_dir() else Path(path)
    folders = [path.parent.absolute()]
    if (path.parent / "origin.json").is_file():
        folders += [Path(name) for name in json.loads((path.parent / "origin.json").read_text())["folders"]]
    return _build(read_yaml(path, typed=False), overrides, tuple(folders), None)


def with_overrides(case: Case, overrides: Overrides) -> Case:
    """A changed copy of `case`, checked again. Only files whose keys change are read."""
    return _build(Document("case", case.spec.model_dump(mode="json")), overrides, case._origin.folders, case)


def _build(document: Document, overrides: Overrides, folders: tuple[Path, ...], base: Case | None) -> Case:
    faults = Faults()
    document = apply_overrides(document, overrides, faults)
    faults.refuse()
    spec = document.validate(CaseSpec)

    def table(name: str) -> pd.DataFrame:
        path = next((folder / name for folder in folders if (folder / name).exists()), Path(name))
        found = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, float_precision="round_trip")
        if "time" in found:
            found = found.set_index(pd.to_datetime(found.pop("time"), utc=True)).astype(float)
        return found

    ahead = spec.market.day_ahead_prices
    return Case(
        spec,
        {row[0]: Location(*row[1:]) for row in table(spec.locations).itertuples(index=False)},
        {row[:3]: row[3] for row in table(spec.demand).itertuples(index=False)},
        table(spec.market.prices)["price_per_mwh"],
        {name: table(generator.capacity_factors) for name, generator in spec.generators.items()},
        table(ahead)["price_per_mwh"] if ahead else None,
        _origin=Origin(folders),
    )
