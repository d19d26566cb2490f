"""Numbers and labels as text."""

import json
import re
from typing import Any

from tailcheck._base.errors import listing
from tailcheck._data.inputs import percent

_NAMES = {
    "df": "degrees of freedom",
    "ks": "Kolmogorov-Smirnov",
    "spearman": "Spearman",
    "var": "VaR",
    **{word: word.upper() for word in ("es", "frtb", "pit")},
}


def p_text(p_value: float | None) -> str:
    if p_value is None:
        return ""
    if p_value < 1e-300:
        return "<1e-300"
    return f"{p_value:.4f}" if p_value >= 0.99e-4 else f"{p_value:.1e}"


def p_clause(p_value: float | None) -> str:
    return f"p = {p_text(p_value)}".replace("= <", "< ")


def number_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    if isinstance(value, list):
        return listing([number_text(item) for item in value], 12) or "none"
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {number_text(item)}' for key, item in value.items())})"
    return "" if value is None else str(value)


def value_text(value: Any) -> str:
    """A setting in full, much as registry.yaml has it."""
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {value_text(item)}' for key, item in value.items())}}}"
    return value if isinstance(value, str) else json.dumps(value)


def amount_text(value: float | None) -> str:
    """Money in a column: whole from 1,000 up."""
    if value is None:
        return ""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"


def label_of_detail(name: str) -> str:
    """exceptions_975 as "exceptions at 97.5%"."""
    words = [_NAMES.get(word, word) for word in name.split("_")]
    if len(words) > 1 and re.fullmatch(r"9\d+", words[-1]):
        words[-1] = f"at {percent(float(f'0.{words[-1]}'))}"
    return " ".join(words)
