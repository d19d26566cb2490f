"""Match one header to every role that it could have. `choosing.py` picks among them."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Literal

from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._base.fixes import Fix, setting
from tailcheck._data.inputs import Column, Input, percent
from tailcheck._reading.cells.levels import level_in, level_of
from tailcheck._reading.cells.table import name_in
from tailcheck._reading.cells.units import without_units
from tailcheck._registry.sections import InputOptions

# In brackets, because a plugin may declare a column called model or level.
DATE, PORTFOLIO, MODEL, LEVEL = "date", "portfolio", "(model)", "(level)"
COMMENT, EXCLUDED = "(comment)", "(excluded)"
MEASURE, VALUE = "(measure)", "(value)"
EVERY_OTHER = "*"
"""In a mapping: every column of numbers that has no other use, each named by its header."""

ANNOTATIONS = (COMMENT, EXCLUDED)
LABELS = (DATE, PORTFOLIO, MODEL, LEVEL, MEASURE, VALUE, *ANNOTATIONS)
OUTCOMES = frozenset({"pnl", "loss"})
PITS = frozenset({"pit", "p-value"})
LEVELLED = {
    "var": "var|valueatrisk",
    "es": "es|expectedshortfall|cvar|tvar|etl|conditionalvar|conditionalvalueatrisk",
    "hit": "hits?|violations?|exceptions?|exceedances?|breach(?:es)?|overshootings?",
}
_SPELLINGS = {
    DATE: "date dates day datum businessdate businessday cob cobdate asof asofdate timestamp "
    "valuationdate tradedate tradingdate tradingday reportdate reportingdate datetime pnldate",
    PORTFOLIO: "portfolio portfolioid portfolioname subportfolio desk deskid deskname book "
    "tradingdesk businessline series ticker fund",
    "pnl": "pnl pl pandl profitloss profitandloss dailypnl dailypl actualpnl actualpl apl "
    "pnlactual plactual realisedpnl realizedpnl realisedpl realizedpl return returns ret "
    "logreturn logreturns dailyreturn",
    "loss": "loss losses dailyloss realisedloss realizedloss actualloss",
    "pit": "pit pits pitvalue pitvalues probabilityintegraltransform",
    "p-value": "pvalue pvalues pval",
}
_SPELLINGS_AFTER_PLUGINS = {
    MODEL: "model modelname modelid varmodel method methodology varmethod",
    LEVEL: "level alpha confidence confidencelevel conflevel conf cl varlevel varconfidence "
    "varconfidencelevel quantile percentile significance tailprobability tailprob",
    COMMENT: "comment comments commentary cause rootcause reason explanation exceptioncause "
    "exceptioncomment exceptionreason",
    EXCLUDED: "excluded exclusion approvedexclusion exclusionapproved",
}
_VAGUE_PNL = ("realized", "realised", "actual", "actuals", "observed", "outcome", "rets", "profit")
_VAGUE_VAR = ("margin", "initialmargin", "im")
_NOUNS = {"pnl": "P&L", "var": "VaR", "es": "ES", "hit": "violation flag", "pit": "PIT"}
_NUMBER = r"\d+(?:\.\d+)?"
_LEVELLED_PATTERNS = {
    kind: re.compile(rf"(?:{words})(?:(?:at|p|q)?({_NUMBER}))?(pct)?|({_NUMBER})(pct)?(?:{words})")
    for kind, words in LEVELLED.items()
}
_COMMON_UNIT = r"(?:usd|eur|gbp|chf|jpy|[$€£¥%]|[km]|mm|mn|bn|000s?|thousands|millions)"
_COMMON_UNITS = re.compile(
    rf"[(\[] *(?:in )?(?:{_COMMON_UNIT} *)+[)\]]|[ _](?:in )?(?:usd|eur|gbp|chf|jpy)$"
)
_ONE_DAY = re.compile(r"(?<![a-z0-9.])(?:1|one)[-_ ]?d(?:ay)?(?![a-z])")
_WORD = re.compile(r"[^\s_.:/|-]+")
_LEVEL_WORD = re.compile(
    r"(?<![^\s_:/|(\[-])[(\[]?(?:0[.,_]\d+|9[79][.,_]\d\d?(?!\d)|2[.,]5|\d+) ?(?:%|pct)?[)\]]?"
    r"(?![^\s_:/|-])",
    re.I,
)
_GAPS = " _.:/|-"
_LONGEST_MEASURE = 7


Holds = Literal["data", "comments", "vectors", "list"]
"""What a file is opened for. A list, of dates or of weights, needs no header."""


@dataclass(frozen=True)
class Role:
    """What a column holds. `level` is still as written, since it may be absent or wrong."""

    kind: str
    level: str | None = None
    name: str | None = None
    """The part of the header that names a portfolio or a model."""

    words: str = ""
    """The part of the header that names the measure."""

    is_mapped: bool = False
    is_vague: bool = False
    """The header only hints at the measure, so it counts if no other names it."""

    level_stands_apart: bool = False
    quantile: float | None = None
    """For an end of an interval, its probability. It has the outcome's sign, whatever that is."""

    @property
    def is_measure(self) -> bool:
        return self.kind not in LABELS

    @property
    def confidence(self) -> float | None:
        """Its level as a number; None if it has none, or what is written is no level."""
        return level_of(self.level) if self.level else None

    @property
    def input(self) -> Input:
        kind = self.kind if self.is_measure else self.kind.strip("()")
        return Input("pit" if kind == "p-value" else kind, self.confidence)

    @property
    def column_name(self) -> str:
        """The left side of the mapping that gives a column this role."""
        return f"{self.name}/{self.input.name}" if self.name else self.input.name

    @property
    def words_for_it(self) -> str:
        """Such as "the 99% VaR of 'hs'"."""
        level = f"{percent(self.confidence)} " if self.confidence else ""
        whose = f" of {self.name!r}" if self.name else ""
        return f"the {level}{_NOUNS.get(self.kind, self.kind.strip('()'))}{whose}"

    def fix(self, address: str, meaning: str | None = None) -> Fix:
        """The mapping that gives a column this role."""
        meaning = f"{address!r} is {self.words_for_it}" if meaning is None else meaning
        return Fix(meaning, ((self.column_name, address),))


