"""Uncorrected measurements."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from vnakit.acquisition.sweep import Sweep
from vnakit.errors import InstrumentError
from vnakit.network.arrays import Complex, Real, diagonal, frozen, not_finite
from vnakit.network.grid import as_grid
from vnakit.network.network import Network
from vnakit.units import describe_bands, describe_grid


@dataclass(frozen=True)
class Identity:
    """Which instrument measured."""

    manufacturer: str = ""
    model: str = ""
    serial: str = ""
    firmware: str = ""

    @classmethod
    def parse(cls, reply: str) -> Identity:
        """Read a reply to `*IDN?`."""
        return cls(*(part.strip() for part in reply.strip().strip('"').split(",", 3)))

    def __str__(self) -> str:
        details = ", ".join(f"{name} {value}" for name in ("serial", "firmware") if (value := getattr(self, name)))
        return f"{self.manufacturer} {self.model}{f' ({details})' if details else ''}".strip()


@dataclass(frozen=True, eq=False, repr=False)
class RawSweep:
    """The uncorrected waves of one trigger, with all that describes them.

    Attributes:
        f: (F,) frequencies in hertz, as the instrument reported them.
        a: (F, N, N) reference receivers: `a[:, i, j]` is at `ports[i]` while `ports[j]` drives.
        b: (F, N, N) test receivers, likewise. Waves that the instrument cannot measure are zero in both.
            Only ratios within one column and frequency mean anything.
        ports: The analyser's port numbers, from 1. Empty means 1 to N.
        sweep: The settings as read back from the instrument.
        time: When the sweep ended, in UTC.
        warnings: The doubts raised while measuring.
    """

    f: Real
    a: Complex
    b: Complex
    ports: tuple[int, ...] = ()
    sweep: Sweep | None = None
    identity: Identity = field(default_factory=Identity)
    time: datetime = field(default_factory=lambda: datetime.now(UTC))
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        f = as_grid(self.f)
        a, b = (frozen(np.array(waves, dtype=complex, order="F")) for waves in (self.a, self.b))
        ports = tuple(self.ports) or tuple(range(1, a.shape[-1] + 1))
        if not a.shape == b.shape == (len(f), len(ports), len(ports)):
            raise InstrumentError(
                f"Waves at {len(f)} frequencies and {len(ports)} ports need the shape "
                f"{(len(f), len(ports), len(ports))}, not {a.shape} and {b.shape}."
            )
        drive = diagonal(a)
        if (unusable := not_finite(a) | not_finite(b) | ((drive == 0) & b.any(axis=(0, 1))).any(axis=1)).any():
            raise InstrumentError(
                f"The sweep holds no usable reading at {describe_bands(f, unusable)}. Check that the source is on."
            )
        vars(self).update(f=f, a=a, b=b, ports=ports, warnings=tuple(self.warnings))

    @cached_property
    def ratios(self) -> Network:
        """b / a of the driving port. The column of a port that cannot drive is zero."""
        drive = diagonal(self.a)[:, None, :]
        return Network(self.f, self.b / np.where(drive == 0, 1, drive), warnings=self.warnings)

    @cached_property
    def switch_terms(self) -> Network | None:
        """a / b of each idle port: S21 is the forward term a2/b2, S12 the reverse term a1/b1.

        They mean something only while the ports are connected, as by a thru. None if the instrument cannot see them.
        """
        idle = self.a * ~np.eye(len(self.ports), dtype=bool)
        if not idle.any():
            return None
        return Network(self.f, np.divide(idle, self.b, out=np.zeros_like(idle), where=self.b != 0))

    def __repr__(self) -> str:
        return f"<RawSweep: ports {list(self.ports)}, {describe_grid(self.f)}, {self.time:%Y-%m-%d %H:%M:%S %Z}>"
