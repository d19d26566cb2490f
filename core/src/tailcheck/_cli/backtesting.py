"""`run` and `verify`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tailcheck._base.options import (
    DeclaredInput,
    DeclaredPeriods,
    DeclaredSelection,
    DeclaredSettings,
)
from tailcheck._cli import flags as shared
from tailcheck._cli.flags import argument, flag, with_flags
from tailcheck._cli.reporting import (
    PLUGIN_FAILED,
    REJECTED,
    check_destinations,
    complain,
    emit,
    working,
)
from tailcheck._output.files.writing import write_atomically
from tailcheck._output.text.safe_text import printable

_SHOWN_DIFFERENCES = 200
_SHOWN_REWORDINGS = 10


@with_flags(DeclaredSelection, DeclaredPeriods, DeclaredSettings, DeclaredInput)
def run(
    files: shared.DataFiles,
    registry: shared.RegistryPath = None,
    battery: shared.Battery = None,
    tests: shared.Tests = None,
    level: Annotated[
        float | None, flag("Set the level of every test that has one.", "0.99")
    ] = None,
    output_format: shared.OutputFormat = None,
    output: shared.Output = None,
    report: shared.Report = None,
    exceptions: Annotated[
        Path | None, flag("Also list every exception, as CSV or xlsx.", "OUT.csv")
    ] = None,
    fail_on_reject: Annotated[
        bool,
        typer.Option("--fail-on-reject", help="Exit with 1 on a rejection or a breached rule."),
    ] = False,
    fail_on: Annotated[
        list[str] | None,
        flag(
            "Exit with 1 on: reject, fdr, understated, fdr-understated, breach or incomplete. "
            "Repeatable.",
            "GATE",
        ),
    ] = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    **options: Any,
) -> None:
    """Backtest the forecasts in one or more files."""
    with working():
        from tailcheck._api import run
        from tailcheck._api.results import results_of
        from tailcheck._cli.outputs import outputs_for
        from tailcheck._engine.workers.cluster import executor_at
        from tailcheck._output.files.tables import check_table_name, exceptions_file
        from tailcheck._registry.configuration import Configuration

        found = Configuration(registry)
        outputs = outputs_for("run", found, output_format, output, report)
        job = run.job_of(found, battery, tests or (), level, fail_on or None, options)
        exceptions = found.exceptions_path(exceptions)
        check_table_name(exceptions)
        check_destinations([output, report, exceptions], [*files, *job.files()], registry)
        with executor_at(scheduler) as executor:
            done = run.backtest(files, job, workers, executor, progress=True)
    results = results_of(done)
    complain("Warning", *results.warnings)
    outputs.write(results)
    if exceptions is not None:
        write_atomically(exceptions, exceptions_file(results, exceptions), done.inputs)
    failed_plots: list[str] = []
    if report is not None:
        from tailcheck._output.html.report import backtest_report

        with working():
            page = backtest_report(results, done.gallery, outputs.letterhead, failed_plots)
        emit(page, report)
        complain("Warning", *failed_plots)
        complain("Report", str(report))
    for gate, series in results.gates.items():
        complain(f"Failed {gate}", *series)
    if found.plugins.failures or failed_plots or any(each.status == "error" for each in results):
        raise typer.Exit(PLUGIN_FAILED)
    if any(results.gates.values()) or (fail_on_reject and results.rejected):
        raise typer.Exit(REJECTED)


def verify(
    result: Annotated[Path, argument("Saved from `run` or `compare`.", "RESULT.json")],
    files: shared.DataFiles,
    registry: shared.RegistryPath = None,
    vectors: Annotated[list[str] | None, flag("The vectors, if they have moved.", "FILE")] = None,
) -> None:
    """Recompute a saved result, and say that it agrees or what differs."""
    with working():
        from tailcheck._api import verify

        found = verify.verify(result, files, registry=registry, vectors=vectors or None)
    lines = [f"The data differ: {difference}." for difference in found.data]
    lines += [f"A version differs: {difference}." for difference in found.versions]
    lines += _some("The result differs", found.numbers, _SHOWN_DIFFERENCES)
    lines += _some("A method has since been corrected", found.corrections, _SHOWN_DIFFERENCES)
    if found.agrees:
        lines += _some("Wording differs, and is not judged", found.reworded, _SHOWN_REWORDINGS)
        lines.append(f"The result agrees: the same data give the same {found.compared:,} results.")
        if found.corrections:
            lines.append("That is with the methods of its own release. Run again for today's.")
        lines += [f"Not compared: {each}." for each in found.not_compared]
    elif not found.numbers:
        lines.append("The file is not the one that was tested, though it gives the same numbers.")
    emit(printable("\n".join(lines)) + "\n")
    if not found.agrees:
        raise typer.Exit(REJECTED)


def _some(label: str, items: list[str], most: int) -> list[str]:
    rest = [f"{label}: {len(items) - most:,} more."] * (len(items) > most)
    return [*(f"{label}: {each}." for each in items[:most]), *rest]
