"""Continuing a sweep a little beyond its ends, as transforms to time need.

Both functions treat the data as a sum of echoes, learn where in time those lie, and return the best linear prediction.
"""

import numpy as np

from vnakit.network.arrays import Complex, Real, squared_magnitude

# Points further from the edge than these add cost, but little knowledge of what lies beyond it.
_LOW_POINTS = 48
_EDGE_POINTS = 1024
# The latest echoes tried, as shares of the unambiguous range. Only the time that they leave empty predicts anything.
_DELAYS = np.concatenate([[0.9, 0.82, 0.73], 0.63 * 0.7 ** np.arange(17)])


def towards_dc(f: Real, values: Complex, wanted: Real) -> Complex:
    """Return (F, K) responses at frequencies below the sweep.

    A real response has S(−f) = conj S(f), so the gap around DC has data on both sides. Echoes spread evenly up to
    some delay give the covariance sinc; that delay and the noise are chosen for each column by their likelihood.
    """
    # Thin out a dense sweep, so that the points used reach well beyond the width of the gap.
    reach = max(int(np.searchsorted(f, 4 * f[0])), _LOW_POINTS)
    used = slice(0, reach, -(-reach // _LOW_POINTS))
    known = np.concatenate([-f[used], f[used]])
    data = np.concatenate([values[used].conj(), values[used]])
    result = np.zeros((len(wanted), values.shape[1]), dtype=complex)
    best = np.full(values.shape[1], np.inf)
    longest = 1 / np.median(np.diff(f[used]))
    for delay in longest * _DELAYS:
        strengths, modes = np.linalg.eigh(_covariance(known, known, delay))
        amplitudes = modes.conj().T @ data
        for noise in 10.0 ** np.arange(-12, 0):
            spread = (np.maximum(strengths, 0) + noise)[:, None]
            cost = np.log((squared_magnitude(amplitudes) / spread).sum(axis=0) + 1e-300) + np.log(spread).mean()
            if (better := cost < best).any():
                best[better] = cost[better]
                result[:, better] = _covariance(wanted, known, delay) @ (modes @ (amplitudes / spread)[:, better])
    return result


def _covariance(rows: Real, columns: Real, delay: float) -> Complex:
    """Return the covariance of echoes from just before time zero until `delay`."""
    apart = np.subtract.outer(rows, columns) * delay
    return np.sinc(1.1 * apart) * np.exp(-0.9j * np.pi * apart)


def beyond_edge(values: Complex, count: int) -> Complex:
    """Return the `count` points that would follow evenly spaced `values`."""
    # A dense sweep is taken as several interleaved ones, so that each reaches far enough back.
    stride = -(-min(len(values), 3 * count) // _EDGE_POINTS)
    following = np.zeros(count, dtype=complex)
    for phase in range(stride):
        known = values[len(values) - stride + phase :: -stride][_EDGE_POINTS - 1 :: -1]
        if known.any():
            following[phase::stride] = _predict(known, len(following[phase::stride]))
    return following


def _predict(known: Complex, count: int) -> Complex:
    """Return the extension of least energy, each time being weighted by the power that was last found there."""
    from scipy.fft import next_fast_len
    from scipy.linalg import solve_toeplitz

    extended = known
    size = next_fast_len(4 * (len(known) + count))
    for _ in range(3):
        power = squared_magnitude(np.fft.ifft(extended * np.kaiser(len(extended), 9), size))
        power = power / power.max() + 1e-10
        weights = solve_toeplitz(np.fft.fft(power)[: len(known)], known)
        predicted = np.fft.fft(power * np.fft.ifft(weights, size)) * size
        extended = np.concatenate([predicted[size - count :], known, predicted[len(known) : len(known) + count]])
    return extended[len(extended) - count :]
