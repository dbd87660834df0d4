"""Instruments with three receivers, on which only port 1 drives."""

from vnakit.acquisition.sweep import Sweep
from vnakit.network.arrays import Complex, matrices

from .base import Waves


def forward_waves(sweep: Sweep, s11: Complex, s21: Complex) -> Waves:
    """Return two ratios as waves, with zeros for those that cannot be measured."""
    size = len(sweep.ports or ())
    a, b = matrices([[s11 * 0 + 1, 0], [0, 0]]), matrices([[s11, 0], [s21, 0]])
    return Waves(a[:, :size, :size], b[:, :size, :size])
