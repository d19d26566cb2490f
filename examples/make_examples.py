"""Write the example files. It needs tailcheck and the arch package; README.md has the credits."""

from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500
from scipy import stats

import tailcheck as tc

HERE = Path(__file__).parent
CRISIS = ("2008-01-15", "2011-12-30")
FILTERED = "gjr:tail=evt"


def write(frame: pd.DataFrame, name: str) -> None:
    frame.to_csv(HERE / name, index=False, float_format="%.11g", lineterminator="\n")


def forecasts(returns: pd.Series, model: str, dates: tuple[str, str]) -> pd.DataFrame:
    frame = tc.forecast(returns[: dates[1]].rename("pnl"), model=model)
    return frame[frame["date"].between(*dates)]


def margin(returns: pd.Series) -> pd.DataFrame:
    """For a position of a million: what covers 99% of the last 750 ten-day moves, mirrored."""
    moves = 1e6 * returns.rolling(10).sum()
    # A margin is set before the ten days that it covers.
    amounts = moves.abs().rolling(750).quantile(0.98).shift(10)
    frame = pd.DataFrame({"10-day P&L": moves, "Initial margin": amounts}).round(2)
    return frame[CRISIS[0] : CRISIS[1]].rename_axis("date").reset_index()


def scenario_files(returns: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The P&L of a position of 100,000 in 2008, and that of each of the 250 days before it."""
    pnl = (1e5 * returns).round().astype(int).rename_axis("date")
    vectors = pd.concat({f"s{n + 1}": pnl.shift(250 - n) for n in range(250)}, axis=1)
    return pnl.loc["2008"].reset_index(name="pnl"), vectors.loc["2008"].astype(
        int
    ).copy().reset_index()


def simulated_desk(name: str, understated: float, unexplained: float, seed: int) -> pd.DataFrame:
    """A normal model of normal P&L, whose true spread is `understated` times the forecast."""
    rng, days = np.random.default_rng(seed), 260
    sigma = 100_000 * np.exp(np.cumsum(rng.normal(0, 0.01, days)))
    hypothetical = understated * sigma * rng.standard_normal(days)
    actual = hypothetical + 0.1 * sigma * rng.standard_normal(days)
    explained = np.sqrt(1 - unexplained**2) * hypothetical / understated
    amounts = {
        "pnl": actual,
        "hypothetical_pnl": hypothetical,
        "risk_theoretical_pnl": explained + unexplained * sigma * rng.standard_normal(days),
        "var_975": stats.norm.ppf(0.975) * sigma,
        "var_99": stats.norm.ppf(0.99) * sigma,
        "es_975": stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025 * sigma,
    }
    labels = {"date": pd.bdate_range("2025-01-02", periods=days), "portfolio": f"simulated {name}"}
    return pd.DataFrame(labels | {column: values.round(2) for column, values in amounts.items()})


def main() -> None:
    closes = pd.DataFrame(
        {"S&P 500": sp500.load()["Adj Close"], "NASDAQ": nasdaq.load()["Adj Close"]}
    )
    returns = np.log(closes).diff().dropna()
    returns["NASDAQ less S&P 500"] = returns["NASDAQ"] - returns["S&P 500"]

    write(closes["S&P 500"].rename_axis("date").reset_index(name="close"), "sp500_prices.csv")
    write(
        forecasts(returns["S&P 500"], "historical:quantile=weibull", CRISIS), "sp500_historical.csv"
    )
    write(forecasts(returns["S&P 500"], FILTERED, CRISIS), "sp500_filtered.csv")
    write(margin(returns["S&P 500"]), "sp500_margin.csv")
    pnl, vectors = scenario_files(returns["S&P 500"])
    write(pnl, "sp500_pnl.csv")
    write(vectors, "sp500_vectors.csv")

    models = {
        "S&P 500": FILTERED,
        "NASDAQ": "ewma",
        "NASDAQ less S&P 500": "historical:quantile=weibull",
    }
    parts = []
    for name, model in models.items():
        parts.append(forecasts(returns[name], model, ("2017-01-01", "2018-12-31")))
        parts[-1].insert(1, "portfolio", name)
    write(pd.concat(parts), "portfolios.csv")

    desks = [("rates", 1.0, 0.2), ("credit", 1.2, 0.65), ("commodities", 1.7, 0.8)]
    frames = [simulated_desk(*desk, seed) for seed, desk in enumerate(desks)]
    write(pd.concat(frames), "simulated_desks.csv")


if __name__ == "__main__":
    main()
