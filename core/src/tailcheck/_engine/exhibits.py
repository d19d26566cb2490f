"""Go back to a run's data for the series that are to be drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._base.grouping import group_by
from tailcheck._data.inputs import LOSS, main_level, summary_levels
from tailcheck._engine.backtest import Backtest
from tailcheck._engine.selection.alignment import ABSENT, VIOLATED
from tailcheck._engine.selection.segments import Segment
from tailcheck._engine.selection.subjects import PanelBatch, SeriesBatch
from tailcheck._interfaces.io.plot import PanelExhibit, PlotData, SeriesExhibit
from tailcheck._records.run import PANEL_SERIES, SUBSAMPLES, ExceptionIndex, RunRecord
from tailcheck._registry.batteries import Step


@dataclass
class Exhibits:
    work: Backtest
    record: RunRecord

    def of(self, series: str | None, period: str | None) -> SeriesExhibit | PanelExhibit:
        names = self.work.data.portfolios
        if series is None:
            series = names[0] if len(names) == 1 else PANEL_SERIES
        if series == PANEL_SERIES:
            return self._of_panel(period)
        if series not in self._segments:
            raise TailcheckError(
                f"there is no series {series!r}. {nearest(series, self._segments)}"
            )
        periods = {each.period: each for each in self._segments[series]}
        if period not in periods:
            raise TailcheckError(f"say which period. {nearest(period or '', map(str, periods))}")
        return self._of_segment(series, periods[period])

    @cached_property
    def _segments(self) -> dict[str, list[Segment]]:
        return group_by(self.work.segments, lambda each: self.work.data.portfolios[each.portfolio])

    @cached_property
    def _exceptions(self) -> ExceptionIndex:
        return ExceptionIndex(self.record.exceptions)

    def _ran(self, series: str, period: str | None) -> set[str]:
        """A figure of all the rows would misrepresent a test that ran on subsamples."""
        own = (each for each in self.record if (each.series, each.period) == (series, period))
        return {each.id for each in own if each.status == "ok" and each.method != SUBSAMPLES}

    def _of_segment(self, series: str, segment: Segment) -> SeriesExhibit:
        subject, held = self.work.series([segment]), segment.held
        sample, level = subject.sample, main_level(summary_levels(held))
        others = [
            sample.column(each.name)[0]
            for each in self.work.data.other_pnls.values()
            if each in held
        ]
        first, last = sample.dates[0, [0, -1]].astype(str).tolist()
        return SeriesExhibit(
            lambda: _plot_data(
                subject, self.work.steps_for(segment), self._ran(series, segment.period)
            ),
            sample,
            -sample.loss[0] if LOSS in held else next(iter(others), None),
            held,
            level,
            [day for day in self._exceptions.within(series, first, last) if day.level == level],
        )

    def _of_panel(self, period: str | None) -> PanelExhibit:
        work, ran = self.work, self._ran(PANEL_SERIES, period)
        panels, days = next(
            ((panels, span) for label, panels, span in work.panels() if label == period),
            (None, slice(None)),
        )
        names, level = work.data.portfolios, main_level(summary_levels(list(work.data.columns)))
        states = work.alignment.states((level,) * len(names))[:, days]
        return PanelExhibit(
            lambda: (
                PlotData(None, {}) if panels is None else _plot_data(panels, work.panel_steps, ran)
            ),
            names,
            work.alignment.calendar[days],
            level,
            work.data.loss_kind,
            states != ABSENT,
            states == VIOLATED,
        )


def _plot_data(subject: SeriesBatch | PanelBatch, steps: Sequence[Step], ran: set[str]) -> PlotData:
    batches = {
        step.id: subject.batches_for(step.test)[0] for step in steps if step.test and step.id in ran
    }
    sample = subject.sample if isinstance(subject, SeriesBatch) else None
    return PlotData(
        sample, {name: (observed.test, observed.batch) for name, observed in batches.items()}
    )
