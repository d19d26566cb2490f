"""The figure of the rolling exception count."""

from typing import TYPE_CHECKING

import numpy as np

import tailcheck as tc
from tailcheck_regulatory._traffic_light import TrafficLight, counting_of, zones_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw(axes: "Axes", data: tc.PlotData) -> bool:
    if (sample := data.sample) is None:
        return False
    lights = [test for test, _ in data.tests.values() if isinstance(test, TrafficLight)]
    test = lights[0] if lights else TrafficLight(counting="auto").adapted_to(sample)
    counting = counting_of(test)
    if not all(map(sample.has, counting.inputs())):
        return False
    kept = np.ones(sample.days, dtype=bool)
    if counting.method == "plain" and (gaps := sample.missing(counting.inputs()[0])) is not None:
        kept = sample.hits(test.level)[0] | ~gaps[0]
    window = test.window or int(kept.sum())
    # A single window is one point, and no history.
    if kept.sum() <= window:
        return False
    dates, highest = sample.dates[0][kept][window - 1 :], 0
    for kind, style in zip(counting.kinds, ("-", "--"), strict=False):
        counts = np.convolve(counting.counted(sample, kind)[0][kept], np.ones(window), "valid")
        marker, highest = "o" if len(counts) < 20 else None, max(highest, counts.max())
        label = None if counting.method == "plain" else f"{kind.capitalize()} P&L"
        axes.step(dates, counts, where="post", color="black", ls=style, marker=marker, label=label)
    amber, red = zones_of(test, window, sample.horizon)
    top = max(highest, red) + 2
    zones = [
        ("green", -0.5, amber - 0.5, "#e3f1e3"),
        ("amber", amber - 0.5, red - 0.5, "#fdeec9"),
        ("red", red - 0.5, top, "#f8d9d6"),
    ]
    for name, low, high, colour in zones:
        axes.axhspan(low, high, facecolor=colour, edgecolor="0.7", linewidth=0.5)
        axes.text(1.01, (low + high) / 2, name, transform=axes.get_yaxis_transform(), va="center")
    if counting.method != "plain":
        axes.legend(loc="upper left", bbox_to_anchor=(1.08, 1), handlelength=3)
    axes.set(ylim=(-0.5, top), ylabel=f"{100 * test.level:g}% exceptions in {window} days")
    axes.locator_params(axis="y", integer=True)
    return True


ROLLING_EXCEPTIONS = tc.Plot(
    "rolling-exceptions",
    "Exceptions over the traffic-light zones",
    "The count in the window up to each date, made as the traffic light makes it. Approved "
    "exclusions are counted out, unless the rule keeps them.",
    _draw,
)
