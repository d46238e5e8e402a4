"""Chain tokens: a subgroup's tokens, beside a state that shows the coset."""

import numpy as np
from qiskit import QuantumCircuit

from dfscomm.groups.chains import Step
from dfscomm.groups.linalg import states_on_qubits
from dfscomm.groups.tokens import orbit
from dfscomm.synthesis.blocks import ray_block
from dfscomm.synthesis.parity_walk import walk_schedule
from dfscomm.synthesis.peephole import cx_count, simplify_on_zeros, tidy
from dfscomm.synthesis.schedule import schedule_circuit
from dfscomm.synthesis.tokens import Tokens


def coset_columns(step: Step) -> np.ndarray:
    assert step.state is not None
    states = orbit(step.transversal.matrices, step.state, step.systems)
    return states_on_qubits(states, step.transversal.dimension, step.systems).T


def extend_tokens(inner: Tokens, step: Step) -> Tokens:
    """Tokens of the larger group. For g = t k: make k's token, apply t to it, then show t."""
    assert step.state is not None
    outer, columns = step.transversal, coset_columns(step)
    block, block_phases = ray_block(columns, outer.labels)
    inner_wires = range(inner.circuit.num_qubits)
    outer_wires = range(len(inner_wires), len(inner_wires) + block.num_qubits)
    controls = outer_wires[: outer.bits]

    circuit = QuantumCircuit(outer_wires.stop).compose(inner.circuit, inner_wires)
    if inner.systems:
        moves = schedule_circuit(walk_schedule(outer, inner.systems))
        circuit.compose(moves, [*controls, *inner_wires], inplace=True)
    circuit.compose(block, outer_wires, inplace=True)

    first = ray_block(columns[:, :1], [0])[0]
    first = min(first, simplify_on_zeros(block, range(block.num_qubits)), key=cx_count)
    fiducial = QuantumCircuit(outer_wires.stop).compose(inner.fiducial, inner_wires)
    fiducial.compose(first, outer_wires, inplace=True)

    # The circuit never applies k to the coset state, which k would multiply by a phase.
    skipped = orbit(inner.word.matrices, step.state, step.systems) @ step.state.conj()
    return Tokens(
        "chain",
        inner.word.then(outer),
        inner.systems + step.systems,
        (*inner.label_wires, *controls),
        np.kron(block_phases, inner.phases / skipped),
        tidy(circuit),
        tidy(fiducial),
    )
