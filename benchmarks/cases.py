"""The work that is timed. Each case prepares its data, and returns the call to measure."""

import json
import resource
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import tailcheck as tc

Work = Callable[[], object]
TABLE_2 = ["BIN", "ZU3", "ZU", "ZA", "ZE", "ZL+", "ZL-", "PE2", "ZLL", "ZPP", "PE3", "ZPUP"]
SAMPLES, DAYS = 65_536, 750


def desks(series: int, lengths: Sequence[int], seed: int = 0) -> pd.DataFrame:
    """Correct normal models in long form. Series of unequal length end on the same day."""
    days = np.resize(lengths, series)
    loss = np.random.default_rng(seed).standard_normal(days.sum())
    calendar = pd.bdate_range("1980-01-01", periods=days.max()).to_numpy()
    columns = {
        "date": np.concatenate([calendar[-n:] for n in days]),
        "portfolio": pd.Categorical.from_codes(
            np.arange(series).repeat(days), [f"desk {n}" for n in range(series)]
        ),
        "pnl": -loss,
        "var_975": special.ndtri(0.975),
        "var_99": special.ndtri(0.99),
        "pit": special.ndtr(loss),
    }
    return pd.DataFrame(columns, copy=False)


def bank(series: int, is_ragged: bool) -> pd.DataFrame:
    """Sound desks over 1,000 days, with forecasts that move and an ES.

    A ragged desk starts in the first 300 days, lacks 2% of them, and has no PIT on 0.2%.
    """
    frame, rng = desks(series, [1000]), np.random.default_rng(1)
    volatility = np.exp(0.03 * rng.standard_normal((series, 1000)).cumsum(axis=1)).ravel()
    frame["es_975"] = np.exp(-(special.ndtri(0.975) ** 2) / 2) / np.sqrt(2 * np.pi) / 0.025
    for name in ("pnl", "var_975", "var_99", "es_975"):
        frame[name] = frame[name] * volatility
    if not is_ragged:
        return frame
    frame["pit"] = frame["pit"].mask(rng.random(len(frame)) < 0.002)
    has_begun = np.arange(1000) >= rng.integers(300, size=(series, 1))
    return frame[has_begun.ravel() & (rng.random(len(frame)) >= 0.02)]


def book(series: int, is_ragged: bool, battery: str = "default") -> Work:
    frame, registry = bank(series, is_ragged), tc.Registry()
    return lambda: tc.run(frame, battery=battery, registry=registry, workers=1)


def default_battery(series: int, days: int, simulations: int | str) -> Work:
    frame, registry = desks(series, [days]), tc.Registry()
    tc.run(frame[:300], registry=registry, simulations=199)
    return lambda: tc.run(frame, registry=registry, workers=1, simulations=simulations)


def three_tests(settings: dict[str, object]) -> Work:
    frame, registry = desks(1000, [1000]), tc.Registry()
    tests = ["kupiec", "weibull", "spectral-lr:window=[0.99,1]"]
    return lambda: tc.run(frame, tests=tests, registry=registry, workers=1, **settings)


def vartests_loop() -> Work:
    import vartests

    pnl, var = (
        desks(1000, [1000])["pnl"].to_numpy().reshape(1000, -1),
        np.full(1000, special.ndtri(0.99)),
    )

    def loop() -> None:
        for row in pnl:
            vartests.kupiec_test(-row > var, 0.99)
            vartests.duration_test(-row > var)
            vartests.berkowitz_tail_test(row, var)

    return loop


def table_2() -> Work:
    registry = tc.Registry()
    tests = [{"test": name, "window": window} for name in TABLE_2 for window in ("narrow", "wide")]
    return lambda: tc.power(
        tests=tests,
        scenario="normal",
        days=DAYS,
        replications=SAMPLES,
        p_value="asymptotic",
        registry=registry,
        workers=1,
    )


def uniforms() -> Work:
    return lambda: np.random.default_rng(0).random((SAMPLES, DAYS))


def uniforms_in_place() -> Work:
    rng, buffer = np.random.default_rng(0), np.empty((64, DAYS))
    return lambda: [rng.random(out=buffer) for _ in range(SAMPLES // 64)]


def write_csv(path: str) -> Work:
    frame = desks(2500, [1000])
    scale = np.random.default_rng(1).uniform(1e5, 1e6, len(frame))
    amounts = {name: (frame[name] * scale).round(2) for name in ("pnl", "var_975", "var_99")}
    return lambda: frame.assign(**amounts, pit=frame["pit"].round(10)).to_csv(path, index=False)


def write_csv_with_separators(path: str) -> Work:
    frame = desks(2000, [1000])[["date", "portfolio", "pnl", "var_99"]]
    scale = np.random.default_rng(1).uniform(1e5, 1e6, len(frame))
    amounts = {name: (frame[name] * scale).map("{:,.2f}".format) for name in ("pnl", "var_99")}
    return lambda: frame.assign(**amounts).to_csv(path, index=False)


def write_workbook(path: str, has_stray_cell: bool) -> Work:
    def write() -> None:
        with pd.ExcelWriter(path, engine="openpyxl") as book:
            desks(1, [1000]).to_excel(book, index=False)
            if has_stray_cell:
                book.sheets["Sheet1"]["AZ1048576"] = " "

    return write


def read_file(path: str) -> Work:
    # Not at the top, since some cases also run on the first release, which lacks these.
    from tailcheck._reading.read import Reading
    from tailcheck._registry.sections import InputOptions

    return lambda: Reading(InputOptions(), ()).read(path)


def read_csv(path: str, thousands: str | None = None) -> Work:
    return lambda: pd.read_csv(path, thousands=thousands)


def every_panel_test(seed: int = 0) -> Work:
    frame = desks(100, [1000], seed)
    names = (
        "cusum:",
        "cusum:bootstrap=true,",
        "dependence:",
        "dependence:pairs=cross,",
        "dependence:covariance=bootstrap,",
        "portmanteau:",
    )
    tests = [f"{name}hypothesis={hypothesis}" for name in names for hypothesis in ("ind", "cc")]
    return lambda: tc.run(frame, tests=tests, workers=1)


def write_vectors(folder: str, series: int, scenarios: int) -> Work:
    """A year of t3 P&L, and its vectors in wide form, one desk at a time."""

    def write() -> None:
        rng, dates = np.random.default_rng(0), pd.bdate_range("2025-01-01", periods=250)
        with (
            Path(folder, "pnl.csv").open("w") as pnl,
            Path(folder, "vectors.csv").open("w") as wide,
        ):
            for desk in range(series):
                index = pd.MultiIndex.from_product([dates, [desk]], names=["date", "desk"])
                values = np.rint(1e4 * rng.standard_t(3, (250, scenarios + 1))).astype(int)
                pd.Series(values[:, 0], index, name="pnl").to_csv(pnl, header=not desk)
                pd.DataFrame(values[:, 1:], index).to_csv(wide, header=not desk)

    return write


def with_vectors(folder: str) -> Work:
    return lambda: tc.run(Path(folder, "pnl.csv"), vectors=Path(folder, "vectors.csv"), workers=1)


def main(case: str, arguments: str) -> None:
    """Print the best time of up to five runs, stopping once two seconds are spent."""
    warnings.simplefilter("ignore")
    work, times = globals()[case](*json.loads(arguments)), []
    while len(times) < 5 and sum(times) < 2:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    print(json.dumps([min(times), peak]))


if __name__ == "__main__":
    main(*sys.argv[1:])
