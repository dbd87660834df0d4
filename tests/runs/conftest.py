import pytest
from runs_helpers import calibration

import vnakit as vk


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def archive():
    with vk.Archive("run.h5") as store:
        store.add_calibration(calibration())
    return vk.Archive("run.h5", "r")


@pytest.fixture
def vna():
    with vk.connect("sim://pna?noise=off&leakage=off") as analyzer:
        yield analyzer
