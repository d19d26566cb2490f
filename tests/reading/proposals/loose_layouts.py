"""Backtests as researchers save them: loosely headed, among other columns, and often poor."""

import numpy as np
import pandas as pd
from scipy import stats

PNL_HEADERS = ["Return", "pnl", "realized", "actual_return", "strategy_ret", "r", "SPX", "Rendite"]
LOSS_HEADERS = ["loss", "realised_loss", "Verlust", "L"]
MODELS = ["hs", "garch", "EWMA", "t", "CAViaR", "evt"]
PATTERNS = [
    *("VaR_{model}_{percent}", "{model} VaR {percent}%", "{model}_var_{tail}", "{model}{percent}"),
    *("VaR_{model}_{digit}", "VaR{digit}_{model}", "{model}_q{digit:02}", "VaR_{model}", "{model}"),
]


class LooseLayout:
    """`truth` has each VaR column's level and violations, counted here."""

    def __init__(self, seed):
        self._rng = rng = np.random.default_rng(seed)
        days = self._pick(250, 500)
        volatility = 0.01 * np.exp(0.04 * rng.normal(size=days).cumsum())
        pnl = (volatility * rng.standard_t(8, days) * np.sqrt(6 / 8)).round(7)
        is_loss, pattern = rng.random() < 0.25, self._pick(*PATTERNS)
        states_level = any(each in pattern for each in ("percent", "tail", "digit"))
        levels = self._pick([0.99], [0.95], [0.99, 0.95] if states_level else [0.99])
        sign = 1 if is_loss else self._pick(1, -1)
        outcome = self._pick(*(LOSS_HEADERS if is_loss else PNL_HEADERS))
        columns, self.truth = {outcome: -pnl if is_loss else pnl}, []
        has_flags = rng.random() < 0.25
        for model in rng.choice(MODELS, self._pick(1, 2, 3), replace=False):
            error = self._pick(1, 1, 1, 0.85, 1.2) * np.exp(0.02 * rng.normal(size=days))
            for level in levels:
                var = (stats.norm.ppf(level) * volatility * error).round(7)
                percent = round(100 * level)
                spelt = {"percent": percent, "digit": 100 - percent, "tail": round(1 - level, 2)}
                columns[pattern.format(model=model, **spelt)] = sign * var
                self.truth.append((level, int((-pnl > var).sum())))
                if has_flags and len(levels) == 1:
                    columns[f"breach_{model.lower()}"] = (-pnl > var).astype(int)
        self.truth.sort()
        others = {
            "return_pred": 0.05 * volatility * rng.normal(size=days),
            "benchmark_return": 0.5 * pnl + 0.01 * rng.normal(size=days),
            "mu": 0.0003 * rng.normal(size=days),
            "price": 100 * np.exp(pnl.cumsum()),
            "sigma": volatility,
            "VaR limit": np.full(days, 0.05),
            "obs": np.arange(days) + 1,
        }
        columns |= {name: values for name, values in others.items() if rng.random() < 0.2}
        frame = pd.DataFrame({name: columns[name] for name in rng.permutation([*columns])})
        frame.insert(0, "date", pd.bdate_range("2021-01-04", periods=days))
        self.frame = frame

    def _pick(self, *choices):
        return choices[self._rng.integers(len(choices))]
