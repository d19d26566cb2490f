"""Write the files of a simulated bank, in the layouts that its own systems might give them."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
# Made-up holidays, on the same dates each year.
HOLIDAYS = {
    "London": ("01-01", "05-01", "12-25", "12-26"),
    "Tokyo": ("01-01", "01-02", "01-03", "02-11", "05-05", "11-03", "12-31"),
}
WEEKDAYS = pd.bdate_range("2022-01-03", "2025-12-31")
FIRST_DAY = "2024-01-02"
SCENARIOS = 500
# The location; the daily spread of the modelled P&L; that of what the model leaves out, and the
# daily income that only actual P&L has, both as shares of it.
DESKS = {
    ("Rates", "Euro"): ("London", 400_000, 0.15, 0.02),
    ("Rates", "Yen"): ("Tokyo", 300_000, 0.15, 0.02),
    ("Markets", "FX"): ("London", 150_000, 0.10, 0.02),
    ("Markets", "Credit"): ("London", 250_000, 0.75, 0.90),
    ("Markets", "Commodities"): ("London", 100_000, 0.20, 0.02),
    ("Markets", "Carbon"): ("London", 40_000, 0.15, 0.02),
}
TOTAL, OPENED = ("Bank", "All desks"), "2025-03-03"
HYPOTHETICAL, THEORETICAL = "Hypothetical P&L", "Risk-theoretical P&L"


def holidays_of(location: str) -> pd.DatetimeIndex:
    days = HOLIDAYS[location]
    return pd.to_datetime([f"{year}-{day}" for year in range(2022, 2026) for day in days])


def pnl_of(
    rng: np.random.Generator, location: str, spread: float, unmodelled: float, income: float
) -> pd.DataFrame:
    days = WEEKDAYS.difference(holidays_of(location))
    theoretical, residual, trading = rng.standard_t(6, (3, len(days))) * spread / np.sqrt(1.5)
    hypothetical = theoretical + unmodelled * residual
    actual = hypothetical + 0.1 * trading + income * spread
    columns = {"Actual P&L": actual, HYPOTHETICAL: hypothetical, THEORETICAL: theoretical}
    return pd.DataFrame(columns, index=days)


def forecasts_of(pnl: pd.DataFrame) -> pd.DataFrame:
    """Historical simulation at each close, for the next day, as negative amounts."""
    scenarios = pnl[THEORETICAL].rolling(SCENARIOS, min_periods=SCENARIOS // 2)
    return pd.DataFrame(
        {
            "VaR 97.5%": scenarios.quantile(0.025, "lower"),
            "VaR 99%": scenarios.quantile(0.01, "lower"),
            "ES 97.5%": scenarios.apply(lambda s: np.sort(s)[: len(s) // 40].mean(), raw=True),
        }
    )


def write(by_desk: dict[tuple[str, str], pd.DataFrame], date_header: str, name: str) -> None:
    table = pd.concat(by_desk, names=["Division", "Desk", date_header]).round().astype("Int64")
    table = table.reorder_levels([2, 0, 1]).sort_index()
    if name == "pnl.csv":
        locations = [DESKS.get(key[1:], ["London"])[0] for key in table.index]
        table.insert(0, "Location", locations)
    table.to_csv(HERE / name, lineterminator="\n")


def main() -> None:
    rng = np.random.default_rng(0)
    pnls = {name: pnl_of(rng, *sizes) for name, sizes in DESKS.items()}
    # The events that exception_log.csv and the manual speak of.
    pnls["Markets", "FX"].loc["2025-06-12", ["Actual P&L", HYPOTHETICAL]] = -900_000
    pnls["Rates", "Euro"].loc["2025-12-31"] = -1_400_000
    outcomes = {name: pnl[FIRST_DAY:] for name, pnl in pnls.items()}
    outcomes["Markets", "Carbon"] = pnls["Markets", "Carbon"][OPENED:]
    # The bank reports on London's days. Tokyo's P&L of a London holiday goes to the next of them.
    booked = pnls | {("Markets", "Carbon"): outcomes["Markets", "Carbon"]}
    so_far = pd.concat(booked.values()).groupby(level=0).sum().cumsum()
    pnls[TOTAL] = so_far.loc[pnls["Rates", "Euro"].index].diff()
    outcomes[TOTAL] = pnls[TOTAL][FIRST_DAY:]
    forecasts = {name: forecasts_of(pnl)[-len(outcomes[name]) - 1 :] for name, pnl in pnls.items()}
    forecasts["Rates", "Yen"] = forecasts["Rates", "Yen"].drop(pd.Timestamp("2025-09-16"))
    outcomes["Markets", "Commodities"] = outcomes["Markets", "Commodities"][:-1]
    write(outcomes, "Business Date", "pnl.csv")
    write(forecasts, "COB", "var.csv")
    holidays = [(place, day) for place in HOLIDAYS for day in holidays_of(place) if day.year > 2023]
    table = pd.DataFrame(holidays, columns=["Location", "Date"])
    table.to_csv(HERE / "holidays.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
