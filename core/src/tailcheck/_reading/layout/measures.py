"""Give each measure column its level. What the file says comes first, and a flag only then."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

from tailcheck._base.errors import TailcheckError, listing, quoted
from tailcheck._base.fixes import Fix, Unclear, setting
from tailcheck._data.inputs import Input, percent
from tailcheck._reading.cells.contents import holds_flags
from tailcheck._reading.cells.levels import CUSTOMARY, checked_level, is_tail, levels_in
from tailcheck._reading.cells.table import Place, Table
from tailcheck._reading.dataset import SeriesKey
from tailcheck._reading.headers.matching import (
    LEVELLED,
    OUTCOMES,
    PITS,
    Role,
    Vocabulary,
    fold,
    ignoring,
    overlapping,
    stated_horizon,
    words_of,
)
from tailcheck._reading.layout.label_columns import only_one
from tailcheck._records.run import doubt

PIT_DIRECTIONS = {
    "pnl": setting("a large loss is near 0, as in US regulatory p-values", pit_direction="pnl"),
    "loss": setting("a large loss is near 1", pit_direction="loss"),
}
_PLAIN = re.compile(r"-?\d*\.?\d+")


@dataclass(frozen=True)
class Measure:
    role: Role
    """With the level that was settled; None if each row states its own."""

    owner: SeriesKey
    level_is_flagged: bool = False
    counts_pits: bool = False
    """A column of PITs that is mapped as hits, so that only its violations at one level count."""

    def input(self, level_of_row: float | None = None) -> Input:
        return Input(self.role.kind, level_of_row) if self.takes_level_of_row else self.role.input

    @property
    def takes_level_of_row(self) -> bool:
        return self.role.kind in LEVELLED and self.role.level is None


class MeasureRules:
    def __init__(self, vocabulary: Vocabulary, warnings: list[str]) -> None:
        self._vocabulary, self._options, self._warnings = vocabulary, vocabulary.options, warnings
        self._levels_of_rows: set[float] = set()

    def _flag(self, kind: str) -> float | None:
        return self._options.es_level if kind == "es" else self._options.var_level

    def usable(self, roles: Mapping[str, Role], has_level_column: bool) -> dict[str, Role]:
        """The measures, without those that need a level, have none, and can be done without."""
        kinds = {role.kind for role in roles.values()}
        mapped = {role.kind for role in roles.values() if role.is_mapped and not role.name}
        has_levelled_var = any(role.kind == "var" and role.level for role in roles.values())
        found, lacking = {}, defaultdict(list)
        for address, written in roles.items():
            role = self._with_level_of_header(written, address) if written.is_mapped else written
            unset = role.level is None and not has_level_column and self._flag(role.kind) is None
            has_rival = "var" in mapped or (role.name is not None and has_levelled_var)
            is_spare = role.kind != "var" or role.is_vague or (has_rival and not role.is_mapped)
            if role.kind in LEVELLED and unset and is_spare:
                if role.kind != "hit" or role.is_mapped or "var" not in kinds:
                    lacking[role.kind == "es"].append(address)
            elif _is_for_several_days(role, roles):
                self._warnings.append(_advice_on_several_days(role, address))
            elif role.is_measure:
                found[address] = role
        for addresses in lacking.values():
            problem = f"Not used, for want of a level: {quoted(addresses)}."
            self._warnings.append(doubt(problem, *self._likely_levels(roles[addresses[0]], roles)))
        return found

    def _likely_levels(self, role: Role, roles: Mapping[str, Role]) -> list[Fix]:
        """An ES is mostly at the level of a VaR beside it, or else at that of the FRTB."""
        stated = [each.confidence for each in roles.values() if each.kind == "var"]
        levels = [*stated, self._options.var_level, 0.975] if role.kind == "es" else [0.99, 0.95]
        return [
            level_fix(role.kind, each) for each in list(dict.fromkeys(filter(None, levels)))[:2]
        ]

    def _with_level_of_header(self, role: Role, header: str) -> Role:
        """A mapping's own level wins over its header's, but not in silence."""
        own = self._vocabulary.own_readings(header)
        stated = [each for each in own if each.confidence in CUSTOMARY]
        if role.quantile:
            stated = [Role("var", repr(role.quantile))]
        is_in_name = any(each.level is None and each.name == role.name is not None for each in own)
        if role.kind not in LEVELLED or not stated or (is_in_name and not role.quantile):
            return role
        meant = replace(role, level=stated[0].level)
        if role.level is None:
            return meant
        if role.confidence not in {each.confidence for each in stated}:
            problem = f"{header!r} is tested as {role.words_for_it}, as it was mapped, though its "
            problem += f"header says {percent(meant.confidence or 0)}."
            self._warnings.append(doubt(problem, meant.fix(header, "the header is right")))
        return role

    def measures(
        self, table: Table, columns: Mapping[int, tuple[Role, SeriesKey]], level: int | None
    ) -> tuple[dict[int, Measure], int | None]:
        """The columns to use, and the level column if one of them needs it."""
        mapped = (each for each in columns.values() if each[0].is_mapped)
        chosen = {owner for role, owner in mapped if role.kind in OUTCOMES}
        rivals: dict[tuple[SeriesKey, Input], dict[int, Measure]] = defaultdict(dict)
        for column, (role, owner) in columns.items():
            if role.is_mapped or role.kind not in OUTCOMES or owner not in chosen:
                measure = self._measure(table, column, Measure(role, owner), level)
                rivals[owner, measure.input()][column] = measure
        found = dict(sorted(self._one_of(table, each) for each in rivals.values()))
        self._check_pit_direction(table, found)
        self._warn_of_ignored_lower_tail(table, found)
        if level is not None:
            level = self._needed_level_column(table, level, found)
        return found, level

    def _measure(self, table: Table, column: int, measure: Measure, level: int | None) -> Measure:
        role = measure.role
        if role.kind not in LEVELLED:
            return measure
        where = f"{table.name}, column {table.label(column)}"
        if role.level is not None:
            try:
                checked_level(role.level)
            except TailcheckError as error:
                raise Unclear(f"{where}: {error}.", is_about_columns=True) from None
            if role.kind != "hit" or not role.is_mapped:
                return measure
            own = self._vocabulary.own_readings(table.headers[column])
            has_pits = any(each.kind in PITS for each in own) and not holds_flags(table, column)
            return replace(measure, counts_pits=has_pits)
        flag = self._flag(role.kind)
        if level is not None and not (role.kind == "es" and self._is_var_level_only(table, level)):
            return measure
        if flag is None:
            fixes = (level_fix(role.kind, each) for each in (0.99, 0.95, 0.975))
            raise Unclear(f"{where}: it does not say its level.", *fixes, is_about_columns=True)
        return Measure(replace(role, level=repr(flag)), measure.owner, level_is_flagged=True)

    def _is_var_level_only(self, table: Table, column: int) -> bool:
        """One level for the whole file, and another given for ES, is VaR at 99% and ES at 97.5%."""
        levels, flag = set(filter(None, levels_in(table, column))), self._options.es_level
        has_var = any("var" in words_of(header) for header in table.headers)
        if flag is None or len(levels) > 1 or flag in levels or not has_var:
            return False
        self._warnings.append(
            f"Column {table.label(column)} says {_percents(levels)}. That was taken for the "
            f"level of VaR alone, since --es-level gives {percent(flag)} for ES."
        )
        return True

    def _needed_level_column(
        self, table: Table, column: int, measures: Mapping[int, Measure]
    ) -> int | None:
        levels = set(filter(None, levels_in(table, column)))
        var = {n: each for n, each in measures.items() if each.role.kind == "var"}
        if var and not any(each.takes_level_of_row for each in var.values()):
            first, measure = next(iter(var.items()))
            stated = {each.input().level for each in var.values()}
            taken = f"{table.label(first)} is taken as {measure.input().name}"
            problem = f"Column {table.label(column)} says {_percents(levels)}, but {taken}."
            of_header = self._vocabulary.own_readings(table.headers[first])
            if not any(role.level for role in of_header) and not levels <= stated:
                by_row = replace(measure.role, level=None)
                raise Unclear(
                    f"{table.name}: {problem}",
                    by_row.fix(table.addresses[first], "the rows state its level"),
                    ignoring(table.addresses[column]),
                )
            if not levels & stated:
                self._warnings.append(f"{problem} Check which is right.")
        if not any(each.takes_level_of_row for each in measures.values()):
            return None
        self._levels_of_rows |= levels
        return column

    def warn_of_idle_flags(self, measures: Sequence[Measure]) -> None:
        """With vectors or a law no flag is idle, since its level is derived."""
        for kind in () if self._options.vectors or self._options.distribution else ("var", "es"):
            own = [each for each in measures if each.role.kind == kind]
            levels = {level for each in own if (level := each.input().level)}
            if any(each.takes_level_of_row for each in own):
                levels |= self._levels_of_rows
            if levels and (flag := self._flag(kind)) is not None and flag not in levels:
                reason = f"the file itself says {_percents(levels)}"
                self._warnings.append(f"--{kind}-level {flag:g} was not used: {reason}.")

    def _one_of(self, table: Table, rivals: dict[int, Measure]) -> tuple[int, Measure]:
        columns = [column for column, each in rivals.items() if each.role.is_mapped] or [*rivals]
        role = rivals[columns[0]].role
        tails = [column for column in columns if is_tail(rivals[column].role.level or "0")]
        if len(columns) == 2 and len(tails) == 1 and is_negative(table, tails[0]):
            (upper,) = set(columns) - set(tails)
            if not is_negative(table, upper):
                raise Unclear(
                    f"{table.name}: {table.label(tails[0])} and {table.label(upper)} are the lower "
                    "and the upper quantile. Losses are in the lower tail of a P&L, and in the "
                    "upper tail of a column of losses.",
                    *(role.fix(table.addresses[column]) for column in (tails[0], upper)),
                    is_about_columns=True,
                )
        only_one(table, columns, role)
        return columns[0], rivals[columns[0]]

    def _warn_of_ignored_lower_tail(self, table: Table, measures: Mapping[int, Measure]) -> None:
        if not self._vocabulary.ignored or self._options.pnl_sign == "loss":
            return
        used = {each.input(): column for column, each in measures.items()}
        for column, header in enumerate(table.headers):
            ignored = fold(header) in self._vocabulary.ignored and Input("pnl") in used
            for role in self._vocabulary.own_readings(header)[:1] if ignored else ():
                twin = used.get(Input(role.kind, role.confidence))
                is_lower = is_tail(role.level or "0") and is_negative(table, column)
                if twin is not None and is_lower and not is_negative(table, twin):
                    problem = f"{table.label(twin)} looks like the upper quantile, and the ignored "
                    problem += f"{header!r} like the loss tail."
                    self._warnings.append(doubt(problem, role.fix(header, "so")))

    def _check_pit_direction(self, table: Table, measures: Mapping[int, Measure]) -> None:
        if any(each.role.kind in {"hit", *OUTCOMES} for each in measures.values()):
            return
        for column, measure in measures.items():
            if measure.role.kind == "p-value" and self._options.pit_direction is None:
                where = f"{table.name}, column {table.label(column)}"
                raise Unclear(f"{where}: say which end is a large loss.", *PIT_DIRECTIONS.values())


def level_fix(kind: str, level: float) -> Fix:
    option = "es_level" if kind == "es" else "var_level"
    return setting(f"the level is {percent(level)}", **{option: level})


def _advice_on_several_days(role: Role, address: str) -> str:
    days = stated_horizon(address)
    same = "it covers as many days without overlap" if days else "they cover the same days"
    return doubt(
        f"Not used: {address!r} seems to be for several days, and the P&L for one.",
        *[overlapping(days or 0)] * bool(days),
        role.fix(address, same),
    )


def _is_for_several_days(role: Role, roles: Mapping[str, Role]) -> bool:
    """Up to ten days is a horizon. More is likelier to be a model's window."""
    if role.kind not in ("var", "es") or role.is_mapped or role.name is None:
        return False
    horizon = r"\b(?:[2-9]|10|ten) ?d(?:ays?)?\b|^(?:week|month|annual)\w*$"

    def spans_days(name: str | None) -> bool:
        return bool(re.search(horizon, " ".join(words_of(name or ""))))

    outcomes = (each.name for each in roles.values() if each.kind in OUTCOMES)
    return spans_days(role.name) and not any(map(spans_days, outcomes))


