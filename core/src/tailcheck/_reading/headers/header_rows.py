"""Find the header among title rows, and join a header of several rows into one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from tailcheck._base.errors import TailcheckError, counted
from tailcheck._reading.cells.contents import Content, content_of, content_of_cell
from tailcheck._reading.cells.dates import looks_like_date
from tailcheck._reading.cells.levels import level_in
from tailcheck._reading.cells.table import Rows, text_of
from tailcheck._reading.cells.units import is_unit
from tailcheck._reading.headers.matching import DATE, Vocabulary

HEADER_SEARCH_ROWS = 100
_SAMPLED_ROWS = 8
_LABELS_IN_FRONT = 8
_PROBABILITY = re.compile(r"0\.\d{1,4}")
_END_OF_INTERVAL = re.compile(r"(?:[\d.]+ )?(?:lower|upper)")


@dataclass(frozen=True)
class Header:
    names: list[str]
    last_row: int
    score: int
    """How much it looks like a header; 0 if no column is known."""

    measures: int
    is_dated: bool
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_header(rows: Rows, vocabulary: Vocabulary) -> Header | None:
    """None if every row is blank."""
    head = _FirstRows(rows, vocabulary)
    return head.header() if head.filled else None


def refuse_if_transposed(rows: Rows, name: str, vocabulary: Vocabulary) -> None:
    head = [[text_of(cell) for cell in row[:12]] for row in rows[:HEADER_SEARCH_ROWS]]
    dates = [count for row in head if (count := sum(map(looks_like_date, row)))]
    # Scenarios may be named by their dates.
    if len(dates) == 1 and dates[0] >= 5 and not vocabulary.is_for_vectors:
        fix = "Transpose the table, so that each day is a row."
        raise TailcheckError(f"{name}: the dates run across the columns. {fix}")


class _FirstRows:
    """The first rows of a sheet or a text file."""

    def __init__(self, rows: Rows, vocabulary: Vocabulary) -> None:
        self.rows = [[text_of(cell) for cell in row] for row in rows[: 2 * HEADER_SEARCH_ROWS]]
        self.vocabulary = vocabulary
        self.fullness = [sum(map(bool, row)) for row in self.rows]
        self.filled = [position for position, count in enumerate(self.fullness) if count]
        self.scores = {n: self._score(self.rows[n]) for n in self.filled}
        self.is_data = {n: self._has_values(n) and self._measures(n) < 2 for n in self.filled}

    def _words(self, row: list[str]) -> list[str]:
        """The cells that could be headers, so that a row of thousands of numbers is quick."""
        mapped = self.vocabulary.mapped
        return [cell for cell in row if cell.strip("0123456789+-.,/e") or cell in mapped]

    def _score(self, row: list[str]) -> int:
        """The header of vectors is the fullest row that starts by naming a date or a portfolio."""
        if not self.vocabulary.is_for_vectors:
            return sum(map(self.vocabulary.score, self._words(row)))
        has_label = any(map(self.vocabulary.label_of, row[:_LABELS_IN_FRONT]))
        return sum(map(bool, row)) if has_label else 0

    def _has_values(self, position: int) -> bool:
        values = ("dates", "numbers", "flags")
        return any(content_of_cell(cell) in values for cell in self.rows[position])

    def _measures(self, position: int) -> int:
        words = self._words(self.rows[position]) if self.scores[position] else []
        return sum(map(self.vocabulary.names_measure, words))

    def header(self) -> Header:
        last = anchor = self._anchor()
        if self.vocabulary.holds == "list" and self.is_data[anchor]:
            is_dated = "dates" in self._contents_below(anchor - 1)
            return Header([""] * len(self.rows[anchor]), anchor - 1, 0, 0, is_dated)
        while last < anchor + 3 and self._continues(anchor, last + 1):
            last += 1
        columns = self._contents_below(last)
        first = anchor
        # Over scenarios, a word such as Loss may as well be a title, and would turn their sign.
        highest = anchor if self.vocabulary.is_for_vectors else max(anchor - 2, 0)
        while first > highest and self._needs_row_above(first, last, columns):
            first -= 1
        names = self._join_rows(first, last, columns)
        above = [position for position in self.filled if position < first]
        remarks = [f"Skipped {counted(len(above), 'row')} above the header."] if above else []
        if last > first:
            remarks.append(f"The header has {last - first + 1} rows, which were joined.")
        warnings = []
        if (days := sum(map(self._is_day, above))) > 2:
            warnings.append(f"Not read: {days} dated rows above the header, in another table.")
        score, measures = self._score(names), sum(map(self.vocabulary.names_measure, names))
        return Header(names, last, score, measures, "dates" in columns, remarks, warnings)

    def _is_day(self, position: int) -> bool:
        return {"dates", "numbers"} <= set(map(content_of_cell, self.rows[position][:50]))

    def _anchor(self) -> int:
        """Of the rows that look most like a header, the one with most data under it."""
        searched = [position for position in self.filled if position < HEADER_SEARCH_ROWS]
        first_day = next((position for position in searched if self._is_day(position)), None)
        is_list = self.vocabulary.holds == "list"
        known = [n for n in searched if self.scores[n] and not self._is_title(n)]
        known = [n for n in known if not (self.is_data[n] and (is_list or self._is_day(n)))]
        if not known:
            first_data = first_day or next((n for n in searched if self.is_data[n]), 0)
            return max((n for n in searched if n < first_data), default=self.filled[0])
        best = max(self.scores[position] for position in known)
        likely = [position for position in known if 2 * self.scores[position] > best]
        chosen = max(likely, key=lambda n: (self._data_rows_under(n), self.scores[n]))
        # A header that comes twice heads two parts of the data, and neither may be passed over.
        return next(n for n in likely if self.rows[n] == self.rows[chosen])

    def _is_title(self, position: int) -> bool:
        """A lone cell is a header only if the data start right under it."""
        following = next((n for n in self.filled if n > position), None)
        is_alone = self.fullness[position] == 1 < max(self.fullness)
        return is_alone and following is not None and not self.is_data[following]

    def _data_rows_under(self, position: int) -> int:
        count = 0
        for below in self.filled:
            if below > position and self.is_data[below]:
                count += 1
            elif count and self._measures(below) and self.fullness[below] > 1:
                break
        return count

    def _contents_below(self, position: int) -> list[Content]:
        rows = [self.rows[n] for n in self.filled if n > position][:_SAMPLED_ROWS]
        width = max(len(row) for row in [*self.rows[max(position - 3, 0) : position + 1], *rows])
        return [content_of(row[n] for row in rows if n < len(row)) for n in range(width)]

    def _continues(self, anchor: int, position: int) -> bool:
        """Whether a row holds names, levels, units or an index name, and not yet data."""
        if position not in self.scores or position == self.filled[-1]:
            return False
        cells = {n: content_of_cell(cell) for n, cell in enumerate(self.rows[position]) if cell}
        if "dates" in cells.values() or self.rows[position] == self.rows[anchor]:
            return False
        upper = [*self.rows[anchor], *[""] * len(self.rows[position])]
        later = [n for n in self.filled if n > position][:3]
        columns = self._contents_below(max([position, *(n for n in later if not self.is_data[n])]))
        columns += ["nothing"] * len(upper)
        is_dated, counts = "dates" in columns, Counter(upper)

        def is_open(column: int) -> bool:
            """The cell above cannot be the whole header."""
            return not upper[column] or counts[upper[column]] > 1

        def completes(column: int) -> bool:
            cell = self.rows[position][column]
            if cells[column] == "numbers":
                if level_in(cell) and (is_dated or "%" in cell) and not all(self.rows[position]):
                    return True
                is_whole = cell.isdigit() or bool(level_in(cell) or _PROBABILITY.fullmatch(cell))
                return is_dated and is_whole and (is_open(column) or not upper[column + 1])
            is_name = cells[column] == "words" and not cell.startswith(("#", "="))
            is_expected = is_dated or is_open(column) or is_unit(cell)
            return is_name and is_expected and columns[column] in ("numbers", "dates")

        if is_dated and not "".join(self.rows[position]).strip("-"):
            return True
        numbers = [column for column, content in cells.items() if content == "numbers"]
        return all(map(completes, numbers)) and any(map(completes, cells))

    def _needs_row_above(self, first: int, last: int, columns: Sequence[Content]) -> bool:
        """Headers that repeat, or name no measure, are completed by the row above them."""
        names, above = self._join_rows(first, last, columns), self.rows[first - 1]
        values = [n for n, own in enumerate(names) if own and self._holds_values(own, columns[n])]
        readings = [self.vocabulary.readings(cell) for cell in above]
        is_one_measure = len(values) > 1 and len(set(above) - {""}) == 1 and above.count("") < 2
        if any(
            column < len(above)
            and (is_one_measure or not self.vocabulary.names_measure(names[column]))
            and any(r.is_measure and not r.name and not r.is_vague for r in readings[column])
            for column in values
        ):
            return True
        # sktime writes the outcome's name over its quantiles, or over the ends of its intervals.
        unmapped = [n for n in values if n < len(above) and names[n] not in self.vocabulary.mapped]
        ends = [n for n in unmapped if _END_OF_INTERVAL.fullmatch(names[n])]
        quantiles = [n for n in unmapped if _PROBABILITY.fullmatch(names[n])]
        ends += quantiles * (len({float(names[n]) < 0.5 for n in quantiles}) == 2)
        if len(ends) > 1 and all(above[column] for column in ends):
            return True
        counts = Counter(names[n] for n in values if self.vocabulary.names_measure(names[n]))
        repeats = max(counts.values(), default=0) > 1
        return repeats and self.fullness[first - 1] > 1 and not self._is_day(first - 1)

    def _holds_values(self, header: str, content: Content) -> bool:
        if self.vocabulary.label_of(header) or content == "dates":
            return False
        return content != "words" or self.vocabulary.names_measure(header)

    def _join_rows(self, first: int, last: int, columns: Sequence[Content]) -> list[str]:
        if first == last:
            return self.rows[first]
        width = max(len(row) for row in self.rows[first : last + 1])
        stack = [[*row, *[""] * width][:width] for row in self.rows[first : last + 1]]
        names, carried = [], [""] * len(stack)
        for column in range(width):
            parts = [row[column] if row[column].strip("-") else "" for row in stack]
            labels = [part for part in parts if self.vocabulary.label_of(part)]
            lowest = next(filter(None, reversed(parts)), "")
            # A desk may be called Book.
            has_measure = any(map(self.vocabulary.names_measure, parts))
            is_under_measure = columns[column] == "numbers" and has_measure
            if columns[column] == "dates":
                names.append(next((p for p in labels if self.vocabulary.label_of(p) == DATE), ""))
            elif not (is_under_measure or self._holds_values(lowest, columns[column])):
                names.append(lowest)
            else:
                # A merged cell is written once, over the first of its columns.
                for depth, part in enumerate(parts):
                    if part:
                        carried[depth:] = [part, *[""] * (len(stack) - depth - 1)]
                names.append(" ".join(filter(None, carried)) if lowest else "")
                continue
            if stack[-1].count(lowest) > 1 and parts[0] and parts[0] != lowest:
                carried = [parts[0], *[""] * (len(stack) - 1)]
        return names
