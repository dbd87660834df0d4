"""From the sources to a covariance: by linearising (JCGM 102:2011, the GUM's Supplement 2), or by Monte Carlo."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from vnakit.calibration.uncertainty.chain import Chain
from vnakit.calibration.uncertainty.sources import Source, changes_for
from vnakit.network.arrays import Complex, Real

Progress = Callable[[int, int], None] | None

# In standard uncertainties. Curvature then costs about 1e-4 of the relative uncertainty, and rounding 1e-11 in S.
_STEP = 1e-4
# How many results are held at once.
_BATCH = 16
_SMALLEST_BLOCK = 1000


def linear(chain: Chain, sources: Sequence[Source], progress: Progress = None) -> tuple[Real, dict[str, Real]]:
    """Return the covariance J Jᵀ, and the (F, N, N) variance from the sources of each name.

    A column of J is how far one standard normal variable moves the result, by a finite difference.
    """
    nominal = chain({})
    covariance = np.zeros((len(nominal), 2 * nominal[0].size, 2 * nominal[0].size))
    variances: dict[str, Real] = {}
    for done, source in enumerate(sources, 1):
        for batch in _batches(_slope(chain, source, x, nominal) for x in np.eye(source.size)):
            covariance += batch @ batch.transpose(0, 2, 1)
            share = np.einsum("fik,fik->fi", batch, batch).reshape(*nominal.shape, 2).sum(axis=3)
            variances[source.name] = variances.get(source.name, 0) + share
        if progress:
            progress(done, len(sources))
    return covariance, variances


def _slope(chain: Chain, source: Source, x: Real, nominal: Complex) -> Complex:
    ahead = (chain(changes_for([(source, _STEP * x)])) - nominal) / _STEP
    if not chain.chooses_roots:
        return ahead
    # A solver that chooses, as among its lines, may jump within the step. It does so on one side only.
    behind = (nominal - chain(changes_for([(source, -_STEP * x)]))) / _STEP
    sizes = [abs(slope).max(axis=(1, 2), keepdims=True) for slope in (ahead, behind)]
    jumped = abs(ahead - behind).max(axis=(1, 2), keepdims=True) > 0.01 * np.minimum(*sizes)
    return np.where(jumped, np.where(sizes[0] < sizes[1], ahead, behind), (ahead + behind) / 2)


def _batches(results: Iterator[Complex]) -> Iterator[Real]:
    """Yield (F, N, N) results side by side as (F, 2N², K): the real and imaginary part of each element, by rows."""
    while batch := list(islice(results, _BATCH)):
        parts = np.array(batch, order="C").view(float).reshape(len(batch), len(batch[0]), -1)
        yield np.ascontiguousarray(parts.transpose(1, 2, 0))


def monte_carlo(
    chain: Chain, sources: Sequence[Source], draws: int, seed: int | None, progress: Progress = None
) -> tuple[Real, Complex]:
    """Return the covariance of the draws, and how far their mean is from the result. Only running sums are kept."""
    nominal = chain({})
    ends = np.cumsum([source.size for source in sources])

    def departures() -> Iterator[Complex]:
        for done, x in enumerate(_normal_draws(int(ends[-1]), draws, seed), 1):
            yield chain(changes_for(zip(sources, np.split(x, ends[:-1]), strict=True))) - nominal
            if progress:
                progress(done, draws)

    total = np.zeros((len(nominal), 2 * nominal[0].size))
    products = np.zeros((*total.shape, total.shape[1]))
    for batch in _batches(departures()):
        total += batch.sum(axis=2)
        products += batch @ batch.transpose(0, 2, 1)
    mean = total / draws
    covariance = (products - total[:, :, None] * mean[:, None, :]) / (draws - 1)
    return covariance, mean.view(complex).reshape(nominal.shape)


def _normal_draws(size: int, draws: int, seed: int | None) -> Iterator[Real]:
    """Yield standard normal vectors, in blocks that are centred and whitened.

    Matching the first two moments takes the sampling error out of the linear part of the result, so that what differs
    from the linear covariance is curvature, and not luck.
    """
    rng = np.random.default_rng(seed)
    blocks = max(1, draws // max(_SMALLEST_BLOCK, 4 * size))
    for k in range(blocks):
        block = rng.standard_normal(((draws + k) // blocks, size))
        if len(block) > size:
            block -= block.mean(axis=0)
            left, _, right = np.linalg.svd(block, full_matrices=False)
            block = left @ right * np.sqrt(len(block) * (draws - 1) / draws)
        yield from block
