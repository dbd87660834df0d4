import json
import os
import subprocess
import sys
import tracemalloc
import warnings
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import numpy as np
import pytest
from runs_helpers import THRU, F, device

import vnakit as vk

LEFT, RIGHT = vk.Network(F, [[0.05, 0.7], [0.8, 0.1j]]), vk.Network(F, [[-0.1, 0.9j], [0.6, 0.02]])
GAINS = {"a": 0.3, "b.v2": 0.5, "c[1]": 0.7}


def measured(dut):
    return vk.cascade(LEFT, dut, RIGHT)


def standards():
    reflects = {"short": -1, "open": 1, "load": 0}
    return {k: measured(vk.Network(F, v * np.eye(2))) for k, v in reflects.items()} | {"thru": measured(THRU)}


@pytest.fixture(autouse=True)
def cal(folder):
    Path("raw").mkdir()
    for name, gain in GAINS.items():
        vk.write(measured(device(gain)), f"raw/{name}.s2p")
    solved = vk.solt(**standards(), uncertainty={"noise": 1e-4})
    with vk.Archive("cal.h5") as archive:
        archive.add_calibration(solved)
    return solved


def assert_corrected(folder="out"):
    for name, gain in GAINS.items():
        assert abs(vk.read(f"{folder}/{name}.s2p").s - device(gain).s).max() < 1e-12


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("inputs", [["raw"], ["raw/*.s2p"], ["**/*.s2p", "./raw/a.s2p", "raw/c[1].s2p"]])
def test_folders_and_patterns_need_no_shell(cli, inputs):
    Path("raw/notes.txt").write_text("not data")
    assert cli("correct", "cal.h5", *inputs, "-o", "out") == (0, "out: 3 written\n", "")
    assert_corrected()


def test_bad_files_are_reported_and_the_rest_go_on_and_can_be_skipped_next_time(cli):
    Path("raw/0.s2p").write_text("# Hz S RI R 50\n1 2 x\n")
    vk.write(vk.Network(F[:4], THRU.s[:4]), "raw/b0.s2p")
    outcome = cli("correct", "cal.h5", "raw", "missing.s2p", "-o", "out", "--json")
    assert outcome.code == 2 and outcome.err.count("Error") == 3
    assert [Path(name).name for name in json.loads(outcome.out)["failed"]] == ["0.s2p", "b0.s2p", "missing.s2p"]
    assert_corrected()
    vk.write(measured(THRU), "raw/0.s2p")
    assert (
        cli("correct", "cal.h5", "raw", "-o", "out", "--skip-existing").out == "out: 1 written, 3 skipped, 1 failed\n"
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("raw other -o out", "--keep-folders"),
        ("raw -o other", "--force"),
        ("raw -o raw --force", "is an input"),
        ("raw/a.s2p -o raw/../raw/a.s2p --force", "is an input"),
        ("raw/a.s2p -o other/A.s2p", "--force"),
        ("raw -o out.s2p", "Give a folder"),
        ("raw/*.s3p -o out", "matches no"),
        ("raw/none.s2p -o out.s2p", "does not exist"),
        ("raw/a.s2p -o out.s3p --uncertainty", "End it in .s2p"),
        ("raw --reverse raw/a.s2p -o out", "same names"),
        ("raw -o out --port 3", "ports"),
        ("raw -o cal.h5/out", "cal.h5"),
    ],
)
def test_a_batch_that_cannot_work_gives_one_message_and_changes_nothing(cli, line, message):
    Path("other").mkdir()
    vk.write(THRU, "other/A.s2p")
    before = snapshot()
    outcome = cli("correct", "cal.h5", *line.split())
    assert outcome.code == 2 and message in outcome.err and outcome.err.count("\n") == 1
    assert snapshot() == before


def test_folders_can_be_kept_and_the_suffix_follows_the_result(cal):
    Path("other").mkdir()
    vk.write(measured(vk.Network(F, 0.5 * np.eye(2))), "other/a.s2p")
    result = vk.process_files(lambda raw: cal.correct(raw, ports=[2]), "*/a.s2p", "out", keep_folders=True, workers=2)
    assert list(map(Path, result.written.values())) == [Path("out/other/a.s1p"), Path("out/raw/a.s1p")]
    assert np.allclose(vk.read("out/other/a.s1p").s, 0.5)


