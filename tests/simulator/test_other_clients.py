"""Drivers from other projects, unmodified, read the attached DUT."""

import contextlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import F, random_network

DUT = random_network(1)


@pytest.fixture
def bench(make_vna_simulator):
    """Start an ideal analyser with the DUT on it. Afterwards, check that it refused no command."""
    started = []

    def start(model, **options):
        started.append(make_vna_simulator(model, ideal=True, **options))
        started[-1].attach(DUT)
        return started[-1]

    yield start
    assert [simulator.errors for simulator in started] == [[]]


@contextlib.contextmanager
def scikit_rf(driver, address):
    import skrf

    vna = driver(address)
    try:
        vna.ch1.frequency = skrf.Frequency(F[0], F[-1], len(F), unit="Hz")
        yield vna
    finally:
        vna._resource.close()


def test_scikit_rf_reads_the_pna(bench):
    from skrf.vi.vna.keysight import PNA

    with scikit_rf(PNA, bench("pna").address) as pna:
        gain = pna.ch1.get_sdata(2, 1)
        assert_allclose(gain.f, F)
        assert_allclose(gain.s[:, 0, 0], DUT.s[:, 1, 0], atol=1e-15)
        # It reads the analyser's S11, S21, S12, S22 as rows, which exchanges S21 and S12.
        assert_allclose(pna.ch1.get_snp_network((1, 2)).s, DUT.s.transpose(0, 2, 1), atol=1e-15)


def test_scikit_rf_reads_the_zna(bench):
    from skrf.vi.vna.rohde_schwarz import ZNA

    with scikit_rf(ZNA, bench("zna").address) as zna:
        assert_allclose(zna.ch1.get_snp_network().s, DUT.s, atol=1e-15)
        assert_allclose(zna.ch1.get_sdata(1, 2).s[:, 0, 0], DUT.s[:, 0, 1], atol=1e-15)


def test_scikit_rf_reads_the_copper_mountain(bench):
    from skrf.vi.vna.cmt.cobalt import Cobalt

    with scikit_rf(Cobalt, bench("cmt").address) as cobalt:
        assert_allclose(cobalt.ch1.get_snp_network().s, DUT.s, atol=1e-15)


def test_qcodes_reads_the_pna(bench):
    from qcodes.instrument_drivers.Keysight import KeysightN5245A

    with contextlib.closing(KeysightN5245A("pna", bench("pna", ports=4).address, visalib="@py")) as pna:
        pna.start(F[0]), pna.stop(F[-1]), pna.points(len(F))
        pna.trace("S21")
        pna.averages_enabled(True), pna.averages(4)
        assert_allclose(pna.magnitude(), DUT.db[:, 1, 0], rtol=1e-6)  # it asks for 32 bits
        assert_allclose(pna.polar(), DUT.s[:, 1, 0], rtol=1e-6)


def test_qcodes_reads_the_znb(bench):
    from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzZNB20

    # It sets no read termination, so it needs a transport that marks the end of a reply.
    with contextlib.closing(RohdeSchwarzZNB20("znb", bench("znb", hislip=True).address, visalib="@py")) as znb:
        znb.rf_on()
        for channel, expected in ((znb.S21, DUT.s[:, 1, 0]), (znb.S12, DUT.s[:, 0, 1])):
            channel.start(F[0]), channel.stop(F[-1]), channel.npts(len(F)), channel.avg(2)
            magnitude, phase = channel.trace_mag_phase()
            assert_allclose(magnitude * np.exp(1j * phase), expected, atol=1e-15)


@pytest.mark.filterwarnings("ignore:It is not known whether this device support SCPI")
def test_pymeasure_reads_the_vectorstar(bench, tmp_path):
    from pymeasure.instruments.anritsu import AnritsuMS4647B

    terminations = {"read_termination": "\n", "write_termination": "\n"}
    vna = AnritsuMS4647B(bench("anritsu").address, visa_library="@py", installed_ports="auto", **terminations)
    with contextlib.closing(vna.adapter):
        channel = vna.ch_1
        channel.frequency_start, channel.frequency_stop, channel.number_of_points = F[0], F[-1], len(F)
        channel.pt_1.power_level = -20
        assert (channel.pt_1.power_level, channel.tr_3.measurement_parameter, vna.check_errors()) == (-20, "S21", [])
        vna.read_datafile(1, len(F), "GHZ", "REIM", tmp_path / "dut.s2p")
    assert_allclose(vk.read(tmp_path / "dut.s2p").s, DUT.s, atol=1e-10)  # it cuts two characters off each line
