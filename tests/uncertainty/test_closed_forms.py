"""The propagation against sensitivities that are derived on paper, or found by calibrating again."""

import numpy as np
import pytest
from calibration_helpers import Bench, line_gamma, matched_line, reflects
from numpy.testing import assert_allclose
from uncertainty_helpers import dut, parts

import vnakit as vk
from vnakit.calibration.certificates import Certificate

F = np.linspace(2e9, 9e9, 8)
OMEGA = 2 * np.pi * F[:, None, None]
ONE, TWO, BENCH, PORT = dut(F, 1), dut(F), Bench(3, 2, F), Bench(4, 1, F)
IDEAL = {"short": -1, "open": 1, "load": 0}
G = ONE.s
# A Möbius map is fixed by three points, so errors in them move a reflection by Lagrange's polynomials.
LAGRANGE = {"short": G * (G - 1) / 2, "open": G * (G + 1) / 2, "load": 1 - G**2}
# A change of the reference impedance by the reflection r moves S by r (S² − I).
RENORMALISED = TWO.s @ TWO.s - np.eye(2)


def assert_made_of(result, real=(), circular=()):
    """Assert that the covariance is that of these (F, N, N) moves, each by one real or one complex variable."""
    moves = [*real, *circular, *(1j * move for move in circular)]
    columns = np.stack([parts(np.broadcast_to(move, result.network.s.shape)) for move in moves], axis=2)
    expected = columns @ columns.transpose(0, 2, 1)
    assert_allclose(result.covariance, expected, rtol=0, atol=1e-4 * expected.max())


def sol(declared=(), **settings):
    standards = {kind: vk.Standard(kind, raw, uncertainty=dict(declared).get(kind)) for kind, raw in PORT.sol().items()}
    return vk.sol(**standards, **settings)


def solt(load=None, **settings):
    standards = BENCH.sol() | {"load": vk.Standard("load", BENCH.reflect(0), uncertainty=load)}
    return vk.solt(**standards, thru=BENCH.line(), **settings)


def trl(reflect=None, line=None, thru=None, **settings):
    declared = {"reflect": reflect, "line": line, "thru": thru}
    standards = {kind: vk.Standard(kind, raw, uncertainty=declared[kind]) for kind, raw in BENCH.trl().items()}
    return vk.trl(**standards, **{"thru_length": 0, "line_length": 6e-3, "eps_eff": 4} | settings)


def test_sol_follows_lagranges_polynomials_and_its_budget_adds_in_squares():
    sizes = {"short": 0.001, "open": 0.002, "load": 0.004}
    result = sol(sizes).propagate(PORT.sweep(ONE))
    assert_made_of(result, circular=[sizes[kind] * LAGRANGE[kind] for kind in sizes])
    for kind, size in sizes.items():
        assert_allclose(result.budget[f"definition of the {kind}"], 2**0.5 * size * abs(LAGRANGE[kind]), rtol=1e-5)
    assert_allclose(np.linalg.norm(list(result.budget.values()), axis=0), result.standard_uncertainty)
    assert next(iter(result.budget)) == "definition of the load"


@pytest.mark.parametrize("z0", [50, 75])
def test_a_covariance_keeps_its_shape_and_is_renormalised_with_its_definition(z0):
    covariance = np.tile([[9e-6, 2e-6], [2e-6, 1e-6]], (len(F), 1, 1))
    load = vk.Standard("load", PORT.reflect(0), definition=Certificate(reflects(0, f=F), covariance))
    result = vk.sol(**PORT.sol() | {"load": load}, z0=z0).propagate(PORT.sweep(ONE))
    r = (z0 - 50) / (z0 + 50)
    moves = np.array([1, 1j]) @ np.linalg.cholesky(covariance[0])
    assert_made_of(result, real=[move * LAGRANGE["load"] * (1 - r**2) / (1 - r * G) ** 2 for move in moves])


def test_a_kits_coefficients_and_repeatability_count():
    standards = [
        {"kind": "open", "uncertainty": {"c0": 2}},
        {"kind": "short", "uncertainty": {"delay": 0.1}},
        {"kind": "load", "uncertainty": {"resistance": 0.2}},
    ]
    table = {"units": "keysight", "standard": standards}
    moves = {"open": -2j * OMEGA * 50 * 2e-15, "short": 2j * OMEGA * 1e-13, "load": 0.2 / 100}
    moves = [move * LAGRANGE[kind] for kind, move in moves.items()]
    assert_made_of(sol(kit=vk.CalKit(table)).propagate(PORT.sweep(ONE)), real=moves)

    kit = vk.CalKit.from_toml(vk.CalKit(table | {"repeatability": 1e-3}).to_toml())
    contacts = [1e-3 * each * LAGRANGE[kind] for kind, g in IDEAL.items() for each in (1 + g**2, 2 * g)]
    assert_made_of(sol(kit=kit).propagate(PORT.sweep(ONE)), real=moves, circular=contacts)


