"""A damaged file gives a result or a FormatError, and nothing else. VNAKIT_FUZZ_ROUNDS asks for a longer run."""

import os
import random
import re
import warnings

import pytest
from formats_helpers import SAMPLES, read, read_all

import vnakit as vk

ROUNDS = int(os.environ.get("VNAKIT_FUZZ_ROUNDS", 400))

SEEDS = {
    **SAMPLES,
    "noise.s2p": SAMPLES["dut.s2p"].replace(" S RI", " H MA") + "1 0.7 0.6 69 0.4\n2 2.7 0.4 -33 0.8\n",
    "solver.txt": "# GHZ Z DB\n1 -3 90\n! Gamma ! 0 2\n! Port Impedance50 1\n2 -4 80\n! Port Impedance 51\n! 2\n",
    "modes.ts": "[Version] 2.0\n# Y\n[Number of Ports] 2\n[Reference]\n50 50\n[Matrix Format] Lower\n"
    "[Mixed-Mode Order] D1,2 C1,2\n[Begin Information]\nx\n[End Information]\n[Number of Noise Frequencies] 1\n"
    "[Network Data]\n1 1 2\n3 4 5 6\n[Noise Data]\n1 2 0.3 4 5\n[End]\n",
    "swept.cti": "CITIFILE A.01.00\nVAR v MAG 2\nVAR freq MAG 1\nDATA Z[1,1] MAGANGLE\nDATA PortZ[1] RI\n"
    "VAR_LIST_BEGIN\n1\n2\nVAR_LIST_END\nVAR_LIST_BEGIN\n5\nVAR_LIST_END\nBEGIN\n1,2\n3,4\nEND\nBEGIN\n50,0\n60,0\nEND\n",
    "noise.mdf": SAMPLES["dut.mdf"] + "BEGIN NDATA\n# GHz S MA R 50\n% F nfmin n11x n11y rn\n1 1 0.5 9 0.2\nEND\n"
    'VAR a(2) = "b"\nBEGIN x\n% freq(real) Y[1,1](complex) k(real)\n1 2 3 4\nEND\n',
    "blocks.csv": "!PARAMETER:,S11\nBEGIN CH1\nPNT;FREQ1.GHZ;LOGMAG1;PHASE1;;x\n1;1,5;-3;20;;a\n2;2;-4;30;;b\nEND\n",
    "modes.csv": "! vnakit port labels: D1,2\nf (Hz),Sdd11 mag,Sdd11 rad,PortZ1 re,PortZ1 im\n1,1,2,90,0\n2,1,2,91,0\n",
}
WORDS = [
    *(
        "",
        " ",
        "\n",
        "\t",
        "\r",
        ",",
        ";",
        '"',
        "!",
        "#",
        "%",
        "[",
        "]",
        "(",
        "=",
        ".",
        "-",
        "e",
        "\0",
        "é",
        "\xa0",
        "\x1c",
    ),
    *(
        "0",
        "-1",
        "1",
        "3",
        "1e308",
        "1e999",
        "1e-320",
        "nan",
        "-inf",
        "1_0",
        "٣",
        "²",
        "9" * 5000,
        "1000000000",
        "\x85",
    ),
    *("END", "BEGIN", "R", "S21", "Sds12", "H11", "G", "S[0,0]", "D1,1", "! Port Impedance", "! vnakit port labels: x"),
]


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = re.split(rng.choice(["(?<=\n)", r"(\W)", r"([\s,;])", ""]), text)
        here, there = rng.randrange(len(parts)), rng.randrange(len(parts))
        other = rng.choice(rng.choice(list(SEEDS.values())).splitlines(keepends=True))
        parts[here] = rng.choice(["", parts[there], parts[here] * 2, other, *rng.choices(WORDS, k=3)])
        text = "".join(parts)
    data = bytearray(text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if data and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.15 else data)


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_file_gives_a_result_or_a_format_error(name):
    rng = random.Random(name)
    outcomes = set()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", vk.VnakitWarning)
        assert read_all(SEEDS[name], name)
        for _ in range(ROUNDS):
            data = mutated(SEEDS[name], rng)
            options = rng.choice([{}, {}, {}, {"fill": 0, "repeats": "last"}, {"format": "DB"}, {"z0": 75}])
            try:
                rng.choice([read, read_all])(data, rng.choice([name, name, "a.txt"]), **options)
                outcomes.add(vk.Network)
            except vk.FormatError:
                outcomes.add(vk.FormatError)
            except Exception as error:
                error.add_note(f"The file was {data[:1500]!r}, read with {options}")
                raise
    assert outcomes == {vk.Network, vk.FormatError}
