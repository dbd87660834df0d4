"""The check that a passive DUT shows no gain once its fixtures are removed."""

import numpy as np

from vnakit.errors import warn
from vnakit.network import properties
from vnakit.network.arrays import Real
from vnakit.network.network import Network
from vnakit.units import describe_bands

# Gain below this is within the error of a good calibration.
TOLERATED_DB = 0.1
# The most that is put down to noise, however rough the trace.
_NOISE_LIMIT_DB = 0.5
# A DUT counts as active if it shows this much gain with its fixtures still on, or this much in one direction only.
_ACTIVE_AS_MEASURED_DB = 1.0
_AMPLIFIER_DB = 3.0


def checked_for_gain(dut: Network, measured: Network, passive: bool | None) -> Network:
    """Return the DUT, with a warning if it shows gain and is passive. None infers whether it is."""
    if passive is False:
        return dut
    gain = _gain_of(dut)
    if gain.max() <= 10 ** (TOLERATED_DB / 10):
        return dut
    db = 10 * np.log10(np.maximum(gain, 1e-30))
    scatter = np.median(abs(np.diff(db, 2))) if len(db) > 20 else 0.0
    excess = db > TOLERATED_DB + min(2.5 * scatter, _NOISE_LIMIT_DB)  # four standard deviations of white noise
    if not excess.any() or (passive is None and _looks_active(dut, measured, db)):
        return dut
    message = warn(
        f"{measured.describe('The DUT')} shows up to {db.max():.2f} dB of gain after de-embedding, at "
        f"{describe_bands(dut.f, excess)}. A passive DUT cannot, so the fixtures removed differ from those it was "
        "measured in: check their orientation, loss and impedance. If the DUT is active, say so with passive=False "
        "(--active)."
    )
    return dut.replace(warnings=(*dut.warnings, message))


def _gain_of(network: Network) -> Real:
    """Return the most power out for unit power in."""
    return 1 + properties.passive(network).deviation


def _looks_active(dut: Network, measured: Network, db: Real) -> bool:
    if _gain_of(measured).max() > 10 ** (_ACTIVE_AS_MEASURED_DB / 10):
        return True
    # Reciprocal fixtures, however wrong, cannot make a reciprocal DUT one-way.
    size = abs(dut.s[db > _AMPLIFIER_DB])
    one_way = ((size > 1) & (size > 2 * size.swapaxes(1, 2))).any(axis=(1, 2))
    return bool(one_way.size and one_way.mean() > 0.5)
