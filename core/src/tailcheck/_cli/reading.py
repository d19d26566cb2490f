"""`inspect`."""

from tailcheck._cli import options as shared
from tailcheck._cli.reporting import complain, emit, working
from tailcheck._output.safe_text import printable


def inspect(
    files: shared.DataFiles,
    registry: shared.RegistryPath = None,
    columns: shared.Columns = None,
    ignore: shared.Ignore = None,
    comments: shared.Comments = None,
    vectors: shared.Vectors = None,
    vector_scale: shared.VectorScale = None,
    scenario_weights: shared.ScenarioWeights = None,
    quantile_rule: shared.QuantileRule = None,
    distribution: shared.Distribution = None,
    df: shared.Df = None,
    var_level: shared.VarLevel = None,
    es_level: shared.EsLevel = None,
    pnl_sign: shared.PnlSign = None,
    var_sign: shared.VarSign = None,
    pit_direction: shared.PitDirection = None,
    pit_resolution: shared.PitResolution = None,
    horizon: shared.Horizon = None,
    side: shared.Side = None,
    forecast_dated: shared.ForecastDated = None,
    missing: shared.Missing = None,
    calendar: shared.Calendar = None,
    holidays: shared.Holidays = None,
    date_order: shared.DateOrder = None,
    decimal: shared.Decimal = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    strict: shared.Strict = None,
) -> None:
    """Show how files are read, and the `input:` block that pins that reading.

    With --no-strict, the `input:` section of registry.yaml is set aside.
    """
    given = dict(locals(), columns=shared.column_mapping(columns))
    with working():
        from tailcheck._output.inspection import input_block, inspection_view
        from tailcheck._reading import inspection
        from tailcheck._registry.configuration import Configuration
        from tailcheck._registry.models import InputOptions, from_options

        loaded = Configuration(registry)
        flags = {name: given[name] for name in InputOptions.model_fields}
        # A block that no longer fits the file is set aside whole.
        is_afresh = strict is False
        options = from_options(InputOptions, flags) if is_afresh else loaded.input_options(flags)
        found = inspection.inspect(files, options, loaded.plugins.values("column"))
    complain("Warning", *loaded.warnings(), *found.warnings)
    if found.columns:
        emit(inspection_view(found))
    if found.refusal:
        raise found.refusal
    if found.pinned:
        emit(printable(input_block(found.pinned)))
