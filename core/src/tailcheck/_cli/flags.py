"""How a function becomes a command, and the flags that several commands share.

The core validates their values, as it does the YAML's.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand, TyperGroup

from tailcheck._base.declaring import Option, options_of
from tailcheck._base.options import column_mapping

_Command = Callable[..., None]
TESTS, OUTPUT, GATES, _WORKERS = "Tests", "Output", "Failing a job", "Workers"


def flag(help_text: str, metavar: str, *names: str, heading: str | None = None) -> Any:
    return typer.Option(
        *names, help=help_text, metavar=metavar, show_default=False, rich_help_panel=heading
    )


def argument(help_text: str, metavar: str) -> Any:
    return typer.Argument(help=help_text, metavar=metavar)


_FILES = (
    "CSV, TSV, Excel or Parquet files, or folders; - for standard input. Files with the same "
    "columns are stacked, and others are joined on date and keys."
)
_FORMATS = "table, json, csv, xlsx or a plugin's. Default: by the ending of --output, else table."

DataFiles = Annotated[list[str], argument(_FILES, "FILE")]
RegistryPath = Annotated[
    Path | None,
    flag("The configuration. Default: ./registry.yaml, else the installed one.", "FILE"),
]
Battery = Annotated[
    str | None, flag('The tests to run. Default: the battery "default".', "NAME", heading=TESTS)
]
Tests = Annotated[
    list[str] | None,
    flag(
        "A test, as NAME or NAME:level=0.975,key=value. Repeatable.",
        "TEST",
        "--test",
        heading=TESTS,
    ),
]
OutputFormat = Annotated[str | None, flag(_FORMATS, "NAME", "--format", heading=OUTPUT)]
Output = Annotated[
    Path | None,
    flag("Write to a file, not standard output.", "FILE", "--output", "-o", heading=OUTPUT),
]
Report = Annotated[
    Path | None, flag("Also write a self-contained HTML page.", "FILE.html", heading=OUTPUT)
]
Title = Annotated[str | None, flag("The title of that page.", "TEXT", heading=OUTPUT)]
Verbose = Annotated[
    bool | None,
    flag("Follow the answer with all the detail.", "", "--verbose/--no-verbose", heading=OUTPUT),
]
Workers = Annotated[
    int | None,
    flag("Processes to use. Default: the cores, if the run is long.", "N", heading=_WORKERS),
]
Scheduler = Annotated[
    str | None, flag("Use the Dask cluster at this address.", "ADDRESS", heading=_WORKERS)
]


class _Commands(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        """With a default of None, typer would import pydantic before any command's --help."""
        option: Any = super().get_help_option(ctx)
        option.default = False
        return option


app = typer.Typer(
    cls=_Commands,
    name="tailcheck",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def command(*wanted: type | Option, name: str | None = None) -> Callable[[_Command], _Command]:
    """Add a command, whose `**keywords` are the flags of these options or classes of options."""
    options = [
        o for each in wanted for o in (options_of(each) if isinstance(each, type) else [each])
    ]

    def add(function: _Command) -> _Command:
        @wraps(function)
        def extended(**given: Any) -> None:
            if given.get("columns"):
                given["columns"] = column_mapping(given["columns"])
            function(**given)

        own = inspect.signature(function).parameters.values()
        parameters = [*(p for p in own if p.kind != p.VAR_KEYWORD), *map(_parameter_for, options)]
        extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        extended.__annotations__ = {each.name: each.annotation for each in parameters}
        return app.command(name, cls=_CommandWithHeadings)(extended)

    return add


def _parameter_for(option: Option) -> inspect.Parameter:
    """Its default is None, so that a flag that is not given leaves registry.yaml in force."""
    kind: Any = option.members[0] if option.members in ([bool], [int], [float]) else str
    text, name, placeholder = option.summary, option.flag, option.placeholder
    if kind is bool:
        name, placeholder = f"{name}/--no-{name[2:]}", ""
    if option.is_repeatable:
        kind, text = list[str], f"{text} Repeatable."
    if option.has_default:
        text += f" Default: {option.default}."
    hint = Annotated[kind | None, flag(text, placeholder, name, heading=option.heading)]
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint
    )


class _CommandWithHeadings(TyperCommand):
    """Typer groups flags only when it draws them with rich, which is slow to import."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Some releases of typer put braces around an argument."""
        arguments = (p for p in self.get_params(ctx) if p.param_type_name == "argument")
        names = ((f"{p.metavar}{'...' * (p.nargs < 0)}", p.required) for p in arguments)
        return ["[OPTIONS]", *(name if is_required else f"[{name}]" for name, is_required in names)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for each in ctx.command.get_params(ctx):
            if each.param_type_name == "argument":
                # As declared, since a recent click wipes the help that an older typer has set.
                hint = inspect.signature(ctx.command.callback).parameters[each.name].annotation
                sections.setdefault("Arguments", []).append((each.metavar, get_args(hint)[1].help))
            elif record := each.get_help_record(ctx):
                heading = getattr(each, "rich_help_panel", None) or "Options"
                sections.setdefault(heading, []).append(record)
        places = {"Arguments": -1, _WORKERS: 1, "Options": 2}
        for heading in sorted(sections, key=lambda each: places.get(each, 0)):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])
