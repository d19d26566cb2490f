"""The answer of a run, in one screen."""

import re
import shlex
from collections.abc import Iterator, Sequence

from tailcheck._base.errors import counted, listing
from tailcheck._output.text import overview, wording
from tailcheck._output.text.blocks import Block, Table, height_of, marked
from tailcheck._output.text.book import LABELS, Book, Desk
from tailcheck._output.text.overview import after_gaps
from tailcheck._records.run import Result, RunRecord, Standing
from tailcheck._records.standing import STANDINGS

# The screen also holds the warnings and the failed gates, the hint, and the name of a report.
_LINES_OF_A_BOOK, _LINES_OF_A_SERIES = 45, 32
_LINES_OF_A_MESSAGE, _LAST_LINES = 2, 3
# A list also takes a gap, a heading, and a row that counts what is left out.
_LINES_AROUND_A_LIST = 3
_FEWEST_TO_ACT_ON, _FEWEST_ROWS = 10, 3
_MOST_LACKING_DATA, _MOST_FAULTS = 4, 4


def run_view(record: RunRecord, verbose: bool) -> list[Block]:
    book = Book(record)
    blocks: list[Block] = [
        marked(f"{record.provenance['input']['name']}: {book.extent()}", "title")
    ]
    messages = len(record.warnings) + sum(map(bool, record.gates.values()))
    taken = height_of(blocks) + _LINES_OF_A_MESSAGE * messages + _LAST_LINES
    if book.only is None:
        blocks += _book_answer(book, _LINES_OF_A_BOOK - taken)
        worst = next((each.name for each in book.desks if each.history), "NAME")
        hint = (
            f"One desk: --portfolio {_for_a_shell(worst)}. Every test, and how the input was read"
        )
    else:
        verdict = _verdict(book, book.only, None if verbose else _MOST_FAULTS)
        room = _LINES_OF_A_SERIES - taken - height_of(verdict)
        blocks += verdict if verbose else verdict + _support(book, book.only, room)
        hint = "Every test and note, and how the input was read"
    if verbose:
        return [*blocks, *overview.evidence(book)]
    return [*blocks, "", marked(f"{hint}: --verbose.", "faint")]


def _for_a_shell(name: str) -> str:
    """The hint will be pasted, and a shell acts on some characters within double quotes."""
    return shlex.quote(name) if re.search(r'["$`\\!]', name) else f'"{name}"'


def _book_answer(book: Book, lines: int) -> list[Block]:
    opening: list[Block] = (
        [] if book.by_standing["act"] else ["", marked(book.sentence(), "strong")]
    )
    tally = f"{book.tally(('clear', 'closed'))} {book.by_chance()}".strip()
    closing: list[Block] = list(filter(None, [tally, *book.asides()]))
    closing = ["", *closing] if closing else []
    if book.depth > 1:
        closing += ["", marked(book.moves_sentence(), "strong"), *_moves(book.moves())]
    return opening + _lists(book, lines - height_of(opening + closing)) + closing


def _lists(book: Book, lines: int) -> list[Block]:
    """The desks that need action get the room first, and those to watch get what is left."""
    act, watch, data = (len(book.by_standing[each]) for each in STANDINGS[:3])
    room = lines - _LINES_AROUND_A_LIST * sum(map(bool, (act, watch, data)))
    # What a desk lacks often takes two lines to say.
    room -= 2 * min(data, _MOST_LACKING_DATA)
    to_act_on = max(room - min(watch, _FEWEST_ROWS), _FEWEST_TO_ACT_ON)
    to_watch = max(room - min(act, to_act_on), _FEWEST_ROWS)
    urgent, watched = _rows(book, "act", to_act_on), _rows(book, "watch", to_watch)
    faulty = urgent + [["", "", ""]] * bool(urgent and watched) + watched
    lacking = _rows(book, "data", _MOST_LACKING_DATA)
    width = max((len(row[0]) for row in faulty + lacking), default=0)
    return after_gaps(
        _under_its_heading(faulty, "act" if act else "watch", width),
        _under_its_heading(lacking, "data", width),
    )


def _rows(book: Book, standing: Standing, most: int) -> list[list[str]]:
    """A heading, and a row for each desk. The last counts those that are left out."""
    if not (desks := book.by_standing[standing]):
        return []
    shown = desks if len(desks) <= most + 1 else desks[:most]
    rows = [[marked(book.count(standing), standing), "", ""]]
    for desk in shown:
        scale = "" if standing == "data" else book.reasons.scale(desk.verdict)
        rows.append([f"  {desk.name}", desk.reason, scale])
    if others := len(desks) - len(shown):
        rows.append([f"  and {others:,} more", marked("--verbose lists them", "faint"), ""])
    return rows


def _under_its_heading(rows: list[list[str]], standing: Standing, width: int) -> Table | None:
    """The first heading becomes the header over the names, padded so that the tables line up."""
    if not rows:
        return None
    headers = [marked(rows[0][0].ljust(width), standing), "Why"]
    headers += ["VaR needed"] if any(row[2] for row in rows) else []
    return headers, [row[: len(headers)] for row in rows[1:]]


def _moves(desks: Sequence[Desk]) -> Iterator[str]:
    for standing in STANDINGS:
        if names := [f"{d.name} (was {d.was})" for d in desks if d.standing == standing]:
            yield f"  now {standing}: {listing(names, 5 if standing == 'act' else 1)}"


def _verdict(book: Book, desk: Desk, most_faults: int | None) -> list[Block]:
    headline, faults, caveats = book.lead(desk)
    return [
        "",
        marked(f"{LABELS[desk.standing].upper()}. {headline}", desk.standing),
        *(f"  {each}" for each in faults[:most_faults]),
        *caveats,
        *after_gaps(wording.levels_table(desk.verdict)),
    ]


def _support(book: Book, desk: Desk, lines: int) -> list[Block]:
    """Its periods, the latest first; or if it has only one, its rules and tests."""
    if desk.history[1:]:
        headers, rows = overview.history_table(book, desk.history[::-1])
        shown = rows[: _rows_within(lines, len(rows))]
        return ["", (headers, shown), *_left_out(len(rows) - len(shown), "earlier row")]
    results = book.reasons.results(desk.verdict)
    rules = after_gaps(overview.rules_table(book, [desk.verdict]))
    skipped: list[Block] = [
        marked(line, "faint") for line in [wording.skipped_line(results)] if line
    ]
    tests = [each for each in results if each.status != "skipped" and each.ruling is None]
    kept = _strongest(tests, _rows_within(lines - height_of(rules + skipped), len(tests)))
    table = wording.tests_table(book.record, desk.verdict, kept, with_statistics=False)
    return rules + after_gaps(table) + _left_out(len(tests) - len(kept), "weaker test") + skipped


def _rows_within(lines: int, wanted: int) -> int:
    room = max(lines - _LINES_AROUND_A_LIST, _FEWEST_ROWS)
    return wanted if wanted <= room + 1 else room


def _strongest(tests: Sequence[Result], count: int) -> list[Result]:
    """In the order of the battery."""
    ids = {each.id for each in sorted(tests, key=lambda each: each.p_value or 1)[:count]}
    return [each for each in tests if each.id in ids]


def _left_out(count: int, noun: str) -> list[Block]:
    return [marked(f"{counted(count, noun)} are not shown.", "faint")] if count else []