def test_reverse_sweeps_are_paired_by_name():
    Path("turned").mkdir()
    for name, gain in GAINS.items():
        vk.write(measured(device(gain).flip()), f"turned/{name}.s2p")
    vk.process_files(vk.one_path(**standards()).correct, "raw", "out", reverse="turned")
    assert_corrected()


def test_the_uncertainty_goes_beside_each_result_and_a_stale_one_is_pointed_out(cli, cal):
    assert cli("correct", "cal.h5", "raw", "-o", "out", "--uncertainty").code == 0
    assert_corrected()
    table = np.genfromtxt("out/b.v2.uncertainty.csv", delimiter=",", names=True)
    expected = cal.propagate(vk.read("raw/b.v2.s2p")).db_interval().low[:, 1, 0]
    assert table["S21_db_low"] == pytest.approx(expected)
    assert "earlier result" in cli("correct", "cal.h5", "raw/a.s2p", "-o", "out", "--force").err


def test_deembed_takes_a_folder_and_brings_back_the_warnings_of_its_workers(cli):
    vk.write(LEFT, "left.s2p")
    vk.write(RIGHT, "right.s2p")
    vk.write(measured(device(2)), "raw/gain.s2p")
    line = "deembed raw --left left.s2p --right right.s2p --passive -o out --workers 2 --json"
    outcome = cli(*line.split())
    assert outcome.code == 0 and "gain.s2p" in outcome.err
    assert list(json.loads(outcome.out)["warnings"].values()) == [[str(Path("raw/gain.s2p"))]]
    assert_corrected()


def test_a_script_without_a_main_guard_runs_once():
    script = "import vnakit as vk\nprint('start')\nprint(vk.process_files(vk.Network.flip, 'raw', 'out', workers=2))"
    Path("script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("start\n3 written\n", "")


def test_one_file_starts_no_pool(cal, monkeypatch):
    monkeypatch.setattr("vnakit.workflows.batch.Pool", None)
    assert vk.process_files(cal.correct, "raw/a.s2p", "a.csv", workers=8).written == {str(Path("raw/a.s2p")): "a.csv"}


def test_threads_bring_back_the_warnings_that_results_record():
    def doubt(network):
        return network.replace(warnings=["Doubtful."])

    filters = warnings.filters
    with ThreadPoolExecutor(3) as threads, pytest.warns(vk.VnakitWarning, match=r"a\.s2p and 2 more: Doubtful"):
        assert len(vk.process_files(doubt, "raw", "out", executor=threads).warnings["Doubtful."]) == 3
    assert warnings.filters == filters


def test_a_worker_that_dies_is_reported(cal):
    class Broken(Executor):
        def submit(self, *_):
            future = Future()
            future.set_exception(BrokenProcessPool("killed"))
            return future

    result = vk.process_files(cal.correct, "raw", "out", executor=Broken())
    assert len(result.failed) == 3 and all("killed" in message for message in result.failed.values())


def test_a_local_dask_cluster_does_the_work(cal, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(n_workers=1, processes=True, **options) as cluster, cluster.get_client() as client:
        assert cluster.scheduler.http_server.address == "127.0.0.1"
        client.run(os.chdir, tmp_path.parent)
        Path("raw/0.s2p").write_text("")
        result = vk.process_files(cal.correct, "raw", "out", executor=client.get_executor(pure=False))
    assert len(result.failed) == 1
    assert_corrected()


def test_memory_does_not_hold_the_files():
    vk.write(vk.Network(np.arange(1, 501) * 1e7, THRU.s[0]), "big.s2p")
    for number in range(40):
        Path(f"raw/big{number:02}.s2p").write_bytes(Path("big.s2p").read_bytes())
    sizes = []
    tracemalloc.start()
    try:
        vk.process_files(
            vk.Network.flip,
            "raw/big*",
            "out",
            workers=1,
            progress=lambda *_: sizes.append(tracemalloc.get_traced_memory()[0]),
        )
    finally:
        tracemalloc.stop()
    assert (sizes[-1] - sizes[9]) / 30 < 3000  # bytes a file; its S-parameters take 32,000


def test_an_interrupted_batch_says_how_to_go_on(cli, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(vk, "process_files", interrupted)
    outcome = cli("correct", "cal.h5", "raw", "-o", "out")
    assert (outcome.code, "--skip-existing" in outcome.err) == (130, True)
