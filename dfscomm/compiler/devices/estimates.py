"""What a circuit's run on a device takes and risks."""

from qiskit.circuit import Clbit, QuantumCircuit
from qiskit.transpiler import Target

from dfscomm.synthesis.circuits import flattened


def estimate(circuit: QuantumCircuit, target: Target) -> dict[str, float | None]:
    """The duration in seconds, and the chance that no gate or measurement fails.

    Targets state neither the latency of feed-forward nor what idling costs, so both figures
    leave those out. Each is None if the target has no data for it.
    """
    free = [0.0] * circuit.num_qubits
    ready: dict[Clbit, float] = {}
    success, has_errors = 1.0, False
    for instruction, qubits, condition in flattened(circuit):
        properties = target[instruction.name].get(qubits) if instruction.name in target else None
        error = getattr(properties, "error", None)
        has_errors |= error is not None
        success *= 1 - (error or 0)
        start = max([*(free[qubit] for qubit in qubits), *(ready[bit] for bit in condition)])
        end = start + (getattr(properties, "duration", None) or 0)
        if instruction.name == "delay":
            end += instruction.params[0] * target.dt
        for qubit in qubits:
            free[qubit] = end
        if instruction.name == "measure":
            ready[instruction.clbits[0]] = end
    if not circuit.data:
        return {"duration_seconds": 0.0, "success_probability": 1.0}
    return {
        "duration_seconds": max(free) or None,
        "success_probability": success if has_errors else None,
    }
