"""Conversions to and from the objects of scikit-rf, pandas and xarray, none of which vnakit needs."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

import numpy as np

from vnakit.errors import NetworkError, VnakitError, warn
from vnakit.network import notes
from vnakit.network.arrays import compact
from vnakit.network.noise import Noise

if TYPE_CHECKING:
    from vnakit.network.network import Network

_NOISE_COLUMNS = ("nf_min_db", "gamma_opt", "rn")


def _library(module: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise VnakitError(f"This conversion needs {package}. Install it with `pip install {package}`.") from None


def to_skrf(network: Network) -> Any:
    skrf = _library("skrf", "scikit-rf")
    result = skrf.Network(
        frequency=skrf.Frequency.from_f(np.array(network.f), unit="Hz"),
        s=np.array(network.s, order="C"),
        z0=np.array(network.z0, order="C"),
        s_def=network.wave_definition.replace("ll", "l"),
        name=network.name or None,
        comments="\n".join(notes.encode(network)),
    )
    if network.port_labels:
        result.port_modes = np.array([label[0] for label in network.port_labels])
    if (noise := network.noise) is not None:
        # scikit-rf takes the best source reflection against port 1's impedance at the first frequency.
        z0, ours = network.z0[0, 0], noise.z0
        plus, minus = ours * (1 + noise.gamma_opt), z0 * (1 - noise.gamma_opt)
        grid = skrf.Frequency.from_f(np.array(noise.f), unit="Hz")
        result.set_noise_a(grid, nfmin_db=noise.nf_min_db, gamma_opt=(plus - minus) / (plus + minus), rn=noise.rn)
    return result


def from_skrf(network: Any) -> dict[str, Any]:
    """Return the arguments of `Network`."""
    if not all(hasattr(network, name) for name in ("f", "s", "z0", "s_def")):
        raise NetworkError(f"from_skrf takes a skrf.Network, not a {type(network).__name__}.")
    details = notes.decode((network.comments or "").splitlines())
    details["wave_definition"] = network.s_def.replace("veli", "velli")
    # scikit-rf keeps comments through operations that move the ports, so the labels count only where they still fit.
    modes = [str(mode) for mode in network.port_modes]
    if [label[0].upper() for label in details.get("port_labels", ())] != modes:
        details.pop("port_labels", None)
        if set(modes) - {"S"}:
            cause = f"scikit-rf records the modes of the ports ({' '.join(modes)}) but not their pairs"
            details["warnings"].append(warn(f'{cause}. Name them with replace(port_labels=["D1,2", "C1,2", ...]).'))
    if network.noisy:
        details["noise"] = _noise_of(network)
    return {"f": network.f, "s": network.s, "z0": network.z0, "name": network.name or "", **details}


def _noise_of(network: Any) -> Noise:
    """Return noise parameters from the chain correlation matrix, on its own frequencies.

    C = 4kT0 [[Rn, (Fmin − 1)/2 − Rn Yopt*], [(Fmin − 1)/2 − Rn Yopt, Rn |Yopt|²]]
    """
    constants = _library("skrf", "scikit-rf").constants
    correlation = network.noise / (4 * constants.K_BOLTZMANN * constants.T0)
    rn, cross, current = correlation[:, 0, 0].real, correlation[:, 0, 1], correlation[:, 1, 1].real
    rn_y = np.sqrt(np.maximum(rn * current - cross.imag**2, 0)) + 1j * cross.imag
    with np.errstate(all="ignore"):
        gamma_opt = np.where(rn > 0, (rn - 50 * rn_y) / (rn + 50 * rn_y), 0)
    return Noise(network.noise_freq.f, 10 * np.log10(1 + 2 * (cross.real + rn_y.real)), gamma_opt, rn)


def _attributes(network: Network) -> dict[str, Any]:
    """Return what is not an array, as values that netCDF can store."""
    return {
        "name": network.name,
        "wave_definition": network.wave_definition,
        "corrected": int(network.corrected),
        "comments": "\n".join(network.comments),
        "warnings": "\n".join(network.warnings),
    }


def to_pandas(network: Network) -> Any:
    pandas = _library("pandas", "pandas")
    columns = {name: network.s[:, row, column] for name, (row, column) in network.parameter_names.items()}
    attributes = {**_attributes(network), "port_labels": list(network.port_labels)}
    if len(compact(network.z0)) > 1:
        columns |= {f"z0_{port}": z0 for port, z0 in enumerate(network.z0.T, 1)}
    else:
        attributes["z0"] = network.z0[0].tolist()
    if network.noise is not None:
        arrays = {name: getattr(network.noise, name).tolist() for name in ("f", *_NOISE_COLUMNS)}
        attributes["noise"] = {**arrays, "z0": network.noise.z0}
    frame = pandas.DataFrame(columns, index=pandas.Index(network.f, name="f", copy=True), copy=True)
    frame.attrs = attributes
    return frame


def to_xarray(network: Network) -> Any:
    xarray = _library("xarray", "xarray")
    ports = list(network.port_labels or range(1, network.nports + 1))
    variables: dict[str, Any] = {
        "s": (("f", "port_out", "port_in"), np.array(network.s)),
        "z0": (("f", "port"), np.array(network.z0), {"units": "ohm"}),
    }
    coordinates = {"f": ("f", network.f, {"units": "Hz"}), "port_out": ports, "port_in": ports, "port": ports}
    if network.noise is not None:
        variables |= {name: ("noise_f", np.array(getattr(network.noise, name))) for name in _NOISE_COLUMNS}
        variables["noise_z0"] = network.noise.z0
        coordinates["noise_f"] = ("noise_f", network.noise.f, {"units": "Hz"})
    return xarray.Dataset(variables, coordinates, _attributes(network))
