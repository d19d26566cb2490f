"""The commands, in the order of `--help`. Each imports its work only once it is called."""

import json
import shutil
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tailcheck._base.declaring import options_of
from tailcheck._base.errors import TailcheckError, listing
from tailcheck._base.fixes import Unclear
from tailcheck._base.options import (
    DeclaredComparison,
    DeclaredInput,
    DeclaredPeriods,
    DeclaredSelection,
    DeclaredSettings,
)
from tailcheck._cli import flags
from tailcheck._cli.flags import argument, command, flag
from tailcheck._cli.picking import inspected, letting_the_user_pick
from tailcheck._cli.streams import (
    PLUGIN_FAILED,
    REJECTED,
    Session,
    check_destinations,
    complain,
    deliver,
    emit,
    working,
)
from tailcheck._output.files.writing import check_report_name
from tailcheck._output.text.safe_text import printable

if TYPE_CHECKING:
    from tailcheck._registry.configuration import Configuration

_SHOWN_DIFFERENCES = 200
_SHOWN_REWORDINGS = 10
_SHOWN_FAILURES = 4
_EXAMPLES = Path("examples")
_OF_A_TABLE = (
    *("columns", "ignore", "pnl_sign", "date_order", "decimal"),
    *("sheet", "table", "query", "encoding"),
)
Plugin = Annotated[str, argument("The plugin's name.", "NAME")]


@command(DeclaredSelection, DeclaredPeriods, DeclaredSettings, DeclaredInput)
@letting_the_user_pick
def run(
    files: flags.DataFiles,
    registry: flags.RegistryPath = None,
    battery: flags.Battery = None,
    tests: flags.Tests = None,
    level: Annotated[
        float | None, flag("Set the level of every test that has one.", "0.99", heading=flags.TESTS)
    ] = None,
    verbose: flags.Verbose = None,
    output_format: flags.OutputFormat = None,
    output: flags.Output = None,
    report: flags.Report = None,
    title: flags.Title = None,
    exceptions: Annotated[
        Path | None,
        flag("Also list every exception, as CSV or xlsx.", "OUT.csv", heading=flags.OUTPUT),
    ] = None,
    fail_on: Annotated[
        list[str] | None,
        flag(
            "Exit with 1 on: reject, fdr, understated, fdr-understated, breach or incomplete. "
            "Repeatable.",
            "GATE",
            heading=flags.GATES,
        ),
    ] = None,
    fail_on_reject: Annotated[
        bool,
        flag(
            "Exit with 1 on any rejection or breach.", "", "--fail-on-reject", heading=flags.GATES
        ),
    ] = False,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    **options: Any,
) -> None:
    """Backtest the forecasts in one or more files, and say which desks need action.

    \b
    Examples:
      tailcheck run desk.csv --report report.html
      tailcheck run book.csv --last 250 --fail-on breach,incomplete -o night.json
      tailcheck run book.csv --battery frtb --by quarter --rolling 250
    """
    with working():
        from tailcheck._api import run
        from tailcheck._engine.recording.gates import failing
        from tailcheck._engine.workers.cluster import executor_at
        from tailcheck._output.files.tables import check_table_name

        session = Session("run", registry, output_format, output, report, verbose, title)
        job = run.job_of(
            session.configuration, battery, tests or (), level, fail_on or None, options
        )
        exceptions = session.configuration.exceptions_path(exceptions)
        check_table_name(exceptions)
        check_destinations([output, report, exceptions], [*files, *job.listed_files], registry)
        with executor_at(scheduler) as executor:
            results = run.backtest(files, job, workers, executor, progress=True)
    session.write(results, exceptions, job.keys)
    for gate, failed in results.gates.items():
        # The answer has the reasons, and the tests' findings in plainer words than these lines.
        is_worth_repeating = len(failed) == 1 and gate in ("breach", "incomplete")
        if failed and session.is_brief and not is_worth_repeating:
            names = [" in ".join(each) for each, _ in failing(results, gate)]
            session.tell(f"Failed {gate}", listing(names, _SHOWN_FAILURES))
        else:
            session.tell(f"Failed {gate}", *failed)
    session.exit_on_failure(any(each.status == "error" for each in results))
    if any(results.gates.values()) or (fail_on_reject and results.rejected):
        raise typer.Exit(REJECTED)


class InspectFormat(StrEnum):
    table = "table"
    json = "json"


@command(DeclaredInput)
@letting_the_user_pick
def inspect(
    files: flags.DataFiles,
    registry: flags.RegistryPath = None,
    output_format: Annotated[InspectFormat, typer.Option("--format")] = InspectFormat.table,
    **given: Any,
) -> None:
    """Show how files are read, and the `input:` block that pins that reading.

    If that is in doubt, show the likeliest readings. With --no-strict, the `input:` section of
    registry.yaml is set aside.
    """
    from tailcheck._output.terminal.inspection import input_block, inspection_view, readings_as_json

    found, warnings = inspected(files, registry, given)
    complain("Warning", *warnings, *found.warnings)
    if output_format == InspectFormat.json:
        emit(readings_as_json(found, given))
        if isinstance(found.refusal, Unclear) and found.refusal.proposals:
            return
    elif found.columns:
        emit(inspection_view(found))
    if found.refusal:
        raise found.refusal
    if found.pinned and output_format == InspectFormat.table:
        emit(printable(input_block(found.pinned)))


