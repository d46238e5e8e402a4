"""Ways to read a circuit and to move it onto other qubits."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Clbit, Measure, QuantumCircuit

from dfscomm.synthesis.qiskit_internals import append_unchecked


class Step(NamedTuple):
    """One instruction, with its qubits as indices and the bits that it is conditional on."""

    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    condition: tuple[Clbit, ...]


def is_measurement(name: str) -> bool:
    """IBM's devices also have a faster `measure_2`."""
    return name == "measure" or name.startswith("measure_")


def flattened(circuit: QuantumCircuit) -> Iterator[Step]:
    """Every instruction on qubits but barriers, those inside conditionals included."""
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
        elif qubits and not instruction.is_directive():
            yield Step(instruction, qubits, condition)


def indices(circuit: QuantumCircuit, instruction: CircuitInstruction) -> tuple[int, ...]:
    return tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)


def used_qubits(circuit: QuantumCircuit) -> set[int]:
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    return {index[qubit] for instruction in circuit.data for qubit in instruction.qubits}


def blank_like(circuit: QuantumCircuit) -> QuantumCircuit:
    """For a piece of `circuit`: its wires and declarations, without its global phase."""
    blank = circuit.copy_empty_like()
    blank.global_phase = 0
    return blank


def with_plain_measurements(circuit: QuantumCircuit) -> QuantumCircuit:
    """Aer fails on `measure_2`."""
    plain = circuit.copy_empty_like()
    for step in circuit.data:
        append_unchecked(plain, step.replace(Measure()) if is_measurement(step.name) else step)
    return plain


def with_width(circuit: QuantumCircuit, width: int) -> QuantumCircuit:
    """An empty circuit on `width` qubits, with everything else that `circuit` declares."""
    empty = QuantumCircuit(
        width, name=circuit.name, global_phase=circuit.global_phase, metadata=circuit.metadata
    )
    empty.add_bits(circuit.clbits)
    empty.add_register(*circuit.cregs)
    for variable in circuit.iter_input_vars():
        empty.add_input(variable)
    for variable in circuit.iter_declared_vars():
        empty.add_uninitialized_var(variable)
    for stretch in circuit.iter_declared_stretches():
        empty.add_stretch(stretch)
    return empty


def relabelled(circuit: QuantumCircuit, qubits: Mapping[int, int], width: int) -> QuantumCircuit:
    """Qubit i becomes `qubits[i]`. Unused qubits need no entry."""
    moved = with_width(circuit, width)
    wires = list(moved.qubits)
    place = {old: wires[qubits[i]] for i, old in enumerate(circuit.qubits) if i in qubits}
    for step in circuit.data:
        append_unchecked(moved, step.replace(qubits=[place[qubit] for qubit in step.qubits]))
    return moved
