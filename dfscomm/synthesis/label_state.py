"""The superposition of labels that the encoder starts from."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UniformSuperpositionGate

from dfscomm.groups.linalg import qubits_for
from dfscomm.synthesis.blocks import isometry_block
from dfscomm.synthesis.peephole import cx_count, simplify_on_zeros, tidy, to_basis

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


def split_phases(
    bits: int, labels: tuple[int, ...], phases: np.ndarray
) -> tuple[np.ndarray, QuantumCircuit]:
    """The phases as a phase gate on each bit, and what that leaves over for `label_state`."""
    gates, rest = QuantumCircuit(bits), phases / phases[0]
    for bit in range(bits):
        angle = np.angle(rest[labels.index(2**bit)]) if 2**bit in labels else 0.0
        rest = rest * np.exp(-1j * angle * (np.array(labels) >> bit & 1))
        gates.u(0, 0, angle, bit)
    return rest, gates


def _factor(state: np.ndarray) -> QuantumCircuit:
    bits, count = qubits_for(len(state)), np.count_nonzero(abs(state) > _TOLERANCE)
    options = []
    if count > 1 and np.allclose(state[:count], state[0], rtol=0, atol=_TOLERANCE):
        uniform = QuantumCircuit(bits)
        uniform.append(UniformSuperpositionGate(int(count), bits), uniform.qubits)
        options.append(tidy(simplify_on_zeros(to_basis(uniform), range(bits))))
    if 1 < bits <= 4 or not options:
        options.append(isometry_block(state[:, None], [0]))
    return min(options, key=cx_count)
