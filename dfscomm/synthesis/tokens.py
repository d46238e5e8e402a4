"""What every construction of T gives, and T by generic synthesis."""

from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit

from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.linalg import states_on_qubits
from dfscomm.groups.tokens import orbit, token_states
from dfscomm.groups.words import Word
from dfscomm.synthesis.blocks import qiskit_block, qudit_block
from dfscomm.synthesis.peephole import tidy


@dataclass(frozen=True, eq=False)
class Tokens:
    """T|b> = phases[b] U(b)^(x)systems |psi>, up to one global phase, for the labels of `word`.

    Attributes:
        label_wires: Where T takes the label bits. Its other wires start in |0>.
        circuit: T. The token systems are its first wires, and any others end in |0>.
        fiducial: A circuit for |psi> alone, which costs less than T.
    """

    method: str
    word: Word
    systems: int
    label_wires: tuple[int, ...]
    phases: np.ndarray
    circuit: QuantumCircuit
    fiducial: QuantumCircuit

    def in_basis(self, basis: np.ndarray) -> "Tokens":
        """The tokens of the group B U B^-1."""
        change, width = qudit_block(basis), self.word.system_qubits

        def turned(circuit: QuantumCircuit) -> QuantumCircuit:
            circuit = circuit.copy()
            for start in range(0, self.systems * width, width):
                circuit.compose(change, range(start, start + width), inplace=True)
            return tidy(circuit)

        return replace(
            self,
            word=self.word.in_basis(basis),
            circuit=turned(self.circuit),
            fiducial=turned(self.fiducial),
        )


def no_tokens(dimension: int) -> Tokens:
    """The group of one element needs none."""
    word = Word(np.zeros((0, dimension, dimension), dtype=complex), (0,))
    return Tokens("none", word, 0, (), np.ones(1), QuantumCircuit(0), QuantumCircuit(0))


def isometry_tokens(group: FiniteGroup, word: Word) -> Tokens:
    """Any group at the least r, with a number of gates exponential in r."""
    systems = group.least_tokens
    states = orbit(word.matrices, token_states(group)[0], systems)
    columns = states_on_qubits(states, group.dimension, systems).T
    columns = np.pad(columns, [(0, max(0, 2**word.bits - len(columns))), (0, 0)])
    return Tokens(
        "isometry",
        word,
        systems,
        tuple(range(word.bits)),
        np.ones(group.order),
        qiskit_block(columns, word.labels),
        qiskit_block(columns[:, :1], [0]),
    )