@command(
    DeclaredComparison,
    DeclaredSelection,
    *options_of(DeclaredPeriods, "by"),
    DeclaredSettings,
    DeclaredInput,
)
@letting_the_user_pick
def compare(
    files: flags.DataFiles,
    registry: flags.RegistryPath = None,
    battery: flags.Battery = None,
    verbose: flags.Verbose = None,
    output_format: flags.OutputFormat = None,
    output: flags.Output = None,
    report: flags.Report = None,
    title: flags.Title = None,
    workers: flags.Workers = None,
    **options: Any,
) -> None:
    """Rank the models of one P&L, and say which were worse on these days.

    The long run's answer stands beside that. The battery gives each model a verdict of its own.
    """
    with working():
        from tailcheck._api import compare
        from tailcheck._api.results import making_of

        session = Session("compare", registry, output_format, output, report, verbose, title)
        job, rules = compare.job_and_rules(session.configuration, battery, options)
        check_destinations([output, report], [*files, *job.listed_files], registry)
        done = compare.run_comparison(files, job, rules, workers, progress=True)
    session.write(done, keys=job.keys)
    session.exit_on_failure(making_of(done).has_failed_tests)


@command()
def verify(
    result: Annotated[Path, argument("Saved from `run` or `compare`.", "RESULT.json")],
    files: flags.DataFiles,
    registry: flags.RegistryPath = None,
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


@command()
def diff(
    old: Annotated[Path, argument("The earlier result of `run`.", "OLD.json")],
    new: Annotated[Path, argument("The later one.", "NEW.json")],
    verbose: flags.Verbose = None,
    output_format: flags.OutputFormat = None,
    output: flags.Output = None,
    report: flags.Report = None,
    title: flags.Title = None,
    registry: Annotated[
        Path | None, flag("The configuration, for the report's title and logo.", "FILE")
    ] = None,
) -> None:
    """Say what changed between two saved results."""
    from tailcheck._api.diff import changes_between
    from tailcheck._api.results import letterhead_for
    from tailcheck._output.diff import view
    from tailcheck._output.output_formats import choose_format

    form = choose_format(output_format, output, "diff")
    check_report_name(report)
    check_destinations([output, report], [str(old), str(new)], registry)
    letterhead = letterhead_for(_load(registry) if report else None, title)
    found = changes_between(old, new)
    deliver(found, form, output, bool(verbose))
    if report is not None:
        emit(view.differences_report(found, letterhead), report)
        complain("Report", str(report))


@command(DeclaredSettings, *options_of(DeclaredInput, "pit_resolution", "horizon"))
def power(
    scenario: Annotated[
        list[str], flag("The true process, as NAME or NAME:key=value. Repeatable.", "SCENARIO")
    ],
    days: Annotated[
        list[str] | None, flag("The sample size, or several: 250,500. Default: 250.", "N")
    ] = None,
    replications: Annotated[int, flag("Samples to simulate. Default: 1000.", "N")] = 1000,
    registry: flags.RegistryPath = None,
    battery: flags.Battery = None,
    tests: flags.Tests = None,
    output_format: flags.OutputFormat = None,
    output: flags.Output = None,
    report: flags.Report = None,
    title: flags.Title = None,
    data: Annotated[
        str | None, flag("Take the columns that the tests name from this file.", "FILE")
    ] = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    **options: Any,
) -> None:
    """Estimate how often a battery rejects under a scenario."""
    check_destinations([output, report], [data] if data else [], registry)
    sizes = [size.strip() for each in days or ["250"] for size in each.split(",")]
    if not all(size.isdecimal() for size in sizes):
        raise TailcheckError(f"--days takes whole numbers, such as 250,500, not {','.join(sizes)}")
    with working():
        from tailcheck._api import power
        from tailcheck._engine.workers.cluster import executor_at

        session = Session("power", registry, output_format, output, report, title=title)
        with executor_at(scheduler) as executor:
            results = power.power(
                scenario=[name for each in scenario for name in _names(each)],
                days=list(map(int, sizes)),
                replications=replications,
                battery=battery,
                tests=tests or (),
                registry=session.registry,
                data=data,
                workers=workers,
                executor=executor,
                progress=True,
                **options,
            )
    session.write(results)
    session.exit_on_failure(any(row.status == "error" for row in results))


def _names(text: str) -> list[str]:
    """A comma separates scenarios, unless it is among one scenario's parameters."""
    return [text] if ":" in text else text.split(",")


@command(*options_of(DeclaredInput, *_OF_A_TABLE))
@letting_the_user_pick
def forecast(
    files: Annotated[list[str], argument("Tables with a price, pnl or loss column.", "FILE")],
    model: Annotated[str, flag("A forecaster, as NAME or NAME:window=500,key=value.", "MODEL")],
    levels: Annotated[
        list[float] | None, flag("A VaR level. Default: 0.95, 0.975, 0.99.", "0.99", "--level")
    ] = None,
    es_levels: Annotated[
        list[float] | None, flag("An ES level. Default: 0.975.", "0.975", "--es-level")
    ] = None,
    horizon: Annotated[
        int | None, flag("Forecast N days, by the square root of time. Default: 1.", "N")
    ] = None,
    output: flags.Output = None,
    registry: flags.RegistryPath = None,
    **reading: Any,
) -> None:
    """Write a reference model's forecasts as a CSV or xlsx file that `run` accepts."""
    check_destinations([output], files, registry)
    with working():
        from tailcheck._api import forecast
        from tailcheck._output.files.tables import table_file

        frame = forecast.forecast(
            files,
            model=model,
            levels=levels or forecast.VAR_LEVELS,
            es_levels=es_levels or forecast.ES_LEVELS,
            registry=registry,
            horizon=horizon,
            **reading,
        )
    complain("Note", *frame.attrs["remarks"])
    emit(table_file(frame, "Forecasts", output), output)


@command()
def examples(
    folder: Annotated[Path, argument("A new one. Default: examples.", "FOLDER")] = _EXAMPLES,
) -> None:
    """Write the example files that the manual uses."""
    from tailcheck._registry.first_party import standard_file

    if (source := standard_file("examples")) is None:
        raise TailcheckError(
            "the examples come with the package tailcheck, and only tailcheck-core is installed."
        )
    try:
        shutil.copytree(source, folder, ignore=shutil.ignore_patterns("__pycache__"))
    except FileExistsError:
        raise TailcheckError(f"{folder} is already there. Use it, or name a new folder.") from None
    except OSError as error:
        raise TailcheckError(f"cannot write {folder}: {error.strerror or error}") from None
    emit(printable(f"Wrote {folder}. Its README.md says what each file holds.\n"))


def _load(path: Path | None) -> "Configuration":
    with working():
        from tailcheck._registry.configuration import Configuration

        configuration = Configuration(path)
    complain("Warning", *configuration.warnings())
    return configuration


class ListFormat(StrEnum):
    table = "table"
    json = "json"
    markdown = "markdown"


@command(name="list")
def list_installed(
    registry: flags.RegistryPath = None,
    output_format: Annotated[ListFormat, typer.Option("--format")] = ListFormat.table,
) -> None:
    """List the installed tests, kernels, scenarios and batteries."""
    from tailcheck._output.terminal import catalogue

    found = _load(registry)
    if output_format == ListFormat.json:
        emit(json.dumps(catalogue.entries(found), indent=1) + "\n")
    else:
        is_table = output_format == ListFormat.table
        emit(catalogue.list_view(found) if is_table else catalogue.as_markdown(found))
    if found.plugins.failures:
        raise typer.Exit(PLUGIN_FAILED)


@command()
def describe(
    name: Annotated[str, argument("As `list` shows it.", "NAME")],
    registry: flags.RegistryPath = None,
) -> None:
    """Explain a test, kernel, scenario or battery, and its parameters."""
    from tailcheck._output.terminal.catalogue import describe_view

    emit(list(describe_view(_load(registry), name)))


@command()
def schema(registry: flags.RegistryPath = None, output: flags.Output = None) -> None:
    """Write a JSON Schema of registry.yaml, for editors."""
    from tailcheck._registry.schema import registry_schema

    check_destinations([output], [], registry)
    emit(json.dumps(registry_schema(_load(registry).plugins), indent=1) + "\n", output)


@command()
def new_plugin(name: Plugin) -> None:
    """Write the folder NAME: an installable plugin with one working test."""
    from tailcheck._authoring.scaffold import write_plugin

    folder = Path(name)
    plugin = write_plugin(folder)
    steps = [f"pip install -e {folder}" if folder.is_absolute() else f"pip install -e ./{folder}"]
    steps += [f"tailcheck check-plugin {plugin}", f"tailcheck run FILE --test {plugin}"]
    emit(printable(f"Wrote {folder}. Next:\n" + "".join(f"  {step}\n" for step in steps)))


@command()
def check_plugin(
    name: Plugin,
    registry: flags.RegistryPath = None,
    verbose: Annotated[bool, flag("Show every check.", "", "--verbose")] = False,
) -> None:
    """Try every part of an installed plugin, and say what passed, failed or was not checked."""
    with working():
        from tailcheck._authoring.conformance import checks_of_installed
        from tailcheck._authoring.outcomes import report_of
        from tailcheck._output.terminal.results import width_of

        checks = list(checks_of_installed(name, registry))
    emit(report_of(checks, verbose, width_of(sys.stdout, verbose)) + "\n")
    if any(check.problem for check in checks):
        raise typer.Exit(REJECTED)
