"""The sources that lie in a calibration's standards and options."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from vnakit.calibration.definitions import Definer, per_port
from vnakit.calibration.kits.standard import KitStandard
from vnakit.calibration.problem import Reading
from vnakit.calibration.recipe import REFLECTS, TRANSMITTING, Recipe, Standard
from vnakit.calibration.uncertainty import declared
from vnakit.calibration.uncertainty.chain import Tier
from vnakit.calibration.uncertainty.sources import (
    Effect,
    Inputs,
    complex_basis,
    covariance_basis,
    element_basis,
    figure_at,
    spread_basis,
)
from vnakit.network import waves
from vnakit.network.arrays import Complex
from vnakit.network.network import Network
from vnakit.units import format_quantity


def table_of(standard: Standard) -> declared.Table:
    """Return a standard's inputs as a table."""
    inputs = declared.standard_inputs(standard.uncertainty)
    return {"definition": inputs} if isinstance(inputs, float) else dict(inputs or {})


class StandardSources:
    """Finds the sources in one tier's standards."""

    def __init__(self, tier: Tier, recipe: Recipe, inputs: Inputs) -> None:
        self._tier, self._recipe, self._inputs = tier, recipe, inputs
        self._problem, self._method = tier.problem, tier.method
        self._definer = Definer(recipe, tier.method, tier.problem.f)
        self._tables = [table_of(standard) for standard in recipe.standards]
        self._uses_lines = "length" in tier.method.keys
        # The effects of each physical piece's variables, wherever it was connected.
        self._pieces: dict[Hashable, tuple[str, list[Effect]]] = {}

    def collect(self) -> None:
        for k, reading in enumerate(self._problem.readings):
            self._reinterpret(k, reading)
            self._definition(k, reading)
            self._line(k, reading)
        for name, effects in self._pieces.values():
            self._inputs.add(name, *effects)
        self._asymmetries()

    def _name(self, reading: Reading) -> str:
        """Return a name for the budget, which is the same wherever the standard sat."""
        if reading.kind == "line" and reading.length is not None:
            return f"line ({format_quantity(reading.length, 'm', 4)})"
        return f"reflect ({reading.origin})" if reading.kind == "reflect" and reading.origin else reading.kind

    def _is_unknown_reflect(self, reading: Reading) -> bool:
        return reading.kind in REFLECTS and reading.kind in self._method.unknown

    def _reinterpret(self, k: int, reading: Reading) -> None:
        """Take out the keys that this method cannot use on this standard, and say so."""
        table, title = self._tables[k], self._method.title
        unknown_reflect = self._is_unknown_reflect(reading)
        if unknown_reflect and not isinstance(table.get("definition", {}), Mapping) and "asymmetry" not in table:
            table["asymmetry"] = table.pop("definition")
            self._inputs.notes.append(f"{title} solves for the {reading.kind}, so its figure counts as its asymmetry.")
        is_line = self._uses_lines and reading.kind in TRANSMITTING
        solved_thru = reading.kind == "thru" and "thru" in self._method.unknown
        defined = not solved_thru and reading.kind != "isolation"
        has_gamma = "gamma" in self._tier.solution.details
        reasons = {
            "definition": (defined, f"{title} uses no definition of it"),
            "delay": (defined, f"{title} uses no definition of it"),
            "length": (is_line and has_gamma, "only the lines of TRL have one, if all are stated. Give its delay"),
            "mismatch": (is_line, "only the thru and the lines of TRL have one. Give that of its definition"),
            "asymmetry": (unknown_reflect, "only a reflect that is solved for has one. Give that of its definition"),
            "offset": (unknown_reflect and has_gamma, "it needs a TRL reflect, and the lines' lengths"),
        }
        for key, (usable, why) in reasons.items():
            if key in table and not usable:
                del table[key]
                self._inputs.unused(f"the {reading.label()}, {key!r},", why)

    def _parts(self, k: int, reading: Reading) -> Iterator[tuple[list[int], Any, str | None]]:
        """Yield each piece of a standard: where its own ports are in the reading, what defines it, and its sex."""
        standard, ports = self._recipe.standards[k], reading.ports
        sources, sexes = self._definer.sources(standard, ports), per_port(standard.sex, standard, ports)
        coupled = isinstance(standard.definition, Network) and standard.definition.nports > 1
        if reading.kind in REFLECTS and not coupled:
            yield from (([index], *each) for index, each in enumerate(zip(sources, sexes, strict=True)))
        else:
            yield [ports.index(port) for port in standard.ports or ports], sources[0], sexes[0]

    def _definition(self, k: int, reading: Reading) -> None:
        if reading.kind == "isolation" or (reading.kind == "thru" and "thru" in self._method.unknown):
            return
        table, f = self._tables[k], self._problem.f
        # Where the solver reads no definition, it is the device itself that departs from the assumed one.
        physical = not self._tier.reads_definition(reading)
        owner, key = (self._tier.captures[k], "device") if physical else (self._tier, ("actual", k))
        for indices, source, sex in self._parts(k, reading):
            rows, columns = np.ix_(indices, indices)
            assumed = reading.actual[:, rows, columns]
            bases = {}
            if "definition" in table:
                bases["definition"] = spread_basis(table["definition"], f, len(indices), f"the {reading.label()}")
            elif isinstance(source, KitStandard) and (covariance := source.covariance(f)) is not None:
                bases["definition"] = covariance_basis(covariance, len(indices))
            if bases and isinstance(source, KitStandard | Network):
                bases["definition"] = self._referred(bases["definition"], assumed, source)
            if "delay" in table:
                phase = 2 * np.pi * f[:, None, None] * table["delay"] * (2 if len(indices) == 1 else 1)
                device = self._tier.captures[k].device[:, rows, columns]
                bases["delay"] = (-1j * phase * device)[None]
            # A perfect load's delay, for one, says nothing about it.
            described = "definition" in bases or any(basis.any() for basis in bases.values())
            if not described and reading.kind not in self._method.unknown and not self._uses_lines:
                self._inputs.missing.append(f"the definition of the {reading.kind}")
            elif self._uses_lines and reading.kind in TRANSMITTING and not (bases or "mismatch" in table):
                self._inputs.missing.append(f"the mismatch of the {reading.kind}")
            piece: Hashable = id(source) if isinstance(source, KitStandard) else assumed.tobytes()
            if table.get("independent") or (physical and reading.kind in TRANSMITTING):
                piece = (k, *indices)
            named = per_port(self._recipe.standards[k].definition, self._recipe.standards[k], reading.ports)[indices[0]]
            name = named if isinstance(named, str) else self._name(reading)
            for what, basis in bases.items():
                placed = np.zeros((*basis.shape[:2], *reading.actual.shape[1:]), dtype=complex)
                placed[:, :, rows, columns] = basis
                _, effects = self._pieces.setdefault((what, piece, sex), (f"{what} of the {name}", []))
                effects.append(Effect(owner, key, placed))

    def _referred(self, basis: Complex, s: Complex, source: KitStandard | Network) -> Complex:
        """Return a basis that is stated in the definition's own reference impedance in that of the calibration."""
        z0, f = self._problem.z0, self._problem.f
        if np.all(source.z0 == z0):
            return basis
        own = np.full((1, s.shape[1]), source.z0) if isinstance(source, KitStandard) else source.interpolate(f).z0
        theirs = waves.reference(own + 0j, source.wave_definition if isinstance(source, Network) else "power")
        ours = waves.reference(np.full((1, s.shape[1]), z0 + 0j), "power")
        stated, step = waves.change_reference(s, ours, theirs), 1e-3
        moved = [[waves.change_reference(stated + side * one, theirs, ours) for one in basis] for side in (step, -step)]
        return (np.array(moved[0]) - np.array(moved[1])) / (2 * step)

    def _line(self, k: int, reading: Reading) -> None:
        table, name = self._tables[k], self._name(reading)
        if "length" in table:
            self._inputs.add(f"length of the {name}", Effect(self._tier, ("length", k), np.array([table["length"]])))
        elif reading.kind == "line" and self._uses_gamma():
            self._inputs.missing.append("the length of the line")
        if "mismatch" in table:
            size = figure_at(table["mismatch"], self._problem.f, f"the mismatch of the {name}")
            basis = element_basis(np.eye(2, dtype=bool))
            self._inputs.add(f"mismatch of the {name}", Effect(self._tier.captures[k], "device", basis, size))

    def _uses_gamma(self) -> bool:
        """The stated lengths reach a result only through γ."""
        options, adjustments = self._problem.options, self._tier.calibration.adjustments
        shifted = any("length" in each.arguments for each in adjustments)
        used = shifted or options.get("plane") == "ends" or "line_capacitance" in options
        return used and "gamma" in self._tier.solution.details

    def _asymmetries(self) -> None:
        """Half of the difference between the two ports' reflects goes to each, with opposite signs."""
        kinds = [kind for kind in self._method.unknown if kind in REFLECTS]
        for pair in self._problem.reflection_pairs(kinds) if kinds else []:
            places = [self._problem.readings.index(side.reading) for side in pair]
            table, name = self._tables[places[1]] | self._tables[places[0]], self._name(pair[0].reading)
            if not (table.keys() & {"asymmetry", "offset"} or table.get("independent")):
                self._inputs.missing.append(f"the asymmetry of the {pair[0].reading.kind}")
            halves = [
                (self._tier.captures[k], np.diag([sign * (port == side.port) for port in side.reading.ports]))
                for k, side, sign in zip(places, pair, (0.5, -0.5), strict=True)
            ]
            if "asymmetry" in table:
                size = figure_at(table["asymmetry"], self._problem.f, f"the asymmetry of the {name}")
                effects = (Effect(capture, "device", complex_basis(half), size) for capture, half in halves)
                self._inputs.add(f"asymmetry of the {name}", *effects)
            if "offset" in table:
                turn = -2 * self._tier.solution.details["gamma"][:, None, None] * table["offset"]
                effects = (Effect(each, "device", (turn * each.device * half)[None]) for each, half in halves)
                self._inputs.add(f"offset of the {name}", *effects)


