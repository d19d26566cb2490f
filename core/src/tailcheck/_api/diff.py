"""`diff`: what changed between two results."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tailcheck._api.keywords import public
from tailcheck._api.results import FilePath, Making, Presentable, Results, just_made, presented
from tailcheck._base.errors import TailcheckError
from tailcheck._base.spelling import as_stored, with_messages
from tailcheck._output.diff import view
from tailcheck._output.diff.changes import ResultChanges, find_changes
from tailcheck._output.html.letterhead import Letterhead
from tailcheck._records.provenance import reading_provenance, tree_of
from tailcheck._records.run import significance_of
from tailcheck._registry.configuration import Registry, configuration_of


@dataclass(repr=False)
class Differences(Presentable, ResultChanges):
    """What changed between two results. Each of the `changes` has the columns of `to_frame`."""

    _command = "diff"

    def to_frame(self) -> pd.DataFrame:
        """One row for each change: its kind, series, period and subject, and both values."""
        return view.differences_frame(self)

    def _page(self, letterhead: Letterhead, failed_plots: list[str]) -> str:
        return view.differences_report(self, letterhead)


@public
def diff(
    old: Results | FilePath,
    new: Results | FilePath,
    *,
    registry: Registry | FilePath | None = None,
    verbose: bool | None = None,
    title: str | None = None,
) -> Differences:
    """Say which standings, verdicts, zones, exceptions and settings changed between two runs.

    Args:
        old: The earlier results of `run`, or the path of their JSON.
        new: The later ones.
        registry: A `Registry`, or the path of a registry.yaml, for the report's title and logo.
        verbose: Have the differences show every change.
        title: That of their report.
    """
    found = Differences(**vars(changes_between(old, new)))
    files = [Path(each).absolute() for each in (old, new) if not isinstance(each, Results)]
    return presented(just_made(found, Making(configuration_of(registry), files)), verbose, title)


def changes_between(old: Results | FilePath, new: Results | FilePath) -> ResultChanges:
    (old_name, before), (new_name, now) = _opened(old, "the old result"), _opened(new, "the new")
    return find_changes(before, now, old_name, new_name)


def _opened(given: Results | FilePath, otherwise: str) -> tuple[str, Results]:
    """With its name. The provenance is checked here, since `load` takes it as it comes."""
    if isinstance(given, Results):
        return otherwise, with_messages(given, as_stored)
    if not isinstance(given, str | os.PathLike):
        kind = type(given).__name__
        raise TailcheckError(f"give the results of run, or the path of their JSON, not a {kind}")
    results = Results.load(given)
    with reading_provenance(given):
        tree_of(results.provenance)["input"]["sha256"]
        for verdict in results.verdicts:
            significance_of(results, verdict)
    return os.fspath(given), with_messages(results, as_stored)
