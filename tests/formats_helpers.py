"""Small files of each format that all hold the same two-port, and ways to read text."""

import io

import numpy as np

import vnakit as vk

F = [1.1e9, 2.25e9]
S = np.array([[[0.11 - 0.5j, 0.12 + 0.25j], [0.21 + 1.5e-3j, 0.22 - 0.75j]], [[0.5, 0.25j], [-0.125, -0.5j]]])

SAMPLES = {
    "dut.s2p": """\
! Mesuré à 23 °C
# GHz S RI R 50
1.1 0.11 -0.5 0.21 1.5e-3 0.12 0.25 0.22 -0.75
2.25 0.5 0 -0.125 0 0 0.25 0 -0.5
""",
    "dut.ts": """\
[Version] 2.1
# GHz S RI R 75
[Number of Ports] 2
[Two-Port Data Order] 12_21
[Number of Frequencies] 2
[Reference] 50.0 50.0
[Network Data]
1.1 0.11 -0.5 0.12 0.25 0.21 1.5e-3 0.22 -0.75
2.25 0.5 0 0 0.25 -0.125 0 0 -0.5
[End]
""",
    "dut.cti": """\
CITIFILE A.01.01
NAME DATA
VAR Freq MAG 2
DATA S[1,1] RI
DATA S[2,1] RI
DATA S[1,2] RI
DATA S[2,2] RI
SEG_LIST_BEGIN
SEG 1100000000 2250000000 2
SEG_LIST_END
BEGIN
0.11,-0.5
0.5,0
END
BEGIN
0.21,1.5e-3
-0.125,0
END
BEGIN
0.12,0.25
0,0.25
END
BEGIN
0.22,-0.75
0,-0.5
END
""",
    "dut.mdf": """\
VAR bias = 1.5
BEGIN ACDATA
# GHz S RI R 50
% F n11x n11y n21x n21y n12x n12y n22x n22y
1.1 0.11 -0.5 0.21 1.5e-3 0.12 0.25 0.22 -0.75
2.25 0.5 0 -0.125 0 0 0.25 0 -0.5
END
""",
    "dut.csv": """\
Freq(GHz),S11(REAL),S11(IMAG),S21(REAL),S21(IMAG),S12(REAL),S12(IMAG),S22(REAL),S22(IMAG)
1.1,0.11,-0.5,0.21,1.5e-3,0.12,0.25,0.22,-0.75
2.25,0.5,0,-0.125,0,0,0.25,0,-0.5
""",
}


def named_file(content, name):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    file.name = name
    return file


def read(content, name="dut.txt", **options):
    return vk.read(named_file(content, name), **options)


def read_all(content, name="dut.txt", **options):
    return vk.read_all(named_file(content, name), **options)


def written(network, name, **options):
    file = named_file(b"", name)
    vk.write(network, file, **options)
    return file.getvalue().decode()


def polar(magnitude, degrees):
    return magnitude * np.exp(1j * np.radians(degrees))
