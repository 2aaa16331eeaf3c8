"""Covariances of delayed copies of a signal, without stacking the copies."""

import numpy as np


class LaggedProducts:
    """Sums of outer products of `[x(t), x(t - stride), ..., x(t - delays * stride)]`, kept apart
    for samples inside events and outside them.
    """

    def __init__(self, n_features: int, delays: int, stride: int) -> None:
        self._lags = np.arange(delays + 1) * stride
        self._stride, self._n_features = stride, n_features
        size = len(self._lags) * n_features
        self._first_row = np.zeros((n_features, size))
        self._edges, self._inside = np.zeros((size, size)), np.zeros((size, size))
        self.n_inside = self.n_outside = 0

    def add(self, x: np.ndarray, inside: np.ndarray, first: int) -> None:
        """Count samples `first` onward of `(time, features)`. `first` must cover the delays."""
        x, stop = x.astype(np.float64, copy=False), len(x)
        self._first_row += np.hstack(
            [x[first:].T @ x[first - lag : stop - lag] for lag in self._lags]
        )
        if len(self._lags) > 1:
            for sign, edge in ((1, first), (-1, stop)):
                rows = self._stack(x, np.arange(edge - self._stride, edge), self._lags[:-1])
                self._edges[: rows.shape[1], : rows.shape[1]] += sign * rows.T @ rows
        times = first + np.flatnonzero(inside[first:])
        rows = self._stack(x, times, self._lags)
        self._inside += rows.T @ rows
        self.n_inside += len(times)
        self.n_outside += stop - first - len(times)

    def covariances(self) -> tuple[np.ndarray, np.ndarray]:
        """Inside events, and outside them."""
        n = self._n_features
        total = np.zeros_like(self._inside)
        total[:n], total[:, :n] = self._first_row, self._first_row.T
        # Delaying both factors by one stride only moves the two ends of the sum.
        for row in range(n, len(total), n):
            above = slice(row - n, row)
            total[row : row + n, n:] = total[above, :-n] + self._edges[above, :-n]
        return self._inside / self.n_inside, (total - self._inside) / self.n_outside

    def _stack(self, x: np.ndarray, times: np.ndarray, lags: np.ndarray) -> np.ndarray:
        return x[times[:, None] - lags].reshape(len(times), len(lags) * self._n_features)
