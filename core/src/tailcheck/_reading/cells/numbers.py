"""Read numbers as people and spreadsheets write them: first one, then whole columns."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError
from tailcheck._base.fixes import Fix, Unclear, setting
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.table import Table, Unreadable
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
    return len(token) < 60 and _has_sound_digits(undress(token))


def _has_sound_digits(match: re.Match[str] | None) -> bool:
    return match is not None and any(p.fullmatch(match["digits"]) for p in _DIGITS.values())


def proven_decimal(tokens: Iterable[str]) -> DecimalMark | None:
    """The decimal mark, from the first number that can be read in only one way."""
    for token in tokens:
        if ("." in token or "," in token) and (match := undress(token)):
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
    if match is None or sign is None or not _has_sound_digits(match):
        raise ValueError("is not a number. Correct it, or empty the cell to mark it as missing.")
    digits = match["digits"]
    if decimal is None and re.search("[.,]", digits):
        raise Unclear(
            "may have a decimal mark or a thousands separator, and no other number settles it.",
            *(setting(f"the decimal mark is a {each}", decimal=each) for each in _DIGITS),
        )
    if not _DIGITS[decimal or "point"].fullmatch(digits):
        raise ValueError(f"does not fit the other numbers, which have a decimal {decimal}")
    plain = re.sub("[.' ]" if decimal == "comma" else "[,' ]", "", digits).replace(",", ".")
    # Shifting the exponent keeps 1.1% exactly equal to 0.011.
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    return float(f"{sign}{plain}e{exponent}")


_NUMBER_TYPES = (int, float, Decimal, np.integer, np.floating)
_AS_FORM = bytes.maketrans(b"23456789", b"11111111")


@dataclass
class Numbers:
    values: Array
    """Floats, with NaN for missing."""

    currencies: Array | None = None
    """The currency that each cell names, or "". None if no cell names one."""

    has_percent_signs: bool = False


def read_numbers(
    table: Table, columns: Mapping[int, bool], decimal: str | None
) -> dict[int, Numbers]:
    """`columns` says which may hold TRUE or FALSE. One decimal mark holds for them all."""
    result, written = {}, {}
    for column, is_flag in columns.items():
        cells = table.cells[column]
        if cells.dtype.kind in ("fiub" if is_flag else "fiu"):
            result[column] = Numbers(_floats(cells))
        else:
            written[column] = _WrittenNumbers(table, column)
    forms = (form for each in written.values() for form in each.forms)
    decimal = decimal or table.settled.get("decimal")
    decimal = decimal or decimal_of_file(forms, table.comma_separated)
    if decimal == "comma" and (table.is_text or written):
        table.remarks.append("Numbers have decimal commas.")
        table.settled["decimal"] = decimal
    for column, each in written.items():
        result[column] = each.read(decimal, columns[column])
    for column, numbers in result.items():
        problem = "is infinite. Correct it, or empty the cell to mark it as missing."
        table.refuse_any(np.isinf(numbers.values), column, problem)
    return result


def _floats(cells: "pd.Series[Any]") -> Array:
    """The search for missing values is slow, and NumPy's own types do not need it."""
    if isinstance(cells.dtype, np.dtype):
        return cells.to_numpy(dtype=float)
    return cells.to_numpy(dtype=float, na_value=np.nan)


