"""Forecasters as banks build them: right on each day, right on average, estimated, or faulty.

Each design takes a shape (days, samples) and a generator, and gives arrays of that shape. Every
law of shocks has a mean of 0 and a variance of 1.
"""

import math
from functools import cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

FORECASTS = ("var_975", "var_99", "es_975")
ALL = (*FORECASTS, "pit")
GARCH = (0.08, 0.0, 0.90)  # alpha, gamma (added after a loss), beta; the long-run variance is 1
GJR = (0.02, 0.14, 0.89)
BURN_IN = 300


# ---------------------------------------------------------------- laws and processes


class Law:
    """Student's t with variance 1, or the normal for df=None, tabulated on a fine grid."""

    def __init__(self, df):
        self.df = df
        s = np.linspace(-1, 1, 40_001) * (2.9 if df is None else 9)
        self.x = x = np.sinh(s)
        density = np.exp(-x * x / 2) if df is None else (1 + x * x / (df - 2)) ** (-(df + 1) / 2)
        weight = density * np.cosh(s)
        mass = (weight[1:] + weight[:-1]) / 2
        mass /= mass.sum()
        self._cdf = np.r_[0, mass.cumsum()]
        self._upper_mean = np.r_[(mass * (x[1:] + x[:-1]) / 2)[::-1].cumsum()[::-1], 0]

    def draw(self, shape, rng):
        if self.df is None:
            return rng.standard_normal(shape)
        return rng.standard_t(self.df, shape) * math.sqrt(1 - 2 / self.df)

    def cdf(self, x):
        return np.clip(np.interp(x, self.x, self._cdf), 1e-12, 1 - 1e-12)

    def ppf(self, u):
        return np.interp(u, self._cdf, self.x)

    def es(self, level):
        return float(np.interp(self.ppf(level), self.x, self._upper_mean)) / (1 - level)

    def stop_loss(self, x):
        """E (X - x)+."""
        return np.interp(x, self.x, self._upper_mean - self.x * (1 - self._cdf))


law = cache(Law)


def volatility_of(z, params, first=1.0):
    alpha, gamma, beta = params
    growth = (alpha + gamma * (z > 0)) * z * z + beta
    variance = np.full(z.shape, first**2)
    for day in range(1, len(z)):
        variance[day] = 1 - alpha - gamma / 2 - beta + growth[day - 1] * variance[day - 1]
    return np.sqrt(variance)


def garch(shape, rng, df=6, params=GARCH):
    """Losses and their true conditional standard deviations."""
    z = law(df).draw((BURN_IN + shape[0], shape[1]), rng)
    sigma = volatility_of(z, params)
    return (sigma * z)[BURN_IN:], sigma[BURN_IN:]


def ar1(shape, rng, phi):
    """Stationary, with variance 1."""
    out = rng.standard_normal(shape)
    for day in range(1, shape[0]):
        out[day] = phi * out[day - 1] + math.sqrt(1 - phi**2) * out[day]
    return out


def ewma_sigma(loss, decay=0.94):
    variance = np.ones(loss.shape)
    for day in range(1, len(loss)):
        variance[day] = decay * variance[day - 1] + (1 - decay) * loss[day - 1] ** 2
    return np.sqrt(variance)


def rolling_sigma(loss, window):
    """For the days after the first `window`."""
    totals = np.vstack([np.zeros((1, loss.shape[1])), (loss**2).cumsum(axis=0)])
    return np.sqrt((totals[window:-1] - totals[: -window - 1]) / window)


def forecast(loss, sigma, df):
    believed, sigma = law(df), np.broadcast_to(sigma, loss.shape)
    return {
        "pnl": -loss,
        "var_975": sigma * believed.ppf(0.975),
        "var_99": sigma * believed.ppf(0.99),
        "es_975": sigma * believed.es(0.975),
        "pit": believed.cdf(loss / sigma),
    }


def scaled(columns, factor):
    return {name: v if name == "pit" else v * factor for name, v in columns.items()}


def _position(shape, rng):
    """Redrawn as exp(0.7 N(0, 1)) with a chance of 1/40 each day."""
    is_new = rng.random(shape) < 1 / 40
    since = np.maximum.accumulate(np.where(is_new, np.arange(shape[0])[:, None], 0), axis=0)
    return np.take_along_axis(np.exp(0.7 * rng.standard_normal(shape)), since, axis=0)


