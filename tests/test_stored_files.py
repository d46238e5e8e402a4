"""Files that a release wrote still open whole. Never regenerate those in tests/stored."""

import json
import shutil
from pathlib import Path

import pytest

import dfscomm


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "stored" / "format1", tmp_path / "stored")


def keys(value, prefix=""):
    nested = (keys(v, f"{k}.") for k, v in value.items() if isinstance(v, dict) and k != "gates")
    return {prefix + key for key in value}.union(*nested)


def test_a_noise_file(stored):
    assert dfscomm.noise_group(stored / "noise.json").order == 24


def test_reports_keep_every_key(stored):
    for name, report in (
        ("report.json", dfscomm.compile("s3", 2, backend="fake_manila").report),
        ("schur-report.json", dfscomm.schur_transform(3).report),
    ):
        assert keys(json.loads((stored / name).read_text())) <= keys(report)


def test_a_sweep_resumes_with_nothing_to_do(stored):
    before = (stored / "sweep.csv").read_bytes()
    report = dfscomm.sweep(["pauli"], [1], stored / "sweep.csv", strengths=[0, 1], shots=100)
    assert report["resumed"] == 2
    assert (stored / "sweep.csv").read_bytes() == before


def test_a_job_record(stored):
    protected = json.loads((stored / "job.json").read_text())["counts"][:3]
    recovered = sum(shots for counts in protected for message, _, shots in counts if message == 0)
    assert dfscomm.collect(stored / "job.json")["protected"]["fidelity"] == pytest.approx(
        recovered / 300
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 3}, "format 3"),
        ({"format": 2}, "damaged"),
        ({"kind": "other"}, "not a dfscomm job record"),
        ({"weights": None}, "damaged"),
        ({"counts": [[[0, 0]]]}, "damaged"),
        ({"counts": None}, "ended with its process"),
    ],
)
def test_job_records_that_cannot_be_used(stored, change, cause):
    record = stored / "job.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | change))
    with pytest.raises(dfscomm.InputError, match=cause):
        dfscomm.collect(record)
