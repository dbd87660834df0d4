"""The instrument is left as it was found, and the DUT never gets more power than was asked for."""

import subprocess
import sys

import pytest
from drivers_helpers import FAMILIES, MODELS, SCPI_MODELS, assert_true, dut, front_panel, measuring, refused, sweep_for

import vnakit as vk

COMMON = "SENS1:FREQ:STAR 2e9;STOP 3e9;:SENS1:SWE:POIN 11;:SENS1:BWID 100;:SENS1:AVER 1;:FORM:BORD NORM;"
ENA = ":SENS1:SEGM:DATA 5,0,1,1,0,0,1,2e9,3e9,5,300,-30;:TRIG:SOUR EXT;"
ENA += ":CALC1:PAR:COUN 16;:CALC1:PAR15:DEF R2;SPOR 2;:CALC1:PAR16:DEF S21;:CALC1:PAR3:SEL"
USER_SETUPS = {
    "pna": COMMON
    + ":FORM REAL,32;:TRIG:SOUR EXT;:SENS1:SWE:TYPE LOG;:CALC1:PAR:EXT 'it''s','S21';:CALC1:PAR:SEL 'it''s'",
    "ena": COMMON + ENA + ";:FORM:DATA REAL32",
    "cmt": COMMON + ENA,
    "znb": COMMON
    + ":FORM REAL,32;:SENS1:SEGM1:ADD;:SENS1:SWE:TYPE SEGM;:SENS1:SWE:COUN 5;:CALC1:PAR:SDEF 'Mine','S12'",
    "anritsu": COMMON + ":FORM:DATA REAL32;:TRIG:SOUR EXT;:CALC1:PAR:COUN 15;:CALC1:PAR14:DEF USR,A2,B2,PORT1;SEL",
}
SEGMENTED = vk.Sweep.segmented([(100e6, 180e6, 3), (500e6, 900e6, 6)])


@pytest.mark.parametrize("model", MODELS)
def test_closing_puts_every_setting_back(make_vna_simulator, model):
    simulator = make_vna_simulator(model)
    before = simulator.settings()
    with measuring(simulator, power=None) as vna:
        vna.acquire()
        assert simulator.settings() != before
    assert simulator.settings() == before


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("ending", [RuntimeError, KeyboardInterrupt])
def test_a_users_own_setup_neither_disturbs_the_data_nor_is_lost(make_vna_simulator, model, ending):
    simulator = make_vna_simulator(model, noise=False)
    with vk.connect(simulator.address) as vna:
        vna.upload(make_vna_simulator(model, leakage=False).true_terms(vk.Sweep.linear(2e9, 3e9, 11).f))
    front_panel(simulator, USER_SETUPS[model])
    before = simulator.settings()
    with pytest.raises(ending), measuring(simulator, power=None) as vna:
        assert_true(vna, vna.acquire(), simulator)
        vna.configure(SEGMENTED)
        assert_true(vna, vna.acquire(), simulator)
        raise ending
    assert simulator.settings() == before


@pytest.mark.parametrize("model", [*FAMILIES, "librevna", "nanovna"])
def test_ctrl_c_in_mid_sweep_puts_the_settings_back(make_vna_simulator, model):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    simulator = make_vna_simulator(model)
    before = simulator.settings()
    with pytest.raises(KeyboardInterrupt), measuring(simulator, power=None) as vna:
        simulator.inject("stall")
        vna.acquire(progress=interrupt)
    assert simulator.settings() == before


def test_a_script_that_never_closes_the_analyser_puts_the_settings_back(vna_simulator):
    before = vna_simulator.settings()
    script = f"import vnakit as vk; vk.connect({vna_simulator.address!r}).configure(vk.Sweep.linear(1e9, 2e9, 3))"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert vna_simulator.settings() == before


def test_an_instrument_without_traces_is_measured_and_left_so(make_vna_simulator):
    simulator = make_vna_simulator("pna", noise=False)
    front_panel(simulator, "CALC:PAR:DEL:ALL")
    before = simulator.settings()
    with measuring(simulator, power=None) as vna:
        assert_true(vna, vna.acquire(), simulator)
    assert simulator.settings() == before


def test_traces_that_a_killed_program_left_are_removed(vna_simulator):
    before = vna_simulator.settings()
    front_panel(vna_simulator, "CALC1:PAR:EXT 'vnakit_a1_1','S22'")
    with measuring(vna_simulator, power=None):
        pass
    assert vna_simulator.settings() == before


def test_settings_that_cannot_be_put_back_are_a_warning_that_hides_no_error(vna_simulator):
    with pytest.warns(vk.VnakitWarning, match="could be put back"), pytest.raises(KeyError), measuring(vna_simulator):
        vna_simulator.inject("drop", count=100)
        raise KeyError


@pytest.mark.parametrize("model", SCPI_MODELS)
def test_the_power_is_not_raised_on_closing(make_vna_simulator, model):
    simulator = make_vna_simulator(model)
    with measuring(simulator, power=-25) as vna:
        vna.acquire()
    with measuring(simulator, power=None) as vna:
        assert vna.sweep.power == -25
    with measuring(simulator, power=-15):
        pass
    with measuring(simulator, power=None) as vna:
        assert vna.sweep.power == -25


@pytest.mark.parametrize("model", SCPI_MODELS)
def test_a_power_below_the_instruments_range_measures_nothing(make_vna_simulator, model):
    simulator = make_vna_simulator(model)
    with measuring(simulator) as vna:
        with refused("above the -170 dBm asked for|refused .*-170"):
            vna.configure(sweep_for(vna, power=-170))
        with refused("No sweep is set"):
            vna.acquire()
        assert simulator.sweeps == 0


def test_the_rf_output_is_turned_on_only_for_a_stated_power(vna_simulator):
    front_panel(vna_simulator, "OUTP 0")
    with refused("RF output .* is off"), measuring(vna_simulator, power=None):
        pass
    with measuring(vna_simulator) as vna:
        assert vna.acquire().b.any()
    assert front_panel(vna_simulator, "OUTP?") == "0"


@pytest.mark.parametrize("change", ["SOUR1:POW 5", "SENS1:FREQ:STOP 5e8", "SENS1:SWE:TYPE POW", "SYST:PRES"])
@pytest.mark.parametrize("model", ["pna", "ena", "znb"])
def test_a_change_at_the_front_panel_is_undone_before_the_next_sweep(make_vna_simulator, model, change):
    simulator = make_vna_simulator(model, noise=False)
    with measuring(simulator) as vna:
        level = abs(vna.acquire().a[:, 0, 0])
        front_panel(simulator, change)
        simulator.attach(dut())
        raw = vna.acquire()
        assert_true(vna, raw, simulator)
        assert abs(raw.a[:, 0, 0]) == pytest.approx(level)


@pytest.mark.parametrize(
    ("model", "uncouple"),
    [("pna", "SOUR1:POW:COUP 0;:SOUR1:POW2 5"), ("ena", "SOUR1:POW:PORT:COUP 0;:SOUR1:POW:PORT2 5")],
)
def test_a_port_with_a_power_of_its_own_is_turned_down_too(make_vna_simulator, model, uncouple):
    levels = []
    for setup in ("*CLS", uncouple):
        front_panel(simulator := make_vna_simulator(model, noise=False), setup)
        with measuring(simulator) as vna:
            levels.append(abs(vna.acquire().a[:, 1, 1]))
    assert levels[1] == pytest.approx(levels[0])
