"""The ways in which one number is written."""

import re
from collections.abc import Iterable
from typing import Literal

from tailcheck._reading.cells.units import CURRENCY

DecimalMark = Literal["point", "comma"]

MISSING = frozenset(
    {"", "-", "\u2013", "\u2014", "\u2212", "NA", "N/A", "#N/A", "n/a", "n.a.", "<NA>", "#NV"}
    | {"#N/A N/A", "NaN", "nan", "NULL", "null", "None", ".", "\\N"}
)
TRUTH = {"true": 1.0, "yes": 1.0, "y": 1.0, "t": 1.0, "false": 0.0, "no": 0.0, "n": 0.0, "f": 0.0}

_MISSING_LOWER = {token.lower() for token in MISSING}
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_DRESSED = re.compile(
    rf"(?P<a>[-+(])? *(?P<before>{CURRENCY})? *(?P<b>[-+(])? *"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?:[eE](?P<exponent>[-+]?[0-9]{1,4}))? *"
    rf"(?P<c>\))? *(?:(?P<percent>%)|(?P<after>{CURRENCY}))? *(?P<d>[-)])?"
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}


def _digit_pattern(point: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{2,3}})*[{group}' ][0-9]{{3}}"
    return re.compile(rf"(?:{grouped}|[0-9]*)(?:[{point}][0-9]*)?")


_DIGITS = {"point": _digit_pattern(".", ","), "comma": _digit_pattern(",", ".")}


def undress(token: str) -> re.Match[str] | None:
    """A number's digits, apart from its signs, currency, exponent and percent sign."""
    return _DRESSED.fullmatch(token.translate(_LOOKALIKES).strip().removeprefix("'"))


def is_missing(token: str) -> bool:
    return token.strip().lower() in _MISSING_LOWER


def looks_like_number(token: str) -> bool:
    match = undress(token) if len(token) < 60 else None
    return match is not None and any(p.fullmatch(match["digits"]) for p in _DIGITS.values())


def proven_decimal(tokens: Iterable[str]) -> DecimalMark | None:
    """The decimal mark, from the first number that can be read in only one way."""
    for token in tokens:
        if match := undress(token):
            point, comma = (pattern.fullmatch(match["digits"]) for pattern in _DIGITS.values())
            if bool(point) != bool(comma) or (point and match["exponent"] and "." in token):
                return "point" if point else "comma"
    return None


def decimal_of_file(tokens: Iterable[str], comma_separated: bool) -> DecimalMark | None:
    """The proven mark. Failing that, a file whose cells are parted by commas has points."""
    return proven_decimal(tokens) or ("point" if comma_separated else None)


def number_of(token: str, decimal: str | None, is_flag: bool = False) -> float:
    """NaN if it is missing. Raises ValueError with the end of a sentence about the token."""
    lowered = token.strip().lower()
    if lowered in _MISSING_LOWER:
        return float("nan")
    if is_flag and lowered in TRUTH:
        return TRUTH[lowered]
    if lowered.lstrip("+-") in ("inf", "infinity", "∞"):
        return float("inf")
    match = undress(token)
    sign = _SIGNS.get("".join(match[part] or "" for part in "abcd")) if match else None
    if (
        match is None
        or sign is None
        or not any(p.fullmatch(match["digits"]) for p in _DIGITS.values())
    ):
        raise ValueError("is not a number. Correct it, or empty the cell to mark it as missing.")
    digits = match["digits"]
    if decimal is None and re.search("[.,]", digits):
        raise ValueError(
            "may have a decimal mark or a thousands separator, and no other number settles it. "
            "Give --decimal point or --decimal comma."
        )
    if not _DIGITS[decimal or "point"].fullmatch(digits):
        raise ValueError(f"does not fit the other numbers, which have a decimal {decimal}")
    plain = re.sub("[.' ]" if decimal == "comma" else "[,' ]", "", digits).replace(",", ".")
    # Shifting the exponent keeps 1.1% exactly equal to 0.011.
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    return float(f"{sign}{plain}e{exponent}")
