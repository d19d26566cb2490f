"""The CUSUM test of the daily number of portfolios in violation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field
from scipy import special

import tailcheck as tc
from tailcheck_multivariate._base import (
    RATE_FELL,
    RATE_ROSE,
    UNDERSTATING,
    PanelTest,
)
from tailcheck_multivariate._correlated import APPROXIMATE, CorrelatedDays
from tailcheck_multivariate._pairs import largest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOOTSTRAP_NOTE = "The bootstrap p-value is approximate: at 250 days it can be far too small."


class Cusum(PanelTest):
    """Does the number of portfolios in violation drift, or break at some date?

    With S_j the violations of all portfolios up to day j and D their daily standard deviation,
    the statistic is max |S_j - j S_n / n| / (D sqrt n). For cc, the promised rates replace S_n / n.
    """

    name = "cusum"
    examples = ({}, {"hypothesis": "cc"}, {"bootstrap": True})

    hypothesis: Literal["stationarity", "ind", "cc"] = Field(
        default="stationarity",
        description="stationarity (or ind): any constant rate; cc: the promised",
    )
    bootstrap: bool = Field(
        default=False, description="Zhou's, which tolerates serial dependence and changing variance"
    )
    bootstrap_window: int | None = Field(default=None, ge=1, description="default: n^(1/3) days")

    def facts(self) -> tc.Facts:
        is_cc = self.hypothesis == "cc"
        null: tc.NullModel[Any] | tc.Bootstrap[Any] = CorrelatedDays() if is_cc else tc.Rearranged()
        return tc.Facts(
            null_hypothesis="The expected number of portfolios in violation is "
            + ("the promised one on every day." if is_cc else "the same on every day."),
            checks=f"drift {'from the promised' if is_cc else 'in the'} rate of violations",
            question=tc.Question.PORTFOLIOS,
            gaps=self._gaps(),
            understating=UNDERSTATING,
            null_model=_Zhou(is_cc, self.bootstrap_window) if self.bootstrap else null,
            reference="Wied, Weiß and Ziggel (2016)",
        )

    def _path(self, panel: tc.Panel) -> tc.Array:
        """The scaled cumulative sum after each day; NaN if the daily total never varies.

        It is (S_j - j m) / (D sqrt n), where m is the mean daily total or the promised one, and D^2
        is the totals' variance with divisor n. See Wied, Weiß and Ziggel (2016), section 2.2.
        """
        if panel.present is not None:
            return self._path_on_own_days(panel, panel.present)
        totals = panel.daily_totals
        expected = (1 - panel.levels).sum() if self.hypothesis == "cc" else totals.mean(1)[:, None]
        spread = totals.std(axis=1, keepdims=True) * np.sqrt(panel.days)
        centred = np.cumsum(totals, axis=1) - expected * np.arange(1, panel.days + 1)
        return np.asarray(centred / np.where(spread > 0, spread, np.nan))

    def _path_on_own_days(self, panel: tc.Panel, present: tc.Array) -> tc.Array:
        """The same, with each day's total centred on the portfolios that it has.

        This extension is ours. D sqrt n becomes the root of the sum of the centred totals' squares.
        """
        excess = panel.daily_excess
        spread = np.sqrt((excess**2).sum(axis=1, keepdims=True))
        if self.hypothesis == "cc":
            excess = panel.daily_totals - (1 - panel.levels) @ present
        return np.asarray(np.cumsum(excess, axis=1) / np.where(spread > 1e-9, spread, np.nan))

    def compute(self, panel: tc.Panel, /) -> tc.Array:
        """The largest size of the path: RC_stat or RC_cc of Wied, Weiß and Ziggel (2016)."""
        return np.asarray(np.abs(self._path(panel)).max(axis=1))

    def asymptotic_p_value(self, values: tc.Array, panel: tc.Panel, /) -> tc.Array:
        """By the largest size of a Brownian bridge, or for cc of a Brownian motion.

        These are the paper's Theorems 3 and 2. The first is `scipy.stats.kstwobign`.
        """
        if self.hypothesis == "cc":
            return brownian_maximum_survival(values)
        return np.asarray(special.kolmogorov(values))

    def why_undefined(self, panel: tc.Panel, /) -> str:
        return "the number of violations is the same every day, as when there are none"

    def _peaks(self, panel: tc.Panel) -> tuple[tc.Array, tc.Array]:
        """The paper's estimate of the change point, where the path is largest, and its value."""
        path = np.nan_to_num(self._path(panel))
        days = np.abs(path).round(12).argmax(axis=1)
        return days, path[np.arange(panel.size), days]

    def finding(self, values: tc.Array, panel: tc.Panel, /) -> tc.Array:
        above = self._peaks(panel)[1] > 0
        if self.hypothesis == "cc":
            return np.where(above, tc.Finding.TOO_MANY, tc.Finding.TOO_FEW)
        return np.where(above, RATE_FELL, RATE_ROSE)

    def details(self, panel: tc.Panel, /) -> dict[str, Any]:
        days, peaks = self._peaks(panel)
        events, count = panel.violations, len(panel.portfolios)
        before = events.sum(events.days <= days[events.rows // count]).reshape(panel.size, -1)
        rates = 1 - panel.levels if self.hypothesis == "cc" else panel.counts / panel.own_days
        days_before = np.repeat(days[:, None] + 1, count, axis=1)
        if panel.present is not None:
            days_before = panel.present.cumsum(axis=1)[:, days].T
        shares = (before - days_before * rates) * np.sign(peaks)[:, None]
        after = panel.counts.sum(axis=1) - before.sum(axis=1)
        return {
            "change_point_date": [
                panel.date_labels(row, day)[0] if peaks[row] else None
                for row, day in enumerate(days)
            ],
            "rate_before": before.sum(axis=1) / days_before.sum(axis=1),
            "rate_after": after / (panel.own_days - days_before).sum(axis=1),
            "top_portfolios": largest(panel.portfolios, shares),
        }

    def notes(self, panel: tc.Panel, /) -> dict[int, list[str]]:
        is_exact = not self.bootstrap and (self.hypothesis != "cc" or len(panel.portfolios) == 1)
        note = _BOOTSTRAP_NOTE if self.bootstrap else APPROXIMATE
        return {} if is_exact else {row: [note] for row in range(panel.size)}


def brownian_maximum_survival(x: tc.Array) -> tc.Array:
    """P(sup |W| > x) on [0, 1], by whichever of two series converges at once.

    With m = 2 k + 1 for k from 0, they are 1 - (4 / pi) sum (-1)^k exp(-(m pi / x)^2 / 8) / m and,
    by reflection, 4 sum (-1)^k Phi(-m x).
    """
    odd, signs = 2 * np.arange(10)[:, None] + 1, (-1) ** np.arange(10)[:, None]
    with np.errstate(divide="ignore"):
        inside = 4 / np.pi * (signs / odd * np.exp(-((odd * np.pi / x) ** 2) / 8)).sum(axis=0)
    return np.asarray(np.where(x < 1, 1 - inside, 4 * (signs * special.ndtr(-odd * x)).sum(axis=0)))


@dataclass(frozen=True)
class _Zhou(tc.Bootstrap[tc.Panel]):
    """Partial sums of overlapping block sums, each times an independent standard normal."""

    is_cc: bool
    window: int | None

    def seed_label(self) -> str:
        return f"_Zhou(is_cc={self.is_cc}, window={self.window})"

    def draw(self, observed: tc.Panel, *, size: int, rng: np.random.Generator) -> tc.Array:
        """max |P_i - (i / N) P_N| over i > w, or max |P_i| for cc, divided by D.

        P_i = sum_(j <= i) A_j G_j / sqrt(w N), where A_j is the j-th of the N sums of w centred
        daily totals, and G_j is standard normal. Wied, Weiß and Ziggel (2016), appendix A.2.1, name
        Zhou (2013) and give no formula, and this was not checked against his paper. The cc form and
        the default window are ours.
        """
        totals, n = observed.daily_totals[0], observed.days
        if observed.present is not None:
            totals = observed.daily_excess[0]
        window = min(self.window or round(n ** (1 / 3)), max(n // 2, 1))
        blocks = np.convolve(totals - totals.mean(), np.ones(window), "valid")
        count = len(blocks)
        # Dividing by D puts the draws on the scale of the reported statistic.
        blocks /= np.sqrt(window * count) * totals.std()
        values, step = [], max(1, 2**20 // count)
        for start in range(0, size, step):
            path = np.cumsum(blocks * rng.standard_normal((min(step, size - start), count)), axis=1)
            if not self.is_cc:
                path = (path - path[:, -1:] * np.arange(1, count + 1) / count)[:, window:]
            values.append(np.abs(path).max(axis=1, initial=0))
        return np.concatenate(values)


def _draw_path(axes: "Axes", data: tc.PlotData) -> bool:
    found = [(name, *pair) for name, pair in data.tests.items() if isinstance(pair[0], Cusum)]
    for number, (name, test, panel) in enumerate(found):
        assert isinstance(test, Cusum)
        assert isinstance(panel, tc.Panel)
        (day,), (peak,) = test._peaks(panel)  # noqa: SLF001
        (line,) = axes.plot(panel.dates[0], test._path(panel)[0], label=name)  # noqa: SLF001
        label = f"Change point {panel.date_labels(0, day)[0]}"
        marker = "osD^"[number % 4]
        axes.scatter(panel.dates[0][day], peak, 45, line.get_color(), marker=marker, label=label)
    axes.axhline(0, color="0.6", linewidth=0.8, linestyle="-")
    axes.set_ylabel("Scaled excess of violations")
    return bool(found)


PATH_PLOT = tc.Plot(
    "cusum",
    "CUSUM path",
    "The path climbs while violations run above their expected rate, and falls while they run "
    "below it. The change point is the last day before the turn.",
    _draw_path,
)
