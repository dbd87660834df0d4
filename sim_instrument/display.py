"""The formats in which an analyser shows a trace."""

import numpy as np

from vnakit.network.arrays import Complex, Real


def formatted(name: str, f: Real, trace: Complex) -> Real | Complex:
    """Return a trace in the format with this short name. The polar formats stay complex."""
    with np.errstate(all="ignore"):
        match name:
            case "MLOG":
                return 20 * np.log10(np.maximum(abs(trace), 1e-10))
            case "MLIN":
                return np.hypot(trace.real, trace.imag)
            case "PHAS":
                return np.rad2deg(np.angle(trace))
            case "UPH":
                return np.rad2deg(np.unwrap(np.angle(trace)))
            case "REAL":
                return trace.real
            case "IMAG":
                return trace.imag
            case "SWR":
                return (1 + abs(trace)) / np.maximum(1 - abs(trace), 1e-10)
            case "GDEL":
                if len(f) < 2 or not np.diff(f).all():
                    return np.zeros(len(f))
                return -np.gradient(np.unwrap(np.angle(trace)), f) / (2 * np.pi)
            case _:
                return trace


def touchstone_columns(f: Real, traces: list[Complex], form: str) -> list[Real]:
    """Return the columns of a Touchstone file in the form "RI", "MA" or "DB"."""
    first, second = {"RI": ("REAL", "IMAG"), "MA": ("MLIN", "PHAS"), "DB": ("MLOG", "PHAS")}[form]
    return [f, *(formatted(name, f, trace).real for trace in traces for name in (first, second))]


def touchstone_order(ports: tuple[int, ...]) -> list[tuple[int, int]]:
    """Return each (receiver, source) as Touchstone 1 orders them: a two-port by columns, others by rows."""
    return [(j, i) if len(ports) == 2 else (i, j) for i in ports for j in ports]
