"""A damaged file gives a usable result or one of our own errors, and nothing else."""

import contextlib
import random
import re

import numpy as np
import pytest
from kits_helpers import CALKIT, KIT_TOML, XKT, certificate, saver_cal

import vnakit as vk
from vnakit.calibration.certificates import read_certificate
from vnakit.calibration.kits.nanovna_saver import read_raw_standards

F = np.linspace(1e9, 9e9, 5)
TRIALS = 300
WORDS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e999",
    "1e-320",
    "nan",
    "inf",
    "9" * 400,
    "null",
    "true",
    "[]",
    "{}",
    '""',
    '"x"',
    "é",
]
WORDS += ['"1e999 ps"', '"\\ud800"', '"\\u0000"', "thru", "reflect", "length", "data", "uncertainty", "\n", ","]


def use_kit(path):
    kit = vk.CalKit.load(path)
    assert vk.CalKit.from_toml(kit.to_toml().encode().decode()) == kit
    for standard in kit.standards:
        standard.network(1.5e9)
        covariance = standard.covariance(1.5e9)
        assert covariance is None or np.isfinite(covariance).all()


SAMPLES = {
    "kit.toml": (KIT_TOML, use_kit),
    "guide.toml": (vk.CalKit.waveguide("WR-650", resistivity=2e-8).to_toml(), use_kit),
    "kit.xkt": (XKT, use_kit),
    "kit.calkit": (CALKIT, use_kit),
    "saver.cal": (saver_cal(F, *(np.exp(1j * n * F / 1e9) for n in range(6))), read_raw_standards),
    "certificate.csv": (certificate(F, 0.1j + 0 * F, np.eye(2) / 1e6), read_certificate),
}


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 3])):
        pattern = rng.choice([r"-?\d[\d.eE+-]*", r"-?\d[\d.eE+-]*", r'"[^"\n]*"', r"\w+", r".*\n", r"(?s:.)"])
        spans = [match.span() for match in re.finditer(pattern, text)] or [(0, 0)]
        (start, end), other = rng.choice(spans), rng.choice(spans)
        new = rng.choice([rng.choice(WORDS), rng.choice(WORDS), text[slice(*other)], text[start:end] * 2])
        text = text[:start] + new + (text[end:] if rng.random() > 0.03 else "")
    return text


@pytest.mark.filterwarnings("ignore::vnakit.errors.VnakitWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_mutated_file_gives_a_result_or_our_own_error(tmp_path, name):
    (text, use), rng, survivors = SAMPLES[name], random.Random(name), 0
    for _ in range(TRIALS):
        (tmp_path / name).write_text(mutated(text, rng), encoding="utf-8")
        with contextlib.suppress(vk.VnakitError):
            use(tmp_path / name)
            survivors += 1
    assert 0 < survivors < TRIALS
