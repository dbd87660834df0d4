"""What LRM and LRRM share: one known line turns a two-port calibration into a one-port one.

A reflection is the direction of a vector (b, a), and an error box A maps the true vector to the measured one. The line
L reads as M = A L B, so a reflection Γ that reads m on the second port obeys M (1, m) = A L (1, Γ): it is one more
standard for the first port. Vectors here are (F, 2, 1) stacks.
"""

from dataclasses import dataclass

import numpy as np

from vnakit.calibration.models import ErrorBoxes
from vnakit.calibration.problem import Problem, Reflection
from vnakit.calibration.recipe import TRANSMITTING
from vnakit.errors import CalibrationError
from vnakit.network.arrays import Complex, columns, divide, invert, matrices, multiply
from vnakit.network.parameters import s_to_t, t_to_s

OPTIONS = ("load_resistance", "load_inductance")


@dataclass(frozen=True, eq=False)
class KnownLine:
    """The line's T matrices, as defined and as measured."""

    problem: Problem
    actual: Complex
    measured: Complex

    @classmethod
    def of(cls, problem: Problem) -> "KnownLine":
        lines = problem.of_kind(*TRANSMITTING)
        if len(lines) != 1:
            raise CalibrationError(f"This method needs exactly one thru or line, but {len(lines)} were given.")
        if lines[0].kind == "line" and not lines[0].defined:
            raise CalibrationError(f"The {lines[0].label()} must be known: give its delay or its definition.")
        return cls(problem, s_to_t(lines[0].actual), s_to_t(problem.through_boxes(lines[0])))

    def true_vector(self, gamma: Complex, port: int) -> Complex:
        return _vector(gamma, None if port == self.problem.ports[0] else self.actual)

    def read_vector(self, reflection: Reflection) -> Complex:
        return _vector(reflection.measured, None if reflection.port == self.problem.ports[0] else self.measured)

    def model(self, true: tuple[Complex, Complex], read: tuple[Complex, Complex]) -> ErrorBoxes:
        """Return the error boxes, given two vectors and their exact images under A."""
        first = divide(side_by_side(*read), side_by_side(*true))
        first = first / first[:, 1:, 1:]
        left, right = t_to_s(first), t_to_s(multiply(invert(multiply(first, self.actual)), self.measured))
        return ErrorBoxes(
            directivity=columns([left[:, 0, 0], right[:, 1, 1]]),
            match=columns([left[:, 1, 1], right[:, 0, 0]]),
            outward=columns([left[:, 1, 0], right[:, 0, 1]]),
            inward=columns([left[:, 0, 1], right[:, 1, 0]]),
            switch=self.problem.switch,
            isolation=self.problem.isolation(),
        )


def _vector(gamma: Complex, through: Complex | None) -> Complex:
    return matrices([[gamma], [1]]) if through is None else multiply(through, matrices([[1], [gamma]]))


def side_by_side(p: Complex, q: Complex) -> Complex:
    return np.concatenate([p, q], axis=2)


def cross(p: Complex, q: Complex) -> Complex:
    return p[:, 0, 0] * q[:, 1, 0] - p[:, 1, 0] * q[:, 0, 0]


def load_reflection(problem: Problem, load: Reflection, inductance: float) -> Complex:
    """Return Γ of a load as defined, or of `load_resistance`, with an inductance in series."""
    resistance = problem.options.get("load_resistance")
    if isinstance(resistance, str) or isinstance(inductance, str):
        raise CalibrationError("load_resistance and load_inductance are numbers, in ohms and in henries.")
    if resistance is not None and not resistance > 0:
        raise CalibrationError(f"load_resistance must be above 0 ohm, not {resistance!r}.")
    if not abs(inductance) < 1e-6:
        raise CalibrationError(f"load_inductance is in henries, such as 5e-12, not {inductance:g}.")
    impedance = (1 + load.actual) / (1 - load.actual) if resistance is None else resistance / problem.z0
    impedance = impedance + 2j * np.pi * problem.f * inductance / problem.z0
    return (impedance - 1) / (impedance + 1)


def unknown_pairs(problem: Problem, count: int, needs: str) -> list[tuple[Reflection, Reflection]]:
    pairs = problem.reflection_pairs(("short", "open", "reflect"))
    if len(pairs) != count:
        raise CalibrationError(f"This method needs {needs} on both ports, but {len(pairs)} were given.")
    return pairs
