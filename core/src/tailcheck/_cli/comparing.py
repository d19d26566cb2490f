"""`compare`."""

from typing import Any

import typer

from tailcheck._base.options import (
    DeclaredComparison,
    DeclaredInput,
    DeclaredSelection,
    DeclaredSettings,
)
from tailcheck._cli import flags as shared
from tailcheck._cli.flags import with_flags
from tailcheck._cli.reporting import PLUGIN_FAILED, check_destinations, complain, emit, working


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
        from tailcheck._api.results import comparison_of
        from tailcheck._cli.outputs import outputs_for
        from tailcheck._registry.configuration import Configuration

        found = Configuration(registry)
        outputs = outputs_for("compare", found, output_format, output, report)
        job, rules = compare.job_and_rules(found, battery, options)
        check_destinations([output, report], [*files, *job.reading.files()], registry)
        done = compare.run_comparison(files, job, rules, workers, progress=True)
    complain("Warning", *done.record.warnings)
    outputs.write(comparison_of(done))
    if report is not None:
        from tailcheck._output.html.comparison_page import comparison_report

        with working():
            page = comparison_report(done.record, done.exhibit, outputs.letterhead)
        emit(page, report)
        complain("Report", str(report))
    if found.plugins.failures or done.has_failed_tests:
        raise typer.Exit(PLUGIN_FAILED)
