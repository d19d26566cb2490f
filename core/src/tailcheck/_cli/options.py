"""Flags that several commands share. The core validates their values, as it does the YAML's."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tailcheck._base.errors import TailcheckError


def flag(help_text: str, metavar: str, *names: str) -> Any:
    return Option(*names, help=help_text, metavar=metavar, show_default=False)


DataFiles = Annotated[
    list[str],
    Argument(
        metavar="FILE...",
        help="CSV, TSV, Excel or Parquet files, or folders; - for standard input. Alike ones are "
        "stacked, and others joined on date and keys.",
    ),
]
RegistryPath = Annotated[
    Path | None, flag("Default: ./registry.yaml, else the installed one.", "FILE", "--registry")
]
Battery = Annotated[str | None, flag("The battery to run. Default: default.", "NAME")]
Tests = Annotated[
    list[str] | None,
    flag("A test, as NAME or NAME:level=0.975,key=value. Repeatable.", "TEST", "--test"),
]
OutputFormat = Annotated[
    str | None,
    flag(
        "table, json, csv, xlsx or a plugin's. Default: by the ending of --output, else table.",
        "NAME",
        "--format",
    ),
]
Output = Annotated[
    Path | None, flag("Write to a file, not standard output.", "FILE", "--output", "-o")
]
Report = Annotated[Path | None, flag("Also write a self-contained HTML page.", "FILE")]

Significance = Annotated[float | None, flag("Reject at p-values up to this. Default: 0.05.", "P")]
Simulations = Annotated[
    str | None, flag("Draws from each null model. Default: auto, as many as needed.", "auto|N")
]
Seed = Annotated[int | None, flag("Seeds every simulation. Default: 0.", "N")]
PValue = Annotated[str | None, flag("Which p-value decides.", "finite-sample|asymptotic")]
Ties = Annotated[str | None, flag("How simulated ties count.", "conservative|random")]
Verdict = Annotated[str | None, flag("How p-values become a verdict.", "min-p|holm")]
Overlap = Annotated[
    str | None, flag("How tests allow for a horizon. Default: simulated.", "simulated|subsamples")
]
Workers = Annotated[
    int | None, flag("Processes to use. Default: the cores, if the run is long.", "N")
]
Scheduler = Annotated[str | None, flag("Use the Dask cluster at this address.", "ADDRESS")]

Portfolios = Annotated[
    list[str] | None, flag("Take only this portfolio. Repeatable.", "NAME", "--portfolio")
]
Start = Annotated[str | None, flag("The first day to take.", "DATE", "--from")]
End = Annotated[str | None, flag("The last day to take.", "DATE", "--to")]
Last = Annotated[int | None, flag("Take only the last N days.", "N")]

Columns = Annotated[
    list[str] | None,
    flag("Which column is what, as in pnl='Clean P&L'. Repeatable.", "NAME=HEADER", "--column"),
]
Ignore = Annotated[list[str] | None, flag("Leave a column out. Repeatable.", "HEADER")]
Comments = Annotated[
    list[str] | None, flag("A file of exceptions' causes and exclusions. Repeatable.", "FILE")
]
Vectors = Annotated[
    list[str] | None, flag("A file or folder of each day's scenario P&Ls. Repeatable.", "FILE")
]
VectorScale = Annotated[
    float | None, flag("Multiply the vectors by this, such as 1000 or -1.", "FACTOR")
]
ScenarioWeights = Annotated[str | None, flag("One weight a line, for each scenario.", "FILE")]
QuantileRule = Annotated[
    str | None,
    flag("VaR from vectors: unbiased (default), nth-worst, empirical, midpoint or linear.", "RULE"),
]
Distribution = Annotated[
    str | None, flag("The data hold this law's volatility, and perhaps mean and df.", "normal|t")
]
Df = Annotated[float | None, flag("The t law's degrees of freedom, if no column has them.", "N")]
PnlSign = Annotated[str | None, flag("What a positive P&L is. Default: profit.", "profit|loss")]
VarLevel = Annotated[float | None, flag("The level of a bare VaR or hit column.", "0.99")]
EsLevel = Annotated[float | None, flag("The level of a bare ES column.", "0.975")]
VarSign = Annotated[str | None, flag("The sign of VaR and ES.", "positive|negative|by-column")]
PitDirection = Annotated[
    str | None, flag("A large loss is near 1 (loss) or near 0 (pnl).", "loss|pnl")
]
PitResolution = Annotated[
    str | None, flag("N: the number of scenarios behind each PIT. Default: auto.", "auto|exact|N")
]
Horizon = Annotated[int | None, flag("Each row's P&L spans N rows, which overlap.", "N")]
Side = Annotated[
    str | None, flag("What the forecasts are held against. Default: losses.", "losses|gains")
]
ForecastDated = Annotated[
    str | None,
    flag("The row that a forecast stands on: same-day, previous-day or horizon-start.", "ROW"),
]
Missing = Annotated[
    str | None, flag("What a missing value does. Default: skip.", "skip|violation|refuse")
]
Calendar = Annotated[
    str | None, flag("The business days. One with no row is missing.", "book|weekdays|FILE")
]
Holidays = Annotated[
    str | None,
    flag("Days off: a file, perhaps by location; or a name such as NYSE or JP.", "FILE|NAME"),
]
Strict = Annotated[
    bool | None,
    Option("--strict/--no-strict", help="Guess nothing, and refuse a layout that is not pinned."),
]
DateOrder = Annotated[
    str | None, flag("For dates like 01/02/24.", "day-first|month-first|year-first")
]
Decimal = Annotated[str | None, flag("The decimal mark, for numbers like 1,234.", "point|comma")]
Sheet = Annotated[str | None, flag("The sheet of a workbook, by name or number.", "SHEET")]
Encoding = Annotated[str | None, flag("The text encoding, such as cp1250.", "NAME")]


def column_mapping(pairs: list[str] | None) -> dict[str, str | list[str]] | None:
    mapping: dict[str, list[str]] = {}
    for pair in pairs or ():
        name, _, header = pair.partition("=")
        if not name or not header:
            raise TailcheckError(f"write --column as NAME=HEADER, such as pnl=Profit, not {pair!r}")
        if header not in mapping.setdefault(name.strip(), []):
            mapping[name.strip()].append(header)
    return {name: each[0] if len(each) == 1 else each for name, each in mapping.items()} or None
