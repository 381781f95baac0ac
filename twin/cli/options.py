"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

CaseArgument = Annotated[Path, typer.Argument(metavar="CASE", help="A folder holding case.yaml, or that file.")]
PlanArgument = Annotated[Path, typer.Argument(metavar="PLAN", help="A folder that `twin plan` wrote.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a value of the case. Repeatable.")
]
SetFinance = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a term, such as finance.tax_rate=0.25. Repeatable."),
]
Jobs = Annotated[
    int | None, typer.Option("--jobs", metavar="N", min=1, help="Processes to use. Default: one for each core.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://127.0.0.1:8786."),
]
Example = Annotated[
    str,
    typer.Option(
        "--example", metavar="NAME", help="chlor-alkali, hydrogen-ammonia, off-grid-ammonia or contracted-hydrogen."
    ),
]