# ---------------------------------------------------------------- right on every day


def true_iid(shape, rng, df=None, scale=1.0):
    return forecast(scale * law(df).draw(shape, rng), 1.0, df)


def true_garch(shape, rng, df=6, params=GARCH, scale=1.0):
    loss, sigma = garch(shape, rng, df, params)
    return forecast(scale * loss, sigma, df)


def with_jumps(shape, rng, design):
    return scaled(design(shape, rng), _position(shape, rng))


def _two_digits(values):
    unit = 10.0 ** (np.floor(np.log10(np.abs(values) + 1e-300)) - 1)
    return np.round(values / unit) * unit


def rounded_var(shape, rng):
    """VaR and ES to two significant digits, in a unit that differs between replications."""
    columns = scaled(true_garch(shape, rng), 10 ** rng.random(shape[1]))
    return columns | {name: _two_digits(columns[name]) for name in FORECASTS}


def drifting_tails(shape, rng):
    """The degrees of freedom wander between 3 and 30, with an AR(1) of 0.99."""
    grid = (3, 4, 5, 6, 8, 12, 30)
    which = (law(None).cdf(ar1(shape, rng, 0.99)) * len(grid)).astype(int)
    out = {name: np.empty(shape) for name in ("pnl", *ALL)}
    for number, df in enumerate(grid):
        here = which == number
        for name, values in true_iid((here.sum(),), rng, df).items():
            out[name][here] = values
    return out


def drifting_gamma(shape, rng):
    """Loss = z + g (z^2 - 1), g = 0.1 sin(2 pi t / 250 + phase): long, then short options."""
    angle = 2 * np.pi * (np.arange(shape[0])[:, None] / 250 + rng.random(shape[1]))
    g, z, normal = 0.1 * np.sin(angle), rng.standard_normal(shape), law(None)
    q975, q99, es = normal.ppf(0.975), normal.ppf(0.99), normal.es(0.975)
    return {  # the map turns round only beyond |z| = 5, which is ignored
        "pnl": -(z + g * (z * z - 1)),
        "var_975": q975 + g * (q975**2 - 1),
        "var_99": q99 + g * (q99**2 - 1),
        "es_975": es + g * q975 * es,
        "pit": normal.cdf(z),
    }


def on_garch(shape, rng, design):
    """Another design, times a known GARCH volatility that does not react to its losses."""
    return scaled(design(shape, rng), garch(shape, rng)[1])


# ---------------------------------------------------------------- right method, sampling error


def _from_sorted(ordered):
    """Quantiles at the rank level * (N + 1), interpolated; ES is the mean of the top 2.5%."""
    size, out = ordered.shape[-1], {}
    for name, level in (("var_975", 0.975), ("var_99", 0.99)):
        low, share = divmod(level * (size + 1) - 1, 1)
        out[name] = ordered[..., int(low) : int(low) + 2] @ np.array([1 - share, share])
    whole, part = divmod(0.025 * size, 1)
    top = ordered[..., -int(whole) :].sum(axis=-1) + part * ordered[..., -int(whole) - 1]
    return out | {"es_975": top / (0.025 * size)}


def monte_carlo(shape, rng, draws, same_seed=False):
    """True GARCH-t6. Each day takes one of 2,000 scenario sets, or always the same one."""
    loss, sigma = garch(shape, rng)
    pool = shape[1] if same_seed else 2000
    uniforms = np.sort(rng.random((pool, draws)), axis=1)
    chosen = (
        np.broadcast_to(np.arange(pool), shape) if same_seed else rng.integers(pool, size=shape)
    )
    figures = _from_sorted(law(6).ppf(uniforms))
    in_line = (uniforms + np.arange(pool)[:, None]).ravel()
    below = np.searchsorted(in_line, chosen + law(6).cdf(loss / sigma)) - chosen * draws
    return {
        "pnl": -loss,
        **{n: sigma * v[chosen] for n, v in figures.items()},
        "pit": below / draws,
    }