def test_noise_contact_and_drift_of_the_dut():
    raw, calibration = PORT.sweep(ONE), sol()
    gain = (1 - PORT.e11[:, :, None] * G) ** 2 / (PORT.e10 * PORT.e01)[:, :, None]
    noise = {"dut_noise": {"floor": 1e-4, "trace": 1e-3}}
    assert_made_of(calibration.propagate(raw, uncertainty=noise), circular=[1e-4 * gain, 1e-3 * gain * raw.ratios.s])
    contact = calibration.propagate(raw, uncertainty={"dut_repeatability": 1e-3})
    assert_made_of(contact, circular=[1e-3 * (1 + G**2), 2e-3 * G])
    ramp = [["1 GHz", 1e-3], ["11 GHz", 11e-3]]
    drift = calibration.propagate(raw, uncertainty={"drift": {"directivity": ramp, "tracking": 2e-3, "match": 3e-3}})
    assert_made_of(drift, circular=[1e-12 * F[:, None, None] + 0 * G, 2e-3 * G, 3e-3 * G**2])


@pytest.mark.parametrize("independent", [False, True])
def test_one_load_on_both_ports_has_one_error_and_two_loads_have_two(independent):
    result = solt({"definition": 0.003, "independent": independent}).propagate(BENCH.reflect(0))
    each = [np.diag([0.003, 0j]), np.diag([0j, 0.003])]
    assert_made_of(result, circular=each if independent else [sum(each)])


def test_a_trl_reflects_asymmetry_and_offset_move_only_the_reflections():
    raw, opposite = BENCH.sweep(TWO), TWO.s * np.diag([1, -1])
    assert_made_of(trl({"asymmetry": 0.01}).propagate(raw), circular=[0.01 * opposite / (2 * (-0.95 + 0.2j))])
    assert_made_of(trl({"offset": "10 um"}).propagate(raw), real=[1e-5 * line_gamma(F)[:, None, None] * opposite])


def test_a_lines_length_counts_through_gamma_when_the_planes_move():
    calibration, raw = trl(line={"length": "6 um"}), BENCH.sweep(TWO)
    with pytest.warns(vk.VnakitWarning, match="comes out as zero.*without effect.*length of the line"):
        calibration.propagate(raw)
    shifted = calibration.shift_planes(length=2e-3).propagate(raw)
    shift = {"length": 2e-3, "gamma": calibration.gamma}
    for result in (shifted, calibration.propagate(raw, shift=shift)):
        assert_made_of(result, real=[1e-3 * 4e-3 * line_gamma(F)[:, None, None] * result.network.s])


def test_the_lines_impedance_and_the_loads_resistance_renormalise():
    raw = BENCH.sweep(TWO)
    assert_made_of(trl(uncertainty={"line_impedance": "0.5 ohm"}).propagate(raw), real=[0.005 * RENORMALISED])
    standards = {"thru": BENCH.line(), "reflect": BENCH.reflect(-0.9), "load": BENCH.reflect(0)}
    result = vk.lrm(**standards, uncertainty={"load_resistance": 0.5}).propagate(raw)
    assert_made_of(result, real=[0.005 * RENORMALISED])


def test_a_loads_definition_counts_when_its_resistance_is_stated():
    load = vk.Standard("load", BENCH.reflect(0), uncertainty=0.003)
    calibration = vk.lrm(thru=BENCH.line(), reflect=BENCH.reflect(-0.9), load=load, load_resistance=50)
    assert_made_of(calibration.propagate(BENCH.sweep(TWO)), circular=[0.003 * RENORMALISED])


def test_a_plane_shift_turns_the_errors_and_adds_its_own_on_each_port():
    calibration, raw, shift = solt(), BENCH.sweep(TWO), {"delay": [12e-12, 5e-12]}
    declared = {"shift": {"delay": "0.1 ps"}}
    results = calibration.propagate(raw, shift=shift, uncertainty=declared)
    results = results, calibration.shift_planes(**shift).propagate(raw, uncertainty=declared)
    for result in results:
        passes = np.array([[[2, 1], [1, 0]], [[0, 1], [1, 2]]])
        assert_made_of(result, real=[1e-13j * OMEGA * each * result.network.s for each in passes])
    turned = sol({"load": 0.003}).propagate(PORT.sweep(ONE), shift={"delay": 2e-11, "loss": 3})
    assert_made_of(turned, circular=[0.003 * LAGRANGE["load"] * turned.network.s / G])


