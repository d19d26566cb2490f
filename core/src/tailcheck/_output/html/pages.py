"""The HTML templates. Jinja escapes every value."""

from collections.abc import Sequence
from functools import cache
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from tailcheck._base.errors import counted
from tailcheck._data.inputs import percent
from tailcheck._output.text import (
    blocks,
    book,
    comparison_answer,
    comparison_periods,
    comparison_wording,
    numbers,
    power_wording,
    wording,
)
from tailcheck._output.text.safe_text import printable

_LONGEST_LIST = 12


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tailcheck._output.html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: (
            printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
        ),
    )
    environment.filters |= {
        "p": numbers.p_text,
        "number": numbers.number_text,
        "label": numbers.label_of_detail,
        "percent": percent,
        "flow": _flow,
        "class_of_column": _class_of_column,
    }
    environment.tests["marked"] = lambda cell: isinstance(cell, blocks.Marked)
    environment.globals |= {
        "wording": wording,
        "comparison_answer": comparison_answer,
        "comparison_periods": comparison_periods,
        "comparison_wording": comparison_wording,
        "power_wording": power_wording,
        "LABELS": book.LABELS,
        "zip": zip,
        "any": any,
    }
    return environment


def notebook_view(view: Sequence[blocks.Block]) -> str:
    return templates().get_template("notebook.html").render(view=view)


def source_of(name: str) -> str:
    """A file beside the templates, as it is."""
    return (resources.files(__package__) / "templates" / name).read_text(encoding="utf-8")


def _class_of_column(header: str) -> Markup:
    if not blocks.holds_words(header):
        return Markup(' class="number"')
    return Markup(' class="date"') if header in ("Date", "Period", "Rule") else Markup()


def _flow(value: Any) -> str:
    """As in YAML. A calendar of years is only counted."""
    if isinstance(value, dict):
        value = value | {k: _shortened(value[k]) for k in ("calendar", "holidays") if k in value}
    return numbers.value_text(value)


def _shortened(days: Any) -> Any:
    if isinstance(days, dict):
        return {key: _shortened(own) for key, own in days.items()}
    is_long = isinstance(days, list) and len(days) > _LONGEST_LIST
    return counted(len(days), "date") if is_long else days
