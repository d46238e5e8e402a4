"""Independent simulations of a `CircuitPair`: dense, sparse, and by matrix product states."""

from collections import Counter

import numpy as np
from scipy.linalg import svd
from scipy.stats import unitary_group

from tests import oracle

EXACT = 1e-12


def sent_states(pair, m, message):
    """What travels, with the reference, for each outcome. The ancillas must be back in |0>."""
    sent = pair.tokens + m
    for branch in oracle.run(pair.encoder, [oracle.place(message, range(pair.tokens, sent))]):
        state = branch.matrix(list(range(pair.encoder.num_qubits)))[: 2**sent]
        assert np.vdot(state, state).real / branch.probability > 1 - EXACT
        yield state / np.linalg.norm(state)


def decode(pair, m, arrived, message):
    """The fidelity of the message, and the probability that no checked wire is raised."""
    (branch,) = oracle.run(pair.decoder, [oracle.place(arrived, range(pair.tokens + m))])
    fidelity = oracle.fidelity(branch, range(pair.tokens, pair.tokens + m), message)
    return fidelity, np.linalg.norm(branch.matrix(list(pair.checked))[0]) ** 2


def with_error(state, matrix, wire):
    qubits = list(range(len(state).bit_length() - 1))
    branch = oracle.place(state, qubits)
    branch.apply(matrix, [wire])
    return branch.matrix(qubits)


def gate_names(circuit):
    """Of all but the standard one-qubit gates."""
    return {i.name for i in circuit.data if not (i.is_standard_gate() and len(i.qubits) == 1)}


def run_sparse(circuit, state, rng=None, wires=None):
    """On a dictionary from basis states to amplitudes. `rng` draws the measurement outcomes."""
    wire = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    outcomes = {}
    for instruction in circuit.data:
        qubits = [wire[qubit] for qubit in instruction.qubits]
        first = qubits[0]
        if instruction.name == "cx":
            state = {key ^ (key >> first & 1) << qubits[1]: a for key, a in state.items()}
        elif instruction.name == "measure":
            one = sum(abs(a) ** 2 for key, a in state.items() if key >> first & 1)
            outcomes[instruction.clbits[0]] = value = int(rng.random() < one)
            norm = (one if value else 1 - one) ** 0.5
            state = {key: a / norm for key, a in state.items() if key >> first & 1 == value}
        elif instruction.name == "if_else":
            bit, wanted = instruction.operation.condition
            if outcomes[bit] == wanted:
                state = run_sparse(instruction.operation.blocks[0], state, wires=qubits)
        else:
            columns, after = instruction.matrix.T.tolist(), {}
            for key, amplitude in state.items():
                low, high = columns[key >> first & 1]
                for target, entry in ((key & ~(1 << first), low), (key | 1 << first, high)):
                    after[target] = after.get(target, 0) + entry * amplitude
            state = {key: a for key, a in after.items() if abs(a) > 1e-10}
    return state


class MatrixProduct:
    """A state on a line. Wires join on the right, and in a CX the busier one goes to the other.

    The sites left of `centre` are left isometries and those right of it right isometries, so that
    only what is really zero is cut off.
    """

    def __init__(self):
        self.sites, self.wires, self.centre, self.pending = [], [], 0, {}
        self.uses = Counter()

    def apply(self, matrix, wire):
        self.pending[wire] = matrix @ self.pending.get(wire, np.eye(2))

    def run(self, circuit, rng=None, wires=None):
        wire = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
        outcomes = {}
        for instruction in circuit.data:
            qubits = [wire[qubit] for qubit in instruction.qubits]
            if instruction.name == "cx":
                self._cx(*qubits)
            elif instruction.name == "measure":
                outcomes[instruction.clbits[0]] = value = int(rng.integers(2))
                assert abs(self.project(qubits[0], value) - 0.5) < 1e-9
            elif instruction.name == "if_else":
                bit, wanted = instruction.operation.condition
                if outcomes[bit] == wanted:
                    self.run(instruction.operation.blocks[0], wires=qubits)
            else:
                self.apply(instruction.matrix, qubits[0])

    def project(self, wire, value):
        """Keep one outcome, and return its probability."""
        site = self._site(wire)
        self._focus(site)
        self.sites[site][:, 1 - value] = 0
        norm = np.linalg.norm(self.sites[site])
        self.sites[site] /= norm
        return norm**2

    def _site(self, wire):
        if wire not in self.wires:
            self.sites.append(np.array([1 + 0j, 0]).reshape(1, 2, 1))
            self.wires.append(wire)
        site = self.wires.index(wire)
        if wire in self.pending:
            self.sites[site] = self.pending.pop(wire) @ self.sites[site]
        return site

    def _cx(self, control, target):
        for wire in (control, target):
            self._site(wire)
        self.uses.update((control, target))
        staying, moving = sorted((control, target), key=self.uses.get)
        while True:
            here, there = self.wires.index(moving), self.wires.index(staying)
            left = here if here < there else here - 1
            self._focus(here)
            pair = np.tensordot(self.sites[left], self.sites[left + 1], 1)
            if abs(here - there) == 1:
                view = pair if self.wires[left] == control else pair.swapaxes(1, 2)
                view[:, 1] = view[:, 1, ::-1].copy()
                return self._split(pair, left, here > there)
            self.wires[left : left + 2] = self.wires[left + 1], self.wires[left]
            self._split(pair.swapaxes(1, 2), left, here < there)

    def _focus(self, site):
        while self.centre != site:
            left = self.centre - (site < self.centre)
            pair = np.tensordot(self.sites[left], self.sites[left + 1], 1)
            self._split(pair, left, site > self.centre)

    def _split(self, pair, left, rightwards):
        matrix = pair.reshape(2 * len(pair), -1)
        try:
            u, values, v = np.linalg.svd(matrix, full_matrices=False)
        except np.linalg.LinAlgError:
            # The faster driver can fail to converge on so many equal singular values.
            u, values, v = svd(matrix, full_matrices=False, lapack_driver="gesvd")
        kept = values > 1e-10
        u, values, v = u[:, kept], values[kept], v[kept]
        u, v = (u, values[:, None] * v) if rightwards else (u * values, v)
        self.sites[left : left + 2] = u.reshape(len(pair), 2, -1), v.reshape(len(values), 2, -1)
        self.centre = left + rightwards


def matrix_product_round_trip(pair, m, noise, rng):
    """The probability of getting back a random product message with no checked wire raised."""
    message, state = range(pair.tokens, pair.tokens + m), MatrixProduct()
    turns = unitary_group.rvs(2, size=m, random_state=rng)
    for wire, turn in zip(message, turns, strict=True):
        state.apply(turn, wire)
    state.run(pair.encoder, rng)
    for wire in range(message.stop):
        state.apply(noise, wire)
    state.run(pair.decoder)
    for wire, turn in zip(message, turns, strict=True):
        state.apply(turn.conj().T, wire)
    zeros = {*message, *pair.checked}
    return np.prod([state.project(wire, 0) for wire in state.wires if wire in zeros])
