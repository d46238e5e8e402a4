import json
import os

import pytest
from qiskit import qasm3, qpy

import dfscomm
from tests import oracle
from tests.reference import elements, generators


def load(directory, name, suffix):
    if suffix == "qasm":
        return qasm3.load(directory / f"{name}.qasm")
    with open(directory / f"{name}.qpy", "rb") as file:
        return qpy.load(file)[0]


@pytest.mark.parametrize("suffix", ["qpy", "qasm"])
@pytest.mark.parametrize(
    ("name", "m", "options"),
    [
        ("s3", 2, {"t": "isometry"}),
        ("cyclic:1", 2, {}),
        ("weyl:3", 1, {"protocol": "twirl"}),
        ("pauli", 5, {"optimize": "constant-depth"}),
        ("cyclic:3", 2, {"backend": "fake_osaka", "protocol": "twirl"}),
    ],
)
def test_the_files_alone_recover_the_message(tmp_path, name, m, options, suffix):
    dfscomm.compile(name, m, **options).save(tmp_path / "new")
    report = json.loads((tmp_path / "new" / "report.json").read_text())
    circuits = [load(tmp_path / "new", part, suffix) for part in ("encoder", "decoder")]
    oracle.check_circuits(*circuits, report, elements(generators(name)))


def test_the_report_of_the_smallest_code():
    report = dfscomm.compile("pauli", 2).report
    assert (report["format"], report["order"], report["token_systems"], report["rate"]) == (
        1,
        4,
        2,
        0.5,
    )
    keys = ("input", "output", "two_qubit_gates")
    assert [report["encoder"][key] for key in keys] == [[2, 3], [0, 1, 2, 3], 4]
    assert [report["decoder"][key] for key in keys] == [[0, 1, 2, 3], [2, 3], 0]
    assert report["encoder"]["two_qubit_depth"] <= 3
    assert (report["w"]["two_qubit_gates"], report["t"]["two_qubit_gates"]) == (4, 0)


def test_gates_inside_conditionals_are_counted():
    compiled = dfscomm.compile("weyl:3", 4)
    bodies = [i.operation.blocks[0] for i in compiled.decoder.data if i.name == "if_else"]
    inside = sum(body.count_ops().get("cx", 0) for body in bodies)
    assert inside > 0
    assert (
        compiled.report["decoder"]["two_qubit_gates"] == inside + compiled.decoder.count_ops()["cx"]
    )


def test_notes_name_a_cheaper_choice_only_when_there_is_one():
    def notes(*arguments, **options):
        return " ".join(dfscomm.compile(*arguments, **options).report["notes"])

    assert "--t chain" in notes("clifford", 4, t="isometry")
    assert "--t chain" in notes("cyclic:40:4", 2)
    assert "su2" in notes("icosahedral", 8)
    assert "u1" in notes("cyclic:8", 8)
    assert notes("pauli", 8) == notes("s3", 32) == ""


def test_a_failed_write_leaves_the_old_output_whole(tmp_path, monkeypatch):
    dfscomm.compile("pauli", 2).save(tmp_path)
    before, calls = {path: path.read_bytes() for path in tmp_path.iterdir()}, []

    def full_disk(descriptor):
        calls.append(descriptor)
        if len(calls) == 4:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(dfscomm.InputError, match="No space"):
        dfscomm.compile("s3", 3).save(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
