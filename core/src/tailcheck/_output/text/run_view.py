"""A run as a reader meets it: the answer, and on request the evidence."""

from collections.abc import Iterator, Sequence

from tailcheck._base.errors import counted, listing
from tailcheck._output.text import overview, wording
from tailcheck._output.text.blocks import Block, Table, height_of, marked, table_of
from tailcheck._output.text.book import LABELS, Book, Desk
from tailcheck._output.text.numbers import label_of_detail, number_text
from tailcheck._records.run import PANEL_SERIES, Result, RunRecord, Standing, Verdict
from tailcheck._records.standing import STANDINGS

# An answer fits one screen, with its warnings and its failed gates.
_LINES_OF_A_BOOK, _LINES_OF_A_SERIES = 45, 32
_LINES_OF_A_MESSAGE = 2
_FEWEST_TO_ACT_ON, _FEWEST_ROWS = 10, 3
_MOST_LACKING_DATA, _MOST_FAULTS = 4, 4
_RULE_DETAILS = 8


def run_view(record: RunRecord, verbose: bool) -> list[Block]:
    book = Book(record)
    messages = len(record.warnings) + sum(map(bool, record.gates.values()))
    # One more line may name the report.
    taken = _LINES_OF_A_MESSAGE * messages + 1
    if book.only:
        answer = _series_answer(book, book.only, None if verbose else _LINES_OF_A_SERIES - taken)
        hint = "Every test and note, and how the input was read: --verbose."
    else:
        answer = _book_answer(book, _LINES_OF_A_BOOK - taken)
        worst = next((each.name for each in book.desks if each.history), "NAME")
        hint = (
            f'One desk: --portfolio "{worst}". Every test, and how the input was read: --verbose.'
        )
    return [*answer, *(evidence(book) if verbose else ["", marked(hint, "faint")])]


def _book_answer(book: Book, lines: int) -> list[Block]:
    act, watch, data = (book.by_standing[each] for each in STANDINGS[:3])
    top: list[Block] = [
        marked(f"{book.record.provenance['input']['name']}: {book.extent()}", "title"),
        "",
    ]
    top += [] if act else [marked(book.sentence(), "strong"), ""]
    tally = f"{book.tally(STANDINGS[3:])} {book.by_chance()}".strip()
    bottom: list[Block] = [*filter(None, [tally]), *book.asides()]
    if book.depth > 1:
        bottom += ["", marked(book.moves_sentence(), "strong"), *_moves(book.moves())]
    # Each list has a heading, a last row and a gap, and a row about data often takes two lines.
    room = lines - height_of([*top, *bottom]) - 2 - 3 * sum(map(bool, (act, watch, data)))
    room -= 2 * min(len(data), _MOST_LACKING_DATA)
    to_act_on = max(room - min(len(watch), _FEWEST_ROWS), _FEWEST_TO_ACT_ON)
    to_watch = max(room - min(len(act), to_act_on), _FEWEST_ROWS)
    faulty = _rows(book, "act", to_act_on) + _rows(book, "watch", to_watch)
    lacking = _rows(book, "data", _MOST_LACKING_DATA)
    width = max((len(row[0]) for row in (*faulty, *lacking)), default=0)
    for (heading, *_), *rows in filter(None, (faulty, lacking)):
        names = marked(heading.ljust(width), getattr(heading, "tone", "strong"))
        headers = [names, "Why", "VaR needed"][: 2 + any(row[2] for row in rows)]
        top += [(headers, [row[: len(headers)] for row in rows[:-1]]), ""]
    return top + bottom if bottom else top[:-1]


def _rows(book: Book, standing: Standing, most: int) -> list[list[str]]:
    """A heading, a row for each desk, and an empty row."""
    if not (desks := book.by_standing[standing]):
        return []
    shown = desks[: most + (len(desks) == most + 1)]
    rows = [[marked(book.count(standing), standing), "", ""]]
    for desk in shown:
        scale = "" if standing == "data" else wording.clear_scale_text(desk.verdict)
        rows.append([f"  {desk.name}", desk.reason, scale])
    if others := len(desks) - len(shown):
        rows.append([f"  and {others:,} more", marked("--verbose lists them", "faint"), ""])
    return [*rows, ["", "", ""]]


def _moves(desks: Sequence[Desk]) -> Iterator[str]:
    for standing in STANDINGS:
        if names := [f"{d.name} (was {d.was})" for d in desks if d.standing == standing]:
            yield f"  now {standing}: {listing(names, 5 if standing == 'act' else 1)}"


def lead(book: Book, desk: Desk) -> tuple[str, list[str], list[str]]:
    """One desk's verdict, its faults, and what else a reader must know of it."""
    verdict, results = desk.verdict, book.reasons.results(desk.verdict)
    first, *of_tests = wording.headline(book.record, verdict, results)
    faults = book.reasons.faults(verdict)
    further = [f"By the statistical tests it is {each[0].lower()}{each[1:]}." for each in of_tests]
    if desk.standing != verdict.standing:
        first, faults = "The backtest is incomplete", [desk.reason]
        further = [f"In {verdict.period}, its standing was {verdict.standing}."]
    further += filter(
        None, [*wording.caveats(book.record, verdict), wording.asymptotic_caveat(results)]
    )
    further += [f"Not tested in {listing(desk.untested)}."] * bool(desk.untested)
    further += [f"{each.id}: {each.notes[0]}" for each in results if each.status == "error"]
    if desk.was:
        change = "the same" if desk.was == desk.standing else desk.was
        further.append(f"In {book.period_before}, its standing was {change}.")
    if earlier := [each.period for each in desk.history[-2::-1] if each.standing == "act"]:
        further.append(f"It needed action in {listing(earlier, 3)}.")
    return first, faults, further