class _WrittenNumbers:
    """A column with text in it.

    Millions of cells have only a few thousand forms, such as ($1,101.11) for ($7,304.25). Each
    form is checked once, which leaves only the digits to be read cell by cell.
    """

    def __init__(self, table: Table, column: int) -> None:
        self.table, self.column = table, column
        cells = table.cells[column]
        self.values = np.full(len(cells), np.nan)
        self.positions = np.flatnonzero(cells.notna())
        filled = cells.to_numpy(dtype=object)[self.positions]
        if pd.api.types.infer_dtype(filled) != "string":
            filled = self._take_out_true_numbers(filled)
        self.texts: list[str] = filled.tolist()
        self.joined = "\0".join(self.texts).encode(errors="replace")
        if self.joined.count(b"\0") >= max(len(self.texts), 1):
            first = next(n for n, text in enumerate(self.texts) if "\0" in text)
            raise table.refuse(int(self.positions[first]), column, "is not a number. Correct it.")
        forms = self.joined.translate(_AS_FORM).split(b"\0") if self.texts else []
        self.codes, distinct = pd.factorize(np.array(forms, dtype=object))
        self.forms = [form.decode() for form in distinct]

    def _take_out_true_numbers(self, filled: Array) -> Array:
        is_number = (isinstance(each, _NUMBER_TYPES) and type(each) is not bool for each in filled)
        numeric = np.fromiter(is_number, dtype=bool)
        self.values[self.positions[numeric]] = filled[numeric].astype(float)
        self.positions, others = self.positions[~numeric], filled[~numeric]
        for position, cell in zip(self.positions, others, strict=True):
            if cell is Unreadable.UNCALCULATED:
                raise self.table.refuse(int(position), self.column, _UNCALCULATED)
        texts = ["" if cell is Unreadable.ERROR else str(cell) for cell in others]
        return np.array(texts, dtype=object)

    def _refuse(self, code: int, problem: str, *fixes: Fix) -> TailcheckError:
        position = self.positions[np.argmax(self.codes == code)]
        return self.table.refuse(int(position), self.column, problem, *fixes)

    def read(self, decimal: str | None, is_flag: bool) -> Numbers:
        if not self.texts:
            return Numbers(self.values)
        of_form = np.empty(len(self.forms))
        for code, form in enumerate(self.forms):
            try:
                of_form[code] = number_of(form, decimal, is_flag)
            except ValueError as error:
                fixes = error.fixes if isinstance(error, Unclear) else ()
                raise self._refuse(code, str(error), *fixes) from None
        matches = [undress(form) for form in self.forms]
        percent = np.array([bool(match and match["percent"]) for match in matches])
        self._check_percent_signs(percent, np.abs(of_form) > 0)
        scientific = np.array([bool(match and match["exponent"]) for match in matches])
        plain = np.array([match is not None for match in matches]) & ~scientific
        values = of_form[self.codes]
        digits = self._digits(decimal)
        for forms, suffix in ((plain & ~percent, b""), (plain & percent, b"e-2")):
            rows = np.flatnonzero(forms[self.codes])
            magnitudes = (digits[rows] + suffix if suffix else digits[rows]).astype(float)
            values[rows] = np.copysign(magnitudes, values[rows])
        for row in np.flatnonzero(scientific[self.codes]):
            values[row] = number_of(self.texts[row], decimal)
        self.values[self.positions] = values
        named = [(match["before"] or match["after"] or "") if match else "" for match in matches]
        currencies = None
        if any(named):
            currencies = np.full(len(self.values), "", dtype="U3")
            currencies[self.positions] = np.array(named)[self.codes]
        return Numbers(self.values, currencies, bool(percent.any()))

    def _digits(self, decimal: str | None) -> Array:
        """Each cell with nothing left but its digits and a decimal point."""
        mark = b"," if decimal == "comma" else b"."
        dressing = bytes(set(range(1, 256)) - set(b"0123456789" + mark))
        bare = self.joined.translate(bytes.maketrans(mark, b"."), dressing)
        return np.array(bare.split(b"\0"), dtype=object)

    def _check_percent_signs(self, percent: Array, nonzero: Array) -> None:
        bare = nonzero & ~percent
        if percent.any() and bare.any():
            odd = percent if percent[self.codes].sum() < bare[self.codes].sum() else bare
            problem = "is in a column where only some numbers have a percent sign."
            raise self._refuse(int(odd.argmax()), f"{problem} Write them alike.")


_UNCALCULATED = (
    "was never calculated: the formulas have no saved values. Open the workbook in a "
    "spreadsheet program, recalculate it and save it."
)
