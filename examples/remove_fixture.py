"""Take one board from raw files to its DUT, as docs/board-walkthrough.md does.

Usage: python examples/remove_fixture.py [FOLDER]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import vnakit as vk

c = vk.circuits
SWEEP = vk.Sweep.linear(50e6, 9e9, 180, if_bandwidth=1e3, power=-10)
RECIPE = 'method = "solt"\nkit = "85033E"\n' + "".join(
    f'\n[[standard]]\nkind = "{kind}"\nraw = "raw/{kind}.s2p"\n' for kind in ("short", "open", "load", "thru")
)


def fixture(f, impedance):
    """Return a connector, its launch and a lossy trace."""
    trace = c.line(f, 350e-12, impedance=impedance, loss=0.25, loss_frequency=1e9)
    return vk.cascade(c.line(f, 35e-12), c.series(c.inductor(f, 0.3e-9)), c.shunt(c.capacitor(f, 0.2e-12)), trace)


def measure(folder):
    """Write the recipe, the raw sweeps of a simulated analyser, and the true DUT."""
    f, kit = SWEEP.f, vk.CalKit.load("85033E")
    true = c.pi(c.capacitor(f, 0.5e-12), c.inductor(f, 2.2e-9), c.capacitor(f, 0.6e-12))
    coupon, board = fixture(f, 51), fixture(f, 47)  # etched differently
    two_ports = {
        "thru": c.thru(f),
        "coupon": vk.cascade(coupon, coupon.flip()),
        "board": vk.cascade(board, true, board.flip()),
    }
    (folder / "raw").mkdir(parents=True)
    with vk.connect("sim://pna") as vna:
        vna.configure(SWEEP)
        for kind in ("short", "open", "load"):
            for port in (1, 2):
                vna.simulator.attach_standard(kit.find(kind).network(f), [port])
            vk.write(vna.acquire().ratios, folder / "raw" / f"{kind}.s2p")
        for name, network in two_ports.items():
            vna.simulator.attach(network)
            vk.write(vna.acquire().ratios, folder / "raw" / f"{name}.s2p")
    (folder / "solt.toml").write_text(RECIPE, encoding="utf-8")
    vk.write(true, folder / "true.s2p")


def remove_fixtures(folder):
    """Calibrate, remove the fixtures, and draw the pictures."""
    cal = vk.calibrate(folder / "solt.toml")
    coupon, board = (cal.correct(vk.read(folder / "raw" / f"{name}.s2p")) for name in ("coupon", "board"))
    fixtures = vk.deembedding.from_two_x_thru(coupon, impedance_corrected=True).fitted_to(board)
    dut, true = fixtures.remove(board), vk.read(folder / "true.s2p")
    print(fixtures.report(dut))
    print(f"Largest error against the true DUT: {abs(dut.s - true.s).max():.4f}")

    networks = {"coupon": coupon, "board": board}
    profiles = {name: vk.time_domain.impedance(n, start=-0.2e-9, stop=2e-9) for name, n in networks.items()}
    vk.plot_responses(profiles).figure.savefig(folder / "board-tdr.png", dpi=75)

    figure = Figure(figsize=(11, 4.2), layout="constrained")
    for ax, parameter in zip(figure.subplots(1, 2), ("S21", "S11"), strict=True):
        vk.plot({"board": board, "de-embedded": dut}, parameter, ax=ax)
        vk.plot({"true": true}, parameter, ax=ax, color="black", linestyle=":")
    figure.savefig(folder / "board-dut.png", dpi=75)


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "board")
    if not (folder / "raw").exists():
        measure(folder)
    remove_fixtures(folder)
