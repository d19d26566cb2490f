"""Fit Student's t to many windows at once."""

import numpy as np
from scipy import special

import tailcheck as tc
from tailcheck.numerics import maximise

_DF_RANGE = (2.05, 500.0)


def fit_student(windows: tc.Array) -> tc.Array:
    """The mean, standard deviation and degrees of freedom of each row, by maximum likelihood.

    A value with r = (x - location) / s adds -ln(s sqrt(df) B(1/2, df/2)) - (df + 1) ln(1 + r^2 /
    df) / 2. For one row, `scipy.stats.t.fit` does the same, and gives the scale s.
    """
    centre, spread = windows.mean(axis=1), windows.std(axis=1)
    x = (windows - centre[:, None]) / spread[:, None]

    def log_likelihood(point: tc.Array, rows: tc.Array) -> tuple[tc.Array, tc.Array, tc.Array]:
        """The mean over a window, in (location, ln scale, ln df)."""
        s, v = np.exp(point[:, 1]), np.exp(point[:, 2])
        r = (x[rows] - point[:, :1]) / s[:, None]
        w = 1 / (v[:, None] + r * r)
        logs = np.log1p(r * r / v[:, None]).mean(axis=1)
        rw, rrw, ww, rww, rrww = (
            (r**k * w**j).mean(axis=1) for k, j in ((1, 1), (2, 1), (0, 2), (1, 2), (2, 2))
        )

        value = -special.betaln(0.5, v / 2) - np.log(v) / 2 - np.log(s) - (v + 1) / 2 * logs
        gammas = [
            (special.polygamma(k, (v + 1) / 2) - special.polygamma(k, v / 2)) / 2 ** (k + 1)
            for k in (0, 1)
        ]
        by_v = gammas[0] - 1 / (2 * v) - logs / 2 + (v + 1) * rrw / (2 * v)
        by_v_twice = (
            gammas[1] + 1 / (2 * v * v) + rrw / v - (v + 1) * (rrw + v * rrww) / (2 * v * v)
        )
        gradient = np.stack([(v + 1) * rw / s, (v + 1) * rrw - 1, v * by_v], axis=1)

        hessian = np.empty((len(rows), 3, 3))
        hessian[:, 0, 0] = -(v + 1) * (v * ww - rrww) / s**2
        hessian[:, 1, 1] = -2 * v * (v + 1) * rrww
        hessian[:, 2, 2] = v * v * by_v_twice + v * by_v
        hessian[:, 0, 1] = hessian[:, 1, 0] = -2 * v * (v + 1) * rww / s
        hessian[:, 0, 2] = hessian[:, 2, 0] = v * (rw - (v + 1) * rww) / s
        hessian[:, 1, 2] = hessian[:, 2, 1] = v * (rrw - (v + 1) * rrww)
        return value, gradient, hessian

    start = np.tile([0, np.log(0.8), np.log(6)], (len(x), 1))
    low, high = np.log(_DF_RANGE)
    best, _ = maximise(
        log_likelihood, start, lower=[-np.inf, -20, low], upper=[np.inf, np.inf, high]
    )
    df = np.exp(best[:, 2])
    deviation = spread * np.exp(best[:, 1]) * np.sqrt(df / (df - 2))
    return np.array([centre + spread * best[:, 0], deviation, df])