class Vocabulary:
    """The headers of the core, of the plugins' columns and of the user's own mapping.

    `readings` matches one header.
    """

    def __init__(self, declared: Sequence[Column], options: InputOptions) -> None:
        self.declared, self.options = declared, options
        self.holds: Holds = "data"
        self._words = {word: kind for kind, words in _SPELLINGS.items() for word in words.split()}
        self._names = {name: name for name in (DATE, PORTFOLIO, "pnl", "loss", "pit", *LEVELLED)}
        self._names |= {"model": MODEL, "level": LEVEL, "comment": COMMENT, "excluded": EXCLUDED}
        self._names |= {"measure": MEASURE, "value": VALUE}
        for column in declared:
            self._names[column.name] = column.name
            for alias in (column.name, *column.aliases):
                self._words.setdefault(compact(alias), column.name)
        for kind, words in _SPELLINGS_AFTER_PLUGINS.items():
            self._words = dict.fromkeys(words.split(), kind) | self._words
        self._spelt, self._horizon = cache(self._spelling_of), options.horizon or 1
        self.readings, self.score = cache(self._readings), cache(self._score)
        self.ignored = {fold(header) for header in options.ignore}
        self.mapped: dict[str, Role] = {}
        for name, header in options.mapped_headers():
            role = self._role_named(name)
            if self.mapped.setdefault(fold(header), role) != role:
                raise TailcheckError(f"the header {header!r} is mapped to two column names")
        self._whole_tables = {
            written.removesuffix(EVERY_OTHER): role
            for written, role in self.mapped.items()
            if written.endswith(f":{EVERY_OTHER}")
        }

    @property
    def is_for_vectors(self) -> bool:
        return self.holds == "vectors"

    def for_files_of(self, holds: Holds) -> "Vocabulary":
        other = copy(self)
        other.holds = holds
        if holds == "vectors":
            # The sheet was chosen for the data, which may be in the same workbook.
            other.options = self.options.model_copy(update={"sheet": None})
        return other

    def _role_named(self, text: str) -> Role:
        """The left side of a mapping: NAME, or SERIES/NAME."""
        series, _, name = ("", "", text) if text in self._names else text.rpartition("/")
        role = Role(self._names[name]) if name in self._names else self._spelt(name)
        if role is None or (series and not role.is_measure):
            hint = nearest(name, [*self._names, "var_99", "es_975", "hit_99"])
            raise TailcheckError(f"unknown column name {text!r} in the mapping NAME=HEADER. {hint}")
        return Role(role.kind, role.level, name_in(series) or None, is_mapped=True)

    def is_standard(self, header: str) -> bool:
        """Whether the header is one of tailcheck's own column names, to the letter."""
        return header in self._names or bool(re.fullmatch(r"(var|es|hit)_[5-9]\d+", header))

    def _readings(self, header: str) -> tuple[Role, ...]:
        """The plainest first."""
        if fold(header) in self.mapped:
            return (self.mapped[fold(header)],)
        if fold(header) in self.ignored:
            return ()
        for written, role in self._whole_tables.items():
            if fold(header).startswith(written):
                name = name_in(header).split(":", written.count(":"))[-1]
                return (replace(role, name="_".join(filter(None, [name, role.name]))),)
        return self.own_readings(header)

    def own_readings(self, header: str) -> tuple[Role, ...]:
        """What the header says by itself, even if it is mapped or ignored."""
        header = at_horizon(name_in(header), self._horizon)
        # The search for the header row meets mostly data, which is not worth taking apart.
        if not any(map(str.isalpha, header)):
            level = level_in(header)
            return (Role("var", level, is_vague=True),) if level else ()
        if sum(map(str.isdigit, header)) > 16 or len(header) > 200:
            return ()
        found = list(self._splits(header))
        if (plain := without_units(header)) != header:
            # A unit may be a name by itself, but is no part of one that stands before the measure.
            found = [role for role in found if role.name is None or role.name in header]
            found += self._splits(plain)
        if all(role.level is None for role in found) and (spaced := _unglued(plain)) != plain:
            # A column that is mapped as r is no part of CAViaR.
            found = [*found, *(role for role in self._splits(spaced) if len(role.words) > 1)]
        distinct: dict[tuple[str, str | None, str | None], Role] = {}
        for role in found or self._hints(plain):
            for each in filter(None, (_with_level_from_name(role), role)):
                distinct.setdefault((each.kind, each.level, each.name), each)
        return tuple(distinct.values())

    def _splits(self, header: str) -> Iterator[Role]:
        """Each run of words that names a measure, the longest first; the rest is a name."""
        if role := self._spelt(header):
            yield role
        words = [match.span() for match in _WORD.finditer(header)]
        runs = [
            (start, end)
            for first, (start, _) in enumerate(words)
            for _, end in words[first : first + _LONGEST_MEASURE]
        ]

        def rank(run: tuple[int, int]) -> tuple[bool, int, int]:
            is_inside = run[0] > words[0][0] and run[1] < words[-1][1]
            return is_inside, run[0] - run[1], -run[0]

        for start, end in sorted(runs, key=rank):
            measure = header[start:end]
            role = self.mapped.get(fold(measure)) or self._spelt(measure)
            # "Desk 1 VaR" is portfolio "Desk 1": a leading number is a level only with a % sign.
            is_numbered = start and re.match(r"[\d.,]+(?![\d.,]* ?%)", measure)
            cuts_level = measure.endswith("97") and header.startswith((".5", "_5"), end)
            is_measure = role and role.is_measure and not (role.name or is_numbered or cuts_level)
            if role and is_measure and (name := _rest(header, start, end)):
                yield Role(role.kind, role.level, name, measure)

    def _spelling_of(self, words: str) -> Role | None:
        text = compact(words)
        if text in self._words:
            return Role(self._words[text], words=words)
        for kind, pattern in _LEVELLED_PATTERNS.items():
            if match := pattern.fullmatch(text):
                level = match[1] or match[3]
                # "VaR(95%) 007" has a level and a name, and not a level of 95.007%.
                is_whole = not level or level in re.sub(r"[,_]", ".", fold(words))
                if not is_whole and not re.search(r"97[ -]5\b", words):
                    return None
                if level and (match[2] or match[4] or re.search(r"\d ?%", words)):
                    level += "%"
                return Role(kind, level, words=words)
        return None

    def _hints(self, header: str) -> Iterator[Role]:
        """`realized`, `margin`, or a name with a level, as in Normal95 and alpha(1%)."""
        if compact(header) in _VAGUE_PNL:
            yield Role("pnl", words=header, is_vague=True)
        elif compact(header) in _VAGUE_VAR:
            yield Role("var", words=header, is_vague=True)
        elif role := _with_level_from_name(Role("var", name=_unglued(header), is_vague=True)):
            is_bare = compact(role.name or "") in ("alpha", "q", "p", "x", "quantile", "level")
            yield replace(role, name=None) if is_bare else role

    def _score(self, header: str) -> int:
        """How much a cell looks like a header."""
        # "Comment:" may as well start a title row.
        roles = tuple(role for role in self.readings(header) if role.kind not in ANNOTATIONS)
        if roles and not roles[0].is_mapped and not re.search(r"[^\W\d]|%", header):
            return 0
        return max((1 if role.name or role.is_vague else 2 for role in roles), default=0)

    def names_measure(self, header: str) -> bool:
        return any(role.is_measure and not role.is_vague for role in self.readings(header))

    def may_name_scenario(self, header: str) -> bool:
        """A scenario may be called anything."""
        return self.is_for_vectors and bool(header) and not self.label_of(header)

    def names_values(self, header: str) -> bool:
        return self.may_name_scenario(header) or self.names_measure(header)

    def heads_a_log(self, headers: Sequence[str]) -> bool:
        """Whether these headers speak of comments, and of nothing to test."""
        if not any(self.label_of(header) in ANNOTATIONS for header in headers):
            return False
        # This is the file that --exceptions writes. Its amounts only repeat the data.
        if {"pnlkind", "excess"} <= set(map(compact, headers)):
            return True
        others = [header for header in headers if compact(header) != "pnlkind"]
        roles = [role for header in others for role in self.readings(header)]
        return EVERY_OTHER not in self.mapped and not any(role.is_measure for role in roles)

    def label_of(self, header: str) -> str | None:
        roles = self.readings(header)
        return roles[0].kind if roles and not roles[0].is_measure else None


