"""Circuits and their report as files."""

import io
from collections.abc import Mapping
from pathlib import Path

from qiskit import QuantumCircuit, qasm3, qpy

from dfscomm.reports import Report
from dfscomm.storage import PathLike, json_bytes, write_files


def save_circuits(
    directory: PathLike, circuits: Mapping[str, QuantumCircuit], report: Report
) -> None:
    """Write NAME.qpy and NAME.qasm for each circuit, and report.json."""
    contents = {}
    for name, circuit in circuits.items():
        binary = io.BytesIO()
        qpy.dump(circuit, binary)
        contents[Path(directory, f"{name}.qpy")] = binary.getvalue()
        contents[Path(directory, f"{name}.qasm")] = qasm3.dumps(
            circuit, disable_constants=True
        ).encode()
    write_files({**contents, Path(directory, "report.json"): json_bytes(report)})
