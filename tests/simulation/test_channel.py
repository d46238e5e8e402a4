"""`collective_channel`, in a user's own Aer circuit."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, SuperOp
from qiskit_aer import AerSimulator

import dfscomm
from tests.reference import rotation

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


@pytest.mark.parametrize("systems", [7, 9])
def test_aers_default_method_copes(systems):
    circuit = QuantumCircuit(systems)
    circuit.x(0)
    circuit.x(1)
    circuit.compose(dfscomm.collective_channel("pauli", systems), inplace=True)
    circuit.measure_all()
    result = AerSimulator().run(circuit, shots=1024, seed_simulator=1).result()
    assert result.results[0].metadata["method"] == "statevector"
    assert result.get_counts().keys() == {"0" * (systems - 2) + "11", "1" * (systems - 2) + "00"}


def test_a_tilted_axis_is_honoured():
    channel = SuperOp(dfscomm.collective_channel([rotation((1, 0, 0), 1)], 2))
    assert DensityMatrix.from_label("+-").evolve(channel) == DensityMatrix.from_label("+-")
    assert DensityMatrix.from_label("00").evolve(channel).data[0, 0] == pytest.approx(3 / 8)
