"""The superposition of labels that the encoder starts from."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UniformSuperpositionGate

from dfscomm.groups.linalg import qubits_for
from dfscomm.synthesis.blocks import isometry_block
from dfscomm.synthesis.peephole import BASIS, cx_count, simplify_on_zeros, tidy

# Phases come from an m-th power, so they carry m times the rounding error.
_TOLERANCE = 1e-7


def label_state(
    bits: int, labels: tuple[int, ...], phases: np.ndarray | None = None
) -> QuantumCircuit:
    """Prepare the sum of phases[j] |labels[j]>, normalised, up to a global phase."""
    amplitudes = np.zeros(2**bits, dtype=complex)
    amplitudes[list(labels)] = 1 if phases is None else phases
    circuit, done = QuantumCircuit(bits), 0
    # The state factorises along the steps of the subgroup chain, and often further.
    for top in range(1, bits + 1):
        upper, weights, lower = np.linalg.svd(
            amplitudes.reshape(-1, 2 ** (top - done)), full_matrices=False
        )
        if weights[1:].sum() < _TOLERANCE * weights[0]:
            circuit.compose(_factor(lower[0]), range(done, top), inplace=True)
            amplitudes, done = upper[:, 0], top
    return circuit


def _factor(state: np.ndarray) -> QuantumCircuit:
    bits = qubits_for(len(state))
    support = np.flatnonzero(abs(state) > _TOLERANCE)
    options = []
    if bits > 2 and support[-1] == len(support) - 1:
        angles = np.angle(state[2 ** np.arange(bits)] / state[0])
        linear = np.exp(1j * (support[:, None] >> np.arange(bits) & 1) @ angles)
        if np.allclose(state[support] / state[0], linear, rtol=0, atol=_TOLERANCE):
            options.append(_uniform(len(support), angles))
    if bits <= 4 or not options:
        options.append(isometry_block(state[:, None], [0]))
    return min(options, key=cx_count)


def _uniform(count: int, angles: np.ndarray) -> QuantumCircuit:
    """The first `count` labels, with a phase on each bit: O(bits) gates."""
    circuit = QuantumCircuit(len(angles))
    circuit.append(UniformSuperpositionGate(count, len(angles)), circuit.qubits)
    for bit, angle in enumerate(angles):
        circuit.p(angle, bit)
    lowered = transpile(circuit, basis_gates=BASIS, optimization_level=0)
    return tidy(simplify_on_zeros(lowered, range(len(angles))))
