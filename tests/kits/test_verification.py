import json

import numpy as np
import pytest
from kits_helpers import certificate, kit_of
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_network, reference_data
from vnakit.calibration.certificates import Certificate, read_certificate
from vnakit.calibration.verification import verify

SPREAD = np.array([[4e-6, 3e-6], [3e-6, 9e-6]])


def mismatch(f):
    return vk.Network(f, 0.1 * np.exp(-2j * np.pi * f * 300e-12))


def certified(f=F, spread=SPREAD):
    return Certificate(mismatch(f), np.tile(spread, (len(f), 1, 1)))


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text,
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(", ", "\t"),
        lambda text: text.replace("S[1,1]re", '"S[1,1]re"').lower(),
        lambda text: text.replace("Freq", "Freq (GHz)").replace("00000000,", "e-1,"),
    ],
)
def test_a_certificate_reads_however_it_was_saved(tmp_path, resave):
    (tmp_path / "c.csv").write_text(resave(certificate(F, mismatch(F).s.ravel(), SPREAD)))
    read = read_certificate(tmp_path / "c.csv")
    assert_allclose(read.network.f, F)
    assert_allclose(read.network.s, mismatch(F).s, atol=1e-10)
    assert_allclose(read.covariance, certified().covariance)


def test_a_two_port_certificate_is_put_in_row_order(tmp_path):
    parts = [f"S[{element}]{part}" for element in ("1,1", "2,1", "1,2", "2,2") for part in ("re", "im")]
    cells = [f"CV[{row},{column}]" for column in range(1, 9) for row in range(1, 9)]
    row = [1e9, *range(1, 9), *np.diag(np.arange(1, 9)).ravel()]
    (tmp_path / "c.csv").write_text(", ".join(["Freq", *parts, *cells]) + "\n" + ", ".join(map(str, row)) + "\n")
    read = read_certificate(tmp_path / "c.csv")
    assert read.network.s[0].tolist() == [[1 + 2j, 5 + 6j], [3 + 4j, 7 + 8j]]
    assert np.diag(read.covariance[0]).tolist() == [1, 2, 5, 6, 3, 4, 7, 8]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("9.000000E-06", "-9.000000E-06", "negative variance"), ("]im", "]deg", "Column 3"), ("Freq", "Time", "header")],
)
def test_a_faulty_certificate_is_refused(tmp_path, old, new, message):
    (tmp_path / "c.csv").write_text(certificate(F, mismatch(F).s.ravel(), SPREAD).replace(old, new))
    with pytest.raises(vk.FormatError, match=message):
        read_certificate(tmp_path / "c.csv")


def test_a_certificate_is_interpolated_only_within_its_range():
    growing = Certificate(mismatch(F), SPREAD * F[:, None, None] / 1e9)
    assert_allclose(growing.interpolate([1e9, 2.53e9, 9e9]).covariance, [SPREAD, 2.53 * SPREAD, 9 * SPREAD])
    with pytest.raises(vk.NetworkError, match="extrapolated"):
        growing.interpolate(9.1e9)


def test_a_tolerance_finds_the_one_bad_parameter_and_point():
    reference = random_network(1)
    s = reference.s + 0.004
    s[30, 1, 0] += 0.02j
    result = verify(reference.replace(s=s), reference, tolerance=0.01)
    assert not result and result.failed.sum() == 1
    assert (result.worst.f, result.worst.parameter) == (4e9, "S21")
    assert "FAIL" in str(result) and "S21 at 4 GHz is off by 0.0204" in str(result)
    assert verify(reference.replace(s=s), reference, tolerance=0.021).passed


@pytest.mark.parametrize("coverage", [0.5, 0.95])
def test_the_ellipse_holds_its_share_of_errors_from_both_sources(coverage):
    f, own = np.linspace(1e9, 9e9, 20000), np.diag([8e-6, 1e-6])
    errors = np.random.default_rng(2).multivariate_normal([0, 0], SPREAD + own, len(f))
    measured = vk.Network(f, mismatch(f).s.ravel() + errors @ [1, 1j])
    result = verify(measured, certified(f), covariance=np.tile(own, (len(f), 1, 1)), coverage=coverage)
    assert 1 - result.failed.mean() == pytest.approx(coverage, abs=0.01)


def test_each_element_of_a_two_port_has_its_own_ellipse():
    reference, variances = random_network(1), np.tile(np.diag(np.arange(1, 9) * 1e-6), (len(F), 1, 1))
    result = verify(
        reference.replace(s=reference.s + np.array([[1, 1j], [1, 1j]]) / 1e3), reference, covariance=variances
    )
    assert_allclose(result.limit[0], np.sqrt(5.991465e-6 * np.array([[1, 4], [5, 8]])), rtol=1e-6)


def test_points_beyond_the_reference_are_left_out_and_named():
    result = verify(mismatch(F + 0.53e9), certified())
    assert result.passed and result.deviation.max() < 1e-9
    assert_allclose(result.left_out, F[-6:] + 0.53e9)
    assert "outside the reference's range: 9.03 GHz to 9.53 GHz (6 of 81 points)" in str(result)


