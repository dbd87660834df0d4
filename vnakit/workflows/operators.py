"""Who connects each standard in a guided calibration: a person at the terminal, a program, or the simulator."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from vnakit.calibration.definitions import Definer
from vnakit.calibration.methods import find_method
from vnakit.calibration.recipe import TRANSMITTING, Kind, Recipe, Standard, name_ports
from vnakit.errors import InstrumentError
from vnakit.network.arrays import Real, matrices
from vnakit.network.network import Network
from vnakit.units import SPEED_OF_LIGHT, format_quantity


@dataclass(frozen=True, eq=False)
class Connection:
    """A request to connect one standard. As text it is the instruction for a person.

    Attributes:
        step, steps: Its place among all the connections, from 1.
        network: A standard as the recipe describes it, for attaching to a simulator.
    """

    standard: Standard
    step: int
    steps: int
    network: Network

    @property
    def kind(self) -> Kind:
        return self.standard.kind

    @property
    def ports(self) -> tuple[int, ...]:
        return self.standard.ports

    def __str__(self) -> str:
        standard, where = self.standard, name_ports(self.ports)
        if standard.kind == "isolation":
            return f"Connect loads to {where}"
        names = standard.definition if isinstance(standard.definition, tuple) else (standard.definition,)
        details = [standard.name or " and ".join(name for name in names if isinstance(name, str))]
        details += [format_quantity(standard.length, "m", 4)] if standard.length else []
        if standard.kind not in TRANSMITTING and standard.sex:
            details.append(standard.sex if isinstance(standard.sex, str) else " and ".join(standard.sex))
        what = standard.kind + (f" ({', '.join(filter(None, details))})" if any(details) else "")
        return f"Connect the {what} {'between' if standard.kind in TRANSMITTING else 'to'} {where}"


# Returns once the connection is made. To stop, it raises.
Operator = Callable[[Connection], object]


def wait_for_enter(instruction: str) -> None:
    """Ask on the error stream, which keeps the output free for results."""
    if sys.stdin is not None and sys.stdin.isatty():
        _forget_typing()
    print(f"{instruction}, then press Enter. ", end="", file=sys.stderr, flush=True)
    if sys.stdin is None or not sys.stdin.readline():
        print(file=sys.stderr)
        raise InstrumentError("Nobody answered the prompt. Run this at a terminal, or give an operator from Python.")


def _forget_typing() -> None:
    """Enter pressed twice must not answer the next prompt, before anyone has changed the connection."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(OSError, termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def ask_at_terminal(connection: Connection) -> None:
    wait_for_enter(f"[{connection.step}/{connection.steps}] {connection}")


def described_standard(recipe: Recipe, standard: Standard, f: Real) -> Network:
    """Return a standard that is just as the recipe describes it, with its ports in the order of `standard.ports`.

    A line that is not described is a quarter wave longer than the thru in the middle of the band.
    """
    definer = Definer(recipe, find_method(recipe.method), f)
    ports = tuple(sorted(standard.ports))
    defined = definer.define(standard, ports)
    s, z0 = defined.s, np.array(definer.z0)
    index = np.sqrt(np.asarray(recipe.options.get("eps_eff", 1), dtype=complex))
    gamma = 2j * np.pi * f * index / SPEED_OF_LIGHT
    thru_length = next((other.length or 0.0 for other in recipe.standards if other.kind == "thru"), 0.0)
    if standard.kind == "load" and {"load_resistance", "load_inductance"} & set(recipe.options):
        resistance, inductance = recipe.options.get("load_resistance", z0), recipe.options.get("load_inductance", 0)
        impedance = resistance + 2j * np.pi * f * inductance
        s = ((impedance - z0) / (impedance + z0))[:, None, None] * np.eye(len(ports))
    elif standard.kind in TRANSMITTING and (
        standard.length is not None or (standard.kind == "line" and not defined.explicit)
    ):
        quarter_wave = np.pi / (gamma[0] + gamma[-1]).imag
        passed = np.exp(-gamma * (thru_length + quarter_wave if standard.length is None else standard.length))
        s = matrices([[0, passed], [passed, 0]])
        z0 = np.asarray(recipe.options.get("line_impedance", z0))
        if "line_capacitance" in recipe.options:
            z0 = index / (SPEED_OF_LIGHT * recipe.options["line_capacitance"])
    elif standard.kind not in TRANSMITTING:
        s = s * np.exp(-gamma * (2 * (standard.offset or 0.0) + thru_length))[:, None, None]
    network = Network(f, s, z0.reshape(-1, 1), wave_definition="pseudo", name=standard.name or standard.kind)
    return network.select_ports([ports.index(port) + 1 for port in standard.ports])
