"""Checks of a protected circuit that see only what a user sees: its gates, windows and layout."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from tests import oracle


def ghz(m):
    circuit = QuantumCircuit(m)
    circuit.h(0)
    for qubit in range(m - 1):
        circuit.cx(qubit, qubit + 1)
    return circuit


def round_trip(preparation, *transmits):
    circuit = preparation.copy()
    for transmit in transmits:
        circuit.append(transmit, circuit.qubits)
    circuit.compose(preparation.inverse(), inplace=True)
    circuit.measure_all()
    return circuit


def scrambled(qubits, seed):
    return random_circuit(qubits, 2, max_operands=3, seed=seed)


def windows(isa):
    return [step for step in isa.data if step.name == "barrier" and step.label == "channel"]


def two_qubit_gates(isa):
    return sum(len(step.qubits) == 2 and step.is_standard_gate() for step in isa.data)


def used(isa):
    return {qubit for step in isa.data for qubit in step.qubits}


def assert_does_the_same(circuit, isa, element):
    """For an entangled input and every outcome, with `element(i, size)` striking in window i."""
    state = oracle.random_message(2, circuit.num_qubits)
    ideal = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name != "transmit":
            ideal.append(step)
    branches = [oracle.place(state, isa.layout.initial_index_layout(filter_ancillas=True))]
    seen = 0
    for step in isa.data:
        qubits = [isa.find_bit(qubit).index for qubit in step.qubits]
        if step.name == "reset":
            branches = [part for branch in branches for part in branch.measured(*qubits, None)]
            for branch in branches:
                branch.settled[qubits[0]] = 0
        elif step.name == "barrier" and step.label == "channel":
            matrix, seen = element(seen, len(qubits)), seen + 1
            width = oracle.qubits_per_system(len(matrix))
            for branch in branches:
                for start in range(0, len(qubits), width):
                    branch.apply(matrix, qubits[start : start + width])
        else:
            alone = QuantumCircuit(list(step.qubits), list(step.clbits))
            alone.append(step)
            branches = oracle.run(alone, branches, qubits)
    assert seen == circuit.count_ops().get("transmit", 0)
    assert abs(sum(branch.probability for branch in branches) - 1) < 1e-7
    expected = Operator(ideal).data @ state
    for branch in branches:
        assert oracle.fidelity(branch, isa.layout.final_index_layout(), expected) > 1 - 1e-7


def drawing_from(matrices, seed=0):
    rng = np.random.default_rng(seed)
    return lambda *_: matrices[rng.integers(1, len(matrices))]
