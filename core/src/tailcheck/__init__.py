"""Backtests for VaR, expected shortfall and forecast distributions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tailcheck._api.forecasting import forecast as forecast
    from tailcheck._api.power_results import PowerResult as PowerResult
    from tailcheck._api.power_results import PowerResults as PowerResults
    from tailcheck._api.results import Result as Result
    from tailcheck._api.results import Results as Results
    from tailcheck._api.results import Verdict as Verdict
    from tailcheck._api.running import power as power
    from tailcheck._api.running import run as run
    from tailcheck._api.verifying import Verification as Verification
    from tailcheck._api.verifying import verify as verify
    from tailcheck._base.errors import NotApplicable as NotApplicable
    from tailcheck._base.errors import TailcheckError as TailcheckError
    from tailcheck._base.errors import TailcheckWarning as TailcheckWarning
    from tailcheck._base.parameters import Parameters as Parameters
    from tailcheck._data.events import Durations as Durations
    from tailcheck._data.events import Events as Events
    from tailcheck._data.events import Tail as Tail
    from tailcheck._data.forecast_distribution import Forecast as Forecast
    from tailcheck._data.inputs import Array as Array
    from tailcheck._data.inputs import Column as Column
    from tailcheck._data.inputs import Input as Input
    from tailcheck._data.inputs import Level as Level
    from tailcheck._data.panel import Panel as Panel
    from tailcheck._data.sample import Sample as Sample
    from tailcheck._interfaces.component import Component as Component
    from tailcheck._interfaces.facts import Facts as Facts
    from tailcheck._interfaces.facts import Finding as Finding
    from tailcheck._interfaces.facts import Question as Question
    from tailcheck._interfaces.facts import Ruling as Ruling
    from tailcheck._interfaces.hooks import API_VERSION as API_VERSION
    from tailcheck._interfaces.hooks import hookimpl as hookimpl
    from tailcheck._interfaces.kernel import ConditioningTransform as ConditioningTransform
    from tailcheck._interfaces.kernel import Kernel as Kernel
    from tailcheck._interfaces.kernel import Preprocessor as Preprocessor
    from tailcheck._interfaces.kernel_moments import null_moments as null_moments
    from tailcheck._interfaces.null_model import Bootstrap as Bootstrap
    from tailcheck._interfaces.null_model import IdealForecaster as IdealForecaster
    from tailcheck._interfaces.null_model import NullModel as NullModel
    from tailcheck._interfaces.null_model import Rearranged as Rearranged
    from tailcheck._interfaces.plot import Plot as Plot
    from tailcheck._interfaces.plot import PlotData as PlotData
    from tailcheck._interfaces.scenario import Forecaster as Forecaster
    from tailcheck._interfaces.scenario import Scenario as Scenario
    from tailcheck._interfaces.statistic import PanelStatistic as PanelStatistic
    from tailcheck._interfaces.statistic import Statistic as Statistic
    from tailcheck._registry.registry import Registry as Registry

# Names load on first use, so that `tailcheck --help` does not wait for NumPy and pandas.
_MODULES = {
    "_api.running": ("power", "run"),
    "_interfaces.component": ("Component",),
    "_base.errors": ("NotApplicable", "TailcheckError", "TailcheckWarning"),
    "_data.events": ("Durations", "Events", "Tail"),
    "_interfaces.facts": ("Facts", "Finding", "Question", "Ruling"),
    "_data.forecast_distribution": ("Forecast",),
    "_api.forecasting": ("forecast",),
    "_interfaces.hooks": ("API_VERSION", "hookimpl"),
    "_data.inputs": ("Array", "Column", "Input", "Level"),
    "_interfaces.kernel_moments": ("null_moments",),
    "_interfaces.null_model": ("Bootstrap", "IdealForecaster", "NullModel", "Rearranged"),
    "_data.panel": ("Panel",),
    "_base.parameters": ("Parameters",),
    "_interfaces.plot": ("Plot", "PlotData"),
    "_api.power_results": ("PowerResult", "PowerResults"),
    "_registry.registry": ("Registry",),
    "_api.results": ("Result", "Results", "Verdict"),
    "_data.sample": ("Sample",),
    "_interfaces.scenario": ("Forecaster", "Scenario"),
    "_interfaces.statistic": ("PanelStatistic", "Statistic"),
    "_interfaces.kernel": ("ConditioningTransform", "Kernel", "Preprocessor"),
    "_api.verifying": ("Verification", "verify"),
}
_MODULE_OF = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("tailcheck-core")
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'tailcheck' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"tailcheck.{_MODULE_OF[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
