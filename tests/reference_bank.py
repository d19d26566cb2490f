"""A simulated bank of 40 desks in three levels, with three calendars and eight planted faults.

The seed also chooses the faulty desks. One desk opens late, and one closes early.
"""

import numpy as np
import pandas as pd
from scipy import stats

DESKS = {
    (
        "FICC",
        "Rates",
    ): "EUR Swaps, USD Swaps, JPY Swaps, Gilts, Bunds, Treasuries, Inflation, Rates Options",
    ("FICC", "Credit"): "IG Flow, HY Flow, CDS Index, Structured Credit, EM Credit, Munis",
    ("FICC", "FX"): "G10 Spot, EM FX, FX Options, FX Forwards, Asia NDF",
    ("FICC", "Commodities"): "Oil, Gas and Power, Metals, Agriculture",
    ("Equities", "Cash"): "EU Cash, US Cash, Japan Cash, Program",
    ("Equities", "Derivatives"): "Index Vol, Single Stock Vol, Exotics, Convertibles, Dividends",
    ("Equities", "Prime"): "Delta One, Stock Loan, ETF",
    ("Treasury", "Funding"): "Repo, Money Markets, Liquidity Buffer",
    ("Treasury", "XVA"): "CVA Hedging, FVA Hedging",
}
ABROAD = dict.fromkeys(["JPY Swaps", "Japan Cash", "Asia NDF"], "Tokyo") | dict.fromkeys(
    ["USD Swaps", "Treasuries", "Munis", "US Cash", "HY Flow", "Oil", "Agriculture", "ETF"],
    "New York",
)
# Made-up holidays, on the same dates each year.
HOLIDAYS = {
    "London": "01-01 04-18 05-05 08-25 12-25 12-26",
    "New York": "01-01 01-20 02-17 05-26 07-04 09-01 11-27 12-25",
    "Tokyo": "01-01 01-02 01-03 02-11 04-29 05-03 05-05 07-21 09-15 11-03 11-24 12-31",
}
OPENS, CLOSES = {"ETF": "2024-06-03"}, {"Munis": "2024-09-30"}
FAULTS = ("low", "static", "jumps", "broke", "cautious", "attribution", "lost rows", "lost VaR")
POLICY = """
input:
  columns: {portfolio: [division, business, desk]}
  holidays: holidays.csv
policies:
  - {match: FICC/Credit/Munis, battery: desk, closed: true}
  - {match: Equities/Prime/ETF, battery: desk, opened: 2024-06-03}
  - {match: "*", battery: desk}
batteries:
  desk: {extends: [standard:default, standard:frtb]}
fail_on: [breach, incomplete, fdr-understated]
"""
DAYS = pd.bdate_range("2023-01-02", "2025-12-31")
DF = 6
UNIT_T = stats.t(DF, scale=np.sqrt((DF - 2) / DF))


def holidays_of(location: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(
        [f"{year}-{day}" for year in (2023, 2024, 2025) for day in HOLIDAYS[location].split()]
    )


def garch_volatility(shocks: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    variance = np.ones(len(shocks))
    for t in range(1, len(shocks)):
        variance[t] = (
            1 - alpha - beta + (alpha * min(shocks[t - 1] ** 2, 16) + beta) * variance[t - 1]
        )
    return np.sqrt(variance)


def one_desk(rng: np.random.Generator, common: np.ndarray, fault: str) -> pd.DataFrame:
    n = len(DAYS)
    normal = common + np.sqrt(0.755) * rng.standard_normal(n)
    law = stats.norm() if fault == "jumps" else UNIT_T
    shocks = law.ppf(stats.norm.cdf(normal))
    if fault == "jumps":
        shocks -= (rng.random(n) < 0.018) * rng.uniform(3.5, 8, n)
    volatility = garch_volatility(shocks, *((0.22, 0.76) if fault == "static" else (0.06, 0.91)))
    size = np.exp(rng.normal(12.5, 0.8) + np.cumsum(rng.normal(0, 0.01, n)))
    pnl = size * volatility * shocks * np.where((fault == "broke") & (DAYS >= "2025-10-01"), 2.5, 1)
    forecast = size * (np.median(volatility) if fault == "static" else volatility)
    forecast *= {"low": 0.6, "cautious": 2.5}.get(fault, 1)
    forecast[(fault == "lost VaR") & DAYS.isin(pd.to_datetime(["2025-10-15", "2025-10-16"]))] = (
        np.nan
    )
    frame = pd.DataFrame(
        {
            "actual_pnl": pnl + size * rng.normal(0.02, 0.08, n),
            "hypothetical_pnl": pnl,
            "risk_theoretical_pnl": pnl
            + size * rng.normal(0, 1.3 if fault == "attribution" else 0.12, n),
            "var_975": forecast * law.ppf(0.975),
            "var_99": forecast * law.ppf(0.99),
            "es_975": forecast * law.expect(lb=law.ppf(0.975), conditional=True),
        },
        index=DAYS.rename("cob_date"),
    )
    return frame.drop(
        pd.to_datetime(["2025-11-12", "2025-11-13"]) if fault == "lost rows" else []
    ).round(2)


def write_bank(folder, seed):
    """Write book.csv, holidays.csv and the bank's policy. Returns the desk of each fault."""
    rng = np.random.default_rng(seed)
    steady = [
        desk for names in DESKS.values() for desk in names.split(", ") if desk not in OPENS | CLOSES
    ]
    planted = dict(zip(rng.permutation(steady).tolist(), FAULTS, strict=False))
    market, parts = rng.standard_normal(len(DAYS)), []
    for (division, business), names in DESKS.items():
        common = 0.35 * market + 0.35 * rng.standard_normal(len(DAYS))
        for desk in names.split(", "):
            location = ABROAD.get(desk, "London")
            frame = one_desk(rng, common, planted.get(desk, ""))
            frame = frame.drop(holidays_of(location), errors="ignore").loc[
                OPENS.get(desk) : CLOSES.get(desk)
            ]
            keys = {"division": division, "business": business, "desk": desk, "location": location}
            parts.append(frame.assign(**keys)[[*keys, *frame.columns]])
    folder.mkdir(parents=True, exist_ok=True)
    pd.concat(parts).to_csv(folder / "book.csv")
    holidays = [(location, day) for location in HOLIDAYS for day in holidays_of(location)]
    pd.DataFrame(holidays, columns=["location", "date"]).to_csv(
        folder / "holidays.csv", index=False
    )
    (folder / "registry.yaml").write_text(POLICY)
    return {fault: desk for desk, fault in planted.items()}
