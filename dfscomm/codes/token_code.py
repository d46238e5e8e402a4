"""The token protocols: `dfs`, `twirl` and `realign`.

Wires, in order: the tokens, the padding, the message, then any ancillas. The label lives on
token wires until T replaces it.
"""

from functools import cached_property

import numpy as np
from qiskit.circuit import QuantumCircuit

from dfscomm.codes.code import Code, Options, measure_into
from dfscomm.codes.constant_depth import constant_depth_w
from dfscomm.errors import InputError
from dfscomm.gates.t import TGate
from dfscomm.gates.w import WGate, fitting_method
from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.linalg import PAULIS, dagger, same
from dfscomm.groups.words import Word
from dfscomm.options import check_gate_count, whole_number
from dfscomm.synthesis.blocks import qudit_block
from dfscomm.synthesis.feed_forward import append_conditional, append_to_each
from dfscomm.synthesis.label_state import label_state, split_phases
from dfscomm.synthesis.parity_walk import walk_schedule
from dfscomm.synthesis.peephole import cx_count
from dfscomm.synthesis.schedule import schedule_circuit


class TokenCode(Code):
    """A code for a finite group."""

    group: FiniteGroup

    def __init__(self, group: FiniteGroup, m: int, options: Options) -> None:
        super().__init__(group, m, options)
        self.w_method = fitting_method(group, options.w)
        self.has_w = group.order > 1 and (options.protocol == "dfs" or options.decoder == "unitary")
        self.t_gate = TGate(group, options.t, m if self.has_w else 0)
        self.tokens = tokens = self.t_gate.tokens
        self.padding = -(tokens.systems + m) % group.period if options.protocol == "dfs" else 0
        self.token_systems = tokens.systems + self.padding

        width = self.system_qubits
        self.payload = range(tokens.systems * width, (self.token_systems + m) * width)
        # A label may be wider than its token, and then reaches into ancillas.
        self._width = self.payload.stop + self.t_gate.num_qubits - self.payload.start
        self.t_wires = [*range(self.payload.start), *range(self.payload.stop, self._width)]
        self.label_wires = [self.t_wires[wire] for wire in tokens.label_wires]
        self._spare = [wire for wire in self.t_wires if wire not in self.label_wires]
        self._set_ports(self.payload[self.padding * width :], self.label_wires + self._spare)
        if options.decoder == "measured" or options.protocol == "twirl":
            each = sum(cx_count(qudit_block(gate)) for gate in tokens.word.gates)
            check_gate_count("the feed-forward", each * m)
        if self.has_w:
            self.w_gate(len(self.payload) // width)  # refuses an oversized W before it is built

    @property
    def accepted_outcomes(self) -> tuple[int, ...]:
        return (0,) if self.undoes_encoder else self.tokens.word.labels

    def token_measurement(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.t_gate.num_qubits)
        wires = range(self.t_gate.num_qubits)
        if wires:
            circuit.append(self.t_gate.inverse(), wires)
        label = self.tokens.label_wires
        measure_into(circuit, "outcome", [*label, *(w for w in wires if w not in label)])
        return circuit

    def correction(self, outcome: int, systems: int = 1) -> QuantumCircuit:
        word = self.tokens.word
        if outcome not in word.labels:
            raise InputError(f"the outcome {outcome!r} is not a token: an error was detected")
        circuit = QuantumCircuit(whole_number("systems", systems, 1, self.m) * self.system_qubits)
        block = qudit_block(dagger(word.matrices[word.labels.index(outcome)]))
        append_to_each(circuit, block, list(circuit.qubits))
        return circuit

    @property
    def undoes_encoder(self) -> bool:
        """The sent state is invariant, so the unitary `dfs` decoder is the encoder's inverse."""
        return self.options.protocol == "dfs" and self.options.decoder == "unitary"

    def _encoder(self) -> QuantumCircuit:
        if self.group.order == 1:
            return QuantumCircuit(self._width)
        if self.options.protocol == "dfs":
            return self._invariant_encoder(self.w_stage)
        circuit, word = QuantumCircuit(self._width), self.tokens.word
        if self.options.protocol == "realign":
            return circuit.compose(self.tokens.fiducial, self.t_wires)
        # With the label classical, the token is the fixed one under the same feed-forward.
        circuit.compose(label_state(word.bits, word.labels), self.label_wires, inplace=True)
        coin = measure_into(circuit, "coin", self.label_wires)
        for bit, wire in zip(coin, self.label_wires, strict=True):
            append_conditional(circuit, bit, qudit_block(PAULIS[0]), [wire])
        circuit.compose(self.tokens.fiducial, self.t_wires, inplace=True)
        for bit, gate in zip(coin, word.gates, strict=True):
            append_conditional(circuit, bit, qudit_block(gate), self.encoder_ports.output)
        return circuit

    def _decoder(self) -> QuantumCircuit:
        if self.group.order == 1:
            return QuantumCircuit(self._width)
        if self.options.decoder == "unitary":
            circuit = self._unitary_w_stage.copy()
            if self.undoes_encoder:
                return self._invariant_encoder(circuit).inverse()
            circuit.append(self.t_gate, self.t_wires)
            return circuit.inverse()
        circuit = QuantumCircuit(self._width)
        circuit.append(self.t_gate.inverse(), self.t_wires)
        outcome = measure_into(circuit, "outcome", self.label_wires + self._spare)
        for bit in reversed(range(self.tokens.word.bits)):
            block = qudit_block(dagger(self.tokens.word.gates[bit]))
            append_conditional(circuit, outcome[bit], block, self.decoder_ports.output)
        return circuit

    def _invariant_encoder(self, w_stage: QuantumCircuit) -> QuantumCircuit:
        before, after = self.label_circuits(self._reverses_one_system)
        circuit = w_stage.compose(before, self.label_wires, front=True)
        circuit.compose(after, self.label_wires, inplace=True)
        circuit.append(self.t_gate, self.t_wires)
        return circuit

    def label_circuits(self, one_reversed: bool = False) -> tuple[QuantumCircuit, QuantumCircuit]:
        """What the label goes through before W and after it.

        Together they give the phases that turn each term into U_g^(x)n applied to one state.
        What can wait does, since W's first CX on a label in |+> is then free.
        """
        word = self.tokens.word
        word_phases = np.angle(self.group.locate(word.matrices)[1])
        phases = np.exp(-1j * word_phases * (self.token_systems + self.m)) / self.tokens.phases
        if one_reversed:
            phases[word.labels.index(0b11)] *= -1
        rest, phase_gates = split_phases(word.bits, word.labels, phases)
        return label_state(word.bits, word.labels, rest), phase_gates

    @cached_property
    def _reverses_one_system(self) -> bool:
        """Pauli labels need a CZ between their bits. Swapping X and Z on one qubit is that CZ."""
        word = self.tokens.word
        if self.options.protocol != "dfs" or self.w_method == "barenco" or len(word.labels) != 4:
            return False
        first, second = word.gates
        return (
            self.options.optimize == "gates"
            and same(first @ second, -second @ first)
            and cx_count(self.label_circuits(True)[0]) < cx_count(self.label_circuits()[0])
        )

    def w_gate(self, systems: int) -> WGate:
        shape = "gates" if self.options.optimize == "gates" else "depth"
        return WGate(self.t_gate, systems, self.options.w, shape)

    @cached_property
    def w_stage(self) -> QuantumCircuit:
        """All that stands between the label state and T."""
        if self.options.protocol == "dfs" and self.options.optimize == "constant-depth":
            return constant_depth_w(
                self.t_gate, self.options.w, self.label_wires, self.payload, self._width
            )
        return self._unitary_w_stage

    @cached_property
    def _unitary_w_stage(self) -> QuantumCircuit:
        apart = self.system_qubits if self._reverses_one_system else 0
        served = self.payload[: len(self.payload) - apart]
        gate = self.w_gate(len(served) // self.system_qubits)
        extra = range(self._width, self._width + max(0, gate.work_qubits - len(self._spare)))
        circuit = QuantumCircuit(extra.stop)
        work = [*self._spare, *extra][: gate.work_qubits]

        def serve_last_system(bit: int) -> None:
            one_gate = Word(self.tokens.word.gates[bit : bit + 1], (0, 1))
            wires = [self.label_wires[bit], *self.payload[-apart:]]
            circuit.compose(schedule_circuit(walk_schedule(one_gate, 1)), wires, inplace=True)

        # The top bit is idle as W starts, and the bottom bit as it ends.
        if apart:
            serve_last_system(1)
        circuit.append(gate, [*self.label_wires, *work, *served], copy=False)
        if apart:
            serve_last_system(0)
        return circuit