def _rest(header: str, start: int, end: int) -> str:
    """The header without some of its words."""
    before, after = header[:start], header[end:].lstrip(_GAPS)
    return (before + after if after else before.rstrip(_GAPS)).strip(" ()[]")


def _with_level_from_name(role: Role) -> Role | None:
    """VaR_hs_95 is the 95% VaR of hs."""
    if role.kind not in LEVELLED or role.name is None or role.confidence:
        return None
    for match in reversed(list(_LEVEL_WORD.finditer(role.name))):
        if role.level is None and (level := level_in(match[0].replace("_", "."))):
            name = _rest(role.name, *match.span()) or None
            return replace(role, level=level, name=name, level_stands_apart=True)
    return None


def _unglued(header: str) -> str:
    """Words apart: HistVaR95 as Hist VaR 95, and VaR(99%,HS) as VaR 99% HS."""
    text = re.sub(r"[()\[\];=]|,(?!\d)|(?<!\d),", " ", header)
    # Stressed, incremental and systemic VaR are other measures.
    if re.search(r"(?<![A-Za-z])(?:[sSiI]|Co)VaR", text):
        return header
    text = re.sub(r"((?<![A-Z])[CT]VaR|VaR|PnL)", lambda match: f" {match[0].upper()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=[\d%])(?=[A-Z])", " ", text)
    return " ".join(text.split())


