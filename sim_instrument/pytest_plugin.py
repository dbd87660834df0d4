"""Fixtures that give a test a simulated analyser. Every pytest run loads this module, so it imports nothing heavy."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from sim_instrument.simulator import Simulator


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """pytest rewrites the asserts of all packages that come with a plugin, so each fresh install would compile again.

    It has no public way to opt out. Should its private one go, only time is lost.
    """
    marked = getattr(early_config.pluginmanager.rewrite_hook, "_must_rewrite", None)
    if isinstance(marked, set):
        marked -= {"sim_instrument", "vnakit", "vnakit_calkits", "vnakit_drivers"}


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "vna_simulator(model='pna', **options): what the vna_simulator fixture starts")


@pytest.fixture
def make_vna_simulator() -> Iterator[Callable[..., Simulator]]:
    """A function that starts a `sim_instrument.Simulator` with the given arguments. Each closes after the test."""
    from sim_instrument.simulator import Simulator

    with contextlib.ExitStack() as started:
        yield lambda *model, **options: started.enter_context(Simulator(*model, **options))


@pytest.fixture
def vna_simulator(request: pytest.FixtureRequest, make_vna_simulator: Callable[..., Simulator]) -> Simulator:
    """A simulated analyser of this test's own, on a free loopback port.

    `@pytest.mark.vna_simulator("znb", ports=4)` chooses the model and options; a test's mark adds to that of its class
    or module. An indirect parameter is a model's name or a dictionary of options.
    """
    options: dict[str, Any] = {}
    for mark in reversed(list(request.node.iter_markers("vna_simulator"))):
        if len(mark.args) > 1:
            pytest.fail("The vna_simulator mark takes one model, then options by keyword.", pytrace=False)
        options |= dict(zip(["model"], mark.args, strict=False)) | dict(mark.kwargs)
    chosen = getattr(request, "param", {})
    return make_vna_simulator(**options | ({"model": chosen} if isinstance(chosen, str) else chosen))
