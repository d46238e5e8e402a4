"""A job on a fake backend or a simulator, in Runtime's local mode."""

from collections.abc import Sequence
from typing import Any
from uuid import uuid4

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import QubitProperties, Target
from qiskit_aer import AerSimulator

from dfscomm.compiler.devices import backends
from dfscomm.compiler.devices.device import restricted_target
from dfscomm.errors import LimitError
from dfscomm.experiment.statistics import independent_seeds
from dfscomm.progress import tracked
from dfscomm.simulation import aer
from dfscomm.synthesis.circuits import used_qubits


class LocalJob:
    """Local mode gives all circuits of a job one seed, so each circuit is a job of its own."""

    def __init__(
        self, backend: BackendV2, circuits: Sequence[QuantumCircuit], shots: int, seed: int
    ) -> None:
        self._backend, self._shots, self._id = _trimmed(backend, circuits), shots, str(uuid4())
        self._runs = list(zip(circuits, independent_seeds(seed, len(circuits)), strict=True))

    def job_id(self) -> str:
        return self._id

    def result(self) -> list[Any]:
        results = []
        for circuit, seed in tracked(self._runs, "simulating the job"):
            sampler = backends.ibm_runtime().Sampler(mode=self._backend)
            sampler.options.simulator.seed_simulator = seed
            results.extend(sampler.run([circuit], shots=self._shots).result())
        return results


def _trimmed(backend: BackendV2, circuits: Sequence[QuantumCircuit]) -> BackendV2:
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
