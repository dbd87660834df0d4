"""The keys of a kit file. Every importer produces these, and a kit is written back from them."""

from typing import Literal, get_args

import msgspec

FORMAT = 1

Kind = Literal["short", "open", "load", "reflect", "thru", "line"]
Sex = Literal["male", "female"]
Termination = Literal["short", "open", "load"]
Units = Literal["keysight", "rohde-schwarz", "anritsu", "si"]

KINDS: tuple[Kind, ...] = get_args(Kind)
SEXES: tuple[Sex, ...] = get_args(Sex)
TWO_PORT_KINDS = ("thru", "line")


class _Table(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    pass


class StandardEntry(_Table, frozen=True, kw_only=True):
    """One [[standard]]. Coefficients are numbers in the kit's units, or text with a unit."""

    kind: Kind
    name: str = ""
    sex: Sex | None = None
    note: str = ""
    single_source: tuple[str, ...] = ()
    f_min: float | str | None = None
    f_max: float | str | None = None
    termination: Termination | None = None
    delay: float | str | None = None
    length: float | str | None = None
    eps_eff: float | None = None
    loss: float | str | None = None
    offset_z0: float | str | None = None
    c0: float | str | None = None
    c1: float | None = None
    c2: float | None = None
    c3: float | None = None
    l0: float | str | None = None
    l1: float | None = None
    l2: float | None = None
    l3: float | None = None
    resistance: float | str | None = None
    reactance: float | str | None = None
    capacitor_first: bool | None = None
    data: str | None = None
    table: str | None = None
    covariance_table: str | None = None
    uncertainty: float | str | dict[str, float] | None = None

    @property
    def nports(self) -> int:
        return 2 if self.kind in TWO_PORT_KINDS else 1

    @property
    def ending(self) -> str | None:
        """What ends the offset line: "short", "open", "load", or None for a two-port."""
        return None if self.nports == 2 else self.termination or self.kind


class WaveguideEntry(_Table, frozen=True, kw_only=True):
    """The [waveguide] table, in SI units: a rectangular guide's inside dimensions, or any guide's cutoff."""

    width: float | str | None = None
    height: float | str | None = None
    cutoff: float | str | None = None
    resistivity: float | None = None


class KitEntry(_Table, frozen=True, kw_only=True):
    """A whole kit file."""

    name: str = ""
    description: str = ""
    source: str = ""
    z0: float | str = 50.0
    units: Units | None = None
    offset_model: Literal["classic", "exact"] = "classic"
    f_min: float | str | None = None
    f_max: float | str | None = None
    default_sex: Sex | None = None
    repeatability: float | None = None
    waveguide: WaveguideEntry | None = None
    standard: tuple[StandardEntry, ...] = ()
