import numpy as np
import pytest
import skrf
from formats_helpers import SAMPLES, F, S, polar, read, read_all
from numpy.testing import assert_allclose

import vnakit as vk
from helpers import reference_data

CITI, MDIF = SAMPLES["dut.cti"], SAMPLES["dut.mdf"]


def citi(variables, arrays):
    lines = ["CITIFILE A.01.00", "NAME DATA", *(f"VAR {name} MAG {len(v)}" for name, v in variables.items())]
    lines += [f"DATA {name}" for name in arrays]
    for values in variables.values():
        lines += ["VAR_LIST_BEGIN", *map(str, values), "VAR_LIST_END"]
    for values in arrays.values():
        lines += ["BEGIN", *values, "END"]
    return "\n".join([*lines, ""])


@pytest.mark.parametrize(("form", "pair"), [("RI", "0,0.1"), ("MAGANGLE", "0.1,90"), ("DBANGLE", "-20, 90")])
def test_citi_with_frequency_as_its_only_variable_is_one_network(form, pair):
    network = read(citi({"FREQ": [1e9, 2e9]}, {f"S {form}": [pair] * 2}))
    assert network.f.tolist() == [1e9, 2e9]
    assert_allclose(network.s, 0.1j, atol=1e-16)


@pytest.mark.parametrize("order", [("a", "b", "freq"), ("a", "freq", "b"), ("freq", "b", "a")])
def test_the_last_citi_variable_changes_fastest(order):
    axes = {"a": [100, 200], "b": [10, 20, 30], "freq": [1, 2, 3, 4]}
    sums = sum(np.meshgrid(*(axes[name] for name in order), indexing="ij")).ravel()
    found = read_all(citi({name: axes[name] for name in order}, {"S[1,1] RI": [f"{value},0" for value in sums]}))
    assert len({tuple(data.variables.values()) for data in found}) == 6
    for data in found:
        assert (data.network.s.ravel() == data.variables["a"] + data.variables["b"] + data.network.f).all()


def test_citi_impedances_are_in_ohms_and_refer_to_the_port_impedance():
    network = read(citi({"freq": [1]}, {"Z[1,1] RI": ["225,0"], "PortZ[1] RI": ["75,0"]}))
    assert_allclose([network.s[0, 0, 0], network.z0[0, 0]], [0.5, 75])


def test_each_citi_package_is_a_data_set():
    found = read_all(CITI + CITI.replace("NAME DATA", "NAME MEMORY"))
    assert [data.variables for data in found] == [{"package": "DATA"}, {"package": "MEMORY"}]
    assert all(data.network == vk.Network(F, S) for data in found)


def test_mdif_variables_hold_until_they_are_set_again():
    block = "BEGIN sweep\n% freq(real) S[1,1](complex)\n% PortZ[1](complex)\n1e9 0.{} 0\n 75 0\nEND\n"
    text = f'REM by hand\nVAR lot(2) = "A ! 7"\nVAR v(real) = 1\n{block.format(1)}VAR v(real) = 2e0\n{block.format(2)}'
    assert [(data.variables, data.network, data.network.comments) for data in read_all(text)] == [
        ({"lot": "A ! 7", "v": 1}, vk.Network([1e9], [0.1], 75), ("by hand",)),
        ({"lot": "A ! 7", "v": 2}, vk.Network([1e9], [0.2], 75), ("by hand",)),
    ]


def test_mdif_noise_joins_the_block_before_it():
    noise = "BEGIN NDATA\n# MHz S MA R 25\n% F nfmin n11x n11y rn\n500 0.7 0.6 69 0.4\nEND\n"
    first, second = read_all(MDIF + noise + MDIF.replace("1.5\n", "2\n"))
    assert second.network.noise is None
    found = first.network.noise
    assert_allclose([*found.f, *found.gamma_opt, *found.rn, found.z0], [5e8, polar(0.6, 69), 10, 25])


def test_mdif_impedances_are_taken_as_normalised_with_a_warning():
    with pytest.warns(vk.VnakitWarning, match="normalised to R"):
        assert_allclose(read("BEGIN ACDATA\n# Hz Z RI R 20\n% F n11x n11y\n1 3 0\nEND\n").z, 60)


def test_mdif_takes_the_older_option_line():
    assert read(MDIF.replace("# GHz S RI R 50", "# AC ( GHz S RI R 50 FC 1 0 )")) == vk.Network(F, S)


def test_an_mdif_block_of_other_data_is_reported():
    with pytest.warns(vk.VnakitWarning, match="left out the blocks GCOMP1"):
        assert read(MDIF + "BEGIN GCOMP1\n% IP3\n25\nEND\n") == vk.Network(F, S)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CITI.replace("0.5,0\n", ""), "line 12: S.1,1. has 1 points, but the VAR lines promise 2"),
        (CITI[: CITI.rindex("BEGIN")], "4 arrays are declared with DATA, but 3 follow"),
        (CITI.replace("Freq", "Power"), "no VAR is a frequency"),
        (CITI.replace("000 2\n", "000 3\n"), "has 3 values, but its VAR line promises 2"),
        (CITI[: CITI.index("SEG_")] + CITI[CITI.index("\nBEGIN") :], "the sweep is unknown"),
        (CITI.replace("NAME", "NAMES"), "line 2: .*Did you mean 'NAME'"),
        (citi({"freq": [1]}, {"S[1,1] DB": ["-3"]}), "needs phase"),
        (MDIF + "VAR bias = 2\n", "cut off"),
        (MDIF.replace("# GHz S RI R 50\n", ""), "line 2: this block needs an option line"),
        (MDIF.replace("n22y", "n23y"), "both n22x and n22y"),
        (MDIF.replace("END", "BEGIN ACDATA"), "line 7: .*numbers or END"),
    ],
)
def test_a_malformed_file_names_its_line_and_cause(text, cause):
    with pytest.raises(vk.FormatError, match=cause):
        read(text)


@pytest.mark.parametrize("name", ["test_2p_citi.cti", "test_1p_gmdif.mdf", "test_2p_gmdif_2.mdf"])
def test_swept_samples_agree_with_scikit_rf(name):
    path = reference_data("formats", name)
    theirs = (skrf.io.Citi if name.endswith("cti") else skrf.io.Mdif)(str(path)).networks
    for data, other in zip(vk.read_all(path), theirs, strict=True):
        assert data.variables == other.params
        for array in ("f", "s", "z0"):
            assert_allclose(getattr(data.network, array), getattr(other, array), rtol=1e-13)


def test_the_sample_from_an_8510_reads():
    network = vk.read(reference_data("formats", "test_1p_citi_2_ri.cti"))
    assert (network.f.tolist(), network.s[-1, 0, 0]) == ([1, 2, 3, 4, 5], 0.65892e-4 - 9.61571e-4j)


def test_the_unit_in_the_name_of_an_mdif_frequency_counts():
    assert read("BEGIN b\n% freq(GHz) S[1,1](complex)\n1.5 .1 0\nEND\n", "a.mdf").f == [1.5e9]
