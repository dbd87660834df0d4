"""`vnakit sim`."""

import contextlib
import signal
import time
from pathlib import Path
from typing import Annotated

import typer

import vnakit as vk
from sim_instrument.models import CATALOGUE, MODELS
from vnakit.cli.console import complain, say
from vnakit.errors import InstrumentError


def command(
    model: Annotated[str, typer.Option(help=f"One of: {', '.join(MODELS)}.")] = "pna",
    port: Annotated[
        int | None, typer.Option(help="The TCP port; 0 takes a free one. By default the real analyser's, such as 5025.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on. There is no authentication.")] = "127.0.0.1",
    ports: Annotated[int, typer.Option(help="How many test ports: 2 or 4.")] = 2,
    dut: Annotated[Path | None, typer.Option(help="A network file to attach. Otherwise the ports are open.")] = None,
    ideal: Annotated[bool, typer.Option("--ideal", help="No errors and no noise.")] = False,
    noise: Annotated[bool, typer.Option(help="Receiver noise.")] = True,
    leakage: Annotated[bool, typer.Option(help="Leakage between ports.")] = True,
    seed: Annotated[int, typer.Option(help="The seed of the noise.")] = 0,
    drift: Annotated[float, typer.Option(help="Relative change of the tracking in a simulated hour.")] = 0.0,
    repeatability: Annotated[float, typer.Option(help="The rms reflection that each connection adds.")] = 0.0,
    realtime: Annotated[bool, typer.Option("--realtime", help="Sweeps take as long as on hardware.")] = False,
    hislip: Annotated[bool, typer.Option("--hislip", help="Speak HiSLIP, by default on port 4880.")] = False,
) -> None:
    """Serve a simulated analyser until Ctrl-C. The first line printed is its address."""
    from sim_instrument.simulator import Simulator

    network = vk.read(dut) if dut else None
    described = CATALOGUE.get(model.lower(), CATALOGUE["pna"])  # the simulator names an unknown model
    if network is not None and ports < network.nports:
        enough = [count for count in described.ports if count >= network.nports]
        remedy = f"Add --ports {enough[0]}" if enough else f"The {model} has at most {max(described.ports)}"
        raise InstrumentError(f"{dut} is a {network.nports}-port, which does not fit {ports} test ports. {remedy}.")
    if port is None:
        port = 4880 if hislip else described.socket_port
    simulator = Simulator(
        model, ports=ports, seed=seed, noise=noise, leakage=leakage, ideal=ideal, drift=drift,
        repeatability=repeatability, realtime=realtime, hislip=hislip, host=host, port=port,
    )  # fmt: skip
    # A shell starts a background job with Ctrl-C ignored, so both signals get the handler.
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with simulator, contextlib.suppress(KeyboardInterrupt):
            if network is not None:
                simulator.attach(network)
            say(simulator.address)
            attached = "its ports open" if network is None else f"{network!r} attached"
            complain(f"A simulated {simulator.model} is listening, with {attached}. Ctrl-C stops it.")
            if network is not None and len(network.f) > 1:
                complain("Set the sweep within the DUT's frequencies: beyond them there is no data.")
            while True:
                time.sleep(3600)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