@lru_cache(maxsize=2**12)
def fold(header: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name_in(header)).casefold().split())


def words_of(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text))))


@lru_cache(maxsize=2**12)
def compact(header: str) -> str:
    """Letters, digits and a decimal point: "VaR (97,5 %)" becomes var97.5."""
    text = _ONE_DAY.sub("", _COMMON_UNITS.sub("", fold(header)))
    text = re.sub(r"(?<=\d)[.,_](?=\d)", "\0", text)
    return re.sub(r"[^\w\0]|_", "", text).replace("\0", ".")


_NUMBERS = {"one": 1, "two": 2, "three": 3, "five": 5, "ten": 10}
_HORIZON = re.compile(
    rf"[(\[]?(?<![a-z0-9.])(\d{{1,3}}|{'|'.join(_NUMBERS)})[-_ ]?d(?:ays?)?(?![a-z])[)\]]?", re.I
)
# More days than this are likelier to be a model's window.
_LONGEST_USUAL = 10


def _days(match: re.Match[str]) -> int:
    return _NUMBERS.get(match[1].lower()) or int(match[1])


def stated_horizon(header: str) -> int | None:
    if re.search(r"(?<![a-z])daily", header, re.I):
        return 1
    usual = (days for days in map(_days, _HORIZON.finditer(header)) if days <= _LONGEST_USUAL)
    return next(usual, None)


def other_days_in(header: str, horizon: int) -> int | None:
    """A number of days that may be a longer horizon. Past a quarter, it is a window."""
    found = [_days(match) for match in _HORIZON.finditer(header)]
    return None if horizon in found else next((days for days in found if days <= 66), None)


def at_horizon(header: str, horizon: int) -> str:
    """The header without the words for this horizon; empty if it states another."""
    if horizon == 1:
        return header
    rest = _HORIZON.sub(lambda match: " " if _days(match) == horizon else match[0], header)
    if rest != header:
        return re.sub(r"[ _-]* [ _-]*", " ", rest).strip()
    return "" if stated_horizon(header) else header


def overlapping(days: int) -> Fix:
    return setting(f"each row's P&L spans {days} rows, which overlap", horizon=days)


def ignoring(address: str) -> Fix:
    return Fix(f"{address!r} is not needed", ignore=(address,), surprise=1)
