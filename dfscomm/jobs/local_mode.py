"""A fake backend made ready for Runtime's local mode."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import QubitProperties, Target
from qiskit_aer import AerSimulator

from dfscomm.compiler.devices.device import restricted_target
from dfscomm.compiler.stage import used_qubits
from dfscomm.errors import LimitError
from dfscomm.simulation import aer


def local_backend(backend: BackendV2, circuits: Sequence[QuantumCircuit]) -> BackendV2:
    """The backend without the gates of unused qubits.

    Local mode copies the whole device's noise model for every circuit, which on 156 qubits
    takes far longer than simulating a few of them.
    """
    used = [used_qubits(circuit) for circuit in circuits]
    widest = max(map(len, used))
    if not aer.fits_in_memory(aer.statevector_bytes(widest)):
        raise LimitError(
            f"{backend.name} would simulate {widest} qubits as a statevector, which does not fit "
            "in memory; use a dry run, a smaller m, or simulate with this backend"
        )
    if isinstance(backend, AerSimulator):  # it has a noise model of its own
        return backend
    target = restricted_target(backend.target, sorted(set().union(*used)), renumber=False)
    if not target.qubit_properties:  # Aer's noise model fails without the list
        target.qubit_properties = [QubitProperties()] * target.num_qubits
    return _Trimmed(backend.name, target)


class _Trimmed(BackendV2):
    max_circuits = None

    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name=name)
        self._target = target

    @property
    def target(self) -> Target:
        return self._target

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Any, **options: Any) -> Any:
        return AerSimulator.from_backend(self).run(run_input, **options)
