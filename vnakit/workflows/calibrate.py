"""Calibrating from a recipe: from files, or guided at the bench."""

import dataclasses
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import numpy as np

from vnakit.acquisition.analyzer import Analyzer
from vnakit.acquisition.sweep import Sweep
from vnakit.calibration.calibration import Calibration
from vnakit.calibration.checks import refuse_slips
from vnakit.calibration.methods import find_method
from vnakit.calibration.prepare import check_recipe, prepare
from vnakit.calibration.problem import Method
from vnakit.calibration.recipe import REFLECTS, TRANSMITTING, Recipe, Standard, name_ports
from vnakit.errors import CalibrationError, VnakitWarning
from vnakit.workflows.operators import Connection, Operator, ask_at_terminal, described_standard
from vnakit.workflows.recipe_file import read_recipe


def calibrate(
    recipe: Recipe | str | os.PathLike[str],
    *,
    instrument: Analyzer | str | None = None,
    operator: Operator | None = None,
    on_measured: Callable[[Standard], object] | None = None,
) -> Calibration:
    """Solve a recipe, or the TOML file of one. Standards without a measurement are acquired from the instrument.

    Args:
        instrument: An analyser, which is left set to the recipe's sweep, or an address.
        operator: Called with each `Connection`, and returns once it is made. By default a simulator connects its own
            standards, and for hardware a person is asked at the terminal.
        on_measured: Called with each standard once it is acquired, so that it can be kept if a later step fails.
    """
    recipe = recipe if isinstance(recipe, Recipe) else read_recipe(recipe)
    if instrument is None:
        return Calibration.solve(recipe)
    if recipe.standards and all(standard.raw is not None for standard in recipe.standards):
        raise CalibrationError(
            "Every standard in the recipe has its raw data, so the instrument would not be used. Leave out the "
            "instrument, or `raw` for the standards to acquire."
        )
    with ExitStack() as stack:
        if isinstance(instrument, str):
            from vnakit.acquisition.connection import connect

            instrument = stack.enter_context(connect(instrument))
        measured = _acquire_standards(recipe, instrument, operator, on_measured)
    return Calibration.solve(measured)


def _acquire_standards(
    recipe: Recipe, vna: Analyzer, operator: Operator | None, on_measured: Callable[[Standard], object] | None
) -> Recipe:
    method = find_method(recipe.method)
    check_recipe(recipe, method)
    sweep = vna.configure(_sweep(recipe, method, vna))
    ports = sweep.ports or (1, 2)
    _require_capable(recipe, method, vna, ports)
    standards = [_placed(standard, method, ports) for standard in recipe.standards or _usual_standards(method, ports)]
    recipe = recipe.replace(standards=standards, sweep=sweep)
    wanted = [k for k, standard in enumerate(standards) if standard.raw is None]
    # All are described first, so that a fault in the kit shows before anyone has connected anything.
    with warnings.catch_warnings(action="ignore", category=VnakitWarning):
        networks = [described_standard(recipe, standards[k], sweep.f) for k in wanted]
    bench = vna.simulator
    with ExitStack() as stack:
        if operator is None and bench is not None:
            stack.callback(bench.reattach_dut)
        for step, (k, network) in enumerate(zip(wanted, networks, strict=True), 1):
            connection = Connection(standards[k], step, len(wanted), network)
            standards[k] = _measure(connection, recipe.replace(standards=standards), vna, operator)
            if on_measured is not None:
                on_measured(standards[k])
    return recipe.replace(standards=standards)


def _measure(connection: Connection, recipe: Recipe, vna: Analyzer, operator: Operator | None) -> Standard:
    """Have a standard connected and measure it. A person who slips is told at once, and may try again."""
    while True:
        if operator is None and vna.simulator is not None:
            vna.simulator.attach_standard(connection.network, connection.ports)
        else:
            (operator or ask_at_terminal)(connection)
        standard = connection.standard.replace(raw=vna.acquire())
        try:
            _check_so_far(recipe.replace(standards=[*(s for s in recipe.standards if s.raw is not None), standard]))
        except CalibrationError as error:
            by_hand = operator is ask_at_terminal or (operator is None and vna.simulator is None)
            if not (by_hand and sys.stdin.isatty()):
                raise
            print(f"{error} Try again, or stop with Ctrl-C.", file=sys.stderr)
        else:
            return standard


def _check_so_far(recipe: Recipe) -> None:
    method = dataclasses.replace(find_method(recipe.method), nports=None)
    with warnings.catch_warnings(action="ignore", category=VnakitWarning), np.errstate(all="ignore"):
        refuse_slips(prepare(recipe.replace(switch_terms=False), method)[0], method)


def _sweep(recipe: Recipe, method: Method, vna: Analyzer) -> Sweep:
    sweep = recipe.sweep or vna.sweep
    if sweep is None:
        raise CalibrationError("The recipe has no [sweep], and the instrument has not been configured. Give one.")
    named = {port for standard in recipe.standards for port in standard.ports}
    if recipe.sweep is not None and recipe.sweep.ports is not None:
        if outside := sorted(named - set(recipe.sweep.ports)):
            raise CalibrationError(f"A standard sits on {name_ports(outside)}, which the sweep's ports leave out.")
        return sweep
    # Standards that name no port go on the ports that the instrument is set to.
    everywhere = any(not s.ports for s in recipe.standards if s.kind != "isolation" and s.kind not in TRANSMITTING)
    if len(named) < (1 if method.nports == 1 or method.name == "response" else 2) or (
        everywhere and method.nports is None
    ):
        named |= set((sweep.ports or (1, 2)[: vna.nports])[: method.nports])
    if any(standard.kind in TRANSMITTING for standard in recipe.standards) and len(named) < 2:
        named |= {1, 2}
    return sweep.replace(ports=tuple(sorted(named)))


def _require_capable(recipe: Recipe, method: Method, vna: Analyzer, ports: tuple[int, ...]) -> None:
    if method.nports is not None and len(ports) > method.nports and not recipe.standards:
        raise CalibrationError(f"{method.title} cannot calibrate {name_ports(ports)} at once. List fewer in the sweep.")
    if method.reverse == "unused" and ports[0] != min(ports):
        raise CalibrationError(f"{method.title} drives the lower port. List the sweep's ports in rising order.")
    if len(ports) > 1 and method.reverse == "needed" and not vna.capabilities.reverse:
        raise CalibrationError(
            f"{method.title} needs both ports to drive, and the {vna.identity.model} has one source. Use one-path."
        )


def _usual_standards(method: Method, ports: tuple[int, ...]) -> Iterator[Standard]:
    """One short, open and load moved from port to port, then a thru from the first port to each other one."""
    if method.name not in ("sol", "solt", "solr", "one-path"):
        raise CalibrationError(f"A {method.title} recipe must list its standards, each as a [[standard]].")
    for port in ports[:1] if method.reverse == "unused" else ports:
        yield from (Standard(kind, ports=(port,)) for kind in ("short", "open", "load"))
    yield from (Standard("thru", ports=(ports[0], port)) for port in ports[1:])


def _placed(standard: Standard, method: Method, ports: tuple[int, ...]) -> Standard:
    if standard.ports or standard.raw is not None:
        return standard
    if standard.kind in TRANSMITTING and len(ports) != 2:
        raise CalibrationError(f"Say which two of {name_ports(ports)} the {standard.kind} joins.")
    return standard.replace(ports=ports[:1] if method.reverse == "unused" and standard.kind in REFLECTS else ports)
