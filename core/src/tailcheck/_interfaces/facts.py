"""What a test declares about itself, and the words that results are sorted by."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal

import numpy as np

from tailcheck._data.inputs import Array, Input
from tailcheck._interfaces.null_model import Bootstrap, NullModel
from tailcheck._null_models.ideal_forecaster import IdealForecaster


class Question(StrEnum):
    """The headings that a report groups tests under. A plugin may use its own text."""

    FREQUENCY = "Is the number of violations right?"
    TAIL = "Is the shape of the tail right?"
    INDEPENDENCE = "Do large losses come unpredictably?"
    SHORTFALL = "Is expected shortfall large enough?"
    PORTFOLIOS = "Do the portfolios hold up together?"
    RULES = "What do the supervisory rules say?"
    OTHER = "Other tests"


class Finding(StrEnum):
    """The kinds of failure that a verdict names. A plugin may use its own text."""

    TOO_MANY = "too many violations"
    TOO_FEW = "too few violations"
    THIN_TAIL = "tail too thin"
    HEAVY_TAIL = "tail too heavy"
    CLUSTERING = "clustering"
    TOO_REGULAR = "violations too evenly spaced"
    LARGE_PROFITS = "profits larger than forecast"
    SMALL_PROFITS = "profits smaller than forecast"

    @classmethod
    def of_count(cls, count: Array, days: Array | int, level: float) -> Array:
        """Too many violations if there are more than days * (1 - level), and else too few."""
        return np.where(count > days * (1 - level), cls.TOO_MANY, cls.TOO_FEW)

    @classmethod
    def of_tail(
        cls, counts: tuple[Array, Array], days: Array | int, levels: tuple[float, float]
    ) -> Array:
        """Which is further off: how many days pass one level, or how many go on past a higher.

        Each count is standardised by its binomial law, the second given the first. The method is
        ours, and only words a rejection.
        """
        (outer, inner), (low, high) = counts, levels
        share = (1 - high) / (1 - low)
        with np.errstate(divide="ignore", invalid="ignore"):
            frequency = (outer - days * (1 - low)) / np.sqrt(days * low * (1 - low))
            depth = (inner - share * outer) / np.sqrt(outer * share * (1 - share))
        shape = np.where(depth > 0, cls.THIN_TAIL, cls.HEAVY_TAIL)
        # Too few ordinary violations with a normal number of deep ones is a thin tail as well.
        hidden = (frequency < 0) & (depth > 2)
        by_shape = (np.abs(depth) > np.nan_to_num(np.abs(frequency), posinf=0)) | hidden
        return np.where(by_shape, shape, cls.of_count(outer, days, low))


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What the core must know to turn a statistic into a test."""

    null_hypothesis: str
    """A sentence for the report."""

    inputs: Sequence[Input] = ()
    """What `compute` reads. The test is skipped if one is absent. Panel tests declare none."""

    checks: str = ""
    """A few words for the test's row in the terminal."""

    extreme: Literal["large", "small", "both"] = "large"
    """Which values count against the model; "both" means large in absolute value."""

    null_model: NullModel[Any] | Bootstrap[Any] | None = field(default_factory=IdealForecaster)
    """How to simulate the statistic. None for a rule, or a test with only a formula for its law."""

    question: str = Question.OTHER
    reference: str = ""

    asymptotic_is_nominal: bool = False
    """True if the asymptotic p-value is a textbook convention, and not a true limit law."""

    gaps: Literal["drop", "keep", "count", "mask"] = "drop"
    """Days with a missing input are dropped, or kept as NaN; "count" also includes them in n.

    A panel has only the days that all portfolios share, unless "mask" asks for `Panel.present`.
    """

    last_days: int | None = None
    """Test only the most recent days."""

    understating: Collection[str] = ()
    """Findings of its own that mean losses were larger, more frequent or more bunched."""

    overlap: Literal["auto", "subsamples", "own"] = "auto"
    """At a horizon above 1, the core chooses how to allow for overlap, and skips a rule.

    "subsamples" asks for rows that do not overlap, as any test that reads lags should. "own" says
    that its ruling, laws and null model read `batch.horizon` themselves.
    """

    def understates_risk(self, finding: str | None) -> bool:
        """Whether a finding says that losses were larger, more frequent or more bunched."""
        usual = (Finding.TOO_MANY, Finding.THIN_TAIL, Finding.CLUSTERING)
        return finding in usual or finding in self.understating


@dataclass(frozen=True)
class Ruling:
    """A rule's outcome for each sample, such as a zone. It stands beside the verdict."""

    labels: Sequence[str] | Array
    breached: Array
    grounds: Sequence[str] | None = None
    """What was counted, in a few words, such as "6 in 250 days". Overviews show it."""
