"""Chi-square tests of serial and cross-sectional dependence between violations."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

import tailcheck as tc
from tailcheck.numerics import chi2_survival
from tailcheck_multivariate import _dependence_wording as wording
from tailcheck_multivariate._base import (
    UNDERSTATING,
    PanelTest,
)
from tailcheck_multivariate._bootstrap_covariance import HeldCovariance, form_by_bootstrap
from tailcheck_multivariate._correlated import APPROXIMATE, CorrelatedDays
from tailcheck_multivariate._pairs import (
    centres,
    check_pair_limit,
    degeneracy_notes,
    largest,
)
from tailcheck_multivariate._quadratic_form import Form, form_by_formula
from tailcheck_multivariate._triples import Pairs, Triples

_MOST_TRIPLES = 500
_LONGEST_LAG = 250
_IN_THE_SEED = (
    *("level", "min_portfolios", "hypothesis", "pairs", "lags"),
    *("covariance", "bootstrap_draws", "indefinite"),
)


class Dependence(PanelTest):
    """Are violations correlated over time (serial), or between portfolios on one day (cross)?

    For each chosen (i, j, lag), B is the sum of (I[t, i] - c_i)(I[t + lag, j] - c_j) / sqrt n,
    where c is the observed rate for ind and the promised one for cc. The statistic is
    B' Sigma^-1 B. Only a set with lag 0 rules out dependence on the same day.
    """

    name = "dependence"
    examples = (
        {"level": 0.95},
        {"pairs": "cross", "level": {"1": 0.95, "2": 0.9, "3": 0.975}},
        {"level": 0.95, "hypothesis": "cc", "lags": 2},
        {"level": 0.95, "pairs": [["1", "2", 1], ["2", "1", 1], ["1", "3", 0]]},
    )

    hypothesis: Literal["ind", "cc"] = Field(
        default="ind", description="ind: at any violation rates; cc: at the promised ones"
    )
    pairs: Pairs = Field(
        default="serial", description="serial, cross, or [[earlier, later, lag], ...]"
    )
    lags: int | tuple[int, ...] = Field(
        default=1, description="for serial: 1 to this many, or a list"
    )
    covariance: Literal["formula", "bootstrap"] = Field(
        default="formula",
        description="bootstrap is that of Wied, Weiß and Ziggel (2016), appendix A.2.2",
    )
    bootstrap_draws: int = Field(default=1000, ge=20, le=100_000)
    indefinite: Literal["repair", "keep"] = Field(
        default="repair",
        description="keep inverts an indefinite cc matrix, as the tables of "
        "Wied, Weiß and Ziggel (2016) do",
    )

    @field_validator(
        "pairs",
        mode="before",
        json_schema_input_type=Literal["serial", "cross"] | list[tuple[str | int, str | int, int]],
    )
    @classmethod
    def _names_as_text(cls, pairs: Any) -> Any:
        if pairs in ("serial", "cross"):
            return pairs
        is_list = isinstance(pairs, list | tuple) and 0 < len(pairs) <= _MOST_TRIPLES
        if not is_list or any(not isinstance(t, list | tuple) or len(t) != 3 for t in pairs):
            raise ValueError(f"give serial, cross, or up to {_MOST_TRIPLES} [earlier, later, lag]")
        return [(str(first), str(second), lag) for first, second, lag in pairs]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        lags = (self.lags,) if isinstance(self.lags, int) else self.lags
        if not lags or not all(1 <= lag <= _LONGEST_LAG for lag in lags):
            raise ValueError(
                f"lags run from 1 to {_LONGEST_LAG}; for the same day use pairs: cross"
            )
        if self.pairs != "serial" and self.lags != 1:
            raise ValueError(
                "`lags` belongs to pairs: serial. A list of pairs carries its own lags."
            )
        if not isinstance(self.pairs, str):
            if any(
                not 0 <= lag <= _LONGEST_LAG or (a == b and not lag) for a, b, lag in self.pairs
            ):
                raise ValueError(f"a lag is from 0 to {_LONGEST_LAG}, and 0 needs two portfolios")
            distinct = {(a, b, lag) if lag else (*sorted((a, b)), 0) for a, b, lag in self.pairs}
            if len(distinct) < len(self.pairs):
                raise ValueError("a pair is listed twice")
        return self

    def _lags(self) -> tuple[int, ...]:
        if self.pairs == "serial":
            return tuple(range(1, self.lags + 1)) if isinstance(self.lags, int) else self.lags
        return (0,) if self.pairs == "cross" else tuple(lag for _, _, lag in self.pairs)

    def _triples(self, panel: tc.Panel) -> Triples:
        return Triples.of(self.pairs, self._lags(), panel)

    def adapted_to(self, panel: tc.Panel, /) -> Self:
        check_pair_limit(panel)
        if not (count := len(self._triples(panel))):
            raise tc.NotApplicable("needs at least 2 portfolios")
        if self.covariance == "bootstrap" and 2 * count > self.bootstrap_draws:
            raise tc.NotApplicable(f"needs bootstrap_draws of at least {2 * count} for these pairs")
        if self.covariance == "bootstrap" and count > 4 * _MOST_TRIPLES:
            raise tc.NotApplicable(
                f"the bootstrap covariance takes up to {4 * _MOST_TRIPLES} pairs"
            )
        return self

    def _null_model(self) -> tc.NullModel[Any]:
        same_day = 0 in self._lags()
        if self.hypothesis == "cc":
            return tc.IdealForecaster() if same_day else CorrelatedDays()
        if not same_day:
            return tc.Rearranged()
        return tc.Rearranged("apart" if any(self._lags()) else "rotated")

    def _held_covariance(self) -> HeldCovariance:
        # Stored results rest on this exact label, in which a subclass has its own name and fields.
        name = "Dependence" if type(self) is Dependence else type(self).__name__
        added = [field for field in type(self).model_fields if field not in Dependence.model_fields]
        shown = ", ".join(f"{field}={getattr(self, field)!r}" for field in (*_IN_THE_SEED, *added))
        label = f"_HeldCovariance(test={name}({shown}))"
        model = self._null_model()
        return HeldCovariance(self._triples, self.hypothesis, self.bootstrap_draws, model, label)

    def facts(self) -> tc.Facts:
        return tc.Facts(
            null_hypothesis=wording.null_hypothesis(self.pairs, self.hypothesis),
            checks=wording.checks(self.pairs),
            question=tc.Question.PORTFOLIOS,
            overlap="subsamples",
            gaps="drop" if self.covariance == "bootstrap" else self._gaps(),
            understating=UNDERSTATING,
            null_model=self._held_covariance()
            if self.covariance == "bootstrap"
            else self._null_model(),
            reference="Wied, Weiß and Ziggel (2016)",
        )

    def _form(self, panel: tc.Panel) -> Form:
        return panel.cached(self, lambda: self._work_out(panel))

    def _work_out(self, panel: tc.Panel) -> Form:
        if panel.days <= max(self._lags()) + 1:
            return Form(np.full(panel.size, np.nan), np.zeros(panel.size, dtype=int))
        triples = self._triples(panel)
        if self.covariance == "bootstrap":
            return form_by_bootstrap(panel, triples, self.hypothesis, self.bootstrap_draws)
        return form_by_formula(panel, triples, self.hypothesis, self.indefinite == "repair")

    def compute(self, panel: tc.Panel, /) -> tc.Array:
        """B' Sigma^-1 B: Ind-m or Ind-m-cc of Wied, Weiß and Ziggel (2016), section 2.3."""
        form = self._form(panel)
        return np.where((form.df > 0) & (form.statistic > -1e-12), np.abs(form.statistic), np.nan)

    def asymptotic_p_value(self, values: tc.Array, panel: tc.Panel, /) -> tc.Array:
        """Chi-square on the rank of Sigma, which is the number of triples in Theorems 5 and 6."""
        return chi2_survival(values, self._form(panel).df)

    def why_undefined(self, panel: tc.Panel, /) -> tc.Array | str:
        if panel.days <= max(self._lags()) + 1:
            return "there are too few days for the lags"
        negative = "the covariance matrix is indefinite and the statistic negative"
        empty = "too few portfolios have both violations and quiet days"
        return np.where(self._form(panel).df > 0, negative, empty)

    def finding(self, values: tc.Array, panel: tc.Panel, /) -> tc.Array:
        sums = np.hstack(self._triples(panel).sums(panel, centres(panel, self.hypothesis)))
        return wording.finding(sums, self.hypothesis, same_day=0 in self._lags())

    def details(self, panel: tc.Panel, /) -> dict[str, Any]:
        triples, rates = self._triples(panel), centres(panel, self.hypothesis)
        variances = triples.variances(rates)
        sizes = np.where(variances > 0, np.hstack(triples.sums(panel, rates)) ** 2 / variances, 0)
        name = "top_portfolios" if self.pairs == "serial" else "top_pairs"
        return {"df": self._form(panel).df, name: largest(triples.labels(panel), sizes)}

    def notes(self, panel: tc.Panel, /) -> dict[int, list[str]]:
        is_ind, indefinite = self.hypothesis == "ind", self._form(panel).indefinite
        notes = degeneracy_notes(panel, is_ind, merges_twins=is_ind and 0 not in self._lags())
        for row in np.flatnonzero(indefinite).tolist():
            notes[row].append(wording.INDEFINITE[self.indefinite])
        is_fitted = isinstance(self._null_model(), CorrelatedDays) and len(panel.portfolios) > 1
        if is_fitted or (self.covariance == "bootstrap" and not is_ind):
            for row in range(panel.size):
                notes[row].append(APPROXIMATE)
        return notes
