"""`dfs`: the paper's code. A pure state travels, and the noise leaves it unchanged."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from qiskit.circuit import QuantumCircuit

from dfscomm.codes.constant_depth import constant_depth_w
from dfscomm.codes.forms import Form
from dfscomm.codes.stage import Ports, Stage
from dfscomm.codes.token_code import TokenCode
from dfscomm.groups.linalg import same
from dfscomm.groups.words import Word
from dfscomm.synthesis.label_state import label_state, split_phases
from dfscomm.synthesis.parity_walk import walk_schedule
from dfscomm.synthesis.peephole import cx_count, simplify_on_zeros
from dfscomm.synthesis.schedule import schedule_circuit


class DfsCode(TokenCode):
    invariant = True

    @property
    def undoes_encoder(self) -> bool:
        return self.options.decoder == "unitary"

    @property
    def accepted_outcomes(self) -> tuple[int, ...]:
        return (0,) if self.undoes_encoder else super().accepted_outcomes

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        if self.padding:
            yield (
                f"The token systems include {self.padding} of padding, in |0>: the noise leaves a "
                f"state unchanged only on a multiple of {self.group.period} systems."
            )

    def _padding(self) -> int:
        return -(self.tokens.systems + self.m) % self.group.period

    def _encoder_gates(self) -> int:
        return self._w_gates + cx_count(self.tokens.circuit)

    def _encoder(self) -> QuantumCircuit:
        if self.group.order == 1:
            return QuantumCircuit(self._width)
        if self.shape == "constant-depth":
            return self._around(self._w_stage())
        return self._unitary_encoder()

    def _unitary_decoder(self) -> QuantumCircuit:
        return self._unitary_encoder().inverse()

    def _w_stage(self) -> QuantumCircuit:
        if self.shape != "constant-depth":
            return self._unitary_w()[0]
        return constant_depth_w(self.t_gate, self._w, self.label_wires, self.payload, self._width)

    def _unitary_encoder(self) -> QuantumCircuit:
        return self._around(*self._unitary_w())

    def _unitary_w(self) -> tuple[QuantumCircuit, np.ndarray]:
        """W, and the sign that it leaves on each label.

        Pauli labels need a CZ between their bits. Swapping X and Z on one system is that CZ.
        """
        word = self.tokens.word
        signs = np.where(np.array(word.labels) == 0b11, -1, 1)
        if not (
            self.shape == "gates"
            and self.w_method != "barenco"
            and self._has_pauli_word
            and cx_count(self._label_circuits(signs)[0]) < cx_count(self._label_circuits()[0])
        ):
            return self._w_on(self.payload), np.ones(len(signs))
        circuit = self._w_on(self.payload[: -self.system_qubits])
        # The top bit is idle as W starts, and the bottom bit as it ends.
        for bit in (1, 0):
            one_gate = schedule_circuit(walk_schedule(Word(word.gates[bit : bit + 1], (0, 1)), 1))
            wires = [self.label_wires[bit], *self.payload[-self.system_qubits :]]
            circuit.compose(one_gate, wires, front=bit == 1, inplace=True)
        return circuit, signs

    @cached_property
    def _has_pauli_word(self) -> bool:
        gates = self.tokens.word.gates
        return self.group.order == 4 and same(gates[0] @ gates[1], -gates[1] @ gates[0])

    def _around(self, w: QuantumCircuit, signs: np.ndarray | int = 1) -> QuantumCircuit:
        before, after = self._label_circuits(signs)
        circuit = w.compose(before, self.label_wires, front=True)
        circuit.compose(after, self.label_wires, inplace=True)
        circuit.append(self.t_gate, self.t_wires)
        return circuit

    def _label_circuits(self, signs: np.ndarray | int = 1) -> tuple[QuantumCircuit, QuantumCircuit]:
        """What the label goes through before W and after it.

        Together they give the phases that turn each term into U_g^(x)n applied to one state.
        What can wait does, since W's first CX on a label in |+> is then free.
        """
        word = self.tokens.word
        word_phases = np.angle(self.group.locate(word.matrices)[1])
        phases = np.exp(-1j * word_phases * (self.token_systems + self.m)) / self.tokens.phases
        rest, phase_gates = split_phases(word.bits, word.labels, phases * signs)
        return label_state(word.bits, word.labels, rest), phase_gates

    def _form(
        self, name: str, w: QuantumCircuit, ports: Ports, label: list[int], t_wires: list[int]
    ) -> Form:
        message, start = ports.input[self.padding : -len(label)], ports.input[-len(label) :]
        superposition, phases = self._label_circuits()
        circuit = w.compose(superposition, start, front=True).compose(phases, label)
        circuit.compose(self.tokens.circuit, t_wires, inplace=True)
        zeros = sorted(set(range(circuit.num_qubits)) - set(message))
        return Form(name, Stage(simplify_on_zeros(circuit, zeros), Ports(message, ports.output)))


FAMILY = DfsCode
