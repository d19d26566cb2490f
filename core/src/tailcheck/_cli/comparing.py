"""`compare`."""

from typing import Annotated, Any

import typer

from tailcheck._cli import options as shared
from tailcheck._cli.flag_groups import as_options, reading_flags, settings_flags, with_flags
from tailcheck._cli.options import flag
from tailcheck._cli.reporting import PLUGIN_FAILED, check_destinations, complain, emit, working


@with_flags(reading_flags, settings_flags)
def compare(
    files: shared.DataFiles,
    score: Annotated[str | None, flag("The score that decides. Default: pinball.", "NAME")] = None,
    level: Annotated[
        float | None, flag("The level to score. Default: 0.99, or 0.975 with ES.", "0.99")
    ] = None,
    against: Annotated[
        str | None, flag("Test each model against this one. Default: every pair.", "MODEL")
    ] = None,
    challengers: Annotated[
        list[str] | None,
        flag("Add a benchmark from the P&L, such as ewma. Repeatable.", "NAME", "--challenger"),
    ] = None,
    models: Annotated[
        list[str] | None, flag("Take only this model. Repeatable.", "NAME", "--model")
    ] = None,
    registry: shared.RegistryPath = None,
    battery: Annotated[
        str | None, flag("For each model's own verdict. Default: default.", "NAME")
    ] = None,
    output_format: shared.OutputFormat = None,
    output: shared.Output = None,
    report: shared.Report = None,
    portfolios: shared.Portfolios = None,
    start: shared.Start = None,
    end: shared.End = None,
    last: shared.Last = None,
    workers: shared.Workers = None,
    **flags: Any,
) -> None:
    """Rank the models of one P&L, and say which can be told apart."""
    selection = {"portfolios": portfolios, "start": start, "end": end, "last": last}
    with working():
        from tailcheck._api import compare, run
        from tailcheck._api.results import comparison_of
        from tailcheck._cli.outputs import outputs_for
        from tailcheck._registry.configuration import Configuration

        found = Configuration(registry)
        outputs = outputs_for("compare", found, output_format, output, report)
        job = run.job_of(found, battery, (), None, (), as_options(flags) | selection)
        rules = compare.rules_of(found, score, level, against, challengers or None, models or None)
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
