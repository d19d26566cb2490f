"""The figure of the kernels in use."""

from typing import TYPE_CHECKING

import numpy as np

import tailcheck as tc
from tailcheck_spectral._spectral_z import ZTest, kernel_set_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 6


def _draw(axes: "Axes", data: tc.PlotData) -> bool:
    tests = [test for test, _ in data.tests.values() if isinstance(test, ZTest)]
    kernels = list(dict.fromkeys(each for test in tests for each in kernel_set_of(test).kernels))
    if not kernels:
        return False
    start = min(kernel.support()[0] for kernel in kernels)
    pit = np.linspace(max(0, start - (1 - start) / 10), 0.9999, 1000)
    for kernel in kernels[:_MOST_CURVES]:
        inside = pit >= kernel.support()[0]
        for part, row in enumerate(np.atleast_2d(kernel.evaluate(pit[inside], 1 - pit[inside]))):
            curve = np.zeros(len(pit))
            curve[inside] = row / row.max()
            axes.plot(pit, curve, label=_label(kernel) + (f", part {part + 1}" if part else ""))
    if len(kernels) > _MOST_CURVES:
        axes.set_title(f"The first {_MOST_CURVES} of {len(kernels)} kernels", loc="left")
    axes.set(xlabel="PIT", ylabel="Weight of a day with that PIT")
    return True


def _label(kernel: tc.Kernel) -> str:
    def short(value: object) -> str:
        if isinstance(value, tuple):
            return f"[{', '.join(map(short, value))}]"
        return f"{value:g}" if isinstance(value, float) else str(value)

    shown = ", ".join(short(value) for _, value in kernel if value is not None)
    return f"{getattr(kernel, 'name', type(kernel).__name__)}({shown[:40]})"


KERNELS = tc.Plot(
    "kernels",
    "Kernels in use",
    "How much the spectral tests weigh a day, scaled to 1 at a PIT of 0.9999.",
    _draw,
)