FIXTURE = matched_line(0.8 * np.exp(-2j * np.pi * F * 4e-11), F)
FIXTURE = FIXTURE.replace(s=FIXTURE.s + np.array([[0.1, 0.02], [0, -0.2j]]))
OTHER = FIXTURE.replace(s=0.9j * FIXTURE.s)


def slopes(outcome, *fixtures):
    """Return how the outcome moves with each element of each fixture."""
    steps = 1e-7 * np.eye(4 * len(fixtures)).reshape(-1, len(fixtures), 2, 2)
    moved = ([each.replace(s=each.s + own) for each, own in zip(fixtures, step, strict=True)] for step in steps)
    return [(outcome(*each).s - outcome(*fixtures).s) / 1e-7 for each in moved]


@pytest.mark.parametrize("right", ["another", "the same", "mirrored"])
def test_fixtures_errors_go_through_deembedding_and_the_same_data_has_the_same_error(right):
    def sides(left, other=None):
        return {"left": left, "right": {"another": other, "the same": left, "mirrored": left.flip()}[right]}

    own = (FIXTURE, OTHER) if right == "another" else (FIXTURE,)
    measured = vk.embed(TWO, **sides(*own))
    declared = {"left": 0.002, "right": 0.002}
    result = solt().propagate(BENCH.sweep(measured), **sides(*own), passive=False, uncertainty=declared)
    assert_allclose(result.network.s, TWO.s, atol=1e-12)
    moves = slopes(lambda *each: vk.deembed(measured, **sides(*each), passive=False), *own)
    assert_made_of(result, circular=[0.002 * move for move in moves])


def test_absorbed_fixtures_count_as_removed_ones_do():
    raw, calibration = BENCH.sweep(vk.embed(TWO, FIXTURE, OTHER)), solt(0.003, uncertainty={"noise": 1e-3})
    certificate = Certificate(FIXTURE, np.tile(4e-6 * np.eye(8), (len(F), 1, 1)))
    removed = calibration.propagate(raw, left=certificate, right=OTHER, passive=False, uncertainty={"right": 0.002})
    absorbed = calibration.absorb(FIXTURE, OTHER).propagate(raw, uncertainty={"absorbed": 0.002})
    assert_allclose(absorbed.covariance, removed.covariance, rtol=0, atol=1e-4 * removed.covariance.max())


def test_a_second_tier_cancels_the_errors_of_the_first():
    def through(gamma):
        return PORT.sweep(vk.embed(reflects(gamma, f=F), FIXTURE))

    load = vk.Standard("load", through(0), uncertainty=0.002)
    second = vk.sol(short=through(-1), open=through(1), load=load, first_tier=sol({"load": 0.01}))
    result = second.propagate(through(G[:, 0, 0]))
    assert_made_of(result, circular=[0.002 * LAGRANGE["load"]])
    assert "without effect on this result: definition of the load (first tier)" in result.notes[0]


def test_a_dut_on_another_grid_or_on_one_port():
    f = np.linspace(2e9, 3e9, 101)
    dense, sparse = Bench(3, 2, f), Bench(3, 2, f[1:20] + 3e6)
    load = vk.Standard("load", dense.reflect(0), uncertainty=0.003)
    calibration = vk.solt(**dense.sol() | {"load": load}, thru=dense.line())
    result = calibration.propagate(sparse.reflect(0.5j), ports=[2], interpolate=True)
    assert_made_of(result, circular=[np.array(0.003 * 1.25 + 0j)])


def test_monte_carlo_sees_the_curvature_that_first_order_misses():
    # exp(jφ) with a normal φ has the variance 1 − exp(−σ²).
    sigma = OMEGA * 2 * 5e-12
    inputs = {"shift": {"delay": 1e-11}, "uncertainty": {"shift": {"delay": 5e-12}}, "draws": 1000}
    with pytest.warns(vk.VnakitWarning, match="so large"):
        result = sol().propagate(PORT.reflect(-1), **inputs)
    assert_allclose(result.standard_uncertainty, np.sqrt(1 - np.exp(-(sigma**2))), rtol=0.015)
    assert_allclose(result.budget["plane shift"], sigma, rtol=1e-3)
