"""Write the files of a simulated bank, in the layouts that its own systems might give them."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
HOLIDAYS = pd.to_datetime(
    [f"{year}-{day}" for year in range(2022, 2026) for day in ("01-01", "05-01", "12-25", "12-26")]
)
DAYS = pd.bdate_range("2022-01-03", "2025-12-31").difference(HOLIDAYS)
SCENARIOS = 500
# The daily spread of the modelled P&L; that of what the model leaves out, and the daily income
# that only actual P&L has, both as shares of it.
DESKS = {
    "Rates Euro": (400_000, 0.15, 0.02),
    "Rates Dollar": (300_000, 0.15, 0.02),
    "FX": (150_000, 0.10, 0.02),
    "Credit": (250_000, 0.75, 0.90),
    "Commodities": (100_000, 0.20, 0.02),
}
HYPOTHETICAL, THEORETICAL = "Hypothetical P&L", "Risk-theoretical P&L"


def pnl_of(
    rng: np.random.Generator, spread: float, unmodelled: float, income: float
) -> pd.DataFrame:
    theoretical, residual, trading = rng.standard_t(6, (3, len(DAYS))) * spread / np.sqrt(1.5)
    hypothetical = theoretical + unmodelled * residual
    actual = hypothetical + 0.1 * trading + income * spread
    columns = {"Actual P&L": actual, HYPOTHETICAL: hypothetical, THEORETICAL: theoretical}
    return pd.DataFrame(columns, index=DAYS)


def var_of(pnl: pd.DataFrame) -> pd.DataFrame:
    """Historical simulation at each close, for the next day, as negative amounts."""
    scenarios = pnl[THEORETICAL].rolling(SCENARIOS)
    tails = {"VaR 97.5%": 0.025, "VaR 99%": 0.01}
    return pd.DataFrame({name: scenarios.quantile(tail, "lower") for name, tail in tails.items()})


def write(by_desk: dict[str, pd.DataFrame], date_header: str, name: str) -> None:
    table = pd.concat(by_desk, names=["Desk", date_header]).swaplevel().sort_index()
    table.round().astype("Int64").to_csv(HERE / name, lineterminator="\n")


def main() -> None:
    rng = np.random.default_rng(0)
    pnls = {name: pnl_of(rng, *sizes) for name, sizes in DESKS.items()}
    # The events that exception_log.csv and the manual speak of.
    pnls["FX"].loc["2025-06-12", ["Actual P&L", HYPOTHETICAL]] = -900_000
    pnls["Rates Euro"].loc["2025-12-31"] = -1_400_000
    pnls["Bank"] = sum(pnls[name] for name in DESKS)
    forecasts = {name: var_of(pnl)["2023-12-29":] for name, pnl in pnls.items()}
    outcomes = {name: pnl["2024-01-02":] for name, pnl in pnls.items()}
    outcomes["Commodities"] = outcomes["Commodities"][:-1]
    write(outcomes, "Business Date", "pnl.csv")
    write(forecasts, "COB", "var.csv")
    holidays = pd.DataFrame({"date": HOLIDAYS[HOLIDAYS.year >= 2024]})
    holidays.to_csv(HERE / "holidays.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