def tails_in_percent(roles: Mapping[str, Role], places: Mapping[str, Place]) -> dict[str, Role]:
    """VaR_1 and VaR_5 are the 1% and 5% tails if the first is larger. Horizons grow."""
    sizes: dict[tuple[Table, str, str | None], dict[str, float]] = defaultdict(dict)
    for address, role in roles.items():
        if role.kind in ("var", "es") and role.level and not role.confidence:
            table, column = places[address]
            numbers = [abs(float(t)) for t in table.sample(column) if _PLAIN.fullmatch(t)]
            sizes[table, role.kind, role.name][role.level] = median(numbers or [0])
    settled = {
        (kind, name)
        for (_, kind, name), by in sizes.items()
        if {"1", "5"} <= by.keys() <= {"1", "5", "10"} and by["1"] > by["5"] > by.get("10", 0)
    }
    return {
        address: replace(role, level=f"{role.level}%")
        for address, role in roles.items()
        if (role.kind, role.name) in settled and role.level in ("1", "5", "10")
    }


def is_negative(table: Table, column: int) -> bool:
    sample = table.sample(column)
    return 2 * sum(text.startswith(("-", "(", "\u2212")) for text in sample) > len(sample)


def _percents(levels: set[float]) -> str:
    return listing([percent(level) for level in sorted(levels)])