def _historical(moves, window, every=1):
    """The PIT is k / window. The window is renewed every `every` days."""
    days, reps = len(moves) - window, moves.shape[1]
    out, held = {name: np.empty((days, reps)) for name in ALL}, np.arange(days) // every
    for rep, own in enumerate(np.ascontiguousarray(moves.T, dtype=np.float32)):
        past = np.sort(sliding_window_view(own[:-1], window)[::every])
        for name, values in _from_sorted(past).items():
            out[name][:, rep] = values[held]
        rows = past if every == 1 else past[held]
        out["pit"][:, rep] = np.count_nonzero(rows < own[window:, None], axis=1) / window
    return {"pnl": -moves[window:], **out}


def historical(shape, rng, window=250, every=1, df=5, position=False):
    columns = _historical(law(df).draw((window + shape[0], shape[1]), rng), window, every)
    return scaled(columns, _position(shape, rng)) if position else columns


def age_weighted(shape, rng, decay=0.99, window=250):
    """Independent t5. VaR is the smallest loss with at most 1 - level of the weight above it."""
    moves = law(5).draw((window + shape[0], shape[1]), rng)
    weights = decay ** np.arange(window)[::-1]
    weights /= weights.sum()
    out, rows = {name: np.empty(shape) for name in ALL}, np.arange(shape[0])
    for rep, own in enumerate(np.ascontiguousarray(moves.T)):
        past = sliding_window_view(own[:-1], window)
        order = np.argsort(-past, axis=1)[:, :60]
        top, mass = np.take_along_axis(past, order, axis=1), weights[order].cumsum(axis=1)
        for name, p in (("var_975", 0.025), ("var_99", 0.01)):
            out[name][:, rep] = top[rows, (mass > p).argmax(axis=1)]
        shares = np.diff(np.minimum(mass, 0.025), axis=1, prepend=0)
        out["es_975"][:, rep] = (shares * top).sum(axis=1) / 0.025
        out["pit"][:, rep] = np.clip((past < own[window:, None]) @ weights, 0, 1).round(12)
    return {"pnl": -moves[window:], **out}


def filtered(shape, rng, window=500, by="truth"):
    """GARCH-t6, filtered by its true volatility or by an EWMA of 0.94."""
    loss, sigma = garch((100 + window + shape[0], shape[1]), rng)
    sigma = sigma if by == "truth" else ewma_sigma(loss)
    return scaled(_historical((loss / sigma)[100:], window), sigma[100 + window :])


def rolling_normal(shape, rng, window=250):
    """Independent normal losses; the variance is the window's mean square."""
    loss = rng.standard_normal((window + shape[0], shape[1]))
    return forecast(loss[window:], rolling_sigma(loss, window), None)


_DF_GRID = np.array([3.5, 4, 4.5, 5, 6, 7, 8, 10, 14, 30])
_TO_THETA = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, -1, -0.5, 1]])
_LOWEST, _HIGHEST = np.array([1e-3, 0.002, 0, 0.7]), np.array([2, 0.4, 0.5, 0.999])


def _variances(loss, theta, first):
    """theta is (omega, alpha, gamma, beta) by replication."""
    push = theta[0] + (theta[1] + theta[2] * (loss > 0)) * loss**2
    variance = np.empty_like(loss)
    variance[0] = first
    for day in range(1, len(loss)):
        variance[day] = push[day - 1] + theta[3] * variance[day - 1]
    return variance


