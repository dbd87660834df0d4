"""Probe a wafer of attenuators on a simulated bench. The prober jams once, and the run resumes where it stopped."""

import numpy as np

import vnakit as vk

sweep = vk.Sweep.linear(1e9, 9e9, 41, if_bandwidth=1e3, power=-10)
dies = [vk.Dut(f"x{x}y{y}", {"x": x, "y": y}) for y in range(2) for x in range(3)]
jams = {"x1y1"}

with vk.connect("sim://pna") as vna:

    def move_prober(placement):
        """At a real bench, this steps the prober to placement.metadata and lowers the probes."""
        if placement.is_check:
            vna.simulator.attach(vk.circuits.thru(sweep.f))
            return None
        if placement.name in jams:
            jams.remove(placement.name)
            raise TimeoutError("the chuck did not move")
        loss = 3 + 0.25 * np.hypot(placement.metadata["x"], placement.metadata["y"])
        vna.simulator.attach(vk.circuits.attenuator(sweep.f, loss))
        return {"chuck_celsius": 25.0}

    plan = vk.Plan(
        "wafer7.h5",
        dies,
        name="wafer 7",
        calibration=vk.calibrate(vk.Recipe("solt", [], sweep=sweep), instrument=vna),
        limits=[vk.Limit("S21", min=-3.53, max=-2.5), vk.Limit("S11", max=1.2, quantity="vswr")],
        check=vk.CheckStandard("thru", every=4, tolerance=0.01),
    )
    try:
        vk.run(plan, instrument=vna, operator=move_prober, on_stored=print)
    except vk.VnakitError as error:
        print(error)
    print(vk.run(plan, instrument=vna, operator=move_prober, on_stored=print))
