"""An encoder or decoder with its ports, and the ways to read and move one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit

from dfscomm.codes.code import Ports
from dfscomm.synthesis.peephole import simplify_on_zeros, tidy, to_basis
from dfscomm.synthesis.qiskit_internals import append_unchecked


@dataclass(frozen=True)
class Stage:
    circuit: QuantumCircuit
    ports: Ports

    def used_qubits(self) -> set[int]:
        ports = {*self.ports.input, *self.ports.output}
        return ports if len(ports) == self.circuit.num_qubits else ports | used_qubits(self.circuit)

    def relabelled(self, qubits: Mapping[int, int], width: int) -> "Stage":
        """Qubit i becomes `qubits[i]`. Unused qubits need no entry."""
        places = [qubits.get(index, -1) for index in range(self.circuit.num_qubits)]
        return Stage(relabelled(self.circuit, qubits, width), self.ports.moved(places, places))


class Step(NamedTuple):
    """One instruction, with its qubits as indices and the bits that it is conditional on."""

    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    condition: tuple[Clbit, ...]


def lower(
    circuit: QuantumCircuit, inputs: Sequence[int] | None = None, trusted: bool = False
) -> QuantumCircuit:
    """To `cx` and `u`, all-to-all. With `inputs`, the other qubits are taken to start in |0>.

    `trusted` is as for `tidy`.
    """
    lowered = to_basis(circuit)
    if inputs is not None:
        lowered = simplify_on_zeros(lowered, sorted(set(range(circuit.num_qubits)) - set(inputs)))
    return tidy(lowered, trusted)


def flattened(circuit: QuantumCircuit) -> Iterator[Step]:
    """Every instruction but barriers, those inside conditionals included."""
    yield from _flattened(circuit, range(circuit.num_qubits), ())


def _flattened(
    circuit: QuantumCircuit, wires: Sequence[int], condition: tuple[Clbit, ...]
) -> Iterator[Step]:
    index = dict(zip(circuit.qubits, wires, strict=True)).__getitem__
    for instruction in circuit.data:
        qubits = tuple(map(index, instruction.qubits))
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                yield from _flattened(block, qubits, instruction.clbits)
        elif not instruction.is_directive():
            yield Step(instruction, qubits, condition)


def used_qubits(circuit: QuantumCircuit) -> set[int]:
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    return {index[qubit] for instruction in circuit.data for qubit in instruction.qubits}


def relabelled(circuit: QuantumCircuit, qubits: Mapping[int, int], width: int) -> QuantumCircuit:
    moved = QuantumCircuit(width, global_phase=circuit.global_phase)
    for register in circuit.cregs:
        moved.add_register(register)
    place = {old: moved.qubits[qubits[i]] for i, old in enumerate(circuit.qubits) if i in qubits}
    for instruction in circuit.data:
        append_unchecked(
            moved, instruction.replace(qubits=[place[qubit] for qubit in instruction.qubits])
        )
    return moved