def _fit(loss, theta, df, leverage, steps):
    """Student-t maximum likelihood by damped Fisher scoring, with df on a grid."""
    loss = loss.astype(np.float32)
    square, free = loss**2, [0, 1, 2, 3] if leverage else [0, 1, 3]
    first = square[:50].mean(axis=0)
    for step in range(steps):
        theta32 = theta.astype(np.float32)
        variance = _variances(loss, theta32, first)
        z2 = square / variance
        if step % 3 == 0:
            fits = [
                math.lgamma((v + 1) / 2) - math.lgamma(v / 2) - math.log(v - 2) / 2
                - (v + 1) / 2 * np.log(1 + z2 / (v - 2)).mean(axis=0)
                for v in _DF_GRID.tolist()
            ]  # fmt: skip
            df = _DF_GRID[np.argmax(fits, axis=0)].astype(np.float32)
        terms = [np.ones_like(loss), square, square * (loss > 0), variance]
        slope = np.stack([terms[i] for i in free], axis=1)[:-1]
        for day in range(1, len(slope)):
            slope[day] += theta32[3] * slope[day - 1]
        slope /= variance[1:, None]
        score = np.einsum("tkr,tr->rk", slope, ((df + 1) * z2 / (df - 2 + z2) - 1)[1:])
        information = np.einsum("tkr,tlr->rkl", slope, slope) * (df / (df + 3))[:, None, None]
        # The step is taken in (omega, alpha, gamma, persistence), whose bounds form a box.
        back = _TO_THETA[np.ix_(free, free)]
        point, low, high = np.linalg.solve(back, theta[free]).T, _LOWEST[free], _HIGHEST[free]
        score, information = score @ back, back.T @ information @ back
        held = np.zeros(point.shape, dtype=bool)
        pull = score
        for _ in range(3):
            held |= ((point <= low + 1e-9) & (pull < 0)) | ((point >= high - 1e-9) & (pull > 0))
            system = information * ~held[:, :, None] * ~held[:, None, :]
            system = system * (1 + 1e-4 * np.eye(len(free))) + held[:, :, None] * np.eye(len(free))
            pull = np.linalg.solve(system, (score * ~held)[..., None])[..., 0]
        pull *= 0.7 / np.maximum(1, np.abs(pull[:, 1:]).max(axis=1, keepdims=True) / 0.05)
        room = np.where(pull > 0, high - point, point - low) / np.maximum(np.abs(pull), 1e-300)
        pull *= np.where(held, 1, np.clip(room, 0, 1)).min(axis=1, keepdims=True)
        theta = theta.copy()
        theta[free] = back @ np.clip(point + pull, low, high).T
    return theta, df


def refitted(shape, rng, window, every=21, params=GARCH, scale=1.0):
    """The right GARCH-t6 or GJR-t6 family, fitted to the last `window` days every `every` days.

    `scale` multiplies the tested losses only, and so makes a faulty model.
    """
    loss, _ = garch((window + shape[0], shape[1]), rng, 6, params)
    leverage = params[1] > 0
    theta = np.outer([0.05, 0.05, 0.05 * leverage, 0.88], np.ones(shape[1]))
    df, sigma, dfs = None, np.empty(shape), np.empty(shape)
    for start in range(0, shape[0], every):
        theta, df = _fit(loss[start : start + window], theta, df, leverage, 3 if start else 16)
        span = loss[start : start + window + every]
        variance = _variances(span, theta, (span[:50] ** 2).mean(axis=0))
        sigma[start : start + every], dfs[start : start + every] = np.sqrt(variance[window:]), df
    out = {name: np.empty(shape) for name in ("pnl", *ALL)}
    for value in np.unique(dfs):
        here = dfs == value
        for name, values in forecast(
            scale * loss[window:][here], sigma[here], float(value)
        ).items():
            out[name][here] = values
    return out


# ---------------------------------------------------------------- overlapping horizons


def _of_sums(loss, sums):
    return {
        "pit": (np.searchsorted(sums, loss) + 0.5) / (len(sums) + 1),
        "var_975": sums[int(0.975 * len(sums))],
        "var_99": sums[int(0.99 * len(sums))],
        "es_975": sums[int(0.975 * len(sums)) :].mean(),
    }


@cache
def _sums(df, horizon, params, sigma):
    z = law(df).draw((horizon, 400_000), np.random.default_rng(7))
    return np.sort((z * volatility_of(z, params, sigma) / sigma).sum(axis=0))


def overlap_garch(shape, rng, df=5, params=GJR, horizon=10):
    """The forecast is the true law of the sum, interpolated between 7 starting volatilities."""
    daily, sigma = garch((shape[0] + horizon - 1, shape[1]), rng, df, params)
    loss, sigma = sliding_window_view(daily, horizon, axis=0).sum(axis=-1), sigma[: shape[0]]
    grid, out = np.geomspace(0.42, 4, 7), {name: np.zeros(shape) for name in ALL}
    for start, corner in zip(grid, np.eye(len(grid)), strict=True):
        share = np.interp(np.log(sigma), np.log(grid), corner)
        here = share > 0
        figures = _of_sums((loss / sigma)[here], _sums(df, horizon, params, float(start)))
        for name, values in figures.items():
            out[name][here] += share[here] * values * (1 if name == "pit" else sigma[here])
    return {"pnl": -loss, **out}


