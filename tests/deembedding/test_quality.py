import numpy as np
import pytest
from deembedding_helpers import beatty, coupled, network, noisy, trace

import vnakit as vk
from vnakit.deembedding import Fixtures, data_quality

F = np.linspace(0.1e9, 20e9, 200)
LINE = network(F, trace(F, 0.03, 45))


def test_each_figure_responds_to_its_own_fault():
    assert set(data_quality(LINE).grades.values()) == {"good"}
    assert data_quality(LINE.replace(s=LINE.s.conj())).causality < 1
    assert data_quality(vk.Network(F, 1.02001)).passivity == pytest.approx(80)
    assert data_quality(vk.Network(F, [[0, 0.5], [0.510001, 0]])).reciprocity == pytest.approx(90)


@pytest.mark.parametrize("ports", [2, 4])
def test_the_figures_agree_with_scikit_rf(ports):
    skrf = pytest.importorskip("skrf")
    clean = network(F, beatty(F))
    data = noisy(clean if ports == 2 else coupled(clean, LINE), 0.01)
    theirs = skrf.calibration.deembedding.IEEEP370_FD_QM().check_se_quality(skrf.Network(f=F, f_unit="Hz", s=data.s))
    ours = data_quality(data)
    for name, grade in ours.grades.items():
        assert (getattr(ours, name), grade) == (pytest.approx(theirs[name]["value"]), theirs[name]["evaluation"])


def test_known_fixtures_are_good_until_they_lose_too_much():
    lossy = vk.circuits.line(F, 1e-10, loss=7.5, loss_frequency=10.05e9)
    report = Fixtures(LINE, lossy).report()
    assert report.usable_up_to == pytest.approx(10e9)
    assert "insertion loss above 15 dB" in str(report) and report.residual is None


def test_a_known_fixture_in_another_port_order_warns_unless_its_pairs_are_given():
    pair = coupled(LINE, network(F, trace(F, 0.03, 60)))
    fixture, measured = (n.select_ports([1, 3, 2, 4]) for n in (pair, vk.cascade(pair, pair)))
    assert abs(Fixtures(fixture, pairs=[(1, 3), (2, 4)]).remove(measured).s - fixture.s).max() < 1e-12
    with pytest.warns(vk.VnakitWarning, match="run from port 1 to 2"):
        vk.deembed(measured, fixture, passive=False)
