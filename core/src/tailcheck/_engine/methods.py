"""The steps that a release may do in its own way. `_legacy` has those of the earlier ones."""

from collections.abc import Callable
from dataclasses import dataclass

from tailcheck._engine.comparison.judgement import ROUNDING
from tailcheck._engine.comparison.lineup import Lineup, lineup_of
from tailcheck._engine.completeness.judge import Judge
from tailcheck._engine.recording.gates import failures
from tailcheck._engine.verdict.p_value import COUNT_Z
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.proposals.trials import Steps, read_or_propose
from tailcheck._reading.read import Reading


@dataclass(frozen=True)
class Methods:
    reading: Callable[..., Reading] = Reading
    read: Callable[[Reading, Steps], Dataset] = read_or_propose
    count_z: float = COUNT_Z
    judge: type[Judge] = Judge
    failures: Callable[..., dict[str, list[str]]] = failures
    lineup_of: Callable[..., Lineup] = lineup_of
    score_rounding: float = ROUNDING


CURRENT = Methods()
