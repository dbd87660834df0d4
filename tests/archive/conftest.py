import pytest
from archive_helpers import calibrate, dut, fixtures, measure

import vnakit as vk


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


@pytest.fixture(scope="session")
def calibration():
    return calibrate()


@pytest.fixture
def filled(path, calibration):
    """The path of a closed archive of three DUTs that were measured in fixtures."""
    left, right = fixtures()
    with vk.Archive(path) as archive:
        for k in range(3):
            raw, metadata = measure(vk.cascade(left, dut(k), right)), {"wafer": 7 + k // 2, "die": f"0{k}"}
            archive.add(f"dut{k}", raw, calibration=calibration, left=left, right=right, metadata=metadata)
    return path


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("vnakit.archive.store.READ_PATIENCE", 0.02)
    monkeypatch.setattr("vnakit.archive.store.CLOSE_PATIENCE", 0.02)
