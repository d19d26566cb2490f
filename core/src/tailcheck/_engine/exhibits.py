"""Go back to a run's data for the series that are to be drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._data.inputs import main_level, summary_levels
from tailcheck._data.records import PANEL_SERIES, Result
from tailcheck._engine.alignment import ABSENT, VIOLATED
from tailcheck._engine.backtest import Backtest
from tailcheck._engine.segments import Segment
from tailcheck._engine.subjects import Panels, Series
from tailcheck._interfaces.exhibit import PanelExhibit, SeriesExhibit
from tailcheck._interfaces.plot import PlotData
from tailcheck._registry.batteries import Step
from tailcheck._registry.following import fitted_to


@dataclass(frozen=True)
class Exhibits:
    work: Backtest
    results: Sequence[Result]

    def of(self, series: str | None, period: str | None) -> SeriesExhibit | PanelExhibit:
        names = self.work.data.portfolios
        if series is None:
            series = names[0] if len(names) == 1 else PANEL_SERIES
        key = (series, period)
        ran = {r.id for r in self.results if r.status == "ok" and (r.series, r.period) == key}
        with np.errstate(all="ignore"):
            if series == PANEL_SERIES:
                return self._of_panel(period, ran)
            return self._of_segment(self._segment(series, period), ran)

    def _segment(self, series: str, period: str | None) -> Segment:
        names = self.work.data.portfolios
        if series not in names:
            raise TailcheckError(f"there is no series {series!r}. {nearest(series, names)}")
        number = names.index(series)
        periods = {each.period: each for each in self.work.segments if each.portfolio == number}
        if period not in periods:
            raise TailcheckError(f"say which period. {nearest(period or '', map(str, periods))}")
        return periods[period]

    def _of_segment(self, segment: Segment, ran: set[str]) -> SeriesExhibit:
        subject, held = self.work.series([segment]), segment.held
        data = _plot_data(subject, fitted_to(self.work.series_steps, held), ran)
        return SeriesExhibit(data, subject.sample, held, main_level(summary_levels(held)))

    def _of_panel(self, period: str | None, ran: set[str]) -> PanelExhibit:
        work, data, days = self.work, PlotData(None, {}), slice(None)
        for label, panels, span in work.panels():
            if label == period:
                data, days = _plot_data(panels, work.panel_steps, ran), span
                break
        names, level = work.data.portfolios, main_level(summary_levels(list(work.data.columns)))
        states = work.alignment.states((level,) * len(names))[:, days]
        dates = work.alignment.calendar[days]
        return PanelExhibit(data, names, dates, level, states != ABSENT, states == VIOLATED)


def _plot_data(subject: Series | Panels, steps: Sequence[Step], ran: set[str]) -> PlotData:
    batches = {
        step.id: subject.batches_for(step.test)[0] for step in steps if step.test and step.id in ran
    }
    sample = subject.sample if isinstance(subject, Series) else None
    return PlotData(
        sample, {name: (observed.test, observed.batch) for name, observed in batches.items()}
    )
