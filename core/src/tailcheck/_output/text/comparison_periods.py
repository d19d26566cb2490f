"""Who led in each period of a comparison, and who was worse."""

from collections import Counter
from collections.abc import Iterable, Sequence

from tailcheck._base.errors import listing
from tailcheck._base.grouping import group_by
from tailcheck._output.text.blocks import Table, table_of
from tailcheck._output.text.wording import horizon_of
from tailcheck._records.comparison import ComparisonRecord, ModelInPeriod, fewest_days

_MOST_NAMED = 4


def periods_table(periods: Sequence[ModelInPeriod]) -> Table:
    """A row for each period, oldest first. For several desks, it counts them."""
    rows = dict(sorted(group_by(periods, lambda each: each.period).items()))
    is_book = len({each.portfolio for each in periods}) > 1
    is_tested = any(each.beaten is not None for each in periods)

    def names(models: Iterable[ModelInPeriod]) -> str:
        counts = Counter(each.model for each in models).most_common()
        return listing([name + f" on {count:,}" * is_book for name, count in counts], _MOST_NAMED)

    def size(own: Sequence[ModelInPeriod]) -> str:
        return f"{len({each.portfolio for each in own}) if is_book else own[0].days:,}"

    def worse(own: Sequence[ModelInPeriod]) -> str:
        untested = {each.portfolio for each in own if each.beaten is None}
        if all(each.beaten is None for each in own):
            return "not tested"
        found = names(each for each in own if each.beaten) or "none"
        return found + f" ({len(untested):,} not tested)" * bool(untested)

    return table_of(
        {
            "Period": list(rows),
            "Desks" if is_book else "Days": list(map(size, rows.values())),
            "Led": [names(each for each in own if each.rank == 1) for own in rows.values()],
            "Worse on those days": [worse(own) * is_tested for own in rows.values()],
        }
    )


def periods_note(record: ComparisonRecord) -> str:
    sentences = ["A lead may be chance."]
    if any(each.beaten is not None for each in record.periods):
        sentences.append("Each period is tested alone.")
    fewest = fewest_days(horizon_of(record.provenance))
    is_tested = any(each.beaten is not None for each in record.models)
    if is_tested and any(each.days < fewest for each in record.periods):
        sentences.append(f"Under {fewest} days is too short to test.")
    return " ".join(sentences)
