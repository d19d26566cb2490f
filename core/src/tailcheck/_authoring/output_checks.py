"""What an output format, a plot and a branding must get right."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tailcheck._api.results import making_of
from tailcheck._authoring.bench import DESKS, Bench
from tailcheck._authoring.outcomes import Failed, NotChecked, NothingToCheck, demand
from tailcheck._base.errors import TailcheckError, describe_exception, listing, nearest
from tailcheck._interfaces.io.formats import Branding, OutputFormat
from tailcheck._interfaces.io.plot import Plot, PlotData
from tailcheck._output.html.letterhead import letterhead_of
from tailcheck._output.output_formats import choose_format, render

_COMMANDS = ("run", "compare", "power")


def check_can_be_chosen(form: OutputFormat) -> None:
    demand(form.commands, "it is for no command. Give commands=['run'].")
    for command in [form.commands] if isinstance(form.commands, str) else form.commands:
        demand(
            command in _COMMANDS, f"no command {command!r} takes it. {nearest(command, _COMMANDS)}"
        )
        choose_format(form.name, Path("results"), command, [form])
    for suffix in form.suffixes:
        path = Path(f"results{suffix}")
        demand(
            path.suffix.lower() == suffix,
            f"no file would match {suffix!r}. Give a list in lower case, as in suffixes=['.xml'].",
        )
        chosen = choose_format(None, path, command, [form])
        demand(chosen is form, f"{suffix} means the format {chosen.name}. Take it out of suffixes.")


def check_writes_a_run(form: OutputFormat, bench: Bench) -> str:
    _needs(form, "run")
    return _write_each(form, bench.runs)


def check_writes_a_comparison(form: OutputFormat, bench: Bench) -> str:
    _needs(form, "compare")
    return _write_each(form, bench.comparisons)


def check_writes_a_power_study(form: OutputFormat, bench: Bench) -> str:
    _needs(form, "power")
    return _write_each(form, bench.studies)


def _needs(form: OutputFormat, command: str) -> None:
    if command not in form.commands:
        raise NothingToCheck


def _write_each(form: OutputFormat, results: Mapping[str, Any]) -> str:
    for occasion, each in results.items():
        with _on(occasion, "Make write() handle that, or take the command out of `commands`."):
            render(form, each, Path("results"))
    return listing(list(results))


def check_draws_or_declines(plot: Plot, bench: Bench) -> str:
    from tailcheck._output.plots.canvas import canvas, data_uri

    drawn_for: list[str] = []
    for occasion, data in _plot_data(bench):
        with _on(occasion, "Make draw() handle that, or return False."), canvas() as (figure, axes):
            is_drawn = plot.draw(axes, data)
        demand(
            is_drawn is not None or not axes.has_data(),
            "it draws and returns None, so the report leaves it out. Return True.",
        )
        if is_drawn and not drawn_for:
            # Some faults show only when a figure is rendered, which is too slow to do for all.
            with _on(occasion, "Draw only what matplotlib can save as SVG."):
                data_uri(figure)
        drawn_for += [occasion] * bool(is_drawn)
    if not drawn_for:
        raise NotChecked("it draws nothing for the plugin's own tests and columns")
    return f"it draws for {listing(drawn_for, 10)}"


def _plot_data(bench: Bench) -> Iterator[tuple[str, PlotData]]:
    """For each kind of page that a report has: of a desk, of one with no data, and of the book."""
    for occasion, results in bench.runs.items():
        gallery = making_of(results).gallery
        assert gallery is not None
        periods = {each.series: each.period for each in results if each.series != DESKS[0]}
        for series, period in periods.items():
            name = f"{series!r} of {occasion}" if len(periods) > 2 else occasion
            yield name, gallery.exhibit(series, period).plot_data()


@contextmanager
def _on(occasion: str, fix: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        said = str(error) if isinstance(error, TailcheckError) else describe_exception(error)
        raise Failed(f"on {occasion}, {said.rstrip('.')}. {fix}") from error


def check_makes_a_letterhead(branding: Branding) -> None:
    demand(isinstance(branding.institution, str), "`institution` must be text")
    demand(
        branding.logo is None or Path(branding.logo).is_absolute(),
        f"the logo {branding.logo} would be looked for in each user's own folder. Give a whole "
        "path, as in Path(__file__).with_name('logo.svg').",
    )
    letterhead_of(branding, "")
