"""An ARMA(2,2) for daily closes, fitted by conditional least squares, and its forecasts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_LARGEST_PARTIAL = 0.9999
# A slow and a fast root, partly cancelled by the moving average: the usual shape for a volatility index.
_START = (0.99, -0.6, 0.7, 0.0)


@dataclass(frozen=True)
class Arma:
    """x(t) = ar[0] x(t−1) + ar[1] x(t−2) + e(t) + ma[0] e(t−1) + ma[1] e(t−2), where x = close − mean."""

    mean: float
    ar: tuple[float, float]
    ma: tuple[float, float]

    def shocks(self, closes: Floats) -> Floats:
        """The first two closes are taken as given, with no shock."""
        from scipy.linalg.lapack import dtbtrs

        x = closes - self.mean
        unexplained = np.concatenate([[0, 0], x[2:] - self.ar[0] * x[1:-1] - self.ar[1] * x[:-2]])
        # The recursion is a banded triangular system. scipy.signal's filter takes a second to import.
        bands = np.ones((3, len(x)), order="F")
        bands[1], bands[2] = self.ma
        return dtbtrs(bands, unexplained, uplo="L", diag="U")[0]

    def forecast(self, closes: Floats, origins: NDArray[np.intp], steps: NDArray[np.intp]) -> Floats:
        """The close expected `steps` (1 or more) after each of the closes numbered `origins` (1 or more)."""
        x, e = closes - self.mean, self.shocks(closes)
        # A row for each step, from −1 on, holds the weights of x(t), x(t−1), e(t) and e(t−1).
        weights = np.zeros((max(int(steps.max()), 2) + 2, 4))
        weights[0, 1] = weights[1, 0] = 1
        weights[2, 2:], weights[3, 2] = self.ma, self.ma[1]
        for row in range(2, len(weights)):
            weights[row] += self.ar[0] * weights[row - 1] + self.ar[1] * weights[row - 2]
        state = np.column_stack([x[origins], x[origins - 1], e[origins], e[origins - 1]])
        return self.mean + (weights[steps + 1] * state).sum(axis=1)


def fit_arma(closes: Floats) -> Arma | None:
    """About the closes' mean. None unless the search converges on a process that reverts to it."""
    from scipy.optimize import least_squares

    if np.ptp(closes) == 0:
        return None
    mean = float(closes.mean())

    def model(partials: Floats) -> Arma:
        # Any partial autocorrelations inside ±1 give a stationary, invertible process.
        a, b, c, d = map(float, partials)
        return Arma(mean, (a * (1 - b), b), (-c * (1 - d), -d))

    fit = least_squares(
        lambda partials: model(partials).shocks(closes),
        _START,
        bounds=(-_LARGEST_PARTIAL, _LARGEST_PARTIAL),
        x_scale="jac",
    )
    return model(fit.x) if fit.success and not fit.active_mask[0] else None
