"""The commands that read forecasts: `run`, `compare` and `inspect`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tailcheck._base.options import (
    DeclaredComparison,
    DeclaredInput,
    DeclaredPeriods,
    DeclaredSelection,
    DeclaredSettings,
)
from tailcheck._cli import flags as shared
from tailcheck._cli.flags import flag, with_flags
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
        from tailcheck._api.results import making_of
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
            results = run.backtest(files, job, workers, executor, progress=True)
    made = making_of(results)
    complain("Warning", *results.warnings)
    outputs.write(results)
    if exceptions is not None:
        write_atomically(exceptions, exceptions_file(results, exceptions), made.inputs)
    failed_plots: list[str] = []
    if report is not None:
        from tailcheck._output.html.report import backtest_report

        with working():
            page = backtest_report(results, made.gallery, outputs.letterhead, failed_plots)
        emit(page, report)
        complain("Warning", *failed_plots)
        complain("Report", str(report))
    for gate, series in results.gates.items():
        complain(f"Failed {gate}", *series)
    if found.plugins.failures or failed_plots or any(each.status == "error" for each in results):
        raise typer.Exit(PLUGIN_FAILED)
    if any(results.gates.values()) or (fail_on_reject and results.rejected):
        raise typer.Exit(REJECTED)


@with_flags(DeclaredComparison, DeclaredSelection, DeclaredSettings, DeclaredInput)
def compare(
    files: shared.DataFiles,
    registry: shared.RegistryPath = None,
    battery: shared.Battery = None,
    output_format: shared.OutputFormat = None,
    output: shared.Output = None,
    report: shared.Report = None,
    workers: shared.Workers = None,
    **options: Any,
) -> None:
    """Rank the models of one P&L, and say which can be told apart.

    The battery gives each model a verdict of its own.
    """
    with working():
        from tailcheck._api import compare
        from tailcheck._api.results import making_of
        from tailcheck._cli.outputs import outputs_for
        from tailcheck._registry.configuration import Configuration

        found = Configuration(registry)
        outputs = outputs_for("compare", found, output_format, output, report)
        job, rules = compare.job_and_rules(found, battery, options)
        check_destinations([output, report], [*files, *job.reading.files()], registry)
        done = compare.run_comparison(files, job, rules, workers, progress=True)
    complain("Warning", *done.warnings)
    outputs.write(done)
    if report is not None:
        from tailcheck._output.html.comparison_page import comparison_report

        with working():
            page = comparison_report(done, making_of(done).exhibit, outputs.letterhead)
        emit(page, report)
        complain("Report", str(report))
    if found.plugins.failures or making_of(done).has_failed_tests:
        raise typer.Exit(PLUGIN_FAILED)


@with_flags(DeclaredInput)
def inspect(files: shared.DataFiles, registry: shared.RegistryPath = None, **flags: Any) -> None:
    """Show how files are read, and the `input:` block that pins that reading.

    With --no-strict, the `input:` section of registry.yaml is set aside.
    """
    with working():
        from tailcheck._output.terminal.inspection import input_block, inspection_view
        from tailcheck._reading import inspection
        from tailcheck._registry.configuration import Configuration
        from tailcheck._registry.models import InputOptions, from_options

        loaded = Configuration(registry)
        # A block that no longer fits the file is set aside whole.
        is_afresh = flags["strict"] is False
        options = from_options(InputOptions, flags) if is_afresh else loaded.input_options(flags)
        found = inspection.inspect(files, options, loaded.plugins, loaded.policies_for_reading())
    complain("Warning", *loaded.warnings(), *found.warnings)
    if found.columns:
        emit(inspection_view(found))
    if found.refusal:
        raise found.refusal
    if found.pinned:
        emit(printable(input_block(found.pinned)))
