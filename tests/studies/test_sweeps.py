import csv
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dfscomm
from dfscomm import InputError
from dfscomm.cli import main
from dfscomm.studies import sweeps
from tests.reference import H, S, X, Z


def sweep(out, noises=("pauli",), sizes=(1,), **options):
    options = {"strengths": [0, 1], "shots": 100, "progress": False, **options}
    with ThreadPoolExecutor(1) as executor:
        return dfscomm.sweep(noises, sizes, out, executor=executor, **options)


def test_the_grid_its_plot_and_its_rows(tmp_path):
    protocols = ["dfs", "realign"]
    report = sweep(
        tmp_path / "s.csv", ["pauli", "s3"], [1, 2], protocols=protocols, plot=tmp_path / "s.png"
    )
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert len(rows) == len(report["rows"]) == 16
    assert {row["format"] for row in rows} == {"1"}
    alone = dfscomm.simulate("s3", 2, protocol="realign", shots=100)
    assert float(rows[-1]["bare"]) == alone["bare"]["fidelity"] < 1
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("vary", ["gate-error", "local-error", "stray"])
def test_other_strengths(tmp_path, vary):
    clean, noisy = sweep(tmp_path / "s.csv", vary=vary, strengths=[0, 0.9])["rows"]
    assert clean["protected"] == 1 > noisy["protected"]


def test_a_killed_sweep_resumes_and_any_executor_gives_the_same_file(tmp_path):
    from distributed import LocalCluster

    grid = ["sweep", "s3", "-m", "1,2,3", "--strength", "0.2,0.5,1", "--shots", "1500"]
    out = tmp_path / "local.csv"
    process = subprocess.Popen(
        [sys.executable, "-m", "dfscomm", *grid, "--out", out, "--workers", "1"]
    )
    while not out.exists() and process.poll() is None:
        time.sleep(0.005)
    process.kill()
    process.wait()
    finished = out.read_text().splitlines()[1:]
    assert 0 < len(finished) < 9
    options = {"strengths": [0.2, 0.5, 1], "shots": 1500}
    assert dfscomm.sweep(["s3"], [1, 2, 3], out, **options)["resumed"] == len(finished)

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        arguments = ["--out", str(tmp_path / "dask.csv"), "--dask", cluster.scheduler_address]
        assert main([*grid, *arguments]) == 0
    assert (tmp_path / "dask.csv").read_text() == out.read_text()


def test_finished_rows_are_never_run_again_or_lost(tmp_path, monkeypatch):
    out = tmp_path / "s.csv"
    first = sweep(out)["rows"]
    assert sweep(out, shots=50)["resumed"] == 0
    assert len(out.read_text().splitlines()) == 5
    out.write_bytes(out.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    monkeypatch.setattr(sweeps, "simulate", None)
    assert sweep(out)["rows"] == first


def test_a_torn_last_row_is_run_again(tmp_path):
    out = tmp_path / "s.csv"
    sweep(out)
    whole = out.read_bytes()
    for cut in (4, 40):
        out.write_bytes(whole[:-cut])
        assert sweep(out)["resumed"] == 1
        assert out.read_bytes() == whole


def test_one_failure_does_not_cost_the_other_rows(tmp_path):
    with pytest.raises(dfscomm.BackendError, match="no if_else"):
        sweep(tmp_path / "s.csv", protocols=["twirl", "dfs"], strengths=[1], backend="fake_miami")
    assert len((tmp_path / "s.csv").read_text().splitlines()) == 2


def test_a_file_name_stays_text_and_changed_contents_are_run_again(tmp_path):
    noise, out = tmp_path / "=cmd().npy", tmp_path / "s.csv"
    np.save(noise, [X, Z])
    sweep(out, [noise])
    assert out.read_text().splitlines()[1].startswith("1,'=cmd().npy,")
    assert sweep(out, [noise])["rows"][0]["noise"] == "=cmd().npy"
    np.save(noise, [H, S])
    assert sweep(out, [noise])["resumed"] == 0


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: "name,age\nAda,36\n", "not a dfscomm sweep"),
        (lambda text: text.replace("\n1,", "\n2,"), "format '2'"),
        (lambda text: text.replace(",dfs,", ",", 1), "row 1"),
    ],
)
def test_other_files_are_left_alone(tmp_path, edit, cause):
    out = tmp_path / "s.csv"
    sweep(out)
    out.write_text(text := edit(out.read_text()))
    with pytest.raises(InputError, match=cause):
        sweep(out, shots=10)
    assert out.read_text() == text


@pytest.mark.parametrize(
    "options",
    [
        {"strengths": [0, 2]},
        {"noises": ["pauli", "nope"]},
        {"sizes": []},
        {"plot": "a.txt"},
        {"w": "powers"},
    ],
)
def test_bad_settings_are_refused_before_any_work(tmp_path, options):
    with pytest.raises(InputError):
        sweep(tmp_path / "s.csv", **options)
    assert not list(tmp_path.iterdir())
