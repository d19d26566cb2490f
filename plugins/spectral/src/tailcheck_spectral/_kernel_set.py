"""Several kernels taken together."""

from functools import partial

import numpy as np

import tailcheck as tc
from tailcheck_spectral._pits import TAIL_FLOOR, days_present


class KernelSet:
    """Kernels with their joint null moments, checked once."""

    def __init__(self, kernels: tuple[tc.Kernel, ...]) -> None:
        self.kernels = kernels
        self.mean, self.covariance = tc.null_moments(kernels)
        with np.errstate(all="ignore"):
            at_one = [np.atleast_2d(each.evaluate(np.ones(1), np.zeros(1))) for each in kernels]
        self.widths = [len(values) for values in at_one]
        self.unbounded = [not np.isfinite(values).all() for values in at_one]
        self.start = min(each.support()[0] for each in kernels)
        self.end = max(each.support()[1] for each in kernels)
        spread = np.sqrt(np.diag(self.covariance))
        if not (spread > 0).all():
            raise ValueError("a kernel is constant, so it can test nothing")
        eigenvalues, vectors = np.linalg.eigh(self.covariance / np.outer(spread, spread))
        if eigenvalues[0] < 1e-10:
            owners = np.repeat(np.arange(1, len(kernels) + 1), self.widths)
            involved = ", ".join(map(str, np.unique(owners[np.abs(vectors[:, 0]) > 1e-4])))
            raise ValueError(
                f"the kernels number {involved} are linearly dependent, so their covariance "
                "matrix is singular. Remove one of them."
            )
        self.whitening = (vectors / np.sqrt(eigenvalues)).T / spread

    def values(self, number: int, sample: tc.Sample) -> tuple[tc.Events, tc.Array]:
        """One kernel's W on the days inside or above its window, one row for each function."""
        kernel = self.kernels[number]
        found = sample.tail(kernel.support()[0])
        tail = found.tail_probability
        tail = np.maximum(tail, TAIL_FLOOR) if self.unbounded[number] else tail
        return found.events, np.atleast_2d(kernel.evaluate(found.pit, tail))

    def standardised_sums(self, sample: tc.Sample) -> tc.Array:
        """sqrt(n) Sigma^(-1/2) (mean W - mu), of shape (functions, samples).

        Its squares add up to T_n of Gordy and McNeil (2020), eq. 6.
        """

        def total(number: int) -> tc.Array:
            events, values = self.values(number, sample)
            return events.sum(values)

        sums = [
            sample.cached(("spectral sum", kernel), partial(total, number))
            for number, kernel in enumerate(self.kernels)
        ]
        days = days_present(sample)
        excess = (np.concatenate(sums) - self.mean[:, None] * days) / np.sqrt(days)
        return np.asarray(np.einsum("ij,js->is", self.whitening, excess))
