import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulator_helpers import Client

import vnakit as vk
from helpers import random_network

F = np.linspace(100e6, 1100e6, 101)
DUT = random_network(1, f=F)
RECORD = np.dtype([("waves", "<i4", (3, 2)), ("index", "<u2"), ("rest", "u1", 6)])
SET_SWEEP = struct.pack("<BBQBBQBBH", 0x23, 0, 100_000_000, 0x23, 0x10, 10_000_000, 0x21, 0x20, 101)
CLEAR = bytes([0x20, 0x30, 0])

pytestmark = pytest.mark.vna_simulator("nanovna", ideal=True)


def shell(client, line):
    client.send(f"{line}\r".encode())
    echo, *lines, rest = client.read_until(b"ch> ").decode().split("\r\n")
    assert (echo, rest) == (line[:63], "")
    return lines


def read_fifo(client, count):
    """Return each record's index, and its S11 and S21."""
    client.send(bytes([0x18, 0x30, count]))
    records = np.frombuffer(client.read(32 * count), RECORD)
    waves = records["waves"] @ [1, 1j]
    return records["index"], waves[:, 1:] / waves[:, :1]


def test_the_shell_scans_in_32_bits_as_text_and_as_binary(vna_simulator):
    vna_simulator.attach(DUT)
    client, expected = Client(vna_simulator), DUT.s[:, :, 0].astype(np.complex64)
    rows = np.array([line.split() for line in shell(client, "scan 100000000 1100000000 101 63")], dtype=float)
    assert_allclose(rows, np.column_stack([F, np.ascontiguousarray(expected).view(np.float32)]), atol=1e-9, rtol=0)
    client.send(b"scan 100000000 1100000000 101 191\r")
    client.read_until(b"\r\n")
    assert struct.unpack("<HH", client.read(4)) == (191, 101)
    records = np.frombuffer(client.read(20 * 101), [("f", "<u4"), ("s", "<c8", 2)])
    assert np.array_equal(records["f"], F)
    assert np.array_equal(records["s"], expected)
    assert client.read(4) == b"ch> "


def test_the_shell_stays_paused_after_a_scan(vna_simulator):
    client = Client(vna_simulator)
    shell(client, "scan 1000000 1000010 4")
    vna_simulator.attach(vk.Network([1e9], -1))
    assert shell(client, "frequencies") == ["1000000", "1000003", "1000007", "1000010"]
    assert float(shell(client, "data 0")[0].split()[0]) == 1
    shell(client, "resume")
    assert float(shell(client, "data 0")[0].split()[0]) == -1


@pytest.mark.parametrize(
    ("line", "reply"),
    [
        ("", []),
        ("*IDN?", ["*IDN??"]),
        ("x" * 70, ["x" * 63 + "?"]),
        ("scan 1000000 2000000 402 7", ["sweep points exceeds range 401"]),
        ("bandwidth 39", ["bandwidth 39 (100Hz)"]),
        ("sweep", ["50000 900000000 101"]),
    ],
)
def test_the_shell_answers_as_its_firmware_does(vna_simulator, line, reply):
    assert shell(Client(vna_simulator), line) == reply


@pytest.mark.vna_simulator(ideal=False, noise=False)
def test_the_shell_applies_its_calibration_unless_the_mask_says_not_to(vna_simulator):
    vna_simulator.attach(vk.Network([1e9], -1))
    vna_simulator.calibrate()
    client = Client(vna_simulator)
    corrected, raw = (float(shell(client, f"scan 1000000 1000000 1 {mask}")[0].split()[0]) for mask in (2, 10))
    assert corrected == pytest.approx(-1) != raw


@pytest.mark.parametrize("vna_simulator", ["nanovna-v2", "litevna"], indirect=True)
def test_the_fifo_starts_anywhere_in_the_sweep_and_holds_old_data_until_cleared(vna_simulator):
    vna_simulator.attach(DUT)
    client = Client(vna_simulator)
    client.send(bytes(8) + b"\r" + bytes([0x10, 0xF0]) + SET_SWEEP + CLEAR)
    assert client.read(2) == b"2\x02"
    index, ratios = read_fifo(client, 101)
    assert index[0] != 0
    assert_allclose(ratios, DUT.s[index, :, 0], atol=2e-8)
    vna_simulator.attach(vk.Network(F, np.zeros((2, 2))))
    assert read_fifo(client, 10)[1].all()
    client.send(CLEAR)
    assert not read_fifo(client, 10)[1].any()


@pytest.mark.vna_simulator("nanovna-v2")
def test_each_record_ends_in_its_checksum_and_values_repeat_on_request(vna_simulator):
    client = Client(vna_simulator)
    client.send(bytes([0x21, 0x22, 3, 0]) + CLEAR + bytes([0x18, 0x30, 1]))
    *body, last = client.read(32)
    checksum = 0b0100_0110
    for byte in body:
        checksum = (checksum ^ (checksum << 1 | 1) ^ byte) % 256
    assert checksum == last
    assert np.unique(read_fifo(client, 9)[0], return_counts=True)[1].max() == 3
