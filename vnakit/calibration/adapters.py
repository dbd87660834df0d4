"""An adapter or probe from one-port calibrations at its two ends."""

import numpy as np

from vnakit.calibration.calibration import Calibration
from vnakit.calibration.recipe import check_delay, name_ports
from vnakit.calibration.roots import choose_transmission_signs
from vnakit.errors import CalibrationError, warn
from vnakit.network import waves
from vnakit.network.arrays import Complex, Real, columns, matrices, squared_magnitude
from vnakit.network.grid import grid_mismatch, require_same_grid
from vnakit.network.network import Network
from vnakit.units import describe_bands, parse_quantity


def extract_adapter(
    before: Calibration,
    behind: Calibration,
    *,
    port: int | None = None,
    delay: float | str | None = None,
    estimate: Network | None = None,
) -> Network:
    """Return the reciprocal two-port between the planes of two calibrations, with its port 1 towards the analyser.

    With unprimed terms before the adapter, primed ones behind it, and d = Ed' − Ed:

        S11 = d / (Er + Es d)      S21² = Er' (1 − Es S11)² / Er      S22 = Es' − Es S21² / (1 − Es S11)

    R. F. Bauer and P. Penfield, "De-embedding and unterminating", IEEE Transactions on Microwave Theory and Techniques
    22(3), 1974.

    Args:
        before, behind: Both made from raw data of the same port: without the adapter, and at its far end.
        port: Which port, if the calibrations share several.
        delay: Its rough one-way delay in seconds, which picks the sign of S21. Without it the adapter must pass DC.
        estimate: A rough two-port in place of the delay, as a waveguide needs.
    """
    shared = [each for each in before.ports if each in behind.ports and port in (None, each)]
    if len(shared) != 1:
        raise CalibrationError(
            f"The calibrations are of {name_ports(before.ports)} and of {name_ports(behind.ports)}. Name one port that "
            "both have."
        )
    if behind.recipe and behind.recipe.second_tier and not (before.recipe and before.recipe.second_tier):
        raise CalibrationError("The calibration behind the adapter is a second tier: its error box is the adapter.")
    f = before.f
    require_same_grid(f, behind.f, "The two calibrations", "Make both with the same sweep.")
    (ed, er, es, z_near), (far_ed, far_er, far_es, z_far) = (_port_terms(each, *shared) for each in (before, behind))
    s11 = (far_ed - ed) / (er + es * (far_ed - ed))
    squared = far_er * (1 - es * s11) ** 2 / er
    s22 = far_es - es * squared / (1 - es * s11)
    z0 = columns([z_near, z_far])
    root = np.sqrt(squared)
    signs, doubt = choose_transmission_signs(f, root, _rough_transmission(f, delay, estimate))
    s21 = np.where(signs < 0, -root, root)
    doubts = [*before.diagnostics.warnings, *behind.diagnostics.warnings]
    if doubt:
        doubts.append(
            warn(f"The sign of the adapter's transmission is uncertain: {doubt}. Give its delay or an estimate.")
        )
    if (gain := squared_magnitude(s21) + squared_magnitude(s11) > 1.02).mean() > 0.5:
        doubts.append(warn(f"The adapter shows gain at {describe_bands(f, gain)}. Were the calibrations swapped?"))
    # Reciprocity means S12 = S21 in travelling waves, whatever the references.
    definition: waves.WaveDefinition = "power" if waves.is_real(z0) else "travelling"
    s = matrices([[s11, s21], [s21, s22]])
    return Network(f, s, z0, wave_definition=definition, name="adapter", warnings=doubts, corrected=True)


def _rough_transmission(f: Real, delay: float | str | None, estimate: Network | None) -> Complex | None:
    if estimate is None:
        return None if delay is None else np.exp(-2j * np.pi * f * check_delay(parse_quantity(delay, "s"), "adapter"))
    if delay is not None or not isinstance(estimate, Network) or estimate.nports != 2:
        raise CalibrationError("The adapter's estimate is a two-port Network, and stands in place of its delay.")
    return (estimate.interpolate(f) if grid_mismatch(f, estimate.f) else estimate).s[:, 1, 0]


def _port_terms(calibration: Calibration, port: int) -> tuple[Complex, Complex, Complex, Complex]:
    k, terms = calibration.ports.index(port), calibration.model.select([calibration.ports.index(port)]).terms
    if calibration.method == "response":
        raise CalibrationError("A response calibration does not measure the match, so it cannot give an adapter.")
    return terms["leakage"][:, 0, 0], terms["tracking"][:, 0, 0], terms["match"][:, 0, 0], calibration.z0[:, k]
