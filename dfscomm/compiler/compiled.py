"""The result of `compile`."""

from dataclasses import dataclass

from qiskit import QuantumCircuit

from dfscomm.codes.code import Code
from dfscomm.codes.stage import Ports
from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.export import save_circuits
from dfscomm.compiler.report import CodeReport
from dfscomm.storage import PathLike


@dataclass(frozen=True, eq=False, repr=False)
class CompiledCode:
    """A code's circuits in `cx` and `u`, or in a backend's own gates on its own qubits.

    Attributes:
        code: The abstract code.
        encoder, decoder: The circuits. They are yours to edit: nothing else reads them.
        encoder_ports, decoder_ports: Where each takes its `.input` and leaves its `.output`.
        report: The contents of report.json. It prints as a table.
    """

    code: Code
    encoder: QuantumCircuit
    decoder: QuantumCircuit
    encoder_ports: Ports
    decoder_ports: Ports
    report: CodeReport
    device: Device | None

    def save(self, directory: PathLike) -> None:
        """Write both circuits as QPY, OpenQASM 3 and where possible OpenQASM 2, and report.json."""
        save_circuits(directory, {"encoder": self.encoder, "decoder": self.decoder}, self.report)

    def __repr__(self) -> str:
        return f"<CompiledCode: {self.code.group.name}, m = {self.code.m}>"

    def _repr_html_(self) -> str:
        return self.report._repr_html_()
