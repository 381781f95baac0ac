"""Any run as CSV files or one workbook."""

import re
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from twin import progress
from twin.analysis.finance import FINANCED, finance
from twin.analysis.further_figures import further_figures
from twin.analysis.spreadsheets import check_replaceable, write_csv, write_workbook
from twin.case.settings.overrides import Overrides, as_written
from twin.errors import InputError
from twin.inputs.yaml_file import read_yaml
from twin.runs.folder import Marker, RunFolder, check_writable, read_summary
from twin.runs.listing import DEMO, EXPORT, list_runs
from twin.runs.replay import passes_recheck
from twin.runs.validation import Validation

NAME_COLUMNS = ("unit", "site", "plant", "mode", "asset", "generator", "chemical", "partner", "consumer", "from", "to")


def export(run: Path | str, out: Path | str, *, overrides: Overrides = ()) -> list[Path]:
    """Write a run folder's summary and tables, and return the files written.

    If `out` ends in .xlsx it is one workbook. Otherwise it is a folder of CSV files. `overrides` are `finance`'s.
    """
    started, run, out = time.perf_counter(), Path(run), Path(out)
    if out.suffix.lower() in (".csv", ".xls"):
        raise InputError(f"{out}: give --out a folder for CSV files, or a file ending in .xlsx for a workbook.")
    tables = _tables(run, overrides)
    if out.suffix.lower() == ".xlsx":
        check_writable(out.parent)
        check_replaceable(out)
        with progress.task("Writing the workbook"):
            write_workbook(tables, out)
        return [out]
    folder = RunFolder(out, EXPORT)
    folder.clear()
    files = [folder.file(f"{name}.csv") for name in tables]
    for table, file in zip(tables.values(), files, strict=True):
        write_csv(table, file)
    folder.finish({"seconds": time.perf_counter() - started})
    return files


def _tables(run: Path, overrides: Overrides) -> dict[str, pd.DataFrame]:
    summary = read_summary(run)
    if summary["kind"] in (EXPORT, DEMO):
        raise InputError(f"{run}: this {summary['kind']} folder is not a run itself. Give a run's own folder.")
    this, *inner = list_runs(run)
    if this.status != "finished":
        raise InputError(this.message)
    summary.pop("plan", None)  # The plan's path means nothing on the reader's machine.
    tables = {"summary": _pairs(summary)}
    if not passes_recheck(summary):
        progress.notice(f"{run}: this replay failed its recheck. Do not rely on its figures.")
    # The folder may also hold scenarios or years of an earlier call, which are left out.
    if key := {"whatif": "scenarios", "validation": "years"}.get(summary["kind"]):
        inner = [one for one in inner if one.name.partition("/")[0] in summary[key]]
    if finished := [one for one in inner if "profit" in one.summary]:
        tables["runs"] = pd.DataFrame(
            {"run": one.name, "kind": one.kind, "profit": one.summary["profit"], **one.summary.get("breakdown", {})}
            | further_figures(one.summary)
            for one in finished
        )
    if summary["kind"] == "validation":
        tables["years"] = Validation(run, summary).table()
    if "refinement" in summary:
        tables["tried"] = pd.DataFrame(dict(_flatten(design, ())) for design in summary["refinement"]["tried"])
    if (run / "design.yaml").is_file():
        tables |= _design_tables(run / "design.yaml")
    if summary["kind"] in FINANCED or overrides:
        tables |= _finance_tables(run, overrides)
    marker = Marker.read(run)  # A copied folder may have lost its marker file.
    for path in [*sorted(run.glob("*.parquet")), *sorted(run.glob("*.csv"))]:
        is_ours = path.name in marker.files if marker else re.fullmatch("[a-z_]{1,20}", path.stem)
        if is_ours and path.stem not in tables:
            tables[path.stem] = _read(path)
    return tables


def _finance_tables(run: Path, overrides: Overrides) -> dict[str, pd.DataFrame]:
    try:
        figures = finance(run, overrides=overrides)
    except InputError:  # Part of a year has no finance, and neither has a replay that failed.
        if overrides:
            raise
        return {}
    return {"finance": _pairs({**figures._figures(), "overrides": as_written(overrides)}), **figures._tables()}


def _read(path: Path) -> pd.DataFrame:
    try:
        if path.suffix == ".parquet":
            return pd.read_parquet(path)
        return pd.read_csv(path, dtype=dict.fromkeys(NAME_COLUMNS, str), keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: damaged. Run its command again.") from error


def _design_tables(path: Path) -> dict[str, pd.DataFrame]:
    design = read_yaml(path, typed=False).data or {}
    units = [(site, name, int(n)) for site, held in (design.get("units") or {}).items() for name, n in held.items()]
    lines = [(line["from"], line["to"], int(line["circuits"])) for line in design.get("lines") or ()]
    return {
        "design_units": pd.DataFrame(units, columns=["site", "asset", "count"]),
        "design_lines": pd.DataFrame(lines, columns=["from", "to", "circuits"]),
    }


def _pairs(summary: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(list(_flatten(summary, ())), columns=["key", "value"], dtype=object)


def _flatten(value: Any, keys: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value, start=1):
            yield from _flatten(item, (*keys, str(key)))
    else:
        yield ".".join(keys), value