@pytest.mark.parametrize("step", [10, 20])
def test_a_coarse_reference_is_used_only_at_its_own_points(step):
    ripple = vk.Network(F, mismatch(F).s.ravel() + 0.1)
    result = verify(ripple, vk.Network(F[::step], ripple.s[::step]), tolerance=1e-3)
    assert result.passed and np.array_equal(result.f, F[::step]) and "too far between" in str(result)


def test_a_certificates_placeholder_at_dc_is_not_relied_on():
    f = np.linspace(0, 9e9, 91)
    with_dc = Certificate(mismatch(f), SPREAD * (f > 0)[:, None, None])
    measured = mismatch(np.array([3e5, 1e9]))
    result = verify(measured.replace(s=measured.s + 1e-3), with_dc)
    assert result.passed and result.left_out.tolist() == [3e5]


def test_a_reference_in_another_impedance_is_renormalised_and_says_so():
    result = verify(mismatch(F), mismatch(F).renormalize(75), tolerance=1e-9)
    assert result.passed and "renormalised from z0 75 ohm to z0 50 ohm" in str(result)


@pytest.mark.parametrize(
    ("reference", "options", "message"),
    [
        (mismatch(F), {}, "Give a tolerance"),
        (mismatch(F), {"tolerance": float("nan")}, "above zero"),
        (mismatch(F), {"tolerance": 0.1, "covariance": certified().covariance}, "not both"),
        (mismatch(F * 10), {"tolerance": 0.1}, "do not overlap"),
        (mismatch(F[::40] + 1e7), {"tolerance": 0.1}, "too coarse"),
        (random_network(1), {"tolerance": 0.1}, "is a 2-port"),
        (certified(), {"coverage": 95}, "probability"),
        (certified(), {"covariance": np.eye(2)}, "shape"),
    ],
)
def test_no_verdict_is_given_without_grounds(reference, options, message):
    with pytest.raises(vk.VnakitError, match=message):
        verify(mismatch(F), reference, **options)


def archived(calibration, tmp_path):
    with vk.Archive(tmp_path / "cal.h5") as archive:
        archive.add_calibration(calibration)
    return tmp_path / "cal.h5"


@pytest.mark.parametrize("recipe", ["sol", "solt"])
def test_real_check_standards_meet_their_own_certificates_and_not_each_others(cli, tmp_path, recipe):
    data = reference_data("coax-40ghz")
    archive = archived(vk.calibrate(data / f"{recipe}.toml"), tmp_path)
    for raw in ("mismatch", "offsetshort"):
        for name in ("mismatch", "offsetshort"):
            outcome = cli(
                "verify", archive, data / f"raw_{raw}_p1.s2p", "--reference", data / f"certificate_{name}.csv"
            )
            assert (outcome.code, outcome.err) == (int(raw != name), "")
            assert "range: 40.1 GHz to 43.5 GHz (35 of 435 points)" in outcome.out


def measured_through_fixtures(s):
    left, right = (vk.Network(F, [[0.1, 0.9j], [0.8, -0.05j]]), vk.Network(F, [[0.07j, 0.7], [0.85j, 0.04]]))
    return vk.cascade(left, vk.Network(F, s), right)


@pytest.fixture
def kit_and_calibration():
    thru = {"kind": "thru", "delay": 80, "loss": 3, "offset_z0": 47}
    kit = kit_of({"kind": "short", "delay": 5}, {"kind": "open", "c0": 50}, {"kind": "load", "resistance": 51}, thru)
    both_ports = {one.kind: one.network(F).s * (np.eye(2) if one.nports == 1 else 1) for one in kit.standards}
    return kit, vk.solt(**{kind: measured_through_fixtures(s) for kind, s in both_ports.items()}, kit=kit)


def test_a_thru_with_delay_loss_and_mismatch_is_measured_again_as_defined(kit_and_calibration):
    kit, calibration = kit_and_calibration
    for dut in (kit.find("thru").network(F), random_network(4)):
        assert_allclose(calibration.correct(measured_through_fixtures(dut.s)).s, dut.s, atol=1e-12)


def test_the_command_exits_0_if_within_1_if_out_and_2_without_a_limit(cli, tmp_path, kit_and_calibration):
    vk.write(measured_through_fixtures(mismatch(F).s * [[0, 0], [0, 1]]), tmp_path / "raw.s2p")
    vk.write(mismatch(F), tmp_path / "true.s1p")
    command = ("verify", archived(kit_and_calibration[1], tmp_path), tmp_path / "raw.s2p", "--reference")
    command += (tmp_path / "true.s1p",)
    assert cli(*command).code == 2
    assert cli(*command, "--tolerance", 1e-6, "--port", 2).code == 0
    outcome = cli(*command, "--tolerance", 0.01, "--json")
    result = json.loads(outcome.out)
    assert (outcome.code, result["passed"], result["ports"], len(result["failed"])) == (1, False, [1], 81)
