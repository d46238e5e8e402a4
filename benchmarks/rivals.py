"""W as Qiskit and TKET build it, and as the paper does."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UCGate

import dfscomm


def multiplexed(noise: str) -> list[np.ndarray]:
    """The matrix for each pattern of r' bits: by our labels where they fit, which helps TKET."""
    gate = dfscomm.WGate(noise, 1)
    bits = (len(gate.labels) - 1).bit_length()
    labels = gate.labels if gate.label_bits == bits else range(len(gate.labels))
    known = dict(zip(labels, gate.matrices, strict=True))
    return [known.get(label, np.eye(2)) for label in range(2**bits)]


def gate_circuit(noise: str, m: int, method: str, optimize: str = "gates") -> QuantumCircuit:
    gate = dfscomm.WGate(noise, m, method, optimize)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def uc_circuit(noise: str, m: int) -> QuantumCircuit:
    """`UCGate` on each qubit, up to a diagonal that it is not charged for."""
    matrices = multiplexed(noise)
    bits = (len(matrices) - 1).bit_length()
    block, circuit = UCGate(matrices, up_to_diagonal=True).definition, QuantumCircuit(bits + m)
    for qubit in range(bits, bits + m):
        circuit.compose(block, [qubit, *range(bits)], inplace=True)
    return circuit


def level_3(circuit: QuantumCircuit, seed: int = 0, **where: Any) -> QuantumCircuit:
    where = where or {"basis_gates": ["cx", "u"]}
    return transpile(
        circuit, optimization_level=3, seed_transpiler=seed, qubits_initially_zero=False, **where
    )


def tket_cost(noise: str, m: int) -> tuple[int, int]:
    """CX count and depth of `MultiplexedTensoredU2Box` after `FullPeepholeOptimise`."""
    from pytket.circuit import Circuit, MultiplexedTensoredU2Box, Unitary1qBox
    from pytket.passes import DecomposeBoxes, FullPeepholeOptimise

    matrices = multiplexed(noise)
    bits = (len(matrices) - 1).bit_length()
    choices = {
        tuple(bool(label >> bit & 1) for bit in range(bits)): [Unitary1qBox(matrix)] * m
        for label, matrix in enumerate(matrices)
    }
    circuit = Circuit(bits + m)
    circuit.add_gate(MultiplexedTensoredU2Box(choices), list(range(bits + m)))
    DecomposeBoxes().apply(circuit)
    FullPeepholeOptimise().apply(circuit)
    return circuit.n_2qb_gates(), circuit.depth_2q()


def cost(circuit: QuantumCircuit) -> tuple[int, int]:
    """Two-qubit gates and two-qubit depth, by Qiskit's own counting."""

    def entangles(instruction: Any) -> bool:
        return len(instruction.qubits) == 2 and not instruction.is_control_flow()

    return circuit.size(entangles), circuit.depth(entangles)
