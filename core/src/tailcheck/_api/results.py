"""What a run returns, and its stored form."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError
from tailcheck._base.parameters import first_problem, place_name
from tailcheck._base.text import as_utf8, read_bytes
from tailcheck._output.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tailcheck._engine.backtest import Backtest
    from tailcheck._interfaces.plot import Plot

SCHEMA = 1
PANEL_SERIES = "(all portfolios)"


@dataclass(frozen=True, kw_only=True, slots=True)
class Result:
    """One test on one series. Unless `status` is "ok", the first of the `notes` says why."""

    series: str
    period: str | None = None
    id: str
    test: str
    plugin: str
    status: str
    n: int
    statistic: float | None
    p_value: float | None
    p_value_asymptotic: float | None
    method: str | None = None
    reject: bool | None
    finding: str | None = None
    ruling: str | None = None
    details: dict[str, Any]
    notes: list[str]


@dataclass(frozen=True, kw_only=True, slots=True)
class Verdict:
    """The battery's one decision on one series, with the rules' outcomes beside it."""

    series: str
    period: str | None = None
    p_value: float | None
    reject: bool | None
    q_value: float | None = None
    method: str = ""
    findings: dict[str, list[str]] = field(default_factory=dict)
    rulings: dict[str, str] = field(default_factory=dict)
    breached: list[str] = field(default_factory=list)
    days: int | None = None
    first: str | None = None
    last: str | None = None
    violations: list[dict[str, Any]] = field(default_factory=list)
    understates_risk: bool | None = None
    """Whether a finding says that losses were larger, more frequent or more bunched."""

    deciding_day: str | None = None
    """A day without which the series would not have been rejected."""

    var_scale: list[dict[str, Any]] = field(default_factory=list)
    """For each level, the factor that would make VaR right, with a 90% interval."""

    untested: list[str] = field(default_factory=list)
    """The forecast columns that no test used."""


def as_dict(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.__slots__}


def as_json(stored: dict[str, Any]) -> str:
    return json.dumps({"schema": SCHEMA, **stored}, indent=1, allow_nan=False) + "\n"


@dataclass(kw_only=True)
class Results:
    """Every result and verdict of a run, with what is needed to repeat it."""

    results: list[Result]
    verdicts: list[Verdict]
    tests: dict[str, dict[str, str]] = field(default_factory=dict)
    """By id: what each test checks, its question, its null hypothesis and its reference."""

    remarks: list[str] = field(default_factory=list)
    """How the input was understood."""

    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, Any]

    def __post_init__(self) -> None:
        self._backtest: Backtest | None = None
        self._plots: list[Plot] = []
        self._inputs: list[Path] = []

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    @property
    def rejected(self) -> bool:
        """Whether any verdict rejects, or any rule is breached."""
        return any(verdict.reject or verdict.breached for verdict in self.verdicts)

    def to_frame(self) -> pd.DataFrame:
        """One row for each series and test."""
        return pd.DataFrame(map(as_dict, self.results), columns=[f.name for f in fields(Result)])

    def verdicts_frame(self) -> pd.DataFrame:
        """One row for each series, worst first."""
        rows = map(as_dict, worst_first(self.verdicts))
        return pd.DataFrame(rows, columns=[f.name for f in fields(Verdict)])

    def to_json(self) -> str:
        stored = {each.name: getattr(self, each.name) for each in fields(self)}
        records = {name: list(map(as_dict, stored[name])) for name in ("results", "verdicts")}
        return as_json(stored | records)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON form, which `Results.load` and `tailcheck verify` read."""
        write_atomically(Path(path), self.to_json(), self._inputs)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        name = os.fspath(path)
        try:
            stored = json.loads(as_utf8(read_bytes(Path(path), limits.FILE_BYTES), name)[0])
        except (json.JSONDecodeError, RecursionError) as error:
            raise TailcheckError(
                f"{name} is not JSON from `tailcheck run --format json`: {error}"
            ) from None
        if not isinstance(stored, dict) or not {"schema", "verdicts"} <= stored.keys():
            raise TailcheckError(f"{name} is not a result of `tailcheck run --format json`")
        if stored["schema"] != SCHEMA:
            raise TailcheckError(
                f"{name} has schema {stored['schema']!r}, and this tailcheck reads {SCHEMA}. "
                "Upgrade tailcheck."
            )
        try:
            return TypeAdapter(cls).validate_python(stored)
        except ValidationError as error:
            place, problem = first_problem(error)
            raise TailcheckError(f"{name} is damaged at {place_name(place)}: {problem}") from None

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write a self-contained HTML page. Loaded results have no data, and so no plots."""
        from tailcheck._output.report import backtest_report

        write_atomically(Path(path), backtest_report(self), self._inputs)

    def plots(self, series: str | None = None, period: str | None = None) -> dict[str, "Figure"]:
        """The report's figures by name, for one series or else for all portfolios together."""
        from tailcheck._output.figures import figures_of

        return {plot.name: figure for plot, figure in figures_of(self, series, period)}

    def __repr__(self) -> str:
        from tailcheck._output.terminal import as_text, results_view

        return as_text(results_view(self))

    def _repr_html_(self) -> str:
        from tailcheck._output.report import notebook_table

        return notebook_table(self)


def worst_first(verdicts: list[Verdict]) -> list[Verdict]:
    def badness(verdict: Verdict) -> tuple[bool, float, float]:
        excess = max((v["observed"] / (v["expected"] or 1) for v in verdict.violations), default=0)
        p_value = 1.0 if verdict.p_value is None else verdict.p_value
        return not (verdict.reject or verdict.breached), p_value, -excess

    return sorted(verdicts, key=badness)
