# `make docs` writes this file from the first-party plugins, for type checkers.
# ruff: noqa: E501
# fmt: off

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Unpack

import tailcheck as tc
from tailcheck._api.keywords import Daily, Levelled, TestKeywords
from tailcheck._records.run import Result

# A third party's tests.
def __getattr__(name: str) -> Callable[..., Result]: ...
def BIN(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """The binomial score test: one indicator at `level`, whatever the window."""

def BerkowitzTest(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: None = None,
    fit: Literal["exact", "least-squares"] = "least-squares",
    **options: Unpack[TestKeywords],
) -> Result:
    """Fit a Gaussian AR(1) to Phi^-1(PIT), and test for mean 0, variance 1 and no correlation."""

def DQ(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    source: Literal["auto", "pit", "violations"] = "auto",
    **options: Unpack[TestKeywords],
) -> Result:
    """Engle and Manganelli's dynamic quantile test: violations regressed on their last 4 days."""

def PE2(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """Pearson's test at the window's two ends."""

def PE3(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """Pearson's test at the window's ends and at `level`."""

def ZA(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """The arcsine kernel, beta(1/2, 1/2)."""

def ZE(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """The Epanechnikov kernel, beta(2, 2)."""

def ZL_plus(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """The rising linear kernel, beta(2, 1)."""

def ZL_minus(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """The falling linear kernel, beta(1, 2)."""

def ZLL(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """Both linear kernels: beta(1, 2) and beta(2, 1)."""

def ZPP(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """Two steep kernels: beta(25, 1) and beta(1, 25)."""

def ZPUP(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """Three kernels: beta(25, 1), beta(1, 1) and beta(1, 25)."""

def ZU(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """The uniform kernel, beta(1, 1)."""

def ZU3(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """Equal weights at the window's ends and at `level`."""

def acerbi_szekely(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    reference: Literal["auto", "normal", "t", "own"] = "auto",
    df: float | None = None,
    when_equal: Literal["undefined", "simulate"] = "undefined",
    variant: Literal["z1", "z2", "minimally-biased", "minimally-biased-absolute"] = "z2",
    **options: Unpack[TestKeywords],
) -> Result:
    """Compare the losses beyond VaR with the ES forecast; negative values understate risk."""

def anderson_darling(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    **options: Unpack[TestKeywords],
) -> Result:
    """The squared gap, weighted towards both ends: -n - mean (2i - 1) ln(u_i (1 - u_(n+1-i)))."""

def berkowitz(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: None = None,
    fit: Literal["exact", "least-squares"] = "exact",
    **options: Unpack[TestKeywords],
) -> Result:
    """Fit a Gaussian AR(1) to Phi^-1(PIT), and test for mean 0, variance 1 and no correlation."""

def bin(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    method: Literal["exact", "score", "wald"] = "score",
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    zero_variance: Literal["undefined", "infinite"] = "undefined",
    **options: Unpack[TestKeywords],
) -> Result:
    """The exact, score or Wald test of the number of violations, one- or two-sided."""

def binomial(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    method: Literal["exact", "score", "wald"] = "exact",
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    zero_variance: Literal["undefined", "infinite"] = "undefined",
    **options: Unpack[TestKeywords],
) -> Result:
    """The exact, score or Wald test of the number of violations, one- or two-sided."""

def cc(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["ind", "cc"] = "cc",
    **options: Unpack[TestKeywords],
) -> Result:
    """Christoffersen's test: is a violation likelier on the day after one?"""

def cci(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["ind", "cc"] = "ind",
    **options: Unpack[TestKeywords],
) -> Result:
    """Christoffersen's test: is a violation likelier on the day after one?"""

def christoffersen(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["ind", "cc"] = "cc",
    **options: Unpack[TestKeywords],
) -> Result:
    """Christoffersen's test: is a violation likelier on the day after one?"""

def conditional(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    reference: Literal["auto", "normal", "t", "own"] = "auto",
    df: float | None = None,
    when_equal: Literal["undefined", "simulate"] = "undefined",
    variant: Literal["z1", "z2", "minimally-biased", "minimally-biased-absolute"] = "z1",
    **options: Unpack[TestKeywords],
) -> Result:
    """Compare the losses beyond VaR with the ES forecast; negative values understate risk."""

def conditionalDE(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    lags: int = 1,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    **options: Unpack[TestKeywords],
) -> Result:
    """Test the mean (lags: 0) or the autocorrelations of H = max(PIT - level, 0) / (1 - level)."""

def cramer_von_mises(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    **options: Unpack[TestKeywords],
) -> Result:
    """The mean squared gap from the uniform law: 1/(12n) + sum (u_i - (2i - 1)/(2n))^2."""

def cusum(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float | Mapping[str, float] = 0.99,
    min_portfolios: int = 1,
    calendar: Literal["own", "common"] = "own",
    hypothesis: Literal["stationarity", "ind", "cc"] = "stationarity",
    bootstrap: bool = False,
    bootstrap_window: int | None = None,
    **options: Unpack[TestKeywords],
) -> Result:
    """Does the number of portfolios in violation drift, or break at some date?"""

def dependence(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float | Mapping[str, float] = 0.99,
    min_portfolios: int = 1,
    calendar: Literal["own", "common"] = "own",
    hypothesis: Literal["ind", "cc"] = "ind",
    pairs: Literal["serial", "cross"] | Sequence[Sequence[str]] = "serial",
    lags: int | Sequence[int] = 1,
    covariance: Literal["formula", "bootstrap"] = "formula",
    bootstrap_draws: int = 1000,
    indefinite: Literal["repair", "keep"] = "repair",
    **options: Unpack[TestKeywords],
) -> Result:
    """Are violations correlated over time (serial), or between portfolios on one day (cross)?"""

def dq_regression(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    lags: int = 4,
    instruments: Sequence[str] = ...,
    shift: int = 0,
    **options: Unpack[TestKeywords],
) -> Result:
    """Regress violations on earlier violations and on instruments that were known beforehand."""

def du_escanciano(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    lags: int = 0,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    **options: Unpack[TestKeywords],
) -> Result:
    """Test the mean (lags: 0) or the autocorrelations of H = max(PIT - level, 0) / (1 - level)."""

def e_backtest(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    measure: Literal["auto", "es", "var"] = "auto",
    betting: Literal["grem", "gree", "grel"] = "grem",
    window: int | None = None,
    alerts: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """Bet each day that risk is understated; the p-value stays valid however often one looks."""

def eacd(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    **options: Unpack[TestKeywords],
) -> Result:
    """Does a short spell between violations follow a short one?"""

def es_traffic_light(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    window: int | None = 250,
    breach: Literal["red", "amber"] = "red",
    **options: Unpack[TestKeywords],
) -> Result:
    """Zones for the sum of max(PIT - level, 0) / (1 - level), cut at 95% and 99.99% of its law."""

def esr(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    version: Literal["strict", "auxiliary", "intercept"] = "strict",
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    df: float = 4.0,
    **options: Unpack[TestKeywords],
) -> Result:
    """Regress the tail of the losses on the ES forecast, which should give the forecast back."""

def extremal_blocks(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    source: Literal["auto", "var", "es", "pit"] = "auto",
    prefer: Literal["pit", "var"] = "pit",
    shape: Literal["assume", "check"] = "assume",
    block: int = 40,
    bias_correction: bool = False,
    demean: bool = False,
    null_model: Literal["auto", "rearranged"] = "auto",
    **options: Unpack[TestKeywords],
) -> Result:
    """Do the largest losses relative to the forecast cluster? It works with no violations at all."""

def extremal_gaps(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    source: Literal["auto", "var", "es", "pit"] = "auto",
    k: int = 6,
    end_gaps: bool = False,
    one_cluster: Literal["zero", "undefined"] = "zero",
    null_model: Literal["auto", "ideal"] = "auto",
    **options: Unpack[TestKeywords],
) -> Result:
    """Do violations come within k days of each other? The K-gaps estimate of the extremal index."""

def frtb_desk(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    pnl_: Literal["auto", "both", "actual", "hypothetical"] = "auto",
    exclusions: bool = True,
    **options: Unpack[TestKeywords],
) -> Result:
    """The FRTB desk limits: a desk fails with more than 12 exceptions at 99% or 30 at 97.5%."""

def geometric(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["ind", "cc"] = "ind",
    **options: Unpack[TestKeywords],
) -> Result:
    """Fit the hazard a d^(b-1) to the d-th day after a violation; b < 1 means clustering."""

def gmm(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["uc", "ind", "cc"] = "ind",
    order: int = 3,
    **options: Unpack[TestKeywords],
) -> Result:
    """Test that the geometric law's orthonormal polynomials average 0 over the durations."""

def haas(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["ind", "cc"] = "ind",
    **options: Unpack[TestKeywords],
) -> Result:
    """Haas's time between failures: the `tuff` ratio, summed over the wait for every violation."""

def hong_li(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    lags: int = 4,
    **options: Unpack[TestKeywords],
) -> Result:
    """Test that the PITs are uniform and independent at once, by the density of lagged pairs."""

def knueppel(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    moments: Literal[2, 4] = 4,
    bandwidth: Literal["auto", 0] = "auto",
    **options: Unpack[TestKeywords],
) -> Result:
    """Test that s = sqrt(12) (PIT - 1/2) has the moments 0, 1, 0 and 9/5 of the uniform law."""

def kolmogorov_smirnov(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    **options: Unpack[TestKeywords],
) -> Result:
    """The largest gap between the PITs' distribution and the uniform law: max(D+, D-)."""

def kuiper(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    **options: Unpack[TestKeywords],
) -> Result:
    """The largest gaps above and below the uniform law, added up: D+ + D-."""

def kupiec(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    **options: Unpack[TestKeywords],
) -> Result:
    """Kupiec's proportion-of-failures test: the binomial likelihood ratio, two-sided."""

def logit(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    hypothesis: Literal["cc", "ind"] = "cc",
    **options: Unpack[TestKeywords],
) -> Result:
    """The likelihood ratio of a logit model of violations, on the day before's and on VaR."""

def markov(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["ind", "cc"] = "ind",
    **options: Unpack[TestKeywords],
) -> Result:
    """Christoffersen's test: is a violation likelier on the day after one?"""

def mcneil_frey(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    reference: Literal["auto", "normal", "t", "own"] = "auto",
    df: float | None = None,
    when_equal: Literal["undefined", "simulate"] = "undefined",
    scale: Literal["none", "es", "volatility"] = "none",
    alternative: Literal["two-sided", "greater", "less"] = "greater",
    null_model: Literal["reference", "bootstrap", "ideal"] = "reference",
    **options: Unpack[TestKeywords],
) -> Result:
    """A t-test that loss minus ES averages 0 on the days with a violation."""

def mcs(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["uc", "ind", "cc"] = "ind",
    alternative: Literal["two-sided", "greater"] = "two-sided",
    weight: float = 0.5,
    **options: Unpack[TestKeywords],
) -> Result:
    """The sum of squared spells between violations, which is large when they cluster."""

def minBiasAbsolute(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    reference: Literal["auto", "normal", "t", "own"] = "auto",
    df: float | None = None,
    when_equal: Literal["undefined", "simulate"] = "undefined",
    variant: Literal["z1", "z2", "minimally-biased", "minimally-biased-absolute"] = "minimally-biased-absolute",
    **options: Unpack[TestKeywords],
) -> Result:
    """Compare the losses beyond VaR with the ES forecast; negative values understate risk."""

def minBiasRelative(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    reference: Literal["auto", "normal", "t", "own"] = "auto",
    df: float | None = None,
    when_equal: Literal["undefined", "simulate"] = "undefined",
    variant: Literal["z1", "z2", "minimally-biased", "minimally-biased-absolute"] = "minimally-biased",
    **options: Unpack[TestKeywords],
) -> Result:
    """Compare the losses beyond VaR with the ES forecast; negative values understate risk."""

def multinomial_lr(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    levels: Any = ...,
    source: Literal["auto", "pit", "violations"] = "auto",
    model: Literal["probit", "unrestricted"] = "probit",
    **options: Unpack[TestKeywords],
) -> Result:
    """The likelihood-ratio test of the counts between VaR levels."""

def nass(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    levels: Any = ...,
    source: Literal["auto", "pit", "violations"] = "auto",
    **options: Unpack[TestKeywords],
) -> Result:
    """Pearson's statistic, rescaled so that its chi-square law holds with sparse cells."""

def nolde_ziegel(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    reference: Literal["auto", "normal", "t", "own"] = "auto",
    df: float | None = None,
    when_equal: Literal["undefined", "simulate"] = "undefined",
    variant: Literal["simple", "general"] = "simple",
    alternative: Literal["two-sided", "one-sided"] = "two-sided",
    scale: Literal["es", "volatility"] = "es",
    **options: Unpack[TestKeywords],
) -> Result:
    """Test that V = (a - I, VaR - ES + I (L - VaR) / a) has mean 0, where a = 1 - level."""

def pearson(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    levels: Any = ...,
    source: Literal["auto", "pit", "violations"] = "auto",
    **options: Unpack[TestKeywords],
) -> Result:
    """Pearson's chi-square test of the counts between VaR levels: S = sum (O - E)^2 / E."""

def pla(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    window: int | None = 250,
    zones: Literal["basel", "eu"] = "basel",
    standardised_last_quarter: bool | None = None,
    **options: Unpack[TestKeywords],
) -> Result:
    """P&L attribution: does risk-theoretical P&L track hypothetical P&L?"""

def portmanteau(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float | Mapping[str, float] = 0.99,
    min_portfolios: int = 1,
    calendar: Literal["own", "common"] = "own",
    hypothesis: Literal["ind", "cc"] = "ind",
    lags: int = 5,
    **options: Unpack[TestKeywords],
) -> Result:
    """Does any portfolio's violation predict any other's, or its own, over the next few days?"""

def rank(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    source: Literal["auto", "var", "pit"] = "auto",
    decay: float = 0.9,
    **options: Unpack[TestKeywords],
) -> Result:
    """Is the size of P&L / VaR predictable from earlier sizes? With PITs it reads those instead."""

def rank_hit(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    decay: float = 0.9,
    **options: Unpack[TestKeywords],
) -> Result:
    """Do violations follow large moves, both in the P&L and relative to VaR?"""

def rank_local(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    decay: float = 0.8,
    block: int | None = None,
    **options: Unpack[TestKeywords],
) -> Result:
    """Do large moves follow each other within a month, both in the P&L and relative to VaR?"""

def spectral_lr(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    window: Sequence[float] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """Fit a normal law to Phi^-1(PIT), censored outside a window, and test it against N(0, 1)."""

def spectral_z(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = None,
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    kernels: Sequence[str | Mapping[str, Any] | tc.Kernel] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """Weight the PITs with one or more kernels, and test the means, optionally given the past."""

def spectral_MDtest(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    preprocessor: str | Mapping[str, Any] | tc.Preprocessor | None = None,
    spurious: Any = None,
    conditioning: str | Mapping[str, Any] | tc.ConditioningTransform | None = "V.4",
    lags: int | Sequence[int] | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    kernels: Sequence[str | Mapping[str, Any] | tc.Kernel] = ...,
    **options: Unpack[TestKeywords],
) -> Result:
    """Weight the PITs with one or more kernels, and test the means, optionally given the past."""

def tbf(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["ind", "cc"] = "cc",
    **options: Unpack[TestKeywords],
) -> Result:
    """Haas's time between failures: the `tuff` ratio, summed over the wait for every violation."""

def tbfi(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["ind", "cc"] = "ind",
    **options: Unpack[TestKeywords],
) -> Result:
    """Haas's time between failures: the `tuff` ratio, summed over the wait for every violation."""

def tl(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    pnl_: Literal["auto", "both", "actual", "hypothetical"] = "auto",
    exclusions: bool = True,
    window: int | None = None,
    counting: Literal["plain", "crr", "frtb", "auto"] = "plain",
    breach: Literal["red", "amber"] = "red",
    amber_from: int | None = None,
    red_from: int | None = None,
    overlap_red_at: float = 0.9999,
    **options: Unpack[TestKeywords],
) -> Result:
    """The Basel zone of the number of exceptions: green, amber or red."""

def traffic_light(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    pnl_: Literal["auto", "both", "actual", "hypothetical"] = "auto",
    exclusions: bool = True,
    window: int | None = 250,
    counting: Literal["plain", "crr", "frtb", "auto"] = "plain",
    breach: Literal["red", "amber"] = "red",
    amber_from: int | None = None,
    red_from: int | None = None,
    overlap_red_at: float = 0.9999,
    **options: Unpack[TestKeywords],
) -> Result:
    """The Basel zone of the number of exceptions: green, amber or red."""

def tuff(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    **options: Unpack[TestKeywords],
) -> Result:
    """Kupiec's time until first failure: does the first violation come too early or too late?"""

def ucits(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    pnl_: Literal["auto", "both", "actual", "hypothetical"] = "actual",
    exclusions: bool = True,
    **options: Unpack[TestKeywords],
) -> Result:
    """The UCITS rule: more than 4 overshootings of the 99% VaR in 250 days must be reported."""

def unconditional(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    reference: Literal["auto", "normal", "t", "own"] = "auto",
    df: float | None = None,
    when_equal: Literal["undefined", "simulate"] = "undefined",
    variant: Literal["z1", "z2", "minimally-biased", "minimally-biased-absolute"] = "z2",
    **options: Unpack[TestKeywords],
) -> Result:
    """Compare the losses beyond VaR with the ES forecast; negative values understate risk."""

def unconditionalDE(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    lags: int = 0,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    **options: Unpack[TestKeywords],
) -> Result:
    """Test the mean (lags: 0) or the autocorrelations of H = max(PIT - level, 0) / (1 - level)."""

def unconditionalNormal(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    reference: Literal["auto", "normal", "t", "own"] = "normal",
    df: float | None = None,
    when_equal: Literal["undefined", "simulate"] = "undefined",
    variant: Literal["z1", "z2", "minimally-biased", "minimally-biased-absolute"] = "z2",
    **options: Unpack[TestKeywords],
) -> Result:
    """Compare the losses beyond VaR with the ES forecast; negative values understate risk."""

def unconditionalT(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.975,
    reference: Literal["auto", "normal", "t", "own"] = "t",
    df: float | None = 3,
    when_equal: Literal["undefined", "simulate"] = "undefined",
    variant: Literal["z1", "z2", "minimally-biased", "minimally-biased-absolute"] = "z2",
    **options: Unpack[TestKeywords],
) -> Result:
    """Compare the losses beyond VaR with the ES forecast; negative values understate risk."""

def weibull(
    pnl: Daily = None,
    var: Levelled = None,
    *,
    level: float = 0.99,
    null_model: Literal["auto", "ideal"] = "auto",
    hypothesis: Literal["ind", "cc"] = "ind",
    censored: bool = True,
    **options: Unpack[TestKeywords],
) -> Result:
    """Fit a Weibull law to the days between violations; a shape below 1 means clustering."""

ESTest = mcneil_frey
VaRDurTest = weibull
dq = dq_regression
engle_manganelli = dq_regression
ks = kolmogorov_smirnov
pof = kupiec
spectral_Ztest = spectral_z
