"""IEEE 370's figures: for the quality of any S-parameters, and for whether a 2x-thru is good enough."""

from dataclasses import dataclass

import numpy as np

from vnakit.errors import NetworkError
from vnakit.network import properties, waves
from vnakit.network.arrays import Complex, Mask, Real
from vnakit.network.network import Network

# Each figure is "good", "acceptable" or "inconclusive" above these percentages, and otherwise "poor".
_GRADES = ("good", "acceptable", "inconclusive")
_THRESHOLDS = {"passivity": (99.9, 99, 80), "reciprocity": (99.9, 99, 80), "causality": (80, 50, 20)}

# For each class of 2x-thru, in dB: most insertion loss, least return loss, least return loss over insertion loss.
_CLASSES = {"A": (10, 20, 5), "B": (15, 10, 0), "C": (15, 6, 0)}


@dataclass(frozen=True)
class Quality:
    """The frequency-domain quality figures of IEEE 370, in percent. Flawless data has 100 of each."""

    passivity: float
    reciprocity: float
    causality: float

    @property
    def grades(self) -> dict[str, str]:
        """Each figure as "good", "acceptable", "inconclusive" or "poor"."""
        return {
            name: next((grade for grade, low in zip(_GRADES, lows, strict=True) if getattr(self, name) > low), "poor")
            for name, lows in _THRESHOLDS.items()
        }

    def __str__(self) -> str:
        return ", ".join(f"{name} {getattr(self, name):.2f} % ({grade})" for name, grade in self.grades.items())


def data_quality(network: Network) -> Quality:
    """Return the initial quality figures PQMi, RQMi and CQMi of IEEE 370-2020.

    Each frequency loses a share of its passivity for every 0.1 by which the norm of S exceeds 1.00001, and of its
    reciprocity for every 0.1 by which the mean |Sij − Sji| exceeds 1e-6. Causality is the share of each trace's turning
    that is clockwise, in the worst trace; noise on a dense sweep lowers it towards 50.
    """
    if not isinstance(network, Network):
        raise NetworkError(f"Expected a network, not {network!r}. Read files with vnakit.read first.")
    if not waves.is_real(network.z0):
        network = network.renormalize(network.z0, wave_definition="power")
    s, ports = network.s, network.nports
    norm = np.sqrt(np.maximum(1 + properties.passive(network).deviation, 0))
    asymmetry = abs(s - s.mT).sum(axis=(1, 2)) / max(ports * (ports - 1), 1)
    chords = np.diff(s, axis=0)
    clockwise = (chords[:-1] * chords[1:].conj()).imag
    turning = abs(clockwise).sum(axis=0)
    curved = turning > 1e-20  # the rest turn only by rounding
    share = np.maximum(clockwise, 0).sum(axis=0)[curved] / turning[curved]
    return Quality(_percent(norm - 1.00001), _percent(asymmetry - 1e-6), 100 * float(share.min(initial=1)))


def _percent(excess: Real) -> float:
    return 100 * max(1 - float(np.maximum(excess, 0).mean()) / 0.1, 0)


def class_failures(thru: Complex, name: str) -> dict[str, Mask]:
    """Return where a two-port 2x-thru misses each limit of a class, under the words for that fault."""
    most_loss, least_return, least_margin = _CLASSES[name]
    loss = -20 * np.log10(abs(thru) + 1e-30)
    insertion, returned = np.maximum(loss[:, 1, 0], loss[:, 0, 1]), np.minimum(loss[:, 0, 0], loss[:, 1, 1])
    margin = f"return loss within {least_margin} dB of insertion loss" if least_margin else "S11 or S22 above S21"
    return {
        f"insertion loss above {most_loss} dB": insertion > most_loss,
        f"return loss below {least_return} dB": returned < least_return,
        margin: returned - insertion < least_margin,
    }


def first_failure(f: Real, failures: dict[str, Mask]) -> tuple[float, str]:
    """Return the last frequency before any fault sets in (0 if there is none before), and that fault or "".

    In a dense sweep a fault must last for three points, since noise causes shorter ones.
    """
    run = 3 if len(f) > 100 else 1
    lasting = {fault: np.convolve(where, np.ones(run), "valid") == run for fault, where in failures.items()}
    starts = [(int(where.argmax()), fault) for fault, where in lasting.items() if where.any()]
    if not starts:
        return float(f[-1]), ""
    index, fault = min(starts)
    return (float(f[index - 1]) if index else 0.0), fault


def notched(f: Real, transmission: Complex) -> Mask:
    """Return the points from where a thru first loses 5 dB more than a line can, as towards a via stub's resonance.

    A line's loss grows at most as fast as the frequency.
    """
    loss = np.maximum(-20 * np.log10(abs(transmission) + 1e-30), 0)
    above_dc = np.maximum(f, 1e-9 * f[-1])
    excess = loss - above_dc * np.minimum.accumulate((loss + 1) / above_dc)
    return f > first_failure(f, {"notch": excess > 5})[0]


def class_limits(f: Real, thru: Complex) -> dict[str, float]:
    """Return the frequency up to which a two-port 2x-thru meets each class."""
    return {name: first_failure(f, class_failures(thru, name))[0] for name in _CLASSES}
