"""The verdict on a calibration, and the evidence for it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from vnakit.network.arrays import Mask, Real


@dataclass(frozen=True, eq=False)
class Finding:
    """Something that the user should know.

    Attributes:
        code: A name for programs, such as "ill-conditioned".
        where: The frequencies that it concerns. None for all.
        severity: A warning casts doubt on the result; a note does not.
    """

    code: str
    message: str
    where: Mask | None = field(default=None, repr=False)
    severity: Literal["warning", "note"] = "warning"


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How far a calibration can be trusted.

    Attributes:
        residuals: Where the standards say more than the model needs, how far each misses, over frequency.
        conditioning: The factor by which the standards magnify errors, over frequency; about 1 for a good set.
    """

    findings: tuple[Finding, ...] = ()
    residuals: Mapping[str, Real] = field(default_factory=dict, repr=False)
    conditioning: Real | None = field(default=None, repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.message for finding in self.findings if finding.severity == "warning")

    @property
    def ok(self) -> bool:
        """Whether nothing casts doubt on the calibration. Not every slip can be seen from the standards."""
        return not self.warnings

    @property
    def verdict(self) -> str:
        if not self.ok:
            return f"doubtful ({len(self.warnings)} warning{'s' if len(self.warnings) > 1 else ''})"
        if self.residuals:
            return "good: the standards agree with each other"
        return "no fault seen, but no standard is redundant: verify it with a known device"

    def with_warnings(self, code: str, messages: Iterable[str]) -> Diagnostics:
        added = (Finding(code, message) for message in dict.fromkeys(messages) if message not in self.warnings)
        return Diagnostics((*self.findings, *added), self.residuals, self.conditioning)

    def to_dict(self) -> dict[str, Any]:
        """Return the verdict and the figures that sum it up, as plain values."""

        def spread(values: Real) -> dict[str, float]:
            return {"median": float(np.median(values)), "max": float(values.max())}

        return {
            "ok": self.ok,
            "verdict": self.verdict,
            "findings": [{"code": f.code, "severity": f.severity, "message": f.message} for f in self.findings],
            "residuals": {name: spread(values) for name, values in self.residuals.items()},
            "conditioning": None if self.conditioning is None else spread(self.conditioning),
        }

    def lines(self, *, warnings: bool = True) -> list[str]:
        """Return the evidence and the verdict as text. The warnings can be left out where they were shown already."""
        summary = self.to_dict()
        lines = [
            f"Residual, {name}: median {r['median']:.2g}, worst {r['max']:.2g}"
            for name, r in summary["residuals"].items()
        ]
        if gain := summary["conditioning"]:
            lines.append(f"Conditioning (1 is good): median {gain['median']:.3g}, worst {gain['max']:.3g}")
        shown = [finding for finding in self.findings if warnings or finding.severity != "warning"]
        lines += [f"{finding.severity.capitalize()}: {finding.message}" for finding in shown]
        return [*lines, f"Verdict: {self.verdict}"]

    def __str__(self) -> str:
        return "\n".join(self.lines())