def _series_answer(book: Book, desk: Desk, lines: int | None) -> list[Block]:
    """Without `lines`, the evidence follows, and has the tests."""
    record, verdict = book.record, desk.verdict
    extent = [wording.title_of(verdict) if desk.name != "series" else verdict.period]
    extent += [wording.span_text(verdict)] if verdict.days else []
    title = f"{record.provenance['input']['name']}: {', '.join(filter(None, extent))}"
    first, faults, further = lead(book, desk)
    blocks: list[Block] = [marked(title + book.among_periods(), "title"), ""]
    blocks += [marked(f"{LABELS[desk.standing].upper()}. {first}", desk.standing)]
    blocks += [f"  {each}" for each in faults[: _MOST_FAULTS if lines else None]]
    blocks += [*further, *_tables(wording.levels_table(verdict))]
    if lines is None:
        return blocks
    if desk.history[1:]:
        return blocks + _history(book, desk, max(lines - height_of(blocks) - 5, _FEWEST_ROWS))
    results = book.reasons.results(verdict)
    blocks += _tables(overview.rules_table(book, [verdict]))
    skipped = list(filter(None, [wording.skipped_line(results)]))
    room = max(lines - height_of([*blocks, *skipped]) - 5, _FEWEST_ROWS)
    tests = [each for each in results if each.status != "skipped" and each.ruling is None]
    strongest = sorted(tests, key=lambda each: each.p_value or 1)[: room + (len(tests) == room + 1)]
    shown = [each for each in tests if each in strongest]
    blocks += _tables(wording.tests_table(record, verdict, shown, with_statistics=False))
    if others := len(tests) - len(shown):
        skipped.insert(0, f"{counted(others, 'test')} with larger p-values are not shown.")
    return [*blocks, *(marked(each, "faint") for each in skipped)]


def history_table(book: Book, verdicts: Sequence[Verdict]) -> Table:
    """One desk's periods, with what its rules counted if it has nothing else."""
    if overview.has_only_rules(verdicts) and not any(each.incomplete for each in verdicts):
        return overview.rules_table(book, verdicts)
    labels = overview.label_columns(book.record, verdicts)
    return table_of(labels | {"Why": list(map(book.reasons.main, verdicts))})


def _history(book: Book, desk: Desk, room: int) -> list[Block]:
    """The latest period first."""
    headers, rows = history_table(book, desk.history[::-1])
    if len(rows) <= room + 1:
        return ["", (headers, rows)]
    rest = f"{counted(len(rows) - room, 'earlier row')} are not shown."
    return ["", (headers, rows[:room]), marked(rest, "faint")]


def _tables(*tables: Table | None) -> list[Block]:
    """Each that has a row, after a gap."""
    return [block for table in tables if table and table[1] for block in ("", table)]


def evidence(book: Book) -> Iterator[Block]:
    """Every series, test and note, and how the input was read."""
    record = book.record
    verdicts = [verdict for desk in book.desks for verdict in desk.history]
    if len(verdicts) == 1:
        yield from _tests_in_full(book, verdicts[0])
    elif verdicts:
        yield from _tables(
            overview.verdicts_table(book, verdicts), overview.rules_table(book, verdicts)
        )
        if pooled := wording.severity_table(record.severity):
            yield from ("", wording.POOLED, pooled)
        notes = overview.notes(record) + [overview.Q_VALUES] * any(v.q_value for v in verdicts)
        yield from ("", *(marked(each, "faint") for each in notes))
    if absent := [each for each in record.absent if each != PANEL_SERIES]:
        yield from ("", f"Not tested at all: {', '.join(absent)}.")
    if book.across and book.across.history[1:]:
        yield from ("", marked(wording.ACROSS, "title"))
        yield overview.verdicts_table(book, book.across.history)
    elif book.across:
        yield from ("", marked(f"{wording.ACROSS}. {lead(book, book.across)[0]}", "title"))
        yield from _tests_in_full(book, book.across.verdict)
    yield from how_it_was_read([*record.remarks, *wording.method_lines(record)])


def how_it_was_read(lines: Sequence[str]) -> list[Block]:
    return ["", marked("How the input was read", "title"), *(f"  {each}" for each in lines)]


def _tests_in_full(book: Book, verdict: Verdict) -> Iterator[Block]:
    results = book.reasons.results(verdict)
    rows = [each for each in results if each.status != "skipped"]
    tests = wording.tests_table(book.record, verdict, rows, with_statistics=True)
    yield from _tables(wording.severity_table(verdict.severity), tests)
    notes = [f"{row.id}: {note}" for row in rows for note in (*_key_details(row), *row.notes)]
    yield from (marked(each, "faint") for each in (*notes, wording.skipped_line(results)) if each)


def _key_details(result: Result) -> list[str]:
    """What a rule counted, and where a rejecting test points: dates and portfolios."""
    if result.grounds:
        return [result.grounds]
    details = {
        name: value
        for name, value in result.details.items()
        if value is not None
        and name != "zone"
        and (result.ruling or (result.reject and name.endswith(("_date", "_portfolios", "_pairs"))))
    }
    parts = [f"{label_of_detail(name)}: {number_text(value)}" for name, value in details.items()]
    return ["; ".join(parts[:_RULE_DETAILS])] if parts else []
