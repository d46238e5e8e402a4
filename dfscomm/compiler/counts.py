"""Costs, counted from a circuit. A gate under a condition counts as if it always ran."""

from collections import Counter
from typing import Any

from qiskit.circuit import Clbit, QuantumCircuit
from qiskit.transpiler import Target

from dfscomm.codes.stage import flattened


def count(circuit: QuantumCircuit) -> dict[str, Any]:
    """Gate counts, depth, two-qubit depth and rounds of feed-forward."""
    names: Counter[str] = Counter()
    two_qubit_gates = 0
    # For each wire: its depth, its two-qubit depth, and the rounds that it has waited for.
    levels = [(0, 0, 0)] * circuit.num_qubits
    measured: dict[Clbit, tuple[int, int, int]] = {}
    for instruction, qubits, condition in flattened(circuit):
        name = instruction.name
        names[name] += 1
        depth, two_qubit_depth, rounds = levels[qubits[0]]
        if len(qubits) > 1 or condition:
            waits = [levels[qubit] for qubit in qubits] + [measured[bit] for bit in condition]
            depth, two_qubit_depth, rounds = map(max, *waits)
        entangles = len(qubits) == 2
        two_qubit_gates += entangles
        level = (depth + 1, two_qubit_depth + entangles, rounds)
        for qubit in qubits:
            levels[qubit] = level
        if name == "measure":
            measured[instruction.clbits[0]] = (level[0], level[1], rounds + 1)
    depth, two_qubit_depth, rounds = map(max, zip(*levels, (0, 0, 0), strict=True))
    return {
        "two_qubit_gates": two_qubit_gates,
        "two_qubit_depth": two_qubit_depth,
        "depth": depth,
        "feed_forward_rounds": rounds,
        "gates": dict(sorted(names.items())),
    }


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
