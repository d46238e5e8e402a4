"""`collective_channel`, in a user's own Aer circuit."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, SuperOp
from qiskit_aer import AerSimulator

import dfscomm

SHOTS = 3000


def test_the_public_channel_in_a_users_circuit():
    circuit = QuantumCircuit(3)
    circuit.compose(dfscomm.collective_channel("pauli", 3, [0.25, 0.75, 0, 0]), inplace=True)
    circuit.measure_all()
    counts = AerSimulator().run(circuit, shots=SHOTS, seed_simulator=1).result().get_counts()
    assert counts.keys() == {"000", "111"}
    assert counts["111"] / SHOTS == pytest.approx(0.75, abs=0.04)


def test_the_su2_channel_is_exactly_the_haar_twirl():
    state = DensityMatrix.from_label("0000").evolve(SuperOp(dfscomm.collective_channel("su2", 4)))
    weights = np.bitwise_count(np.arange(16))
    same = weights[:, None] == weights
    assert np.allclose(state.data, same / same.sum(axis=0) / 5)
