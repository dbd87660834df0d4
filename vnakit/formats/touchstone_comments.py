"""The comments of a Touchstone file, in which HFSS and others give the true port impedances.

After each point HFSS writes "! Gamma" and "! Port Impedance", each followed by a complex number for every port, or by a
matrix of them. Further comment lines of numbers continue the list.
"""

import re
from array import array

import numpy as np

from vnakit.errors import warn
from vnakit.formats.text import Line, Rows, Text, comment_of
from vnakit.network.arrays import Complex

_SOLVER_NUMBERS = re.compile(r"\s*+(?:(port\s*impedance|gamma)[\s!]*+)?([+-]?[\d.][\d\s.,;eEdD+-]*)$", re.IGNORECASE)
_ABOUT_IMPEDANCE = re.compile(r"\s*port\s*(?:impedance|z\b)", re.IGNORECASE)
_STATED_OHMS = re.compile(r"(?<![\w.\[])\d+(?:\.\d+)?(?![\w.]*\s*[:=\]])")


class Comments:
    """The lines of text, and apart from them the numbers of the comments that give impedances."""

    def __init__(self, text: Text, first_data_line: int) -> None:
        self.lines: list[str] = []
        self.warnings: list[str] = []
        self._text, self._first_data_line = text, first_data_line
        # Where each list starts: in the file, and among the numbers.
        self._offsets, self._firsts, self._numbers = array("q"), array("q"), array("d")
        self._in_words: list[Line] = []

    def add_text(self, line: Line, comment: str) -> None:
        self.lines.append(comment)
        if _ABOUT_IMPEDANCE.match(comment):
            self._in_words.append(line)

    def add_numbers(self, line: Line, words: list[str], *, starts_list: bool) -> None:
        if starts_list:
            self._offsets.append(line.start)
            self._firsts.append(len(self._numbers))
        try:
            self._numbers.extend([float(word) for word in words])
        except ValueError:
            self._numbers.extend([self._text.number(word.rstrip(","), line.start) for word in words])

    def impedances(self, points: int, ports: int, declared: Complex) -> Complex | None:
        """Return the (F, N) impedances that the comments give, if they do. `declared` are those of the header."""
        text, offsets = self._text, self._offsets
        if self._in_words and self._is_among_data(last := self._in_words[-1].start):
            raise text.error(last, "these port impedances are not numbers. Export the data renormalised to 50 ohm.")
        sizes = np.diff(self._firsts, append=len(self._numbers)) if offsets else np.empty(0)
        one_for_all = len(offsets) == 1 and not self._is_among_data(offsets[0])
        if not offsets or (one_for_all and sizes[0] != 2 * ports):
            self._doubt_remarks([*self._in_words, *map(text.line_at, offsets)], declared)
            return None
        if (wrong := (sizes != sizes[0]) | (sizes[0] not in (2 * ports, 2 * ports**2))).any():
            cause = f"the impedances of {ports} ports are {2 * ports} numbers, not {sizes[wrong.argmax()]}."
            raise text.error(offsets[int(wrong.argmax())], cause)
        if len(offsets) != points and not one_for_all:
            raise text.error(offsets[-1], f"{len(offsets)} of {points} points have port impedances. Is it cut off?")
        z0 = self._diagonal(np.frombuffer(self._numbers, dtype=complex).reshape(len(offsets), -1), ports)
        if (bad := (~np.isfinite(z0) | (z0.real < 0) | (z0 == 0)).any(axis=1)).any():
            cause = "a port impedance is zero, negative or infinite. Export the data renormalised to 50 ohm."
            raise text.error(offsets[int(bad.argmax())], cause)
        return z0

    def _is_among_data(self, offset: int) -> bool:
        return self._text.line_number(offset) >= self._first_data_line

    def _diagonal(self, z0: Complex, ports: int) -> Complex:
        diagonal = z0[:, :: ports + 1] if z0.shape[1] > ports else z0
        if np.count_nonzero(z0) > np.count_nonzero(diagonal):
            cause = "the port impedance matrix couples the ports, and only its diagonal was kept. Export renormalised."
            self.warnings.append(warn(str(self._text.error(self._offsets[0], cause))))
        return diagonal

    def _doubt_remarks(self, remarks: list[Line], declared: Complex) -> None:
        for line in remarks:
            if {float(ohms) for ohms in _STATED_OHMS.findall(line.text[:2000])} - {0, *declared.real.tolist()}:
                cause = "this comment names other port impedances than the header, whose own were used. Check them."
                self.warnings.append(warn(str(self._text.error(line.start, cause))))
                return


def read_comments(text: Text, rows: Rows) -> Comments:
    comments = Comments(text, text.line_number(rows.start) + int(rows.lines[0]))
    trailing: set[str] = set()
    block, block_end = "", -1
    for line in text.lines_holding(b"!"):
        comment = comment_of(line.text)
        alone = line.text.lstrip('"').startswith("!")
        match = _SOLVER_NUMBERS.match(comment)
        if match and (match[1] or (alone and line.start == block_end)):
            block, block_end = (match[1] or block).lower(), line.end
            if block != "gamma":
                comments.add_numbers(line, match[2].replace(";", " ").split(), starts_list=bool(match[1]))
        elif alone or comment not in trailing:  # "! row 1" after each point is kept once
            comments.add_text(line, comment)
            trailing.update(() if alone else [comment])
    return comments
