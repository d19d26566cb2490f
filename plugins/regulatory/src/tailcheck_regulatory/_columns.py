"""The further inputs of the FRTB."""

import tailcheck as tc


def _spellings(*words: str) -> tuple[str, ...]:
    pairs = [(word, pnl) for word in words for pnl in ("pnl", "p&l")]
    return (*words, *(f"{a} {b}" for a, b in pairs), *(f"{b} {a}" for a, b in pairs))


HYPOTHETICAL = tc.Column(
    "hypothetical_pnl",
    "P&L on the previous day's closing positions; a profit is positive",
    ("hpl", *_spellings("hypothetical", "hypo")),
    like="pnl",
    stands_in_for_pnl=True,
)
THEORETICAL = tc.Column(
    "risk_theoretical_pnl",
    "P&L as the risk model values it; a profit is positive",
    ("rtpl", *_spellings("risk theoretical", "theoretical")),
    like="pnl",
)
STANDARDISED = tc.Column(
    "standardised_last_quarter",
    "Yes if the desk was wholly on the standardised approach in the quarter before this day's",
    ("standardized last quarter", "sa last quarter"),
    like="flag",
)
