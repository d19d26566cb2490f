"""`power` and `forecast`."""

from typing import Annotated, Any

import typer

from tailcheck._base.declaring import options_of
from tailcheck._base.errors import TailcheckError
from tailcheck._base.options import (
    DeclaredInput,
    DeclaredSettings,
)
from tailcheck._cli import flags as shared
from tailcheck._cli.flags import argument, flag, with_flags
from tailcheck._cli.reporting import PLUGIN_FAILED, check_destinations, complain, emit, working


@with_flags(DeclaredSettings, *options_of(DeclaredInput, "pit_resolution", "horizon"))
def power(
    scenario: Annotated[
        list[str], flag("The true process, as NAME or NAME:key=value. Repeatable.", "SCENARIO")
    ],
    days: Annotated[
        list[str] | None, flag("The sample size, or several: 250,500. Default: 250.", "N")
    ] = None,
    replications: Annotated[int, flag("Samples to simulate. Default: 1000.", "N")] = 1000,
    registry: shared.RegistryPath = None,
    battery: shared.Battery = None,
    tests: shared.Tests = None,
    output_format: shared.OutputFormat = None,
    output: shared.Output = None,
    report: shared.Report = None,
    data: Annotated[
        str | None, flag("Take the columns that the tests name from this file.", "FILE")
    ] = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    **options: Any,
) -> None:
    """Estimate how often a battery rejects under a scenario."""
    check_destinations([output, report], [data] if data else [], registry)
    sizes = [size.strip() for each in days or ["250"] for size in each.split(",")]
    if not all(size.isdecimal() for size in sizes):
        raise TailcheckError(f"--days takes whole numbers, such as 250,500, not {','.join(sizes)}")
    with working():
        from tailcheck._api import power
        from tailcheck._cli.outputs import outputs_for
        from tailcheck._engine.workers.cluster import executor_at
        from tailcheck._registry.configuration import Registry, configuration_of

        found = Registry(registry)
        outputs = outputs_for("power", configuration_of(found), output_format, output, report)
        with executor_at(scheduler) as executor:
            results = power.power(
                scenario=[name for each in scenario for name in _names(each)],
                days=list(map(int, sizes)),
                replications=replications,
                battery=battery,
                tests=tests or (),
                registry=found,
                data=data,
                workers=workers,
                executor=executor,
                progress=True,
                **options,
            )
    complain("Warning", *results.warnings)
    outputs.write(results)
    if report is not None:
        results.report(report)
        complain("Report", str(report))
    if configuration_of(found).plugins.failures or any(row.status == "error" for row in results):
        raise typer.Exit(PLUGIN_FAILED)


def _names(text: str) -> list[str]:
    """A comma separates scenarios, unless it is among one scenario's parameters."""
    return [text] if ":" in text else text.split(",")


_OF_A_TABLE = ("columns", "ignore", "pnl_sign", "date_order", "decimal", "sheet", "encoding")


@with_flags(*options_of(DeclaredInput, *_OF_A_TABLE))
def forecast(
    files: Annotated[
        list[str],
        argument("Tables with a price, pnl or loss column.", "FILE"),
    ],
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
    output: shared.Output = None,
    registry: shared.RegistryPath = None,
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