def add_option_sources(tier: Tier, table: declared.Table, inputs: Inputs) -> None:
    """Add the switch terms, and the figures that a method takes as options."""
    problem, method = tier.problem, tier.method
    if "switch_terms" in table and method.needs_switch_terms:
        basis = element_basis(~np.eye(len(problem.ports), dtype=bool))
        size = figure_at(table["switch_terms"], problem.f, "the switch terms")
        inputs.add("switch terms", Effect(tier, "switch", basis, size))
    elif "switch_terms" in table:
        inputs.unused("switch_terms", f"{method.title} uses none")
    elif method.needs_switch_terms and problem.switch.any():
        inputs.missing.append("the switch terms")
    undeclared = (name for name in declared.OPTION_UNITS if name in problem.options and name not in table)
    inputs.missing += [f"the {name.replace('_', ' ')}" for name in undeclared]
    for name in (name for name in declared.OPTION_UNITS if name in table):
        if why := _why_unusable(tier, name):
            inputs.unused(name, why)
        else:
            inputs.add(name.replace("_", " "), Effect(tier, ("option", name), np.array([table[name]])))
    if "load_resistance" in table and not _why_unusable(tier, "load_resistance"):
        inputs.missing = [what for what in inputs.missing if what != "the definition of the load"]
    if "load_inductance" in tier.solution.details and "load_inductance" not in {**problem.options, **table}:
        inputs.notes.append(
            "The load's fitted inductance is held fixed. Declare the uncertainty of load_inductance to count it."
        )


def _why_unusable(tier: Tier, option: str) -> str | None:
    stated = tier.problem.options
    if option not in tier.method.options:
        return f"{tier.method.title} has no such option"
    if option == "line_impedance" and "line_capacitance" in stated:
        return "the lines' impedance follows from line_capacitance. Give the uncertainty of that"
    defined_load = option == "load_resistance" and any(load.actual.any() for load in tier.problem.of_kind("load"))
    if option not in stated and (option == "line_capacitance" or defined_load):
        return "the recipe states no value for it"
    return None