# ---------------------------------------------------------------- faulty


def vt_like(shape, rng):
    """Standard normal losses whose size follows a Gaussian ARMA(1, 1) copula (0.95, -0.85)."""
    e = rng.standard_normal((BURN_IN + shape[0], shape[1]))
    z = e.copy()
    for day in range(1, len(z)):
        z[day] += 0.95 * z[day - 1] - 0.85 * e[day - 1]
    u = law(None).cdf(z[BURN_IN:] / math.sqrt(1 + 0.1**2 / (1 - 0.95**2)))
    return forecast(law(None).ppf((1 + u) / 2) * rng.choice([-1, 1], shape), 1.0, None)


def constant_var(shape, rng, params=GARCH):
    """GARCH-t6, forecast by its unconditional law."""
    long_run = np.sort(garch((2000, 500), np.random.default_rng(7), 6, params)[0].ravel())
    loss, _ = garch(shape, rng, 6, params)
    figures = _of_sums(loss, long_run)
    return {"pnl": -loss, **{n: np.broadcast_to(v, shape).copy() for n, v in figures.items()}}


def historical_on_garch(shape, rng, params=GARCH):
    return _historical(garch((250 + shape[0], shape[1]), rng, 6, params)[0], 250)


def sluggish(shape, rng):
    """GARCH-t6; the forecast follows the square root of the volatility."""
    loss, sigma = garch(shape, rng)
    return forecast(loss, np.sqrt(sigma), 6)


RIGHT_EACH_DAY = {
    "Normal": true_iid,
    "GARCH": true_garch,
    "GJR with t4 shocks": partial(true_garch, df=4, params=GJR),
    "Positions that jump": partial(with_jumps, design=partial(true_iid, df=5)),
    "VaR and ES with two digits": rounded_var,
    "Drifting tails": drifting_tails,
    "Drifting gamma": drifting_gamma,
    "Drifting tails, on GARCH": partial(on_garch, design=drifting_tails),
    "Drifting gamma, on GARCH": partial(on_garch, design=drifting_gamma),
}
RIGHT_ON_AVERAGE = {
    **{f"GARCH by {n:,} scenarios": partial(monte_carlo, draws=n) for n in (1000, 5000)},
    "Historical simulation of t5": historical,
    "The same, renewed weekly": partial(historical, every=5),
    "The same, renewed monthly": partial(historical, every=21),
    "The same, with positions that jump": partial(historical, position=True),
    "Age-weighted, with a decay of 0.99": age_weighted,
    "Filtered by the true volatility": filtered,
    "Filtered by an EWMA": partial(filtered, by="ewma"),
    "A normal law on the last 250 days": rolling_normal,
}
TEN_DAYS = {
    "Ten-day GJR with t5 shocks": overlap_garch,
    "Ten-day GARCH with t4 shocks": partial(overlap_garch, df=4, params=GARCH),
}
ESTIMATED = {
    f"{family} on {window:,} days, {when}": partial(refitted, window=window, params=params, every=n)
    for family, params, when, n in (
        ("GARCH", GARCH, "refitted monthly", 21),
        ("GJR", GJR, "refitted monthly", 21),
        ("GARCH", GARCH, "never refitted", 10**6),
    )
    for window in (1000, 500)
}
FAULTY = {
    "Losses 15% too large": partial(true_iid, scale=1.15),
    "The same, on GARCH": partial(true_garch, scale=1.15),
    "Large moves follow large moves": vt_like,
    "Large moves follow large moves, and positions jump": partial(with_jumps, design=vt_like),
    "A constant VaR on GARCH": constant_var,
    "A constant VaR on GARCH, and positions jump": partial(with_jumps, design=constant_var),
    "Historical simulation on GARCH": historical_on_garch,
    "A VaR that follows volatility halfway": sluggish,
}
