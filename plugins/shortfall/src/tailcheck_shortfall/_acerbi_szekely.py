"""Acerbi and Székely's tests. Negative values mean that risk is understated."""

from typing import Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck_shortfall._base import TOO_LOW, UNDERSTATING, AmountTest, at, once


class AcerbiSzekely(AmountTest):
    """Compare the losses beyond VaR with the ES forecast; negative values understate risk.

    With a = 1 - level and I a violation: z1 = 1 - sum(I L / ES) / sum(I), which presumes a right
    VaR; z2 = 1 - mean(I L / ES) / a. The minimally biased test is the mean of
    ES - VaR - max(L - VaR, 0) / a, divided by each day's ES unless it is absolute.
    """

    name = "acerbi-szekely"
    known_as = {
        "conditional": {"variant": "z1"},
        "unconditional": {"variant": "z2"},
        "unconditionalNormal": {"variant": "z2", "reference": "normal"},
        "unconditionalT": {"variant": "z2", "reference": "t", "df": 3},
        "minBiasRelative": {"variant": "minimally-biased"},
        "minBiasAbsolute": {"variant": "minimally-biased-absolute"},
    }
    examples = (
        {},
        {"variant": "z1", "reference": "t"},
        {"variant": "minimally-biased"},
        {"variant": "minimally-biased-absolute"},
    )

    variant: Literal["z1", "z2", "minimally-biased", "minimally-biased-absolute"] = Field(
        default="z2", description="z1, z2, minimally-biased or minimally-biased-absolute"
    )

    def facts(self) -> tc.Facts:
        topic = {"z1": "size", "z2": "number and size"}.get(self.variant, "average")
        return tc.Facts(
            inputs=self._inputs(),
            null_hypothesis=f"The {100 * self.level:.6g}% VaR and ES are not understated.",
            checks=f"{topic} of losses beyond VaR, against ES",
            question=tc.Question.SHORTFALL,
            understating=UNDERSTATING,
            extreme="small",
            null_model=self._held(ratios_suffice=self.variant != "minimally-biased-absolute"),
            reference="Acerbi and Székely (2014, 2017)",
        )

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """The variant's statistic. With a = 1 - level, and I for a violation:

            z1                          1 - sum(I L / ES) / sum(I)
            z2                          1 - mean(I L / ES) / a
            minimally-biased            mean((ES - VaR - max(L - VaR, 0) / a) / ES)
            minimally-biased-absolute   mean(ES - VaR - max(L - VaR, 0) / a)

        They are Acerbi and Székely's (2014, 2017). The first three were checked against other
        software, and none against the papers.
        """
        (hits, loss), expected = sample.exceedances(self.level), sample.days * (1 - self.level)
        var, es = sample.var(self.level), sample.es(self.level)
        if self.variant in ("z1", "z2"):
            divisor = hits.counts if self.variant == "z1" else expected
            values = 1 - hits.sum(loss / at(hits, es)) / divisor
        elif self.variant == "minimally-biased":
            excess = hits.sum((loss - at(hits, var)) / at(hits, es))
            values = 1 - np.mean(once(var) / once(es), axis=1) - excess / expected
        else:
            excess = hits.sum(loss - at(hits, var))
            values = np.mean(once(es) - once(var), axis=1) - excess / expected
        if self.variant == "z1" and (has_ties := sample.ties(self.level).counts > 0).any():
            values = np.where(has_ties, self._z1_despite_ties(sample), values)
        return self._checked(values, sample)

    def _z1_despite_ties(self, sample: tc.Sample) -> tc.Array:
        """z1 is -T s / sqrt(k), for the t-statistic T of k values of L / ES - 1 with the sd s."""
        (hits, loss), es = sample.exceedances(self.level), sample.es(self.level)
        ratios = loss / at(hits, es)
        squares = hits.sum((ratios - (hits.sum(ratios) / hits.counts)[hits.rows]) ** 2)
        error = np.sqrt(squares / (hits.counts - 1) / hits.counts)
        return np.asarray(-self._t_despite_ties(sample, es) * error)

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        notes = super().notes(sample)
        return self._with_notes_on_ties(notes, sample) if self.variant == "z1" else notes

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> str:
        return TOO_LOW
